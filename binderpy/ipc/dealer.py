"""One thread's DEALER socket to the driver."""

import errno
import socket
from contextlib import suppress
from typing import Any

from binderpy.base.directory import DeviceDirectory
from binderpy.binder import call_limit
from binderpy.wire import envelope, zmtp

_CHUNK = 64 * 1024
_SMALL_CHUNK = 479  # Python has a quicker allocator for objects of up to 512 bytes.
_NO_SIGNAL, _ALL = int(socket.MSG_NOSIGNAL), int(socket.MSG_WAITALL)
_BROKEN = (errno.EPIPE, errno.ECONNRESET, errno.ENOTCONN, errno.EBADF)


class Disconnected(Exception):
    """The driver has gone, or has refused this thread's connection."""


class Dealer:
    def __init__(self, directory: DeviceDirectory) -> None:
        try:
            self.socket = directory.connect(envelope.DRIVER_SOCKET)
        except (ConnectionError, FileNotFoundError):
            raise Disconnected from None
        # So that a large Parcel is written in one go, if the system allows that much.
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, envelope.BUFFER_SIZE)
        # True from the first byte of an exchange to its last, except while users' code runs.
        self.in_exchange = False
        self.unread = b""  # Bytes that arrived after the end of the last frame.
        self._pack = envelope.new_packer()

    def shake_hands(self) -> None:
        with call_limit.bounded(self.socket):
            self._write(zmtp.HANDSHAKE)
            while len(self.unread) < zmtp.GREETING_SIZE:
                self.unread += self._read()
            if not zmtp.is_greeting(self.unread):
                raise Disconnected
            self.unread = self.unread[zmtp.GREETING_SIZE :]
            self.receive_frame()  # The ROUTER's READY.

    def send(self, message: envelope.Envelope, frame: Any = None) -> None:
        packed = self._pack(message)
        if frame is None:
            self._write(zmtp.header(len(packed)) + packed)
        else:
            self._write(zmtp.header(len(packed), more=True) + packed + zmtp.header(len(frame)))
            with call_limit.bounded(self.socket):
                self._write(frame)

    def send_packed(self, packed: bytes) -> None:
        self._write(zmtp.frame(packed))

    def exchange(self, packed: bytes) -> bytes | bytearray:
        """Send an envelope and wait for the next frame, with as little work as is possible."""
        try:
            self.socket.sendall(zmtp.frame(packed), _NO_SIGNAL)
            received = self.unread or self.socket.recv(_SMALL_CHUNK)
        except OSError as error:
            if error.errno not in _BROKEN:
                raise
            raise Disconnected from None
        if len(received) > 2 and received[0] == 0 and received[1] == len(received) - 2:
            self.unread = b""
            return received[2:]  # Exactly one short frame has come.
        self.unread = received
        return self.receive_frame()

    def receive(self, packed: bytes | bytearray | None = None) -> tuple[int, list[Any]]:
        """Wait for the driver's next command, unless it is given. Returns its number and fields."""
        kind, fields = envelope.decode_return(packed or self.receive_frame())
        if kind == envelope.BR_DISCONNECTED:
            raise Disconnected(*fields)
        return kind, fields

    def receive_frame(self) -> bytes | bytearray:
        received = self.unread or self._read()
        while (bounds := zmtp.frame_bounds(received)) is None:
            received += self._read()
        start, end = bounds
        self.unread = received[end:]
        if end <= len(received):
            return received[start:end]
        frame, filled = bytearray(end - start), len(received) - start
        frame[:filled] = memoryview(received)[start:]
        with memoryview(frame) as room:
            while filled < len(frame):
                filled += self._read(room[filled:])
        return frame

    def interrupt(self) -> None:
        """Shut the socket down from another thread, which wakes the thread that owns it."""
        with suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)
        if not self.in_exchange:
            self.socket.close()

    def _write(self, data: Any) -> None:
        try:
            self.socket.sendall(data, _NO_SIGNAL)
        except OSError as error:
            if error.errno not in _BROKEN:  # A signal handler may raise TimeoutError, for example.
                raise
            raise Disconnected from None

    def _read(self, into: memoryview | None = None) -> Any:
        """Read once. Returns the bytes, or their count if they went `into` a buffer."""
        try:
            got = self.socket.recv(_CHUNK) if into is None else self.socket.recv_into(into, 0, _ALL)
        except OSError as error:
            if error.errno not in _BROKEN:
                raise
            raise Disconnected from None
        if not got:
            raise Disconnected
        return got
