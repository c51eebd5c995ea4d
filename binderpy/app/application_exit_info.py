"""ApplicationExitInfo: why one of an app's processes ended."""

from dataclasses import dataclass

from binderpy.wire.parcel.fields import ParcelableFields
from binderpy.wire.parcel.registry import parcelable


@parcelable("android.app.ApplicationExitInfo")
@dataclass(kw_only=True, eq=False)
class ApplicationExitInfo(ParcelableFields):
    """When and why one process of an app ended."""

    REASON_UNKNOWN = 0
    REASON_EXIT_SELF = 1
    REASON_SIGNALED = 2
    REASON_LOW_MEMORY = 3
    REASON_CRASH = 4
    REASON_CRASH_NATIVE = 5
    REASON_ANR = 6
    REASON_INITIALIZATION_FAILURE = 7
    REASON_PERMISSION_CHANGE = 8
    REASON_EXCESSIVE_RESOURCE_USAGE = 9
    REASON_USER_REQUESTED = 10
    REASON_USER_STOPPED = 11
    REASON_DEPENDENCY_DIED = 12
    REASON_OTHER = 13
    REASON_FREEZER = 14
    REASON_PACKAGE_STATE_CHANGE = 15
    REASON_PACKAGE_UPDATED = 16

    pid: int
    real_uid: int
    package_uid: int
    process_name: str
    reason: int
    sub_reason: int
    status: int
    importance: int
    timestamp: int
    description: str | None

    def get_pid(self) -> int:
        return self.pid

    def get_real_uid(self) -> int:
        """The uid that the process ran as. For an isolated process, it is not the package's."""
        return self.real_uid

    def get_package_uid(self) -> int:
        return self.package_uid

    def get_process_name(self) -> str:
        return self.process_name

    def get_reason(self) -> int:
        return self.reason

    def get_sub_reason(self) -> int:
        return self.sub_reason

    def get_status(self) -> int:
        """The exit code, or the number of the signal. It is 0 if the system killed the process."""
        return self.status

    def get_importance(self) -> int:
        """One of RunningAppProcessInfo's IMPORTANCE_ constants, as it was just before the end."""
        return self.importance

    def get_timestamp(self) -> int:
        """The time of the end, as `SystemClock.current_time_millis` counts it."""
        return self.timestamp

    def get_description(self) -> str | None:
        return self.description
