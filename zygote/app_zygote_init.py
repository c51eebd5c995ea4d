"""AppZygoteInit: a fork of the zygote that preloads one app, and forks its isolated services."""

import socket

from binderpy.app.application import ZygotePreload
from binderpy.app.runtime.loaded_apk import AppCode, ClassNotFoundException
from binderpy.base import current
from binderpy.base.platform.processes import thread_count
from binderpy.base.records import log, unreported_failures
from binderpy.content.package_info import ApplicationInfo
from binderpy.wire.parcel.parcel import Parcel
from zygote.zygote_init import ZygoteServer

TAG = "AppZygoteInit"


class _StandInPreload(ZygotePreload):
    def do_preload(self, app_info: ApplicationInfo) -> None:
        log.write(log.INFO, TAG, f"{type(self).__name__} is a stand-in, and preloads nothing")


def main(args: list[str]) -> None:
    socket_name, ready, marshalled = args
    parcel, data = Parcel(), bytes.fromhex(marshalled)
    parcel.unmarshall(data, 0, len(data))
    parcel.set_data_position(0)
    info = parcel.read_parcelable()
    assert isinstance(info, ApplicationInfo)
    try:
        handle_preload_app(info)
    except Exception as error:
        log.write_exception(log.ERROR, TAG, "The application's preload failed", error, "crash")
        unreported_failures.report_crash(error, "main")
        raise SystemExit(1) from None

    server = ZygoteServer(socket_name)
    current.directory().connect(ready, socket.SOCK_STREAM, None).close()
    server.run_select_loop()


def handle_preload_app(info: ApplicationInfo) -> None:
    """Run the app's ZygotePreload. As on Android, a class that cannot be used is only logged."""
    if not (name := info.zygote_preload_name):
        return
    if name.startswith("."):
        name = (info.namespace or info.package_name) + name
    code = AppCode.preloaded[info.package_name] = AppCode(info)
    try:
        preload = code.load_class(name, object, _StandInPreload)
    except ClassNotFoundException as error:
        log.write(log.ERROR, TAG, f"AppZygote application preload failed for {error}")
    else:
        if issubclass(preload, ZygotePreload):
            preload().do_preload(info)
        else:
            log.write(log.ERROR, TAG, f"{name} does not implement ZygotePreload")
    if thread_count() > 1:
        raise RuntimeError(f"{name} left a thread running, whose locks no fork would survive")
