"""The Parcel methods of a dataclass that has none, as Kotlin's `@Parcelize` makes them.

The constructor's fields are written in order, each as its annotation says, with no header.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from contextlib import suppress
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import TYPE_CHECKING, Any, NamedTuple, Union, get_args, get_origin, get_type_hints

from binderpy.wire.exceptions import BadParcelableException
from binderpy.wire.ibinder import IBinder
from binderpy.wire.parcel import value_types as java
from binderpy.wire.parcel.arrays import elements
from binderpy.wire.parcel.class_loader import APP_LOADER
from binderpy.wire.parcel.write_errors import wrong_type

if TYPE_CHECKING:
    from binderpy.wire.parcel.parcel import Parcel


class _Codec(NamedTuple):
    write: Callable[[Parcel, Any, int], object]
    read: Callable[[Parcel], Any]
    takes_null: bool = False  # If not, a nullable field starts with a flag.


# The end of the names of Parcel's `write_` and `read_` methods, by annotation.
_NEVER_NULL = {
    bool: "boolean",
    int: "int",
    float: "double",
    java.Byte: "byte",
    java.Short: "short",
    java.Long: "long",
    java.Float: "float",
    java.Char: "char",
    java.Size: "size",
    java.SizeF: "size_f",
}
_NULLABLE = {
    str: "string",
    bytes: "byte_array",
    object: "value",
    Any: "value",
    IBinder: "strong_binder",
    list[str]: "string_list",
    list[IBinder]: "binder_list",
    java.CharSequence: "char_sequence",
    java.BooleanArray: "boolean_array",
    java.CharArray: "char_array",
    java.ShortArray: "short_array",
    java.IntArray: "int_array",
    java.LongArray: "long_array",
    java.FloatArray: "float_array",
    java.DoubleArray: "double_array",
    java.StringArray: "string_array",
    java.SparseBooleanArray: "sparse_boolean_array",
}
_BUNDLES = {"android.os.Bundle": "bundle", "android.os.PersistableBundle": "persistable_bundle"}


def add_parcel_methods(cls: Any) -> None:
    @cache
    def codecs() -> dict[str, _Codec]:
        hints = get_type_hints(cls, localns={cls.__name__: cls})
        names = [field.name for field in dataclasses.fields(cls) if field.init]
        return {name: _codec(hints[name], f"{cls.__name__}.{name}") for name in names}

    def write_to_parcel(self: Any, parcel: Parcel, flags: int = 0) -> None:
        for name, codec in codecs().items():
            try:
                codec.write(parcel, getattr(self, name), flags)
            except (TypeError, ValueError) as error:
                error.add_note(f"in the field {cls.__name__}.{name}")
                raise

    def create_from_parcel(_: type, parcel: Parcel) -> Any:
        return cls(**{name: codec.read(parcel) for name, codec in codecs().items()})

    def describe_contents(self: Any) -> int:
        values = (getattr(self, name) for name in codecs())
        return max((getattr(value, "describe_contents", int)() for value in values), default=0)

    cls._parcelized = True
    cls.write_to_parcel = write_to_parcel
    cls.create_from_parcel = classmethod(create_from_parcel)
    cls.describe_contents = vars(cls).get("describe_contents", describe_contents)
    with suppress(NameError):  # A field may name a class that is defined further down.
        codecs()


def _codec(hint: Any, field: str) -> _Codec:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType) and len(arguments) == 2 and NoneType in arguments:
        return _nullable(_codec(arguments[arguments[0] is NoneType], field))
    if kind := _NEVER_NULL.get(hint) or _NULLABLE.get(hint):
        return _methods(kind, takes_null=hint in _NULLABLE)
    if origin in (list, set, frozenset) or (origin is tuple and arguments[1:] == (...,)):
        return _collection(origin, _codec(arguments[0], field))
    if origin is dict:
        return _map(_codec(arguments[0], field), _codec(arguments[1], field))
    if isinstance(hint, type) and (codec := _codec_of_class(hint)):
        return codec
    raise TypeError(
        f"@parcelable cannot write {field}, whose type is {hint}. Give a collection its element"
        " type, annotate the field as Any for a tagged value, or write the Parcel methods yourself"
    )


def _codec_of_class(cls: Any) -> _Codec | None:
    if kind := _BUNDLES.get(getattr(cls, "_java_name", "")):
        return _methods(kind, takes_null=True)._replace(
            read=lambda parcel: getattr(parcel, f"read_{kind}")(APP_LOADER)
        )
    if issubclass(cls, Enum):
        return _enum(cls)
    if hasattr(cls, "Stub"):
        return _Codec(
            lambda parcel, value, _: parcel.write_strong_interface(value),
            lambda parcel: cls.Stub.as_interface(parcel.read_strong_binder()),
            takes_null=True,
        )
    if "_parcelized" in vars(cls):
        return _inline(cls)
    if hasattr(cls, "write_to_parcel"):
        return _Codec(
            lambda parcel, value, flags: parcel.write_parcelable(value, flags),
            lambda parcel: parcel.read_parcelable(cls=cls),
            takes_null=True,
        )
    return None


def _methods(kind: str, takes_null: bool) -> _Codec:
    return _Codec(
        lambda parcel, value, _: getattr(parcel, f"write_{kind}")(value),
        lambda parcel: getattr(parcel, f"read_{kind}")(),
        takes_null,
    )


def _nullable(codec: _Codec) -> _Codec:
    def write(parcel: Parcel, value: Any, flags: int) -> None:
        parcel.write_boolean(value is not None)
        if value is not None:
            codec.write(parcel, value, flags)

    if codec.takes_null:
        return codec
    return _Codec(write, lambda parcel: codec.read(parcel) if parcel.read_boolean() else None)


def _collection(kind: Any, element: _Codec) -> _Codec:
    def write(parcel: Parcel, values: Any, flags: int) -> None:
        items = elements(values, f"a {kind.__name__}")
        parcel.write_each(items, lambda value: element.write(parcel, value, flags))

    return _Codec(write, lambda parcel: kind(parcel.read_each(lambda: element.read(parcel)) or ()))


def _map(key: _Codec, value: _Codec) -> _Codec:
    def write(parcel: Parcel, entries: Any, flags: int) -> None:
        parcel.write_int(len(entries))
        for each_key, each_value in entries.items():
            key.write(parcel, each_key, flags)
            value.write(parcel, each_value, flags)

    def read(parcel: Parcel) -> Any:
        return dict(parcel.read_each(lambda: (key.read(parcel), value.read(parcel))) or ())

    return _Codec(write, read)


def _enum(cls: Any) -> _Codec:
    def read(parcel: Parcel) -> Any:
        if (name := parcel.read_string()) not in cls.__members__:
            raise BadParcelableException(f"No enum constant {cls.__name__}.{name}")
        return cls[name]

    return _Codec(lambda parcel, value, _: parcel.write_string(cls(value).name), read)


def _inline(cls: Any) -> _Codec:
    """A Kotlin data class is final, so its fields are written with no class name before them."""

    def write(parcel: Parcel, value: Any, flags: int) -> None:
        if type(value) is not cls:
            raise wrong_type(value, f"a {cls.__name__}: a field for subclasses is a Parcelable")
        value.write_to_parcel(parcel, flags)

    return _Codec(write, cls.create_from_parcel)
