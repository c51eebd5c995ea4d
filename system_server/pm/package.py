"""An installed package: what was recorded of it, and what its manifest says."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from binderpy.content.intent_filter import IntentFilter
from binderpy.content.package_info import (
    ApplicationInfo,
    ComponentInfo,
    PermissionGroupInfo,
    PermissionInfo,
    ProviderInfo,
)
from binderpy.content.package_manager import PackageManager as PM
from binderpy.os.bundle import Bundle
from system_server.pm.manifest_queries import Queries
from system_server.pm.platform import PLATFORM_SIGNER
from system_server.pm.xml_reader import Element

KINDS = ("activity", "receiver", "service", "provider")
# Where a target SDK came from: the install's option, that of an earlier install, and so on.
TargetOrigin = Literal["given", "kept", "manifest", "assumed"]


def is_package_name(name: str) -> bool:
    return len(name) <= 223 and bool(re.fullmatch(r"[A-Za-z]\w*(\.[A-Za-z]\w*)+", name, re.ASCII))


class PackageSetting(NamedTuple):
    """What is stored of a package. A change makes a new PackageSetting."""

    name: str
    uid: int
    manifest_path: str  # The app's code lies beside it.
    namespace: str  # What completes relative class names.
    target_sdk: int
    signer: str
    stand_ins: bool
    manifest: Element  # As it was at the install, after the build's work.
    grants: dict[str, bool]  # What `pm grant`, `pm revoke`, `appops` and `install -g` decided.
    enabled_states: dict[str, int]  # By class name, and under "" the app's own.
    target_origin: TargetOrigin = "manifest"
    allow_listed: bool = False  # Whether it is on the power allow list.

    @property
    def is_builtin(self) -> bool:
        return not self.manifest_path

    @property
    def is_system(self) -> bool:
        return self.signer == PLATFORM_SIGNER


class Component(NamedTuple):
    kind: str
    info: ComponentInfo
    filters: list[IntentFilter]
    meta_data: Bundle | None


class Package(NamedTuple):
    setting: PackageSetting
    application: ApplicationInfo
    meta_data: Bundle | None
    components: dict[str, dict[str, Component]]  # By kind, then by class name.
    actions: frozenset[str]  # Of all its filters, so that a query can skip the package quickly.
    permissions: dict[str, PermissionInfo]  # Those that it defines.
    permission_groups: dict[str, PermissionGroupInfo]
    requested: list[str]
    request_flags: dict[str, int]  # PackageInfo's REQUESTED_PERMISSION flags, except GRANTED.
    queries: Queries
    protected_broadcasts: list[str]
    shared_user_id: str | None
    version_code: int
    version_name: str | None

    @property
    def name(self) -> str:
        return self.setting.name

    @property
    def uid(self) -> int:
        return self.setting.uid

    def all_components(self) -> Iterator[Component]:
        for named in self.components.values():
            yield from named.values()

    def authorities(self) -> Iterator[tuple[str, ProviderInfo]]:
        for component in self.components["provider"].values():
            info = component.info
            assert isinstance(info, ProviderInfo)
            yield from ((name, info) for name in info.authorities)

    def info_of(self, component: Component, flags: int) -> ComponentInfo:
        """Return the component's info. As on Android, it has meta-data only on request."""
        if not flags & PM.GET_META_DATA:
            return component.info
        application = replace(self.application, meta_data=self.meta_data)
        return replace(component.info, meta_data=component.meta_data, application_info=application)

    def is_enabled(self, component: ComponentInfo | None = None) -> bool:
        """Whether the app, and that component of it, is on. A setting outranks the manifest."""
        if not self._switched_on("", self.application.enabled):
            return False
        return component is None or self._switched_on(component.name, component.enabled)

    def _switched_on(self, name: str, in_manifest: bool) -> bool:
        state = self.setting.enabled_states.get(name)
        return in_manifest if state is None else state == PM.COMPONENT_ENABLED_STATE_ENABLED

    def with_setting(self, **changes: Any) -> Package:
        return self._replace(setting=self.setting._replace(**changes))
