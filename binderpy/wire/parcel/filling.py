"""Java's `readIntArray(array)` and its like, which fill the caller's array or list.

Each is made from the `create_` method that returns a new list. Called with nothing to fill, it
returns that list.
"""

from collections.abc import Callable
from typing import Any

from binderpy.wire.exceptions import NullPointerException, RuntimeException

NEW: Any = object()  # In place of the caller's array or list. None is Java's null.


def not_null(into: Any) -> Any:
    if into is None:
        raise NullPointerException("the array, list or map to read into is None")
    return into


def fill_array(into: Any, values: Any) -> Any:
    """An array keeps its length, so the Parcel must have exactly that many elements."""
    if into is NEW:
        return values
    if values is None or len(values) != len(not_null(into)):
        found = "null" if values is None else f"{len(values)} elements"
        raise RuntimeException(
            f"bad array lengths: the Parcel has {found}, and the array {len(not_null(into))}"
        )
    if isinstance(values, bytes) and not isinstance(into, bytearray | memoryview):
        values = memoryview(values).cast("b")  # Java's bytes are signed.
    for index, value in enumerate(values):
        into[index] = value
    return into


def fill_list(into: Any, values: Any) -> Any:
    """A list takes the Parcel's length. As in Java, only an empty list can take a null."""
    if into is NEW:
        return values
    if not_null(into) and values is None:
        raise RuntimeException("a null list cannot be read into a list that has elements")
    into[:] = values or ()
    return into


def filling(fill: Callable[[Any, Any], Any], create: Callable[[Any], Any]) -> Callable[..., Any]:
    """Make Parcel's `read_` method for one of its `create_` methods."""

    def read(self: Any, into: Any = NEW) -> Any:
        return create(self) if into is NEW else fill(into, create(self))

    return read
