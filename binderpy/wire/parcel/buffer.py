"""The kinds of bytes that a Parcel holds, and the checks on positions in them."""

from __future__ import annotations

from struct import Struct
from typing import Protocol

from binderpy.wire.parcel.write_errors import shown

Bytes = bytes | bytearray | memoryview

INT32 = Struct("<i")
INT32_MAX = 0x7FFFFFFF
NULL = INT32.pack(-1)
PADDING = (b"", b"\0\0\0", b"\0\0", b"\0")  # By the length's remainder of 4.


class Lease(Protocol):
    """A received Parcel's share of its process's receive buffer."""

    def release(self) -> None: ...


def frozen(data: Bytes) -> bytes:
    return data if type(data) is bytes else memoryview(data).tobytes()


def checked_size(size: int, what: str) -> int:
    if not isinstance(size, int):
        raise TypeError(f"a Parcel's {what} is an int, not {shown(size)}")
    if not 0 <= size <= INT32_MAX:
        raise ValueError(f"{shown(size)} is out of range for a Parcel's {what}")
    return size


def check_range(offset: int, length: int, size: int) -> None:
    if not 0 <= offset <= offset + length <= size:
        raise ValueError(f"{length} bytes at offset {offset} do not lie within {size} bytes")
