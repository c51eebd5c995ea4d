"""Tagged values, as in Java's `writeValue`: a tag, for some a length, and the payload."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from binderpy.wire.exceptions import BadParcelableException
from binderpy.wire.parcel.class_loader import Loader
from binderpy.wire.parcel.scalars import INT32
from binderpy.wire.parcel.values import CLASS_OF_TAG, LENGTH_PREFIXED, Tag

if TYPE_CHECKING:
    from binderpy.wire.parcel.parcel import Parcel

# Parcel's methods for a tag are `write_` and `read_` with the tag's name, or with the name here.
_OTHER_NAMES = {
    Tag.INTEGER: "int",
    Tag.IBINDER: "strong_binder",
    Tag.OBJECT_ARRAY: "array",
}
_KINDS = {tag: _OTHER_NAMES.get(tag, tag.name.lower()) for tag in Tag if tag is not Tag.NULL}
_WRITERS: dict[int, str] = {tag: f"write_{kind}" for tag, kind in _KINDS.items()}
_READERS: dict[int, str] = {tag: f"read_{kind}" for tag, kind in _KINDS.items()}

# These payloads may name classes. Each reader takes the loader, and the class of the elements.
_CONTAINERS: dict[int, Callable[[Parcel, Loader, type], Any]] = {
    Tag.MAP: lambda parcel, loader, _: parcel.read_hash_map(loader),
    Tag.BUNDLE: lambda parcel, loader, _: parcel.read_bundle(loader),
    Tag.LIST: lambda parcel, loader, cls: parcel.read_array_list(loader, cls),
    Tag.OBJECT_ARRAY: lambda parcel, loader, cls: parcel.read_array_list(loader, cls),
    Tag.PARCELABLE_ARRAY: lambda parcel, loader, cls: parcel.read_parcelable_array(loader, cls),
    Tag.SPARSE_ARRAY: lambda parcel, loader, cls: parcel.read_sparse_array(loader, cls),
}


class BadTypeParcelableException(BadParcelableException):
    """A value is not of the class that its reader asked for."""


def check_class(found: type, wanted: type) -> None:
    """Raise unless `found` extends `wanted`. Every class that writes itself is a Parcelable."""
    if getattr(wanted, "_is_protocol", False):
        fits = hasattr(found, "write_to_parcel")
    else:
        fits = issubclass(found, wanted)
    if not fits:
        raise BadTypeParcelableException(
            f"About to unparcel a {found.__name__}, which is not a subtype of {wanted.__name__}"
        )


def write_tagged(parcel: Parcel, tag: Tag, value: object) -> None:
    parcel.write_int(tag)
    if tag in LENGTH_PREFIXED:
        start = parcel.begin_sized()
        getattr(parcel, _WRITERS[tag])(value)
        INT32.pack_into(parcel.data, start, parcel.position - start - 4)
    elif tag is not Tag.NULL:
        getattr(parcel, _WRITERS[tag])(value)


def read_tagged(parcel: Parcel, loader: Loader, cls: type = object, element: type = object) -> Any:
    tag = parcel.read_int()
    if tag == Tag.NULL:
        return None
    end = read_end(parcel) if tag in LENGTH_PREFIXED else None
    if tag == Tag.PARCELABLE:
        value = parcel.read_parcelable(loader, cls)
    elif tag in _CONTAINERS:
        value = _CONTAINERS[tag](parcel, loader, element)
    elif tag in _READERS:
        value = getattr(parcel, _READERS[tag])()
    else:
        raise BadParcelableException(
            f"Unmarshalling unknown type code {tag} at offset {parcel.position - 4}"
        )
    if end is not None and parcel.position != end:
        raise BadParcelableException(
            f"a {Tag(tag).name} value ends at position {end}, but its reader stopped at "
            f"{parcel.position}: do write_to_parcel and create_from_parcel agree?"
        )
    if value is None:
        return None
    keeps_tag = CLASS_OF_TAG.get(tag)
    if keeps_tag is not None and type(value) is not keeps_tag:
        value = keeps_tag(value)
    if cls is not object:
        check_class(type(value), cls)
    return value


def read_end(parcel: Parcel) -> int:
    """Read the length that follows a length-prefixed tag. Returns where the payload ends."""
    length = parcel.read_int()
    if length < 0 or length & 3:
        raise BadParcelableException(f"a value at {parcel.position} has the length {length}")
    if length > parcel.data_avail():
        raise parcel.past_end(length, "a value")
    return parcel.position + length
