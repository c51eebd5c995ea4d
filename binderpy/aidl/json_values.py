"""AIDL values to and from JSON's: for `amctl service call`, and for showing a call's arguments."""

import math
from collections.abc import Callable, Mapping
from enum import Enum
from typing import Any

from binderpy.marshalling import codecs
from binderpy.marshalling.codecs import Codec, bare
from binderpy.marshalling.containers import ArrayOf, MapOf
from binderpy.marshalling.structured import Parcelable, Union, fields_of
from binderpy.marshalling.typed import Declared, EnumOf, ParcelableOf

_BUNDLES = ("android.os.Bundle", "android.os.PersistableBundle")

# Makes a binder, a descriptor or one of the framework's parcelables, which lie above this layer.
Maker = Callable[[Codec, Any], Any]


def to_json(value: Any) -> Any:
    """An enum by name, bytes in hex, a parcelable by its fields, and any other object as text."""
    match value:
        case Enum():
            return value.name if value.name in type(value).__members__ else value.value
        case float() if not math.isfinite(value):
            return str(value)
        case None | int() | float() | str():
            return value
        case bytes() | bytearray():
            return value.hex()
        case list() | tuple():
            return [to_json(item) for item in value]
        case Mapping():
            return {str(key): to_json(item) for key, item in value.items()}
        case Union():
            name, python_name, _ = fields_of(type(value))[value.get_tag()]
            return {name: to_json(getattr(value, python_name))}
        case Parcelable():
            return {f.name: to_json(getattr(value, f.python_name)) for f in fields_of(type(value))}
    if getattr(value, "_java_name", None) in _BUNDLES:
        return {str(key): to_json(value.get(key)) for key in value.key_set()}
    return str(value)


def from_json(type_: Codec, value: Any, make: Maker) -> Any:
    """The inverse of `to_json`. Raises ValueError; a wrong number is left for the write to find."""
    type_ = bare(type_)
    if value is None:
        return None
    if isinstance(type_, EnumOf):
        return _enumerator(type_, value)
    if isinstance(type_, ArrayOf):
        if type_.element is codecs.BYTE and isinstance(value, str):
            return bytearray.fromhex(value)
        return [from_json(type_.element, item, make) for item in _as(list, value, type_)]
    if isinstance(type_, MapOf):
        return {k: from_json(type_.value, v, make) for k, v in _as(dict, value, type_).items()}
    if type(type_) is ParcelableOf:
        return _structure(type_, _as(dict, value, type_), make)
    if type_.name in _BUNDLES and isinstance(type_, Declared):
        return type_.cls(_as(dict, value, type_))
    if type_ in (codecs.FLOAT, codecs.DOUBLE) and value in ("nan", "inf", "-inf"):
        return float(value)
    is_object = type_ in (codecs.BINDER, codecs.FILE_DESCRIPTOR)
    return make(type_, value) if is_object or not isinstance(type_, codecs.BuiltIn) else value


def _as(kind: type, value: Any, type_: Codec) -> Any:
    if not isinstance(value, kind):
        shape = "[...]" if kind is list else "{...}"
        raise ValueError(f"a {type_.name} is written as {shape}, not as {value!r}")
    return value


def _enumerator(type_: EnumOf, value: Any) -> Any:
    members = type_.cls.__members__
    if type(value) is int:
        return type_.cls(value)
    if not isinstance(value, str) or not (value in members or f"{value}_" in members):
        raise ValueError(f"{type_.name} has no {value!r}; it has {', '.join(members)}")
    return members[value if value in members else f"{value}_"]


def _structure(type_: ParcelableOf, given: dict[str, Any], make: Maker) -> Any:
    fields = fields_of(type_.cls)
    by_name = {each.python_name: each for each in fields} | {each.name: each for each in fields}
    if unknown := given.keys() - by_name.keys():
        known = ", ".join(each.name for each in fields) or "none"
        raise ValueError(f"{type_.name} has no field {min(unknown)!r}; it has {known}")
    if issubclass(type_.cls, Union) and len(given) > 1:
        raise ValueError(f"the union {type_.name} takes one field")
    chosen = ((by_name[name], item) for name, item in given.items())
    return type_.cls(**{f.python_name: from_json(f.type, item, make) for f, item in chosen})
