"""The tags of Java's `writeValue`, and which tag a Python value gets."""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any

from binderpy.wire.parcel import value_types as java
from binderpy.wire.parcel.arrays import buffer_of
from binderpy.wire.parcel.scalars import INT32_MAX
from binderpy.wire.parcel.write_errors import wrong_type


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
CLASS_OF_TAG: dict[int, type] = {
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
    **{cls: Tag(tag) for tag, cls in CLASS_OF_TAG.items()},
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
    if hasattr(type(value), "_binder_flatten"):
        return Tag.IBINDER
    if isinstance(value, Mapping):
        return Tag.MAP
    view = buffer_of(value)
    if view is not None and (tags := _TAGS_OF_FORMAT.get((view.format[-1], view.itemsize))):
        return tags[view.ndim > 0]
    raise wrong_type(value, "a value: it is no primitive, array, list, dict, binder or parcelable")
