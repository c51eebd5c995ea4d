"""Foreground service types. They are not enforced here; this says where Android would refuse."""

from __future__ import annotations

from typing import TYPE_CHECKING

from binderpy.aidl.names import snake_case
from binderpy.content.package_info import ServiceInfo
from binderpy.os import version_codes
from system_server.core.permissions import holds
from system_server.pm.platform import FOREGROUND_SERVICE_TYPES

if TYPE_CHECKING:
    from system_server.pm.package_manager_service import PackageManagerService


def refusal_on_android(
    packages: PackageManagerService, info: ServiceInfo, asked: int
) -> str | None:
    """Return what Android's startForeground would throw, with advice, or None."""
    declared, app = info.foreground_service_type, info.application_info
    types = declared if asked == ServiceInfo.FOREGROUND_SERVICE_TYPE_MANIFEST else asked
    if types & ~declared:
        words = "|".join(_names(types | declared))
        return f'IllegalArgumentException. Give it android:foregroundServiceType="{words}".'
    if app.target_sdk_version < version_codes.UPSIDE_DOWN_CAKE:
        return None
    if not types and asked:
        return "MissingForegroundServiceTypeException. Give it an android:foregroundServiceType."
    if not types:
        return "InvalidForegroundServiceTypeException. Pass a type other than NONE."
    needed = (
        f"android.permission.FOREGROUND_SERVICE_{snake_case(name).upper()}"
        for name in _names(types & ~ServiceInfo.FOREGROUND_SERVICE_TYPE_SHORT_SERVICE)
    )
    # Types that came after Android 14 have permissions that are not defined here.
    missing = [
        name
        for name in needed
        if packages.get_permission_info(name) and not holds(packages, app.uid, name)
    ]
    if missing:
        return f"SecurityException. Add a <uses-permission> for {' and '.join(missing)}."
    return None


def _names(types: int) -> list[str]:
    return [name for name, bit in FOREGROUND_SERVICE_TYPES.items() if types & bit]
