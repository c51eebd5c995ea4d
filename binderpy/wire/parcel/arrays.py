"""A Parcel's arrays: a count, or -1 for null, and then the elements."""

from __future__ import annotations

import struct
import sys
from collections.abc import Callable, Collection, Mapping
from itertools import repeat
from typing import Any, TypeVar

from binderpy.wire.exceptions import BadParcelableException
from binderpy.wire.parcel.buffer import NULL, PADDING, Bytes
from binderpy.wire.parcel.scalars import ParcelScalars, boolean_word, char_word
from binderpy.wire.parcel.write_errors import PACK_ERRORS, first_bad_number, wrong_type

_T = TypeVar("_T")

Array = Any  # A list or tuple, anything with the buffer protocol (numpy, array.array), or None.

_ITEM_SIZE = {"i": 4, "q": 8, "f": 4, "d": 8}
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


def _flat_bytes(view: memoryview) -> Bytes:
    """No copy, where the layout allows."""
    try:
        return view.cast("B")
    except (TypeError, ValueError):
        return view.tobytes()


class ParcelArrays(ParcelScalars):
    __slots__ = ()

    def read_count(self, element_size: int = 4) -> int:
        """An array's count, -1 for null, checked against the bytes that are left."""
        count = self.read_int()
        if count < -1:
            raise BadParcelableException(
                f"the array at position {self.position - 4} has the length {count}"
            )
        if count * element_size > len(self.data) - self.position:
            raise self.past_end(count * element_size, f"an array of length {count}")
        return count

    def write_each(self, values: Array, write: Callable[[Any], object]) -> None:
        """Write an array whose elements `write` writes one by one."""
        if values is None:
            self.write_raw(NULL)
            return
        items = elements(values, "an array")
        self.write_int(len(items))
        for item in items:
            write(item)

    def read_each(self, read: Callable[[], _T]) -> list[_T] | None:
        count = self.read_count()
        return None if count < 0 else [read() for _ in range(count)]

    def write_byte_array(self, values: Array) -> None:
        """Takes the raw bytes of any buffer, or a list of bytes, signed or not."""
        if values is None:
            self.write_raw(NULL)
            return
        chunk = values if type(values) is bytes else self._as_bytes(values)
        size = len(chunk)
        self.write_int(size)
        self.write_raw(chunk)
        if size & 3:
            self.write_raw(PADDING[size & 3])

    @staticmethod
    def _as_bytes(values: Array) -> Bytes:
        view = buffer_of(values)
        if view is not None and view.ndim and "O" not in view.format:  # "O" is pointers.
            return _flat_bytes(view)
        items = elements(values, "a byte array")
        signed = [
            item - 256 if isinstance(item, int) and 127 < item < 256 else item for item in items
        ]
        try:
            return struct.pack(f"<{len(signed)}b", *signed)
        except PACK_ERRORS:
            raise first_bad_number(signed, repeat("b"), " at index {}") from None

    def read_byte_array(self) -> bytes | None:
        count = self.read_count(1)
        if count < 0:
            return None
        start = self.skip(count, "a byte array")
        if type(self.data) is bytes:
            return self.data[start : start + count]
        return bytes(memoryview(self.data)[start : start + count])

    def _write_numbers(self, values: Array, code: str) -> None:
        if values is None:
            self.write_raw(NULL)
            return
        view = buffer_of(values)
        if (
            view is not None
            and view.ndim
            and view.itemsize == _ITEM_SIZE[code]
            and view.format[-1] in _SAME_KIND[code]
            and view.format[:-1] in _LITTLE_ENDIAN
        ):
            self.write_int(view.nbytes // view.itemsize)
            self.write_raw(_flat_bytes(view))
            return
        items = elements(values, "an array of numbers")
        try:
            chunk = struct.pack(f"<i{len(items)}{code}", len(items), *items)
        except PACK_ERRORS:
            raise first_bad_number(items, repeat(code), " at index {}") from None
        self.write_raw(chunk)

    def _read_numbers(self, code: str) -> list[Any] | None:
        count = self.read_count(_ITEM_SIZE[code])
        if count < 0:
            return None
        start = self.skip(count * _ITEM_SIZE[code], "an array")
        return list(struct.unpack_from(f"<{count}{code}", self.data, start))

    def write_int_array(self, values: Array) -> None:
        self._write_numbers(values, "i")

    def read_int_array(self) -> list[int] | None:
        return self._read_numbers("i")

    def write_long_array(self, values: Array) -> None:
        self._write_numbers(values, "q")

    def read_long_array(self) -> list[int] | None:
        return self._read_numbers("q")

    def write_float_array(self, values: Array) -> None:
        self._write_numbers(values, "f")

    def read_float_array(self) -> list[float] | None:
        return self._read_numbers("f")

    def write_double_array(self, values: Array) -> None:
        self._write_numbers(values, "d")

    def read_double_array(self) -> list[float] | None:
        return self._read_numbers("d")

    def write_boolean_array(self, values: Array) -> None:
        if values is not None:
            items = elements(values, "a boolean array")
            values = [item if type(item) is bool else boolean_word(item) for item in items]
        self._write_numbers(values, "i")

    def read_boolean_array(self) -> list[bool] | None:
        words = self._read_numbers("i")
        return None if words is None else list(map(bool, words))

    def write_char_array(self, values: Array) -> None:
        """Takes a str too."""
        if values is not None:
            items = values if isinstance(values, str) else elements(values, "a char array")
            values = list(map(char_word, items))
        self._write_numbers(values, "i")

    def read_char_array(self) -> list[str] | None:
        words = self._read_numbers("i")
        return None if words is None else [chr(word & 0xFFFF) for word in words]

    def write_short_array(self, values: Array) -> None:
        self.write_each(values, self.write_short)

    def read_short_array(self) -> list[int] | None:
        return self.read_each(self.read_short)

    def write_string_array(self, values: Array) -> None:
        self.write_each(values, self.write_string)

    def read_string_array(self) -> list[str | None] | None:
        return self.read_each(self.read_string)

    write_string_list = write_string_array
    read_string_list = read_string_array
