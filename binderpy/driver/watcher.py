"""The driver's second thread. It watches what ZeroMQ cannot: connections, pidfds and clock probes.

It decides nothing. It queues each event for the main thread, and wakes that thread through the
ROUTER's own socket, so that a process's death is handled after the process's last reply.
"""

import os
import socket
from collections import deque
from contextlib import suppress
from typing import Any

from binderpy.base.clock import Clock
from binderpy.base.directory import DeviceDirectory
from binderpy.base.platform.polling import EventLoop
from binderpy.base.platform.processes import open_process
from binderpy.base.platform.sockets import peer_pid
from binderpy.base.sleeper import Busy
from binderpy.driver.rules.records import Process
from binderpy.wire import envelope, zmtp
from binderpy.wire.channel import Channel

PACKET, GONE, PROBES = range(3)
MAX_DESCRIPTORS_AHEAD = 4 * envelope.MAX_DESCRIPTORS  # Sent, with no envelope for them yet.
_PACKETS_PER_TURN = 64


class Client:
    """The connection of one process, which stands for its open /dev/binder."""

    def __init__(self, connection: socket.socket) -> None:
        self.pid = peer_pid(connection)
        self.is_launcher = False  # Then it stands for a native program, and `pid` is the program's.
        self.channel = Channel(connection)
        self.token = os.urandom(16)
        self.pidfd: int | None = None
        self.process: Process | None = None  # Once it has opened the driver.


class Watcher:
    def __init__(self, directory: DeviceDirectory, clock: Clock) -> None:
        self.events: deque[tuple[int, Any, bytes]] = deque()
        self.wake_token = b"\xc1" + os.urandom(15)  # Sent to the ROUTER once for each event.
        self._loop = EventLoop()
        self._router = directory.connect(envelope.DRIVER_SOCKET)
        self._router.sendall(zmtp.HANDSHAKE)
        # libzmq hangs up on a message that it reads before it has begun to send its own READY.
        self._router.recv(zmtp.GREETING_SIZE + 1, socket.MSG_WAITALL)
        self._listener = directory.listen(envelope.OPEN_SOCKET, socket.SOCK_SEQPACKET)
        self._loop.watch(self._listener.fileno(), self._accept)
        self._clock_probes = Busy(clock)
        if self._clock_probes.listener is not None:
            self._loop.watch(self._clock_probes.listener.fileno(), self._probed)

    def run(self) -> None:
        while True:
            self._turn(None)

    def _post(self, kind: int, subject: Any, packet: bytes = b"") -> None:
        self.events.append((kind, subject, packet))
        self._router.sendall(zmtp.header(len(self.wake_token)) + self.wake_token)

    def _turn(self, timeout: float | None, skip: int = -1) -> None:
        # Look them all up first: one handler may close a descriptor whose number the next reuses.
        ready = [handler for fd, handler in self._loop.poll(timeout).items() if fd != skip]
        # A probe goes last: it polls again, after which the other handlers would be stale.
        for handler in sorted(ready, key=lambda handler: handler == self._probed):
            handler()

    def _accept(self) -> None:
        try:
            client = Client(self._listener.accept()[0])
        except OSError:
            return
        client.channel.socket.setblocking(False)
        self._loop.watch(client.channel.socket.fileno(), lambda: self._read(client))
        try:
            # A child forked in C keeps the connection open, and exec leaves the pid alive.
            client.pidfd = open_process(client.pid)
        except ProcessLookupError:
            self._gone(client)
        except OSError:
            pass  # An old kernel, or another pid namespace: only the connection shows the death.
        else:
            self._loop.watch(client.pidfd, lambda: self._exited(client))

    def _exited(self, client: Client) -> None:
        if not client.is_launcher:
            self._gone(client)
        elif client.pidfd is not None:  # Its fork serves what the program has left running.
            self._loop.forget(client.pidfd)

    def _read(self, client: Client) -> None:
        for packet in client.channel.drain(_PACKETS_PER_TURN):
            self._post(PACKET, client, packet)
        if client.channel.closed or client.channel.descriptors_kept > MAX_DESCRIPTORS_AHEAD:
            self._gone(client)

    def _gone(self, client: Client) -> None:
        """Report a death. The main thread closes the connection, since it may be using it now."""
        for fd in (client.channel.socket.fileno(), client.pidfd):
            if fd is not None and fd in self._loop:
                self._loop.forget(fd)
        if client.pidfd is not None:
            os.close(client.pidfd)
            client.pidfd = None
        self._post(GONE, client)

    def _probed(self) -> None:
        probes = self._clock_probes.accept_probes()
        assert self._clock_probes.listener is not None
        # A death that came before the probe must be reported before it.
        self._turn(0, skip=self._clock_probes.listener.fileno())
        self._post(PROBES, probes)


def hang_up(client: Client) -> None:
    """End a process's connection. The watcher then reports it gone, as if it had closed it."""
    with suppress(OSError):
        client.channel.socket.shutdown(socket.SHUT_RDWR)
