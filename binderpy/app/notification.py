"""Notification: what an app shows the user from outside its activities. `dumpsys` is the screen."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

from binderpy.os.bundle import Bundle
from binderpy.wire.parcel.fields import ParcelableFields
from binderpy.wire.parcel.registry import parcelable
from binderpy.wire.parcel.value_types import Long

if TYPE_CHECKING:
    from binderpy.content.context import Context
    from binderpy.wire.parcel.parcel import Parcel

MAX_TEXT_LENGTH = 1024


@parcelable("android.app.Notification$Action")
@dataclass
class Action(ParcelableFields):
    """A button. As everywhere in this file, an icon is any number or name."""

    icon: int | str | None
    title: str | None
    action_intent: Any  # A PendingIntent.


class BigTextStyle:
    def __init__(self) -> None:
        self.text: str | None = None

    def big_text(self, text: str | None) -> Self:
        self.text = text
        return self


class Builder:
    """Android's way to make a Notification."""

    def __init__(self, context: Context, channel_id: str | None = None) -> None:
        self._draft = Notification(channel_id=channel_id, icon=0)

    def build(self) -> Notification:
        draft = self._draft
        return replace(draft, extras=Bundle(draft.extras), actions=list(draft.actions))

    def set_channel_id(self, channel_id: str | None) -> Self:
        return self._set(channel_id=channel_id)

    def set_small_icon(self, icon: int | str) -> Self:
        return self._set(icon=icon)

    def set_content_title(self, title: str | None) -> Self:
        return self._set(title=_shortened(title))

    def set_content_text(self, text: str | None) -> Self:
        return self._set(text=_shortened(text))

    def set_ticker(self, ticker_text: str | None) -> Self:
        return self._set(ticker_text=_shortened(ticker_text))

    def set_sub_text(self, text: str | None) -> Self:
        return self._put(Notification.EXTRA_SUB_TEXT, _shortened(text))

    def set_style(self, style: BigTextStyle) -> Self:
        return self._put(Notification.EXTRA_BIG_TEXT, _shortened(style.text))

    def set_progress(self, max: int, progress: int, indeterminate: bool) -> Self:
        self._put(Notification.EXTRA_PROGRESS_MAX, max)._put(Notification.EXTRA_PROGRESS, progress)
        return self._put(Notification.EXTRA_PROGRESS_INDETERMINATE, indeterminate)

    def set_show_when(self, show: bool) -> Self:
        return self._put(Notification.EXTRA_SHOW_WHEN, show)

    def add_extras(self, extras: Bundle) -> Self:
        self._draft.extras.put_all(extras)
        return self

    def set_content_intent(self, intent: Any) -> Self:
        return self._set(content_intent=intent)

    def set_delete_intent(self, intent: Any) -> Self:
        return self._set(delete_intent=intent)

    def set_full_screen_intent(self, intent: Any, high_priority: bool) -> Self:
        return self._set(full_screen_intent=intent)

    def add_action(self, *args: Any) -> Self:
        """`add_action(action)`, or `add_action(icon, title, intent)`."""
        self._draft.actions.append(args[0] if len(args) == 1 else Action(*args))
        return self

    def set_auto_cancel(self, auto_cancel: bool) -> Self:
        return self._flag(Notification.FLAG_AUTO_CANCEL, auto_cancel)

    def set_ongoing(self, ongoing: bool) -> Self:
        return self._flag(Notification.FLAG_ONGOING_EVENT, ongoing)

    def set_only_alert_once(self, only_alert_once: bool) -> Self:
        return self._flag(Notification.FLAG_ONLY_ALERT_ONCE, only_alert_once)

    def set_local_only(self, local_only: bool) -> Self:
        return self._flag(Notification.FLAG_LOCAL_ONLY, local_only)

    def set_group_summary(self, is_group_summary: bool) -> Self:
        return self._flag(Notification.FLAG_GROUP_SUMMARY, is_group_summary)

    def set_group(self, group_key: str | None) -> Self:
        return self._set(group=group_key)

    def set_category(self, category: str | None) -> Self:
        return self._set(category=category)

    def set_color(self, argb: int) -> Self:
        return self._set(color=argb)

    def set_number(self, number: int) -> Self:
        return self._set(number=number)

    def set_priority(self, priority: int) -> Self:
        return self._set(priority=priority)

    def set_visibility(self, visibility: int) -> Self:
        return self._set(visibility=visibility)

    def set_when(self, when: int) -> Self:
        return self._set(when=Long(when))

    def set_timeout_after(self, duration_ms: int) -> Self:
        return self._set(timeout_after=duration_ms)

    def set_foreground_service_behavior(self, behavior: int) -> Self:
        """Changes nothing: here a foreground service's notification is never put off."""
        return self

    def _set(self, **fields: object) -> Self:
        vars(self._draft).update(fields)
        return self

    def _put(self, key: str, value: object) -> Self:
        self._draft.extras[key] = value
        return self

    def _flag(self, flag: int, on: bool) -> Self:
        return self._set(flags=self._draft.flags & ~flag | (flag if on else 0))


def _shortened(text: str | None) -> str | None:
    return text and text[:MAX_TEXT_LENGTH]


@parcelable("android.app.Notification")
@dataclass(eq=False)
class Notification:
    """What an app shows to the user. `Notification.Builder` makes one."""

    Action = Action
    BigTextStyle = BigTextStyle
    Builder = Builder

    FLAG_ONGOING_EVENT = 0x2
    FLAG_ONLY_ALERT_ONCE = 0x8
    FLAG_AUTO_CANCEL = 0x10
    FLAG_FOREGROUND_SERVICE = 0x40
    FLAG_LOCAL_ONLY = 0x100
    FLAG_GROUP_SUMMARY = 0x200

    PRIORITY_MIN, PRIORITY_LOW, PRIORITY_DEFAULT, PRIORITY_HIGH, PRIORITY_MAX = range(-2, 3)
    VISIBILITY_SECRET, VISIBILITY_PRIVATE, VISIBILITY_PUBLIC = range(-1, 2)
    FOREGROUND_SERVICE_DEFAULT, FOREGROUND_SERVICE_IMMEDIATE, FOREGROUND_SERVICE_DEFERRED = range(3)

    CATEGORY_ALARM = "alarm"
    CATEGORY_CALL = "call"
    CATEGORY_ERROR = "err"
    CATEGORY_MESSAGE = "msg"
    CATEGORY_PROGRESS = "progress"
    CATEGORY_REMINDER = "reminder"
    CATEGORY_SERVICE = "service"
    CATEGORY_STATUS = "status"
    CATEGORY_TRANSPORT = "transport"

    EXTRA_TITLE = "android.title"
    EXTRA_TEXT = "android.text"
    EXTRA_SUB_TEXT = "android.subText"
    EXTRA_BIG_TEXT = "android.bigText"
    EXTRA_PROGRESS = "android.progress"
    EXTRA_PROGRESS_MAX = "android.progressMax"
    EXTRA_PROGRESS_INDETERMINATE = "android.progressIndeterminate"
    EXTRA_SHOW_WHEN = "android.showWhen"

    title: str | None = None
    text: str | None = None
    channel_id: str | None = None
    _: KW_ONLY
    icon: int | str = 1  # The Builder starts with none, as Android's does.
    flags: int = 0
    extras: Bundle = field(default_factory=Bundle)
    actions: list[Any] = field(default_factory=list)
    content_intent: Any = None  # These three are PendingIntents.
    delete_intent: Any = None
    full_screen_intent: Any = None
    ticker_text: str | None = None
    category: str | None = None
    group: str | None = None
    color: int = 0
    number: int = 0
    priority: int = 0
    visibility: int = 0
    when: int = 0
    timeout_after: int = 0

    def __post_init__(self) -> None:
        self.extras[self.EXTRA_TITLE], self.extras[self.EXTRA_TEXT] = self.title, self.text

    def get_channel_id(self) -> str | None:
        return self.channel_id

    def get_group(self) -> str | None:
        return self.group

    def get_small_icon(self) -> int | str | None:
        return self.icon or None

    def get_timeout_after(self) -> int:
        return self.timeout_after

    def write_to_parcel(self, parcel: Parcel, flags: int = 0) -> None:
        for text in self.title, self.text, self.channel_id:
            parcel.write_string(text)
        parcel.write_int(self.flags)
        parcel.write_long(self.timeout_after)
        parcel.write_bundle(self.extras)
        for name in _ONLY_CARRIED:
            parcel.write_value(getattr(self, name))

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> Self:
        return cls(
            parcel.read_string(),
            parcel.read_string(),
            parcel.read_string(),
            flags=parcel.read_int(),
            timeout_after=parcel.read_long(),
            extras=parcel.read_bundle() or Bundle(),
            **{name: parcel.read_value() for name in _ONLY_CARRIED},
        )

    def __repr__(self) -> str:
        return f"Notification(channel={self.channel_id} title={self.title!r} text={self.text!r})"


# The system only looks for PendingIntents in these, and skips a value of the wrong type.
_ONLY_CARRIED = """
    icon actions content_intent delete_intent full_screen_intent ticker_text category group color
    number priority visibility when
""".split()  # noqa: SIM905


@parcelable("android.service.notification.StatusBarNotification")
@dataclass(eq=False)
class StatusBarNotification(ParcelableFields):
    """A notification that is being shown, as `get_active_notifications` lists it."""

    package_name: str
    uid: int
    tag: str | None
    id: int
    notification: Notification
    post_time: int

    def get_package_name(self) -> str:
        return self.package_name

    def get_uid(self) -> int:
        return self.uid

    def get_tag(self) -> str | None:
        return self.tag

    def get_id(self) -> int:
        return self.id

    def get_notification(self) -> Notification:
        return self.notification

    def get_post_time(self) -> int:
        return self.post_time

    def is_ongoing(self) -> bool:
        return bool(self.notification.flags & Notification.FLAG_ONGOING_EVENT)
