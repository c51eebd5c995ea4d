"""What Bundle and PersistableBundle share: a map of tagged values that is unparcelled lazily.

A received bundle keeps its bytes until a key is asked for, and then still keeps the bytes of each
value that may name a class until that value is asked for. So system_server can pass on extras
whose classes only the apps have. Such a value keeps the class loader that the bundle had when its
keys were read, as on Android 14.
"""

# mypy: disable-error-code="no-any-return"

from __future__ import annotations

from collections.abc import Iterator, KeysView, Mapping
from struct import Struct, unpack
from typing import Any, NoReturn, Self

from binderpy.wire.exceptions import (
    BadParcelableException,
    IllegalStateException,
    UnsupportedOperationException,
)
from binderpy.wire.parcel.arrays import Array
from binderpy.wire.parcel.class_loader import (
    APP_LOADER,
    BOOT_LOADER,
    ClassLoader,
    Loader,
    loader_for,
)
from binderpy.wire.parcel.dialect import KERNEL, NULL_BINDER
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.parcel.registry import CONTENTS_FILE_DESCRIPTOR
from binderpy.wire.parcel.scalars import INT32
from binderpy.wire.parcel.tagged import (
    LENGTH_PREFIXED,
    BadTypeParcelableException,
    Tag,
    check_class,
    read_end,
    tag_of,
    write_tagged,
)
from binderpy.wire.parcel.write_errors import wrong_type

Key = str | None

_HEADER = Struct("<i4s")  # The length of what follows the header, and the magic.
_JAVA_MAGIC = b"BNDL"
_NATIVE_MAGIC = b"DNDL"
_UNREAD = object()


def java_hash(text: str | None) -> int:
    """Java's String.hashCode, which orders a Bundle's keys and an Intent's categories."""
    units = (text or "").encode("utf-16-le", "surrogatepass")
    result = 0
    for unit in unpack(f"<{len(units) // 2}H", units):
        result = 31 * result + unit & 0xFFFFFFFF
    return result - (result >> 31 << 32)


class _MalformedBundle(BadParcelableException, IllegalStateException):
    """A bad header. Android raises IllegalStateException; other bad bytes raise the first base."""


class _NoEntries(dict[Key, Any]):
    """The contents of `Bundle.EMPTY`, which everyone shares."""

    def _refuse(self, *_: object) -> NoReturn:
        raise UnsupportedOperationException("ArrayMap is immutable: use Bundle(), not Bundle.EMPTY")

    __setitem__ = update = _refuse  # type: ignore[assignment]


class _Parcelled:
    """A copy of part of a Parcel, objects included, that is not read yet."""

    __slots__ = ("source",)

    def __init__(self, parcel: Parcel, start: int, end: int) -> None:
        self.source = Parcel(b"", parcel.dialect)
        self.source.append_from(parcel, start, end - start)
        parcel.position = end

    def reader(self) -> Parcel:
        """A Parcel with its own position, since the copies of a bundle share this object."""
        reader = Parcel(b"", self.source.dialect)
        reader.adopt(self.source.data, self.source.objects, None)
        return reader

    def copy_to(self, parcel: Parcel) -> None:
        parcel.append_from(self.source, 0, len(self.source.data))


class _LazyValue(_Parcelled):
    """One value, which is read once for all the copies of its bundle."""

    __slots__ = ("_loader", "_value")

    def __init__(self, parcel: Parcel, start: int, end: int, loader: ClassLoader) -> None:
        super().__init__(parcel, start, end)
        self._loader = loader
        self._value: Any = _UNREAD

    def get(self, cls: type, element: type) -> Any:
        if self._value is _UNREAD:
            self._value = self.reader().read_value(self._loader, cls, element)
        return self._value

    def write_value_to(self, parcel: Parcel) -> None:
        if self._value is not _UNREAD:
            parcel.write_value(self._value)
            return
        if self.source.dialect is parcel.dialect is KERNEL:
            self.copy_to(parcel)
            return
        # Dialects lay binders and descriptors out differently, so only their reader can move them.
        try:
            value = self.reader().read_value()
        except BadParcelableException as error:
            if self.source.objects or NULL_BINDER in bytes(self.source.data):
                raise BadParcelableException(
                    f"to pass to or from RPC, a value with objects in it must be read: {error}"
                ) from None
            self.copy_to(parcel)
        else:
            parcel.write_value(value)

    def __repr__(self) -> str:
        return f"<{len(self.source.data)} parcelled bytes>"


def _read_entries(parcel: Parcel, loader: ClassLoader) -> dict[Key, Any]:
    entries: dict[Key, Any] = {}
    for _ in range(parcel.read_count(8)):
        key = parcel.read_string()
        if key in entries:
            raise BadParcelableException(f"a Bundle has the key {key and key[:80]!r} twice")
        entries[key] = _read_lazily(parcel, loader)
    return entries


def _read_lazily(parcel: Parcel, loader: ClassLoader) -> Any:
    start = parcel.position
    end = read_end(parcel) if parcel.read_int() in LENGTH_PREFIXED else None
    parcel.position = start
    if end is None:
        return parcel.read_value(loader)
    if parcel.dialect is not KERNEL:
        # RPC Binder counts a binder when it is read, so that cannot wait if it can be done now.
        try:
            return parcel.read_value()
        except BadParcelableException:
            pass
    return _LazyValue(parcel, start, end, loader)


def _holds_descriptors(value: Any) -> bool:
    if isinstance(value, _Parcelled):
        return value.source.has_file_descriptors()
    if hasattr(value, "describe_contents"):
        return bool(value.describe_contents() & CONTENTS_FILE_DESCRIPTOR)
    if isinstance(value, Mapping):
        value = [*value, *value.values()]
    return isinstance(value, list | tuple) and any(map(_holds_descriptors, value))


def _deep_copy(value: Any) -> Any:
    if isinstance(value, BaseBundle):
        return value.deep_copy()
    if isinstance(value, bytearray):
        return value.copy()
    return type(value)(map(_deep_copy, value)) if isinstance(value, list) else value


class BaseBundle:
    """Strings to values. It also takes `in`, `len`, `[]` and iteration, as a dict does."""

    __slots__ = ("_contents", "_loader")

    def __init__(self, source: BaseBundle | Mapping[Any, Any] | Loader | int = None) -> None:
        self._contents: dict[Key, Any] | _Parcelled = {}
        self._loader: ClassLoader = (
            source._loader if isinstance(source, BaseBundle) else BOOT_LOADER
        )
        if type(source) is type(self) and isinstance(source._contents, _Parcelled):
            self._contents = source._contents
        elif isinstance(source, ClassLoader | type):
            self._loader = loader_for(source)
        elif source is not None and not isinstance(source, int):  # An int is Java's capacity.
            self.put_all(source)

    @classmethod
    def _immutable(cls) -> Self:
        bundle = cls()
        bundle._contents = _NoEntries()
        return bundle

    def _unparcel(self) -> dict[Key, Any]:
        contents = self._contents
        if isinstance(contents, _Parcelled):
            reader = contents.reader()
            reader.position = _HEADER.size
            contents = self._contents = _read_entries(reader, self._loader)
        return contents

    def is_parcelled(self) -> bool:
        return isinstance(self._contents, _Parcelled)

    def put(self, key: Key, value: Any) -> None:
        """Store a value under the type that it has: an int as an Integer if it fits, and so on."""
        if not isinstance(key, str | None):
            raise wrong_type(key, "a Bundle's key")
        self._check(key, value, tag_of(value))
        self._unparcel()[key] = value

    def _check(self, key: Key, value: Any, tag: Tag) -> None:
        if tag is Tag.LONG:
            Parcel().write_long(value)  # Only Python has larger numbers.

    def put_all(self, source: BaseBundle | Mapping[Any, Any]) -> None:
        if type(source) is type(self):
            self._unparcel().update(source._unparcel())
        elif isinstance(source, BaseBundle | Mapping):
            for key, value in source.items():
                self.put(key, value)
        else:
            raise wrong_type(source, "a Bundle")

    def get(self, key: Key, default: Any = None) -> Any:
        return self._get(key, default, object, object)

    def _get(self, key: Key, default: Any, cls: type, element: type) -> Any:
        entries = self._unparcel()
        value = entries.get(key, default)
        if isinstance(value, _LazyValue):
            value = entries[key] = value.get(cls, element)
        return value

    def remove(self, key: Key) -> None:
        self._unparcel().pop(key, None)

    def clear(self) -> None:
        if not isinstance(self._contents, _NoEntries):
            self._contents = {}

    def contains_key(self, key: Key) -> bool:
        return key in self._unparcel()

    def key_set(self) -> KeysView[Key]:
        """The keys in Android's order, which is that of their hashes."""
        return dict.fromkeys(sorted(self._unparcel(), key=java_hash)).keys()

    def items(self) -> list[tuple[Key, Any]]:
        return [(key, self.get(key)) for key in self.key_set()]

    def size(self) -> int:
        return len(self._unparcel())

    def is_empty(self) -> bool:
        return self.size() == 0

    def clone(self) -> Self:
        return type(self)(self)

    def deep_copy(self) -> Self:
        """A copy with its own bundles, lists and arrays. Other objects are shared."""
        copy = self.clone()
        if isinstance(copy._contents, dict):
            copy._contents = {key: _deep_copy(value) for key, value in copy._contents.items()}
        return copy

    def has_file_descriptors(self) -> bool:
        return _holds_descriptors(self._contents)

    def describe_contents(self) -> int:
        return CONTENTS_FILE_DESCRIPTOR if self.has_file_descriptors() else 0

    keys = key_set
    __contains__ = contains_key
    __len__ = size
    __setitem__ = put
    __copy__ = clone

    def __deepcopy__(self, memo: object) -> Self:
        return self.deep_copy()

    def __getitem__(self, key: Key) -> Any:
        if key not in self:
            raise KeyError(key)
        return self.get(key)

    def __delitem__(self, key: Key) -> None:
        del self._unparcel()[key]

    def __iter__(self) -> Iterator[Key]:
        return iter(self.key_set())

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return self.key_set() == other.key_set() and all(
            tag_of(value) is tag_of(other.get(key)) and value == other.get(key)
            for key, value in self.items()
        )

    def __repr__(self) -> str:
        name, contents = type(self).__name__, self._contents
        if isinstance(contents, _Parcelled):
            return f"{name}[mParcelledData.dataSize={len(contents.source.data) - _HEADER.size}]"
        return f"{name}[{{{', '.join(f'{key}={contents[key]}' for key in self)}}}]"

    def write_to_parcel(self, parcel: Parcel, flags: int = 0) -> None:
        if isinstance(self._contents, _Parcelled) and parcel.dialect is KERNEL:
            self._contents.copy_to(parcel)
            return
        entries = self._unparcel()
        if not entries:
            parcel.write_int(0)
            return
        start = parcel.position
        parcel.pack(_HEADER, -1, _JAVA_MAGIC)
        parcel.write_int(len(entries))
        for key in self.key_set():
            parcel.write_string(key)
            if isinstance(value := entries[key], _LazyValue):
                value.write_value_to(parcel)
            else:
                parcel.write_value(value)
        INT32.pack_into(parcel.data, start, parcel.position - start - _HEADER.size)

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> Self:
        bundle, start = cls(), parcel.position
        length = parcel.read_int()
        if length == 0:
            return bundle
        if length < 0 or length & 3:
            raise _MalformedBundle(f"the Bundle at position {start} has the length {length}")
        parcel.position = start
        magic = parcel.unpack(_HEADER)[1]
        if magic not in (_JAVA_MAGIC, _NATIVE_MAGIC):
            raise _MalformedBundle(f"Bad magic number for Bundle: 0x{magic[::-1].hex()}")
        if length > parcel.data_avail():
            raise parcel.past_end(length, "a Bundle")
        end = parcel.position + length
        if parcel.dialect is KERNEL:
            bundle._contents = _Parcelled(parcel, start, end)
            return bundle
        bundle._contents = _read_entries(parcel, APP_LOADER)
        if parcel.position > end:
            raise BadParcelableException(f"the Bundle at position {start} overruns its length")
        parcel.position = end
        return bundle

    # The typed methods that both kinds of bundle have

    def put_boolean(self, key: Key, value: bool) -> None:
        self._put_as(Tag.BOOLEAN, key, value)

    def get_boolean(self, key: Key, default: bool = False) -> bool:
        return self._get_as(key, default, Tag.BOOLEAN)

    def put_int(self, key: Key, value: int) -> None:
        self._put_as(Tag.INTEGER, key, value)

    def get_int(self, key: Key, default: int = 0) -> int:
        return self._get_as(key, default, Tag.INTEGER)

    def put_long(self, key: Key, value: int) -> None:
        self._put_as(Tag.LONG, key, value)

    def get_long(self, key: Key, default: int = 0) -> int:
        return self._get_as(key, default, Tag.LONG)

    def put_double(self, key: Key, value: float) -> None:
        self._put_as(Tag.DOUBLE, key, value)

    def get_double(self, key: Key, default: float = 0.0) -> float:
        return self._get_as(key, default, Tag.DOUBLE)

    def put_string(self, key: Key, value: str | None) -> None:
        self._put_as(Tag.STRING, key, value)

    def get_string(self, key: Key, default: str | None = None) -> str | None:
        return self._get_as(key, default, Tag.STRING)

    def put_boolean_array(self, key: Key, values: Array) -> None:
        self._put_as(Tag.BOOLEAN_ARRAY, key, values)

    def get_boolean_array(self, key: Key) -> list[bool] | None:
        return self._get_as(key, None, Tag.BOOLEAN_ARRAY)

    def put_int_array(self, key: Key, values: Array) -> None:
        self._put_as(Tag.INT_ARRAY, key, values)

    def get_int_array(self, key: Key) -> list[int] | None:
        return self._get_as(key, None, Tag.INT_ARRAY)

    def put_long_array(self, key: Key, values: Array) -> None:
        self._put_as(Tag.LONG_ARRAY, key, values)

    def get_long_array(self, key: Key) -> list[int] | None:
        return self._get_as(key, None, Tag.LONG_ARRAY)

    def put_double_array(self, key: Key, values: Array) -> None:
        self._put_as(Tag.DOUBLE_ARRAY, key, values)

    def get_double_array(self, key: Key) -> list[float] | None:
        return self._get_as(key, None, Tag.DOUBLE_ARRAY)

    def put_string_array(self, key: Key, values: Array) -> None:
        self._put_as(Tag.STRING_ARRAY, key, values)

    def get_string_array(self, key: Key) -> list[str | None] | None:
        return self._get_as(key, None, Tag.STRING_ARRAY)

    def _put_as(self, tag: Tag, key: Key, value: Any) -> None:
        """Store what a receiver would read: checked, rounded, and in the class of its tag."""
        scratch = Parcel()
        write_tagged(scratch, tag, value)
        scratch.position = 0
        self.put(key, scratch.read_value())

    def _get_as(
        self, key: Key, default: Any, *tags: Tag, cls: type = object, element: type = object
    ) -> Any:
        """Get a value that has one of the tags. Any other is logged and counts as absent.

        A value also counts as absent, and stays unread, if it is not a `cls`, or if it holds an
        item that is not an `element`.
        """
        try:
            value = self._get(key, None, cls, element)
            if value is None:
                return default
            check_class(type(value), cls)
        except BadTypeParcelableException as error:
            problem = f"has another class: {error}"
        else:
            if tag_of(value) in tags:
                return value
            problem = f"expected {tags[0].name} but value was a {tag_of(value).name}"
        from binderpy.base.records import log

        text = f"Key {key} {problem}. The default value {default} was returned."
        log.write(log.WARN, "Bundle", text)
        return default
