"""Cursor: the rows of a query, and a position among them. MatrixCursor keeps its rows in a list."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Self

from binderpy.base.spelling import SpellingChecked
from binderpy.content.content_observer import ContentObserver
from binderpy.content.cursor_window import CursorWindow, Row
from binderpy.content.java_numbers import as_double, as_integer, clamp, to_float32
from binderpy.content.provider_exceptions import SQLiteException
from binderpy.content.uri import Uri
from binderpy.os.bundle import Bundle
from binderpy.wire.exceptions import (
    IllegalArgumentException,
    IllegalStateException,
    RuntimeException,
)

# Thirty digits are enough to show that a number is too large.
_LEADING_INTEGER = r"\s*([+-]?)(?:0[xX]([0-9a-fA-F]+)|(0[0-7]*)|(\d{1,30}))"
_LEADING_FLOAT = r"\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"


class CursorIndexOutOfBoundsException(RuntimeException):
    """The cursor is not on a row, or the row has no such column."""


class StaleDataException(RuntimeException):
    """The cursor has been closed."""


class Cursor(SpellingChecked):
    """It begins before the first row. A subclass defines `get_count` and `get_row`."""

    FIELD_TYPE_NULL = 0
    FIELD_TYPE_INTEGER = 1
    FIELD_TYPE_FLOAT = 2
    FIELD_TYPE_STRING = 3
    FIELD_TYPE_BLOB = 4

    def __init__(self, column_names: Iterable[str]) -> None:
        self._column_names = list(column_names)
        self._position = -1
        self._closed = False
        self._on_close: list[Callable[[], object]] = []
        self._extras = Bundle()
        self._resolver: Any = None  # A ContentResolver.
        self._notification_uri: Uri | None = None
        self._observers: list[_Relay] = []

    def get_count(self) -> int:
        raise NotImplementedError(f"{type(self).__name__} must define get_count")

    def get_row(self, position: int) -> Row:
        """Return the values of a row that exists. This does not move the cursor."""
        raise NotImplementedError(f"{type(self).__name__} must define get_row")

    def fill_window(self, position: int) -> CursorWindow:
        """Copy the rows from `position` on. The window stays empty if that row is too large."""
        window = CursorWindow(position)
        for each in range(position, self.get_count()):
            if not window.add(tuple(map(_storable, self.get_row(each)))):
                break
        return window

    # Moving

    def get_position(self) -> int:
        return self._position

    def move_to_position(self, position: int) -> bool:
        """Returns False if there is no such row. The cursor is then just outside the rows."""
        count = self.get_count()
        self._position = max(-1, min(position, count))
        return 0 <= position < count

    def move(self, offset: int) -> bool:
        return self.move_to_position(self._position + offset)

    def move_to_first(self) -> bool:
        return self.move_to_position(0)

    def move_to_last(self) -> bool:
        return self.move_to_position(self.get_count() - 1)

    def move_to_next(self) -> bool:
        return self.move(1)

    def move_to_previous(self) -> bool:
        return self.move(-1)

    def is_first(self) -> bool:
        return self._position == 0 < self.get_count()

    def is_last(self) -> bool:
        return 0 <= self._position == self.get_count() - 1

    def is_before_first(self) -> bool:
        return self._position == -1 or not self.get_count()

    def is_after_last(self) -> bool:
        return self.get_count() in (0, self._position)

    def __iter__(self) -> Iterator[Row]:
        """Move through every row from the first, and yield each as a tuple."""
        position = 0
        while self.move_to_position(position):
            yield self.get_row(position)
            position += 1

    # Columns

    def get_column_names(self) -> list[str]:
        return list(self._column_names)

    def get_column_count(self) -> int:
        return len(self._column_names)

    def get_column_name(self, column: int) -> str:
        return self._column_names[column]

    def get_column_index(self, name: str) -> int:
        """Returns -1 if there is none. As on Android, case and a table's name are ignored."""
        wanted = name.rpartition(".")[2].lower()
        return next((i for i, each in enumerate(self._column_names) if each.lower() == wanted), -1)

    def get_column_index_or_throw(self, name: str) -> int:
        if (index := self.get_column_index(name)) < 0:
            raise IllegalArgumentException(
                f"column '{name}' does not exist. Available columns: {self._column_names}"
            )
        return index

    # The values of the current row

    def get_type(self, column: int) -> int:
        kinds = type(None), int, float, str, bytes  # In the order of the FIELD_TYPE_ constants.
        value = self._value(column)
        return next(number for number, kind in enumerate(kinds) if isinstance(value, kind))

    def is_null(self, column: int) -> bool:
        return self._value(column) is None

    def get_string(self, column: int) -> str | None:
        if isinstance(value := self._value(column), bytes):
            raise SQLiteException("Unable to convert BLOB to string")
        return None if value is None else self._text_of(value)

    def get_long(self, column: int) -> int:
        return self._integer_of(self._number_or_text(column), 64)

    def get_int(self, column: int) -> int:
        return self._integer_of(self._number_or_text(column), 32)

    def get_short(self, column: int) -> int:
        return self._integer_of(self._number_or_text(column), 16)

    def get_double(self, column: int) -> float:
        return self._double_of(self._number_or_text(column))

    def get_float(self, column: int) -> float:
        return to_float32(self.get_double(column))

    def get_blob(self, column: int) -> bytes | None:
        value = self._value(column)
        if isinstance(value, str):
            return value.encode() + b"\0"  # A window keeps a text with its terminator.
        if isinstance(value, int | float):
            raise SQLiteException("Unable to convert a number to a blob")
        blob: bytes | None = value
        return blob

    def _value(self, column: int) -> Any:
        count = self.get_count()
        if not 0 <= self._position < count:
            raise CursorIndexOutOfBoundsException(
                f"Index {self._position} requested, with a size of {count}"
            )
        return _storable(self._field(self._position, column))

    def _field(self, position: int, column: int) -> Any:
        if not 0 <= column < len(self._column_names):
            raise CursorIndexOutOfBoundsException(
                f"Requested column: {column}, # of columns: {len(self._column_names)}"
            )
        return self.get_row(position)[column]

    def _number_or_text(self, column: int) -> str | float:
        if isinstance(value := self._value(column), bytes):
            raise SQLiteException("Unable to convert BLOB to a number")
        return 0 if value is None else value

    def _integer_of(self, value: str | float, bits: int) -> int:
        return as_integer(value, bits)

    def _double_of(self, value: str | float) -> float:
        return as_double(value)

    def _text_of(self, value: object) -> str:
        return str(value)

    # Extras and observers

    def get_extras(self) -> Bundle:
        return self._extras

    def set_extras(self, extras: Bundle | None) -> None:
        self._extras = Bundle() if extras is None else extras

    def set_notification_uri(self, resolver: Any, uri: Uri) -> None:
        """Have this cursor's observers hear of changes to that URI, and to those below it."""
        observers = [relay.observer for relay in self._observers]
        for observer in observers:
            self.unregister_content_observer(observer)
        self._resolver, self._notification_uri = resolver, uri
        for observer in observers:
            self.register_content_observer(observer)

    def get_notification_uri(self) -> Uri | None:
        return self._notification_uri

    def register_content_observer(self, observer: ContentObserver) -> None:
        if any(each.observer is observer for each in self._observers):
            raise IllegalStateException(f"Observer {observer} is already registered.")
        self._observers.append(relay := _Relay(observer))
        if self._resolver is not None:
            self._resolver.register_content_observer(self._notification_uri, True, relay)

    def unregister_content_observer(self, observer: ContentObserver) -> None:
        for relay in [each for each in self._observers if each.observer is observer]:
            self._observers.remove(relay)
            if self._resolver is not None:
                self._resolver.unregister_content_observer(relay)

    # Closing

    def call_on_close(self, callback: Callable[[], object]) -> None:
        self._on_close.append(callback)

    def close(self) -> None:
        self._closed = True
        while self._on_close:
            self._on_close.pop(0)()
        for relay in list(self._observers):
            self.unregister_content_observer(relay.observer)

    def is_closed(self) -> bool:
        return self._closed

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class _Relay(ContentObserver):
    """Stands for a cursor's observer, so that closing the cursor ends no other registration."""

    def __init__(self, observer: ContentObserver) -> None:
        self.observer = observer

    def dispatch_change(self, self_change: bool, uri: Uri | None = None, flags: int = 0) -> None:
        self.observer.dispatch_change(self_change, uri, flags)


class MatrixCursor(Cursor):
    class RowBuilder:
        """Fills one row: `add(value)` for the next column, or `add(name, value)`."""

        def __init__(self, names: list[str], row: list[Any]) -> None:
            self._names, self._row, self._next = names, row, 0

        def add(self, *name_and_value: Any) -> Self:
            *name, value = name_and_value
            if name:
                if name[0] in self._names:  # A column that was not asked for is ignored.
                    self._row[self._names.index(name[0])] = value
            elif self._next == len(self._row):
                raise CursorIndexOutOfBoundsException("No more columns left.")
            else:
                self._row[self._next] = value
                self._next += 1
            return self

    def __init__(self, column_names: Iterable[str], initial_capacity: int = 0) -> None:
        super().__init__(column_names)
        self._rows: list[list[Any]] = []

    def add_row(self, values: Iterable[Any]) -> None:
        row, columns = list(values), len(self._column_names)
        if len(row) != columns:
            raise IllegalArgumentException(
                f"columnNames.length = {columns}, columnValues.length = {len(row)}"
            )
        self._rows.append(row)

    def new_row(self) -> RowBuilder:
        self._rows.append([None] * len(self._column_names))
        return self.RowBuilder(self._column_names, self._rows[-1])

    def get_count(self) -> int:
        return len(self._rows)

    def get_row(self, position: int) -> Row:
        return tuple(self._rows[position])


class WindowedCursor(Cursor):
    """A cursor that holds one window of its rows at a time. A subclass defines `fill_window`."""

    def __init__(self, column_names: Iterable[str]) -> None:
        super().__init__(column_names)
        self._window = CursorWindow(0)

    def move_to_position(self, position: int) -> bool:
        if self._closed:
            raise StaleDataException("Attempted to access a cursor after it has been closed.")
        if 0 <= position < self.get_count() and not self._window.holds(position):
            self._window = self.fill_window(position)
        return super().move_to_position(position)

    def get_row(self, position: int) -> Row:
        self._field(position, 0)
        return self._window.rows[position - self._window.start]

    def _field(self, position: int, column: int) -> Any:
        if self._closed:
            raise StaleDataException("Attempted to access a cursor after it has been closed.")
        if position != self._position and not self._window.holds(position):
            self._window = self.fill_window(position)
        if not (self._window.holds(position) and 0 <= column < len(self._column_names)):
            raise IllegalStateException(
                f"Couldn't read row {position - self._window.start}, col {column} from"
                " CursorWindow.  Make sure the Cursor is initialized correctly before accessing"
                " data from it."
            )
        return self._window.rows[position - self._window.start][column]

    # A window reads as much of a text as is a number, as C's `strtoll` and `strtod` do.

    def _integer_of(self, value: str | float, bits: int) -> int:
        long = _leading_integer(value) if isinstance(value, str) else as_integer(value, 64)
        return as_integer(long, bits)

    def _double_of(self, value: str | float) -> float:
        if not isinstance(value, str):
            return float(value)
        found = re.match(_LEADING_FLOAT, value, re.ASCII)
        return float(found[0]) if found else 0.0

    def _text_of(self, value: object) -> str:
        return f"{value:g}" if isinstance(value, float) else str(value)

    def close(self) -> None:
        self._window = CursorWindow(0)
        super().close()


def _leading_integer(text: str) -> int:
    """As in C, 0x begins a hexadecimal number, and 0 an octal one."""
    if not (found := re.match(_LEADING_INTEGER, text, re.ASCII)):
        return 0
    sign, hexadecimal, octal, decimal = found.groups("")
    base = 16 if hexadecimal else 8 if octal else 10
    return clamp(int(sign + hexadecimal + octal + decimal, base), 64)


def _storable(value: Any) -> Any:
    """Convert a value to one of a window's five types. Any other, a boolean too, becomes text."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):
        return value if -(2**63) <= value < 2**63 else str(value)
    if value is None or isinstance(value, str | float | bytes):
        return value
    return bytes(value) if isinstance(value, bytearray | memoryview) else str(value)
