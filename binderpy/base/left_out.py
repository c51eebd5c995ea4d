"""The one list of Android's public members that binderpy's classes leave out, and why.

A class that is named here has the decorator `explains_left_out`. Using one of its missing members
then raises AttributeError with the reason, and `hasattr` and type checkers see no member.
"""

from typing import NoReturn, TypeVar

from binderpy.base.spelling import hint_java_spellings

_Class = TypeVar("_Class", bound=type)

_CREATOR = {"CREATOR": "a parcelable's class is its creator, so pass the class itself"}
_A_FUNCTION = "pass a function, or any object that has the interface's method"
_JAVA_XML = "it takes Java's XML parser or serializer"
_ONE_USER = "a device has only the user 0"
_NO_BATTERY = "a work source says whom to charge for the battery, and there is no battery"
_NO_INTENT_SENDER = "pass the PendingIntent itself, and call its send"
_NO_INSTRUMENTATION = "tests run outside the app, through Device, and not as an instrumentation"
_NOT_MODELLED = "the system does not model it"

# By class: names, separated by spaces, and the reason that they share.
LEFT_OUT: dict[str, dict[str, str]] = {
    "Activity": {
        "add_content_view clear_override_activity_transition close_context_menu"
        " close_options_menu dismiss_dialog dismiss_keyboard_shortcuts_helper"
        " dispatch_generic_motion_event dispatch_key_event dispatch_key_shortcut_event"
        " dispatch_populate_accessibility_event dispatch_touch_event dispatch_trackball_event"
        " enter_picture_in_picture_mode find_view_by_id finish_after_transition get_action_bar"
        " get_changing_configurations get_content_scene get_content_transition_manager"
        " get_current_focus get_layout_inflater get_max_num_picture_in_picture_actions"
        " get_menu_inflater get_on_back_invoked_dispatcher get_requested_orientation"
        " get_search_event get_splash_screen get_title get_title_color get_window"
        " get_window_manager has_window_focus invalidate_options_menu"
        " is_activity_transition_running is_immersive is_in_multi_window_mode"
        " is_in_picture_in_picture_mode is_launched_from_bubble on_action_mode_finished"
        " on_action_mode_started on_activity_reenter on_apply_theme_resource on_attached_to_window"
        " on_child_title_changed on_configuration_changed on_content_changed"
        " on_context_item_selected on_context_menu_closed on_create_context_menu"
        " on_create_description on_create_dialog on_create_navigate_up_task_stack"
        " on_create_options_menu on_create_panel_menu on_create_panel_view on_create_thumbnail"
        " on_create_view on_detached_from_window on_enter_animation_complete"
        " on_generic_motion_event on_key_down on_key_long_press on_key_multiple on_key_shortcut"
        " on_key_up on_menu_item_selected on_menu_opened on_multi_window_mode_changed"
        " on_navigate_up on_options_item_selected on_options_menu_closed on_panel_closed"
        " on_picture_in_picture_mode_changed on_picture_in_picture_requested"
        " on_picture_in_picture_ui_state_changed on_prepare_dialog"
        " on_prepare_navigate_up_task_stack on_prepare_options_menu on_prepare_panel"
        " on_provide_keyboard_shortcuts on_search_requested on_title_changed on_touch_event"
        " on_trackball_event on_user_interaction on_visible_behind_canceled"
        " on_window_attributes_changed on_window_focus_changed on_window_starting_action_mode"
        " open_context_menu open_options_menu override_activity_transition"
        " override_pending_transition postpone_enter_transition register_for_context_menu"
        " register_screen_capture_callback remove_dialog report_fully_drawn"
        " request_drag_and_drop_permissions request_fullscreen_mode"
        " request_show_keyboard_shortcuts request_visible_behind request_window_feature"
        " require_view_by_id set_action_bar set_content_transition_manager set_content_view"
        " set_default_key_mode set_enter_shared_element_callback set_exit_shared_element_callback"
        " set_feature_drawable set_feature_drawable_alpha set_feature_drawable_resource"
        " set_feature_drawable_uri set_finish_on_touch_outside set_immersive"
        " set_inherit_show_when_locked set_picture_in_picture_params set_progress"
        " set_progress_bar_indeterminate set_progress_bar_indeterminate_visibility"
        " set_progress_bar_visibility set_recents_screenshot_enabled set_requested_orientation"
        " set_secondary_progress set_should_dock_big_overlays set_show_when_locked"
        " set_task_description set_title set_title_color set_translucent set_turn_screen_on"
        " set_visible set_vr_mode_enabled should_dock_big_overlays show_dialog"
        " show_lock_task_escape_message start_action_mode start_lock_task"
        " start_postponed_enter_transition start_search stop_lock_task take_key_events"
        " trigger_search unregister_for_context_menu"
        " unregister_screen_capture_callback": "there is no screen",
        "get_media_controller get_voice_interactor get_volume_control_stream"
        " is_local_voice_interaction_supported is_voice_interaction is_voice_interaction_root"
        " on_get_direct_actions on_local_voice_interaction_started"
        " on_local_voice_interaction_stopped on_perform_direct_action on_provide_assist_content"
        " on_provide_assist_data on_provide_referrer set_locus_context set_media_controller"
        " set_volume_control_stream show_assist start_local_voice_interaction"
        " stop_local_voice_interaction": "there is no sound and no assistant",
        "finish_activity_from_child finish_from_child get_fragment_manager get_loader_manager"
        " get_parent is_child managed_query navigate_up_to_from_child on_attach_fragment"
        " on_navigate_up_from_child start_activity_from_child start_activity_from_fragment"
        " start_intent_sender_from_child start_managing_cursor"
        " stop_managing_cursor": "it is deprecated on Android",
        "on_request_permissions_result request_permissions"
        " should_show_request_permission_rationale": "there is no dialog. Use amctl pm grant",
        "register_activity_lifecycle_callbacks"
        " unregister_activity_lifecycle_callbacks": "register with the Application",
        "get_local_class_name get_preferences": "use get_shared_preferences or get_component_name",
        "start_intent_sender_for_result": _NO_INTENT_SENDER,
        "dump finish_activity get_last_non_configuration_instance get_launched_from_package"
        " get_launched_from_uid get_parent_activity_intent get_referrer navigate_up_to"
        " on_low_memory on_retain_non_configuration_instance on_state_not_saved"
        " on_top_resumed_activity_changed on_user_leave_hint release_instance"
        " should_up_recreate_task start_activity_if_needed"
        " start_next_matching_activity": _NOT_MODELLED,
    },
    "AlarmManager": {"OnAlarmListener": _A_FUNCTION},
    "AttributionSource": {
        "describe_contents is_trusted my_attribution_source"
        " write_to_parcel": "the system records no app ops",
    },
    "Binder": {
        "clear_calling_work_source get_calling_work_source_uid restore_calling_work_source"
        " set_calling_work_source_uid": _NO_BATTERY,
        "get_calling_user_handle": _ONE_USER,
    },
    "BroadcastReceiver": {
        "get_sent_from_package get_sent_from_uid": "a sender shares its identity through"
        " BroadcastOptions, which is not modelled",
    },
    "Bundle": _CREATOR,
    "ClipData": _CREATOR,
    "ClipData.Item": {
        "coerce_to_html_text coerce_to_styled_text coerce_to_text get_text_links": "it prepares"
        " text for a screen",
    },
    "ClipDescription": {
        **_CREATOR,
        "get_classification_status get_confidence_score get_timestamp is_styled_text": "only the"
        " clipboard sets it, and there is no clipboard",
    },
    "ComponentName": _CREATOR,
    "Context": {
        "bind_service_as_user remove_sticky_broadcast_as_user send_broadcast_as_user"
        " send_ordered_broadcast_as_user send_sticky_broadcast_as_user"
        " send_sticky_ordered_broadcast_as_user": _ONE_USER,
        "get_assets get_color get_color_state_list get_drawable get_resources get_string get_text"
        " get_theme obtain_styled_attributes set_theme": "an app has no resources",
        "clear_wallpaper create_configuration_context create_display_context create_window_context"
        " get_display get_wallpaper get_wallpaper_desired_minimum_height"
        " get_wallpaper_desired_minimum_width is_ui_context peek_wallpaper set_wallpaper": "there"
        " is no screen",
        "get_external_cache_dir get_external_cache_dirs get_external_files_dir"
        " get_external_files_dirs get_external_media_dirs get_obb_dir get_obb_dirs": "there is no"
        " shared storage. Use get_files_dir or get_cache_dir",
        "create_context_for_split": "an app is one folder, with no splits",
        "create_device_context get_device_id register_device_id_change_listener"
        " unregister_device_id_change_listener": "there are no virtual devices",
        "open_or_create_database": "use sqlite3.connect(context.get_database_path(name))",
        "start_intent_sender": _NO_INTENT_SENDER,
        "start_instrumentation": _NO_INSTRUMENTATION,
        "revoke_self_permission_on_kill revoke_self_permissions_on_kill"
        " send_sticky_ordered_broadcast": _NOT_MODELLED,
    },
    "Handler": {"Callback": _A_FUNCTION},
    "Intent": {
        **_CREATOR,
        "parse_intent": _JAVA_XML,
        "ShortcutIconResource": "an app has no resources",
    },
    "IntentFilter": {**_CREATOR, "read_from_xml write_to_xml": _JAVA_XML},
    "Message": _CREATOR,
    "MessageQueue": {"IdleHandler": _A_FUNCTION},
    "Messenger": _CREATOR,
    "PackageManager": {
        "get_activity_banner get_activity_icon get_activity_logo get_application_banner"
        " get_application_icon get_application_logo"
        " get_background_permission_option_label get_default_activity_icon get_drawable"
        " get_resources_for_activity get_resources_for_application get_text"
        " get_user_badged_drawable_for_density get_user_badged_icon get_user_badged_label get_xml"
        " is_default_application_icon": "an app has no resources",
        "can_request_package_installs extend_verification_timeout get_install_source_info"
        " get_installer_package_name get_package_archive_info get_package_installer"
        " relinquish_update_ownership request_checksums set_application_category_hint"
        " set_installer_package_name"
        " verify_pending_install": "amctl or Device installs apps, as folders",
        "GET_SIGNATURES GET_SIGNING_CERTIFICATES"
        " has_signing_certificate": "a signer is only a name. Use check_signatures",
        "get_instrumentation_info query_instrumentation": _NO_INSTRUMENTATION,
        "clear_instant_app_cookie get_instant_app_cookie get_instant_app_cookie_max_bytes"
        " is_instant_app update_instant_app_cookie": "there are no instant apps",
        "add_package_to_preferred add_preferred_activity clear_package_preferred_activities"
        " get_preferred_activities get_preferred_packages"
        " remove_package_from_preferred": "it is deprecated on Android",
        "query_intent_activities_as_user": _ONE_USER,
        "get_launch_intent_sender_for_package": "use get_launch_intent_for_package",
        "add_permission add_permission_async add_whitelisted_restricted_permission"
        " can_package_query canonical_to_current_package_names current_to_canonical_package_names"
        " get_changed_packages get_group_of_platform_permission get_installed_modules"
        " get_leanback_launch_intent_for_package get_mime_group get_module_info"
        " get_platform_permissions_for_group get_property get_shared_libraries"
        " get_suspended_package_app_extras get_synthetic_app_details_activity_enabled"
        " get_system_available_features get_system_shared_library_names"
        " get_whitelisted_restricted_permissions is_auto_revoke_whitelisted is_device_upgrading"
        " is_package_suspended is_permission_revoked_by_policy query_activity_property"
        " query_application_property query_intent_content_providers query_provider_property"
        " query_receiver_property query_service_property remove_permission"
        " remove_whitelisted_restricted_permission set_auto_revoke_whitelisted"
        " set_component_enabled_settings"
        " set_mime_group": _NOT_MODELLED,
    },
    "Parcel": {
        "create_fixed_array read_fixed_array write_fixed_array": "it learns the elements' type"
        " from Java's array classes. Declare the array in AIDL, as in int[2][3]",
        "STRING_CREATOR": "use write_string_list and create_string_array_list",
    },
    "ParcelFileDescriptor": {
        **_CREATOR,
        "MODE_WORLD_READABLE MODE_WORLD_WRITEABLE": "every process runs as the same real user",
        "OnCloseListener": _A_FUNCTION,
    },
    "PendingIntent": {
        **_CREATOR,
        "get_creator_user_handle": _ONE_USER,
        "get_intent_sender": _NO_INTENT_SENDER,
        "OnFinished": _A_FUNCTION,
    },
    "PowerManager": {
        "add_thermal_status_listener get_current_thermal_status get_thermal_headroom"
        " is_wake_lock_level_supported remove_thermal_status_listener": "there is no hardware",
        "get_battery_discharge_prediction get_location_power_save_mode"
        " is_allowed_in_low_power_standby is_battery_discharge_prediction_personalized"
        " is_device_light_idle_mode is_exempt_from_low_power_standby is_low_power_standby_enabled"
        " is_sustained_performance_mode_supported": "there is no battery",
        "is_screen_on": "it is deprecated on Android. Use is_interactive",
        "is_rebooting_userspace_supported reboot": "use amctl reboot or Device.reboot",
        "WakeLockStateListener": _A_FUNCTION,
    },
    "PowerManager.WakeLock": {"set_work_source": _NO_BATTERY},
    "PersistableBundle": _CREATOR,
    "ResultReceiver": _CREATOR,
    "Service": {
        "on_configuration_changed": "there is no screen or locale to change",
        "on_low_memory": "Android 14 no longer calls it. Override on_trim_memory",
    },
    "Uri": _CREATOR,
}


class LeftOut:
    """Takes the place of a missing member. Unlike `__getattr__`, it slows no other attribute."""

    def __init__(self, member: str, reason: str) -> None:
        self._member, self._reason = member, reason

    def __get__(self, instance: object, owner: type | None = None) -> NoReturn:
        raise AttributeError(f"binderpy leaves out Android's {self._member}: {self._reason}")


def explains_left_out(cls: _Class) -> _Class:
    """Make each member that `LEFT_OUT` lists for this class say why it is missing."""
    for names, reason in LEFT_OUT[cls.__qualname__].items():
        for name in names.split():
            assert name not in vars(cls), f"{cls.__qualname__} has {name}, so it is not left out"
            setattr(cls, name, LeftOut(f"{cls.__qualname__}.{name}", reason))
    hint_java_spellings(cls)
    return cls
