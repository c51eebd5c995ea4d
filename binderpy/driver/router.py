"""The ZeroMQ ROUTER, and the real implementation of the rules' Effects."""

from __future__ import annotations

import signal
import socket
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import zmq

from binderpy.base import requests
from binderpy.base.clock import Clock
from binderpy.base.directory import DeviceDirectory
from binderpy.base.records import events, fault_outcomes, log
from binderpy.driver.rules.records import (
    DeathNotice,
    Payload,
    Process,
    ReleaseNotice,
    Thread,
    Transaction,
)
from binderpy.driver.watcher import Client, hang_up
from binderpy.wire import envelope
from binderpy.wire.channel import close_all
from binderpy.wire.status import Failure

TAG = "binder"
_MORE = int(zmq.SNDMORE)


def enlarge_send_buffer(received: zmq.Frame) -> None:
    """Let libzmq write a large Parcel in one go, on the connection that this frame came from.

    ZeroMQ's own option, SNDBUF, applies only to TCP.
    """
    with suppress(OSError, zmq.ZMQError):  # The peer may have gone already.
        connection = socket.socket(fileno=received.get(zmq.SRCFD))
        try:
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, envelope.BUFFER_SIZE)
        finally:
            connection.detach()


class Router:
    def __init__(self, directory: DeviceDirectory, clock: Clock) -> None:
        self.client_of: dict[Process, Client] = {}
        self.descriptors_held = 0  # In Parcels that are on their way.
        self.now = clock.now
        self._directory = directory
        self._pack = envelope.new_packer()
        self.socket = zmq.Context().socket(zmq.ROUTER)
        # A ROUTER drops what a slow peer has no room for. Binder's buffers bound the queues here.
        self.socket.sndhwm = 0
        self.socket.router_mandatory = True
        self.socket.maxmsgsize = envelope.MAX_FRAME
        self.socket.backlog = 4096
        self.socket.linger = 0
        with directory.socket_address(envelope.DRIVER_SOCKET) as address:
            self.socket.bind(f"ipc://{address}")
        self._send = super(zmq.Socket, self.socket).send  # Skips pyzmq's slow Python wrapper.

    def send(self, route: bytes, message: envelope.Envelope, frame: Any = None) -> None:
        self.send_packed(route, self._pack(message), frame)

    def send_packed(self, route: bytes, packed: bytes, frame: Any = None) -> None:
        try:
            self._send(route, _MORE)
        except zmq.ZMQError:
            return  # The thread has gone. Its process will report that, or has died.
        if frame is None:
            self._send(packed)
        else:
            self._send(packed, _MORE)
            # To lend libzmq a Python buffer, pyzmq would start a second context and a thread.
            self._send(frame, copy=type(frame) is not zmq.Frame)

    def deliver(
        self, thread: Thread, call: Transaction, spawn: bool, calling_pid: int, traced: bool
    ) -> None:
        request = call.request
        if request.fds:
            self._send_descriptors(thread, request.fds)
        message, frame = envelope.br_transaction(
            spawn, call.id, call.node.address, call.code, call.flags, calling_pid, call.uid, traced,
            request.data, request.offsets, len(request.fds),
        )  # fmt: skip
        self.send(thread.route, message, frame)

    def answer(
        self, thread: Thread, failure: Failure | None, reply: Payload | None, buffer: int
    ) -> None:
        data, offsets, fds = (reply.data, reply.offsets, reply.fds) if reply else (b"", (), ())
        if fds:
            self._send_descriptors(thread, fds)
        message, frame = envelope.br_reply(failure, buffer, data, offsets, len(fds))
        self.send(thread.route, message, frame)

    def notify_death(self, thread: Thread, notice: DeathNotice, spawn: bool) -> None:
        message = envelope.br_dead_binder(
            spawn, notice.id, notice.cookie, notice.who, notice.dead_pid
        )
        self.send(thread.route, message)

    def release(self, thread: Thread, notice: ReleaseNotice, spawn: bool) -> None:
        message = envelope.br_release(spawn, notice.cause, notice.address, notice.times_sent)
        self.send(thread.route, message)

    def answer_ioctl(self, thread: Thread, status: int, result: Any) -> None:
        self.send(thread.route, envelope.br_result(status, result))

    def _send_descriptors(self, thread: Thread, fds: Sequence[int]) -> None:
        self.client_of[thread.process].channel.send_descriptors(thread.number, fds)
        self.close_descriptors(fds)

    def close_descriptors(self, fds: Sequence[int]) -> None:
        self.descriptors_held -= len(fds)
        close_all(fds)

    def kill(self, process: Process, reason: str, cause: int) -> None:
        client = self.client_of[process]

        def ask_its_parent() -> None:
            with events.caused_by(cause):
                if not requests.signal_process(self._directory, client.pid, signal.SIGKILL, reason):
                    hang_up(client)  # The device may signal only its own children.

        threading.Thread(target=ask_its_parent, daemon=True).start()

    def note_fault(self, token: str, fired: bool) -> None:
        fault_outcomes.write(self._directory, token, fired)

    def warn(self, text: str) -> None:
        log.write(log.WARN, TAG, text)
