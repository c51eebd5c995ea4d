"""IntentFilter: which Intents a component or a registered receiver takes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from binderpy.base.left_out import explains_left_out
from binderpy.content.pattern_matcher import PatternMatcher
from binderpy.os.printer import Printer, println
from binderpy.wire.exceptions import BadParcelableException, IllegalArgumentException
from binderpy.wire.parcel.registry import parcelable

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator

    from binderpy.content.intent import Intent
    from binderpy.content.uri import Uri
    from binderpy.wire.parcel.parcel import Parcel


def _add(items: list[Any], item: object) -> None:
    if item not in items:
        items.append(item)


def _stored_type(mime_type: str) -> str:
    """Android keeps `text/*` as `text`, and its accessors show that."""
    return mime_type.removesuffix("/*")


@explains_left_out
@parcelable("android.content.IntentFilter")
class IntentFilter:
    """`IntentFilter()`, `IntentFilter(action)`, `IntentFilter(action, mime_type)`, or a copy.

    As on Android, an `_iterator` method gives None where there is nothing, except for actions.
    """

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
    MATCH_ADJUSTMENT_MASK = 0xFFFF
    MATCH_ADJUSTMENT_NORMAL = 0x8000

    class MalformedMimeTypeException(IllegalArgumentException):
        """A type that is not of the form `major/minor`."""

    class AuthorityEntry:
        """A host, which may start with `*`, and a port, which is -1 for any."""

        def __init__(self, host: str, port: str | int | None) -> None:
            self._host, self._port = host, -1 if port is None else int(port)

        def get_host(self) -> str:
            return self._host

        def get_port(self) -> int:
            return self._port

        def match(self, data: Uri) -> int:
            host, asked = self._host.lower(), data.get_host()
            if asked is None or (self._port >= 0 and self._port != data.get_port()):
                return IntentFilter.NO_MATCH_DATA
            if not (asked.lower().endswith(host[1:]) if host[:1] == "*" else asked.lower() == host):
                return IntentFilter.NO_MATCH_DATA
            if self._port < 0:
                return IntentFilter.MATCH_CATEGORY_HOST
            return IntentFilter.MATCH_CATEGORY_PORT

        def __eq__(self, other: object) -> bool:
            return isinstance(other, type(self)) and vars(self) == vars(other)

    def __init__(
        self, action: str | IntentFilter | None = None, mime_type: str | None = None
    ) -> None:
        if isinstance(action, IntentFilter):
            vars(self).update(vars(IntentFilter.from_dict(action.to_dict())))
            return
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

    @staticmethod
    def create(action: str, data_type: str) -> IntentFilter:
        return IntentFilter(action, data_type)

    def add_action(self, action: str) -> None:
        _add(self.actions, action)

    def has_action(self, action: str | None) -> bool:
        return action in self.actions

    def match_action(self, action: str | None) -> bool:
        return self.has_action(action)

    def count_actions(self) -> int:
        return len(self.actions)

    def get_action(self, index: int) -> str:
        return self.actions[index]

    def actions_iterator(self) -> Iterator[str]:
        return iter(self.actions)

    def add_category(self, category: str) -> None:
        _add(self.categories, category)

    def has_category(self, category: str) -> bool:
        return category in self.categories

    def count_categories(self) -> int:
        return len(self.categories)

    def get_category(self, index: int) -> str:
        return self.categories[index]

    def categories_iterator(self) -> Iterator[str] | None:
        return iter(self.categories) if self.categories else None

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

    def count_data_types(self) -> int:
        return len(self.types)

    def get_data_type(self, index: int) -> str:
        return _stored_type(self.types[index])

    def types_iterator(self) -> Iterator[str] | None:
        return map(_stored_type, self.types) if self.types else None

    def add_data_scheme(self, scheme: str) -> None:
        _add(self.schemes, scheme)

    def has_data_scheme(self, scheme: str) -> bool:
        return scheme in self.schemes

    def count_data_schemes(self) -> int:
        return len(self.schemes)

    def get_data_scheme(self, index: int) -> str:
        return self.schemes[index]

    def schemes_iterator(self) -> Iterator[str] | None:
        return iter(self.schemes) if self.schemes else None

    def add_data_scheme_specific_part(self, ssp: str, type: int) -> None:
        self.scheme_specific_parts.append(PatternMatcher(ssp, type))

    def has_data_scheme_specific_part(self, data: str | None) -> bool:
        return any(pattern.match(data) for pattern in self.scheme_specific_parts)

    def count_data_scheme_specific_parts(self) -> int:
        return len(self.scheme_specific_parts)

    def get_data_scheme_specific_part(self, index: int) -> PatternMatcher:
        return self.scheme_specific_parts[index]

    def scheme_specific_parts_iterator(self) -> Iterator[PatternMatcher] | None:
        return iter(self.scheme_specific_parts) if self.scheme_specific_parts else None

    def add_data_authority(self, host: str, port: str | int | None = None) -> None:
        self.authorities.append((host, -1 if port is None else int(port)))

    def has_data_authority(self, data: Uri | None) -> bool:
        return self.match_data_authority(data) >= 0

    def count_data_authorities(self) -> int:
        return len(self.authorities)

    def get_data_authority(self, index: int) -> AuthorityEntry:
        return self.AuthorityEntry(*self.authorities[index])

    def authorities_iterator(self) -> Iterator[AuthorityEntry] | None:
        entries = [self.AuthorityEntry(*entry) for entry in self.authorities]
        return iter(entries) if entries else None

    def add_data_path(self, path: str, type: int) -> None:
        self.paths.append(PatternMatcher(path, type))

    def has_data_path(self, data: str | None) -> bool:
        return any(pattern.match(data) for pattern in self.paths)

    def count_data_paths(self) -> int:
        return len(self.paths)

    def get_data_path(self, index: int) -> PatternMatcher:
        return self.paths[index]

    def paths_iterator(self) -> Iterator[PatternMatcher] | None:
        return iter(self.paths) if self.paths else None

    def as_predicate(self) -> Callable[[Intent], bool]:
        return lambda intent: self.match_intent(intent) >= 0

    def as_predicate_with_type_resolution(self, resolver: Any) -> Callable[[Intent], bool]:
        return lambda intent: self.match_intent(intent, intent.resolve_type(resolver)) >= 0

    def match_intent(self, intent: Intent, resolved_type: str | None = None) -> int:
        """`match` with the Intent's own fields."""
        mime_type = resolved_type or intent.get_type()
        data, categories = intent.get_data(), intent.get_categories()
        return self.match(intent.get_action(), mime_type, intent.get_scheme(), data, categories)

    def match(
        self,
        action: Any,
        type: Any,
        scheme: Any,
        data: Any,
        categories: Iterable[str] | None = None,
        log_tag: str | None = None,
    ) -> int:
        """How good the match is, or the negative NO_MATCH constant of the test that failed.

        Java's other form works too: `match(resolver, intent, resolve, log_tag)`.
        """
        if not isinstance(type, str | None):
            resolver, intent, resolve = action, type, scheme
            return self.match_intent(intent, intent.resolve_type(resolver) if resolve else None)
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
            if self.has_data_scheme_specific_part(data.get_scheme_specific_part()):
                return self.MATCH_CATEGORY_SCHEME_SPECIFIC_PART
            quality = self.NO_MATCH_DATA
        if not self.authorities:
            return quality
        quality = self.match_data_authority(data)
        if quality < 0 or not self.paths or data is None:
            return quality
        found = self.has_data_path(data.get_path())
        return self.MATCH_CATEGORY_PATH if found else self.NO_MATCH_DATA

    def match_data_authority(self, data: Uri | None) -> int:
        entries = self.authorities_iterator() or ()
        results = (entry.match(data) for entry in entries) if data is not None else ()
        return next((result for result in results if result >= 0), self.NO_MATCH_DATA)

    def dump(self, printer: Printer, prefix: str) -> None:
        lines = [
            *(f'Action: "{action}"' for action in self.actions),
            *(f'Category: "{category}"' for category in self.categories),
            *(f'Scheme: "{scheme}"' for scheme in self.schemes),
            *(f'Ssp: "{pattern}"' for pattern in self.scheme_specific_parts),
            *(f'Authority: "{host}": {port}' for host, port in self.authorities),
            *(f'Path: "{pattern}"' for pattern in self.paths),
            *(f'StaticType: "{_stored_type(mime_type)}"' for mime_type in self.types),
            *([f"mPriority={self.priority}"] if self.priority else []),
        ]
        for line in lines:
            println(printer, prefix + line)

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

    def describe_contents(self) -> int:
        return 0

    def write_to_parcel(self, parcel: Parcel, flags: int = 0) -> None:
        parcel.write_value(self.to_dict())

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> IntentFilter:
        try:
            return cls.from_dict(parcel.read_value())
        except (AttributeError, OverflowError, TypeError, ValueError) as error:
            raise BadParcelableException(f"Malformed IntentFilter: {error}") from None
