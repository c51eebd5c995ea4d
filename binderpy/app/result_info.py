"""What passes between the activity manager and an app about the starts of activities."""

from __future__ import annotations

from typing import NamedTuple

from binderpy.content.intent import Intent
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.parcel.registry import parcelable

# The answers to startActivity, with the values of ActivityManager's constants.
START_FORWARD_AND_REQUEST_CONFLICT = -93
START_CLASS_NOT_FOUND = -92
START_INTENT_NOT_RESOLVED = -91
START_SUCCESS = 0
START_ABORTED = 102  # The caller is in the background. An app is not told.
START_TASK_TO_FRONT = 2
START_DELIVERED_TO_TOP = 3

RESULT_OK = -1
RESULT_CANCELED = 0


@parcelable("android.app.ResultInfo")
class ResultInfo(NamedTuple):
    """The arguments of one `on_activity_result`."""

    request_code: int
    result_code: int
    data: Intent | None

    def write_to_parcel(self, parcel: Parcel, flags: int) -> None:
        parcel.write_int(self.request_code)
        parcel.write_int(self.result_code)
        parcel.write_typed_object(self.data, flags)

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> ResultInfo:
        return cls(parcel.read_int(), parcel.read_int(), parcel.read_typed_object(Intent))
