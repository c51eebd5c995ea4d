"""IntentFilter: which Intents a component or a registered receiver takes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from binderpy.content.pattern_matcher import PatternMatcher
from binderpy.wire.exceptions import BadParcelableException, IllegalArgumentException
from binderpy.wire.parcel.registry import parcelable

if TYPE_CHECKING:
    from collections.abc import Iterable

    from binderpy.content.intent import Intent
    from binderpy.content.uri import Uri
    from binderpy.wire.parcel.parcel import Parcel


def _add(items: list[Any], item: object) -> None:
    if item not in items:
        items.append(item)


@parcelable("android.content.IntentFilter")
class IntentFilter:
    """`IntentFilter()`, `IntentFilter(action)` or `IntentFilter(action, mime_type)`."""

    SYSTEM_HIGH_PRIORITY = 1000
    SYSTEM_LOW_PRIORITY = -1000

    NO_MATCH_TYPE = -1
    NO_MATCH_DATA = -2
    NO_MATCH_ACTION = -3
    NO_MATCH_CATEGORY = -4

    MATCH_CATEGORY_MASK = 0xFFF0000
    MATCH_CATEGORY_EMPTY = 0x100000
    MATCH_CATEGORY_SCHEME = 0x200000
    MATCH_CATEGORY_HOST = 0x300000
    MATCH_CATEGORY_PORT = 0x400000
    MATCH_CATEGORY_PATH = 0x500000
    MATCH_CATEGORY_SCHEME_SPECIFIC_PART = 0x580000
    MATCH_CATEGORY_TYPE = 0x600000
    MATCH_ADJUSTMENT_NORMAL = 0x8000

    class MalformedMimeTypeException(IllegalArgumentException):
        """A type that is not of the form `major/minor`."""

    def __init__(self, action: str | None = None, mime_type: str | None = None) -> None:
        self.actions: list[str] = [] if action is None else [action]
        self.categories: list[str] = []
        self.types: list[str] = []
        self.schemes: list[str] = []
        self.scheme_specific_parts: list[PatternMatcher] = []
        self.authorities: list[tuple[str, int]] = []  # Host and port, which is -1 for any.
        self.paths: list[PatternMatcher] = []
        self.priority = 0
        if mime_type is not None:
            self.add_data_type(mime_type)

    def add_action(self, action: str) -> None:
        _add(self.actions, action)

    def has_action(self, action: str | None) -> bool:
        return action in self.actions

    def count_actions(self) -> int:
        return len(self.actions)

    def get_action(self, index: int) -> str:
        return self.actions[index]

    def add_category(self, category: str) -> None:
        _add(self.categories, category)

    def has_category(self, category: str) -> bool:
        return category in self.categories

    def get_priority(self) -> int:
        return self.priority

    def set_priority(self, priority: int) -> None:
        self.priority = priority

    def add_data_type(self, mime_type: str) -> None:
        major, _, minor = mime_type.partition("/")
        if not (major and minor):
            raise self.MalformedMimeTypeException(f"Malformed MIME type: {mime_type}")
        _add(self.types, mime_type)

    def has_data_type(self, mime_type: str | None) -> bool:
        if mime_type is None:
            return False
        if mime_type == "*/*":
            return bool(self.types)
        major, slash, minor = mime_type.partition("/")
        if minor == "*" and any(known.startswith(f"{major}/") for known in self.types):
            return True
        return any(known in (mime_type, "*/*", f"{major}{slash}*") for known in self.types)

    def add_data_scheme(self, scheme: str) -> None:
        _add(self.schemes, scheme)

    def has_data_scheme(self, scheme: str) -> bool:
        return scheme in self.schemes

    def add_data_scheme_specific_part(self, ssp: str, type: int) -> None:
        self.scheme_specific_parts.append(PatternMatcher(ssp, type))

    def add_data_authority(self, host: str, port: str | int | None = None) -> None:
        _add(self.authorities, (host, -1 if port is None else int(port)))

    def add_data_path(self, path: str, type: int) -> None:
        self.paths.append(PatternMatcher(path, type))

    def match_intent(self, intent: Intent, resolved_type: str | None = None) -> int:
        """`match` with the Intent's own fields."""
        mime_type = resolved_type or intent.get_type()
        data, categories = intent.get_data(), intent.get_categories()
        return self.match(intent.get_action(), mime_type, intent.get_scheme(), data, categories)

    def match(
        self,
        action: str | None,
        type: str | None,
        scheme: str | None,
        data: Uri | None,
        categories: Iterable[str] | None,
        log_tag: str | None = None,
    ) -> int:
        """How good the match is, or the negative NO_MATCH constant of the test that failed."""
        if action is not None and action not in self.actions:
            return self.NO_MATCH_ACTION
        quality = self.match_data(type, scheme, data)
        if quality >= 0 and self.match_categories(categories) is not None:
            return self.NO_MATCH_CATEGORY
        return quality

    def match_categories(self, categories: Iterable[str] | None) -> str | None:
        """The first of them that this filter lacks."""
        return next((name for name in categories or () if name not in self.categories), None)

    def match_data(self, type: str | None, scheme: str | None, data: Uri | None) -> int:
        if self.schemes:
            quality = self._match_uri(scheme, data)
        elif self.types:  # A filter with only a type takes what a ContentResolver can open.
            readable = scheme in (None, "", "content", "file")
            quality = self.MATCH_CATEGORY_EMPTY if readable else self.NO_MATCH_DATA
        else:
            empty = type is None and data is None
            quality = self.MATCH_CATEGORY_EMPTY if empty else self.NO_MATCH_DATA
        if quality < 0:
            return quality
        if self.types or type is not None:
            if not self.has_data_type(type):
                return self.NO_MATCH_TYPE
            quality = self.MATCH_CATEGORY_TYPE
        return quality + self.MATCH_ADJUSTMENT_NORMAL

    def _match_uri(self, scheme: str | None, data: Uri | None) -> int:
        if (scheme or "") not in self.schemes:
            return self.NO_MATCH_DATA
        quality = self.MATCH_CATEGORY_SCHEME
        if self.scheme_specific_parts and data is not None:
            ssp = data.get_scheme_specific_part()
            if any(pattern.match(ssp) for pattern in self.scheme_specific_parts):
                return self.MATCH_CATEGORY_SCHEME_SPECIFIC_PART
            quality = self.NO_MATCH_DATA
        if not self.authorities:
            return quality
        quality = self.match_data_authority(data)
        if quality < 0 or not self.paths or data is None:
            return quality
        found = any(pattern.match(data.get_path()) for pattern in self.paths)
        return self.MATCH_CATEGORY_PATH if found else self.NO_MATCH_DATA

    def match_data_authority(self, data: Uri | None) -> int:
        if data is None or (asked := data.get_host()) is None:
            return self.NO_MATCH_DATA
        asked = asked.lower()
        for host, port in self.authorities:
            wild = host.startswith("*") and asked.endswith(host[1:].lower())
            if (wild or asked == host.lower()) and (port < 0 or port == data.get_port()):
                return self.MATCH_CATEGORY_HOST if port < 0 else self.MATCH_CATEGORY_PORT
        return self.NO_MATCH_DATA

    def to_dict(self) -> dict[str, Any]:
        """Plain data, without the empty fields: what is stored, sent and dumped."""
        fields = vars(self) | {"authorities": [list(entry) for entry in self.authorities]}
        for name in ("scheme_specific_parts", "paths"):
            fields[name] = [
                [pattern.get_path(), pattern.get_type()] for pattern in vars(self)[name]
            ]
        return {name: value for name, value in fields.items() if value}

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> IntentFilter:
        made = cls()
        made.priority = int(fields.get("priority", 0))
        for name in ("actions", "categories", "types", "schemes"):
            setattr(made, name, [str(item) for item in fields.get(name, ())])
        for name in ("scheme_specific_parts", "paths"):
            setattr(made, name, [PatternMatcher(str(p), int(t)) for p, t in fields.get(name, ())])
        made.authorities = [(str(host), int(port)) for host, port in fields.get("authorities", ())]
        return made

    def __repr__(self) -> str:
        fields = (f"{name}={value}" for name, value in vars(self).items() if value)
        return f"IntentFilter {{ {' '.join(fields)} }}"

    def write_to_parcel(self, parcel: Parcel, flags: int = 0) -> None:
        parcel.write_value(self.to_dict())

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> IntentFilter:
        try:
            return cls.from_dict(parcel.read_value())
        except (AttributeError, OverflowError, TypeError, ValueError) as error:
            raise BadParcelableException(f"Malformed IntentFilter: {error}") from None
