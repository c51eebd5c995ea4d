"""Just enough of ZeroMQ's wire protocol (ZMTP 3.0, RFC 23) to be a DEALER on a plain socket.

libzmq in a client would lose messages at exit, miss the driver's death, and break at a fork.
"""

import struct

_MORE, LONG, _COMMAND = 1, 2, 4
LONG_HEADER = struct.Struct(">BQ")  # The flags and the size. It may be used for any size.
_SHORT_HEADERS = [bytes((0, size)) for size in range(256)]

GREETING_SIZE = 64
_GREETING = (b"\xff" + bytes(8) + b"\x7f" + b"\x03\x00" + b"NULL").ljust(GREETING_SIZE, b"\0")
_READY = b"\x05READY" + b"\x0bSocket-Type" + struct.pack(">I", 6) + b"DEALER"
HANDSHAKE = _GREETING + bytes((_COMMAND, len(_READY))) + _READY


def is_greeting(received: bytes | memoryview) -> bool:
    return received[0] == 0xFF and received[9] == 0x7F and received[10] >= 3


def header(size: int, more: bool = False) -> bytes:
    """Make the header of a frame of `size` bytes."""
    if size < 256 and not more:
        return _SHORT_HEADERS[size]
    return LONG_HEADER.pack(LONG | _MORE if more else LONG, size)


def frame_bounds(received: bytes) -> tuple[int, int] | None:
    """Find the start and end of the first frame's body. None if its header is incomplete."""
    if len(received) < 2:
        return None
    if not received[0] & LONG:
        return 2, 2 + received[1]
    if len(received) < LONG_HEADER.size:
        return None
    return LONG_HEADER.size, LONG_HEADER.size + LONG_HEADER.unpack_from(received)[1]
