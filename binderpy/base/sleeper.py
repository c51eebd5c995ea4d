"""Sleeping on the device clock in a way that whoever moves the clock can see.

Each sleeper listens on a socket. A connection to it is a probe: it wakes the sleeper to look at the
clock again, and is answered, once the sleeper has nothing to do, with its next deadline.
The answer also tells what the sleeper is still owed by others, such as the end of a broadcast.
"""

from __future__ import annotations

import itertools
import math
import os
import socket
import struct
import weakref
from contextlib import suppress
from typing import NamedTuple

from binderpy.base.clock import SLEEPERS, Clock
from binderpy.base.platform.polling import WakeupFd, wait_readable


class Owed(NamedTuple):
    """The answers that a sleeper has asked for and set timeouts on, and still waits for."""

    asked: float = -math.inf  # When the newest was asked for, in real monotonic seconds.
    due: float = math.inf  # When the first one times out, on the device clock.


class Answer(NamedTuple):
    deadline: float  # inf: none.
    work: int  # A count of the work done.
    owed: Owed

    def pack(self) -> bytes:
        return ANSWER.pack(self.deadline, self.work, *self.owed)

    @classmethod
    def unpack(cls, data: bytes) -> Answer:
        deadline, work, *owed = ANSWER.unpack(data)
        return cls(deadline, work, Owed(*owed))


ANSWER = struct.Struct("=dQdd")
NOTHING_OWED = Owed()

_numbers = itertools.count()
_open: weakref.WeakSet[Busy] = weakref.WeakSet()


class Busy:
    """Work in flight that no Looper shows. The clock does not jump until this is closed."""

    def __init__(self, clock: Clock) -> None:
        self.listener: socket.socket | None = None
        if clock.directory is not None:
            name = f"{SLEEPERS}/{os.getpid()}-{next(_numbers)}"
            self._path = clock.directory.run_path(name)
            with suppress(OSError):  # The device is going, or its disk is full: nobody will probe.
                self.listener = clock.directory.listen(name)
                self.listener.setblocking(False)
                _open.add(self)

    def accept_probes(self) -> list[socket.socket]:
        probes = []
        with suppress(OSError):
            while self.listener:
                probes.append(self.listener.accept()[0])
        return probes

    def close(self) -> None:
        if self.listener is not None:
            with suppress(OSError):
                os.unlink(self._path)
            self._close_listener()

    __del__ = close

    def _close_listener(self) -> None:
        listener, self.listener = self.listener, None
        if listener is not None:
            listener.close()


def answer_probes(
    probes: list[socket.socket], deadline: float | None, work: int, owed: Owed = NOTHING_OWED
) -> None:
    """Answer each probe with "idle until `deadline`", and empty the list."""
    answer = Answer(math.inf if deadline is None else deadline, work, owed).pack()
    while probes:
        with probes.pop() as probe, suppress(OSError):
            probe.send(answer, socket.MSG_NOSIGNAL | socket.MSG_DONTWAIT)


class Sleeper:
    """Lets one thread wait on the device clock. Outside `wait`, the thread counts as busy."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.owed = NOTHING_OWED  # Any thread may set this.
        self._wakeup = WakeupFd()
        self._busy = Busy(clock)
        self._probes: list[socket.socket] = []
        self._work = 0

    def wait(self, deadline: float | None, *fds: int) -> list[int]:
        """Block until `wake` or `deadline`, or until some of `fds` can be read (returned)."""
        watched = [self._wakeup.fileno(), *fds]
        listener = self._busy.listener
        listener_fd = listener.fileno() if listener else None
        if listener_fd is not None:
            watched.append(listener_fd)
        timeout: float | None = 0.0
        while True:
            ready = wait_readable(watched, timeout)
            if listener_fd in ready:
                # Look for work again before answering: it may have come just ahead of the probe.
                self._probes += self._busy.accept_probes()
                ready = wait_readable(watched[:-1], 0)
            timeout = self.clock.real_seconds_until(deadline)
            if ready or timeout == 0:
                self._wakeup.clear()
                self._work += 1
                return [fd for fd in ready if fd in fds]
            answer_probes(self._probes, deadline, self._work, self.owed)

    def wake(self) -> None:
        """End the current or the next `wait`. Any thread may call this."""
        self._wakeup.wake()

    def close(self) -> None:
        self._busy.close()
        while self._probes:
            self._probes.pop().close()
        self._wakeup.close()

    def __del__(self) -> None:
        if hasattr(self, "_probes"):
            self.close()


def _close_in_child() -> None:
    # A forked child would keep a dead parent's sockets open, and never answer on them.
    while _open:
        _open.pop()._close_listener()


os.register_at_fork(after_in_child=_close_in_child)
