"""Booting a device, shutting it down and listing its processes, from outside. Needs no Binder."""

import fcntl
import os
import socket
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

from binderpy.base import ready, requests
from binderpy.base.directory import DeviceDirectory
from binderpy.base.errors import DeviceError
from binderpy.base.platform.polling import wait_readable
from binderpy.base.platform.processes import open_process, reap
from binderpy.base.platform.sockets import peer_pid
from binderpy.base.records import events
from binderpy.device import templates
from binderpy.device.own_child import SHUTDOWN_SECONDS, OwnChild
from binderpy.init import boot_record, storage_format

READY_SECONDS = 90.0  # Longer than init gives a boot, so that init reports a failure first.

OwnInit = OwnChild | templates.ForkedInit


class DeviceProcess(NamedTuple):
    pid: int
    ppid: int
    uid: int
    name: str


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
            running = await_ready(directory)["system_server_args"]
        except DeviceError:
            return _start_init(directory.path, owned, ["private" if private else "kept", *args])
    finally:
        os.close(lock)
    needed = [arg for arg in args if not arg.startswith(("app=", "coverage=", "capture="))]
    if missing := [arg for arg in needed if arg not in running]:
        raise DeviceError(
            f"the device in {directory.path} is already running without {', '.join(missing)};"
            " shut it down first"
        )
    return None


def _start_init(path: str, owned: bool, args: list[str]) -> OwnInit:
    environment = dict(os.environ)
    environment.pop("BINDERPY_UID", None)
    environment.pop(events.CAUSE_VARIABLE, None)
    if search_path := environment.get("PYTHONPATH"):
        environment["PYTHONPATH"] = ":".join(map(os.path.abspath, search_path.split(":")))
    read_end, write_end = os.pipe()
    with open(read_end, "rb") as pipe:
        try:
            init: OwnInit | None = None
            if owned and templates.are_wanted():
                init = templates.fork_init([path, *args], environment, write_end)
            if init is None:
                args = [path, str(os.getpid() if owned else 0), *args]
                init = OwnChild("binderpy.init.init", args, environment, output=write_end)
        finally:
            os.close(write_end)
        try:
            output = pipe.read()
        except BaseException:  # Ctrl-C: leave no half-booted device.
            init.stop()
            raise
    if output.endswith(ready.READY):
        return init
    init.stop()
    raise DeviceError(
        output.decode(errors="replace").strip() or "init died while the device booted"
    )


@contextmanager
def watching_init(directory: DeviceDirectory) -> Iterator[int]:
    """A descriptor that turns readable when the device has ended."""
    try:
        directory.check()
        with directory.connect("init", socket.SOCK_SEQPACKET, requests.TIMEOUT) as connection:
            exited = open_process(peer_pid(connection))
    except (FileNotFoundError, NotADirectoryError, ConnectionError, ProcessLookupError):
        raise not_running(directory) from None
    try:
        yield exited
    finally:
        os.close(exited)


def is_running(directory: DeviceDirectory) -> bool:
    try:
        directory.connect("init", socket.SOCK_SEQPACKET, requests.TIMEOUT).close()
    except OSError:
        return False
    return True


def not_running(directory: DeviceDirectory) -> DeviceError:
    """Make the error for a device that is not running, with init's reason if it gave up."""
    error = directory.not_running()
    if failure := boot_record.read(directory).get("failure"):
        return DeviceError(f"{error}\nIt stopped because {failure}")
    return error


def shutdown(directory: DeviceDirectory) -> bool:
    """Stop the device, and wait for all its processes. Returns False if it was not running."""
    with suppress(FileNotFoundError, NotADirectoryError):
        directory.check()
    with ExitStack() as stack:
        try:
            exited = stack.enter_context(watching_init(directory))
        except DeviceError:
            return False
        with suppress(DeviceError):  # It may be on its way out already.
            requests.request(directory, "init", {"op": "shutdown"}, timeout=1)
        if not wait_readable([exited], SHUTDOWN_SECONDS):
            raise DeviceError(f"the init of {directory.path} did not stop; is it suspended?")
        reap(exited)  # This very process may have booted it.
    return True


def reboot(directory: DeviceDirectory) -> None:
    """Have init restart every other process, and wait until the device is ready again."""
    boots = await_ready(directory)["boots"]
    ask_init(directory, {"op": "reboot"})
    await_ready(directory, after_boot=boots)


def ask_init(
    directory: DeviceDirectory, message: requests.Message, timeout: float = requests.TIMEOUT
) -> requests.Message:
    try:
        return requests.request(directory, "init", message, timeout)
    except DeviceError:
        if boot_record.read(directory).get("failure"):
            raise not_running(directory) from None
        raise


def await_ready(directory: DeviceDirectory, after_boot: int = 0) -> requests.Message:
    """init's status, once the device is up in a boot later than number `after_boot`."""
    return ask_init(directory, {"op": "await_ready", "after": after_boot}, READY_SECONDS)


def launchers(directory: DeviceDirectory) -> set[str]:
    """The sockets of the native programs that have opened the device."""
    with suppress(FileNotFoundError):
        names = os.listdir(directory.run_path())
        return {name for name in names if name.startswith(requests.LAUNCHER)}
    return set()


def processes(directory: DeviceDirectory) -> list[DeviceProcess]:
    """The device's processes, as their parents name them. init comes first."""
    parents = [ask_init(directory, {"op": "list"})]
    for name in ("zygote", *requests.app_zygotes(directory)):
        with suppress(DeviceError):  # There is no zygote for a moment while the device restarts.
            parents.append(requests.request(directory, name, {"op": "list"}))
    known = {f"{requests.LAUNCHER}{pid}" for each in parents for pid, _, _ in each["children"]}
    for name in sorted(launchers(directory) - known):
        with suppress(DeviceError):  # It has gone, or Ctrl-Z has stopped it.
            parents.append(requests.request(directory, name, {"op": "list"}, timeout=2))
    return [
        DeviceProcess(parents[0]["pid"], 0, 0, "init"),
        *(
            DeviceProcess(pid, parent["pid"], uid, name)
            for parent in parents
            for pid, uid, name in parent["children"]
        ),
    ]
