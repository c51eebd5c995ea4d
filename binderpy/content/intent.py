"""Intent: what is to be done, by whom, and with what."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from binderpy.content.component_name import ComponentName
from binderpy.content.intent_constants import IntentConstants
from binderpy.content.intent_extras import IntentExtras
from binderpy.content.uri import Uri
from binderpy.os.base_bundle import java_hash
from binderpy.wire.exceptions import BadParcelableException, IllegalArgumentException
from binderpy.wire.parcel.registry import parcelable

if TYPE_CHECKING:
    from collections.abc import Hashable

    from binderpy.wire.parcel.parcel import Parcel

_USER_CURRENT = -2
_MAX_NESTING = 16  # Of selectors, in a Parcel from a peer.


@parcelable("android.content.Intent")
class Intent(IntentExtras, IntentConstants):
    """`Intent()`, `Intent(action)`, `Intent(action, uri)`, `Intent(context, cls)`,
    `Intent(action, uri, context, cls)`, or `Intent(other)` for a copy. Setters return the Intent.
    """

    _action: str | None = None
    _data: Uri | None = None
    _type: str | None = None
    _identifier: str | None = None
    _flags = 0
    _package: str | None = None
    _component: ComponentName | None = None
    _source_bounds: tuple[int, ...] | None = None
    _categories: tuple[str, ...] = ()
    _selector: Intent | None = None

    def __init__(
        self, first: Any = None, second: Any = None, /, context: Any = None, cls: Any = None
    ) -> None:
        if isinstance(first, Intent):
            vars(self).update(vars(first))
            self._selector = first._selector and Intent(first._selector)
            self._extras = first.get_extras()
        elif first is None or isinstance(first, str):
            self._action = first
            self.set_data(second)
            if cls is not None:
                self.set_class(context, cls)
        elif second is not None and hasattr(first, "get_package_name"):
            self.set_class(first, second)
        else:
            raise TypeError(
                f"Intent() takes an action, an Intent, or a Context and a class, not {first!r}. "
                "For a ComponentName, use Intent().set_component(name)."
            )

    @staticmethod
    def make_main_activity(main_activity: ComponentName) -> Intent:
        """The Intent with which a launcher starts that activity."""
        intent = Intent(Intent.ACTION_MAIN).add_category(Intent.CATEGORY_LAUNCHER)
        return intent.set_component(main_activity)

    def resolve_activity(self, pm: Any) -> ComponentName | None:
        """The activity that would start. A component that is set is returned unchecked."""
        if name := self.get_component():
            return name
        found = pm.resolve_activity(self, pm.MATCH_DEFAULT_ONLY)
        return found.activity_info.get_component_name() if found else None

    def clone(self) -> Intent:
        return Intent(self)

    def clone_filter(self) -> Intent:
        """A copy of only what `filter_equals` compares."""
        copy = Intent(self._action).set_data_and_type(self._data, self._type)
        copy._identifier, copy._categories = self._identifier, self._categories
        return copy.set_package(self._package).set_component(self._component)

    def get_action(self) -> str | None:
        return self._action

    def set_action(self, action: str | None) -> Intent:
        self._action = action
        return self

    def get_data(self) -> Uri | None:
        return self._data

    def get_data_string(self) -> str | None:
        return None if self._data is None else str(self._data)

    def get_scheme(self) -> str | None:
        return None if self._data is None else self._data.get_scheme()

    def get_type(self) -> str | None:
        return self._type

    def set_data(self, data: Uri | None) -> Intent:
        """Clears the type, as on Android."""
        return self.set_data_and_type(data, None)

    def set_type(self, mime_type: str | None) -> Intent:
        """Clears the data, as on Android."""
        return self.set_data_and_type(None, mime_type)

    def set_data_and_type(self, data: Uri | None, mime_type: str | None) -> Intent:
        if not isinstance(data, Uri | None):
            raise TypeError(f"An Intent's data is a Uri, not {data!r}: use Uri.parse(text).")
        self._data, self._type = data, mime_type
        return self

    def get_identifier(self) -> str | None:
        return self._identifier

    def set_identifier(self, identifier: str | None) -> Intent:
        self._identifier = identifier
        return self

    def get_categories(self) -> tuple[str, ...] | None:
        """In the order of Android's ArraySet; None when there are none."""
        return self._categories or None

    def has_category(self, category: str) -> bool:
        return category in self._categories

    def add_category(self, category: str) -> Intent:
        if category not in self._categories:
            self._categories = tuple(sorted((*self._categories, category), key=java_hash))
        return self

    def remove_category(self, category: str) -> None:
        self._categories = tuple(kept for kept in self._categories if kept != category)

    def get_flags(self) -> int:
        return self._flags

    def set_flags(self, flags: int) -> Intent:
        self._flags = (flags + 2**31) % 2**32 - 2**31
        return self

    def add_flags(self, flags: int) -> Intent:
        return self.set_flags(self._flags | flags)

    def remove_flags(self, flags: int) -> None:
        self.set_flags(self._flags & ~flags)

    def is_excluding_stopped(self) -> bool:
        both = self.FLAG_EXCLUDE_STOPPED_PACKAGES | self.FLAG_INCLUDE_STOPPED_PACKAGES
        return self._flags & both == self.FLAG_EXCLUDE_STOPPED_PACKAGES

    def get_package(self) -> str | None:
        return self._package

    def set_package(self, package: str | None) -> Intent:
        if package is not None and self._selector is not None:
            raise IllegalArgumentException("Can't set package name when selector is already set")
        self._package = package
        return self

    def get_component(self) -> ComponentName | None:
        return self._component

    def set_component(self, component: ComponentName | None) -> Intent:
        if not isinstance(component, ComponentName | None):
            raise TypeError(
                f"An Intent's component is a ComponentName, not {component!r}: "
                "use ComponentName.unflatten_from_string(text)."
            )
        self._component = component
        return self

    def set_class(self, context: Any, cls: type | str) -> Intent:
        return self.set_component(ComponentName(context, cls))

    def set_class_name(self, package: Any, class_name: str) -> Intent:
        return self.set_component(ComponentName(package, class_name))

    def get_selector(self) -> Intent | None:
        return self._selector

    def set_selector(self, selector: Intent | None) -> None:
        if selector is self:
            raise IllegalArgumentException("Intent being set as a selector of itself")
        if selector is not None and self._package is not None:
            raise IllegalArgumentException("Can't set selector when package name is already set")
        self._selector = selector

    def get_source_bounds(self) -> tuple[int, ...] | None:
        """Left, top, right and bottom."""
        return self._source_bounds

    def set_source_bounds(self, bounds: tuple[int, int, int, int] | None) -> None:
        self._source_bounds = bounds

    def filter_key(self) -> Hashable:
        """Equal for filter-equal Intents, and fit for a dict: Android's Intent.FilterComparison."""
        what = self._action, self._data, self._type, self._identifier, frozenset(self._categories)
        return (*what, self._package, self._component)

    def filter_equals(self, other: Intent | None) -> bool:
        """Whether both resolve alike. Extras and flags play no part."""
        return other is not None and self.filter_key() == other.filter_key()

    def fill_in(self, other: Intent, flags: int) -> int:
        """Takes from `other` what is empty here or named by a FILL_IN flag; returns which."""
        fields = {
            self.FILL_IN_ACTION: ["_action"],
            self.FILL_IN_DATA: ["_data", "_type"],
            self.FILL_IN_IDENTIFIER: ["_identifier"],
            self.FILL_IN_CATEGORIES: ["_categories"],
            self.FILL_IN_PACKAGE: ["_package"],
            self.FILL_IN_SELECTOR: ["_selector"],
            self.FILL_IN_COMPONENT: ["_component"],
            self.FILL_IN_SOURCE_BOUNDS: ["_source_bounds"],
        }
        only_on_request = self.FILL_IN_SELECTOR | self.FILL_IN_COMPONENT
        rivals = {self.FILL_IN_PACKAGE: ["_selector"], self.FILL_IN_SELECTOR: ["_package"]}
        source, changes = Intent(other), 0
        for flag, names in fields.items():
            open_to_it = flags & flag or not (flag & only_on_request or self._has(names))
            if open_to_it and source._has(names) and not self._has(rivals.get(flag, [])):
                vars(self).update({name: getattr(source, name) for name in names})
                changes |= flag
        self._flags |= source._flags
        if source._extras is not None:
            self._extras = source.put_extras(self)._extras
        return changes

    def _has(self, fields: list[str]) -> bool:
        return any(getattr(self, name) not in (None, ()) for name in fields)

    def to_short_string(self, secure: bool = True, extras: bool = True) -> str:
        """The fields between the braces of `str(intent)`. `secure` masks the data."""
        bounds, selector = self._source_bounds, self._selector
        fields = {
            "act=": self._action,
            "cat=": f"[{','.join(self._categories)}]" if self._categories else None,
            "dat=": self._data.to_safe_string() if self._data and secure else self._data,
            "typ=": self._type,
            "id=": self._identifier,
            "flg=": hex(self._flags % 2**32) if self._flags else None,
            "pkg=": self._package,
            "cmp=": self._component and self._component.flatten_to_short_string(),
            "bnds=": bounds and "[{},{}][{},{}]".format(*bounds),
            "": "(has extras)" if extras and self._extras is not None else None,
            "sel=": selector and f"{{{selector.to_short_string(secure, extras)}}}",
        }
        return " ".join(f"{label}{value}" for label, value in fields.items() if value is not None)

    def __repr__(self) -> str:
        return f"Intent {{ {self.to_short_string()} }}"

    def write_to_parcel(self, parcel: Parcel, flags: int = 0) -> None:
        parcel.write_string8(self._action)
        Uri.write_to_parcel(self._data, parcel)
        parcel.write_string8(self._type)
        parcel.write_string8(self._identifier)
        parcel.write_int(self._flags)
        parcel.write_int(0)  # Extended flags.
        parcel.write_string8(self._package)
        ComponentName.write_to_parcel(self._component, parcel)
        for word in (1, *self._source_bounds) if self._source_bounds else (0,):
            parcel.write_int(word)
        parcel.write_int(len(self._categories))
        for category in self._categories:
            parcel.write_string8(category)
        parcel.write_typed_object(self._selector, flags)
        parcel.write_int(0)  # No ClipData.
        parcel.write_int(_USER_CURRENT)
        parcel.write_bundle(self._extras)
        parcel.write_int(0)  # No original Intent.

    @classmethod
    def create_from_parcel(cls, parcel: Parcel, _depth: int = 0) -> Intent:
        if _depth > _MAX_NESTING:
            raise BadParcelableException(f"Intents are nested more than {_MAX_NESTING} deep")
        intent = cls(parcel.read_string8(), Uri.create_from_parcel(parcel))
        intent._type = parcel.read_string8()
        intent._identifier = parcel.read_string8()
        intent._flags = parcel.read_int()
        parcel.read_int()  # Extended flags.
        intent._package = parcel.read_string8()
        intent._component = ComponentName.read_from_parcel(parcel)
        if parcel.read_int():
            intent._source_bounds = tuple(parcel.read_int() for _ in range(4))
        count = parcel.read_int()
        if count > parcel.data_avail() // 4:
            raise BadParcelableException(f"The Parcel is too short for {count} categories")
        categories = dict.fromkeys(parcel.read_string8() or "" for _ in range(count))
        intent._categories = tuple(sorted(categories, key=java_hash))
        if parcel.read_int():
            intent._selector = cls.create_from_parcel(parcel, _depth + 1)
        if parcel.read_int():
            raise BadParcelableException("The Intent holds ClipData, which binderpy does not read")
        parcel.read_int()  # The content user hint.
        intent._extras = parcel.read_bundle()
        if parcel.read_int():
            cls.create_from_parcel(parcel, _depth + 1)  # The original Intent.
        return intent
