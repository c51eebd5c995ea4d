"""Asking a running device for its state, its processes, a reboot or a shutdown. Needs no Binder."""

import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

from binderpy.base import requests
from binderpy.base.directory import DeviceDirectory
from binderpy.base.errors import DeviceError
from binderpy.base.platform.polling import wait_readable
from binderpy.base.platform.sockets import peer_pid
from binderpy.init import boot_record

READY_SECONDS = 90.0  # Longer than init gives a boot, so that init reports a failure first.
SHUTDOWN_SECONDS = 30.0


class DeviceProcess(NamedTuple):
    pid: int
    ppid: int
    uid: int
    name: str


@contextmanager
def watching_init(directory: DeviceDirectory) -> Iterator[int]:
    """A descriptor that turns readable when the device has ended."""
    from binderpy.base.platform.processes import open_process  # Most commands never need it.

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
    from binderpy.base.platform.processes import reap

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
