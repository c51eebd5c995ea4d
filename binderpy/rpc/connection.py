"""One socket of a session. One thread at a time uses it."""

from __future__ import annotations

import select
import socket
from contextlib import suppress
from itertools import repeat
from typing import TYPE_CHECKING

from binderpy.base.platform.polling import wait_readable
from binderpy.base.platform.sockets import DESCRIPTOR_SPACE, descriptors_in, send_with_descriptors
from binderpy.binder import call_limit
from binderpy.rpc.frames import DecStrong, Frame, FrameReader, ProtocolError
from binderpy.wire.parcel.descriptor import Descriptor

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from binderpy.rpc.state import Node
    from binderpy.rpc.terms import Terms

TAG = "RpcBinder"
STALL_SECONDS = 5.0  # For a handshake, and for silence in the middle of a frame.

_READ_SIZE = 65536
# Until a message is larger. Python has a quicker allocator for objects of up to 512 bytes.
_SMALL_READ_SIZE = 479
# Plain ints, since combining enum flags is slow.
_READ_FLAGS = int(socket.MSG_CMSG_CLOEXEC)
_DO_NOT_WAIT = int(socket.MSG_DONTWAIT)
_SEND_FLAGS = _DO_NOT_WAIT | int(socket.MSG_NOSIGNAL)


class Disconnected(Exception):
    """The connection has ended."""


class GaveUp(Exception):
    """The caller's `call_timeout` ran out, or it was cancelled."""


def _translated(error: BaseException) -> BaseException:
    if isinstance(error, BrokenPipeError | ConnectionResetError):
        return Disconnected("it closed the connection")
    # An OSError without an errno comes from a signal handler, not from the socket.
    return Disconnected(error.strerror) if isinstance(error, OSError) and error.errno else error


def receive_exactly(link: socket.socket, size: int) -> bytes:
    """Read one part of the handshake."""
    data = b""
    while len(data) < size:
        if not wait_readable([link.fileno()], STALL_SECONDS):
            raise ProtocolError(f"silent for {STALL_SECONDS:g} s in the handshake")
        try:
            more = link.recv(size - len(data))
        except OSError as error:
            raise _translated(error) from None
        if not more:
            raise Disconnected("it closed the connection")
        data += more
    return data


class Connection:
    def __init__(self, link: socket.socket, terms: Terms, is_outgoing: bool) -> None:
        link.setblocking(True)
        if link.family != socket.AF_UNIX:
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            link.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        self.socket = link
        self.reader = FrameReader(terms.version, terms.max_message_size)
        self.is_outgoing = is_outgoing  # Whether this side starts the calls.
        self.unsent = b""  # Bytes that must be written before any others.
        self.replies_to_come = 0  # Between calls, these are for calls that were given up.
        self.depth = 0  # Calls being served on it, one inside the other.
        self.uncounted: Node | None = None  # The target of the plain call that it is serving.
        # Set when an interruption, such as Ctrl-C, came during a wait and so lost no bytes.
        self.resumable = False
        # If a read has no room for descriptors, the kernel closes any that come.
        self._descriptor_space = DESCRIPTOR_SPACE if terms.descriptors else 0
        self._read_by(_SMALL_READ_SIZE)
        self._outbox: list[bytes] = []
        self._sends = map(link.send, map(list.pop, repeat(self._outbox)), repeat(_SEND_FLAGS))

    def _read_by(self, size: int) -> None:
        """Make the endless iterators that read the socket. `exchange` says why it iterates."""
        read, space = self.socket.recvmsg, repeat(self._descriptor_space)
        self._reads = map(read, repeat(size), space, repeat(_READ_FLAGS))
        flags = repeat(_READ_FLAGS | _DO_NOT_WAIT)
        self._reads_without_waiting = map(read, repeat(_READ_SIZE), space, flags)

    def receive(self) -> Frame:
        """The next frame. Heeds `call_timeout`, and can be called again after it."""
        reader = self.reader
        while True:
            if reader.pending:
                frame = reader.next_frame()
                if frame is not None:
                    return frame
                self._read_by(_READ_SIZE)
                if not self.wait(select.POLLIN, STALL_SECONDS):
                    raise ProtocolError(f"silent for {STALL_SECONDS:g} s in the middle of a frame")
            elif call_limit.current() is not None:
                self.wait(select.POLLIN)
            reader.feed(self.exchange(b""))

    def exchange(self, message: bytes, wait: bool = True) -> bytes:
        """Send a message, and then read once. The caller gives any unused bytes to `reader`.

        Returns no bytes if part of the message is still `unsent`, or if `reader` already has them.
        """
        sent, arrived = 0, None
        try:
            # A signal's handler may raise between a call and the storing of its result, but not
            # when a `for` makes the call. So it is known what an interruption has left undone.
            if message:
                self._outbox.append(message)
                for sent in self._sends:  # noqa: B007
                    break
                if sent < len(message):
                    self.unsent = message[sent:]
                    return b""
            for arrived in self._reads if wait else self._reads_without_waiting:  # noqa: B007
                break
        except BlockingIOError:
            self.unsent += message
            return b""
        except BrokenPipeError as error:
            raise _translated(error) from None
        except ConnectionResetError:
            pass
        except BaseException as error:
            self.resumable = arrived is None and sent == len(message)
            raise _translated(error) from None
        data, ancillary, _, _ = arrived or (b"", [], 0, None)
        if ancillary:
            self.reader.feed(data, [Descriptor(fd) for fd in descriptors_in(ancillary)])
            return b""
        if data:
            return data
        if self.reader.pending:
            raise ProtocolError("the connection closed in the middle of a frame")
        raise Disconnected("it closed the connection")

    def drain(self, on_dec_strong: Callable[[DecStrong], None]) -> None:
        """Read what has arrived, without waiting. Only reference counts are allowed here."""
        self._take_counts(on_dec_strong)
        self.reader.feed(self.exchange(b"", wait=False))
        self._take_counts(on_dec_strong)

    def _take_counts(self, on_dec_strong: Callable[[DecStrong], None]) -> None:
        while (frame := self.reader.next_frame()) is not None:
            if type(frame) is not DecStrong:
                raise ProtocolError(f"a {type(frame).__name__.upper()} out of turn")
            on_dec_strong(frame)

    def send(
        self, data: bytes, fds: Sequence[int], on_dec_strong: Callable[[DecStrong], None]
    ) -> None:
        """Write all of `data`. After an interruption, the rest is left in `unsent`."""
        if fds:  # libbinder takes descriptors only with the first byte of their own message.
            self.send(b"", (), on_dec_strong)
            while not (sent := self._write(data, fds)):
                self._wait_for_room(on_dec_strong)
            data = data[sent:]
        self.unsent += data
        while self.unsent:
            self.unsent = self.unsent[self._write(self.unsent, ()) :]
            if self.unsent:
                self._wait_for_room(on_dec_strong)

    def post(self, data: bytes = b"") -> None:
        """Write as much as fits, without waiting. A failure is left for the reader to find."""
        self.unsent += data
        try:
            if self.unsent:
                self.unsent = self.unsent[self.socket.send(self.unsent, _SEND_FLAGS) :]
        except BlockingIOError:
            pass
        except OSError as error:
            if not error.errno:  # It comes from a signal handler.
                raise
            self.unsent = b""

    def wait(self, events: int, seconds: float | None = None) -> int:
        """Wait for poll events. Returns them, or 0 after `seconds`. Heeds `call_timeout`."""
        poller, fd = select.poll(), self.socket.fileno()
        poller.register(fd, events)
        if (limit := call_limit.current()) and limit.cancel:
            poller.register(limit.cancel, select.POLLIN)
        left = call_limit.remaining()
        limited = left is not None and (seconds is None or left <= seconds)
        timeout = left if limited else seconds
        try:
            ready = dict(poller.poll(None if timeout is None else min(timeout * 1000, 2**31 - 1)))
        except BaseException:
            self.resumable = True
            raise
        if fd not in ready and (limited or ready):
            raise GaveUp("the peer may still run it, and its reply will be dropped")
        return ready.get(fd, 0)

    def shut_down(self) -> None:
        """Wake the threads that wait on either end. Bytes that have arrived can still be read."""
        with suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)

    def _wait_for_room(self, on_dec_strong: Callable[[DecStrong], None]) -> None:
        # The peer may be blocked too, sending the counts of our oneway calls, so read those.
        if self.wait(select.POLLIN | select.POLLOUT) & select.POLLIN:
            self.drain(on_dec_strong)

    def _write(self, data: bytes, fds: Sequence[int]) -> int:
        try:
            if fds:
                return send_with_descriptors(self.socket, data, fds, _SEND_FLAGS)
            return self.socket.send(data, _SEND_FLAGS)
        except BlockingIOError:
            return 0
        except OSError as error:
            raise _translated(error) from None
