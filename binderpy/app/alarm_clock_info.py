"""AlarmClockInfo: an alarm that the user has set, and that the system shows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from binderpy.wire.parcel.registry import parcelable

if TYPE_CHECKING:
    from binderpy.wire.parcel.parcel import Parcel


@parcelable("android.app.AlarmClockInfo")
@dataclass
class AlarmClockInfo:
    """An alarm that the user has set, and may want to see or change."""

    trigger_time: int  # Milliseconds on the wall clock.
    show_intent: Any  # The PendingIntent that opens the alarm's details, or None.

    def get_trigger_time(self) -> int:
        return self.trigger_time

    def get_show_intent(self) -> Any:
        return self.show_intent

    def write_to_parcel(self, parcel: Parcel, flags: int = 0) -> None:
        parcel.write_long(self.trigger_time)
        parcel.write_value(self.show_intent)

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> Self:
        return cls(parcel.read_long(), parcel.read_value())
