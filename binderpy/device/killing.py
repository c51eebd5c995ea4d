"""Killing a process of a device, and waiting until the device has handled the death."""

import signal

from binderpy.base import requests
from binderpy.base.directory import DeviceDirectory
from binderpy.base.errors import DeviceError
from binderpy.base.platform.processes import is_exiting
from binderpy.binder.call_limit import call_timeout
from binderpy.device import control
from binderpy.ipc import driver_control
from binderpy.supervise.child import SYSTEM_PROCESSES


def kill(directory: DeviceDirectory, name_or_pid: str | int) -> None:
    boots = control.await_ready(directory)["boots"]
    running = control.processes(directory)
    victim = next((p for p in reversed(running) if name_or_pid in (p.name, p.pid)), None)
    if victim is None:
        names = ", ".join(process.name for process in running)
        raise DeviceError(f"no process {name_or_pid!r} is running; the device has: {names}")
    if victim.name == "init":
        raise DeviceError("init is the device itself: close the Device, or run `amctl shutdown`")

    requests.signal_process(directory, victim.pid, signal.SIGKILL, "Device.kill")
    if victim.name in SYSTEM_PROCESSES:
        control.await_ready(directory, after_boot=boots)
    else:
        _await_reaping(directory, victim, init=running[0])
        await_death(victim.pid)


def await_dying(directory: DeviceDirectory) -> None:
    """Return once each process that is dying has had its exit recorded by its parent.

    The driver hears of a death first, so a device can look idle before then.
    """
    init, *others = control.processes(directory)
    for process in others:
        if is_exiting(process.pid):
            _await_reaping(directory, process, init)


def _await_reaping(
    directory: DeviceDirectory, child: control.DeviceProcess, init: control.DeviceProcess
) -> None:
    parent = "init" if child.ppid == init.pid else requests.zygote_for(child.uid)
    requests.request(directory, parent, {"op": "wait", "pid": child.pid})


def await_death(pid: int) -> None:
    """Return once servicemanager and system_server have handled the death of `pid`."""
    with call_timeout(requests.TIMEOUT):
        driver_control.await_death(pid)
