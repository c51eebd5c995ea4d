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

# By class: names, separated by spaces, and the reason that they share.
LEFT_OUT: dict[str, dict[str, str]] = {
    "AlarmManager": {"OnAlarmListener": _A_FUNCTION},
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
        "create_attribution_context create_context create_context_for_split create_device_context"
        " create_package_context get_attribution_source get_attribution_tag get_device_id"
        " get_params is_restricted register_device_id_change_listener"
        " unregister_device_id_change_listener": "a component has one Context, of its own app",
        "open_or_create_database": "use sqlite3.connect(context.get_database_path(name))",
        "start_intent_sender": _NO_INTENT_SENDER,
        "bind_isolated_service revoke_self_permission_on_kill revoke_self_permissions_on_kill"
        " send_broadcast_with_multiple_permissions send_sticky_ordered_broadcast"
        " start_instrumentation update_service_group": "the system does not model it",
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
        "get_activity_icon get_application_icon get_application_label get_drawable"
        " get_resources_for_application get_text get_xml": "an app has no resources",
        "get_install_source_info get_installer_package_name get_package_archive_info"
        " get_package_installer": "apps are folders, which amctl or Device installs",
        "has_signing_certificate GET_SIGNATURES GET_SIGNING_CERTIFICATES": "a signer is only a"
        " name. Compare two with check_signatures",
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
        "get_activities": "a PendingIntent holds one Intent. Use get_activity",
        "get_creator_user_handle": _ONE_USER,
        "get_intent_sender": _NO_INTENT_SENDER,
        "OnFinished": _A_FUNCTION,
    },
    "PowerManager": {
        "add_thermal_status_listener get_current_thermal_status get_thermal_headroom"
        " is_wake_lock_level_supported remove_thermal_status_listener": "there is no hardware",
        "reboot": "use amctl reboot or Device.reboot",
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
