"""Taking a trace: of the recent past, or with Parcels, of all that a block of code causes."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress

from binderpy.base import idle, starting
from binderpy.base.clock import Clock
from binderpy.base.directory import DeviceDirectory
from binderpy.base.errors import DeviceError
from binderpy.base.platform.polling import WakeupFd, wait_readable
from binderpy.base.records import boot_capture, events, steps
from binderpy.base.safe_text import one_line
from binderpy.binder.call_limit import call_timeout
from binderpy.device import control, killing
from binderpy.ipc import driver_control
from binderpy.os.system_failures import DeadSystemRuntimeException
from binderpy.trace.assembly import DRIVER
from binderpy.trace.event import CALL, DEATH, TraceEvent
from binderpy.trace.parcels import ParcelDecoder
from binderpy.trace.reader import TraceReader
from binderpy.trace.trace import Trace
from binderpy.trace.views import wording
from binderpy.wire.envelope import Depth
from binderpy.wire.exceptions import RemoteException

MAX_EVENTS = 200_000  # In one capture. The trace says when there were more.
_PRUNE_EVERY = 20_000  # After this many more events, those that are no effects are dropped.
_BATCH_SECONDS = 0.02  # Between two reads while the traced code runs, so that it has the processor.
_KEPT_PARCELS_TIMEOUT = 2.0  # A test may have failed because the device hangs.
_TIMER_SLACK = 0.01
_TELL_AFTER = 2.0  # Seconds of waiting, before we say what for.
_QUIET_ROUNDS = 2  # One is not enough: a thread that has answered may be handed work by another.


def recent(directory: DeviceDirectory) -> Trace:
    """What the ring and the journal of steps still hold. They can be read after a shutdown too."""
    with closing(open_reader(directory)) as reader:
        reader.read()
        return Trace().fill(reader)


def recent_with_kept_parcels(directory: DeviceDirectory) -> Trace:
    """The recent past, with the calls decoded whose Parcels `keep_parcels` has kept."""
    roots = []
    with closing(open_reader(directory)) as reader:
        reader.read()  # First, so that the calls made below are not in it.
        trace = Trace().fill(reader)
        with suppress(DeviceError, RemoteException), call_timeout(_KEPT_PARCELS_TIMEOUT):
            reader.use_capture(driver_control.save_kept_parcels())
            reader.read()
            roots = aidl_roots()
    decode_calls(trace, roots)
    return trace


def of_earlier_boot(directory: DeviceDirectory) -> Trace:
    """The boot of a device that is running, as far as its records still have it."""
    trace = recent(directory)
    ends = trace.find(steps.BOOT_COMPLETED)
    trace.recorded = [event for event in trace.recorded if ends and event.start <= ends[0].start]
    trace.notes.append("The device was running already: this is how it booted.")
    return trace


@contextmanager
def of_new_boot(
    directory: DeviceDirectory, layers: bool, include: Sequence[str]
) -> Iterator[Trace]:
    """A boot that was captured, even one that failed. It is filled in when the block ends."""
    trace, path = Trace(), boot_capture.journal_path(directory)
    if layers:
        trace.show_layers()
    try:
        yield trace
        with closing(open_reader(directory)) as reader:
            reader.use_capture(path)
            if layers:
                reader.use_layers(from_the_start=True)
            reader.read()
            trace.fill(reader)
    finally:
        if running := control.is_running(directory):
            with suppress(DeviceError, RemoteException):  # A new driver does not capture.
                driver_control.stop_capture(path)
    decode_calls(trace, aidl_roots() if running else [], include)


def open_reader(directory: DeviceDirectory) -> TraceReader:
    """Make a reader that knows the running processes, whose forks may no longer be recorded."""
    reader = TraceReader(directory)
    with suppress(DeviceError):
        for each in control.processes(directory):
            process = reader.assembly.process(each.pid)
            process.name, process.forked = each.name, 0
    return reader


def aidl_roots() -> list[str]:
    """The folders of AIDL files that the installed apps and the vendor folder have."""
    from binderpy.content.package_manager import PackageManager
    from binderpy.device.vendor_aidl import vendor_aidl_roots

    with suppress(DeviceError, RemoteException, DeadSystemRuntimeException), events.caused_by(0):
        apps = PackageManager().get_installed_applications()
        roots = [os.path.join(app.source_dir, "aidl") for app in apps if app.source_dir]
        return [*roots, *vendor_aidl_roots()]
    return []


def decode_calls(trace: Trace, roots: list[str], include: Sequence[str] = ()) -> None:
    decoder = ParcelDecoder(lambda: roots, include)
    for event in trace.recorded:
        decoder.decode(event)


class Capture:
    """`with Capture(...) as capture:` records; `capture.trace` is filled in when the block ends.

    It has what is done inside `capture.causing()`, and all that follows from that; or else, with
    `everything`, whatever happens on the device meanwhile.
    """

    def __init__(
        self,
        directory: DeviceDirectory,
        title: str,
        everything: bool = False,
        layers: bool = False,
        include: Sequence[str] = (),
    ) -> None:
        self.trace = Trace()
        self.trace.title = title
        self._directory, self._everything = directory, everything
        self._depth, self._include = Depth.LAYERS if layers else Depth.FUNCTIONS, include
        if layers:
            self.trace.show_layers()
        self._root = events.step(title)
        self._began = time.monotonic_ns()
        self._prune_at = _PRUNE_EVERY

    def __enter__(self) -> Capture:
        with ExitStack() as stack:
            self._ended = stack.enter_context(control.watching_init(self._directory))
            self._clock = Clock.open(self._directory)
            self._reader = stack.enter_context(closing(open_reader(self._directory)))
            self._reader.skip_the_past()
            if self._depth is Depth.LAYERS:
                self._reader.use_layers()
            self._reader.use_capture(stack.enter_context(driver_control.capture(self._depth)))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        with self._stack:
            self._read()
            self.trace.fill(self._reader, self._effects())
        decode_calls(self.trace, aidl_roots(), self._include)
        self.trace.notes += self._what_is_missing()

    @contextmanager
    def causing(self) -> Iterator[None]:
        with self.reading(), self._root:
            yield

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Read on another thread during the block, so that other traffic cannot fill the ring."""

        def read() -> None:
            while not self._reader.wait(None, done.fileno()):
                self._read()
                if wait_readable([done.fileno()], _BATCH_SECONDS):
                    return

        with closing(WakeupFd()) as done:
            thread = threading.Thread(target=read, name="trace", daemon=True)
            thread.start()
            try:
                yield
            finally:
                done.wake()
                thread.join()

    def await_effects(self, timeout: float, tell: Callable[[str], object] | None = None) -> None:
        """Return when nothing that was caused is running, queued or about to be restarted."""
        deadline, quiet, known = time.monotonic() + timeout, 0, 0
        tell_at, busy = time.monotonic() + _TELL_AFTER, set[int]()
        with closing(idle.IdleProbe(self._clock)) as probe:
            while True:
                self._read()
                effects = self._effects()
                awaited, due = self._awaited(effects, deadline)
                quiet, known = (0 if awaited or len(effects) != known else quiet + 1), len(effects)
                now = time.monotonic()
                if quiet > _QUIET_ROUNDS or now >= deadline:
                    break
                if awaited is None and starting.pids(self._directory) & self._pids(effects):
                    probe.wait_before_jump(self._clock.now())  # A daemon's script is starting.
                    quiet = 0
                    continue
                if awaited is None:
                    busy = probe.hear_from(self._pids(effects))
                    if any(event.kind == DEATH for event in effects):
                        with suppress(DeviceError):  # Only its parent can say how it died.
                            killing.await_dying(self._directory)
                    continue
                if tell and now >= tell_at:
                    tell(_describe(awaited))
                    tell = None
                if self._reader.wait(min(due, tell_at if tell else due) - now, self._ended):
                    return
        if quiet <= _QUIET_ROUNDS and timeout:
            self.trace.notes.append(f"It was still going on after {timeout:g} s.")
        elif busy:
            names = sorted(one_line(self._reader.assembly.process(p).name) for p in busy)
            self.trace.notes.append(f"More may follow: a thread of {names[0]} was still busy.")

    def _awaited(
        self, effects: list[TraceEvent], deadline: float
    ) -> tuple[TraceEvent | None, float]:
        """The newest event that is not over, and until when to wait for it."""
        unfinished = self._reader.assembly.unfinished
        if running := [event for event in effects if event.id in unfinished]:
            return running[-1], deadline
        if not self._clock.paused:
            for event in _timers(effects):
                due = event.start / 1e9 + event.details["delay_ms"] / 1000 + _TIMER_SLACK
                if time.monotonic() < due < deadline:
                    return event, due
        return None, deadline

    def _pids(self, effects: list[TraceEvent]) -> set[int]:
        processes = self._reader.assembly.processes.values()
        system = {each.pid for each in processes if each.name in (DRIVER, "system_server")}
        return system | {pid for event in effects for pid in (event.pid, event.target)}

    def _effects(self) -> list[TraceEvent]:
        assembly = self._reader.assembly
        meanwhile = [event for event in assembly.events.values() if event.start >= self._began]
        if self._everything:
            return meanwhile
        # A jump of the clock concerns every trace, whoever caused it.
        jumps = (event for event in meanwhile if event.is_clock_jump)
        return sorted({*assembly.effects_of(self._root.id), *jumps}, key=lambda event: event.start)

    def _read(self) -> None:
        reader = self._reader
        begun = reader.read()
        if len(reader.assembly.events) > self._prune_at:
            effects = self._effects()
            reader.dropped |= len(effects) > MAX_EVENTS
            # The cause of an event in the last batch may come in the next.
            kept = effects[-MAX_EVENTS:] if self._everything else effects[:MAX_EVENTS]
            reader.assembly.keep_only([*kept, *begun])
            self._prune_at = len(reader.assembly.events) + _PRUNE_EVERY

    def _what_is_missing(self) -> list[str]:
        return [
            f"Still to come when the trace ended: {_describe(event)}."
            for event in _timers(self.trace.recorded)
            if event.start + event.details["delay_ms"] * 1e6 > time.monotonic_ns()
        ]


def _timers(effects: list[TraceEvent]) -> list[TraceEvent]:
    """The steps that put work off by `delay_ms`, where that work has not begun."""
    causes = {event.cause for event in effects}
    return [e for e in effects if e.kind != CALL and "delay_ms" in e.details and e.id not in causes]


def _describe(event: TraceEvent) -> str:
    if "delay_ms" in event.details and event.end is not None:
        return f"the work planned by {event.name} {wording.particulars(event)}"
    return one_line(f"{event.name} in {event.to_process or event.process}")
