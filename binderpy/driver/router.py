"""The ZeroMQ ROUTER, and the driver's effects on the world."""

from __future__ import annotations

import signal
import threading
from typing import TYPE_CHECKING, Any

import msgpack
import zmq

from binderpy.base import requests
from binderpy.base.records import events, fault_outcomes, log
from binderpy.driver.watcher import Peer, hang_up
from binderpy.wire import envelope
from binderpy.wire.channel import close_all

if TYPE_CHECKING:
    from collections.abc import Sequence

    from binderpy.base.clock import Clock
    from binderpy.base.directory import DeviceDirectory
    from binderpy.driver.rules.records import Process, Thread

TAG = "binder"
_MORE = int(zmq.SNDMORE)


class Router:
    def __init__(self, directory: DeviceDirectory, clock: Clock) -> None:
        self.peer_of: dict[Process, Peer] = {}
        self.descriptors_held = 0  # In Parcels that are on their way.
        self.now = clock.now
        self._directory = directory
        self._pack = msgpack.Packer().pack
        self.socket = zmq.Context().socket(zmq.ROUTER)
        # A ROUTER drops what a slow peer has no room for. Binder's buffers bound the queues here.
        self.socket.sndhwm = 0
        self.socket.router_mandatory = True
        self.socket.maxmsgsize = envelope.MAX_FRAME
        self.socket.backlog = 4096
        self.socket.linger = 0
        with directory.socket_address(envelope.DRIVER_SOCKET) as address:
            self.socket.bind(f"ipc://{address}")
        self._send = super(zmq.Socket, self.socket).send  # Past a wrapper for draft sockets.

    def send_to(self, route: bytes, message: Sequence[Any], frame: Any = None) -> None:
        packed = self._pack(message)
        try:
            self._send(route, _MORE)
        except zmq.ZMQError:
            return  # The thread has gone. Its process says so, or has died.
        if frame is None:
            self._send(packed)
        else:
            self._send(packed, _MORE)
            # To lend libzmq a Python buffer, pyzmq would start a second context and a thread.
            self._send(frame, copy=type(frame) is not zmq.Frame)

    def send(self, thread: Thread, envelope: Sequence[Any]) -> None:
        self.send_to(thread.route, envelope)

    def send_parcel(
        self, thread: Thread, head: Sequence[Any], data: Any, offsets: Sequence[int], fds: Any
    ) -> None:
        if fds:
            self.peer_of[thread.process].channel.send_descriptors(thread.number, fds)
            self.close_descriptors(fds)
        if type(data) is zmq.Frame or len(data) > envelope.MAX_INLINE:
            self.send_to(thread.route, (*head, None, offsets, len(fds)), data)
        else:
            self.send_to(thread.route, (*head, data, offsets, len(fds)))

    def close_descriptors(self, fds: Sequence[int]) -> None:
        self.descriptors_held -= len(fds)
        close_all(fds)

    def kill(self, process: Process, reason: str, cause: int) -> None:
        peer = self.peer_of[process]

        def ask_its_parent() -> None:
            with events.caused_by(cause):
                if not requests.signal_process(self._directory, peer.pid, signal.SIGKILL, reason):
                    hang_up(peer)  # Not the device's child: it dies only as far as Binder can see.

        threading.Thread(target=ask_its_parent, daemon=True).start()

    def note_fault(self, token: str, fired: bool) -> None:
        fault_outcomes.write(self._directory, token, fired)

    def warn(self, text: str) -> None:
        log.write(log.WARN, TAG, text)
