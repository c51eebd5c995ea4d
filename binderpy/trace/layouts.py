"""The fields of what AIDL does not describe, and every reader meets: the token, and an Intent."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from binderpy.aidl.decode import Item
from binderpy.aidl.json_values import to_json
from binderpy.content.component_name import ComponentName
from binderpy.content.uri import Uri
from binderpy.wire.exceptions import JavaException
from binderpy.wire.parcel.parcel import Parcel

if TYPE_CHECKING:
    from collections.abc import Callable

    Layout = tuple[tuple[str, str, Callable[[Parcel], Any]], ...]


def _several(parcel: Parcel, count: int, read: Callable[[Parcel], Any]) -> list[Any]:
    return [read(parcel) for _ in range(count)]


_TOKEN: Layout = (
    ("strictModePolicy", "int", Parcel.read_int),
    ("workSourceUid", "int", Parcel.read_int),
    ("partition", "int", lambda p: p.read_int().to_bytes(4).decode()),
    ("descriptor", "String", Parcel.read_string),
)
_INTENT: Layout = (
    ("(present)", "int", Parcel.read_int),
    ("action", "String8", Parcel.read_string8),
    ("data", "Uri", Uri.create_from_parcel),
    ("type", "String8", Parcel.read_string8),
    ("identifier", "String8", Parcel.read_string8),
    ("flags", "int", Parcel.read_int),
    ("extendedFlags", "int", Parcel.read_int),
    ("package", "String8", Parcel.read_string8),
    ("component", "ComponentName", ComponentName.read_from_parcel),
    ("sourceBounds", "Rect", lambda p: _several(p, 4 * p.read_int(), Parcel.read_int) or None),
    ("categories", "String8[]", lambda p: _several(p, p.read_int(), Parcel.read_string8)),
    ("selector", "Intent", lambda p: p.read_int() or None),
    ("clipData", "ClipData", lambda p: p.read_int() or None),
    ("contentUserHint", "int", Parcel.read_int),
    ("extras", "Bundle", Parcel.read_bundle),
    ("originalIntent", "Intent", lambda p: p.read_int() or None),
)


def parts_of(item: Item, data: bytes) -> list[Item]:
    """Nothing, unless a layout accounts for the item to its last byte."""
    layout = _TOKEN if item.name == "(token)" else ()
    if item.type == "android.content.Intent" and item.value is not None:
        layout = _INTENT
    parcel, parts = Parcel(data if layout else b""), []
    parcel.position = item.start
    try:
        for name, type_name, read in layout:
            start, value = parcel.position, to_json(read(parcel))
            parts.append(Item(name, type_name, start, parcel.position, value))
    except (JavaException, ValueError, OverflowError):
        return []
    return parts if parcel.position == item.end else []
