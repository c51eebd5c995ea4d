"""ClipData: texts, URIs or Intents that travel with an Intent, and a description of them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from binderpy.base.left_out import explains_left_out
from binderpy.content.intent import Intent
from binderpy.content.uri import Uri
from binderpy.os.bundle import Bundle, PersistableBundle
from binderpy.wire.exceptions import (
    BadParcelableException,
    IllegalArgumentException,
    NullPointerException,
)
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.parcel.registry import parcelable

_CLASSIFICATION_NOT_COMPLETE = 1


@explains_left_out
@parcelable("android.content.ClipDescription")
class ClipDescription:
    """`ClipDescription(label, mime_types)`, or `ClipDescription(other)` for a copy."""

    MIMETYPE_TEXT_PLAIN = "text/plain"
    MIMETYPE_TEXT_HTML = "text/html"
    MIMETYPE_TEXT_URILIST = "text/uri-list"
    MIMETYPE_TEXT_INTENT = "text/vnd.android.intent"
    MIMETYPE_UNKNOWN = "application/octet-stream"

    def __init__(
        self, label: str | ClipDescription | None, mime_types: Iterable[str] | None = None
    ) -> None:
        if isinstance(label, ClipDescription):
            mime_types, label = label._mime_types, label._label
        if mime_types is None:
            raise NullPointerException("mimeTypes is null")
        if isinstance(mime_types, str):
            raise TypeError(f"mime_types is a list of types: pass [{mime_types!r}]")
        self._label: str | None = label
        self._mime_types: list[str] = list(mime_types)
        self._extras: PersistableBundle | None = None

    @staticmethod
    def compare_mime_types(concrete_type: str, desired_type: str) -> bool:
        """Whether the first type is the second, which may end with `/*`."""
        major, _, minor = desired_type.partition("/")
        if minor == "*":
            return major == "*" or concrete_type.startswith(f"{major}/")
        return bool(major and minor) and concrete_type == desired_type

    def get_label(self) -> str | None:
        return self._label

    def get_mime_type_count(self) -> int:
        return len(self._mime_types)

    def get_mime_type(self, index: int) -> str:
        return self._mime_types[index]

    def has_mime_type(self, mime_type: str) -> bool:
        return self.filter_mime_types(mime_type) is not None

    def filter_mime_types(self, mime_type: str) -> list[str] | None:
        return [own for own in self._mime_types if self.compare_mime_types(own, mime_type)] or None

    def add_mime_types(self, mime_types: Iterable[str]) -> None:
        self._mime_types = list(dict.fromkeys([*self._mime_types, *mime_types]))

    def get_extras(self) -> PersistableBundle | None:
        return self._extras

    def set_extras(self, extras: PersistableBundle) -> None:
        self._extras = PersistableBundle(extras)

    def to_short_string(self, secure: bool) -> str:
        if self._label is None:
            return " ".join(self._mime_types)
        label = f"hasLabel({len(self._label)})" if secure else f'"{self._label}"'
        return " ".join([*self._mime_types, label])

    def __repr__(self) -> str:
        return f"ClipDescription {{ {self.to_short_string(True)} }}"

    def describe_contents(self) -> int:
        return 0

    def write_to_parcel(self, parcel: Parcel, flags: int = 0) -> None:
        parcel.write_char_sequence(self._label)
        parcel.write_string_list(self._mime_types)
        parcel.write_persistable_bundle(self._extras)
        # The rest is the clipboard's: a time, whether the text has styles, and what it is about.
        parcel.write_long(0)
        parcel.write_boolean(False)
        parcel.write_int(_CLASSIFICATION_NOT_COMPLETE)
        parcel.write_bundle(Bundle())

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> ClipDescription:
        label, mime_types = parcel.read_char_sequence(), parcel.create_string_array_list()
        description = cls(label, [each or "" for each in mime_types or ()])
        description._extras = parcel.read_persistable_bundle()
        for skip in (parcel.read_long, parcel.read_boolean, parcel.read_int, parcel.read_bundle):
            skip()
        return description


@explains_left_out
@parcelable("android.content.ClipData")
class ClipData:
    """`ClipData(label, mime_types, item)`, `ClipData(description, item)` or `ClipData(other)`."""

    @explains_left_out
    class Item:
        """Takes a text, then its HTML, an Intent and a Uri, in any of Java's combinations."""

        def __init__(self, *parts: str | Intent | Uri | None) -> None:
            if len(parts) in (2, 4) and parts[0] is None and parts[1] is not None:
                raise IllegalArgumentException(
                    "Plain text must be supplied if HTML text is supplied"
                )
            if wrong := [part for part in parts if not isinstance(part, str | Intent | Uri | None)]:
                raise TypeError(f"an Item holds a text, an Intent or a Uri, not {wrong[0]!r}")
            texts = [*(part for part in parts if isinstance(part, str)), None, None]
            self._text, self._html_text = texts[:2]
            self._intent = next((part for part in parts if isinstance(part, Intent)), None)
            self._uri = next((part for part in parts if isinstance(part, Uri)), None)

        def get_text(self) -> str | None:
            return self._text

        def get_html_text(self) -> str | None:
            return self._html_text

        def get_intent(self) -> Intent | None:
            return self._intent

        def get_uri(self) -> Uri | None:
            return self._uri

        def to_short_string(self, secure: bool) -> str:
            texts = ("H", self._html_text), ("T", self._text)
            parts = [
                f"{letter}({len(text)})" if secure else f"{letter}:{text}"
                for letter, text in texts
                if text is not None
            ]
            if self._uri is not None:
                parts.append(f"U({self._uri.get_scheme()})" if secure else f"U:{self._uri}")
            if self._intent is not None:
                parts.append(f"I:{self._intent.to_short_string(secure)}")
            return " ".join(parts)

        def __repr__(self) -> str:
            return f"ClipData.Item {{ {self.to_short_string(True)} }}"

    def __init__(self, first: Any, second: Any = None, item: ClipData.Item | None = None) -> None:
        self._description: ClipDescription
        self._items: list[ClipData.Item] = []
        if isinstance(first, ClipData):
            self._description, self._items = first._description, list(first._items)
        elif isinstance(first, ClipDescription):
            self._description = first
            self.add_item(second)
        else:
            self._description = ClipDescription(first, second)
            self.add_item(item)

    @staticmethod
    def new_plain_text(label: str | None, text: str | None) -> ClipData:
        return ClipData(label, [ClipDescription.MIMETYPE_TEXT_PLAIN], ClipData.Item(text))

    @staticmethod
    def new_html_text(label: str | None, text: str | None, html_text: str | None) -> ClipData:
        return ClipData(label, [ClipDescription.MIMETYPE_TEXT_HTML], ClipData.Item(text, html_text))

    @staticmethod
    def new_intent(label: str | None, intent: Intent) -> ClipData:
        return ClipData(label, [ClipDescription.MIMETYPE_TEXT_INTENT], ClipData.Item(intent))

    @staticmethod
    def new_raw_uri(label: str | None, uri: Uri) -> ClipData:
        return ClipData(label, [ClipDescription.MIMETYPE_TEXT_URILIST], ClipData.Item(uri))

    @staticmethod
    def new_uri(resolver: Any, label: str | None, uri: Uri) -> ClipData:
        """Like `new_raw_uri`, but a `content:` URI's provider is asked for the type."""
        return ClipData(label, _types_of(item := ClipData.Item(uri), resolver), item)

    def get_description(self) -> ClipDescription:
        return self._description

    def add_item(self, item: Any, *more: ClipData.Item) -> None:
        """With a ContentResolver before the item, the item's types join the description."""
        if more:
            resolver, (item,) = item, more
            self._description.add_mime_types(_types_of(item, resolver))
        if item is None:
            raise NullPointerException("item is null")
        self._items.append(item)

    def get_item_count(self) -> int:
        return len(self._items)

    def get_item_at(self, index: int) -> ClipData.Item:
        return self._items[index]

    def to_short_string(self, secure: bool) -> str:
        count = f"{len(self._items)} items:" if len(self._items) > 1 else ""
        items = (f"{{{item.to_short_string(secure)}}}" for item in self._items)
        return " ".join(filter(None, [self._description.to_short_string(secure), count, *items]))

    def __repr__(self) -> str:
        return f"ClipData {{ {self.to_short_string(True)} }}"

    def describe_contents(self) -> int:
        return 0

    def write_to_parcel(self, parcel: Parcel, flags: int = 0) -> None:
        self._description.write_to_parcel(parcel, flags)
        parcel.write_int(0)  # No icon.
        parcel.write_int(len(self._items))
        for item in self._items:
            parcel.write_char_sequence(item.get_text())
            parcel.write_string8(item.get_html_text())
            parcel.write_typed_object(item.get_intent(), flags)
            parcel.write_typed_object(item.get_uri(), flags)
            parcel.write_long(0)  # Two nulls: an ActivityInfo and TextLinks.

    @classmethod
    def create_from_parcel(cls, parcel: Parcel, _depth: int = 0) -> ClipData:
        clip = cls(ClipDescription.create_from_parcel(parcel), cls.Item())
        if parcel.read_int():
            raise BadParcelableException("The ClipData has an icon, which cannot be read")
        clip._items = parcel.read_each(lambda: _read_item(parcel, _depth)) or []
        return clip


def _types_of(item: ClipData.Item, resolver: Any) -> list[str]:
    types = []
    if item.get_html_text() is not None:
        types.append(ClipDescription.MIMETYPE_TEXT_HTML)
    elif item.get_text() is not None:
        types.append(ClipDescription.MIMETYPE_TEXT_PLAIN)
    if item.get_intent() is not None:
        types.append(ClipDescription.MIMETYPE_TEXT_INTENT)
    if (uri := item.get_uri()) is not None:
        asked = resolver.get_type(uri) if uri.get_scheme() == "content" else None
        types.append(asked or ClipDescription.MIMETYPE_TEXT_URILIST)
    return types


def _read_item(parcel: Parcel, depth: int) -> ClipData.Item:
    text, html_text = parcel.read_char_sequence(), parcel.read_string8()
    intent = Intent.create_from_parcel(parcel, depth + 1) if parcel.read_int() else None
    uri = parcel.read_typed_object(Uri)
    if parcel.read_long():
        raise BadParcelableException("An item has an ActivityInfo or links, which cannot be read")
    return ClipData.Item(text, html_text, intent, uri)
