"""What a process and the driver say to each other (binder.h's BC_ and BR_ commands).

An envelope is a msgpack array that starts with a command's number. Each command has a function
here that builds it, and the decoders return the fields in the order of that function's parameters.
The commonest calls also have a short form, which `plain_envelope` lays out.

A Parcel is three fields: its bytes, the offsets of the objects in them, and how many descriptors
were sent on the process's connection. Large bytes follow as a second frame, with nil in their
place. Bytes that no buffer could hold are not sent, and their size takes their place.
"""

from collections.abc import Callable, Sequence
from enum import StrEnum, auto
from typing import Any

from msgpack import Packer, packb, unpackb

from binderpy.wire import plain_envelope as plain
from binderpy.wire.fault_spec import FaultSpec, FaultStatus
from binderpy.wire.status import Failure, Reason

PROTOCOL = 4

DRIVER_SOCKET = "binder"  # The ROUTER. Each thread has a DEALER to it.
OPEN_SOCKET = "binder-open"  # One connection for each process, as /dev/binder is.

BUFFER_SIZE = 1024 * 1024 - 2 * 4096
DEFAULT_MAX_THREADS = 15  # That the driver may ask one process for.
MAX_INLINE = 16 * 1024  # Past this, a frame of its own saves copying the Parcel twice.
MAX_FRAME = 2 * 1024 * 1024
MAX_DESCRIPTORS = 1024  # In one Parcel.
MAX_NOTE = 2000  # Characters that say why a call failed.
MAX_NAME = 256  # Characters in the name of a call or a process.

# From a thread
BC_TRANSACTION = 0
BC_REPLY = 1  # Acknowledged only if the Parcel has objects.
BC_DONE = 2  # A oneway call or a notice has been handled.
BC_HELLO = 3  # Acknowledged.
BC_ENTER_LOOPER = 4
BC_GIVE_UP = 5
BC_IOCTL = 7  # Answered with BR_RESULT.

# From a thread, or on the process's connection
BC_REQUEST_DEATH = 6
BC_FREE_BUFFER = 8
BC_RELEASE = 9
BC_THREAD_EXIT = 11

# On the process's connection
BC_OPEN = 10  # Answered with BR_RESULT, which has the token for BC_HELLO.
DESCRIPTORS = 12  # Descriptors are attached to it. It goes both ways.
BC_OPEN_FOR = 13  # As BC_OPEN, from the launcher of a native program.

# To a thread. `spawn` asks the process for another pool thread.
BR_TRANSACTION = 20
BR_REPLY = 21  # An empty one is an acknowledgement.
BR_DEAD_BINDER = 22
BR_RELEASE = 23
BR_RESULT = 24
BR_DISCONNECTED = 25
BR_SPAWN_LOOPER = 28  # Only `spawn`: the scheduler holds back the work that it came with.


class Ioctl(StrEnum):
    """The requests of BC_IOCTL. `driver.ioctls` and `driver.inspection` have their arguments."""

    BECOME_CONTEXT_MANAGER = auto()
    SET_MAX_THREADS = auto()
    ACT_AS = auto()
    DECLARE_DEAD = auto()
    AWAIT_THREAD_EXIT = auto()
    HOLDERS = auto()
    FREEZE = auto()
    THAW = auto()
    FROZEN_INFO = auto()

    STATE = auto()
    AWAIT_DEATH = auto()
    AWAIT_RETURN = auto()
    FINISHED = auto()
    AWAIT_FINISHED = auto()
    START_CAPTURE = auto()
    STOP_CAPTURE = auto()
    KEEP_PARCELS = auto()
    SAVE_KEPT_PARCELS = auto()
    NAME_CALLS = auto()
    ADD_FAULT = auto()
    FAULTS = auto()
    AWAIT_FAULT = auto()
    AWAIT_KILL = auto()
    RELEASE_FAULT = auto()
    START_SCHEDULE = auto()
    STOP_SCHEDULE = auto()


class Depth(StrEnum):
    """How much Ioctl.START_CAPTURE asks for."""

    FUNCTIONS = auto()  # Parcels, and which function serves each call.
    LAYERS = auto()  # Those, and the layers inside each call.


# Encoding

Envelope = tuple[Any, ...]
Framed = tuple[Envelope, Any]  # With its second frame, or None.
pack: Callable[[Envelope], bytes] = packb  # Safe on any thread, and in a finalizer.


def new_packer() -> Callable[[Envelope], bytes]:
    """Make a quicker `pack`, for one thread's use."""
    packer: Callable[[Envelope], bytes] = Packer(unicode_errors="backslashreplace").pack
    return packer


def bc_transaction(
    handle: int, code: int, flags: int, name: str, cause: int,
    data: Any, offsets: Sequence[int], fds: int,
) -> Framed:  # fmt: skip
    data, frame = (data, None) if len(data) <= MAX_INLINE else _split(data)
    return (BC_TRANSACTION, handle, code, flags, name, cause, data, offsets, fds), frame


def bc_reply(failure: Failure | None, data: Any, offsets: Sequence[int], fds: int) -> Framed:
    data, frame = (data, None) if len(data) <= MAX_INLINE else _split(data)
    return (BC_REPLY, failure, data, offsets, fds), frame


def bc_done(failure: Failure | None) -> Envelope:
    return BC_DONE, failure


def bc_hello(token: bytes, thread: int, tid: int) -> Envelope:
    return BC_HELLO, token, thread, tid


def bc_enter_looper(requested_by_driver: bool) -> Envelope:
    return BC_ENTER_LOOPER, requested_by_driver


def bc_give_up(answers_awaited: int) -> Envelope:
    return BC_GIVE_UP, answers_awaited


def bc_request_death(handle: int, cookie: int) -> Envelope:
    return BC_REQUEST_DEATH, handle, cookie


def bc_ioctl(request: Ioctl, arguments: dict[str, Any]) -> Envelope:
    return BC_IOCTL, request, arguments


def bc_free_buffer(buffer: int) -> Envelope:
    return BC_FREE_BUFFER, buffer


def bc_release(handle: int, times_received: int, death_cookie: int) -> Envelope:
    return BC_RELEASE, handle, times_received, death_cookie


def bc_thread_exit(thread: int, last_buffer_taken: int) -> Envelope:
    return BC_THREAD_EXIT, thread, last_buffer_taken


def bc_open(protocol: int, uid: int, name: str) -> Envelope:
    return BC_OPEN, protocol, uid, name


def bc_open_for(protocol: int, uid: int, name: str, pid: int, buffer_size: int) -> Envelope:
    return BC_OPEN_FOR, protocol, uid, name, pid, buffer_size


def descriptors(thread: int) -> Envelope:
    return DESCRIPTORS, thread


def br_transaction(
    spawn: bool, call: int, address: int, code: int, flags: int, pid: int, uid: int, traced: bool,
    data: Any, offsets: Sequence[int], fds: int,
) -> Framed:  # fmt: skip
    data, frame = (data, None) if len(data) <= MAX_INLINE else _split(data)
    return (
        BR_TRANSACTION, spawn, call, address, code, flags, pid, uid, traced, data, offsets, fds
    ), frame  # fmt: skip


def br_reply(
    failure: Failure | None, buffer: int, data: Any, offsets: Sequence[int], fds: int
) -> Framed:
    data, frame = (data, None) if len(data) <= MAX_INLINE else _split(data)
    return (BR_REPLY, failure, buffer, data, offsets, fds), frame


def br_dead_binder(spawn: bool, cause: int, cookie: int, who_died: str, pid: int) -> Envelope:
    return BR_DEAD_BINDER, spawn, cause, cookie, who_died, pid


def br_release(spawn: bool, cause: int, address: int, times_sent: int) -> Envelope:
    return BR_RELEASE, spawn, cause, address, times_sent


def br_spawn_looper() -> Envelope:
    return BR_SPAWN_LOOPER, True, 0


def br_result(status: int, value_or_why: Any) -> Envelope:
    return BR_RESULT, status, value_or_why


def br_disconnected(why: str) -> Envelope:
    return BR_DISCONNECTED, why


def short_form(message: Envelope) -> bytes | None:
    """Pack a plain reply, or a plain call that has no name. Returns None for any other message."""
    if message[0] == BC_TRANSACTION:
        _, handle, code, flags, name, cause, data, offsets, fds = message
        if type(data) is bytes and flags in plain.FLAGS and not (name or offsets or fds):
            head = plain.FROM_CALLER.pack(plain.BC_PLAIN_CALL, handle, code, flags, b"", cause)
            return head + data
    elif message[0] == BC_REPLY:
        _, failure, data, offsets, fds = message
        if type(data) is bytes and not (failure or offsets or fds):
            return plain.REPLY_HEAD + data
    return None


def _split(data: Any) -> tuple[int | None, Any]:
    """Return what stands for large bytes in the envelope, and the second frame."""
    return (min(len(data), 2**32 - 1), None) if len(data) > BUFFER_SIZE else (None, data)


# Decoding

FieldType = type | range
U31, U32, U64 = range(2**31), range(2**32), range(2**64)

_FIELD_TYPES: dict[int, tuple[FieldType, ...]] = {
    BC_DONE: (Failure,),
    BC_HELLO: (bytes, U32, U32),
    BC_ENTER_LOOPER: (bool,),
    BC_GIVE_UP: (int,),
    BC_REQUEST_DEATH: (int, int),
    BC_IOCTL: (Ioctl, dict),
    BC_FREE_BUFFER: (int,),
    BC_RELEASE: (int, int, int),
    BC_THREAD_EXIT: (int, int),
    BC_OPEN: (int, U31, str),
    BC_OPEN_FOR: (int, U31, str, range(1, 2**31), range(1, BUFFER_SIZE + 1)),
    DESCRIPTORS: (int,),
}
# RecursionError comes from the repr of a deeply nested value.
_BAD_INPUT = (ValueError, TypeError, RecursionError)


class MalformedEnvelope(Exception):
    """A process sent bytes that are not a command."""


def decode_command(packed: bytes, frame: Any = None) -> tuple[int, Sequence[Any]]:
    """Decode and check what a process sent. Returns the command's number and its fields.

    A Parcel becomes four fields: bytes (None if they were too large to send), size, offsets, and
    whether it has descriptors. The driver trusts all that this returns.
    """
    if packed and packed[0] in (plain.BC_PLAIN_CALL, plain.PLAIN_REPLY):
        return _decode_plain(packed)
    try:
        kind, *fields = unpackb(packed)
        # Calls send these two commands, so they are checked without the table.
        if kind == BC_TRANSACTION:
            handle, code, flags, name, cause, data, offsets, fds = fields
            # The shifts also refuse whatever is not an integer.
            if (handle | code | flags) >> 32 or cause >> 64 or type(name) is not str:
                raise ValueError("a transaction has a field out of range")
            fields = [handle, code, flags, name[:MAX_NAME], cause]
        elif kind == BC_REPLY:
            failure, data, offsets, fds = fields
            fields = [None if failure is None else _failure(failure)]
        elif kind in _FIELD_TYPES and len(fields) == len(_FIELD_TYPES[kind]):
            return kind, list(map(_field, fields, _FIELD_TYPES[kind]))
        else:
            raise ValueError(f"there is no command {kind!r:.40} with {len(fields)} fields")
        if type(data) is not bytes:
            if type(data) is int and BUFFER_SIZE < data < 2**32:
                return kind, (*fields, None, data, (), False)
            if data is not None or frame is None:
                raise ValueError("a Parcel is not bytes")
            data = frame
        if not offsets and not fds:
            return kind, (*fields, data, len(data), (), False)
        if type(offsets) is not list or any(type(offset) is not int for offset in offsets):
            raise ValueError("a Parcel's offsets are not integers")
        return kind, (*fields, data, len(data), offsets, bool(fds))
    except _BAD_INPUT as error:
        raise MalformedEnvelope(error) from None


def _decode_plain(packed: bytes) -> tuple[int, Sequence[Any]]:
    if packed[0] == plain.PLAIN_REPLY:
        return BC_REPLY, (None, packed[1:], len(packed) - 1, (), False)
    if len(packed) < plain.FROM_CALLER.size:
        raise MalformedEnvelope("a plain call is cut short")
    _, handle, code, flags, name, cause = plain.FROM_CALLER.unpack_from(packed)
    name, data = name.decode(errors="replace"), packed[plain.FROM_CALLER.size :]
    return BC_TRANSACTION, (handle, code, flags, name, cause, data, len(data), (), False)


def decode_arguments(arguments: dict[str, Any], types: dict[str, FieldType]) -> dict[str, Any]:
    """Check the arguments of a BC_IOCTL."""
    try:
        if arguments.keys() != types.keys():
            raise ValueError(f"its arguments are {list(types)}")
        return {name: _field(value, types[name]) for name, value in arguments.items()}
    except _BAD_INPUT as error:
        raise MalformedEnvelope(error) from None


def decode_return(packed: bytes) -> tuple[int, list[Any]]:
    """Decode what the driver sent. Returns the command's number and its fields."""
    if not packed:
        raise ValueError("the driver has closed the connection")
    if packed[0] == plain.PLAIN_REPLY:
        return BR_REPLY, [None, 0, packed[1:], [], 0]
    if packed[0] == plain.BR_PLAIN_CALL:
        _, address, code, flags, pid, uid, call = plain.TO_SERVER.unpack_from(packed)
        data = packed[plain.TO_SERVER.size :]
        return BR_TRANSACTION, [False, call, address, code, flags, pid, uid, False, data, [], 0]
    kind, *fields = unpackb(packed)
    if kind == BR_REPLY and fields[0] is not None:
        fields[0] = _failure(fields[0])
    return kind, fields


def decode_faults(result: Any) -> list[FaultStatus]:
    """Decode the result of Ioctl.FAULTS."""
    return [FaultStatus(number, _field(spec, FaultSpec), *rest) for number, spec, *rest in result]


def is_descriptors(packet: bytes) -> bool:
    return packet[:2] == bytes((0x92, DESCRIPTORS))  # 0x92 starts an array of two.


def _field(value: Any, expected: FieldType) -> Any:
    if isinstance(expected, range):
        if not (isinstance(value, int) and value in expected):
            raise ValueError(f"{value!r:.40} is not a number from 0 to {expected[-1]}")
    elif expected is Failure:
        return None if value is None else _failure(value)
    elif expected is Ioctl or expected is Depth:
        return expected(_field(value, str))
    elif expected is FaultSpec:
        spec = FaultSpec(*value)
        return spec._replace(failure=_field(spec.failure, Failure)).checked()
    elif not isinstance(value, expected):
        raise TypeError(f"{value!r:.40} is not of the type {expected.__name__}")
    return value


def _failure(fields: Any) -> Failure:
    status, reason, text, dead_pid = fields
    if type(status) is not int or not -(2**31) <= status < 2**31 or type(text) is not str:
        raise ValueError("a failure has a field out of range")
    return Failure(status, Reason(_field(reason, int)), text[:MAX_NOTE], _field(dead_pid, int))
