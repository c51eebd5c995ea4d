"""The driver's second thread. It watches what ZeroMQ cannot: connections, pidfds and clock probes.

It decides nothing. Each thing that happens is queued for the main thread, which is woken through
the ROUTER's own socket so that a process's death is heard after its last reply.
"""

from __future__ import annotations

import os
import socket
from collections import deque
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from binderpy.base.platform.polling import EventLoop
from binderpy.base.platform.processes import open_process
from binderpy.base.platform.sockets import peer_pid
from binderpy.base.sleeper import Busy
from binderpy.wire import envelope, zmtp
from binderpy.wire.channel import Channel

if TYPE_CHECKING:
    from binderpy.base.clock import Clock
    from binderpy.base.directory import DeviceDirectory
    from binderpy.driver.rules.records import Process

PACKET, GONE, PROBES = range(3)
MAX_DESCRIPTORS_AHEAD = 4 * envelope.MAX_DESCRIPTORS  # Sent, with no envelope for them yet.
_PACKETS_A_TURN = 64


class Peer:
    """A process that has connected."""

    def __init__(self, connection: socket.socket) -> None:
        self.pid = peer_pid(connection)
        self.channel = Channel(connection)
        self.token = os.urandom(16)
        self.pidfd: int | None = None
        self.process: Process | None = None  # Once it has opened the driver.


class Watcher:
    def __init__(self, directory: DeviceDirectory, clock: Clock) -> None:
        self.news: deque[tuple[int, Any, bytes]] = deque()
        self.knock = b"\xc1" + os.urandom(15)  # Sent to the ROUTER once for each piece of news.
        self._loop = EventLoop()
        self._router = directory.connect(envelope.DRIVER_SOCKET)
        self._router.sendall(zmtp.HANDSHAKE)
        # libzmq hangs up on a message that it reads before it has begun to send its own READY.
        self._router.recv(zmtp.GREETING_SIZE + 1, socket.MSG_WAITALL)
        self._door = directory.listen(envelope.OPEN_SOCKET, socket.SOCK_SEQPACKET)
        self._loop.watch(self._door.fileno(), self._accept)
        self._presence = Busy(clock)
        if self._presence.listener is not None:
            self._loop.watch(self._presence.listener.fileno(), self._probed)

    def run(self) -> None:
        while True:
            self._turn(None)

    def _post(self, kind: int, subject: Any, packet: bytes = b"") -> None:
        self.news.append((kind, subject, packet))
        self._router.sendall(zmtp.header(len(self.knock)) + self.knock)

    def _turn(self, timeout: float | None, but: int = -1) -> None:
        # Look them all up first: one handler may close a descriptor whose number the next reuses.
        ready = [handler for fd, handler in self._loop.poll(timeout).items() if fd != but]
        # A probe goes last: it takes a turn of its own, after which the others would be stale.
        for handler in sorted(ready, key=lambda handler: handler == self._probed):
            handler()

    def _accept(self) -> None:
        try:
            peer = Peer(self._door.accept()[0])
        except OSError:
            return
        peer.channel.socket.setblocking(False)
        self._loop.watch(peer.channel.socket.fileno(), lambda: self._read(peer))
        try:
            # A child forked in C keeps the connection open, and exec leaves the pid alive.
            peer.pidfd = open_process(peer.pid)
        except ProcessLookupError:
            self._gone(peer)
        except OSError:
            pass  # An old kernel, or another pid namespace: the connection alone must do.
        else:
            self._loop.watch(peer.pidfd, lambda: self._gone(peer))

    def _read(self, peer: Peer) -> None:
        for packet in peer.channel.drain(_PACKETS_A_TURN):
            self._post(PACKET, peer, packet)
        if peer.channel.closed or peer.channel.descriptors_kept > MAX_DESCRIPTORS_AHEAD:
            self._gone(peer)

    def _gone(self, peer: Peer) -> None:
        """The main thread closes the connection, since it may be using it now."""
        for fd in (peer.channel.socket.fileno(), peer.pidfd):
            if fd is not None and fd in self._loop:
                self._loop.forget(fd)
        if peer.pidfd is not None:
            os.close(peer.pidfd)
            peer.pidfd = None
        self._post(GONE, peer)

    def _probed(self) -> None:
        probes = self._presence.accept_probes()
        assert self._presence.listener is not None
        # A death that came before the probe must not be heard after it.
        self._turn(0, but=self._presence.listener.fileno())
        self._post(PROBES, probes)


def hang_up(peer: Peer) -> None:
    """End a process's connection. The watcher then reports it gone, as if it had closed it."""
    with suppress(OSError):
        peer.channel.socket.shutdown(socket.SHUT_RDWR)
