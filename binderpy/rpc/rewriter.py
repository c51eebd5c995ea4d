"""Copies a call from one dialect to another, guided by its AIDL.

Only binders and descriptors are written anew, with the sizes of what encloses them. All else is
copied as bytes, so the fields that a newer peer has added survive.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from binderpy.marshalling import codecs, containers
from binderpy.marshalling.codecs import Codec
from binderpy.marshalling.containers import ArrayOf, MapOf
from binderpy.marshalling.parcelable_holder import HOLDER, VINTF_HOLDER
from binderpy.marshalling.structured import Union, fields_of
from binderpy.marshalling.typed import (
    PARCEL_FILE_DESCRIPTOR,
    Declared,
    DeclaredInterface,
    InterfaceOf,
    ParcelableOf,
)
from binderpy.wire.exceptions import EX_HAS_STRICTMODE_REPLY_HEADER, BadParcelableException
from binderpy.wire.parcel.dialect import Dialect

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.marshalling.interface import Method
    from binderpy.wire.ibinder import IBinder
    from binderpy.wire.parcel.descriptor import Descriptor
    from binderpy.wire.parcel.parcel import Parcel

MAX_DEPTH = 100  # Of values inside each other.


class Rewriter:
    """`carry` gives what stands for a binder in `target`; `find_type`, a parcelable's class."""

    def __init__(
        self,
        source: Parcel,
        target: Parcel,
        carry: Callable[[IBinder, Dialect], IBinder],
        find_type: Callable[[str], Any],
    ) -> None:
        self._source, self._target, self._find_type = source, target, find_type
        self._carrying = _Carrying(target.dialect, carry)

    def arguments(self, method: Method) -> None:
        for parameter in method.parameters:
            type_ = codecs.bare(parameter.type)
            if parameter.direction != "out":
                self._value(type_, 0)
            elif isinstance(type_, ArrayOf) and type_.sends_length:
                self._int()
        self.rest()

    def results(self, method: Method) -> None:
        source = self._source
        code = source.read_int()
        if code == EX_HAS_STRICTMODE_REPLY_HEADER:
            source.position = 0
            source.read_exception()
            code = 0
        self._target.write_int(code)
        if not code:
            outputs = [each.type for each in method.parameters if each.direction != "in"]
            for type_ in filter(None, [method.returns, *outputs]):
                self._value(type_, 0)
        self.rest()

    def binder(self) -> None:
        self._carrying.write_binder(self._target, self._source.read_strong_binder())

    def descriptor(self) -> None:
        descriptor = self._source.dialect.read_descriptor(self._source)
        self._target.dialect.write_descriptor(self._target, descriptor.dup())

    def rest(self) -> None:
        self._copy_up_to(len(self._source.data))

    def _copy_up_to(self, end: int) -> None:
        source = self._source
        if source.position > end:
            raise BadParcelableException(f"a value overruns its size at position {end}")
        self._target.append_from(source, source.position, end - source.position)
        source.position = end

    def _int(self) -> int:
        number = self._source.read_int()
        self._target.write_int(number)
        return number

    def _count(self) -> range:
        count = self._source.read_count()
        self._target.write_int(count)
        return range(count)

    def _value(self, type_: Codec, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise BadParcelableException(f"values are nested more than {MAX_DEPTH} deep")
        type_ = codecs.bare(type_)
        if type_ is codecs.BINDER or isinstance(type_, InterfaceOf | DeclaredInterface):
            self.binder()
        elif type_ is codecs.FILE_DESCRIPTOR:
            self.descriptor()
        elif isinstance(type_, Declared) and type_ is not PARCEL_FILE_DESCRIPTOR:
            self._opaque(type_)
        elif isinstance(type_, ParcelableOf) or type_ in (HOLDER, VINTF_HOLDER):
            self._nullable(type_, depth + 1)
        elif type_ in (containers.LIST, containers.MAP):
            self._opaque(type_)
        elif isinstance(type_, MapOf):
            for _ in self._count():
                self._plain(codecs.STRING)
                self._value(type_.value, depth + 1)
        elif isinstance(type_, ArrayOf) and not type_.element.is_number:
            for _ in self._count():
                self._value(type_.element, depth + 1)
        else:
            self._plain(type_)

    def _nullable(self, type_: Codec, depth: int) -> None:
        if not self._int():
            return
        if type_ is PARCEL_FILE_DESCRIPTOR:
            for _ in range(2 if self._int() else 1):  # The second is its status channel.
                self.descriptor()
        elif isinstance(type_, ParcelableOf):
            self._structure(type_.cls, depth)
        else:
            self._holder(depth)

    def _plain(self, type_: Codec) -> None:
        source, start = self._source, self._source.position
        type_.read(source)
        self._target.write_raw(source.data[start : source.position])

    def _structure(self, cls: Any, depth: int) -> None:
        fields = fields_of(cls)
        if issubclass(cls, Union):
            if not 0 <= (tag := self._int()) < len(fields):
                raise BadParcelableException(f"union: unknown tag: {tag} in {cls._java_name}")
            self._value(fields[tag].type, depth)
            return
        end, start = self._source.read_sized(), self._target.begin_sized()
        for field in fields:
            if self._source.position < end:
                self._value(field.type, depth)
        self._copy_up_to(end)
        self._target.end_sized(start)

    def _holder(self, depth: int) -> None:
        source, target = self._source, self._target
        self._int()  # Its stability.
        size = source.read_count(1)
        end, size_at = source.position + size, target.begin_sized()
        if size > 0:
            name = source.read_string()
            target.write_string(name)
            if name and (cls := self._find_type(name)):
                self._structure(cls, depth)
        self._copy_up_to(end)
        finish, target.position = target.position, size_at
        target.write_int(finish - size_at - 4)  # Unlike a parcelable's, it does not count itself.
        target.position = finish

    def _opaque(self, type_: Codec) -> None:
        """A Bundle, an untyped List and the like: only its own code knows where its binders are."""
        value, target = type_.read(self._source), self._target
        dialect, target.dialect = target.dialect, self._carrying
        try:
            type_.write(target, value)
        finally:
            target.dialect = dialect
            if hasattr(value, "close"):
                value.close()


class _Carrying(Dialect):
    """Writes as another dialect does, with each binder replaced on the way."""

    def __init__(self, inner: Dialect, carry: Callable[[IBinder, Dialect], IBinder]) -> None:
        self._inner, self._carry = inner, carry

    def object_size(self, item: IBinder | Descriptor) -> int:
        return self._inner.object_size(item)

    def write_binder(self, parcel: Parcel, binder: IBinder | None) -> None:
        self._inner.write_binder(parcel, binder and self._carry(binder, self._inner))

    def write_descriptor(self, parcel: Parcel, descriptor: Descriptor) -> None:
        self._inner.write_descriptor(parcel, descriptor)
