"""The permission check of every system service, and the permissions that they ask for."""

from typing import TextIO

from binderpy.wire.exceptions import SecurityException
from system_server.core.caller import Caller, Packages, binder_caller

ACCESS_NETWORK_STATE = "android.permission.ACCESS_NETWORK_STATE"
BROADCAST_STICKY = "android.permission.BROADCAST_STICKY"
CHANGE_COMPONENT_ENABLED_STATE = "android.permission.CHANGE_COMPONENT_ENABLED_STATE"
CHANGE_DEVICE_IDLE_TEMP_WHITELIST = "android.permission.CHANGE_DEVICE_IDLE_TEMP_WHITELIST"
CLEAR_APP_USER_DATA = "android.permission.CLEAR_APP_USER_DATA"
DELETE_PACKAGES = "android.permission.DELETE_PACKAGES"
DEVICE_POWER = "android.permission.DEVICE_POWER"
DUMP = "android.permission.DUMP"
FORCE_STOP_PACKAGES = "android.permission.FORCE_STOP_PACKAGES"
FOREGROUND_SERVICE = "android.permission.FOREGROUND_SERVICE"
GRANT_RUNTIME_PERMISSIONS = "android.permission.GRANT_RUNTIME_PERMISSIONS"
INJECT_EVENTS = "android.permission.INJECT_EVENTS"
INSTALL_PACKAGES = "android.permission.INSTALL_PACKAGES"
KILL_BACKGROUND_PROCESSES = "android.permission.KILL_BACKGROUND_PROCESSES"
MANAGE_APP_OPS_MODES = "android.permission.MANAGE_APP_OPS_MODES"
POST_NOTIFICATIONS = "android.permission.POST_NOTIFICATIONS"
QUERY_ALL_PACKAGES = "android.permission.QUERY_ALL_PACKAGES"
REAL_GET_TASKS = "android.permission.REAL_GET_TASKS"
RECEIVE_BOOT_COMPLETED = "android.permission.RECEIVE_BOOT_COMPLETED"
REMOVE_TASKS = "android.permission.REMOVE_TASKS"
REVOKE_RUNTIME_PERMISSIONS = "android.permission.REVOKE_RUNTIME_PERMISSIONS"
SCHEDULE_EXACT_ALARM = "android.permission.SCHEDULE_EXACT_ALARM"
SET_TIME = "android.permission.SET_TIME"
SET_TIME_ZONE = "android.permission.SET_TIME_ZONE"
START_ACTIVITIES_FROM_BACKGROUND = "android.permission.START_ACTIVITIES_FROM_BACKGROUND"
START_FOREGROUND_SERVICES_FROM_BACKGROUND = (
    "android.permission.START_FOREGROUND_SERVICES_FROM_BACKGROUND"
)
SYSTEM_ALERT_WINDOW = "android.permission.SYSTEM_ALERT_WINDOW"
USE_EXACT_ALARM = "android.permission.USE_EXACT_ALARM"
WAKE_LOCK = "android.permission.WAKE_LOCK"


def enforce(packages: Packages, caller: Caller, permission: str, call: str) -> None:
    if not packages.holds(caller.uid, permission):
        raise SecurityException(
            f"Permission Denial: {call} from pid={caller.pid}, uid={caller.uid} "
            f"requires {permission}"
        )


def check_dump_permission(packages: Packages, service: str, writer: TextIO) -> bool:
    """Return whether the caller may dump. As on Android, a refusal is written as the dump."""
    caller = binder_caller()
    allowed = packages.holds(caller.uid, DUMP)
    if not allowed:
        writer.write(
            f"Permission Denial: can't dump {service} from pid={caller.pid}, uid={caller.uid} "
            f"due to missing {DUMP} permission\n"
        )
    return allowed
