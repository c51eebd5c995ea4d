"""The Java types that Python has no word for.

A plain int is written as an Integer (a Long if it must be), a float as a Double, a list as a List
and a dict as a Map. Wrap a value in one of these to choose another tag. They equal the plain
values, and `read_value` returns them, so what is read is written again with the same bytes.
"""

from typing import Any, NamedTuple


class Byte(int):
    __slots__ = ()


class Short(int):
    __slots__ = ()


class Long(int):
    __slots__ = ()


class Float(float):
    """A 32-bit float."""

    __slots__ = ()


class Char(str):
    __slots__ = ()


class CharSequence(str):
    __slots__ = ()


class BooleanArray(list[bool]):
    __slots__ = ()


class CharArray(list[str]):
    __slots__ = ()


class ShortArray(list[int]):
    __slots__ = ()


class IntArray(list[int]):
    __slots__ = ()


class LongArray(list[int]):
    __slots__ = ()


class FloatArray(list[float]):
    __slots__ = ()


class DoubleArray(list[float]):
    __slots__ = ()


class StringArray(list[str | None]):
    __slots__ = ()


class CharSequenceArray(list[str | None]):
    __slots__ = ()


class ParcelableArray(list[Any]):
    __slots__ = ()


class ObjectArray(list[Any]):
    __slots__ = ()


class SparseArray(dict[int, Any]):
    __slots__ = ()


class SparseBooleanArray(dict[int, bool]):
    __slots__ = ()


class Size(NamedTuple):
    width: int
    height: int


class SizeF(NamedTuple):
    width: float
    height: float


class Serializable(NamedTuple):
    """An object in Java's serialization. It can be passed on, and is never decoded."""

    class_name: str | None
    data: bytes | None
