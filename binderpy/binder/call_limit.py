"""Timeouts and cancellation for calls. Android has neither, but Python programs need them.

A `with` block sets a Limit in a context variable, and each transport checks it while it waits.
"""

import math
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from binderpy.base.platform import polling
from binderpy.wire.exceptions import RemoteException

DRIVER_GRACE = 2.0  # Real seconds that the driver gets to answer after a deadline has passed.
DRIVER_STALLED = "the call timed out: the driver does not answer"
_LONGEST_TIMEOUT = 1e6  # `settimeout` refuses very large numbers.


class CallTimeoutException(RemoteException, TimeoutError):
    """The caller gave up. The message says whether the method had begun; its reply is dropped."""


class Limit(NamedTuple):
    deadline: float  # Real monotonic seconds.
    cancel: polling.WakeupFd | None


_limit: ContextVar[Limit | None] = ContextVar("binderpy call limit", default=None)
current = _limit.get


@contextmanager
def call_timeout(seconds: float | None) -> Iterator[None]:
    """Calls in the block raise CallTimeoutException once `seconds` of real time have passed.

    The time is for the whole block. An outer, earlier deadline still holds; None adds none.
    """
    if seconds is not None and not seconds >= 0:
        raise ValueError(f"a timeout is 0 or more seconds, not {seconds!r}")
    with limited(math.inf if seconds is None else time.monotonic() + seconds, None):
        yield


@contextmanager
def limited(deadline: float, cancel: polling.WakeupFd | None) -> Iterator[None]:
    """Make calls in the block give up at `deadline`, or when `cancel` is signalled."""
    outer = current() or Limit(math.inf, None)
    limit = Limit(min(deadline, outer.deadline), cancel or outer.cancel)
    token = _limit.set(None if limit == (math.inf, None) else limit)
    try:
        yield
    finally:
        _limit.reset(token)


@contextmanager
def cleaning_up() -> Iterator[None]:
    """Give a call that undoes something a short deadline of its own, even if the time is up."""
    token = _limit.set(current() and Limit(time.monotonic() + DRIVER_GRACE, None))
    try:
        yield
    finally:
        _limit.reset(token)


def remaining() -> float | None:
    """Get the seconds left for this thread's calls: 0 if cancelled, None with no deadline."""
    limit = current()
    if limit is None:
        return None
    if limit.cancel and polling.wait_readable([limit.cancel.fileno()], 0):
        return 0.0
    return None if limit.deadline == math.inf else max(limit.deadline - time.monotonic(), 0.0)


@contextmanager
def bounded(connection: socket.socket) -> Iterator[None]:
    """Set a timeout on the socket, for I/O that blocks only if the driver has stalled."""
    seconds = remaining()
    if seconds is None:
        yield
        return
    connection.settimeout(min(seconds + DRIVER_GRACE, _LONGEST_TIMEOUT))
    try:
        yield
    except TimeoutError:
        raise CallTimeoutException(DRIVER_STALLED) from None
    connection.settimeout(None)


def wait_readable(connection: socket.socket) -> bool:
    """Block until there is something to read. Returns False if the limit comes first."""
    limit, fd = current(), connection.fileno()
    if limit is None or fd < 0:
        return True
    fds = [fd, limit.cancel.fileno()] if limit.cancel else [fd]
    while fd not in polling.wait_readable(fds, remaining()):
        if remaining() == 0:
            return False
    return True
