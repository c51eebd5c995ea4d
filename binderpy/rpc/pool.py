"""A session's connections: which are free, who closes each, and when the session is over."""

from __future__ import annotations

import threading
from collections import deque
from typing import TYPE_CHECKING

from binderpy.base.platform.polling import WakeupFd
from binderpy.base.records import log
from binderpy.binder import call_limit
from binderpy.rpc.connection import TAG, Connection, Disconnected, GaveUp
from binderpy.rpc.frames import ProtocolError

if TYPE_CHECKING:
    from binderpy.rpc.terms import Peer

_CANCEL_SECONDS = 0.05


class ConnectionPool:
    """Call the methods whose names end in `_locked` with `lock` held.

    Only the thread that uses a connection closes it, so no thread is left with a reused descriptor.
    """

    def __init__(self, peer: Peer) -> None:
        self.peer = peer
        self.monitor_wakeup = WakeupFd()
        self.lock = threading.Lock()  # Guards the pool and RpcState. Never held while blocking.
        self.open: list[Connection] = []
        self.idle: deque[Connection] = deque()  # Outgoing, and carrying no call.
        self.outgoing_count = 0
        # For each thread that runs a call: the connection on which its caller waits, if any.
        self.serving: dict[int, Connection | None] = {}
        self.cause_of_end: str | None = None
        self.stopped = False  # This side ended the session, so no more calls are served.
        self._changed = threading.Condition(self.lock)
        self._waiting = 0

    def add_locked(self, connection: Connection) -> None:
        if self.cause_of_end is not None:
            connection.socket.close()
            raise Disconnected(self.cause_of_end)
        self.open.append(connection)
        if connection.is_outgoing:
            self.outgoing_count += 1
            self.give_back_locked(connection, last=True)

    def take_ready_locked(self) -> Connection | None:
        """Take the next idle connection, unless it has bytes left to write or to read."""
        if self.idle:
            connection = self.idle.popleft()
            if not (connection.unsent or connection.reader.pending):
                return connection
            self.idle.appendleft(connection)
        return None

    def take_locked(self) -> Connection:
        """Take an outgoing connection, and wait for one if all are busy. Heeds `call_timeout`."""
        while not self.idle:
            if self.cause_of_end is not None:
                raise Disconnected(self.cause_of_end)
            left = call_limit.remaining()
            if left == 0:
                raise GaveUp("it was not sent, as every connection was busy")
            if (limit := call_limit.current()) and limit.cancel:  # It cannot wake a Condition.
                left = min(left or _CANCEL_SECONDS, _CANCEL_SECONDS)
            self._waiting += 1
            try:
                self._changed.wait(left)
            finally:
                self._waiting -= 1
        return self.idle.popleft()

    def give_back_locked(self, connection: Connection, last: bool) -> None:
        """Make a connection idle. After a oneway call it goes `last`: its far end may be busy."""
        if self.cause_of_end is not None:
            self.close_locked(connection)
        elif last:
            self.idle.append(connection)
        else:
            self.idle.appendleft(connection)
        if self._waiting:
            self._changed.notify()

    def close_locked(self, connection: Connection) -> None:
        self.open.remove(connection)
        connection.socket.close()
        if not self.open:
            self._changed.notify_all()

    def end(self, cause: Exception | str) -> None:
        """End the session: calls fail from now on, and proxies die. It is safe to call twice."""
        with self.lock:
            was_stopped = self.stopped
            if not isinstance(cause, Disconnected):  # A closed peer's last oneway calls still run.
                self.stopped = True
            if self.cause_of_end is None:
                self.cause_of_end = str(cause)
                for connection in self.open:
                    connection.shut_down()
                while self.idle:
                    self.close_locked(self.idle.pop())
                self._changed.notify_all()
        self.monitor_wakeup.wake()
        if isinstance(cause, ProtocolError) and not was_stopped:
            log.write(log.WARN, TAG, f"Ended the session with {self.peer.name}: {cause}")

    def obituary(self) -> str:
        return f"the RPC session with {self.peer.name} has ended: {self.cause_of_end}"

    def wait_until_closed(self) -> None:
        with self.lock:
            self._changed.wait_for(lambda: not self.open)

    def close_after_fork(self) -> None:
        """Close a forked child's copies of the sockets, so the peer sees the parent's death."""
        self.lock = threading.Lock()
        self.cause_of_end = "it belongs to the process that forked this one; connect again"
        for connection in self.open:
            connection.socket.close()
        self.open.clear()
        self.idle.clear()
        self.monitor_wakeup.close()
