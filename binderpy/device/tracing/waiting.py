"""Waiting until a call or a step has finished.

A step wakes the waiter through its file. Calls are counted only in memory, so for those a thread
waits in the driver.
"""

import math
import threading
import time
from contextlib import ExitStack, closing, suppress

from binderpy.base.directory import DeviceDirectory
from binderpy.base.errors import DeviceError
from binderpy.base.platform.polling import WakeupFd
from binderpy.base.records import events
from binderpy.base.records.call_counts import CallCounts
from binderpy.base.records.step_counts import StepCounts
from binderpy.base.suggestions import nearest
from binderpy.binder import call_limit
from binderpy.device import control, unreported_failures
from binderpy.device.tracing import call_naming
from binderpy.ipc import driver_control
from binderpy.trace.reader import TraceReader
from binderpy.wire.exceptions import RemoteException

LAST_EVENTS = 20


class TraceWaiter:
    """Remembers how far it has read, so that a wait costs the same late in a run as early."""

    def __init__(self, directory: DeviceDirectory) -> None:
        self._directory = directory
        self._steps = StepCounts(directory.run_path(events.STEPS))
        self._calls = CallCounts(directory)
        self._lock = threading.Lock()

    def wait_for(self, name: str, count: int, timeout: float, process: str | int | None) -> None:
        if not (isinstance(count, int) and count >= 1 and timeout >= 0):
            raise ValueError(
                f"a count is 1 or more and a timeout 0 or more, not {count}, {timeout}"
            )
        name = ".".join(name.split(".")[-2:])  # An interface may come with its package.
        # A native program's calls had only their code, until the driver was told this name.
        by_code = call_naming.name_interface_of(name) if control.launchers(self._directory) else []
        deadline = time.monotonic() + timeout
        with ExitStack() as stack:
            device_ended = stack.enter_context(control.watching_init(self._directory))
            steps = stack.enter_context(closing(events.StepReader(self._directory)))
            calls = stack.enter_context(closing(_CallWatch(name)))
            stopped = False
            while True:
                calls.changed.clear()
                if (finished := self._count(name, by_code, count, process)) >= count:
                    return
                left = deadline - time.monotonic()
                if stopped or left <= 0:
                    break
                calls.start()
                stopped = device_ended in steps.wait(left, device_ended, calls.fileno())
        awaited = f"{name} in {process}" if process else name
        when = "before the device stopped" if stopped else f"within {timeout:g} s"
        text = f"{awaited} finished {finished} of {count} times {when}."
        text += unreported_failures.for_a_timeout(self._directory)
        with closing(TraceReader(self._directory)) as reader:
            text += _what_happened_instead(reader, name, process)
        raise (DeviceError if stopped else TimeoutError)(text)

    def _count(self, name: str, by_code: list[str], enough: int, process: str | int | None) -> int:
        with self._lock:
            calls = sum(self._calls.count(each, process) for each in (name, *by_code))
            return calls if calls >= enough else calls + self._steps.count(name, process)


def _what_happened_instead(reader: TraceReader, name: str, process: str | int | None) -> str:
    from binderpy.trace.trace import Trace

    matches = [e for e in reader.read() if e.name == name and (not process or e.involves(process))]
    lines = [
        f"It began in {e.to_process or e.process}, and {e.error or 'has not finished'}."
        for e in matches
        if e.end is None
    ][-3:]
    if not matches:
        names = {event.name for event in reader.assembly.events.values()}
        methods = [each for each in names if each.endswith(f".{name}")]
        if name not in names and (near := min(methods, default=nearest(name, names, cutoff=0.8))):
            lines.append(f"Did you mean {near!r}?")
    last = Trace().fill(reader).tail_with_failures(LAST_EVENTS).text()
    return "\n".join(["", *lines, "The trace ends with:", last])


class _CallWatch:
    """Turns readable each time that the driver has finished more calls of this name."""

    def __init__(self, name: str) -> None:
        self.changed = WakeupFd()
        self.fileno = self.changed.fileno
        self._name = name
        self._cancel = WakeupFd()
        self._thread: threading.Thread | None = None

    def start(self) -> None:
        """Start the thread unless it is running. A restart of the device ends it."""
        may_be_a_call = "." in self._name
        if may_be_a_call and not (self._thread and self._thread.is_alive()):
            self._thread = threading.Thread(target=self._run, name="wait_for", daemon=True)
            self._thread.start()

    def close(self) -> None:
        self._cancel.wake()
        if self._thread:
            self._thread.join()
        self._cancel.close()
        self.changed.close()

    def _run(self) -> None:
        with suppress(RemoteException, DeviceError), call_limit.limited(math.inf, self._cancel):
            while call_limit.remaining() is None:
                count = driver_control.finished_calls().get(self._name, 0)
                self.changed.wake()
                driver_control.await_finished(self._name, count + 1)
