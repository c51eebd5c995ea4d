"""The descriptors that a MessageQueue watches, and their listeners."""

import threading
from contextlib import closing
from typing import Any, NamedTuple

from binderpy.base.platform.readiness import Readiness
from binderpy.base.sleeper import Sleeper
from binderpy.wire.exceptions import IllegalArgumentException


class _Watch(NamedTuple):
    fd: Any  # As it was given: a number, or an object with `fileno`.
    events: int
    listener: Any


class DescriptorListeners:
    """Any thread may add and remove. Only the Looper's thread waits and dispatches."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._watches: dict[int, _Watch] = {}

    def add(self, fd: Any, events: int, listener: Any) -> None:
        number = _number(fd)
        if listener is None:
            raise IllegalArgumentException("listener must not be null")
        self._set(number, _Watch(fd, events, listener))

    def remove(self, fd: Any) -> None:
        self._set(_number(fd), _Watch(fd, 0, None))

    def wait(self, sleeper: Sleeper, deadline: float | None) -> None:
        """Sleep until the deadline, a wake-up, or an event."""
        if not self._watches:
            sleeper.wait(deadline)
            return
        with closing(self._readiness()) as readiness:
            sleeper.wait(deadline, readiness.fileno())

    def dispatch(self) -> None:
        if not self._watches:
            return
        watches = self._watches.copy()
        with closing(self._readiness()) as readiness:
            ready = readiness.ready()
        for number, events in ready.items():
            watch = watches.get(number)
            # A listener may close a descriptor, and add another that has the same number.
            if watch is None or self._watches.get(number) is not watch:
                continue
            listener = getattr(watch.listener, "on_file_descriptor_events", watch.listener)
            wanted = listener(watch.fd, events)
            with self._lock:
                if self._watches.get(number) is watch:
                    self._set(number, watch._replace(events=wanted))

    def _set(self, number: int, watch: _Watch) -> None:
        with self._lock:
            if watch.events:
                self._watches[number] = watch
            else:
                self._watches.pop(number, None)

    def _readiness(self) -> Readiness:
        """Made afresh each time, so that it holds no descriptor that has been closed."""
        return Readiness({number: watch.events for number, watch in self._watches.copy().items()})


def _number(fd: Any) -> int:
    if fd is None:
        raise IllegalArgumentException("fd must not be null")
    number: int = fd if isinstance(fd, int) else fd.fileno()
    return number
