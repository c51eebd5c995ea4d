"""An Intent's extras: a Bundle that is made at the first `put_extra`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, Self

from binderpy.os.bundle import Bundle


def _gathered(values: Iterable[Any] | None) -> Iterable[Any] | None:
    return list(values) if isinstance(values, Iterator) else values


class IntentExtras:
    """A base of Intent. A getter gives its default for a missing key or a value of another type."""

    _extras: Bundle | None = None

    def put_extra(self, name: str, value: object) -> Self:
        """The value picks its Java type: an int is an Integer if it fits, else a Long."""
        self._writable().put(name, value)
        return self

    def put_extras(self, source: Bundle | IntentExtras) -> Self:
        extras = source._extras if isinstance(source, IntentExtras) else source
        if extras is not None:
            self._writable().put_all(extras)
        return self

    def put_string_array_list_extra(self, name: str, value: Iterable[str] | None) -> Self:
        self._writable().put_string_array_list(name, _gathered(value))
        return self

    def put_integer_array_list_extra(self, name: str, value: Iterable[int] | None) -> Self:
        self._writable().put_integer_array_list(name, _gathered(value))
        return self

    def put_parcelable_array_list_extra(self, name: str, value: Iterable[Any] | None) -> Self:
        self._writable().put_parcelable_array_list(name, _gathered(value))
        return self

    def replace_extras(self, source: Bundle | IntentExtras | None) -> Self:
        extras = source._extras if isinstance(source, IntentExtras) else source
        self._extras = None if extras is None else Bundle(extras)
        return self

    def remove_extra(self, name: str) -> None:
        if self._extras is not None:
            self._extras.remove(name)
            if self._extras.is_empty():
                self._extras = None

    def get_extras(self) -> Bundle | None:
        """A copy, as on Android: changing it does not change the Intent."""
        return None if self._extras is None else Bundle(self._extras)

    def has_extra(self, name: str) -> bool:
        return self._readable().contains_key(name)

    def has_file_descriptors(self) -> bool:
        return self._extras is not None and self._extras.has_file_descriptors()

    def _writable(self) -> Bundle:
        self._extras = self._readable()
        return self._extras

    def _readable(self) -> Bundle:
        return Bundle() if self._extras is None else self._extras

    def get_boolean_extra(self, name: str, default_value: bool = False) -> bool:
        return self._readable().get_boolean(name, default_value)

    def get_byte_extra(self, name: str, default_value: int = 0) -> int:
        return self._readable().get_byte(name, default_value)

    def get_short_extra(self, name: str, default_value: int = 0) -> int:
        return self._readable().get_short(name, default_value)

    def get_char_extra(self, name: str, default_value: str = "\0") -> str:
        return self._readable().get_char(name, default_value)

    def get_int_extra(self, name: str, default_value: int = 0) -> int:
        return self._readable().get_int(name, default_value)

    def get_long_extra(self, name: str, default_value: int = 0) -> int:
        return self._readable().get_long(name, default_value)

    def get_float_extra(self, name: str, default_value: float = 0.0) -> float:
        return self._readable().get_float(name, default_value)

    def get_double_extra(self, name: str, default_value: float = 0.0) -> float:
        return self._readable().get_double(name, default_value)

    def get_string_extra(self, name: str) -> str | None:
        return self._readable().get_string(name)

    def get_char_sequence_extra(self, name: str) -> str | None:
        return self._readable().get_char_sequence(name)

    def get_bundle_extra(self, name: str) -> Bundle | None:
        return self._readable().get_bundle(name)

    def get_byte_array_extra(self, name: str) -> bytes | None:
        return self._readable().get_byte_array(name)

    def get_boolean_array_extra(self, name: str) -> list[bool] | None:
        return self._readable().get_boolean_array(name)

    def get_int_array_extra(self, name: str) -> list[int] | None:
        return self._readable().get_int_array(name)

    def get_long_array_extra(self, name: str) -> list[int] | None:
        return self._readable().get_long_array(name)

    def get_short_array_extra(self, name: str) -> list[int] | None:
        return self._readable().get_short_array(name)

    def get_char_array_extra(self, name: str) -> list[str] | None:
        return self._readable().get_char_array(name)

    def get_float_array_extra(self, name: str) -> list[float] | None:
        return self._readable().get_float_array(name)

    def get_double_array_extra(self, name: str) -> list[float] | None:
        return self._readable().get_double_array(name)

    def get_string_array_extra(self, name: str) -> list[Any] | None:
        return self._readable().get_string_array(name)

    def get_string_array_list_extra(self, name: str) -> list[Any] | None:
        return self._readable().get_string_array_list(name)

    def get_integer_array_list_extra(self, name: str) -> list[Any] | None:
        return self._readable().get_integer_array_list(name)

    def get_parcelable_array_extra(self, name: str) -> list[Any] | None:
        return self._readable().get_parcelable_array(name)

    def get_parcelable_array_list_extra(self, name: str) -> list[Any] | None:
        return self._readable().get_parcelable_array_list(name)

    def get_parcelable_extra(self, name: str, cls: type = object) -> Any:
        return self._readable().get_parcelable(name, cls)
