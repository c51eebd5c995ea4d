"""NotificationChannel: from target SDK 26, each notification names one that its app has created."""

from dataclasses import dataclass

from binderpy.wire.parcel.fields import ParcelableFields
from binderpy.wire.parcel.registry import parcelable


@parcelable("android.app.NotificationChannel")
@dataclass
class NotificationChannel(ParcelableFields):
    """A group of an app's notifications, which all have one importance."""

    DEFAULT_CHANNEL_ID = "miscellaneous"

    id: str
    name: str
    importance: int  # One of NotificationManager's IMPORTANCE_ constants.
    description: str | None = None
    show_badge: bool = True
    lights: bool = False
    vibration: bool = False

    def get_id(self) -> str:
        return self.id

    def get_name(self) -> str:
        return self.name

    def set_name(self, name: str) -> None:
        self.name = name

    def get_importance(self) -> int:
        return self.importance

    def set_importance(self, importance: int) -> None:
        self.importance = importance

    def get_description(self) -> str | None:
        return self.description

    def set_description(self, description: str | None) -> None:
        self.description = description

    def can_show_badge(self) -> bool:
        return self.show_badge

    def set_show_badge(self, show_badge: bool) -> None:
        self.show_badge = show_badge

    def should_show_lights(self) -> bool:
        return self.lights

    def enable_lights(self, lights: bool) -> None:
        self.lights = lights

    def should_vibrate(self) -> bool:
        return self.vibration

    def enable_vibration(self, vibration: bool) -> None:
        self.vibration = vibration
