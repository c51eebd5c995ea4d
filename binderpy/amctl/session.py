"""Which device a command talks to, and with which uid."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from binderpy.base import current
from binderpy.base.clock import Clock
from binderpy.base.directory import DeviceDirectory
from binderpy.base.errors import DeviceError
from binderpy.device import control
from binderpy.init import boot_record

_warned: set[str] = set()  # `amctl trace -- COMMAND` runs one command inside another.


@contextmanager
def session(device: str | None, who: str | None, warn: bool, wait: bool = False) -> Iterator[None]:
    """Apply `--device` and `--as`; afterwards, put back what this process used before.

    With `wait`, the block begins only once a device that is booting or restarting is ready.
    """
    before = current.selected()
    try:
        if device is not None and DeviceDirectory(device).path != current.directory().path:
            _switch(DeviceDirectory(device), before[1])
        if wait:
            with suppress(DeviceError):  # With no device, it is for the command to say so.
                control.await_ready(current.directory())
        if warn:
            _warn_of_other_code(current.directory())
        if who is not None:
            from binderpy.device.callers import uid_of

            _switch(current.directory(), uid_of(who, "--as"))
        yield
    finally:
        if current.selected() != before:
            _switch(*before)


def _switch(directory: DeviceDirectory | None, uid: int | None) -> None:
    # The driver learns a process's uid only when it is opened, so it must be opened again.
    if process_state := sys.modules.get("binderpy.ipc.process_state"):
        process_state.ProcessState.detach()
    current.select(directory, uid)
    Clock.forget()


def _warn_of_other_code(directory: DeviceDirectory) -> None:
    warning = boot_record.mismatch(directory)
    if warning and warning not in _warned and control.is_running(directory):
        _warned.add(warning)
        print(f"amctl: warning: {warning}", file=sys.stderr)
