"""Turns any kind of Python array into the elements or the bytes that a Parcel writes."""

import struct
import sys
from collections.abc import Collection, Mapping
from itertools import repeat
from typing import Any

from binderpy.wire.exceptions import RuntimeException
from binderpy.wire.parcel.scalars import Bytes
from binderpy.wire.parcel.write_errors import PACK_ERRORS, first_bad_number, wrong_type

Array = Any  # A list or tuple, anything with the buffer protocol (numpy, array.array), or None.

ITEM_SIZE = {"i": 4, "q": 8, "f": 4, "d": 8}
_SAME_KIND = {"i": "ilq", "q": "ilq", "f": "f", "d": "d"}
_LITTLE_ENDIAN = ("<", "", "@", "=") if sys.byteorder == "little" else ("<",)


def buffer_of(values: object) -> memoryview | None:
    """A view of `values` if it has the buffer protocol."""
    if type(values) is list:
        return None
    try:
        return memoryview(values)  # type: ignore[arg-type]
    except (TypeError, ValueError):  # numpy gives the second for types that a view cannot hold.
        return None


def elements(values: Array, wanted: str) -> Collection[Any]:
    """The elements of any kind of array, in order. A matrix gives them row by row."""
    view = buffer_of(values)
    if view is not None:
        if view.ndim == 0:
            raise wrong_type(values, wanted)
        try:
            return [item for (item,) in struct.iter_unpack(view.format, view.tobytes())]
        except (struct.error, ValueError):
            pass  # Not numbers: numpy's strings or objects, which iterate well enough.
    if type(values) is list:
        return values
    if not isinstance(values, Collection) or isinstance(values, str | Mapping):
        raise wrong_type(values, wanted)
    return values


def flat_bytes(view: memoryview) -> Bytes:
    """The view's bytes, without a copy where its layout allows."""
    try:
        return view.cast("B")
    except (TypeError, ValueError):
        return view.tobytes()


def as_bytes(values: Array) -> Bytes:
    view = buffer_of(values)
    if view is not None and view.ndim and "O" not in view.format:  # "O" is pointers.
        return flat_bytes(view)
    items = elements(values, "a byte array")
    signed = [item - 256 if isinstance(item, int) and 127 < item < 256 else item for item in items]
    try:
        return struct.pack(f"<{len(signed)}b", *signed)
    except PACK_ERRORS:
        raise first_bad_number(signed, repeat("b"), " at index {}") from None


class ArrayIndexOutOfBoundsException(RuntimeException, IndexError):
    """An offset and a length do not lie within an array."""


def part_of(values: Array, offset: int, length: int | None) -> Bytes:
    """The bytes of a byte array from `offset`: `length` of them, or all the rest."""
    data = as_bytes(values)
    length = len(data) - offset if length is None else length
    if not 0 <= offset <= offset + length <= len(data):
        raise ArrayIndexOutOfBoundsException(
            f"length={len(data)}; regionStart={offset}; regionLength={length}"
        )
    return data[offset : offset + length]


def has_parcel_layout(view: memoryview, code: str) -> bool:
    """Whether the view's bytes are already an array of the struct format `code`."""
    return (
        view.ndim > 0
        and view.itemsize == ITEM_SIZE[code]
        and view.format[-1] in _SAME_KIND[code]
        and view.format[:-1] in _LITTLE_ENDIAN
    )
