"""ContentValues: the columns of one row, for an insert or an update."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Self, TypeVar

from binderpy.content.java_numbers import NumberFormatException, as_double, as_integer, to_float32
from binderpy.wire.exceptions import IllegalArgumentException
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.parcel.registry import parcelable

_T = TypeVar("_T")


@parcelable("android.content.ContentValues")
class ContentValues(dict[str, Any]):
    """A dict of text, numbers, booleans, bytes and None, so `sqlite3` takes it as parameters."""

    def put(self, key: str, value: str | float | bytes | None) -> None:
        self[key] = _checked(key, value)

    def put_null(self, key: str) -> None:
        self[key] = None

    def put_all(self, other: Mapping[str, Any]) -> None:
        for key, value in other.items():
            self.put(key, value)

    def remove(self, key: str) -> None:
        self.pop(key, None)

    def contains_key(self, key: str) -> bool:
        return key in self

    def key_set(self) -> list[str]:
        return list(self)

    def size(self) -> int:
        return len(self)

    def is_empty(self) -> bool:
        return not self

    # Each getter converts the value, and returns None if it is missing or cannot be converted.

    def get_as_string(self, key: str) -> str | None:
        value = self.get(key)
        if isinstance(value, bool):
            return str(value).lower()
        return None if value is None else str(value)

    def get_as_long(self, key: str) -> int | None:
        return self._number(key, lambda value: as_integer(value, 64))

    def get_as_integer(self, key: str) -> int | None:
        return self._number(key, lambda value: as_integer(value, 32))

    def get_as_double(self, key: str) -> float | None:
        return self._number(key, as_double)

    def get_as_float(self, key: str) -> float | None:
        return self._number(key, lambda value: to_float32(as_double(value)))

    def get_as_boolean(self, key: str) -> bool | None:
        value = self.get(key)
        if isinstance(value, str):
            return value.lower() in ("true", "1")
        return as_integer(value, 32) != 0 if isinstance(value, int | float) else None

    def get_as_byte_array(self, key: str) -> bytes | None:
        value = self.get(key)
        return bytes(value) if isinstance(value, bytes | bytearray) else None

    def _number(self, key: str, convert: Callable[[str | float], _T]) -> _T | None:
        value = self.get(key)
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            return None
        try:
            return convert(value)
        except (NumberFormatException, OverflowError):
            return None

    def write_to_parcel(self, parcel: Parcel, flags: int = 0) -> None:
        parcel.write_int(len(self))  # Android writes the size, and then a map with its own size.
        parcel.write_int(len(self))
        for key, value in self.items():
            parcel.write_string(key)
            parcel.write_value(_checked(key, value))

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> Self:
        parcel.read_int()
        count = parcel.read_count()
        return cls((parcel.read_string() or "", parcel.read_value()) for _ in range(count))


def _checked(key: str, value: Any) -> Any:
    if not (value is None or isinstance(value, str | int | float | bytes | bytearray)):
        raise IllegalArgumentException(f"Unsupported type {type(value).__name__} for {key!r}")
    return value
