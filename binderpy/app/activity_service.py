"""The proxy of the `activity` service, for amctl, which starts faster without ActivityManager."""

from binderpy.app.interfaces.i_activity_manager import IActivityManager
from binderpy.os.service_manager import system_interface

# As on Android, a refused start answers with one of these in place of a package name.
NO_PERMISSION, UNABLE, NOT_ALLOWED = "!", "!!", "?"
TOO_MANY_STARTS = "??"  # Android has no such limit.
NOT_EXEMPT = "?!"  # For a foreground start. Android throws the exception from system_server.
REFUSALS = NO_PERMISSION, UNABLE, NOT_ALLOWED, TOO_MANY_STARTS, NOT_EXEMPT


def activity_service() -> IActivityManager:
    return system_interface("activity", IActivityManager)
