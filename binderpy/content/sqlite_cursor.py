"""SQLiteCursor: a Cursor over the result of a `sqlite3` query."""

from __future__ import annotations

import os
import tempfile
from bisect import bisect_right
from typing import TYPE_CHECKING

from binderpy.content.cursor import WindowedCursor
from binderpy.content.cursor_window import CursorWindow
from binderpy.content.provider_exceptions import SQLiteBlobTooBigException
from binderpy.wire.parcel.descriptor import Descriptor

if TYPE_CHECKING:
    import sqlite3


class SQLiteCursor(WindowedCursor):
    """Make it from an executed query: `SQLiteCursor(db.execute("SELECT * FROM notes"))`.

    The result is read once, here, and every window but the last goes to a file with no name. So
    memory stays bounded, no lock on the database is kept, and any thread may read the cursor.
    """

    def __init__(self, result: sqlite3.Cursor) -> None:
        super().__init__(column[0] for column in result.description or ())
        self._file: Descriptor | None = None
        self._starts: list[int] = []  # The first row of each window in the file.
        self._offsets = [0]  # Where each of those windows begins, and the last one ends.
        self._last = CursorWindow(0)
        self._count = 0
        result.row_factory = None
        for row in result:
            if not self._last.add(row):
                self._begin_window()
                self._last.add(row)  # A row that is too large for an empty window is in none.
                if not self._last.rows:
                    self._last.start += 1
            self._count += 1

    def get_count(self) -> int:
        return self._count

    def fill_window(self, position: int) -> CursorWindow:
        window, index = self._last, bisect_right(self._starts, position) - 1
        if position < window.start and index >= 0 and self._file is not None:
            begin, end = self._offsets[index : index + 2]
            packed = os.pread(self._file.fileno(), end - begin, begin)
            window = CursorWindow.unpack(self._starts[index], packed)
        if not window.holds(position):
            raise SQLiteBlobTooBigException(
                f"Row too big to fit into CursorWindow requiredPos={position},"
                f" totalRows={self._count}"
            )
        return window

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
        super().close()

    def _begin_window(self) -> None:
        if self._file is None:
            with tempfile.TemporaryFile() as file:
                self._file = Descriptor(os.dup(file.fileno()))
        with open(self._file.fileno(), "ab", closefd=False) as appended:
            self._offsets.append(self._offsets[-1] + appended.write(self._last.pack()))
        self._starts.append(self._last.start)
        self._last = CursorWindow(self._count)
