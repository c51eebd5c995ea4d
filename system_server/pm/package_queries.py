"""The package manager's answers. Each reads one table, takes no lock and changes nothing."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import replace
from itertools import islice
from typing import Any

from binderpy.base.suggestions import did_you_mean_dotted
from binderpy.base.uids import APP_UIDS, ROOT_UID, SYSTEM_UID
from binderpy.binder.binder import Binder
from binderpy.content.component_name import ComponentName
from binderpy.content.intent import Intent
from binderpy.content.package_info import (
    ApplicationInfo,
    PackageInfo,
    PermissionGroupInfo,
    PermissionInfo,
    ProviderInfo,
    ResolveInfo,
)
from binderpy.content.package_manager import PackageManager as PM
from binderpy.os.build import Build
from binderpy.os.log import Log
from binderpy.wire.exceptions import IllegalArgumentException
from system_server.core.caller import Caller
from system_server.pm import permissions, resolver
from system_server.pm.package import KINDS, Package
from system_server.pm.package_table import PackageTable
from system_server.pm.platform import PLATFORM_PACKAGE
from system_server.pm.target_sdk import explain_target
from system_server.pm.visibility import HiddenFrom, Visibility

PAGE_SIZE = 32


class PackageQueries:
    """The read-only half of the package manager, which is all that most managers need."""

    def __init__(self, table: PackageTable, stopped: set[str]) -> None:
        self._table = table
        self._stopped = stopped
        self.visibility = Visibility()

    def _package(self, name: str) -> Package:
        if (package := self._visible(name)) is None:
            hint = did_you_mean_dotted(str(name), self._visible_packages())
            raise IllegalArgumentException(f"Unknown package: {name}{hint and '.'}{hint}")
        return package

    # Visibility

    def hides(self, uid: int, package_name: str) -> bool:
        """Whether the package is hidden from this uid. The first time, the log says what to add."""
        table = self._table
        package = table.packages.get(package_name)
        if package is None or not self.visibility.hides(table, uid, package):
            return False
        if advice := self.visibility.advice(table, uid, package):
            Log.w("AppsFilter", advice)
        return True

    def hidden_from(self, package_name: str) -> Container[int]:
        """Return the uids that cannot see the package. The answer outlasts its uninstall."""
        table = self._table
        package = table.packages.get(package_name)
        return HiddenFrom(self.visibility, table, package) if package else ()

    def _visible(self, package_name: str) -> Package | None:
        """Return the package, if the Binder caller sees it. The managers ask as the system."""
        hidden = self.hides(Binder.get_calling_uid(), package_name)
        return None if hidden else self._table.packages.get(package_name)

    def _visible_packages(self) -> dict[str, Package]:
        """Return all that the Binder caller sees. A listing logs no advice about the others."""
        table, uid = self._table, Binder.get_calling_uid()
        packages = table.packages.items()
        return {n: each for n, each in packages if not self.visibility.hides(table, uid, each)}

    # Packages

    def get_application_info(self, package_name: str, flags: int = 0) -> ApplicationInfo | None:
        package = self._visible(package_name)
        return package and self._application_info(package, flags)

    def get_installed_applications(self, flags: int, after: str) -> list[ApplicationInfo]:
        table, uid = self._table, Binder.get_calling_uid()
        packages = (table.packages[name] for name in sorted(table.packages) if name > after)
        seen = (each for each in packages if not self.visibility.hides(table, uid, each))
        return [self._application_info(each, flags) for each in islice(seen, PAGE_SIZE)]

    def _application_info(self, package: Package, flags: int) -> ApplicationInfo:
        meta_data = package.meta_data if flags & PM.GET_META_DATA else None
        info = replace(package.application, enabled=package.is_enabled(), meta_data=meta_data)
        info.flags |= info.FLAG_STOPPED if package.name in self._stopped else 0
        return info

    def get_package_info(self, package_name: str, flags: int = 0) -> PackageInfo | None:
        table, package = self._table, self._visible(package_name)
        if package is None:
            return None

        def listed(kind: str, flag: int) -> list[Any] | None:
            components = package.components[kind].values() if flags & flag else ()
            infos = [package.info_of(component, flags) for component in components]
            disabled_too = flags & PM.MATCH_DISABLED_COMPONENTS
            return [info for info in infos if disabled_too or package.is_enabled(info)] or None

        info = PackageInfo(
            package_name=package.name,
            version_code=package.version_code,
            version_name=package.version_name,
            shared_user_id=package.shared_user_id,
            application_info=self._application_info(package, flags),
            gids=permissions.gids_of(table, package.uid) if flags & PM.GET_GIDS else None,
            activities=listed("activity", PM.GET_ACTIVITIES),
            receivers=listed("receiver", PM.GET_RECEIVERS),
            services=listed("service", PM.GET_SERVICES),
            providers=listed("provider", PM.GET_PROVIDERS),
        )
        if flags & PM.GET_PERMISSIONS:
            granted = info.REQUESTED_PERMISSION_GRANTED
            marks = [
                mark | (granted if permissions.uid_holds(table, package.uid, name) else 0)
                for name, mark in package.request_flags.items()
            ]
            info.permissions = list(package.permissions.values()) or None
            info.requested_permissions = package.requested or None
            info.requested_permissions_flags = marks or None
        return info

    def get_package_names(self) -> list[str]:
        return sorted(self._table.packages)

    def get_package_uid(self, package_name: str) -> int:
        package = self._visible(package_name)
        return package.uid if package else -1

    def get_package_gids(self, package_name: str) -> list[int]:
        return permissions.gids_of(self._table, self.get_package_uid(package_name))

    def get_packages_for_uid(self, uid: int) -> list[str]:
        if uid == ROOT_UID:  # An outside process counts as the platform.
            return [PLATFORM_PACKAGE]
        return [each.name for each in self._table.by_uid.get(uid, ()) if self._visible(each.name)]

    def get_name_for_uid(self, uid: int) -> str | None:
        for package in self._table.by_uid.get(uid, ()):
            if self._visible(package.name):
                return f"{package.shared_user_id}:{uid}" if package.shared_user_id else package.name
        return PLATFORM_PACKAGE if uid == ROOT_UID else None

    def check_signatures(self, first: str, second: str) -> int:
        one, other = self._visible(first), self._visible(second)
        if one is None or other is None:
            return PM.SIGNATURE_UNKNOWN_PACKAGE
        same = one.setting.signer == other.setting.signer
        return PM.SIGNATURE_MATCH if same else PM.SIGNATURE_NO_MATCH

    def explain_target_sdk(self, package_name: str) -> str | None:
        return explain_target(self._package(package_name).setting)

    def get_application_enabled_setting(self, package_name: str) -> int:
        return self._package(package_name).setting.enabled_states.get("", 0)

    def get_component_enabled_setting(self, component: ComponentName) -> int:
        states = self._package(component.get_package_name()).setting.enabled_states
        return states.get(component.get_class_name(), 0)

    # Components

    def get_activity_info(self, component: ComponentName, flags: int = 0) -> Any:
        return self._find("activity", component, flags)

    def get_receiver_info(self, component: ComponentName, flags: int = 0) -> Any:
        return self._find("receiver", component, flags)

    def get_service_info(self, component: ComponentName, flags: int = 0) -> Any:
        return self._find("service", component, flags)

    def get_provider_info(self, component: ComponentName, flags: int = 0) -> Any:
        return self._find("provider", component, flags)

    def resolve_content_provider(self, authority: str, flags: int = 0) -> Any:
        info = self._table.authorities.get(authority)
        return info and self._find("provider", info.get_component_name(), flags)

    def query_content_providers(
        self, process_name: str | None, uid: int, flags: int = 0
    ) -> list[ProviderInfo]:
        found = (
            self.get_provider_info(component.info.get_component_name(), flags)
            for package in self._visible_packages().values()
            for component in package.components["provider"].values()
            if process_name is None
            or (component.info.process_name, package.uid) == (process_name, uid)
        )
        return sorted(filter(None, found), key=lambda info: -info.init_order)

    def find_provider(self, authority: str, uid: int) -> ProviderInfo | None:
        """Return the enabled provider of an authority, unless it is hidden from this uid."""
        info = self._table.authorities.get(authority)
        if info is None or self.hides(uid, info.package_name):
            return None
        return self._runnable_provider(info)

    def providers_of_process(self, process_name: str, uid: int) -> list[ProviderInfo]:
        """List the enabled providers that run in a process, the highest initOrder first."""
        found = (
            self._runnable_provider(component.info)
            for package in self._table.by_uid.get(uid, ())
            for component in package.components["provider"].values()
            if component.info.process_name == process_name
        )
        return sorted(filter(None, found), key=lambda info: -info.init_order)

    def _runnable_provider(self, info: Any) -> ProviderInfo | None:
        """Return the info with its meta-data, as `attach_info` gets it, if it is enabled."""
        package = self._table.packages.get(info.package_name)
        component = package and package.components["provider"].get(info.name)
        if not (package and component and package.is_enabled(info)):
            return None
        runnable: ProviderInfo = replace(info, meta_data=component.meta_data)
        return runnable

    def query_intent_activities(
        self, intent: Intent, resolved_type: str | None = None, flags: int = 0
    ) -> list[ResolveInfo]:
        return self._query("activity", intent, resolved_type, flags)

    def query_intent_receivers(
        self, intent: Intent, resolved_type: str | None = None, flags: int = 0
    ) -> list[ResolveInfo]:
        return self._query("receiver", intent, resolved_type, flags)

    def query_intent_services(
        self, intent: Intent, resolved_type: str | None = None, flags: int = 0
    ) -> list[ResolveInfo]:
        return self._query("service", intent, resolved_type, flags)

    def resolve_activity(
        self, intent: Intent, resolved_type: str | None = None, flags: int = 0
    ) -> ResolveInfo | None:
        return next(iter(self.query_intent_activities(intent, resolved_type, flags)), None)

    def resolve_service(
        self, intent: Intent, resolved_type: str | None = None, flags: int = 0
    ) -> ResolveInfo | None:
        return next(iter(self.query_intent_services(intent, resolved_type, flags)), None)

    def _find(self, kind: str, component: ComponentName, flags: int) -> Any:
        if self._visible(component.get_package_name()) is None:
            return None
        return resolver.find_component(self._table, kind, component, flags)

    def _query(
        self, kind: str, intent: Intent, resolved_type: str | None, flags: int
    ) -> list[ResolveInfo]:
        answers = resolver.query(self._table, kind, intent, resolved_type, flags, self._stopped)
        return [each for each in answers if self._visible(each.get_component_info().package_name)]

    def explain_unresolved(self, kind: str, intent: Intent) -> str:
        if kind not in KINDS:
            raise IllegalArgumentException(f"{kind} is not one of {', '.join(KINDS)}")
        uid = Binder.get_calling_uid()
        for answer in resolver.query(self._table, kind, intent):
            if self.hides(uid, name := answer.get_component_info().package_name):
                return self.visibility.why_hidden(self._table, uid, name)
        return resolver.explain_unresolved(self._table, kind, intent)

    # Permissions

    def get_permission_info(self, name: str, flags: int = 0) -> PermissionInfo | None:
        return self._table.permissions.get(name)

    def get_all_permission_groups(self, flags: int = 0) -> list[PermissionGroupInfo]:
        groups: dict[str, PermissionGroupInfo] = {}
        for package in self._table.packages.values():
            for name, group in package.permission_groups.items():
                groups.setdefault(name, group)  # The first to define it owns it.
        visible = self._visible_packages()
        return [group for group in groups.values() if group.package_name in visible]

    def get_permission_group_info(self, name: str, flags: int = 0) -> PermissionGroupInfo | None:
        return next((each for each in self.get_all_permission_groups() if each.name == name), None)

    def query_permissions_by_group(self, group: str | None, flags: int = 0) -> list[PermissionInfo]:
        visible, defined = self._visible_packages(), self._table.permissions.values()
        return [each for each in defined if each.group == group and each.package_name in visible]

    def check_permission(self, permission: str, package_name: str) -> int:
        return self.check_uid_permission(permission, self.get_package_uid(package_name))

    def check_uid_permission(self, permission: str, uid: int) -> int:
        return PM.PERMISSION_GRANTED if self.holds(uid, permission) else PM.PERMISSION_DENIED

    def holds(self, uid: int, permission: str) -> bool:
        return permissions.uid_holds(self._table, uid, permission)

    def targets(self, uid: int, sdk: int) -> bool:
        """Whether the uid's apps all target this SDK or a later one. The platform's always do."""
        apps = self._table.by_uid.get(uid, ()) if uid in APP_UIDS else ()
        return all(package.setting.target_sdk >= sdk for package in apps)

    def is_allow_listed(self, uid: int) -> bool:
        return any(package.setting.allow_listed for package in self._table.by_uid.get(uid, ()))

    def allow_listed_packages(self) -> list[Package]:
        return [each for each in self._table.packages.values() if each.setting.allow_listed]

    def may_access(self, uid: int, permission: str | None, owning_uid: int, exported: bool) -> bool:
        return permissions.may_access(self._table, uid, permission, owning_uid, exported)

    def reaches_only_exported(self, caller: Caller, intent: Intent) -> bool:
        """From target SDK 34, an implicit Intent misses even its sender's private components."""
        if intent.get_component() or intent.get_package() or caller.uid in (ROOT_UID, SYSTEM_UID):
            return False
        info = self.get_application_info(caller.package)
        return info is not None and info.target_sdk_version >= Build.VERSION_CODES.UPSIDE_DOWN_CAKE

    def is_protected_broadcast(self, action: str | None) -> bool:
        return action in self._table.protected_broadcasts
