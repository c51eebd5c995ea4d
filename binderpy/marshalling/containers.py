"""The AIDL types that hold others: arrays, lists and maps."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

from binderpy.marshalling.codecs import BYTE, BuiltIn, Codec
from binderpy.wire.exceptions import BadParcelableException
from binderpy.wire.parcel.arrays import elements
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.parcel.write_errors import shown, wrong_type

MAX_OUT_ARRAY_LENGTH = 1_000_000  # As in Java: the caller sends only a number, and we allocate.


class _Collection(Codec):
    python_type: Callable[[], Any]

    def empty(self) -> Any:
        return self.python_type()

    def check_target(self, target: Any) -> None:
        if target is not None and not hasattr(target, "__setitem__"):
            wanted = self.python_type.__name__
            raise TypeError(
                f"an out {self.name} is filled in place: pass a {wanted}, not {shown(target)}"
            )

    def fill(self, target: Any, value: Any) -> None:
        if isinstance(value, dict):
            target.clear()
            target.update(value)
        elif hasattr(target, "typecode"):  # An array.array takes only its own kind.
            target[:] = type(target)(target.typecode, value)
        elif hasattr(target, "dtype") and isinstance(value, bytes):  # numpy sees bytes as text.
            memoryview(target).cast("B")[:] = value
        else:
            target[:] = value


class _Untyped(_Collection, BuiltIn):
    """A List or a Map whose items each carry a tag."""

    def __init__(self, name: str, python_type: Callable[[], Any]) -> None:
        super().__init__(name, name.lower())
        self.python_type = python_type


LIST = _Untyped("List", list)
MAP = _Untyped("Map", dict)


class ArrayOf(_Collection):
    """`T[]`, or with a `size`, `T[size]`. An array of bytes is `bytes`; any other is a list."""

    def __init__(self, element: Codec, size: int | None = None) -> None:
        self.element = element
        self.size = size
        self.sends_length = size is None  # As an out argument.
        self.python_type = bytearray if element is BYTE else list

    @cached_property
    def name(self) -> str:  # type: ignore[override]
        element, bracket, inner = self.element.name.partition("[")
        return f"{element}[{'' if self.size is None else self.size}]{bracket}{inner}"

    def write(self, parcel: Parcel, value: Any, flags: int = 0) -> None:
        if self.size is not None and value is not None:
            if isinstance(self.element, ArrayOf) and hasattr(value, "ndim"):
                value = list(value)  # A numpy matrix goes row by row.
            length = len(value if isinstance(value, str) else elements(value, self.name))
            if length != self.size:
                raise BadParcelableException(f"bad length: {self.name} cannot have {length}")
        self.element.write_array(parcel, value, flags)

    def read(self, parcel: Parcel) -> Any:
        value = self.element.read_array(parcel)
        if self.size is not None and value is not None and len(value) != self.size:
            raise BadParcelableException(f"bad length: {self.name} cannot have {len(value)}")
        return value

    def empty(self) -> Any:
        return self._of_length(self.size or 0)

    def _of_length(self, length: int) -> Any:
        if self.element is BYTE:
            return bytearray(length)
        make = self.element.empty if isinstance(self.element, ArrayOf) else self.element.default
        return [make() for _ in range(length)]

    def write_out(self, parcel: Parcel, target: Any) -> None:
        self.check_target(target)
        if self.sends_length:
            parcel.write_int(-1 if target is None else len(target))

    def read_out(self, parcel: Parcel) -> Any:
        if not self.sends_length:
            return self.empty()
        length = parcel.read_int()
        if length > MAX_OUT_ARRAY_LENGTH:
            raise BadParcelableException(f"Array too large: {length}")
        return None if length < 0 else self._of_length(length)

    def read_inout(self, parcel: Parcel) -> Any:
        return _mutable(self.read(parcel)) if self.name.startswith("byte[") else self.read(parcel)


def _mutable(value: Any) -> Any:
    if isinstance(value, bytes):
        return bytearray(value)
    return None if value is None else list(map(_mutable, value))


class ListOf(ArrayOf):
    """`List<T>`: an array on the wire, but as an `out` argument it starts empty."""

    def __init__(self, element: Codec) -> None:
        super().__init__(element)
        self.sends_length = False

    @cached_property
    def name(self) -> str:  # type: ignore[override]
        return f"List<{self.element.name}>"


class MapOf(_Collection):
    """`Map<String, V>`."""

    python_type = dict

    def __init__(self, value: Codec) -> None:
        self.value = value

    @cached_property
    def name(self) -> str:  # type: ignore[override]
        return f"Map<String, {self.value.name}>"

    def write(self, parcel: Parcel, value: Any, flags: int = 0) -> None:
        if not isinstance(value, Mapping | None):
            raise wrong_type(value, "a Map")
        parcel.write_int(-1 if value is None else len(value))
        for key, item in (value or {}).items():
            parcel.write_string(key)
            self.value.write(parcel, item, flags)

    def read(self, parcel: Parcel) -> Any:
        entries = parcel.read_each(lambda: (parcel.read_string(), self.value.read(parcel)))
        return None if entries is None else dict(entries)
