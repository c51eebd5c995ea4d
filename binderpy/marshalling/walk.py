"""The one walk over the layout of a call, for tools that handle any interface.

The walk reads a Parcel in wire order, guided by a method's AIDL types, and calls a hook for each
piece. The decoder (`aidl/decode.py`) notes where each piece lies. The bridge's rewriter
(`rpc/rewriter.py`) copies each piece into another Parcel.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, TypeVar

from binderpy.marshalling import codecs
from binderpy.marshalling.containers import LIST, MAP, ArrayOf, MapOf
from binderpy.marshalling.parcelable_holder import HOLDER, VINTF_HOLDER
from binderpy.marshalling.structured import Union, fields_of
from binderpy.marshalling.typed import (
    PARCEL_FILE_DESCRIPTOR,
    Declared,
    DeclaredInterface,
    InterfaceOf,
    ParcelableOf,
)
from binderpy.wire.exceptions import BadParcelableException

if TYPE_CHECKING:
    from collections.abc import Callable
    from contextlib import AbstractContextManager

    from binderpy.marshalling.codecs import Codec
    from binderpy.marshalling.interface import Method
    from binderpy.wire.parcel.parcel import Parcel

MAX_DEPTH = 100  # Of values inside each other.

T = TypeVar("T")


class Walk(ABC):
    """Each step returns what the hooks returned, nested as the value is."""

    def __init__(self, parcel: Parcel) -> None:
        self.parcel = parcel
        self._depth = 0

    @abstractmethod
    def framing(self, name: str, type_name: str, read: Callable[[], T]) -> T:
        """Call `read` for a piece that guides the walk, such as a count or a union's tag."""

    @abstractmethod
    def plain(self, type_: Codec) -> Any:
        """Read a value that cannot hold a binder or a file descriptor."""

    @abstractmethod
    def opaque(self, type_: Codec) -> Any:
        """Read a value whose layout only its own code knows, such as a Bundle."""

    @abstractmethod
    def holder(self, type_: Codec) -> Any:
        """Read a ParcelableHolder."""

    @abstractmethod
    def binder(self) -> Any: ...

    @abstractmethod
    def descriptor(self) -> Any: ...

    @abstractmethod
    def sized(self) -> AbstractContextManager[int]:
        """Read a parcelable's size and give its end. On exit, pass over any newer fields."""

    def arguments(self, method: Method) -> None:
        """Walk a request, from just after its interface token."""
        for name, _, type_, direction in method.parameters:
            if direction != "out":
                self.value(name, type_)
            elif isinstance(array := codecs.bare(type_), ArrayOf) and array.sends_length:
                self.framing(name, "out length", self.parcel.read_int)

    def results(self, method: Method) -> None:
        """Walk a reply, from just after the header that says "no exception"."""
        if method.returns:
            self.value("return", method.returns)
        for name, _, type_, direction in method.parameters:
            if direction != "in":
                self.value(name, type_)

    def value(self, name: str, type_: Codec) -> Any:
        if self._depth > MAX_DEPTH:
            raise BadParcelableException(f"values are nested more than {MAX_DEPTH} deep")
        self._depth += 1
        value = self._by_type(codecs.bare(type_))
        self._depth -= 1
        return value

    def _by_type(self, type_: Codec) -> Any:
        if type_ is codecs.BINDER or isinstance(type_, InterfaceOf | DeclaredInterface):
            return self.binder()
        if type_ is codecs.FILE_DESCRIPTOR:
            return self.descriptor()
        if type_ is PARCEL_FILE_DESCRIPTOR:
            return self._parcel_file_descriptor() if self.word("(present)") else None
        if type_ in (HOLDER, VINTF_HOLDER):
            return self.holder(type_)
        if type_ in (LIST, MAP) or isinstance(type_, Declared):
            return self.opaque(type_)
        if isinstance(type_, ParcelableOf):
            return self.structure(type_.cls) if self.word("(present)") else None
        if isinstance(type_, MapOf):
            count = self.framing("(count)", "int", self.parcel.read_count)
            keys = (self.framing("(key)", "String", self.parcel.read_string) for _ in range(count))
            return None if count < 0 else {key: self.value(str(key), type_.value) for key in keys}
        if isinstance(type_, ArrayOf) and not type_.element.is_number:
            count = self.framing("(count)", "int", self.parcel.read_count)
            items = [self.value(f"[{index}]", type_.element) for index in range(count)]
            return None if count < 0 else items
        return self.plain(type_)

    def word(self, name: str) -> int:
        return self.framing(name, "int", self.parcel.read_int)

    def structure(self, cls: Any) -> dict[str, Any]:
        """Walk the body of a structured parcelable or a union."""
        fields = fields_of(cls)
        if issubclass(cls, Union):
            if not 0 <= (tag := self.word("(tag)")) < len(fields):
                raise BadParcelableException(f"union: unknown tag: {tag} in {cls._java_name}")
            return {fields[tag].name: self.value(fields[tag].name, fields[tag].type)}
        values = {}
        with self.sized() as end:
            for name, _, type_ in fields:
                if self.parcel.position < end:  # An older writer has fewer fields.
                    values[name] = self.value(name, type_)
            if self.parcel.position > end:
                raise BadParcelableException(f"the fields of {cls._java_name} overrun its size")
        return values

    def _parcel_file_descriptor(self) -> Any:
        has_status_channel = self.word("(has status channel)")
        descriptor = self.value("(descriptor)", codecs.FILE_DESCRIPTOR)
        if has_status_channel:
            self.value("(status channel)", codecs.FILE_DESCRIPTOR)
        return descriptor
