"""Explains a captured request or reply from its bytes alone: each value, and where it lies."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from binderpy.aidl.json_values import to_json
from binderpy.binder.binder import Binder
from binderpy.marshalling import codecs
from binderpy.marshalling.codecs import Codec, bare
from binderpy.marshalling.containers import ArrayOf, MapOf
from binderpy.marshalling.interface import Method
from binderpy.marshalling.structured import Union, fields_of
from binderpy.marshalling.typed import Declared, DeclaredInterface, InterfaceOf, ParcelableOf
from binderpy.wire.exceptions import BadParcelableException, JavaException
from binderpy.wire.parcel import dialect
from binderpy.wire.parcel.descriptor import Descriptor
from binderpy.wire.parcel.parcel import Parcel

MAX_DEPTH = 64


@dataclass
class Item:
    """The bytes from `start` up to `end`. `parts` divide them further.

    `value` is plain data, as `json` takes it. Items that AIDL does not name, such as the token and
    a parcelable's size, have their names in round brackets.
    """

    name: str
    type: str
    start: int
    end: int
    value: Any = None
    parts: list[Item] = field(default_factory=list)


@dataclass
class Decoded:
    """`items` cover all the bytes, in order. `error` says why the last is "(undecoded)"."""

    items: list[Item]
    error: str = ""

    @property
    def values(self) -> dict[str, Any]:
        """The arguments by name. In a reply: "return" and the out arguments, or "exception"."""
        return {item.name: item.value for item in self.items if not item.name.startswith("(")}


def decode_request(method: Method, data: bytes, *, rpc: bool = False) -> Decoded:
    """Never raises: what cannot be read, such as the end of a cut capture, is "(undecoded)"."""
    walk = _Walk(data, rpc)
    with walk.to_the_end():
        walk.leaf("(token)", "String", lambda: walk.parcel.dialect.read_token(walk.parcel))
        for name, _, type_, direction in method.parameters:
            array = bare(type_)
            if direction != "out":
                walk.value(name, type_)
            elif isinstance(array, ArrayOf) and array.sends_length:
                walk.leaf(name, "out length", walk.parcel.read_int)
    return walk.decoded


def decode_reply(method: Method, data: bytes, *, rpc: bool = False) -> Decoded:
    """Never raises, as `decode_request`."""
    walk = _Walk(data, rpc)
    with walk.to_the_end():
        if walk.header():
            if method.returns:
                walk.value("return", method.returns)
            for name, _, type_, direction in method.parameters:
                if direction != "in":
                    walk.value(name, type_)
    return walk.decoded


class _Walk:
    def __init__(self, data: bytes, rpc: bool) -> None:
        self.parcel = Parcel(data, _CapturedRpc() if rpc else _Captured())
        self.decoded = Decoded([])
        self._levels = [self.decoded.items]

    @contextmanager
    def to_the_end(self) -> Iterator[None]:
        items, size = self.decoded.items, len(self.parcel.data)
        try:
            yield
        except Exception as error:  # A class written by hand can raise anything.
            self.decoded.error = str(error) or type(error).__name__
        end = items[-1].end if items else 0
        if end < size:
            items.append(Item("(undecoded)", "bytes", end, size))
            self.decoded.error = self.decoded.error or f"{size - end} bytes are left over"
        self.parcel.recycle()

    def leaf(self, name: str, type_name: str, read: Callable[[], Any]) -> Any:
        start, parts = self.parcel.position, list[Item]()
        if len(self._levels) > MAX_DEPTH:
            raise BadParcelableException(f"values are nested more than {MAX_DEPTH} deep")
        self._levels.append(parts)
        value = read()
        self._levels.pop()
        self._levels[-1].append(Item(name, type_name, start, self.parcel.position, value, parts))
        return value

    def header(self) -> bool:
        """Whether results follow."""
        try:
            self.parcel.read_exception()
        except JavaException as error:
            thrown = f"{type(error).__name__}: {error}"
            item = Item("exception", "exception", 0, self.parcel.position, thrown)
            if item.end < 12:  # Too short for one, so this is the Parcel's own complaint.
                raise
        else:
            item = Item("(status)", "int", 0, self.parcel.position, 0)
        self.decoded.items.append(item)
        return item.name != "exception"

    def value(self, name: str, type_: Codec) -> Any:
        return self.leaf(name, type_.name, lambda: self._read(bare(type_)))

    def _read(self, type_: Codec) -> Any:
        parcel = self.parcel
        if isinstance(type_, InterfaceOf | DeclaredInterface):
            return to_json(parcel.read_strong_binder())
        if type_ is codecs.FILE_DESCRIPTOR:
            return self._descriptor()
        if type_.name == "android.os.ParcelFileDescriptor":
            return self._parcel_file_descriptor() if parcel.read_int() else None
        if isinstance(type_, ParcelableOf) and not isinstance(type_, Declared):
            return self._structure(type_.cls) if self._word("(present)") else None
        if isinstance(type_, MapOf):
            count = self.leaf("(count)", "int", parcel.read_count)
            keys = (self.leaf("(key)", "String", parcel.read_string) for _ in range(count))
            return None if count < 0 else {key: self.value(str(key), type_.value) for key in keys}
        if isinstance(type_, ArrayOf) and not type_.element.is_number:
            count = self.leaf("(count)", "int", parcel.read_count)
            return (
                None if count < 0 else [self.value(f"[{i}]", type_.element) for i in range(count)]
            )
        return to_json(type_.read(parcel))

    def _word(self, name: str) -> int:
        return int(self.leaf(name, "int", self.parcel.read_int))

    def _descriptor(self) -> str:
        self.parcel.dialect.read_descriptor(self.parcel)
        return "<file descriptor>"

    def _parcel_file_descriptor(self) -> str:
        if self.parcel.read_int():  # It has a second descriptor, for its status.
            self._descriptor()
        return self._descriptor()

    def _structure(self, cls: Any) -> dict[str, Any]:
        fields, parcel = fields_of(cls), self.parcel
        if issubclass(cls, Union):
            tag = self._word("(tag)")
            if not 0 <= tag < len(fields):
                raise BadParcelableException(f"union: unknown tag: {tag}")
            return {fields[tag].name: self.value(fields[tag].name, fields[tag].type)}
        start = parcel.position
        end = start + self.leaf("(size)", "int", lambda: parcel.read_sized() - start)
        values = {
            name: self.value(name, type_) for name, _, type_ in fields if parcel.position < end
        }
        if parcel.position > end:
            raise BadParcelableException(f"the fields of {cls._java_name} overrun its size")
        if parcel.position < end:
            self.leaf("(newer fields)", "bytes", lambda: parcel.set_data_position(end))
        return values


class _CapturedBinder(Binder):
    """Stands for a binder that the bytes name."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self._text = text

    def __repr__(self) -> str:
        return self._text


class _Captured(dialect.Dialect):
    """Reads objects from the bytes, where a live Parcel looks them up."""

    def read_binder(self, parcel: Parcel) -> Binder | None:
        kind, _, value, _ = parcel.unpack(dialect.FLAT_BINDER_OBJECT)
        parcel.read_int()
        if kind == dialect.BINDER_TYPE_HANDLE:
            return _CapturedBinder(f"<handle {value}>")
        if kind != dialect.BINDER_TYPE_BINDER:
            raise BadParcelableException(f"no binder at position {parcel.position - 28}")
        return _CapturedBinder(f"<local binder {value:#x}>") if value else None

    def read_descriptor(self, parcel: Parcel) -> Descriptor:
        offset = parcel.skip(self.object_size(Binder()), "a file descriptor")
        stand_in = parcel.objects[offset] = Descriptor(os.open(os.devnull, os.O_RDONLY))
        return stand_in


class _CapturedRpc(_Captured):
    token_header = b""

    def object_size(self, item: object) -> int:
        return 8

    def read_binder(self, parcel: Parcel) -> Binder | None:
        address = parcel.read_long() if parcel.read_int() else None
        parcel.read_int()
        return None if address is None else _CapturedBinder(f"<binder {address:#x}>")
