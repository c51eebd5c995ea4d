"""One object for each AIDL type, which writes and reads its values.

Generated code calls the Parcel directly for numbers, strings and binders, and these for the rest.
They also describe each method and field to tools that work on any interface. This module has the
built-in types, `typed` those with a class, and `containers` arrays, lists and maps.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

from binderpy.wire.exceptions import NullPointerException
from binderpy.wire.parcel.parcel import Parcel


class Codec:
    """An AIDL type. `name` is its spelling in AIDL."""

    name: str
    is_number = False  # A primitive or an enum, which is never null.
    has_empty = True  # Whether `empty` can make a value.

    def __repr__(self) -> str:
        return f"<AIDL type {self.name}>"

    def write(self, parcel: Parcel, value: Any, flags: int = 0) -> None:
        raise NotImplementedError

    def read(self, parcel: Parcel) -> Any:
        raise NotImplementedError

    def default(self) -> Any:
        """What a field or an element of this type starts as."""
        return None

    def empty(self) -> Any:
        """A new value that is not null, where the type has one."""
        return self.default()

    def write_array(self, parcel: Parcel, values: Any, flags: int) -> None:
        parcel.write_each(values, lambda value: self.write(parcel, value, flags))

    def read_array(self, parcel: Parcel) -> Any:
        return parcel.read_each(lambda: self.read(parcel))

    # For an `out` argument, the proxy sends at most a length, and the stub makes a new value.
    # The proxy then reads the reply into the caller's own object, the target.

    def write_out(self, parcel: Parcel, target: Any) -> None:
        self.check_target(target)

    def read_out(self, parcel: Parcel) -> Any:
        return self.empty()

    def write_inout(self, parcel: Parcel, target: Any) -> None:
        self.check_target(target)
        self.write(parcel, target)

    def read_inout(self, parcel: Parcel) -> Any:
        return self.read(parcel)

    def check_target(self, target: Any) -> None:
        """Refuse, before the call is made, an object that the reply could not be read into."""

    def read_into(self, parcel: Parcel, target: Any) -> None:
        value = self.read(parcel)
        if value is not None and target is not None:
            self.fill(target, value)

    def fill(self, target: Any, value: Any) -> None:
        raise NotImplementedError


class BuiltIn(Codec):
    """A type for which Parcel has `write_<method>` and `read_<method>`."""

    def __init__(self, name: str, method: str, default: Any = None, empty: Any = None) -> None:
        self.name = name
        self._write = getattr(Parcel, f"write_{method}")
        self._read = getattr(Parcel, f"read_{method}")
        self._method, self._default, self._empty = method, default, empty

    def write(self, parcel: Parcel, value: Any, flags: int = 0) -> None:
        self._write(parcel, value)

    def read(self, parcel: Parcel) -> Any:
        return self._read(parcel)

    def default(self) -> Any:
        return self._default

    def empty(self) -> Any:
        return self._default if self._empty is None else self._empty


class Primitive(BuiltIn):
    is_number = True

    def write_array(self, parcel: Parcel, values: Any, flags: int) -> None:
        getattr(parcel, f"write_{self._method}_array")(values)

    def read_array(self, parcel: Parcel) -> Any:
        return getattr(parcel, f"read_{self._method}_array")()


class _CharSequence(BuiltIn):
    def write(self, parcel: Parcel, value: Any, flags: int = 0) -> None:
        parcel.write_boolean(value is not None)
        if value is not None:
            parcel.write_char_sequence(value)

    def read(self, parcel: Parcel) -> Any:
        return parcel.read_char_sequence() if parcel.read_int() else None


BOOLEAN = Primitive("boolean", "boolean", False)
BYTE = Primitive("byte", "byte", 0)
CHAR = Primitive("char", "char", "\0")
INT = Primitive("int", "int", 0)
LONG = Primitive("long", "long", 0)
FLOAT = Primitive("float", "float", 0.0)
DOUBLE = Primitive("double", "double", 0.0)
STRING = BuiltIn("String", "string", empty="")
CHAR_SEQUENCE = _CharSequence("CharSequence", "char_sequence", empty="")
BINDER = BuiltIn("IBinder", "strong_binder")
FILE_DESCRIPTOR = BuiltIn("FileDescriptor", "file_descriptor")


class NonNull(Codec):
    """The C++ backend's rule for a type without `@nullable`: it starts empty, and refuses null."""

    def __init__(self, inner: Codec) -> None:
        self.inner = inner

    @cached_property
    def name(self) -> str:  # type: ignore[override]
        return self.inner.name

    def _present(self, value: Any) -> Any:
        if value is None:
            raise NullPointerException(f"UNEXPECTED_NULL: this {self.name} is not @nullable")
        return value

    def write(self, parcel: Parcel, value: Any, flags: int = 0) -> None:
        self.inner.write(parcel, self._present(value), flags)

    def read(self, parcel: Parcel) -> Any:
        return self._present(self.inner.read(parcel))

    def write_array(self, parcel: Parcel, values: Any, flags: int) -> None:
        if isinstance(values, Iterable):
            for value in values:
                self._present(value)
        self.inner.write_array(parcel, values, flags)

    def read_array(self, parcel: Parcel) -> Any:
        values = self.inner.read_array(parcel)
        return values and list(map(self._present, values))

    def default(self) -> Any:
        return self.inner.empty() if self.inner.has_empty else None

    def write_out(self, parcel: Parcel, target: Any) -> None:
        self.inner.write_out(parcel, self._present(target))

    def read_out(self, parcel: Parcel) -> Any:
        return self._present(self.inner.read_out(parcel))

    def write_inout(self, parcel: Parcel, target: Any) -> None:
        self.inner.write_inout(parcel, self._present(target))

    def read_inout(self, parcel: Parcel) -> Any:
        return self._present(self.inner.read_inout(parcel))

    def read_into(self, parcel: Parcel, target: Any) -> None:
        self.fill(target, self.read(parcel))

    def fill(self, target: Any, value: Any) -> None:
        self.inner.fill(target, value)


def bare(type_: Codec) -> Codec:
    """The type without its rule about null."""
    return type_.inner if isinstance(type_, NonNull) else type_
