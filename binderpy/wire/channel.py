"""The one connection between a process and the driver, beside each thread's own socket.

It carries descriptors, which ZeroMQ cannot, and the messages of a thread whose socket is busy or
closed. Each packet arrives whole, so any thread can send without a lock, even in a finalizer.
Descriptors are sent before the envelope that counts them, so they are there when it is read.
"""

import os
import socket
import threading
from collections.abc import Sequence
from contextlib import suppress

from binderpy.base.platform.sockets import (
    MAX_DESCRIPTORS_PER_MESSAGE,
    receive_with_descriptors,
    send_with_descriptors,
)
from binderpy.wire import envelope

MAX_PACKET = 4096


def close_all(fds: Sequence[int]) -> None:
    for fd in fds:
        os.close(fd)


class Channel:
    def __init__(self, connection: socket.socket) -> None:
        self.socket = connection
        self.closed = False  # By either end.
        self._lock = threading.RLock()
        self._descriptors: dict[int, list[int]] = {}  # By the number of the thread concerned.

    def send(self, message: envelope.Envelope) -> None:
        """Send an envelope. This never raises, because a dead peer is noticed elsewhere."""
        with suppress(OSError):
            self.socket.send(envelope.pack(message), socket.MSG_NOSIGNAL)

    def send_descriptors(self, thread: int, fds: Sequence[int]) -> None:
        """Send descriptors. If some cannot be sent, the receiver sees that and fails the call."""
        packet, most = envelope.pack(envelope.descriptors(thread)), MAX_DESCRIPTORS_PER_MESSAGE
        with suppress(OSError):
            for start in range(0, len(fds), most):
                send_with_descriptors(self.socket, packet, fds[start : start + most])

    def take_descriptors(self, thread: int) -> tuple[list[int], list[bytes]]:
        """Take a thread's descriptors. Also returns the other packets that were read meanwhile."""
        with self._lock:
            packets = self.drain()
            return self._descriptors.pop(thread, []), packets

    def drain(self, most: int = 1 << 30) -> list[bytes]:
        """Read what has arrived: keep the descriptors, and return the other packets."""
        packets: list[bytes] = []
        with self._lock:
            for _ in range(most):
                try:
                    packet, fds = receive_with_descriptors(
                        self.socket, MAX_PACKET, socket.MSG_DONTWAIT
                    )
                except BlockingIOError:
                    break
                except OSError:
                    packet, fds = b"", []
                if not packet:
                    self.closed = True
                    break
                if envelope.is_descriptors(packet):
                    self._keep(packet, fds)
                else:
                    close_all(fds)
                    packets.append(packet)
        return packets

    def close(self) -> None:
        with self._lock:
            self.close_unlocked()

    def close_unlocked(self) -> None:
        """Close without the lock. In a forked child, a thread of the parent may still hold it."""
        self.closed = True
        self.socket.close()
        while self._descriptors:
            close_all(self._descriptors.popitem()[1])

    @property
    def descriptors_kept(self) -> int:
        with self._lock:
            return sum(map(len, self._descriptors.values()))

    def _keep(self, packet: bytes, fds: list[int]) -> None:
        if not fds:  # A peer could fill the table with empty lists, which no limit counts.
            return
        try:
            _, (thread,) = envelope.decode_command(packet)
            self._descriptors.setdefault(thread, []).extend(fds)
        except envelope.MalformedEnvelope:
            close_all(fds)
