"""A session's connections: which are free, who closes each, and when the session is over."""

from __future__ import annotations

import threading
from collections import deque
from typing import TYPE_CHECKING

from binderpy.binder import call_limit
from binderpy.rpc.connection import Connection, Disconnected, GaveUp

if TYPE_CHECKING:
    from _thread import LockType

_CANCEL_SECONDS = 0.05


class ConnectionPool:
    """Its methods are called with the session's lock held.

    A connection is closed only by whoever has it, so no thread is left with a reused descriptor.
    """

    def __init__(self, lock: LockType) -> None:
        self.open: list[Connection] = []
        self.idle: deque[Connection] = deque()  # Outgoing, and carrying no call.
        self.outgoing_count = 0
        self.cause_of_end: str | None = None
        self._freed = threading.Condition(lock)
        self.waiting = 0

    def add(self, connection: Connection) -> None:
        if self.cause_of_end is not None:
            connection.socket.close()
            raise Disconnected(self.cause_of_end)
        self.open.append(connection)
        if connection.is_outgoing:
            self.outgoing_count += 1
            self.give_back(connection, last=True)

    def take(self) -> Connection:
        """An outgoing connection, waiting for one if all are busy. Heeds `call_timeout`."""
        while not self.idle:
            if self.cause_of_end is not None:
                raise Disconnected(self.cause_of_end)
            left = call_limit.remaining()
            if left == 0:
                raise GaveUp("it was not sent, as every connection was busy")
            if (limit := call_limit.current()) and limit.cancel:  # It cannot wake a Condition.
                left = min(left or _CANCEL_SECONDS, _CANCEL_SECONDS)
            self.waiting += 1
            try:
                self._freed.wait(left)
            finally:
                self.waiting -= 1
        return self.idle.popleft()

    def give_back(self, connection: Connection, last: bool) -> None:
        """After a oneway call it goes `last`: the thread at its far end may still be busy."""
        if self.cause_of_end is not None:
            self.close(connection)
        elif last:
            self.idle.append(connection)
        else:
            self.idle.appendleft(connection)
        if self.waiting:
            self._freed.notify()

    def close(self, connection: Connection) -> None:
        self.open.remove(connection)
        connection.socket.close()
        if not self.open:
            self._freed.notify_all()

    def end(self, cause: str) -> None:
        self.cause_of_end = cause
        for connection in self.open:
            connection.shut_down()
        while self.idle:
            self.close(self.idle.pop())
        self._freed.notify_all()

    def wait_until_closed(self, seconds: float | None) -> None:
        self._freed.wait_for(lambda: not self.open, seconds)
