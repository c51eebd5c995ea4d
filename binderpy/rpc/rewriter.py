"""Copies a call from one dialect to another, guided by its AIDL.

Only binders and descriptors are written anew, with the sizes of what encloses them. All else is
copied as bytes, so the fields that a newer peer has added survive.
"""

from __future__ import annotations

from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from binderpy.marshalling.parcelable_holder import end_holder
from binderpy.marshalling.walk import T, Walk
from binderpy.wire.exceptions import EX_HAS_STRICTMODE_REPLY_HEADER, BadParcelableException
from binderpy.wire.parcel.dialect import Dialect

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from binderpy.marshalling.codecs import Codec
    from binderpy.marshalling.interface import Method
    from binderpy.wire.ibinder import IBinder
    from binderpy.wire.parcel.descriptor import Descriptor
    from binderpy.wire.parcel.parcel import Parcel


class Rewriter(Walk):
    """Walks `source`, and writes each piece to `target`.

    `translate` gives the binder to write in place of one that was read. `find_type` gives the class
    of a parcelable that a ParcelableHolder names.
    """

    def __init__(
        self,
        source: Parcel,
        target: Parcel,
        translate: Callable[[IBinder, Dialect], IBinder],
        find_type: Callable[[str], Any],
    ) -> None:
        super().__init__(source)
        self._target, self._find_type = target, find_type
        self._translating = _TranslatingDialect(target.dialect, translate)

    def arguments(self, method: Method) -> None:
        super().arguments(method)
        self.rest()

    def results(self, method: Method) -> None:
        """Copy a whole reply, its header included."""
        source = self.parcel
        code = source.read_int()
        if code == EX_HAS_STRICTMODE_REPLY_HEADER:
            source.position = 0
            source.read_exception()
            code = 0
        self._target.write_int(code)
        if not code:
            super().results(method)
        self.rest()

    def rest(self) -> None:
        self._copy_up_to(len(self.parcel.data))

    def framing(self, name: str, type_name: str, read: Callable[[], T]) -> T:
        start = self.parcel.position
        value = read()
        self._target.write_raw(self.parcel.data[start : self.parcel.position])
        return value

    def plain(self, type_: Codec) -> None:
        self.framing("", type_.name, lambda: type_.read(self.parcel))

    def opaque(self, type_: Codec) -> None:
        """Read the value and write it again: only its own code knows where its binders are."""
        value, target = type_.read(self.parcel), self._target
        dialect, target.dialect = target.dialect, self._translating
        try:
            type_.write(target, value)
        finally:
            target.dialect = dialect
            if hasattr(value, "close"):
                value.close()

    def holder(self, type_: Codec) -> None:
        if not self.word("(present)"):
            return
        source, target = self.parcel, self._target
        self.word("(stability)")
        size = source.read_count(1)
        end, size_at = source.position + size, target.begin_sized()
        name = self.framing("(class)", "String", source.read_string) if size > 0 else None
        if name and (cls := self._find_type(name)):
            self.structure(cls)
        self._copy_up_to(end)
        end_holder(target, size_at)

    def binder(self) -> None:
        self._translating.write_binder(self._target, self.parcel.read_strong_binder())

    def descriptor(self) -> None:
        descriptor = self.parcel.dialect.read_descriptor(self.parcel)
        self._target.dialect.write_descriptor(self._target, descriptor.dup())

    @contextmanager
    def sized(self) -> Iterator[int]:
        end, start = self.parcel.read_sized(), self._target.begin_sized()
        yield end
        self._copy_up_to(end)
        self._target.end_sized(start)

    def _copy_up_to(self, end: int) -> None:
        source = self.parcel
        if source.position > end:
            raise BadParcelableException(f"a value overruns its size at position {end}")
        self._target.append_from(source, source.position, end - source.position)
        source.position = end


class _TranslatingDialect(Dialect):
    """Writes as another dialect does, with each binder replaced on the way."""

    def __init__(self, inner: Dialect, translate: Callable[[IBinder, Dialect], IBinder]) -> None:
        self._inner, self._translate = inner, translate

    def object_size(self, item: IBinder | Descriptor) -> int:
        return self._inner.object_size(item)

    def write_binder(self, parcel: Parcel, binder: IBinder | None) -> None:
        self._inner.write_binder(parcel, binder and self._translate(binder, self._inner))

    def write_descriptor(self, parcel: Parcel, descriptor: Descriptor) -> None:
        self._inner.write_descriptor(parcel, descriptor)
