"""The bottom of a Parcel: its bytes, its position, and the objects that lie among the bytes."""

from __future__ import annotations

from struct import Struct
from struct import error as StructError
from typing import TYPE_CHECKING, Any, Protocol, Self

from binderpy.wire.exceptions import BadParcelableException, RuntimeException
from binderpy.wire.parcel.descriptor import Descriptor
from binderpy.wire.parcel.dialect import KERNEL, Dialect
from binderpy.wire.parcel.write_errors import PACK_ERRORS, field_codes, first_bad_number, shown

if TYPE_CHECKING:
    from binderpy.wire.ibinder import IBinder
    from binderpy.wire.status import Failure

Bytes = bytes | bytearray | memoryview

INT32 = Struct("<i")
INT32_MAX = 0x7FFFFFFF
NULL = INT32.pack(-1)
PADDING = (b"", b"\0\0\0", b"\0\0", b"\0")  # By the length's remainder of 4.


class Lease(Protocol):
    """A received Parcel's share of its process's receive buffer."""

    def release(self) -> None: ...


class ParcelBuffer:
    """Reads and writes share one position, as in Android."""

    __slots__ = (
        "_allow_fds",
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
        self.data: Bytes = (data if type(data) is bytes else _frozen(data)) or bytearray()
        self.position = 0
        self.dialect = dialect
        self.objects: dict[int, IBinder | Descriptor] = {}  # By offset: binder.h's offsets table.
        self.lease: Lease | None = None
        self.call_name = ""
        self.failure: Failure | None = None  # In a reply: why the call failed.
        self._allow_fds = True

    @classmethod
    def obtain(cls, binder: IBinder | None = None) -> Self:
        """An empty Parcel, in the dialect that `binder` takes."""
        return cls(b"", KERNEL if binder is None else binder._binder_dialect or KERNEL)

    def adopt(self, data: Bytes, objects: dict[int, Any], lease: Lease | None) -> None:
        """Become what a transport has received."""
        if self.objects or self.lease is not None:
            self._let_go()
        self.data = data
        self.objects = objects
        self.lease = lease
        self.position = 0

    def recycle(self) -> None:
        """Empty the Parcel: close its descriptors and give back its room in the receive buffer."""
        if self.objects or self.lease is not None:
            self._let_go()
        self.data = b""
        self.position = 0

    def _let_go(self) -> None:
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
        """The bytes. Binders and descriptors show in them, but cannot be read back from them."""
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

    def has_file_descriptors(self) -> bool:
        return any(type(item) is Descriptor for item in self.objects.values())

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

    def append_from(self, source: ParcelBuffer, offset: int, length: int) -> None:
        """Write a stretch of `source`, with its binders and with copies of its descriptors."""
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
                self.dialect.write_descriptor(self, item.dup())  # type: ignore[arg-type]
            else:
                self.objects[start + at] = item
        self.position = start + length

    def _objects_within(self, offset: int, length: int) -> dict[int, IBinder | Descriptor]:
        """By their distance from `offset`."""
        objects, end = self.objects, offset + length
        # Search whichever is shorter, or cutting a Parcel into many pieces would be quadratic.
        places = objects if len(objects) < length // 4 else range(offset, end, 4)
        return {
            at - offset: objects[at]
            for at in places
            if at in objects and offset <= at <= end - self.dialect.object_size(objects[at])
        }

    # Raw bytes, for the layers above and for generated code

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
        except StructError:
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


def _frozen(data: Bytes) -> bytes:
    return data if type(data) is bytes else memoryview(data).tobytes()


def _checked_size(size: int, what: str) -> int:
    if not isinstance(size, int):
        raise TypeError(f"a Parcel's {what} is an int, not {shown(size)}")
    if not 0 <= size <= INT32_MAX:
        raise ValueError(f"{shown(size)} is out of range for a Parcel's {what}")
    return size


def _check_range(offset: int, length: int, size: int) -> None:
    if not 0 <= offset <= offset + length <= size:
        raise ValueError(f"{length} bytes at offset {offset} do not lie within {size} bytes")
