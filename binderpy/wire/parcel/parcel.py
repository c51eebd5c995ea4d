"""Parcel: the container for a transaction's arguments and results, in Android's byte layout.

A Parcel is bytes, one position that reads and writes share, and a table of the objects (binders and
descriptors) that lie among the bytes. The transport translates those objects for the receiver. The
Parcel's `dialect` lays them out, since the kernel and RPC Binder do that differently.

A value that cannot be written raises TypeError or ValueError. Bytes that cannot be read raise
BadParcelableException.
"""

from __future__ import annotations

import errno
import os
import struct
from codecs import utf_8_decode, utf_8_encode, utf_16_le_decode, utf_16_le_encode
from collections.abc import Callable, Mapping
from itertools import repeat
from operator import index
from struct import Struct
from typing import TYPE_CHECKING, Any, Protocol, Self, TypeVar

from binderpy.base.left_out import explains_left_out
from binderpy.wire.exceptions import (
    BadParcelableException,
    IllegalArgumentException,
    NullPointerException,
    RuntimeException,
    SecurityException,
)
from binderpy.wire.ibinder import IBinder
from binderpy.wire.parcel import arrays, exception_header, registry, scalars
from binderpy.wire.parcel import value_types as java
from binderpy.wire.parcel.arrays import Array, elements
from binderpy.wire.parcel.class_loader import APP_LOADER, Loader, loader_for
from binderpy.wire.parcel.descriptor import Descriptor
from binderpy.wire.parcel.dialect import KERNEL, Dialect
from binderpy.wire.parcel.filling import NEW, fill_array, fill_list, filling, not_null
from binderpy.wire.parcel.registry import java_name_of, lookup
from binderpy.wire.parcel.scalars import INT32, NULL, PADDING, STRING_END, Bytes
from binderpy.wire.parcel.tagged import check_class, read_tagged, tag_of, write_tagged
from binderpy.wire.parcel.write_errors import (
    PACK_ERRORS,
    bad_number,
    binder_advice,
    field_codes,
    first_bad_number,
    shown,
    wrong_type,
)
from binderpy.wire.status import Failure

_T = TypeVar("_T")
_T_co = TypeVar("_T_co", covariant=True)

_ZERO, _ONE = INT32.pack(0), INT32.pack(1)
_pack_int, _unpack_int = INT32.pack, INT32.unpack_from
_pack_long, _unpack_long = scalars.INT64.pack, scalars.INT64.unpack_from
_new_reply = bytearray(_ZERO).copy  # Makes the bytes of a reply that says "no exception".

_BLOB_INPLACE, _BLOB_ASHMEM_IMMUTABLE = 0, 1
_BLOB_INPLACE_LIMIT = 16 * 1024


class Lease(Protocol):
    """A received Parcel's share of its process's receive buffer."""

    def release(self) -> None: ...


class Parcelable(Protocol):
    """An object that writes itself. Its class method `create_from_parcel(parcel)` reads it back."""

    if not TYPE_CHECKING:  # Or a type checker would ask every parcelable for them.
        CONTENTS_FILE_DESCRIPTOR = registry.CONTENTS_FILE_DESCRIPTOR
        PARCELABLE_WRITE_RETURN_VALUE = registry.PARCELABLE_WRITE_RETURN_VALUE

    def write_to_parcel(self, parcel: Parcel, flags: int, /) -> None: ...


class Creator(Protocol[_T_co]):
    """Java's Parcelable.Creator: here, a parcelable's class."""

    def create_from_parcel(self, parcel: Parcel, /) -> _T_co: ...


class HasFileno(Protocol):
    def fileno(self) -> int: ...


def _around_string(size: int) -> tuple[bytes, bytes]:
    """What comes before and after `size` bytes of a String16."""
    return _pack_int(size >> 1), STRING_END[size & 3]


_AROUND_SHORT_STRING = [_around_string(size) for size in range(256)]


def _too_deep_to_read() -> BadParcelableException:
    return BadParcelableException("a Parcel's values are nested deeper than the recursion limit")


def _too_deep_to_write() -> ValueError:
    return ValueError("a value holds itself, or is nested deeper than the recursion limit")


@explains_left_out
class Parcel:
    """`Parcel()` is empty. `Parcel(data)` reads these bytes from the start."""

    __slots__ = (
        "__weakref__",
        "_allow_fds",
        "_capacity",
        "call_name",
        "data",
        "dialect",
        "failure",
        "lease",
        "objects",
        "position",
    )

    def __init__(self, data: Bytes = b"", dialect: Dialect = KERNEL) -> None:
        # What was received is read where it lies. The first write turns it into a bytearray.
        self.data: Bytes = data if type(data) is bytes else _frozen(data)
        self.position = 0
        self.dialect = dialect
        self.objects: dict[int, IBinder | Descriptor] = {}  # By offset: binder.h's offsets table.
        self.lease: Lease | None = None
        self.call_name = ""
        self.failure: Failure | None = None  # In a reply: why the call failed.
        self._allow_fds = True
        self._capacity = 0

    @classmethod
    def obtain(cls, binder: IBinder | None = None) -> Self:
        """An empty Parcel, in the dialect that `binder` takes."""
        return cls(b"", KERNEL if binder is None else binder._binder_dialect or KERNEL)

    def adopt(self, data: Bytes, objects: dict[int, Any], lease: Lease | None) -> None:
        """Replace the contents with what a transport has received, without a copy."""
        if self.objects or self.lease is not None:
            self._release_objects()
        self.data = data
        self.objects = objects
        self.lease = lease
        self.position = 0

    def recycle(self) -> None:
        """Empty the Parcel: close its descriptors and give back its room in the receive buffer."""
        if self.objects or self.lease is not None:
            self._release_objects()
        self.data = b""
        self.position = 0

    def _release_objects(self) -> None:
        objects, self.objects = self.objects, {}
        for item in objects.values():
            if type(item) is Descriptor:
                item.close()
        lease, self.lease = self.lease, None
        if lease is not None:
            lease.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.recycle()

    def __repr__(self) -> str:
        return f"<Parcel of {len(self.data)} bytes at {self.position}, {len(self.objects)} objects>"

    def marshall(self) -> bytes:
        """The bytes, for storage. A binder or a descriptor means nothing outside its Parcel."""
        if self.objects:
            raise RuntimeException(
                "Tried to marshall a Parcel that contains objects (binders or FDs). Send the Parcel"
                " itself, or leave out each binder, PendingIntent, Messenger and descriptor"
            )
        return bytes(self.data)

    def unmarshall(self, data: Bytes, offset: int = 0, length: int | None = None) -> None:
        """Replace the contents. As in Android, the position is left at the end."""
        whole = _frozen(data)
        length = len(whole) - offset if length is None else length
        _check_range(offset, length, len(whole))
        self.adopt(whole[offset : offset + length], {}, None)
        self.position = length

    # Sizes and positions

    def data_size(self) -> int:
        return max(len(self.data), self.position)

    def data_position(self) -> int:
        return self.position

    def data_avail(self) -> int:
        return max(len(self.data) - self.position, 0)

    def data_capacity(self) -> int:
        return max(self._capacity, len(self.data))

    def set_data_capacity(self, size: int) -> None:
        """The capacity never shrinks. Python finds the memory itself, at each write."""
        if size < 0:
            raise IllegalArgumentException(f"a Parcel's capacity cannot be {size}")
        self._capacity = max(self._capacity, size)

    def set_data_position(self, position: int) -> None:
        self.position = _checked_size(position, "position")

    def set_data_size(self, size: int) -> None:
        """Cut the data short, with the objects in what is cut off, or fill it out with zeros."""
        _checked_size(size, "size")
        self.data = bytearray(self.data[:size]).ljust(size, b"\0")
        self.position = min(self.position, size)
        for offset, item in list(self.objects.items()):
            if offset + self.dialect.object_size(item) > size:
                del self.objects[offset]
                if type(item) is Descriptor:
                    item.close()

    def enforce_no_data_avail(self) -> None:
        if self.position < len(self.data):
            raise BadParcelableException(
                f"Parcel data not fully consumed, unread size: {self.data_avail()}"
            )

    # Objects

    def has_file_descriptors(self, offset: int = 0, length: int | None = None) -> bool:
        """Whether there is a descriptor, or one that lies wholly in this range."""
        objects = self.objects
        if offset or length is not None:
            length = self.data_size() - offset if length is None else length
            if not 0 <= offset <= offset + length <= self.data_size():
                raise IllegalArgumentException(
                    f"{length} bytes at offset {offset} do not lie within {self.data_size()} bytes"
                )
            objects = self._objects_within(offset, length)
        return any(type(item) is Descriptor for item in objects.values())

    def push_allow_fds(self, allow: bool) -> bool:
        """Forbid descriptors from here on if not `allow`. Returns what to restore."""
        before = self._allow_fds
        self._allow_fds = before and allow
        return before

    def restore_allow_fds(self, before: bool) -> None:
        self._allow_fds = before

    def _check_fds_allowed(self) -> None:
        if not self._allow_fds:
            raise RuntimeException("Not allowed to write file descriptors here")

    def append_from(self, source: Parcel, offset: int, length: int) -> None:
        """Write a part of `source`, with its binders and with copies of its descriptors."""
        _check_range(offset, length, len(source.data))
        inside = source._objects_within(offset, length)
        if inside and source.dialect is not self.dialect:
            raise BadParcelableException(
                "cannot copy binders or descriptors between Parcels of different dialects"
            )
        if any(type(item) is Descriptor for item in inside.values()):
            self._check_fds_allowed()
        start = self.position
        self.write_raw(source.data[offset : offset + length])
        for at, item in inside.items():
            if isinstance(item, Descriptor):
                self.position = start + at
                self.dialect.write_descriptor(self, item.dup())
            else:
                self.objects[start + at] = item
        self.position = start + length

    def _objects_within(self, offset: int, length: int) -> dict[int, IBinder | Descriptor]:
        """The objects in this range, by their distance from `offset`."""
        objects, end = self.objects, offset + length
        # Search whichever is shorter, or cutting a Parcel into many pieces would be quadratic.
        places = objects if len(objects) < length // 4 else range(offset + 3 & ~3, end, 4)
        return {
            at - offset: objects[at]
            for at in places
            if at in objects and offset <= at <= end - self.dialect.object_size(objects[at])
        }

    # Raw bytes, for the transports and for generated code

    def write_raw(self, chunk: Bytes) -> None:
        """Write bytes that are laid out and padded already."""
        data = self.data
        if self.position == len(data) and type(data) is bytearray:
            data += chunk
            self.position = len(data)
            return
        if type(data) is not bytearray:
            data = self.data = bytearray(data)
        start = self.position
        if start > len(data):
            data += bytes(start - len(data))
        self.position = start + len(chunk)
        data[start : self.position] = chunk

    def skip(self, size: int, what: str) -> int:
        """Step over `size` bytes and their padding, if they are there. Returns where they start."""
        start = self.position
        end = start + (size + 3 & ~3)
        if end > len(self.data):
            raise self.past_end(size, what)
        self.position = end
        return start

    def past_end(self, size: int, what: str) -> BadParcelableException:
        return BadParcelableException(
            f"read past the end of a Parcel: {what} needs {size} bytes at position "
            f"{self.position}, and {self.data_avail()} of {len(self.data)} are left"
        )

    def pack(self, layout: Struct, *values: object) -> None:
        """Write a run of fixed-size fields."""
        try:
            chunk = layout.pack(*values)
        except PACK_ERRORS:
            raise first_bad_number(values, field_codes(layout)) from None
        self.write_raw(chunk)

    def unpack(self, layout: Struct) -> tuple[Any, ...]:
        """Read a run of fixed-size fields."""
        try:
            values = layout.unpack_from(self.data, self.position)
        except struct.error:
            raise self.past_end(layout.size, "a value") from None
        self.position += layout.size
        return values

    def begin_sized(self) -> int:
        """Leave room for a size that counts itself, as a structured parcelable starts with."""
        start = self.position
        self.write_raw(NULL)
        return start

    def end_sized(self, start: int) -> None:
        INT32.pack_into(self.data, start, self.position - start)

    def read_sized(self) -> int:
        """Read a size that counts itself. Returns the position at which the sized part ends."""
        start = self.position
        size: int = self.unpack(INT32)[0]
        if not 4 <= size <= len(self.data) - start:
            raise BadParcelableException(
                f"Parcelable too {'small' if size < 4 else 'large'}: size {size} at position "
                f"{start} of {len(self.data)}"
            )
        return start + size

    # Numbers and strings

    def write_int(self, value: int) -> None:
        try:
            chunk = _pack_int(value)
        except PACK_ERRORS:
            raise bad_number(value, "i") from None
        data = self.data
        if self.position == len(data) and type(data) is bytearray:  # write_raw, without the call.
            data += chunk
            self.position = len(data)
        else:
            self.write_raw(chunk)

    def read_int(self) -> int:
        try:
            value: int = _unpack_int(self.data, self.position)[0]
        except struct.error:
            raise self.past_end(4, "an int") from None
        self.position += 4
        return value

    def write_long(self, value: int) -> None:
        try:
            chunk = _pack_long(value)
        except PACK_ERRORS:
            raise bad_number(value, "q") from None
        self.write_raw(chunk)

    def read_long(self) -> int:
        try:
            value: int = _unpack_long(self.data, self.position)[0]
        except struct.error:
            raise self.past_end(8, "a long") from None
        self.position += 8
        return value

    def write_float(self, value: float) -> None:
        self.pack(scalars.FLOAT, value)

    def read_float(self) -> float:
        value: float = self.unpack(scalars.FLOAT)[0]
        return value

    def write_double(self, value: float) -> None:
        self.pack(scalars.DOUBLE, value)

    def read_double(self) -> float:
        value: float = self.unpack(scalars.DOUBLE)[0]
        return value

    def write_boolean(self, value: bool) -> None:
        self.write_raw(_pack_int(value if type(value) is bool else scalars.boolean_word(value)))

    def read_boolean(self) -> bool:
        return self.read_int() != 0

    def write_byte(self, value: int) -> None:
        """Java's byte is signed: -128 to 127."""
        self._write_narrow(value, 0x80, "b")

    def read_byte(self) -> int:
        value: int = self.unpack(scalars.LOW_BYTE)[0]
        return value

    def write_short(self, value: int) -> None:
        self._write_narrow(value, 0x8000, "h")

    def read_short(self) -> int:
        value: int = self.unpack(scalars.LOW_SHORT)[0]
        return value

    def _write_narrow(self, value: int, limit: int, code: str) -> None:
        try:
            fits = -limit <= index(value) < limit
        except TypeError:
            fits = False
        if not fits:
            raise bad_number(value, code)
        self.write_raw(_pack_int(value))

    def write_char(self, value: str) -> None:
        self.write_raw(_pack_int(scalars.char_word(value)))

    def read_char(self) -> str:
        return chr(self.unpack(scalars.LOW_CHAR)[0])

    def write_string(self, value: str | None) -> None:
        """A String16: the count of UTF-16 units, the units, and a zero unit."""
        if value is None:
            self.write_raw(NULL)
            return
        try:
            units = utf_16_le_encode(value, "surrogatepass")[0]
        except TypeError:
            raise wrong_type(value, "a String") from None
        size = len(units)
        chunk = units.join(_AROUND_SHORT_STRING[size] if size < 256 else _around_string(size))
        data = self.data
        if self.position == len(data) and type(data) is bytearray:  # write_raw, without the call.
            data += chunk
            self.position = len(data)
        else:
            self.write_raw(chunk)

    def read_string(self) -> str | None:
        data, start = self.data, self.position + 4
        try:
            (count,) = _unpack_int(data, self.position)
        except struct.error:
            raise self.past_end(4, "a string") from None
        end = start + count + count
        after = end + (2 if count & 1 else 4)  # Past the zero unit and the padding.
        if count < 0 or after > len(data) or data[end] or data[end + 1]:
            self.position = start
            if count == -1:
                return None
            raise self._bad_string(count, 2)
        self.position = after
        return utf_16_le_decode(data[start:end], "surrogatepass", True)[0]

    def write_string8(self, value: str | None) -> None:
        """A String8: the count of UTF-8 bytes, the bytes, and a zero byte."""
        if value is None:
            self.write_raw(NULL)
            return
        try:
            encoded = utf_8_encode(value, "surrogatepass")[0]
        except TypeError:
            raise wrong_type(value, "a String8") from None
        size = len(encoded)
        self.write_raw(_pack_int(size) + encoded + STRING_END[size & 3])

    def read_string8(self) -> str | None:
        count = self.read_int()
        if count == -1:
            return None
        data, start = self.data, self.position
        after = start + (count + 4 & ~3)
        if count < 0 or after > len(data) or data[start + count]:
            raise self._bad_string(count, 1)
        self.position = after
        try:
            return utf_8_decode(data[start : start + count], "surrogatepass", True)[0]
        except UnicodeDecodeError:
            raise BadParcelableException(f"the String8 at {start - 4} is not UTF-8") from None

    def _bad_string(self, count: int, unit: int) -> BadParcelableException:
        size = (count + 1) * unit + 3 & ~3
        if count >= 0 and size > self.data_avail():
            return self.past_end(size, f"a string of length {count}")
        fault = "a negative length" if count < 0 else "no terminator"
        return BadParcelableException(f"the string at position {self.position - 4} has {fault}")

    def write_char_sequence(self, value: str | None) -> None:
        """Plain text, as TextUtils.writeToParcel writes it."""
        if not isinstance(value, str | None):
            raise wrong_type(value, "a CharSequence")
        self.write_int(1)
        self.write_string8(value)

    def read_char_sequence(self) -> str | None:
        plain = self.read_int() == 1
        text = self.read_string8()
        if not plain and text is not None and self.read_int() != 0:
            raise BadParcelableException("a CharSequence with style spans cannot be read")
        return text

    def write_size(self, value: java.Size) -> None:
        self.write_int(value[0])
        self.write_int(value[1])

    def read_size(self) -> java.Size:
        return java.Size(self.read_int(), self.read_int())

    def write_size_f(self, value: java.SizeF) -> None:
        self.write_float(value[0])
        self.write_float(value[1])

    def read_size_f(self) -> java.SizeF:
        return java.SizeF(self.read_float(), self.read_float())

    def write_serializable(self, value: java.Serializable | None) -> None:
        if not isinstance(value, java.Serializable | None):
            raise wrong_type(value, "a Serializable, which only Java can encode: use write_value")
        self.write_string(value and value.class_name)
        if value and value.class_name is not None:
            self.write_byte_array(value.data)

    def read_serializable(self, loader: Loader = None, cls: type = object) -> Any:
        """The class name and the bytes, which are never decoded."""
        name = self.read_string()
        if name is None:
            return None
        check_class(java.Serializable, cls)
        return java.Serializable(name, self.create_byte_array())

    # Arrays: a count, or -1 for null, and then the elements. A `create_` method returns a new
    # list. Its `read_` method fills the caller's, and is made from it at the end of the class.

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

    def _write_entries(
        self,
        entries: Mapping[Any, Any] | None,
        write_key: Callable[[Any], object],
        write_value: Callable[[Any], object],
    ) -> None:
        """Write a map: the count of its entries, and then each key and its value."""
        if not isinstance(entries, Mapping | None):
            raise wrong_type(entries, "a Map")
        items = None if entries is None else list(entries.items())
        if entries is not None and len(entries) != len(items or ()):
            raise BadParcelableException("Map size does not match number of entries!")
        self.write_each(items, lambda item: (write_key(item[0]), write_value(item[1])))

    def write_byte_array(self, values: Array, offset: int = 0, length: int | None = None) -> None:
        """Takes the raw bytes of any buffer, or a list of bytes, signed or not."""
        if values is None:
            self.write_raw(NULL)
            return
        if type(values) is not bytes or offset or length is not None:
            values = arrays.part_of(values, offset, length)
        self.write_int(len(values))
        self._write_padded(values)

    def _write_padded(self, chunk: Bytes) -> None:
        self.write_raw(chunk)
        if len(chunk) & 3:
            self.write_raw(PADDING[len(chunk) & 3])

    def create_byte_array(self) -> bytes | None:
        count = self.read_count(1)
        return None if count < 0 else self._read_padded(count)

    def _read_padded(self, count: int) -> bytes:
        start = self.skip(count, "a byte array")
        if type(self.data) is bytes:
            return self.data[start : start + count]
        return bytes(memoryview(self.data)[start : start + count])

    def write_blob(self, data: Array, offset: int = 0, length: int | None = None) -> None:
        """Write bytes. More than 16 KiB go in shared memory, if descriptors are allowed here."""
        if data is None:
            self.write_raw(NULL)
            return
        chunk = arrays.part_of(data, offset, length)
        self.write_int(len(chunk))
        if len(chunk) <= _BLOB_INPLACE_LIMIT or not self._allow_fds:
            self.write_int(_BLOB_INPLACE)
            self._write_padded(chunk)
            return
        from binderpy.wire.parcel import blobs

        self.write_int(_BLOB_ASHMEM_IMMUTABLE)
        self.dialect.write_descriptor(self, blobs.share(chunk))

    def read_blob(self) -> bytes | None:
        size = self.read_int()
        if size < 0:
            return None
        if self.read_int() == _BLOB_INPLACE:
            return self._read_padded(size)
        from binderpy.wire.parcel import blobs

        return blobs.read(self.dialect.read_descriptor(self), size)

    def _write_numbers(self, values: Array, code: str) -> None:
        if values is None:
            self.write_raw(NULL)
            return
        view = arrays.buffer_of(values)
        if view is not None and arrays.has_parcel_layout(view, code):
            self.write_int(view.nbytes // view.itemsize)
            self.write_raw(arrays.flat_bytes(view))
            return
        items = elements(values, "an array of numbers")
        try:
            chunk = struct.pack(f"<i{len(items)}{code}", len(items), *items)
        except PACK_ERRORS:
            raise first_bad_number(items, repeat(code), " at index {}") from None
        self.write_raw(chunk)

    def _read_numbers(self, code: str) -> list[Any] | None:
        count = self.read_count(arrays.ITEM_SIZE[code])
        if count < 0:
            return None
        start = self.skip(count * arrays.ITEM_SIZE[code], "an array")
        return list(struct.unpack_from(f"<{count}{code}", self.data, start))

    def write_int_array(self, values: Array) -> None:
        self._write_numbers(values, "i")

    def create_int_array(self) -> list[int] | None:
        return self._read_numbers("i")

    def write_long_array(self, values: Array) -> None:
        self._write_numbers(values, "q")

    def create_long_array(self) -> list[int] | None:
        return self._read_numbers("q")

    def write_float_array(self, values: Array) -> None:
        self._write_numbers(values, "f")

    def create_float_array(self) -> list[float] | None:
        return self._read_numbers("f")

    def write_double_array(self, values: Array) -> None:
        self._write_numbers(values, "d")

    def create_double_array(self) -> list[float] | None:
        return self._read_numbers("d")

    def write_boolean_array(self, values: Array) -> None:
        if values is not None:
            items = elements(values, "a boolean array")
            values = [item if type(item) is bool else scalars.boolean_word(item) for item in items]
        self._write_numbers(values, "i")

    def create_boolean_array(self) -> list[bool] | None:
        words = self._read_numbers("i")
        return None if words is None else list(map(bool, words))

    def write_char_array(self, values: Array) -> None:
        """Takes a str too."""
        if values is not None:
            items = values if isinstance(values, str) else elements(values, "a char array")
            values = list(map(scalars.char_word, items))
        self._write_numbers(values, "i")

    def create_char_array(self) -> list[str] | None:
        words = self._read_numbers("i")
        return None if words is None else [chr(word & 0xFFFF) for word in words]

    def write_short_array(self, values: Array) -> None:
        self.write_each(values, self.write_short)

    def create_short_array(self) -> list[int] | None:
        return self.read_each(self.read_short)

    def write_string_array(self, values: Array) -> None:
        self.write_each(values, self.write_string)

    def create_string_array(self) -> list[str | None] | None:
        return self.read_each(self.read_string)

    def write_char_sequence_array(self, values: Array) -> None:
        self.write_each(values, self.write_char_sequence)

    def read_char_sequence_array(self) -> list[str | None] | None:
        return self.read_each(self.read_char_sequence)

    # The token that opens a request, and the header that opens a reply

    def write_interface_token(self, descriptor: str) -> None:
        if not isinstance(descriptor, str):
            raise wrong_type(descriptor, "an interface descriptor")
        self.write_raw(self.dialect.tokens[descriptor])

    def enforce_interface(self, descriptor: str) -> None:
        """Read the token, and raise SecurityException unless it names this interface."""
        token, start = self.dialect.tokens[descriptor], self.position
        end = start + len(token)
        if self.data[start:end] == token:
            self.position = end
            return
        try:
            found = self.dialect.read_token(self)
        except BadParcelableException:
            found = None
        if found != descriptor:
            raise SecurityException(
                f"Binder invocation to an incorrect interface: this is {descriptor}, and the call "
                + ("has no interface token" if found is None else f"is for {found[:200]}")
            )

    def write_no_exception(self) -> None:
        if self.data or self.position:
            self.write_raw(_ZERO)
        else:
            self.data, self.position = _new_reply(), 4

    def write_exception(self, error: BaseException) -> None:
        """Write one of the exceptions that can cross. Any other is raised again."""
        exception_header.write(self, error)

    def read_exception(self, code: int | None = None, msg: str | None = None) -> None:
        """Read a reply's header, and raise the exception in it if there is one.

        With `code` and `msg`, which the caller has read, raise the exception that they stand for.
        """
        if code is not None:
            raise exception_header.exception_for(self, code, msg)
        start = self.position
        if self.data[start : start + 4] == _ZERO:
            self.position = start + 4
            return
        code = self.read_int()
        if code and (error := exception_header.read(self, code)):
            try:
                raise error
            finally:
                del error  # Or this frame and the traceback would hold each other, and the Parcel.

    # Binders and descriptors

    def write_strong_binder(self, binder: IBinder | None) -> None:
        if binder is not None and not isinstance(binder, IBinder):
            raise wrong_type(binder, f"a binder{binder_advice(binder)}")
        self.dialect.write_binder(self, binder)

    def read_strong_binder(self) -> IBinder | None:
        return self.dialect.read_binder(self)

    def write_strong_interface(self, interface: Any) -> None:
        if interface is not None and not hasattr(interface, "as_binder"):
            raise wrong_type(interface, "an interface")
        self.write_strong_binder(None if interface is None else interface.as_binder())

    def write_binder_array(self, binders: Array) -> None:
        self.write_each(binders, self.write_strong_binder)

    def create_binder_array(self) -> list[IBinder | None] | None:
        return self.read_each(self.read_strong_binder)

    def write_interface_array(self, interfaces: Array) -> None:
        self.write_each(interfaces, self.write_strong_interface)

    def create_interface_array_list(self, as_interface: Callable[[Any], _T]) -> list[_T] | None:
        if as_interface is None:
            raise NullPointerException("as_interface is None: pass IFoo.Stub.as_interface")
        return self.read_each(lambda: as_interface(self.read_strong_binder()))

    def create_interface_array(
        self, new_array: object, as_interface: Callable[[Any], _T]
    ) -> list[_T] | None:
        """`new_array` is for Java, which cannot make an array of a type that it is given."""
        return self.create_interface_array_list(as_interface)

    def read_interface_array(self, into: Any, as_interface: Callable[[Any], object]) -> None:
        fill_array(into, self.create_interface_array_list(as_interface))

    def read_interface_list(self, into: Any, as_interface: Callable[[Any], object]) -> None:
        fill_list(into, self.create_interface_array_list(as_interface))

    def write_file_descriptor(self, fd: int | HasFileno) -> None:
        """Write a copy of the descriptor. The caller still closes its own."""
        self._check_fds_allowed()
        number = fd.fileno() if hasattr(fd, "fileno") else fd
        try:
            copy = Descriptor(os.dup(number))
        except (TypeError, OverflowError):
            raise wrong_type(fd, "a file descriptor") from None
        except OSError as error:
            if error.errno != errno.EBADF:
                raise
            raise ValueError(f"cannot write the file descriptor {number}: it is not open") from None
        self.dialect.write_descriptor(self, copy)

    def read_file_descriptor(self) -> int:
        """A copy of the descriptor, which outlives the Parcel. The caller closes it."""
        return os.dup(self.dialect.read_descriptor(self).fileno())

    # Parcelables whose class the reader knows

    def write_typed_object(self, value: Parcelable | None, flags: int = 0) -> None:
        if value is None:
            self.write_raw(_ZERO)
            return
        try:
            write_to_parcel = value.write_to_parcel
        except AttributeError:
            raise wrong_type(value, "a parcelable") from None
        self.write_raw(_ONE)
        try:
            write_to_parcel(self, flags)
        except RecursionError:
            raise _too_deep_to_write() from None

    def read_typed_object(self, creator: Creator[_T_co]) -> _T_co | None:
        try:
            return creator.create_from_parcel(self) if self.read_int() else None
        except RecursionError:
            raise _too_deep_to_read() from None

    def write_typed_list(self, values: Array, flags: int = 0) -> None:
        self.write_each(values, lambda value: self.write_typed_object(value, flags))

    def create_typed_array(self, creator: Creator[_T_co]) -> list[_T_co | None] | None:
        return self.read_each(lambda: self.read_typed_object(creator))

    def read_typed_array(self, into: Any = NEW, creator: Any = None) -> Any:
        """Fill an array. Given only the creator, return a new one."""
        into, creator = (NEW, into) if creator is None else (into, creator)
        return fill_array(into, self.create_typed_array(creator))

    def read_typed_list(self, into: Any = NEW, creator: Any = None) -> Any:
        """Fill a list. Given only the creator, return a new one."""
        into, creator = (NEW, into) if creator is None else (into, creator)
        return fill_list(into, self.create_typed_array(creator))

    def write_typed_sparse_array(self, values: Mapping[int, Any] | None, flags: int = 0) -> None:
        self._write_sparse(values, lambda value: self.write_typed_object(value, flags))

    def create_typed_sparse_array(self, creator: Creator[Any]) -> java.SparseArray | None:
        return self._read_entries(
            java.SparseArray, self.read_int, lambda: self.read_typed_object(creator)
        )

    def write_typed_array_map(self, values: Mapping[str, Any] | None, flags: int = 0) -> None:
        self._write_entries(
            values, self.write_string, lambda value: self.write_typed_object(value, flags)
        )

    def create_typed_array_map(self, creator: Creator[Any]) -> dict[str, Any] | None:
        return self._read_entries(dict, self.read_string, lambda: self.read_typed_object(creator))

    # Parcelables that name their class. `loader` finds the class, which must extend `cls`.

    def write_parcelable_creator(self, value: Parcelable) -> None:
        self.write_string(java_name_of(value))

    def read_parcelable_creator(self, loader: Loader = APP_LOADER, cls: type = object) -> Any:
        name = self.read_string()
        if name is None:
            return None
        creator = loader_for(loader).load_class(name)
        check_class(creator, cls)
        return creator

    def write_parcelable(self, value: Parcelable | None, flags: int = 0) -> None:
        self.write_string(None if value is None else java_name_of(value))
        if value is not None:
            try:
                value.write_to_parcel(self, flags)
            except RecursionError:
                raise _too_deep_to_write() from None

    def read_parcelable(self, loader: Loader = APP_LOADER, cls: type = object) -> Any:
        creator = self.read_parcelable_creator(loader, cls)
        try:
            return None if creator is None else creator.create_from_parcel(self)
        except RecursionError:
            raise _too_deep_to_read() from None

    def write_parcelable_array(self, values: Array, flags: int = 0) -> None:
        self.write_each(values, lambda value: self.write_parcelable(value, flags))

    def read_parcelable_array(
        self, loader: Loader = APP_LOADER, cls: type = object
    ) -> list[Any] | None:
        return self.read_each(lambda: self.read_parcelable(loader, cls))

    def read_parcelable_list(
        self, into: list[Any], loader: Loader = APP_LOADER, cls: type = object
    ) -> list[Any]:
        not_null(into)[:] = self.read_parcelable_array(loader, cls) or ()
        return into

    # Tagged values, and the collections of them

    def write_value(self, value: object) -> None:
        """Write a value after a tag for its type. `tagged.tag_of` chooses the tag."""
        try:
            write_tagged(self, tag_of(value), value)
        except RecursionError:
            raise _too_deep_to_write() from None

    def read_value(
        self, loader: Loader = APP_LOADER, cls: type = object, element: type = object
    ) -> Any:
        """Read a value of the class `cls`. If it is a collection, it must hold only `element`s."""
        try:
            return read_tagged(self, loader, cls, element)
        except RecursionError:
            raise _too_deep_to_read() from None

    def write_list(self, values: Array) -> None:
        self.write_each(values, self.write_value)

    def read_array_list(self, loader: Loader = APP_LOADER, cls: type = object) -> list[Any] | None:
        return self.read_each(lambda: self.read_value(loader, cls))

    def read_list(self, into: Any = NEW, loader: Loader = APP_LOADER, cls: type = object) -> Any:
        """Append to a list. With none, return a new one."""
        values = self.read_array_list(loader, cls)
        if into is NEW:
            return values
        not_null(into).extend(values or ())
        return into

    def write_map(self, entries: Mapping[Any, Any] | None) -> None:
        self._write_entries(entries, self.write_value, self.write_value)

    def read_hash_map(
        self, loader: Loader = APP_LOADER, key_cls: type = object, value_cls: type = object
    ) -> dict[Any, Any] | None:
        return self._read_entries(
            dict,
            lambda: _as_key(self.read_value(loader, key_cls)),
            lambda: self.read_value(loader, value_cls),
        )

    def read_map(
        self,
        into: Any = NEW,
        loader: Loader = APP_LOADER,
        key_cls: type = object,
        value_cls: type = object,
    ) -> Any:
        """Add to a dict. With none, return a new one."""
        entries = self.read_hash_map(loader, key_cls, value_cls)
        if into is NEW:
            return entries
        not_null(into).update(entries or {})
        return into

    def write_sparse_array(self, values: Mapping[int, Any] | None) -> None:
        self._write_sparse(values, self.write_value)

    def read_sparse_array(
        self, loader: Loader = APP_LOADER, cls: type = object
    ) -> java.SparseArray | None:
        return self._read_entries(
            java.SparseArray, self.read_int, lambda: self.read_value(loader, cls)
        )

    def write_sparse_boolean_array(self, values: Mapping[int, bool] | None) -> None:
        self._write_sparse(values, self.write_boolean)

    def read_sparse_boolean_array(self) -> java.SparseBooleanArray | None:
        return self._read_entries(java.SparseBooleanArray, self.read_int, self.read_boolean)

    def _write_sparse(self, values: Any, write: Callable[[Any], object]) -> None:
        if isinstance(values, Mapping):
            values = {key: values[key] for key in sorted(values)}
        self._write_entries(values, self.write_int, write)

    def _read_entries(
        self, kind: Callable[[Any], _T], key: Callable[[], object], value: Callable[[], object]
    ) -> _T | None:
        entries = self.read_each(lambda: (key(), value()))
        return None if entries is None else kind(entries)

    # Bundles. Their classes lie in a higher layer, so they are found by their Java names.

    def write_bundle(self, bundle: Parcelable | None) -> None:
        self._write_bundle(bundle, "android.os.Bundle")

    def read_bundle(self, loader: Loader = None) -> Any:
        """A Bundle, or None. With no loader, it finds only the framework's classes."""
        bundle = self._read_bundle("android.os.Bundle")
        if bundle is not None and loader is not None:
            bundle.set_class_loader(loader)
        return bundle

    def write_persistable_bundle(self, bundle: Parcelable | None) -> None:
        self._write_bundle(bundle, "android.os.PersistableBundle")

    def read_persistable_bundle(self, loader: Loader = None) -> Any:
        """A PersistableBundle, or None."""
        return self._read_bundle("android.os.PersistableBundle")

    def _write_bundle(self, bundle: Parcelable | None, java_name: str) -> None:
        if bundle is None:
            self.write_raw(NULL)
        elif getattr(bundle, "_java_name", None) == java_name:
            bundle.write_to_parcel(self, 0)
        else:
            raise wrong_type(bundle, f"an {java_name}")

    def _read_bundle(self, java_name: str) -> Any:
        if self.read_int() == -1:
            return None
        self.position -= 4
        return lookup(java_name).create_from_parcel(self)

    # Java has one method for an array and another for a List, where Python has only the list.

    write_array = write_list
    write_binder_list = write_binder_array
    write_interface_list = write_interface_array
    write_parcelable_list = write_parcelable_array
    write_string_list = write_string_array
    write_typed_array = write_typed_list
    create_binder_array_list = create_binder_array
    create_string_array_list = create_string_array
    create_typed_array_list = create_typed_array
    read_array = read_array_list

    read_binder_array = filling(fill_array, create_binder_array)
    read_boolean_array = filling(fill_array, create_boolean_array)
    read_byte_array = filling(fill_array, create_byte_array)
    read_char_array = filling(fill_array, create_char_array)
    read_double_array = filling(fill_array, create_double_array)
    read_float_array = filling(fill_array, create_float_array)
    read_int_array = filling(fill_array, create_int_array)
    read_long_array = filling(fill_array, create_long_array)
    read_short_array = filling(fill_array, create_short_array)
    read_string_array = filling(fill_array, create_string_array)
    read_binder_list = filling(fill_list, create_binder_array)
    read_string_list = filling(fill_list, create_string_array)


def _frozen(data: Bytes) -> bytes:
    return data if type(data) is bytes else memoryview(data).tobytes()


def _checked_size(size: int, what: str) -> int:
    if not isinstance(size, int):
        raise TypeError(f"a Parcel's {what} is an int, not {shown(size)}")
    if not 0 <= size <= scalars.INT32_MAX:
        raise ValueError(f"{shown(size)} is out of range for a Parcel's {what}")
    return size


def _check_range(offset: int, length: int, size: int) -> None:
    if not 0 <= offset <= offset + length <= size:
        raise ValueError(f"{length} bytes at offset {offset} do not lie within {size} bytes")


def _as_key(value: object) -> object:
    """Java lets a List be a Map's key. A dict takes it as a tuple, which is written as a List."""
    key = tuple(map(_as_key, value)) if type(value) is list else value
    try:
        hash(key)
    except TypeError:
        raise BadParcelableException(f"{shown(type(value))} cannot be the key of a dict") from None
    return key
