"""The bytes of RPC Binder (libbinder's RpcWireFormat.h): bytes in, bytes out."""

from collections import deque
from collections.abc import Iterable, Sequence
from struct import Struct, pack, unpack_from
from typing import Any, NamedTuple

LATEST_VERSION = 1
MAX_MESSAGE_SIZE = 100_000  # Android 15's kMaxTransactionAllocation.
MAX_DESCRIPTORS = 253
SESSION_ID_SIZE = 32

# The calls that go to address zero.
GET_ROOT, GET_MAX_THREADS, GET_SESSION_ID = range(3)

TRANSACT, REPLY, DEC_STRONG = range(3)
_INCOMING = 1
_NO_DESCRIPTORS, _UNIX_DESCRIPTORS = range(2)

INIT = b"cci\0\0\0\0\0"  # Opens a connection, from the side that will start its calls.
VERSION_RESPONSE = Struct("<I4x")
_CONNECTION_HEADER = Struct("<IBB8xH")

_HEADER = Struct("<II8x")  # Command and size of the body. Each layout below begins with it.
TRANSACT_HEAD = Struct("<II8xQIIQI12x")  # Address, code, flags, async number, parcel size.
_REPLY_HEAD_V0 = Struct("<II8xi")  # Status.
_REPLY_HEAD = Struct("<II8xiI12x")  # Status, parcel size.
_DEC_STRONG_FRAME = Struct("<II8xQI4x")  # Address, amount.
_HEADER_SIZE = _HEADER.size
TRANSACT_FIELDS_SIZE = TRANSACT_HEAD.size - _HEADER_SIZE
REPLY_FIELDS_SIZE = _REPLY_HEAD.size - _HEADER_SIZE
# The usual answer to a call: one count of its target comes back, and then the reply.
PLAIN_ANSWER = Struct(_DEC_STRONG_FRAME.format + _REPLY_HEAD.format[1:])


class ProtocolError(Exception):
    """The peer broke the protocol or a limit. The stream cannot be trusted any further."""


class Hello(NamedTuple):
    """What a client says first on each connection."""

    version: int
    incoming: bool = False
    descriptors: bool = False
    session_id: bytes = b""

    def encode(self) -> bytes:
        header = _CONNECTION_HEADER.pack(
            self.version, self.incoming, self.descriptors, len(self.session_id)
        )
        return header + self.session_id + (b"" if self.incoming else INIT)


class Transact(NamedTuple):
    address: int
    code: int
    flags: int
    async_number: int
    parcel: bytes
    descriptors: dict[int, Any]  # By offset in the parcel.


class Reply(NamedTuple):
    status: int
    parcel: bytes
    descriptors: dict[int, Any]


class DecStrong(NamedTuple):
    address: int
    amount: int


Frame = Transact | Reply | DecStrong


def decode_hello(data: bytes) -> Hello | int:
    """The client's header, or else how many more bytes it needs. Never asks for too many."""
    if len(data) < _CONNECTION_HEADER.size:
        return _CONNECTION_HEADER.size - len(data)
    version, options, mode, id_size = _CONNECTION_HEADER.unpack_from(data)
    incoming = bool(options & _INCOMING)
    if id_size not in (0, SESSION_ID_SIZE):
        raise ProtocolError(f"not RPC Binder: its header announces an id of {id_size} bytes")
    if mode not in (_NO_DESCRIPTORS, _UNIX_DESCRIPTORS):
        raise ProtocolError(f"unknown file descriptor mode {mode}")
    if incoming and not id_size:
        raise ProtocolError("the first connection of a session is marked as incoming")
    end: int = _CONNECTION_HEADER.size + id_size
    if len(data) < end:
        return end - len(data)
    return Hello(version, incoming, mode == _UNIX_DESCRIPTORS, data[_CONNECTION_HEADER.size : end])


def check_init(data: bytes) -> None:
    if data[:4] != INIT[:4]:
        raise ProtocolError(f"a connection opens with {data[:4]!r}, not {INIT[:4]!r}")


def encode_transact(
    address: int, code: int, flags: int, number: int, parcel: bytes, offsets: Sequence[int] = ()
) -> bytes:
    """A call's frame. `number` is its async number, which orders the oneway calls to an object."""
    body = parcel + pack(f"<{len(offsets)}I", *offsets) if offsets else parcel
    size = TRANSACT_FIELDS_SIZE + len(body)
    return TRANSACT_HEAD.pack(TRANSACT, size, address, code, flags, number, len(parcel)) + body


def encode_reply(version: int, status: int, parcel: bytes, offsets: Sequence[int] = ()) -> bytes:
    if version == 0:
        return _REPLY_HEAD_V0.pack(REPLY, 4 + len(parcel), status) + parcel
    body = parcel + pack(f"<{len(offsets)}I", *offsets) if offsets else parcel
    return _REPLY_HEAD.pack(REPLY, REPLY_FIELDS_SIZE + len(body), status, len(parcel)) + body


def encode_dec_strong(address: int, amount: int) -> bytes:
    return _DEC_STRONG_FRAME.pack(DEC_STRONG, 16, address, amount)


class FrameReader:
    """Cuts one direction of a connection into frames, however the bytes arrive.

    libbinder reads each header by itself to learn which message a descriptor came with. Here
    descriptors queue up, and a frame takes as many as its object table lists.
    """

    def __init__(self, version: int, max_size: int = MAX_MESSAGE_SIZE) -> None:
        self.pending = b""  # Fed, and not yet returned as a frame.
        self._version = version
        self._max_size = max_size
        self._reply_head = _REPLY_HEAD if version else _REPLY_HEAD_V0
        self._descriptors: deque[Any] = deque()

    def feed(self, data: bytes, descriptors: Iterable[Any] = ()) -> None:
        self.pending += data
        if descriptors:
            self._descriptors.extend(descriptors)
            if len(self._descriptors) > 2 * MAX_DESCRIPTORS:  # One frame's, and the next's.
                raise ProtocolError("more file descriptors than its messages can hold")

    def next_frame(self) -> Frame | None:
        """The next frame, or None until all of it has been fed."""
        data = self.pending
        if len(data) < _HEADER_SIZE:
            return None
        command, size = _HEADER.unpack_from(data)
        end = _HEADER_SIZE + size
        frame: Frame
        if command == DEC_STRONG:
            if end != _DEC_STRONG_FRAME.size:
                raise ProtocolError(f"a DEC_STRONG of {size} bytes, not 16")
            if len(data) < end:
                return None
            frame = DecStrong._make(_DEC_STRONG_FRAME.unpack_from(data)[2:])
        else:
            head = self._head_of(command, size)
            if len(data) < end:
                return None
            fields = head.unpack_from(data)
            start = head.size
            table = start + fields[-1] if self._version else end
            parcel = data[start:table]
            descriptors = {} if table == end else self._take_descriptors(parcel, table, end)
            if command == REPLY:
                frame = Reply(fields[2], parcel, descriptors)
            else:
                frame = Transact(fields[2], fields[3], fields[4], fields[5], parcel, descriptors)
        self.pending = data[end:]
        if self._descriptors and not self.pending:
            raise ProtocolError("file descriptors that no object table lists")
        return frame

    def _head_of(self, command: int, size: int) -> Struct:
        """Checks a header before its body is waited for."""
        if command == TRANSACT:
            name, head, counted = "TRANSACT", TRANSACT_HEAD, size
        elif command == REPLY:  # libbinder leaves a reply's fixed fields out of the limit.
            name, head = "REPLY", self._reply_head
            counted = _HEADER_SIZE + size - head.size
        else:
            raise ProtocolError(f"unknown command {command}")
        if _HEADER_SIZE + size < head.size:
            raise ProtocolError(f"a {name} of {size} bytes is too short for its fixed fields")
        if counted > self._max_size:
            raise ProtocolError(f"a {name} of {size} bytes is over the limit of {self._max_size}")
        return head

    def _take_descriptors(self, parcel: bytes, table: int, end: int) -> dict[int, Any]:
        if table > end:
            raise ProtocolError("a parcel that is larger than its message")
        count, odd = divmod(end - table, 4)
        if odd:
            raise ProtocolError(f"an object table of {end - table} bytes")
        if count > len(self._descriptors):
            raise ProtocolError(
                f"an object table of {count} file descriptors, but {len(self._descriptors)} arrived"
            )
        arrived = [self._descriptors.popleft() for _ in range(count)]
        descriptors = {}
        for offset in unpack_from(f"<{count}I", self.pending, table):
            index = unpack_from("<I", parcel, offset + 4)[0] if offset + 8 <= len(parcel) else count
            if index >= count:
                raise ProtocolError(f"no file descriptor at offset {offset} of the parcel")
            descriptors[offset] = arrived[index]
        return descriptors
