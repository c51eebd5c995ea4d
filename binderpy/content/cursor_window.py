"""CursorWindow: up to 2 MiB of a cursor's rows. It crosses to a client in shared memory."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Self

import msgpack

from binderpy.os.shared_memory import SharedMemory
from binderpy.wire.ibinder import IBinder
from binderpy.wire.parcel.fields import ParcelableFields
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.parcel.registry import parcelable

WINDOW_SIZE = 2 << 20
_SLOT_SIZE = 16  # What Android needs for a value, besides the bytes of a text or a blob.

Row = tuple[Any, ...]


@parcelable("android.database.CursorWindow")
@dataclass
class CursorWindow:
    start: int  # The position of its first row in the cursor.
    rows: list[Row] = field(default_factory=list)
    used: int = 0

    def add(self, row: Row) -> bool:
        """Add the row, unless Android's window would have no room for it."""
        size = _SLOT_SIZE * max(len(row), 1)
        for value in row:
            if isinstance(value, str):
                size += len(value.encode(errors="surrogatepass")) + 4 & ~3
            elif isinstance(value, bytes):
                size += len(value) + 3 & ~3
        if self.used + size > WINDOW_SIZE:
            return False
        self.used += size
        self.rows.append(row)
        return True

    def holds(self, position: int) -> bool:
        return 0 <= position - self.start < len(self.rows)

    def pack(self) -> bytes:
        packed: bytes = msgpack.packb(self.rows, unicode_errors="surrogatepass")
        return packed

    @classmethod
    def unpack(cls, start: int, packed: bytes) -> Self:
        rows = msgpack.unpackb(packed, use_list=False, unicode_errors="surrogatepass")
        return cls(start, list(rows))

    def write_to_parcel(self, parcel: Parcel, flags: int = 0) -> None:
        packed = self.pack()
        parcel.write_int(self.start)
        with SharedMemory.create("CursorWindow", len(packed)) as memory:
            with memory.map_read_write() as mapping:
                mapping.write(packed)
            memory.write_to_parcel(parcel)

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> Self:
        start = parcel.read_int()
        with SharedMemory.create_from_parcel(parcel) as memory, memory.map_read_only() as mapping:
            return cls.unpack(start, mapping.read())


@parcelable("android.database.BulkCursorDescriptor")
@dataclass(eq=False, repr=False)
class BulkCursorDescriptor(ParcelableFields):
    """The answer to a query. The rows are fetched from `cursor`, which is an IBulkCursor."""

    cursor: IBinder
    column_names: list[str]
    count: int
    extras: Any  # A Bundle.
    notification_uri: Any  # A Uri, or None.
