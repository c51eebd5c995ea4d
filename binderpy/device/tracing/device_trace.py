"""`device.trace`: what has happened on a device."""

from __future__ import annotations

from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from binderpy.base.directory import DeviceDirectory
    from binderpy.device.tracing.waiting import TraceWaiter
    from binderpy.trace.event import TraceEvent
    from binderpy.trace.trace import Trace


class DeviceTrace:
    """A name is a call's ("IFoo.method") or a step's ("onBind"); a process is a name or a pid."""

    def __init__(self, directory: DeviceDirectory, attach: Callable[[], None]) -> None:
        self._directory = directory
        self._attach = attach

    def wait_for(
        self, name: str, count: int = 1, timeout: float = 10.0, *, process: str | int | None = None
    ) -> None:
        """Return once it has finished `count` times since the boot, in whatever way.

        After `timeout` real seconds, TimeoutError says what happened instead.
        """
        self._attach()
        self._waiter.wait_for(name, count, timeout, process)

    @cached_property
    def _waiter(self) -> TraceWaiter:
        from binderpy.device.tracing.waiting import TraceWaiter

        return TraceWaiter(self._directory)

    def snapshot(self) -> Trace:
        """The recent past. Its calls have no arguments: only `capture` keeps Parcels."""
        from binderpy.device.tracing import capture

        return capture.recent(self._directory)

    def events(
        self, name: str | None = None, *, process: str | int | None = None
    ) -> list[TraceEvent]:
        """The recent events of this name, oldest first. With no name, all but plumbing."""
        if name is None:
            return self.snapshot().filter(process=process or ()).events
        return self.snapshot().find(name, process=process)

    def assert_order(self, *names: str, process: str | int | None = None) -> None:
        """Events of these names began in this order. It does not wait for them."""
        __tracebackhide__ = True
        self.snapshot().assert_order(*names, process=process)

    @contextmanager
    def capture(
        self, timeout: float = 10.0, *, everything: bool = False, layers: bool = False
    ) -> Iterator[Trace]:
        """A trace, with Parcels, of all that the block causes; or of `everything` meanwhile.

        It is filled in after the block, once those effects have ended or `timeout` has passed.
        With `layers`, each call is opened, as by `amctl trace --layers`.
        """
        from binderpy.device.tracing.capture import Capture

        self._attach()
        with Capture(self._directory, "capture", everything, layers) as capture:
            with capture.reading() if everything else capture.causing():
                yield capture.trace
            capture.await_effects(timeout)
