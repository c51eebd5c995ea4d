"""The layers inside a call, which are recorded only while `amctl trace --layers` runs.

The driver sets one byte in a file that every process maps, as atrace does with its tags. Code on
the path of a call tests `layers.on[0]`, and does nothing more while that is 0.
"""

import os
import threading
import time
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any, NamedTuple

from binderpy.base import current
from binderpy.base.directory import DeviceDirectory
from binderpy.base.platform.memory import map_file
from binderpy.base.records import events, journal

JOURNAL = "layers"
_SWITCH = "layers-on"
_FILE_BYTES = 32 << 20
_OFF = memoryview(bytes(1))

on = _OFF  # The switch of the device that this process is attached to.


class LayerRecord(NamedTuple):
    time: int  # Real monotonic nanoseconds, as in a step.
    call: int  # The call's id. The caller does not know it, and 0 means the thread's next call.
    name: str
    pid: int
    tid: int
    thread: str
    to_pid: int  # For a command between a process and the driver: its receiver.
    details: dict[str, Any]
    file: str
    function: str


def open_switch(directory: DeviceDirectory) -> memoryview:
    return map_file(directory.run_path(_SWITCH), 1)


def watch(directory: DeviceDirectory | None) -> None:
    """Make `on` follow this device's switch. With None, it stays off."""
    global on
    if directory is None:
        on = _OFF
    elif on is _OFF or not current.dies_with_framework:  # The zygote's children inherit it.
        with suppress(OSError):  # The device is shutting down.
            on = open_switch(directory)


def write(directory: DeviceDirectory, record: LayerRecord) -> None:
    journal.append(directory.run_path(JOURNAL), record, _FILE_BYTES)


def mark(call: int, name: str, file: str, function: str, **details: object) -> None:
    """Record that this thread has reached a layer of the call."""
    who = os.getpid(), threading.get_native_id(), threading.current_thread().name
    record = LayerRecord(time.monotonic_ns(), call, name, *who, 0, details, file, function)
    write(current.directory(), record)


def step(name: str, /, **details: object) -> AbstractContextManager[object]:
    """A step of finding a service, such as a look-up by name. It is recorded only with layers."""
    return events.step(name, **details) if on[0] else nullcontext()
