"""One thread's DEALER socket to the driver."""

import errno
import io
import socket
from contextlib import nullcontext, suppress
from typing import Any

from binderpy.base.directory import DeviceDirectory
from binderpy.binder import call_limit
from binderpy.wire import envelope, zmtp
from binderpy.wire.zmtp import LONG

_READ_SIZE = 479  # Python has a quicker allocator for objects of up to 512 bytes.
_NO_SIGNAL, _ALL = int(socket.MSG_NOSIGNAL), int(socket.MSG_WAITALL)
_pack_header = zmtp.LONG_HEADER.pack
_UNBOUNDED = nullcontext()
_BROKEN = (errno.EPIPE, errno.ECONNRESET, errno.ENOTCONN, errno.EBADF)


class Disconnected(Exception):
    """The driver has gone, or has refused this thread's connection."""


def _translated(error: OSError) -> Exception:
    # Other errors are not the socket's: a signal handler may raise TimeoutError, for example.
    return Disconnected() if error.errno in _BROKEN else error


class _LongFrame(io.RawIOBase):
    """A frame whose start has been read, and whose rest is still in the socket.

    A BufferedReader joins the two in new bytes, which it neither clears first nor copies again.
    That makes a call of 512 KiB a tenth quicker than reading into a bytearray does.
    """

    def __init__(self, connection: socket.socket) -> None:
        self.start = b""
        self._socket = connection

    def readable(self) -> bool:
        return True

    def readinto(self, room: Any) -> int:
        if count := len(self.start):
            room[:count], self.start = self.start, b""
            return count
        try:
            count = self._socket.recv_into(room, 0, _ALL)
        except OSError as error:
            raise _translated(error) from None
        if not count:
            raise Disconnected
        return count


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
        self._long_frame = _LongFrame(self.socket)
        self._read_long_frame = io.BufferedReader(self._long_frame, buffer_size=1).read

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
            with call_limit.bounded(self.socket) if call_limit.current() else _UNBOUNDED:
                self._write(frame)

    def send_packed(self, packed: bytes) -> None:
        try:  # As `_write` would do it. Most calls come here, so it is worth saving a step.
            self.socket.sendall(_pack_header(LONG, len(packed)) + packed, _NO_SIGNAL)
        except OSError as error:
            raise _translated(error) from None

    def receive(self, packed: bytes | None = None) -> tuple[int, list[Any]]:
        """Wait for the driver's next command, unless it is given. Returns its number and fields."""
        kind, fields = envelope.decode_return(packed or self.receive_frame())
        if kind == envelope.BR_DISCONNECTED:
            raise Disconnected(*fields)
        return kind, fields

    def receive_frame(self) -> bytes:
        try:
            received = self.unread or self.socket.recv(_READ_SIZE)
        except OSError as error:
            raise _translated(error) from None
        size = len(received) - 2
        if size > 0 and received[0] == 0 and received[1] == size:  # Exactly one short frame.
            self.unread = b""
            return received[2:]
        while (bounds := zmtp.frame_bounds(received)) is None:
            received += self._read()
        start, end = bounds
        self.unread = received[end:]
        if end <= len(received):
            return received[start:end]
        self._long_frame.start = received[start:]
        return self._read_long_frame(end - start)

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
            raise _translated(error) from None

    def _read(self) -> bytes:
        try:
            received = self.socket.recv(_READ_SIZE)
        except OSError as error:
            raise _translated(error) from None
        if not received:
            raise Disconnected
        return received
