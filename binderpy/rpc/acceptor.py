"""Accepts connections and reads their headers, on one thread that never waits for a client."""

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
from binderpy.rpc.connection import STALL_SECONDS, TAG, Disconnected
from binderpy.rpc.frames import Hello, ProtocolError

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.rpc.address import Listener

MAX_HANDSHAKES = 64
_ACCEPT_RETRY_SECONDS = 0.1


class PendingHandshake:
    """A connection whose header has not all come."""

    def __init__(self, link: socket.socket, source: object) -> None:
        link.setblocking(False)
        self.socket = link
        self.pid = peer_pid(link) if link.family == socket.AF_UNIX else 0
        # Peers can be told apart only by their host or their pid.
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


class Acceptor:
    def __init__(
        self, listener: Listener, admit: Callable[[PendingHandshake, Hello], None]
    ) -> None:
        self._listener = listener
        self._admit = admit
        self._pending: dict[int, PendingHandshake] = {}  # By descriptor, the oldest first.
        self._wakeup = WakeupFd()
        self._lock = threading.Lock()  # Keeps `catch_up` from starting after `close`.
        self._catching_up: deque[threading.Event] = deque()
        self._closing = False

    def run(self) -> None:
        try:
            while not self._closing:
                self._run_once()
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

    def close_after_fork(self) -> None:
        """Close a forked child's sockets. The socket's file stays, as it is the parent's."""
        self._lock, self._closing = threading.Lock(), True
        self._listener.socket.close()
        self._close_sockets()

    def _close_sockets(self) -> None:
        self._wakeup.close()
        while self._pending:
            self._pending.popitem()[1].socket.close()

    def _run_once(self) -> None:
        oldest = next(iter(self._pending.values()), None)
        watched = [self._listener.socket.fileno(), self._wakeup.fileno(), *self._pending]
        wait_readable(watched, oldest.deadline - time.monotonic() if oldest else None)
        self._wakeup.clear()
        waiting = len(self._catching_up)
        for handshake in list(self._pending.values()):
            self._continue_handshake(handshake)
        for _ in range(MAX_HANDSHAKES):  # A limit, so that a flood cannot delay other work.
            if self._closing or not self._accept():
                break
        for _ in range(waiting):
            self._catching_up.popleft().set()

    def _accept(self) -> bool:
        try:
            handshake = PendingHandshake(*self._listener.socket.accept())
        except BlockingIOError:
            return False
        except OSError as error:  # Probably out of descriptors. So wait, and try again.
            log.write(log.WARN, TAG, f"Cannot accept a connection: {error.strerror}")
            wait_readable([self._wakeup.fileno()], _ACCEPT_RETRY_SECONDS)
            return False
        self._pending[handshake.socket.fileno()] = handshake
        self._continue_handshake(handshake)
        if len(self._pending) > MAX_HANDSHAKES:
            oldest = self._pending.pop(next(iter(self._pending)))
            _refuse(oldest, f"it is the oldest of more than {MAX_HANDSHAKES} unfinished handshakes")
        return True

    def _continue_handshake(self, handshake: PendingHandshake) -> None:
        fd = handshake.socket.fileno()
        try:
            hello = handshake.read_hello()
            if hello is not None:
                self._admit(handshake, hello)
            elif time.monotonic() < handshake.deadline:
                return
            else:
                raise ProtocolError(f"it sent no header within {STALL_SECONDS:g} s")
        except Disconnected:
            handshake.socket.close()
        except (ProtocolError, OSError, RuntimeError) as error:  # RuntimeError: no threads.
            _refuse(handshake, str(error))
        del self._pending[fd]


def _refuse(handshake: PendingHandshake, cause: str) -> None:
    log.write(log.WARN, TAG, f"Refused a connection from {handshake.origin}: {cause}")
    handshake.socket.close()
