"""Tagged values (Java's writeValue): a tag, for some tags a length, and the payload."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from enum import IntEnum
from operator import methodcaller
from typing import TYPE_CHECKING, Any, NamedTuple

from binderpy.wire.exceptions import BadParcelableException
from binderpy.wire.ibinder import IBinder
from binderpy.wire.parcel import value_types as java
from binderpy.wire.parcel.arrays import buffer_of
from binderpy.wire.parcel.buffer import INT32, INT32_MAX
from binderpy.wire.parcel.write_errors import wrong_type

if TYPE_CHECKING:
    from binderpy.wire.parcel.parcel import Parcel


class Tag(IntEnum):
    """Parcel.java's VAL_ constants."""

    NULL = -1
    STRING = 0
    INTEGER = 1
    MAP = 2
    BUNDLE = 3
    PARCELABLE = 4
    SHORT = 5
    LONG = 6
    FLOAT = 7
    DOUBLE = 8
    BOOLEAN = 9
    CHAR_SEQUENCE = 10
    LIST = 11
    SPARSE_ARRAY = 12
    BYTE_ARRAY = 13
    STRING_ARRAY = 14
    IBINDER = 15
    PARCELABLE_ARRAY = 16
    OBJECT_ARRAY = 17
    INT_ARRAY = 18
    LONG_ARRAY = 19
    BYTE = 20
    SERIALIZABLE = 21
    SPARSE_BOOLEAN_ARRAY = 22
    BOOLEAN_ARRAY = 23
    CHAR_SEQUENCE_ARRAY = 24
    PERSISTABLE_BUNDLE = 25
    SIZE = 26
    SIZE_F = 27
    DOUBLE_ARRAY = 28
    CHAR = 29
    SHORT_ARRAY = 30
    CHAR_ARRAY = 31
    FLOAT_ARRAY = 32


# These may hold classes that the reader lacks. Their length lets a Bundle step over them.
LENGTH_PREFIXED = frozenset(
    {
        Tag.MAP,
        Tag.PARCELABLE,
        Tag.LIST,
        Tag.SPARSE_ARRAY,
        Tag.PARCELABLE_ARRAY,
        Tag.OBJECT_ARRAY,
        Tag.SERIALIZABLE,
    }
)


class _Codec(NamedTuple):
    write: Callable[[Parcel, Any], object]
    read: Callable[[Parcel], Any]
    wrapper: type | None = None  # The class that keeps this tag with a value.


def _array(element: _Codec, wrapper: type) -> _Codec:
    return _Codec(
        lambda parcel, values: parcel.write_each(values, lambda item: element.write(parcel, item)),
        lambda parcel: parcel.read_each(lambda: element.read(parcel)),
        wrapper,
    )


def _sparse(element: _Codec, wrapper: type) -> _Codec:
    def write_entries(parcel: Parcel, entries: Mapping[int, Any]) -> None:
        parcel.write_int(len(entries))
        for key in sorted(entries):
            parcel.write_int(key)
            element.write(parcel, entries[key])

    return _Codec(
        write_entries,
        lambda parcel: parcel.read_each(lambda: (parcel.read_int(), element.read(parcel))),
        wrapper,
    )


def _pair(first: _Codec, second: _Codec, wrapper: Any) -> _Codec:
    return _Codec(
        lambda parcel, pair: (first.write(parcel, pair[0]), second.write(parcel, pair[1])),
        lambda parcel: wrapper(first.read(parcel), second.read(parcel)),
        wrapper,
    )


def _methods(name: str, wrapper: type | None = None) -> _Codec:
    """Parcel's own `write_NAME` and `read_NAME`."""
    write, read = f"write_{name}", methodcaller(f"read_{name}")
    return _Codec(lambda parcel, value: getattr(parcel, write)(value), read, wrapper)


_CODECS: dict[int, _Codec] = {
    Tag.NULL: _Codec(lambda parcel, value: None, lambda parcel: None),
    Tag.STRING: _methods("string"),
    Tag.INTEGER: _methods("int"),
    Tag.MAP: _methods("map"),
    Tag.BUNDLE: _methods("bundle"),
    Tag.PARCELABLE: _methods("parcelable"),
    Tag.SHORT: _methods("short", java.Short),
    Tag.LONG: _methods("long", java.Long),
    Tag.FLOAT: _methods("float", java.Float),
    Tag.DOUBLE: _methods("double"),
    Tag.BOOLEAN: _methods("boolean"),
    Tag.CHAR_SEQUENCE: _methods("char_sequence", java.CharSequence),
    Tag.LIST: _methods("list"),
    Tag.SPARSE_ARRAY: _sparse(_methods("value"), java.SparseArray),
    Tag.BYTE_ARRAY: _methods("byte_array"),
    Tag.STRING_ARRAY: _methods("string_array", java.StringArray),
    Tag.IBINDER: _methods("strong_binder"),
    Tag.PARCELABLE_ARRAY: _methods("parcelable_array", java.ParcelableArray),
    Tag.OBJECT_ARRAY: _methods("list", java.ObjectArray),
    Tag.INT_ARRAY: _methods("int_array", java.IntArray),
    Tag.LONG_ARRAY: _methods("long_array", java.LongArray),
    Tag.BYTE: _methods("byte", java.Byte),
    Tag.SERIALIZABLE: _pair(_methods("string"), _methods("byte_array"), java.Serializable),
    Tag.SPARSE_BOOLEAN_ARRAY: _sparse(_methods("boolean"), java.SparseBooleanArray),
    Tag.BOOLEAN_ARRAY: _methods("boolean_array", java.BooleanArray),
    Tag.CHAR_SEQUENCE_ARRAY: _array(_methods("char_sequence"), java.CharSequenceArray),
    Tag.PERSISTABLE_BUNDLE: _methods("persistable_bundle"),
    Tag.SIZE: _pair(_methods("int"), _methods("int"), java.Size),
    Tag.SIZE_F: _pair(_methods("float"), _methods("float"), java.SizeF),
    Tag.DOUBLE_ARRAY: _methods("double_array", java.DoubleArray),
    Tag.CHAR: _methods("char", java.Char),
    Tag.SHORT_ARRAY: _methods("short_array", java.ShortArray),
    Tag.CHAR_ARRAY: _methods("char_array", java.CharArray),
    Tag.FLOAT_ARRAY: _methods("float_array", java.FloatArray),
}

_TAG_OF_CLASS: dict[type, Tag] = {
    type(None): Tag.NULL,
    str: Tag.STRING,
    bool: Tag.BOOLEAN,
    int: Tag.INTEGER,
    float: Tag.DOUBLE,
    bytes: Tag.BYTE_ARRAY,
    list: Tag.LIST,
    tuple: Tag.LIST,
    dict: Tag.MAP,
    IBinder: Tag.IBINDER,
    **{codec.wrapper: Tag(tag) for tag, codec in _CODECS.items() if codec.wrapper},
}
_TAG_OF_JAVA_NAME = {
    "android.os.Bundle": Tag.BUNDLE,
    "android.os.PersistableBundle": Tag.PERSISTABLE_BUNDLE,
}
# For buffers, by format and item size: the tags of one such number and of an array of them.
_TAGS_OF_FORMAT = {
    ("?", 1): (Tag.BOOLEAN, Tag.BOOLEAN_ARRAY),
    ("b", 1): (Tag.BYTE, Tag.BYTE_ARRAY),
    ("B", 1): (Tag.INTEGER, Tag.BYTE_ARRAY),
    ("h", 2): (Tag.SHORT, Tag.SHORT_ARRAY),
    ("H", 2): (Tag.INTEGER, Tag.INT_ARRAY),
    ("i", 4): (Tag.INTEGER, Tag.INT_ARRAY),
    ("f", 4): (Tag.FLOAT, Tag.FLOAT_ARRAY),
    ("d", 8): (Tag.DOUBLE, Tag.DOUBLE_ARRAY),
    **{(code, size): (Tag.LONG, Tag.LONG_ARRAY) for code in "IlLqQ" for size in (4, 8)},
}


def tag_of(value: Any) -> Tag:
    """The tag that `value` is written with."""
    tag = _TAG_OF_CLASS.get(type(value))
    if tag is None:
        tag = _tag_of_other(value)
    return Tag.LONG if tag is Tag.INTEGER and not ~INT32_MAX <= value <= INT32_MAX else tag


def _tag_of_other(value: Any) -> Tag:
    if hasattr(value, "write_to_parcel"):
        return _TAG_OF_JAVA_NAME.get(getattr(value, "_java_name", ""), Tag.PARCELABLE)
    for ancestor in type(value).__mro__:
        if ancestor in _TAG_OF_CLASS:
            return _TAG_OF_CLASS[ancestor]
    if isinstance(value, Mapping):
        return Tag.MAP
    view = buffer_of(value)
    if view is not None and (tags := _TAGS_OF_FORMAT.get((view.format[-1], view.itemsize))):
        return tags[view.ndim > 0]
    raise wrong_type(value, "a value: it is no primitive, array, list, dict, binder or parcelable")


def write_value(parcel: Parcel, value: object) -> None:
    write_tagged(parcel, tag_of(value), value)


def write_tagged(parcel: Parcel, tag: Tag, value: object) -> None:
    parcel.write_int(tag)
    if tag not in LENGTH_PREFIXED:
        _CODECS[tag].write(parcel, value)
        return
    start = parcel.begin_sized()
    _CODECS[tag].write(parcel, value)
    INT32.pack_into(parcel.data, start, parcel.position - start - 4)


def read_value(parcel: Parcel) -> Any:
    tag = parcel.read_int()
    if tag not in LENGTH_PREFIXED:
        return _read_payload(parcel, tag)
    end = read_end(parcel)
    value = _read_payload(parcel, tag)
    if parcel.position != end:
        raise BadParcelableException(
            f"a {Tag(tag).name} value ends at position {end}, but its reader stopped at "
            f"{parcel.position}: do write_to_parcel and create_from_parcel agree?"
        )
    return value


def read_end(parcel: Parcel) -> int:
    """Read the length that follows a length-prefixed tag. Returns where the payload ends."""
    length = parcel.read_int()
    if length < 0 or length & 3:
        raise BadParcelableException(f"a value at {parcel.position} has the length {length}")
    if length > parcel.data_avail():
        raise parcel.past_end(length, "a value")
    return parcel.position + length


def _read_payload(parcel: Parcel, tag: int) -> Any:
    codec = _CODECS.get(tag)
    if codec is None:
        raise BadParcelableException(
            f"Unmarshalling unknown type code {tag} at offset {parcel.position - 4}"
        )
    value = codec.read(parcel)
    if value is None or codec.wrapper is None or type(value) is codec.wrapper:
        return value
    return codec.wrapper(value)
