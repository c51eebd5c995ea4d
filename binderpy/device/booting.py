"""Booting a device: its options, and the start of its init. Needs no Binder."""

import fcntl
import os
import sys
from collections.abc import Iterable

from binderpy.base import ready
from binderpy.base.directory import DeviceDirectory
from binderpy.base.errors import DeviceError
from binderpy.base.records import events
from binderpy.device import control, templates
from binderpy.device.own_child import OwnChild
from binderpy.init import storage_format

OwnInit = OwnChild | templates.ForkedInit


def example_apps() -> list[str]:
    """The folders of the example apps: inside an installed wheel, or else in the checkout."""
    package = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    for root in (os.path.join(package, "_apps"), os.path.join(os.path.dirname(package), "apps")):
        if os.path.isdir(root):
            folders = (os.path.join(root, name) for name in sorted(os.listdir(root)))
            return [path for path in folders if os.path.isfile(f"{path}/AndroidManifest.xml")]
    return []


def system_server_args(
    apps: Iterable[str] = (),
    system_services: Iterable[str | os.PathLike[str]] = (),
    vendor: str | os.PathLike[str] | None = None,
) -> list[str]:
    """Boot options as init and system_server read them. Paths are absolute: both run in `/`."""
    if isinstance(system_services, str | os.PathLike):
        system_services = [system_services]
    return [
        *(f"app={os.path.abspath(folder)}" for folder in apps),
        *(f"system-service={os.path.abspath(service)}" for service in system_services),
        *([] if vendor is None else [f"vendor={os.path.abspath(vendor)}"]),
    ]


def boot(
    directory: DeviceDirectory, args: list[str], *, owned: bool = False, private: bool = False
) -> OwnInit | None:
    """Boot, and wait until it is ready. Returns its init, or None if it was running already.

    An owned device ends with this process; a private one takes its directory along.
    """
    if sys.platform != "linux":
        raise DeviceError("a device needs Linux: use a Linux container or VM, or WSL2 on Windows")
    directory.create()
    lock = os.open(directory.path, os.O_RDONLY | os.O_DIRECTORY)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX)  # Of two boots at once, the second finds it running.
        storage_format.claim(directory)
        os.fchmod(lock, 0o700)  # Only now is it known to be ours.
        try:
            running = control.await_ready(directory)["system_server_args"]
        except DeviceError:
            args = ["private" if private else "kept", *args]
            return Boot(directory.path, owned, args, device_environment()).finish()
    finally:
        os.close(lock)
    needed = [arg for arg in args if not arg.startswith(("app=", "coverage=", "capture="))]
    if missing := [arg for arg in needed if arg not in running]:
        raise DeviceError(
            f"the device in {directory.path} is already running without {', '.join(missing)};"
            " shut it down first"
        )
    return None


def begin_private(
    directory: DeviceDirectory, args: list[str], environment: dict[str, str]
) -> "Boot":
    """Begin to boot an owned, private device in a new directory, and return at once."""
    directory.create()
    storage_format.claim(directory)
    return Boot(directory.path, True, ["private", *args], environment)


def device_environment() -> dict[str, str]:
    """This process's environment, as a device that it boots gets it."""
    environment = dict(os.environ)
    environment.pop("BINDERPY_UID", None)
    environment.pop(events.CAUSE_VARIABLE, None)
    if search_path := environment.get("PYTHONPATH"):
        environment["PYTHONPATH"] = ":".join(map(os.path.abspath, search_path.split(":")))
    return environment


class Boot:
    """Starts an init. The caller then calls `finish` or `abandon`."""

    def __init__(
        self, path: str, owned: bool, args: list[str], environment: dict[str, str]
    ) -> None:
        read_end, write_end = os.pipe()
        self._output = open(read_end, "rb")  # noqa: SIM115
        try:
            init: OwnInit | None = None
            if owned and templates.are_wanted():
                init = templates.fork_init([path, *args], environment, write_end)
            if init is None:
                args = [path, str(os.getpid() if owned else 0), *args]
                init = OwnChild("binderpy.init", args, environment, output=write_end)
            self._init, self._stopped = init, False
        except BaseException:
            self._output.close()
            raise
        finally:
            os.close(write_end)

    def finish(self) -> OwnInit:
        """Wait until the device is ready, and return its init."""
        try:
            with self._output:
                output = self._output.read()
            if not output.endswith(ready.READY):
                why = output.decode(errors="replace").strip()
                raise DeviceError(why or "init died while the device booted")
        except BaseException:  # After Ctrl-C too, leave no half-booted device.
            self.abandon()
            raise
        return self._init

    def abandon(self) -> None:
        """Stop the device, and return once it has ended. A second call does nothing."""
        self._output.close()
        if not self._stopped:
            self._stopped = True
            self._init.stop()
