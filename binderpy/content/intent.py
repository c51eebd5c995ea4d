"""Intent: a request to start a component or send a broadcast, with its arguments."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

from binderpy.base.left_out import explains_left_out
from binderpy.content.component_name import ComponentName
from binderpy.content.uri import Uri
from binderpy.os.base_bundle import java_hash
from binderpy.os.bundle import Bundle
from binderpy.wire.exceptions import BadParcelableException, IllegalArgumentException
from binderpy.wire.parcel.class_loader import Loader
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.parcel.registry import parcelable

if TYPE_CHECKING:
    from binderpy.content.clip_data import ClipData

_USER_CURRENT = -2
_MAX_NESTING = 16  # How deep a peer may nest Intents in a Parcel.


def _as_collection(values: Iterable[Any] | None) -> Iterable[Any] | None:
    return list(values) if isinstance(values, Iterator) else values


@explains_left_out
@parcelable("android.content.Intent")
class Intent:
    """`Intent()`, `Intent(action)`, `Intent(action, uri)`, `Intent(context, cls)`,
    `Intent(action, uri, context, cls)`, or `Intent(other)` for a copy. Setters return the Intent.
    """

    ACTION_MAIN = "android.intent.action.MAIN"
    ACTION_VIEW = "android.intent.action.VIEW"
    ACTION_EDIT = "android.intent.action.EDIT"
    ACTION_PICK = "android.intent.action.PICK"
    ACTION_SEND = "android.intent.action.SEND"
    ACTION_SEND_MULTIPLE = "android.intent.action.SEND_MULTIPLE"
    ACTION_CHOOSER = "android.intent.action.CHOOSER"
    ACTION_INSERT = "android.intent.action.INSERT"
    ACTION_DELETE = "android.intent.action.DELETE"
    ACTION_SYNC = "android.intent.action.SYNC"
    ACTION_RUN = "android.intent.action.RUN"
    ACTION_OPEN_DOCUMENT = "android.intent.action.OPEN_DOCUMENT"
    ACTION_CREATE_DOCUMENT = "android.intent.action.CREATE_DOCUMENT"
    ACTION_SENDTO = "android.intent.action.SENDTO"
    ACTION_DIAL = "android.intent.action.DIAL"
    ACTION_CALL = "android.intent.action.CALL"
    ACTION_SEARCH = "android.intent.action.SEARCH"
    ACTION_GET_CONTENT = "android.intent.action.GET_CONTENT"
    ACTION_BOOT_COMPLETED = "android.intent.action.BOOT_COMPLETED"
    ACTION_LOCKED_BOOT_COMPLETED = "android.intent.action.LOCKED_BOOT_COMPLETED"
    ACTION_SHUTDOWN = "android.intent.action.ACTION_SHUTDOWN"
    ACTION_PACKAGE_ADDED = "android.intent.action.PACKAGE_ADDED"
    ACTION_PACKAGE_CHANGED = "android.intent.action.PACKAGE_CHANGED"
    ACTION_PACKAGE_DATA_CLEARED = "android.intent.action.PACKAGE_DATA_CLEARED"
    ACTION_PACKAGE_FULLY_REMOVED = "android.intent.action.PACKAGE_FULLY_REMOVED"
    ACTION_PACKAGE_REMOVED = "android.intent.action.PACKAGE_REMOVED"
    ACTION_PACKAGE_REPLACED = "android.intent.action.PACKAGE_REPLACED"
    ACTION_PACKAGE_RESTARTED = "android.intent.action.PACKAGE_RESTARTED"
    ACTION_MY_PACKAGE_REPLACED = "android.intent.action.MY_PACKAGE_REPLACED"
    ACTION_UID_REMOVED = "android.intent.action.UID_REMOVED"
    ACTION_TIME_TICK = "android.intent.action.TIME_TICK"
    ACTION_TIMEZONE_CHANGED = "android.intent.action.TIMEZONE_CHANGED"
    ACTION_DATE_CHANGED = "android.intent.action.DATE_CHANGED"
    ACTION_LOCALE_CHANGED = "android.intent.action.LOCALE_CHANGED"
    ACTION_BATTERY_CHANGED = "android.intent.action.BATTERY_CHANGED"
    ACTION_BATTERY_LOW = "android.intent.action.BATTERY_LOW"
    ACTION_BATTERY_OKAY = "android.intent.action.BATTERY_OKAY"
    ACTION_CONFIGURATION_CHANGED = "android.intent.action.CONFIGURATION_CHANGED"
    ACTION_MEDIA_BUTTON = "android.intent.action.MEDIA_BUTTON"
    ACTION_REBOOT = "android.intent.action.REBOOT"
    ACTION_USER_UNLOCKED = "android.intent.action.USER_UNLOCKED"
    ACTION_POWER_CONNECTED = "android.intent.action.ACTION_POWER_CONNECTED"
    ACTION_POWER_DISCONNECTED = "android.intent.action.ACTION_POWER_DISCONNECTED"
    ACTION_AIRPLANE_MODE_CHANGED = "android.intent.action.AIRPLANE_MODE"
    ACTION_SCREEN_OFF = "android.intent.action.SCREEN_OFF"
    ACTION_SCREEN_ON = "android.intent.action.SCREEN_ON"
    ACTION_USER_PRESENT = "android.intent.action.USER_PRESENT"
    ACTION_TIME_CHANGED = "android.intent.action.TIME_SET"

    CATEGORY_DEFAULT = "android.intent.category.DEFAULT"
    CATEGORY_BROWSABLE = "android.intent.category.BROWSABLE"
    CATEGORY_HOME = "android.intent.category.HOME"
    CATEGORY_INFO = "android.intent.category.INFO"
    CATEGORY_LAUNCHER = "android.intent.category.LAUNCHER"
    CATEGORY_OPENABLE = "android.intent.category.OPENABLE"

    EXTRA_ALARM_COUNT = "android.intent.extra.ALARM_COUNT"
    EXTRA_CHOSEN_COMPONENT_INTENT_SENDER = "android.intent.extra.CHOSEN_COMPONENT_INTENT_SENDER"
    EXTRA_COMPONENT_NAME = "android.intent.extra.COMPONENT_NAME"
    EXTRA_EMAIL = "android.intent.extra.EMAIL"
    EXTRA_HTML_TEXT = "android.intent.extra.HTML_TEXT"
    EXTRA_INDEX = "android.intent.extra.INDEX"
    EXTRA_MIME_TYPES = "android.intent.extra.MIME_TYPES"
    EXTRA_RESULT_RECEIVER = "android.intent.extra.RESULT_RECEIVER"
    EXTRA_DATA_REMOVED = "android.intent.extra.DATA_REMOVED"
    EXTRA_DONT_KILL_APP = "android.intent.extra.DONT_KILL_APP"
    EXTRA_INTENT = "android.intent.extra.INTENT"
    EXTRA_PACKAGE_NAME = "android.intent.extra.PACKAGE_NAME"
    EXTRA_REPLACING = "android.intent.extra.REPLACING"
    EXTRA_STREAM = "android.intent.extra.STREAM"
    EXTRA_SUBJECT = "android.intent.extra.SUBJECT"
    EXTRA_TEXT = "android.intent.extra.TEXT"
    EXTRA_TITLE = "android.intent.extra.TITLE"
    EXTRA_UID = "android.intent.extra.UID"
    EXTRA_CHANGED_COMPONENT_NAME_LIST = "android.intent.extra.changed_component_name_list"
    EXTRA_TIMEZONE = "time-zone"

    FLAG_GRANT_READ_URI_PERMISSION = 0x00000001
    FLAG_GRANT_WRITE_URI_PERMISSION = 0x00000002
    FLAG_FROM_BACKGROUND = 0x00000004
    FLAG_DEBUG_LOG_RESOLUTION = 0x00000008
    FLAG_EXCLUDE_STOPPED_PACKAGES = 0x00000010
    FLAG_INCLUDE_STOPPED_PACKAGES = 0x00000020
    FLAG_GRANT_PERSISTABLE_URI_PERMISSION = 0x00000040
    FLAG_GRANT_PREFIX_URI_PERMISSION = 0x00000080

    FLAG_ACTIVITY_NO_HISTORY = 0x40000000
    FLAG_ACTIVITY_SINGLE_TOP = 0x20000000
    FLAG_ACTIVITY_NEW_TASK = 0x10000000
    FLAG_ACTIVITY_MULTIPLE_TASK = 0x08000000
    FLAG_ACTIVITY_CLEAR_TOP = 0x04000000
    FLAG_ACTIVITY_FORWARD_RESULT = 0x02000000
    FLAG_ACTIVITY_PREVIOUS_IS_TOP = 0x01000000
    FLAG_ACTIVITY_EXCLUDE_FROM_RECENTS = 0x00800000
    FLAG_ACTIVITY_BROUGHT_TO_FRONT = 0x00400000
    FLAG_ACTIVITY_RESET_TASK_IF_NEEDED = 0x00200000
    FLAG_ACTIVITY_LAUNCHED_FROM_HISTORY = 0x00100000
    FLAG_ACTIVITY_NEW_DOCUMENT = 0x00080000
    FLAG_ACTIVITY_CLEAR_WHEN_TASK_RESET = 0x00080000
    FLAG_ACTIVITY_NO_USER_ACTION = 0x00040000
    FLAG_ACTIVITY_REORDER_TO_FRONT = 0x00020000
    FLAG_ACTIVITY_NO_ANIMATION = 0x00010000
    FLAG_ACTIVITY_CLEAR_TASK = 0x00008000
    FLAG_ACTIVITY_TASK_ON_HOME = 0x00004000
    FLAG_ACTIVITY_MATCH_EXTERNAL = 0x00000800

    FLAG_RECEIVER_REGISTERED_ONLY = 0x40000000
    FLAG_RECEIVER_REPLACE_PENDING = 0x20000000
    FLAG_RECEIVER_FOREGROUND = 0x10000000
    FLAG_RECEIVER_NO_ABORT = 0x08000000
    FLAG_RECEIVER_INCLUDE_BACKGROUND = 0x01000000
    FLAG_RECEIVER_EXCLUDE_BACKGROUND = 0x00800000
    FLAG_RECEIVER_FROM_SHELL = 0x00400000

    FILL_IN_ACTION = 1 << 0
    FILL_IN_DATA = 1 << 1
    FILL_IN_CATEGORIES = 1 << 2
    FILL_IN_COMPONENT = 1 << 3
    FILL_IN_PACKAGE = 1 << 4
    FILL_IN_SOURCE_BOUNDS = 1 << 5
    FILL_IN_SELECTOR = 1 << 6
    FILL_IN_CLIP_DATA = 1 << 7
    FILL_IN_IDENTIFIER = 1 << 8

    URI_INTENT_SCHEME = 1
    URI_ANDROID_APP_SCHEME = 2
    URI_ALLOW_UNSAFE = 4

    class FilterComparison:
        """Wraps an Intent for a set or a dict, in which filter-equal Intents count as one."""

        def __init__(self, intent: Intent) -> None:
            self._intent, self._hash = intent, intent.filter_hash_code()

        def get_intent(self) -> Intent:
            return self._intent

        def __eq__(self, other: object) -> bool:
            return isinstance(other, type(self)) and self._intent.filter_equals(other._intent)

        def __hash__(self) -> int:
            return self._hash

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
    _clip_data: ClipData | None = None
    _extras: Bundle | None = None  # Made by the first `put_extra`.

    def __init__(
        self, first: Any = None, second: Any = None, /, context: Any = None, cls: Any = None
    ) -> None:
        if isinstance(first, Intent):
            vars(self).update(vars(first))
            self._selector = first._selector and Intent(first._selector)
            self._clip_data = first._clip_data and type(first._clip_data)(first._clip_data)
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

    @staticmethod
    def make_restart_activity_task(main_activity: ComponentName) -> Intent:
        fresh_task = Intent.FLAG_ACTIVITY_NEW_TASK | Intent.FLAG_ACTIVITY_CLEAR_TASK
        return Intent.make_main_activity(main_activity).add_flags(fresh_task)

    @staticmethod
    def make_main_selector_activity(selector_action: str, selector_category: str) -> Intent:
        intent = Intent(Intent.ACTION_MAIN).add_category(Intent.CATEGORY_LAUNCHER)
        intent.set_selector(Intent(selector_action).add_category(selector_category))
        return intent

    @staticmethod
    def create_chooser(target: Intent, title: str | None, sender: Any = None) -> Intent:
        """An ACTION_CHOOSER Intent, which passes on the access that the target grants."""
        from binderpy.content.clip_data import ClipData

        chooser = Intent(Intent.ACTION_CHOOSER).put_extra(Intent.EXTRA_INTENT, target)
        if title is not None:
            chooser.put_extra(Intent.EXTRA_TITLE, title)
        if sender is not None:
            chooser.put_extra(Intent.EXTRA_CHOSEN_COMPONENT_INTENT_SENDER, sender)
        grants = Intent.FLAG_GRANT_READ_URI_PERMISSION | Intent.FLAG_GRANT_WRITE_URI_PERMISSION
        clip = target._clip_data
        if clip is None and target._data is not None:
            clip = ClipData(None, filter(None, [target._type]), ClipData.Item(target._data))
        if clip is not None and target._flags & grants:
            chooser.add_flags(target._flags & grants).set_clip_data(clip)
        return chooser

    @staticmethod
    def parse_uri(uri: str, flags: int) -> Intent:
        """Read what `to_uri` wrote. Any other URI gives an ACTION_VIEW Intent for it."""
        from binderpy.content import intent_uri

        return intent_uri.parse_uri(uri, flags)

    @staticmethod
    def get_intent(uri: str) -> Intent:
        return Intent.parse_uri(uri, 0)

    @staticmethod
    def get_intent_old(uri: str) -> Intent:
        from binderpy.content import intent_uri

        return intent_uri.parse_old_uri(uri, 0)

    def to_uri(self, flags: int = 0) -> str:
        from binderpy.content import intent_uri

        return intent_uri.to_uri(self, flags)

    def resolve_type(self, resolver: Any) -> str | None:
        """The type, or else that of a `content:` URI. Takes a Context or a ContentResolver."""
        if self._type is not None or self.get_scheme() != "content":
            return self._type
        if hasattr(resolver, "get_content_resolver"):
            resolver = resolver.get_content_resolver()
        mime_type: str | None = resolver.get_type(self._data)
        return mime_type

    def resolve_type_if_needed(self, resolver: Any) -> str | None:
        """An explicit Intent meets no filter, so no provider is asked for its type."""
        return self._type if self._component else self.resolve_type(resolver)

    def resolve_activity_info(self, pm: Any, flags: int) -> Any:
        """The ActivityInfo of the activity that would start, or None."""
        if self._component is None:
            found = pm.resolve_activity(self, pm.MATCH_DEFAULT_ONLY | flags)
            return found and found.activity_info
        try:
            return pm.get_activity_info(self._component, flags)
        except pm.NameNotFoundException:
            return None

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

    @staticmethod
    def normalize_mime_type(mime_type: str | None) -> str | None:
        """In lower case and without parameters, as filters need it."""
        return mime_type and mime_type.strip().lower().partition(";")[0]

    def set_data_and_normalize(self, data: Uri) -> Intent:
        return self.set_data(data.normalize_scheme())

    def set_type_and_normalize(self, mime_type: str | None) -> Intent:
        return self.set_type(self.normalize_mime_type(mime_type))

    def set_data_and_type_and_normalize(self, data: Uri, mime_type: str | None) -> Intent:
        return self.set_data_and_type(data.normalize_scheme(), self.normalize_mime_type(mime_type))

    def get_clip_data(self) -> ClipData | None:
        return self._clip_data

    def set_clip_data(self, clip: ClipData | None) -> None:
        self._clip_data = clip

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

    # Extras. A getter returns its default for a missing key, or a value of another type.

    def put_extra(self, name: str, value: object) -> Intent:
        """The value picks its Java type: an int is an Integer if it fits, else a Long."""
        self._extras_to_write().put(name, value)
        return self

    def put_extras(self, source: Bundle | Intent) -> Intent:
        extras = source._extras if isinstance(source, Intent) else source
        if extras is not None:
            self._extras_to_write().put_all(extras)
        return self

    def put_string_array_list_extra(self, name: str, value: Iterable[str] | None) -> Intent:
        self._extras_to_write().put_string_array_list(name, _as_collection(value))
        return self

    def put_integer_array_list_extra(self, name: str, value: Iterable[int] | None) -> Intent:
        self._extras_to_write().put_integer_array_list(name, _as_collection(value))
        return self

    def put_char_sequence_array_list_extra(self, name: str, value: Iterable[str] | None) -> Intent:
        self._extras_to_write().put_char_sequence_array_list(name, _as_collection(value))
        return self

    def put_parcelable_array_list_extra(self, name: str, value: Iterable[Any] | None) -> Intent:
        self._extras_to_write().put_parcelable_array_list(name, _as_collection(value))
        return self

    def replace_extras(self, source: Bundle | Intent | None) -> Intent:
        extras = source._extras if isinstance(source, Intent) else source
        self._extras = None if extras is None else Bundle(extras)
        return self

    def remove_extra(self, name: str) -> None:
        if self._extras is not None:
            self._extras.remove(name)
            if self._extras.is_empty():
                self._extras = None

    def get_extras(self) -> Bundle | None:
        """A copy, as on Android: changing it does not change the Intent."""
        return None if self._extras is None else Bundle(self._extras)

    def set_extras_class_loader(self, loader: Loader) -> None:
        """Needed before an app reads its own parcelables, unless the system delivered this."""
        if self._extras is not None:
            self._extras.set_class_loader(loader)

    def has_extra(self, name: str) -> bool:
        return self._extras_to_read().contains_key(name)

    def has_file_descriptors(self) -> bool:
        return self._extras is not None and self._extras.has_file_descriptors()

    def _extras_to_write(self) -> Bundle:
        self._extras = self._extras_to_read()
        return self._extras

    def _extras_to_read(self) -> Bundle:
        return Bundle() if self._extras is None else self._extras

    def get_boolean_extra(self, name: str, default_value: bool = False) -> bool:
        return self._extras_to_read().get_boolean(name, default_value)

    def get_byte_extra(self, name: str, default_value: int = 0) -> int:
        return self._extras_to_read().get_byte(name, default_value)

    def get_short_extra(self, name: str, default_value: int = 0) -> int:
        return self._extras_to_read().get_short(name, default_value)

    def get_char_extra(self, name: str, default_value: str = "\0") -> str:
        return self._extras_to_read().get_char(name, default_value)

    def get_int_extra(self, name: str, default_value: int = 0) -> int:
        return self._extras_to_read().get_int(name, default_value)

    def get_long_extra(self, name: str, default_value: int = 0) -> int:
        return self._extras_to_read().get_long(name, default_value)

    def get_float_extra(self, name: str, default_value: float = 0.0) -> float:
        return self._extras_to_read().get_float(name, default_value)

    def get_double_extra(self, name: str, default_value: float = 0.0) -> float:
        return self._extras_to_read().get_double(name, default_value)

    def get_string_extra(self, name: str) -> str | None:
        return self._extras_to_read().get_string(name)

    def get_char_sequence_extra(self, name: str) -> str | None:
        return self._extras_to_read().get_char_sequence(name)

    def get_bundle_extra(self, name: str) -> Bundle | None:
        return self._extras_to_read().get_bundle(name)

    def get_byte_array_extra(self, name: str) -> bytes | None:
        return self._extras_to_read().get_byte_array(name)

    def get_boolean_array_extra(self, name: str) -> list[bool] | None:
        return self._extras_to_read().get_boolean_array(name)

    def get_int_array_extra(self, name: str) -> list[int] | None:
        return self._extras_to_read().get_int_array(name)

    def get_long_array_extra(self, name: str) -> list[int] | None:
        return self._extras_to_read().get_long_array(name)

    def get_short_array_extra(self, name: str) -> list[int] | None:
        return self._extras_to_read().get_short_array(name)

    def get_char_array_extra(self, name: str) -> list[str] | None:
        return self._extras_to_read().get_char_array(name)

    def get_float_array_extra(self, name: str) -> list[float] | None:
        return self._extras_to_read().get_float_array(name)

    def get_double_array_extra(self, name: str) -> list[float] | None:
        return self._extras_to_read().get_double_array(name)

    def get_string_array_extra(self, name: str) -> list[Any] | None:
        return self._extras_to_read().get_string_array(name)

    def get_string_array_list_extra(self, name: str) -> list[Any] | None:
        return self._extras_to_read().get_string_array_list(name)

    def get_integer_array_list_extra(self, name: str) -> list[Any] | None:
        return self._extras_to_read().get_integer_array_list(name)

    def get_char_sequence_array_extra(self, name: str) -> list[Any] | None:
        return self._extras_to_read().get_char_sequence_array(name)

    def get_char_sequence_array_list_extra(self, name: str) -> list[Any] | None:
        return self._extras_to_read().get_char_sequence_array_list(name)

    def get_serializable_extra(self, name: str, cls: type = object) -> Any:
        return self._extras_to_read().get_serializable(name, cls)

    def get_parcelable_array_extra(self, name: str, cls: type = object) -> list[Any] | None:
        return self._extras_to_read().get_parcelable_array(name, cls)

    def get_parcelable_array_list_extra(self, name: str, cls: type = object) -> list[Any] | None:
        return self._extras_to_read().get_parcelable_array_list(name, cls)

    def get_parcelable_extra(self, name: str, cls: type = object) -> Any:
        return self._extras_to_read().get_parcelable(name, cls)

    # Comparing, merging, showing and parcelling

    def filter_key(self) -> Hashable:
        """Equal for filter-equal Intents, and fit for a dict."""
        what = self._action, self._data, self._type, self._identifier, frozenset(self._categories)
        return (*what, self._package, self._component)

    def filter_equals(self, other: Intent | None) -> bool:
        """Whether both resolve alike. Extras and flags play no part."""
        return other is not None and self.filter_key() == other.filter_key()

    def filter_hash_code(self) -> int:
        return hash(self.filter_key()) % 2**31

    def fill_in(self, other: Intent, flags: int) -> int:
        """Copy from `other` each field that is empty here, or that a FILL_IN flag names.

        Returns the FILL_IN flags of the fields that were copied.
        """
        fields = {
            self.FILL_IN_ACTION: ["_action"],
            self.FILL_IN_DATA: ["_data", "_type"],
            self.FILL_IN_IDENTIFIER: ["_identifier"],
            self.FILL_IN_CATEGORIES: ["_categories"],
            self.FILL_IN_PACKAGE: ["_package"],
            self.FILL_IN_SELECTOR: ["_selector"],
            self.FILL_IN_CLIP_DATA: ["_clip_data"],
            self.FILL_IN_COMPONENT: ["_component"],
            self.FILL_IN_SOURCE_BOUNDS: ["_source_bounds"],
        }
        only_on_request = self.FILL_IN_SELECTOR | self.FILL_IN_COMPONENT
        excluded_by = {self.FILL_IN_PACKAGE: ["_selector"], self.FILL_IN_SELECTOR: ["_package"]}
        source, changes = Intent(other), 0
        for flag, names in fields.items():
            may_fill = flags & flag or not (flag & only_on_request or self._has(names))
            if may_fill and source._has(names) and not self._has(excluded_by.get(flag, [])):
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
            "clip=": self._clip_data and f"{{{self._clip_data.to_short_string(secure)}}}",
            "": "(has extras)" if extras and self._extras is not None else None,
            "sel=": selector and f"{{{selector.to_short_string(secure, extras)}}}",
        }
        return " ".join(f"{label}{value}" for label, value in fields.items() if value is not None)

    def __repr__(self) -> str:
        return f"Intent {{ {self.to_short_string()} }}"

    def describe_contents(self) -> int:
        return 0 if self._extras is None else self._extras.describe_contents()

    def write_to_parcel(self, parcel: Parcel, flags: int = 0) -> None:
        parcel.write_string8(self._action)
        Uri.write_to_parcel(parcel, self._data)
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
        parcel.write_typed_object(self._clip_data, flags)
        parcel.write_int(_USER_CURRENT)
        parcel.write_bundle(self._extras)
        parcel.write_int(0)  # No original Intent.

    def read_from_parcel(self, parcel: Parcel) -> None:
        vars(self).update(vars(Intent.create_from_parcel(parcel)))

    @classmethod
    def create_from_parcel(cls, parcel: Parcel, _depth: int = 0) -> Intent:
        fields = {name: value for name, _, value in read_intent_fields(parcel, _depth)}
        intent = cls(fields["action"], fields["data"])
        intent._type, intent._identifier = fields["type"], fields["identifier"]
        intent._package, intent._component = fields["package"], fields["component"]
        intent._flags, intent._source_bounds = fields["flags"], fields["sourceBounds"]
        categories = dict.fromkeys(each or "" for each in fields["categories"])
        intent._categories = tuple(sorted(categories, key=java_hash))
        intent._selector, intent._extras = fields["selector"], fields["extras"]
        intent._clip_data = fields["clipData"]
        return intent


def read_intent_fields(parcel: Parcel, depth: int = 0) -> Iterator[tuple[str, str, Any]]:
    """Read an Intent one field at a time, and yield each field's name, Java type and value.

    The trace uses the names and types to show which bytes hold what.
    """
    if depth > _MAX_NESTING:
        raise BadParcelableException(f"Intents are nested more than {_MAX_NESTING} deep")
    yield "action", "String8", parcel.read_string8()
    yield "data", "Uri", Uri.create_from_parcel(parcel)
    yield "type", "String8", parcel.read_string8()
    yield "identifier", "String8", parcel.read_string8()
    yield "flags", "int", parcel.read_int()
    yield "extendedFlags", "int", parcel.read_int()
    yield "package", "String8", parcel.read_string8()
    yield "component", "ComponentName", ComponentName.read_from_parcel(parcel)
    bounds = tuple(parcel.read_int() for _ in range(4)) if parcel.read_int() else None
    yield "sourceBounds", "Rect", bounds
    count = parcel.read_int()
    if count > parcel.data_avail() // 4:
        raise BadParcelableException(f"The Parcel is too short for {count} categories")
    yield "categories", "String8[]", [parcel.read_string8() for _ in range(count)]
    yield "selector", "Intent", _read_nested(parcel, depth)
    yield "clipData", "ClipData", _read_clip_data(parcel, depth) if parcel.read_int() else None
    yield "contentUserHint", "int", parcel.read_int()
    yield "extras", "Bundle", parcel.read_bundle()
    yield "originalIntent", "Intent", _read_nested(parcel, depth)


def _read_clip_data(parcel: Parcel, depth: int) -> ClipData:
    from binderpy.content.clip_data import ClipData

    return ClipData.create_from_parcel(parcel, depth)


def _read_nested(parcel: Parcel, depth: int) -> Intent | None:
    return Intent.create_from_parcel(parcel, depth + 1) if parcel.read_int() else None
