"""Notification: the record that a foreground service must show. `dumpsys` is its screen."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from binderpy.wire.parcel.registry import parcelable

if TYPE_CHECKING:
    from binderpy.content.context import Context
    from binderpy.wire.parcel.parcel import Parcel


@parcelable("android.app.Notification")
@dataclass(eq=False)
class Notification:
    title: str | None = None
    text: str | None = None
    channel_id: str | None = None

    class Builder:
        """Android's way to make one."""

        def __init__(self, context: Context, channel_id: str | None = None) -> None:
            self._draft = Notification(channel_id=channel_id)

        def set_content_title(self, title: str | None) -> Notification.Builder:
            self._draft.title = title
            return self

        def set_content_text(self, text: str | None) -> Notification.Builder:
            self._draft.text = text
            return self

        def build(self) -> Notification:
            return replace(self._draft)

    def write_to_parcel(self, parcel: Parcel, flags: int = 0) -> None:
        for field in (self.title, self.text, self.channel_id):
            parcel.write_string(field)

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> Notification:
        return cls(parcel.read_string(), parcel.read_string(), parcel.read_string())

    def __repr__(self) -> str:
        return f"Notification(channel={self.channel_id} title={self.title!r} text={self.text!r})"
