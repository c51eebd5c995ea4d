"""Tagged values, as in Java's `writeValue`: a tag, for some tags a length, and the payload.

`tag_of` chooses the tag for a Python value. Parcel's own methods write and read each payload.
"""

from collections.abc import Callable, Mapping
from enum import IntEnum
from typing import Any

from binderpy.wire.exceptions import BadParcelableException
from binderpy.wire.parcel import value_types as java
from binderpy.wire.parcel.arrays import buffer_of
from binderpy.wire.parcel.class_loader import Loader
from binderpy.wire.parcel.scalars import INT32, INT32_MAX
from binderpy.wire.parcel.write_errors import wrong_type

_Parcel = Any  # Parcel imports this module, which finds most of its methods by name.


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

# The classes that keep a tag with a value, where Python has no type of its own for that tag.
_CLASS_OF_TAG: dict[int, type] = {
    Tag.SHORT: java.Short,
    Tag.LONG: java.Long,
    Tag.FLOAT: java.Float,
    Tag.CHAR_SEQUENCE: java.CharSequence,
    Tag.SPARSE_ARRAY: java.SparseArray,
    Tag.STRING_ARRAY: java.StringArray,
    Tag.PARCELABLE_ARRAY: java.ParcelableArray,
    Tag.OBJECT_ARRAY: java.ObjectArray,
    Tag.INT_ARRAY: java.IntArray,
    Tag.LONG_ARRAY: java.LongArray,
    Tag.BYTE: java.Byte,
    Tag.SERIALIZABLE: java.Serializable,
    Tag.SPARSE_BOOLEAN_ARRAY: java.SparseBooleanArray,
    Tag.BOOLEAN_ARRAY: java.BooleanArray,
    Tag.CHAR_SEQUENCE_ARRAY: java.CharSequenceArray,
    Tag.SIZE: java.Size,
    Tag.SIZE_F: java.SizeF,
    Tag.DOUBLE_ARRAY: java.DoubleArray,
    Tag.CHAR: java.Char,
    Tag.SHORT_ARRAY: java.ShortArray,
    Tag.CHAR_ARRAY: java.CharArray,
    Tag.FLOAT_ARRAY: java.FloatArray,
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
    **{cls: Tag(tag) for tag, cls in _CLASS_OF_TAG.items()},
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

# Parcel's methods for a tag are `write_` and `read_` with the tag's name, or with the name here.
_OTHER_NAMES = {
    Tag.INTEGER: "int",
    Tag.IBINDER: "strong_binder",
    Tag.OBJECT_ARRAY: "array",
}
_KINDS = {tag: _OTHER_NAMES.get(tag, tag.name.lower()) for tag in Tag if tag is not Tag.NULL}
_WRITERS: dict[int, str] = {tag: f"write_{kind}" for tag, kind in _KINDS.items()}
_READERS: dict[int, str] = {tag: f"read_{kind}" for tag, kind in _KINDS.items()}

# These payloads may name classes. Each reader takes the loader, and the class of the elements.
_CONTAINERS: dict[int, Callable[[_Parcel, Loader, type], Any]] = {
    Tag.MAP: lambda parcel, loader, _: parcel.read_hash_map(loader),
    Tag.BUNDLE: lambda parcel, loader, _: parcel.read_bundle(loader),
    Tag.LIST: lambda parcel, loader, cls: parcel.read_array_list(loader, cls),
    Tag.OBJECT_ARRAY: lambda parcel, loader, cls: parcel.read_array_list(loader, cls),
    Tag.PARCELABLE_ARRAY: lambda parcel, loader, cls: parcel.read_parcelable_array(loader, cls),
    Tag.SPARSE_ARRAY: lambda parcel, loader, cls: parcel.read_sparse_array(loader, cls),
}


class BadTypeParcelableException(BadParcelableException):
    """A value is not of the class that its reader asked for."""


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
    if hasattr(type(value), "_binder_flatten"):
        return Tag.IBINDER
    if isinstance(value, Mapping):
        return Tag.MAP
    view = buffer_of(value)
    if view is not None and (tags := _TAGS_OF_FORMAT.get((view.format[-1], view.itemsize))):
        return tags[view.ndim > 0]
    raise wrong_type(value, "a value: it is no primitive, array, list, dict, binder or parcelable")


def write_tagged(parcel: _Parcel, tag: Tag, value: object) -> None:
    parcel.write_int(tag)
    if tag in LENGTH_PREFIXED:
        start = parcel.begin_sized()
        getattr(parcel, _WRITERS[tag])(value)
        INT32.pack_into(parcel.data, start, parcel.position - start - 4)
    elif tag is not Tag.NULL:
        getattr(parcel, _WRITERS[tag])(value)


def read_tagged(parcel: _Parcel, loader: Loader, cls: type = object, element: type = object) -> Any:
    tag = parcel.read_int()
    if tag == Tag.NULL:
        return None
    end = read_end(parcel) if tag in LENGTH_PREFIXED else None
    if tag == Tag.PARCELABLE:
        value = parcel.read_parcelable(loader, cls)
    elif tag in _CONTAINERS:
        value = _CONTAINERS[tag](parcel, loader, element)
    elif tag in _READERS:
        value = getattr(parcel, _READERS[tag])()
    else:
        raise BadParcelableException(
            f"Unmarshalling unknown type code {tag} at offset {parcel.position - 4}"
        )
    if end is not None and parcel.position != end:
        raise BadParcelableException(
            f"a {Tag(tag).name} value ends at position {end}, but its reader stopped at "
            f"{parcel.position}: do write_to_parcel and create_from_parcel agree?"
        )
    if value is None:
        return None
    keeps_tag = _CLASS_OF_TAG.get(tag)
    if keeps_tag is not None and type(value) is not keeps_tag:
        value = keeps_tag(value)
    if cls is not object:
        check_class(type(value), cls)
    return value


def read_end(parcel: _Parcel) -> int:
    """Read the length that follows a length-prefixed tag. Returns where the payload ends."""
    length: int = parcel.read_int()
    if length < 0 or length & 3:
        raise BadParcelableException(f"a value at {parcel.position} has the length {length}")
    if length > parcel.data_avail():
        raise parcel.past_end(length, "a value")
    return int(parcel.position) + length


def check_class(found: type, wanted: type) -> None:
    """Raise unless `found` extends `wanted`. Every class that writes itself is a Parcelable."""
    if getattr(wanted, "_is_protocol", False):
        fits = hasattr(found, "write_to_parcel")
    else:
        fits = issubclass(found, wanted)
    if not fits:
        raise BadTypeParcelableException(
            f"About to unparcel a {found.__name__}, which is not a subtype of {wanted.__name__}"
        )
