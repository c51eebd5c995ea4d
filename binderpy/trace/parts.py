"""Divides two common values that AIDL does not describe into fields: the token, and an Intent."""

from collections.abc import Iterator
from typing import Any

from binderpy.aidl.decode import TOKEN, Item
from binderpy.aidl.json_values import to_json
from binderpy.content.intent import read_intent_fields
from binderpy.wire.exceptions import JavaException
from binderpy.wire.parcel.parcel import Parcel


def _token_fields(parcel: Parcel) -> Iterator[tuple[str, str, Any]]:
    yield "strictModePolicy", "int", parcel.read_int()
    yield "workSourceUid", "int", parcel.read_int()
    yield "partition", "int", parcel.read_int().to_bytes(4).decode()
    yield "descriptor", "String", parcel.read_string()


def _intent_fields(parcel: Parcel) -> Iterator[tuple[str, str, Any]]:
    yield "(present)", "int", parcel.read_int()
    yield from read_intent_fields(parcel)


def parts_of(item: Item, data: bytes) -> list[Item]:
    """The fields of an item. There are none unless they account for all of its bytes."""
    if item.name == TOKEN:
        read_fields = _token_fields
    elif item.type == "android.content.Intent" and item.value is not None:
        read_fields = _intent_fields
    else:
        return []
    parcel, parts = Parcel(data), []
    parcel.position = start = item.start
    try:
        for name, type_name, value in read_fields(parcel):
            parts.append(Item(name, type_name, start, parcel.position, to_json(value)))
            start = parcel.position
    except (JavaException, ValueError, OverflowError):
        return []
    return parts if parcel.position == item.end else []
