"""One program's connections to the device's driver, which we hold in its name."""

import itertools
import socket
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from binderpy.base import requests
from binderpy.base.directory import DeviceDirectory
from binderpy.base.platform.polling import EventLoop
from binderpy.ipc.dealer import Dealer, Disconnected
from binderpy.wire import envelope
from binderpy.wire.channel import MAX_PACKET, Channel, close_all
from binderpy.wire.status import OK, Failure

_WITH_A_PARCEL = (envelope.BR_TRANSACTION, envelope.BR_REPLY)


class DriverLink:
    """Any method raises Disconnected if the driver has gone, or has refused the program."""

    def __init__(
        self,
        directory: DeviceDirectory,
        loop: EventLoop,
        on_readable: Callable[[int], None],
        pid: int,
    ) -> None:
        """`on_readable` gets a connection's number, or 0 for the process's own connection."""
        self._directory, self._loop, self._on_readable = directory, loop, on_readable
        self._pid = pid
        self._channel: Channel | None = None
        self._token = b""
        self._dealers: dict[int, Dealer] = {}
        self._numbers = itertools.count(1)
        self.unread: set[int] = set()  # Connections with a message that the loop cannot see.

    def open(self, uid: int, name: str, buffer_size: int) -> None:
        try:
            own = self._directory.connect(
                envelope.OPEN_SOCKET, socket.SOCK_SEQPACKET, requests.TIMEOUT
            )
            self._channel = Channel(own)
            self._loop.watch(own.fileno(), lambda: self._on_readable(0))
            self._channel.send(
                envelope.bc_open_for(envelope.PROTOCOL, uid, name, self._pid, buffer_size)
            )
            _, (status, self._token) = envelope.decode_return(own.recv(MAX_PACKET))
        except (OSError, ValueError):
            raise Disconnected from None
        if status != OK:
            raise Disconnected(self._token)
        own.settimeout(None)

    def close(self) -> None:
        """To the driver, this is the program's death."""
        for number in list(self._dealers):
            self._close_dealer(number)
        if self._channel is not None:
            self._loop.forget(self._channel.socket.fileno())
            self._channel.close()
            self._channel = None

    # The rules' effects

    def connect(self, tid: int) -> int:
        if not self._token:
            raise Disconnected
        number = next(self._numbers)
        try:
            dealer = self._dealers[number] = Dealer(self._directory)
        except OSError as error:
            raise Disconnected(f"cannot connect another thread: {error.strerror}") from None
        self._loop.watch(dealer.socket.fileno(), partial(self._on_readable, number))
        dealer.shake_hands()
        dealer.send(envelope.bc_hello(self._token, number, tid or self._pid))
        dealer.receive()
        return number

    def disconnect(self, connection: int, last_reply: int) -> None:
        self.send(connection, envelope.bc_thread_exit(connection, last_reply))
        self._close_dealer(connection)

    def send(self, connection: int, message: envelope.Envelope, frame: Any = None) -> None:
        if packed := envelope.short_form(message):  # The driver has a short cut for these.
            self._dealers[connection].send_packed(packed)
        else:
            self._dealers[connection].send(message, frame)

    def send_descriptors(self, connection: int, fds: Sequence[int]) -> None:
        assert self._channel is not None
        self._channel.send_descriptors(connection, fds)
        close_all(fds)

    def close_descriptors(self, fds: Sequence[int]) -> None:
        close_all(fds)

    def acknowledgement(self, connection: int) -> Failure | None:
        failure: Failure | None = self.receive(connection)[1][0]
        return failure

    # What the driver sends

    def receive(self, connection: int) -> tuple[int, list[Any]]:
        """Read a message. A Parcel's fields become its bytes, its offsets and its descriptors."""
        dealer = self._dealers[connection]
        kind, fields = dealer.receive()
        if kind in _WITH_A_PARCEL:
            if fields[-3] is None:
                fields[-3] = dealer.receive_frame()
            fields[-1] = self.read_own_connection(connection) if fields[-1] else []
        if dealer.unread:
            self.unread.add(connection)
        return kind, fields

    def read_own_connection(self, connection: int) -> list[int]:
        """Read the process's own connection. Returns the descriptors sent for `connection`."""
        assert self._channel is not None
        fds, _ = self._channel.take_descriptors(connection)
        if self._channel.closed:
            close_all(fds)
            raise Disconnected
        return fds

    def _close_dealer(self, number: int) -> None:
        dealer = self._dealers.pop(number)
        self.unread.discard(number)
        self._loop.forget(dealer.socket.fileno())
        dealer.socket.close()
