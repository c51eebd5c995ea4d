"""Explains a captured request or reply from its bytes alone: each value, and where it lies."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from binderpy.aidl.json_values import to_json
from binderpy.base.errors import summary
from binderpy.binder.binder import Binder
from binderpy.marshalling.codecs import Codec
from binderpy.marshalling.interface import Method
from binderpy.marshalling.walk import T, Walk
from binderpy.wire.exceptions import BadParcelableException, JavaException
from binderpy.wire.parcel import dialect
from binderpy.wire.parcel.descriptor import Descriptor
from binderpy.wire.parcel.parcel import Parcel

TOKEN, UNDECODED = "(token)", "(undecoded)"  # The names of two items.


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
    """Explain a request. Bytes that cannot be read, as in a cut capture, are "(undecoded)"."""
    decoder = _Decoder(data, rpc)
    parcel = decoder.parcel
    with decoder.to_the_end():
        decoder.framing(TOKEN, "String", lambda: parcel.dialect.read_token(parcel))
        decoder.arguments(method)
    return decoder.decoded


def decode_reply(method: Method, data: bytes, *, rpc: bool = False) -> Decoded:
    """Explain a reply. Like `decode_request`, this never raises."""
    decoder = _Decoder(data, rpc)
    with decoder.to_the_end():
        if decoder.header():
            decoder.results(method)
    return decoder.decoded


class _Decoder(Walk):
    """Makes an Item of each piece that the walk reads."""

    def __init__(self, data: bytes, rpc: bool) -> None:
        super().__init__(Parcel(data, _CapturedRpc() if rpc else _Captured()))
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
            items.append(Item(UNDECODED, "bytes", end, size))
            self.decoded.error = self.decoded.error or f"{size - end} bytes are left over"
        self.parcel.recycle()

    def framing(self, name: str, type_name: str, read: Callable[[], T]) -> T:
        start, parts = self.parcel.position, list[Item]()
        self._levels.append(parts)
        value = read()
        self._levels.pop()
        self._levels[-1].append(Item(name, type_name, start, self.parcel.position, value, parts))
        return value

    def header(self) -> bool:
        """Read a reply's header. Returns whether results follow, and not an exception."""
        try:
            self.parcel.read_exception()
        except JavaException as error:
            if (end := self.parcel.position) < 12:  # Too short for an exception: the read failed.
                raise
            self.decoded.items.append(Item("exception", "exception", 0, end, summary(error)))
            return False
        self.decoded.items.append(Item("(status)", "int", 0, self.parcel.position, 0))
        return True

    def value(self, name: str, type_: Codec) -> Any:
        return self.framing(name, type_.name, partial(super().value, name, type_))

    def plain(self, type_: Codec) -> Any:
        return to_json(type_.read(self.parcel))

    opaque = holder = plain

    def binder(self) -> Any:
        return to_json(self.parcel.read_strong_binder())

    def descriptor(self) -> str:
        self.parcel.dialect.read_descriptor(self.parcel)
        return "<file descriptor>"

    @contextmanager
    def sized(self) -> Iterator[int]:
        parcel, start = self.parcel, self.parcel.position
        end = start + self.framing("(size)", "int", lambda: parcel.read_sized() - start)
        yield end
        if parcel.position < end:
            self.framing("(newer fields)", "bytes", lambda: parcel.set_data_position(end))


@dataclass(eq=False)
class _CapturedBinder(Binder):
    """Stands for a binder that the bytes name."""

    text: str

    def __repr__(self) -> str:
        return self.text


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
