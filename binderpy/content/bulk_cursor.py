"""A cursor across processes: it stays in the provider, and the client fetches its windows."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import suppress

from binderpy.binder.call_limit import CallTimeoutException, cleaning_up
from binderpy.content.cursor import Cursor, WindowedCursor
from binderpy.content.cursor_window import BulkCursorDescriptor, CursorWindow, Row
from binderpy.content.interfaces.i_bulk_cursor import IBulkCursor
from binderpy.content.provider_exceptions import DatabaseProxy, DatabaseStub, as_android_exceptions
from binderpy.os.log import Log
from binderpy.wire.exceptions import IllegalStateException, RemoteException


def on_collection(owner: object, callback: Callable[[], object]) -> Callable[[], object]:
    """Return a function that runs `callback` once. Collecting `owner` runs it too."""
    finalizer = weakref.finalize(owner, callback)
    finalizer.atexit = False
    return finalizer


class CursorToBulkCursorAdaptor(DatabaseStub, IBulkCursor.Stub):
    """The provider's side. Only the client keeps it alive, so that one's death closes it."""

    def __init__(self, cursor: Cursor) -> None:
        super().__init__()
        self._cursor = cursor
        self._lock = threading.Lock()
        self._closed = False
        self._close = on_collection(self, cursor.close)

    def describe(self) -> BulkCursorDescriptor:
        cursor = self._cursor
        columns, count = cursor.get_column_names(), cursor.get_count()
        return BulkCursorDescriptor(
            self, columns, count, cursor.get_extras(), cursor.get_notification_uri()
        )

    def get_window(self, position: int) -> CursorWindow:
        with self._lock, as_android_exceptions():
            if self._closed:
                raise IllegalStateException("The cursor has been closed.")
            if not 0 <= position < self._cursor.get_count():
                return CursorWindow(position)
            return self._cursor.fill_window(position)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._close()


class _BulkCursorProxy(DatabaseProxy, IBulkCursor.Stub.Proxy):
    pass


class BulkCursorToCursorAdaptor(WindowedCursor):
    """The client's side."""

    def __init__(self, descriptor: BulkCursorDescriptor) -> None:
        super().__init__(descriptor.column_names)
        self._remote: IBulkCursor = _BulkCursorProxy(descriptor.cursor)
        self._count = descriptor.count
        self.set_extras(descriptor.extras)

    def get_count(self) -> int:
        return self._count

    def move_to_position(self, position: int) -> bool:
        try:
            return super().move_to_position(position)
        except CallTimeoutException:
            raise
        except RemoteException as error:
            Log.e("BulkCursor", f"Unable to get window because the remote process is dead: {error}")
            return super().move_to_position(-1)

    def __iter__(self) -> Iterator[Row]:
        """Unlike a move, a loop raises if the provider has died: it must not just end early."""
        for position in range(self._count):
            super().move_to_position(position)
            yield self.get_row(position)
        self._position = self._count

    def fill_window(self, position: int) -> CursorWindow:
        held = self._window
        if position == held.start - 1:  # To read backwards must not cost a window for each row.
            window = self._remote.get_window(max(0, position - len(held.rows) // 2))
            if window.holds(position):
                return window
        return self._remote.get_window(position)

    def close(self) -> None:
        if not self.is_closed():
            with suppress(RemoteException), cleaning_up():
                self._remote.close()
        super().close()
