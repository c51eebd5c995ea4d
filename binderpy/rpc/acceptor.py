"""Accepts connections and reads their headers, all on one thread that no client can hold up."""

from __future__ import annotations

import socket
import threading
import time
from collections import deque
from typing import TYPE_CHECKING

from binderpy.base.platform.polling import WakeupFd, wait_readable
from binderpy.base.platform.sockets import peer_pid
from binderpy.base.records import log
from binderpy.rpc import frames
from binderpy.rpc.connection import STALL_SECONDS, Disconnected
from binderpy.rpc.dispatcher import TAG
from binderpy.rpc.frames import Hello, ProtocolError

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.rpc.address import Listener

MAX_HANDSHAKES = 64
_ACCEPT_RETRY_SECONDS = 0.1


class Visitor:
    """A connection whose header has not all come."""

    def __init__(self, link: socket.socket, source: object) -> None:
        link.setblocking(False)
        self.socket = link
        self.pid = peer_pid(link) if link.family == socket.AF_UNIX else 0
        # All that tells one peer from another.
        self.origin = source[0] if isinstance(source, tuple) else f"pid {self.pid}"
        self.deadline = time.monotonic() + STALL_SECONDS
        self._received = b""

    def read_hello(self) -> Hello | None:
        while isinstance(hello := frames.decode_hello(self._received), int):
            try:
                more = self.socket.recv(hello)
            except BlockingIOError:
                return None
            if not more:
                if self._received:
                    raise ProtocolError("it closed the connection in the middle of its header")
                raise Disconnected
            self._received += more
        return hello


class Doorway:
    def __init__(self, listener: Listener, admit: Callable[[Visitor, Hello], None]) -> None:
        self._listener = listener
        self._admit = admit
        self._visitors: dict[int, Visitor] = {}  # By descriptor, the oldest first.
        self._wakeup = WakeupFd()
        self._lock = threading.Lock()  # So that nobody begins to catch up after the close.
        self._catching_up: deque[threading.Event] = deque()
        self._closing = False

    def run(self) -> None:
        try:
            while not self._closing:
                self._turn()
        finally:
            self.close()

    def catch_up(self) -> None:
        """Return once the connections that were opened before now have been looked at."""
        done = threading.Event()
        with self._lock:
            if self._closing:
                return
            self._catching_up.append(done)
            self._wakeup.wake()
        done.wait(STALL_SECONDS)

    def stop(self) -> None:
        with self._lock:
            self._closing = True
            self._wakeup.wake()

    def close(self) -> None:
        self._listener.close()
        with self._lock:
            self._closing = True
            self._close_sockets()
        for done in self._catching_up:
            done.set()

    def abandon(self) -> None:
        """In a forked child. The socket's file stays, as it is the parent's."""
        self._lock, self._closing = threading.Lock(), True
        self._listener.socket.close()
        self._close_sockets()

    def _close_sockets(self) -> None:
        self._wakeup.close()
        while self._visitors:
            self._visitors.popitem()[1].socket.close()

    def _turn(self) -> None:
        oldest = next(iter(self._visitors.values()), None)
        watched = [self._listener.socket.fileno(), self._wakeup.fileno(), *self._visitors]
        wait_readable(watched, oldest.deadline - time.monotonic() if oldest else None)
        self._wakeup.clear()
        waiting = len(self._catching_up)
        for visitor in list(self._visitors.values()):
            self._hear(visitor)
        for _ in range(MAX_HANDSHAKES):  # A flood must not keep us from the rest.
            if self._closing or not self._accept():
                break
        for _ in range(waiting):
            self._catching_up.popleft().set()

    def _accept(self) -> bool:
        try:
            visitor = Visitor(*self._listener.socket.accept())
        except BlockingIOError:
            return False
        except OSError as error:  # Out of descriptors, most likely, and nothing says when no more.
            log.write(log.WARN, TAG, f"Cannot accept a connection: {error.strerror}")
            wait_readable([self._wakeup.fileno()], _ACCEPT_RETRY_SECONDS)
            return False
        self._visitors[visitor.socket.fileno()] = visitor
        self._hear(visitor)
        if len(self._visitors) > MAX_HANDSHAKES:
            oldest = self._visitors.pop(next(iter(self._visitors)))
            _refuse(oldest, f"it is the oldest of more than {MAX_HANDSHAKES} unfinished handshakes")
        return True

    def _hear(self, visitor: Visitor) -> None:
        fd = visitor.socket.fileno()
        try:
            hello = visitor.read_hello()
            if hello is not None:
                self._admit(visitor, hello)
            elif time.monotonic() < visitor.deadline:
                return
            else:
                raise ProtocolError(f"it sent no header within {STALL_SECONDS:g} s")
        except Disconnected:
            visitor.socket.close()
        except (ProtocolError, OSError, RuntimeError) as error:  # The last: out of threads.
            _refuse(visitor, str(error))
        del self._visitors[fd]


def _refuse(visitor: Visitor, cause: str) -> None:
    log.write(log.WARN, TAG, f"Refused a connection from {visitor.origin}: {cause}")
    visitor.socket.close()
