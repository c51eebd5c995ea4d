"""Bundle and PersistableBundle: Java's typed put and get methods.

A put checks its value at once. A get returns the default if the key is absent or has another type.
"""

# mypy: disable-error-code="no-any-return"

from __future__ import annotations

from collections.abc import Mapping
from typing import IO, Any, ClassVar

from binderpy.base.left_out import explains_left_out
from binderpy.os.base_bundle import BaseBundle, Key
from binderpy.wire.exceptions import IllegalArgumentException
from binderpy.wire.ibinder import IBinder
from binderpy.wire.parcel.arrays import Array, elements
from binderpy.wire.parcel.class_loader import ClassLoader, Loader, loader_for
from binderpy.wire.parcel.parcel import Parcel, Parcelable
from binderpy.wire.parcel.registry import parcelable
from binderpy.wire.parcel.tagged import Tag, tag_of
from binderpy.wire.parcel.value_types import ParcelableArray, Size, SizeF, SparseArray
from binderpy.wire.parcel.write_errors import shown, wrong_type

_TEXTS = (Tag.CHAR_SEQUENCE, Tag.STRING)
_PARCELABLES = (Tag.PARCELABLE, Tag.BUNDLE, Tag.PERSISTABLE_BUNDLE)
_PERSISTABLE = {
    *(Tag.NULL, Tag.PERSISTABLE_BUNDLE),
    *(Tag.BOOLEAN, Tag.INTEGER, Tag.LONG, Tag.DOUBLE, Tag.STRING),
    *(Tag.BOOLEAN_ARRAY, Tag.INT_ARRAY, Tag.LONG_ARRAY, Tag.DOUBLE_ARRAY, Tag.STRING_ARRAY),
}
_SPARSE = (Tag.SPARSE_ARRAY, Tag.SPARSE_BOOLEAN_ARRAY)
_NOT_SERIALIZABLE = {*_PARCELABLES, *_SPARSE, Tag.IBINDER, Tag.SIZE, Tag.SIZE_F}
# Java's strings, numbers, arrays, lists and maps are Serializable, and keep their own tags.
_SERIALIZABLES = (Tag.SERIALIZABLE, *(set(Tag) - _NOT_SERIALIZABLE))


def _one_of(tags: tuple[Tag, ...], value: Any) -> Any:
    """Check that the value has one of the tags, and return it. It is stored without a copy."""
    if value is not None and tag_of(value) not in tags:
        raise wrong_type(value, f"a Bundle's {tags[0].name}")
    return value


def _list_of(tags: tuple[Tag, ...], values: Array, kind: type = list) -> Any:
    if values is None:
        return None
    return kind(_one_of(tags, value) for value in elements(values, "a list"))


@parcelable("android.os.PersistableBundle")
@explains_left_out
class PersistableBundle(BaseBundle):
    """A bundle of only those types that could be saved to a file."""

    __slots__ = ()

    EMPTY: ClassVar[PersistableBundle]

    def write_to_stream(self, stream: IO[bytes]) -> None:
        """Write Android's XML."""
        from binderpy.os import bundle_xml

        stream.write(bundle_xml.encode(self))

    @classmethod
    def read_from_stream(cls, stream: IO[bytes]) -> PersistableBundle:
        from binderpy.os import bundle_xml

        return bundle_xml.decode(stream.read(), cls)

    def _check(self, key: Key, value: Any, tag: Tag) -> None:
        if tag not in _PERSISTABLE:
            raise IllegalArgumentException(
                f"Bad value in PersistableBundle key={key} value={shown(value)}"
            )
        super()._check(key, value, tag)

    def put_persistable_bundle(self, key: Key, value: PersistableBundle | None) -> None:
        self.put(key, _one_of((Tag.PERSISTABLE_BUNDLE,), value))

    def get_persistable_bundle(self, key: Key) -> PersistableBundle | None:
        return self._get_as(key, None, Tag.PERSISTABLE_BUNDLE)


@parcelable("android.os.Bundle")
@explains_left_out
class Bundle(BaseBundle):
    """Strings to anything that a Parcel takes. `Bundle(other)` copies a bundle or a dict."""

    __slots__ = ()

    EMPTY: ClassVar[Bundle]

    def set_class_loader(self, loader: Loader) -> None:
        """Say where a received Bundle finds its parcelables. Call this before any other method."""
        self._loader = loader_for(loader)

    def get_class_loader(self) -> ClassLoader:
        return self._loader

    def read_from_parcel(self, parcel: Parcel) -> None:
        """Replace the contents, and keep the class loader."""
        self._contents = self.create_from_parcel(parcel)._contents

    def put_serializable(self, key: Key, value: object) -> None:
        self.put(key, _one_of(_SERIALIZABLES, value))

    def get_serializable(self, key: Key, cls: type = object) -> Any:
        return self._get_as(key, None, *_SERIALIZABLES, cls=cls)

    def put_byte(self, key: Key, value: int) -> None:
        self._put_as(Tag.BYTE, key, value)

    def get_byte(self, key: Key, default: int = 0) -> int:
        return self._get_as(key, default, Tag.BYTE)

    def put_char(self, key: Key, value: str) -> None:
        self._put_as(Tag.CHAR, key, value)

    def get_char(self, key: Key, default: str = "\0") -> str:
        return self._get_as(key, default, Tag.CHAR)

    def put_short(self, key: Key, value: int) -> None:
        self._put_as(Tag.SHORT, key, value)

    def get_short(self, key: Key, default: int = 0) -> int:
        return self._get_as(key, default, Tag.SHORT)

    def put_float(self, key: Key, value: float) -> None:
        self._put_as(Tag.FLOAT, key, value)

    def get_float(self, key: Key, default: float = 0.0) -> float:
        return self._get_as(key, default, Tag.FLOAT)

    def put_char_sequence(self, key: Key, value: str | None) -> None:
        self.put(key, _one_of(_TEXTS, value))

    def get_char_sequence(self, key: Key, default: str | None = None) -> str | None:
        return self._get_as(key, default, *_TEXTS)

    def put_bundle(self, key: Key, value: Bundle | None) -> None:
        self.put(key, _one_of((Tag.BUNDLE,), value))

    def get_bundle(self, key: Key) -> Bundle | None:
        return self._get_as(key, None, Tag.BUNDLE)

    def put_binder(self, key: Key, value: IBinder | None) -> None:
        self.put(key, _one_of((Tag.IBINDER,), value))

    def get_binder(self, key: Key) -> IBinder | None:
        return self._get_as(key, None, Tag.IBINDER)

    def put_size(self, key: Key, value: Size | None) -> None:
        self.put(key, _one_of((Tag.SIZE,), value))

    def get_size(self, key: Key) -> Size | None:
        return self._get_as(key, None, Tag.SIZE)

    def put_size_f(self, key: Key, value: SizeF | None) -> None:
        self.put(key, _one_of((Tag.SIZE_F,), value))

    def get_size_f(self, key: Key) -> SizeF | None:
        return self._get_as(key, None, Tag.SIZE_F)

    def put_parcelable(self, key: Key, value: Parcelable | None) -> None:
        self.put(key, _one_of(_PARCELABLES, value))

    def get_parcelable(self, key: Key, cls: type = object) -> Any:
        return self._get_as(key, None, *_PARCELABLES, cls=cls)

    def put_byte_array(self, key: Key, values: Array) -> None:
        self._put_as(Tag.BYTE_ARRAY, key, values)

    def get_byte_array(self, key: Key) -> bytes | None:
        return self._get_as(key, None, Tag.BYTE_ARRAY)

    def put_char_array(self, key: Key, values: Array) -> None:
        self._put_as(Tag.CHAR_ARRAY, key, values)

    def get_char_array(self, key: Key) -> list[str] | None:
        return self._get_as(key, None, Tag.CHAR_ARRAY)

    def put_short_array(self, key: Key, values: Array) -> None:
        self._put_as(Tag.SHORT_ARRAY, key, values)

    def get_short_array(self, key: Key) -> list[int] | None:
        return self._get_as(key, None, Tag.SHORT_ARRAY)

    def put_float_array(self, key: Key, values: Array) -> None:
        self._put_as(Tag.FLOAT_ARRAY, key, values)

    def get_float_array(self, key: Key) -> list[float] | None:
        return self._get_as(key, None, Tag.FLOAT_ARRAY)

    def put_char_sequence_array(self, key: Key, values: Array) -> None:
        self._put_as(Tag.CHAR_SEQUENCE_ARRAY, key, values)

    def get_char_sequence_array(self, key: Key) -> list[str | None] | None:
        return self._get_as(key, None, Tag.CHAR_SEQUENCE_ARRAY, Tag.STRING_ARRAY)

    def put_parcelable_array(self, key: Key, values: Array) -> None:
        self.put(key, _list_of(_PARCELABLES, values, ParcelableArray))

    def get_parcelable_array(self, key: Key, cls: type = object) -> list[Any] | None:
        return self._get_as(key, None, Tag.PARCELABLE_ARRAY, element=cls)

    def put_integer_array_list(self, key: Key, values: Array) -> None:
        self.put(key, _list_of((Tag.INTEGER,), values))

    def get_integer_array_list(self, key: Key) -> list[int | None] | None:
        return self._get_as(key, None, Tag.LIST)

    def put_string_array_list(self, key: Key, values: Array) -> None:
        self.put(key, _list_of((Tag.STRING,), values))

    def get_string_array_list(self, key: Key) -> list[str | None] | None:
        return self._get_as(key, None, Tag.LIST)

    def put_char_sequence_array_list(self, key: Key, values: Array) -> None:
        self.put(key, _list_of(_TEXTS, values))

    def get_char_sequence_array_list(self, key: Key) -> list[str | None] | None:
        return self._get_as(key, None, Tag.LIST)

    def put_parcelable_array_list(self, key: Key, values: Array) -> None:
        self.put(key, _list_of(_PARCELABLES, values))

    def get_parcelable_array_list(self, key: Key, cls: type = object) -> list[Any] | None:
        return self._get_as(key, None, Tag.LIST, element=cls)

    def put_sparse_parcelable_array(self, key: Key, values: Mapping[int, Any] | None) -> None:
        self.put(key, None if values is None else SparseArray(values))

    def get_sparse_parcelable_array(self, key: Key, cls: type = object) -> SparseArray | None:
        return self._get_as(key, None, Tag.SPARSE_ARRAY, element=cls)


Bundle.EMPTY = Bundle._immutable()
PersistableBundle.EMPTY = PersistableBundle._immutable()
