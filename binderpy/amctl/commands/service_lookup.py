"""The service that a command names, and what to say when there is none."""

from binderpy.base import current, requests
from binderpy.base.errors import DeviceError
from binderpy.base.suggestions import did_you_mean
from binderpy.os.service_manager import ServiceManager
from binderpy.wire.ibinder import IBinder


def find_service(name: str) -> IBinder:
    binder = ServiceManager.check_service(name)
    if binder is None:
        hint = _why_missing(name)
        raise DeviceError(f"Service {name} does not exist{hint and '.'}{hint}")
    return binder


def _why_missing(name: str) -> str:
    answer = requests.request(current.directory(), "init", {"op": "explain", "name": name})
    if answer["has_rc_service"]:  # As on Android, amctl's look-up does not start a lazy HAL.
        start = f"amctl setprop ctl.interface_start aidl/{name}"
        return f" init says: {answer['reason']}. `{start}` starts it."
    near = did_you_mean(name, ServiceManager.list_services())
    return near or (f" init says: {answer['reason']}." if "/" in name else "")


def refuse_daemon(name: str) -> None:
    """Raise the remedy if a command for apps was given the name of one of init's daemons."""
    for daemon in requests.request(current.directory(), "init", {"op": "daemons"})["daemons"]:
        if daemon["name"] == name:
            crash = f" `kill -9 {daemon['pid']}` crashes it." if daemon["pid"] else ""
            raise DeviceError(
                f"{name} is a daemon, not an app. `amctl setprop ctl.start {name}` starts it, and"
                f" ctl.stop and ctl.restart work likewise.{crash}"
            )
