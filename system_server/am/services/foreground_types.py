"""Foreground service types, and the permissions that each needs from target SDK 34."""

from binderpy.aidl.names import snake_case
from binderpy.content.package_info import ServiceInfo
from binderpy.os.build import Build
from binderpy.wire.exceptions import (
    IllegalArgumentException,
    InvalidForegroundServiceTypeException,
    MissingForegroundServiceTypeException,
    SecurityException,
)
from system_server.am.services.service_record import ServiceRecord
from system_server.core.privileges import Privilege
from system_server.pm.package_queries import PackageQueries
from system_server.pm.platform import FOREGROUND_SERVICE_TYPES

SHORT_SERVICE = ServiceInfo.FOREGROUND_SERVICE_TYPE_SHORT_SERVICE

# Besides its own FOREGROUND_SERVICE_ permission, such a type needs one of these.
_ONE_OF = {
    "camera": "CAMERA",
    "connectedDevice": "BLUETOOTH_ADVERTISE BLUETOOTH_CONNECT BLUETOOTH_SCAN CHANGE_NETWORK_STATE"
    " CHANGE_WIFI_STATE CHANGE_WIFI_MULTICAST_STATE NFC TRANSMIT_IR UWB_RANGING",
    "health": "ACTIVITY_RECOGNITION BODY_SENSORS HIGH_SAMPLING_RATE_SENSORS",
    "location": "ACCESS_COARSE_LOCATION ACCESS_FINE_LOCATION",
    "microphone": "RECORD_AUDIO",
    "phoneCall": "MANAGE_OWN_CALLS",
    "systemExempted": "SCHEDULE_EXACT_ALARM USE_EXACT_ALARM",
}
_WHILE_IN_USE = "camera", "location", "microphone"
_AFTER_ANDROID_14 = "fileManagement", "mediaProcessing"


def chosen_types(service: ServiceRecord, asked: int) -> int:
    """Return the types that a call of startForeground means. They must be the manifest's."""
    declared = service.info.foreground_service_type
    types = declared if asked == ServiceInfo.FOREGROUND_SERVICE_TYPE_MANIFEST else asked
    if types & ~declared:
        raise IllegalArgumentException(
            f"foregroundServiceType 0x{types & 0xFFFFFFFF:08X} is not a subset of "
            f"foregroundServiceType attribute 0x{declared:08X} in service element of manifest "
            f"file. Give {service.short_name} "
            f'android:foregroundServiceType="{"|".join(_names(types | declared))}".'
        )
    return types if types == SHORT_SERVICE else types & ~SHORT_SERVICE


def check_types(packages: PackageQueries, service: ServiceRecord, types: int, asked: int) -> None:
    target = service.app_info.target_sdk_version
    if target < Build.VERSION_CODES.UPSIDE_DOWN_CAKE:
        return
    who = f"callerApp={service.app} targetSDK={target}"
    if not types and asked:
        raise MissingForegroundServiceTypeException(
            f"Starting FGS without a type {who}. "
            f"Give {service.short_name} an android:foregroundServiceType."
        )
    names = [name for name in _names(types) if name not in _AFTER_ANDROID_14]
    is_unknown = types != sum(FOREGROUND_SERVICE_TYPES[name] for name in names)
    if not types or (is_unknown and "specialUse" not in names):
        raise InvalidForegroundServiceTypeException(
            f"Starting FGS with type {'unknown' if types else 'none'} {who} has been prohibited. "
            "Pass one of Android 14's types that the manifest declares."
        )
    for name in reversed(names):
        if name != "shortService" and (advice := _what_is_missing(packages, service, name)):
            needs = f"all of the permissions allOf=true [{_own_permission(name)}]"
            if one_of := _one_of(name):
                needs += f" any of the permissions allOf=false [{', '.join(one_of)}]"
            raise SecurityException(
                f"Starting FGS with type {name} {who} requires permissions: {needs}. {advice}"
            )


def _what_is_missing(packages: PackageQueries, service: ServiceRecord, name: str) -> str | None:
    uid = service.app_info.uid
    if not packages.holds(uid, _own_permission(name)):
        return f'Add <uses-permission android:name="{_own_permission(name)}"/>.'
    if name not in _ONE_OF or (name == "systemExempted" and packages.is_allow_listed(uid)):
        return None
    if not any(packages.holds(uid, each) for each in _one_of(name)):
        return "Request one of the latter, and if it is dangerous, grant it with `amctl pm grant`."
    always = name == "location" and packages.holds(uid, _full("ACCESS_BACKGROUND_LOCATION"))
    if name in _WHILE_IN_USE and not (always or Privilege.WHILE_IN_USE in service.privileges):
        return "The grant holds only while the app is in use: start this from a visible activity."
    return None


def _own_permission(name: str) -> str:
    return _full(f"FOREGROUND_SERVICE_{snake_case(name).upper()}")


def _one_of(name: str) -> list[str]:
    return [_full(each) for each in _ONE_OF.get(name, "").split()]


def _full(permission: str) -> str:
    return f"android.permission.{permission}"


def _names(types: int) -> list[str]:
    return [name for name, bit in FOREGROUND_SERVICE_TYPES.items() if types & bit]
