"""Long arrays of simple parcelables, written and read one field at a time across all elements.

The bytes are those of `write_to_parcel`, but the loops run inside `map`, which is several times
faster. This only ever takes the regular case. At anything else (a null element, a value that does
not fit, another version's size) it changes nothing and gives up, and the caller goes one element at
a time, which also finds the right words for an error.
"""

from __future__ import annotations

from codecs import utf_16_le_decode, utf_16_le_encode
from collections.abc import Iterable
from functools import lru_cache
from itertools import chain, groupby, islice, pairwise, repeat
from operator import add, attrgetter
from struct import Struct
from struct import error as StructError
from typing import Any, Protocol

from binderpy.marshalling import codecs
from binderpy.marshalling.codecs import Codec
from binderpy.marshalling.structured import Parcelable, fields_of
from binderpy.wire.parcel.buffer import INT32, NULL, Bytes
from binderpy.wire.parcel.parcel import Parcel

_HEADER = Struct("<ii")  # Not null; then a size that counts itself.
_IRREGULAR = (StructError, TypeError, ValueError, OverflowError, AttributeError)
_CODES: dict[Codec, str] = {
    codecs.BOOLEAN: "i",
    codecs.BYTE: "b3x",
    codecs.INT: "i",
    codecs.LONG: "q",
    codecs.FLOAT: "f",
    codecs.DOUBLE: "d",
}
_CONVERSIONS: dict[Codec, type] = {codecs.BOOLEAN: bool}

Places = list[int]


def write(parcel: Parcel, cls: type, values: list[Any]) -> bool:
    """False if nothing was written."""
    records = _records_of(cls)
    try:
        if records is not None:
            parcel.write_raw(INT32.pack(len(values)) + b"".join(records.pack(values)))
    except _IRREGULAR:
        return False
    return records is not None


def read(parcel: Parcel, cls: type, count: int) -> list[Any] | None:
    """The `count` elements that follow. None if nothing was read."""
    records = _records_of(cls)
    if records is None:
        return None
    data, place, starts = parcel.data, parcel.position, []
    try:
        for _ in range(count):
            starts.append(place)
            place += 4 + _HEADER.unpack_from(data, place)[1]
        (values,), _ = records.unpack(data, starts)
    except _IRREGULAR:
        return None
    parcel.position = place
    return list(values)


class _Part(Protocol):
    """One field, or several neighbours, of every element."""

    width: int  # How many fields.

    def pack(self, *columns: list[Any]) -> Iterable[bytes]:
        """Each element's bytes."""

    def unpack(self, data: Bytes, starts: Places) -> tuple[list[Iterable[Any]], Places]:
        """A column for each field, and where each element's part ends."""


def _require(regular: object) -> None:
    if not regular:
        raise ValueError


class _Numbers:
    """Neighbouring primitives and enums, which one `struct` holds."""

    def __init__(self, types: list[Any]) -> None:
        self.width = len(types)
        self._primitives = [getattr(type_, "backing", type_) for type_ in types]
        codes = "".join(_CODES[primitive] for primitive in self._primitives)
        self._reader = Struct(f"<{codes}")
        self._writer = Struct(f"<{codes.replace('b3x', 'i')}")  # A byte's sign fills its word.
        self._makers: list[Any] = [
            _CONVERSIONS.get(type_) if type_ in _CODES else lru_cache(maxsize=256)(type_.cls)
            for type_ in types
        ]

    def pack(self, *columns: list[Any]) -> Iterable[bytes]:
        for primitive, values in zip(self._primitives, columns, strict=True):
            if primitive is codecs.BOOLEAN:
                _require(set(map(type, values)) == {bool})
            elif primitive is codecs.BYTE:
                _require(min(values) >= -128 and max(values) <= 127)
        return map(self._writer.pack, *columns)

    def unpack(self, data: Bytes, starts: Places) -> tuple[list[Iterable[Any]], Places]:
        flat = list(chain.from_iterable(map(self._reader.unpack_from, repeat(data), starts)))
        columns: list[Iterable[Any]] = []
        for index, make in enumerate(self._makers):
            values = flat[index :: self.width]
            columns.append(map(make, values) if make else values)
        size = self._reader.size
        return columns, [start + size for start in starts]


class _Strings:
    width = 1

    def __init__(self, nullable: bool) -> None:
        self._nullable = nullable

    def pack(self, *columns: list[Any]) -> Iterable[bytes]:
        (values,) = columns
        _require(self._nullable or None not in values)
        word, encode = INT32.pack, utf_16_le_encode
        return [
            NULL
            if value is None
            else word((size := len(units := encode(value)[0])) >> 1)
            + units
            + (b"\0\0" if size & 2 else b"\0\0\0\0")
            for value in values
        ]

    def unpack(self, data: Bytes, starts: Places) -> tuple[list[Iterable[Any]], Places]:
        word, decode = INT32.unpack_from, utf_16_le_decode
        values: list[str | None] = []
        ends = []
        # Strings that overlapped could make a small Parcel fill the memory.
        for start, limit in pairwise([*starts, len(data)]):
            (count,) = word(data, start)
            end = start + 4 + 2 * count
            if start < end - 2 < limit and data[end : end + 2] == b"\0\0":
                values.append(decode(data[start + 4 : end], "strict", True)[0])
                ends.append(end + (2 if count & 1 else 4))
            else:
                _require(count == -1 and self._nullable and start < limit)
                values.append(None)
                ends.append(start + 4)
        return [values], ends


class _Records:
    width = 1

    def __init__(self, cls: type[Parcelable], parts: list[_Part]) -> None:
        self._cls = cls
        self._getters = [attrgetter(field.python_name) for field in fields_of(cls)]
        self._parts = parts

    def pack(self, *columns: list[Any]) -> Iterable[bytes]:
        (values,) = columns
        _require(set(map(type, values)) == {self._cls})
        fields = (list(map(getter, values)) for getter in self._getters)
        pieces = [part.pack(*islice(fields, part.width)) for part in self._parts]
        header, bodies = _HEADER.pack, map(b"".join, zip(*pieces, strict=True))
        return [header(1, 4 + len(body)) + body for body in bodies]

    def unpack(self, data: Bytes, starts: Places) -> tuple[list[Iterable[Any]], Places]:
        headers = list(chain.from_iterable(map(_HEADER.unpack_from, repeat(data), starts)))
        _require(set(headers[::2]) == {1})
        places, fields = [start + 8 for start in starts], []
        for part in self._parts:
            columns, places = part.unpack(data, places)
            fields += columns
        ends = [end + 4 for end in map(add, starts, headers[1::2])]
        _require(places == ends and ends[-1] <= len(data))
        return [map(self._cls, *fields)], ends


@lru_cache(maxsize=1024)
def _records_of(cls: type, around: tuple[type, ...] = ()) -> _Part | None:
    """For a parcelable of numbers, strings and other such parcelables."""
    if not issubclass(cls, Parcelable) or cls in around or not fields_of(cls):
        return None
    parts: list[_Part | None] = []
    types = (field.type for field in fields_of(cls))
    for numeric, same in groupby(types, lambda type_: getattr(type_, "backing", type_) in _CODES):
        run = list(same)
        parts += [_Numbers(run)] if numeric else [_part(each, *around, cls) for each in run]
    return None if None in parts else _Records(cls, list(filter(None, parts)))


def _part(type_: Codec, *around: type) -> _Part | None:
    bare: Any = codecs.bare(type_)
    if bare is codecs.STRING:
        return _Strings(nullable=bare is type_)
    return _records_of(bare.cls, around) if bare.is_structured else None
