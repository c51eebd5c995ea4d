"""PackageManager: what `Context.get_package_manager` returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Self, TypeVar

from binderpy.base.left_out import explains_left_out
from binderpy.content.activity_menu import activity_menu
from binderpy.content.intent import Intent
from binderpy.content.intent_type import resolved_type
from binderpy.content.interfaces.i_package_manager import IPackageManager
from binderpy.os.service_manager import system_interface
from binderpy.os.system_failures import manager_calls_system
from binderpy.wire.exceptions import AndroidException

if TYPE_CHECKING:
    from collections.abc import Sequence

    from binderpy.content.component_name import ComponentName
    from binderpy.content.package_info import (
        ActivityInfo,
        ApplicationInfo,
        PackageInfo,
        PermissionGroupInfo,
        PermissionInfo,
        ProviderInfo,
        ResolveInfo,
        ServiceInfo,
    )

_Found = TypeVar("_Found")


def package_service() -> IPackageManager:
    """The `package` service of the device that this process is attached to."""
    return system_interface("package", IPackageManager)


class Flags(int):
    """From SDK 33, flags are passed in an object, as in `PackageInfoFlags.of(0)`."""

    @classmethod
    def of(cls, value: int) -> Self:
        return cls(value)

    def get_value(self) -> int:
        return int(self)


@explains_left_out
@manager_calls_system
class PackageManager:
    """Tells what is installed, what an Intent resolves to, and who holds a permission."""

    PERMISSION_GRANTED = 0
    PERMISSION_DENIED = -1

    SIGNATURE_MATCH = 0
    SIGNATURE_NO_MATCH = -3
    SIGNATURE_UNKNOWN_PACKAGE = -4

    GET_ACTIVITIES = 1
    GET_RECEIVERS = 2
    GET_SERVICES = 4
    GET_PROVIDERS = 8
    GET_RESOLVED_FILTER = 0x40
    GET_META_DATA = 0x80
    GET_GIDS = 0x100
    GET_PERMISSIONS = 0x1000

    MATCH_DISABLED_COMPONENTS = 0x200
    MATCH_DEFAULT_ONLY = 0x10000
    MATCH_ALL = 0x20000
    MATCH_SYSTEM_ONLY = 0x100000

    COMPONENT_ENABLED_STATE_DEFAULT = 0
    COMPONENT_ENABLED_STATE_ENABLED = 1
    COMPONENT_ENABLED_STATE_DISABLED = 2
    COMPONENT_ENABLED_STATE_DISABLED_USER = 3
    DONT_KILL_APP = 1

    ApplicationInfoFlags = ComponentInfoFlags = PackageInfoFlags = ResolveInfoFlags = Flags

    class NameNotFoundException(AndroidException):
        """There is no such package, component or permission."""

    def __init__(self, context: object = None) -> None:
        self._context = context

    def _found(self, name: object, answer: _Found | None) -> _Found:
        if answer is None:
            raise self.NameNotFoundException(str(name))
        return answer

    def has_system_feature(self, feature_name: str, version: int = 0) -> bool:
        """A device has no hardware, and none of Android's optional parts."""
        return False

    def is_safe_mode(self) -> bool:
        """A device has no safe mode: every boot lets third-party apps run."""
        return False

    def get_package_info(self, package_name: str, flags: int = 0) -> PackageInfo:
        return self._found(package_name, package_service().get_package_info(package_name, flags))

    def get_installed_packages(self, flags: int = 0) -> list[PackageInfo]:
        service = package_service()
        names = [app.package_name for app in self.get_installed_applications()]
        return [info for name in names if (info := service.get_package_info(name, flags))]

    def get_packages_holding_permissions(
        self, permissions: Sequence[str], flags: int = 0
    ) -> list[PackageInfo]:
        """List the packages that hold any of the permissions.

        Without GET_PERMISSIONS, `requested_permissions` tells which of them a package holds.
        """
        service, holders = package_service(), []
        for app in self.get_installed_applications():
            held = [
                name
                for name in permissions
                if service.check_uid_permission(name, app.uid) == self.PERMISSION_GRANTED
            ]
            if held and (info := service.get_package_info(app.package_name, flags)):
                if not flags & self.GET_PERMISSIONS:
                    info.requested_permissions = held
                holders.append(info)
        return holders

    def get_application_label(self, info: ApplicationInfo) -> str:
        return info.load_label(self)

    def get_application_info(self, package_name: str, flags: int = 0) -> ApplicationInfo:
        info = package_service().get_application_info(package_name, flags)
        return self._found(package_name, info)

    def get_installed_applications(self, flags: int = 0) -> list[ApplicationInfo]:
        apps: list[ApplicationInfo] = []
        last = ""
        while page := package_service().get_installed_applications(flags, last):
            apps += page
            last = page[-1].package_name
        return apps

    def get_package_uid(self, package_name: str, flags: int = 0) -> int:
        return self.get_application_info(package_name).uid

    def get_target_sdk_version(self, package_name: str) -> int:
        return self.get_application_info(package_name).target_sdk_version

    def get_package_gids(self, package_name: str, flags: int = 0) -> list[int]:
        return self.get_package_info(package_name, self.GET_GIDS).gids or []

    def get_packages_for_uid(self, uid: int) -> list[str] | None:
        return package_service().get_packages_for_uid(uid) or None

    def get_name_for_uid(self, uid: int) -> str | None:
        return package_service().get_name_for_uid(uid)

    def check_signatures(self, first: str | int, second: str | int) -> int:
        """Compares the signers of two packages, or of two uids."""
        names = [
            who if isinstance(who, str) else (self.get_packages_for_uid(who) or [""])[0]
            for who in (first, second)
        ]
        return package_service().check_signatures(*names)

    def get_activity_info(self, component: ComponentName, flags: int = 0) -> ActivityInfo:
        return self._found(component, package_service().get_activity_info(component, flags))

    def get_receiver_info(self, component: ComponentName, flags: int = 0) -> ActivityInfo:
        return self._found(component, package_service().get_receiver_info(component, flags))

    def get_service_info(self, component: ComponentName, flags: int = 0) -> ServiceInfo:
        return self._found(component, package_service().get_service_info(component, flags))

    def get_provider_info(self, component: ComponentName, flags: int = 0) -> ProviderInfo:
        return self._found(component, package_service().get_provider_info(component, flags))

    def resolve_content_provider(self, authority: str, flags: int = 0) -> ProviderInfo | None:
        return package_service().resolve_content_provider(authority, flags)

    def query_content_providers(
        self, process_name: str | None, uid: int, flags: int = 0
    ) -> list[ProviderInfo]:
        """List the providers of one process and uid, or all providers if the name is None."""
        return package_service().query_content_providers(process_name, uid, flags)

    def _type_of(self, intent: Intent) -> str | None:
        """Return the Intent's type. Only a Context can ask a provider for it."""
        return intent.get_type() if self._context is None else resolved_type(self._context, intent)

    def resolve_activity(self, intent: Intent, flags: int = 0) -> ResolveInfo | None:
        return package_service().resolve_activity(intent, self._type_of(intent), flags)

    def resolve_service(self, intent: Intent, flags: int = 0) -> ResolveInfo | None:
        return package_service().resolve_service(intent, self._type_of(intent), flags)

    def query_intent_activities(self, intent: Intent, flags: int = 0) -> list[ResolveInfo]:
        return package_service().query_intent_activities(intent, self._type_of(intent), flags)

    def query_intent_activity_options(
        self,
        caller: ComponentName | None,
        specifics: Sequence[Intent | None] | None,
        intent: Intent,
        flags: int = 0,
    ) -> list[ResolveInfo]:
        """List an activity for each of `specifics`, then those for `intent`, but not `caller`."""
        resolved = [
            (index, specific, answer)
            for index, specific in enumerate(specifics or ())
            if specific is not None and (answer := self.resolve_activity(specific, flags))
        ]
        general = self.query_intent_activities(intent, flags | self.GET_RESOLVED_FILTER)
        menu = activity_menu(caller, resolved, intent, general)
        if not flags & self.GET_RESOLVED_FILTER:
            for entry in menu:
                entry.filter = None
        return menu

    def query_intent_services(self, intent: Intent, flags: int = 0) -> list[ResolveInfo]:
        return package_service().query_intent_services(intent, self._type_of(intent), flags)

    def query_broadcast_receivers(self, intent: Intent, flags: int = 0) -> list[ResolveInfo]:
        return package_service().query_intent_receivers(intent, self._type_of(intent), flags)

    def explain_unresolved(self, kind: str, intent: Intent) -> str:
        """Why no "service", "activity" or "receiver" takes the Intent. Not on Android."""
        return package_service().explain_unresolved(kind, intent)

    def get_launch_intent_for_package(self, package_name: str) -> Intent | None:
        for category in (Intent.CATEGORY_INFO, Intent.CATEGORY_LAUNCHER):
            intent = Intent(Intent.ACTION_MAIN).add_category(category).set_package(package_name)
            if found := self.resolve_activity(intent):
                intent.set_component(found.get_component_info().get_component_name())
                return intent.set_flags(Intent.FLAG_ACTIVITY_NEW_TASK)
        return None

    def get_permission_info(self, name: str, flags: int = 0) -> PermissionInfo:
        return self._found(name, package_service().get_permission_info(name, flags))

    def get_permission_group_info(self, name: str, flags: int = 0) -> PermissionGroupInfo:
        return self._found(name, package_service().get_permission_group_info(name, flags))

    def get_all_permission_groups(self, flags: int = 0) -> list[PermissionGroupInfo]:
        return package_service().get_all_permission_groups(flags)

    def query_permissions_by_group(self, group: str | None, flags: int = 0) -> list[PermissionInfo]:
        """List the permissions of a group, or with None those that are in no group."""
        if group is not None:
            self.get_permission_group_info(group)  # Raises if there is no such group.
        return package_service().query_permissions_by_group(group, flags)

    def check_permission(self, permission: str, package_name: str) -> int:
        return package_service().check_permission(permission, package_name)

    def check_uid_permission(self, permission: str, uid: int) -> int:
        return package_service().check_uid_permission(permission, uid)

    def grant_runtime_permission(self, package_name: str, permission: str) -> None:
        package_service().grant_runtime_permission(package_name, permission)

    def revoke_runtime_permission(self, package_name: str, permission: str) -> None:
        """Kills the app's processes, as on Android."""
        package_service().revoke_runtime_permission(package_name, permission)

    def get_application_enabled_setting(self, package_name: str) -> int:
        return package_service().get_application_enabled_setting(package_name)

    def set_application_enabled_setting(self, package_name: str, state: int, flags: int) -> None:
        package_service().set_application_enabled_setting(package_name, state, flags)

    def get_component_enabled_setting(self, component: ComponentName) -> int:
        return package_service().get_component_enabled_setting(component)

    def set_component_enabled_setting(
        self, component: ComponentName, state: int, flags: int
    ) -> None:
        """Kills the app, unless `flags` has DONT_KILL_APP."""
        package_service().set_component_enabled_setting(component, state, flags)
