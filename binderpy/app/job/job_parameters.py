"""JobParameters: what a JobService is told about one run of a job."""

from dataclasses import dataclass, field

from binderpy.app.interfaces.i_job_callback import IJobCallback
from binderpy.app.job.job_work_item import JobWorkItem
from binderpy.content.uri import Uri
from binderpy.os.bundle import Bundle, PersistableBundle
from binderpy.wire.exceptions import IllegalArgumentException
from binderpy.wire.ibinder import IBinder
from binderpy.wire.parcel.fields import ParcelableFields
from binderpy.wire.parcel.registry import parcelable


@parcelable("android.app.job.JobParameters")
@dataclass(kw_only=True, eq=False, repr=False)
class JobParameters(ParcelableFields):
    STOP_REASON_UNDEFINED = 0
    STOP_REASON_CANCELLED_BY_APP = 1
    STOP_REASON_PREEMPT = 2
    STOP_REASON_TIMEOUT = 3
    STOP_REASON_DEVICE_STATE = 4
    STOP_REASON_CONSTRAINT_BATTERY_NOT_LOW = 5
    STOP_REASON_CONSTRAINT_CHARGING = 6
    STOP_REASON_CONSTRAINT_CONNECTIVITY = 7
    STOP_REASON_CONSTRAINT_DEVICE_IDLE = 8
    STOP_REASON_CONSTRAINT_STORAGE_NOT_LOW = 9
    STOP_REASON_QUOTA = 10
    STOP_REASON_BACKGROUND_RESTRICTION = 11
    STOP_REASON_APP_STANDBY = 12
    STOP_REASON_USER = 13
    STOP_REASON_SYSTEM_PROCESSING = 14

    callback: IBinder
    job_id: int
    namespace: str | None
    extras: PersistableBundle
    transient_extras: Bundle
    deadline_expired: bool
    expedited: bool
    changed_uris: list[Uri] = field(default_factory=list)
    changed_authorities: list[str] = field(default_factory=list)
    stop_reason: int = STOP_REASON_UNDEFINED

    def get_job_id(self) -> int:
        return self.job_id

    def get_job_namespace(self) -> str | None:
        return self.namespace

    def get_extras(self) -> PersistableBundle:
        return self.extras

    def get_transient_extras(self) -> Bundle:
        return self.transient_extras

    def is_override_deadline_expired(self) -> bool:
        return self.deadline_expired

    def is_expedited_job(self) -> bool:
        return self.expedited

    def get_stop_reason(self) -> int:
        """In `on_stop_job`, one of the STOP_REASON_ constants."""
        return self.stop_reason

    def get_triggered_content_uris(self) -> list[Uri] | None:
        return self.changed_uris or None

    def get_triggered_content_authorities(self) -> list[str] | None:
        return self.changed_authorities or None

    def dequeue_work(self) -> JobWorkItem | None:
        """Take the next item. If there is none, and all are completed, this ends the job."""
        return callback_of(self).dequeue_work(self.job_id)

    def complete_work(self, work: JobWorkItem) -> None:
        """Say that an item is done. One that is not done comes again when the job is retried."""
        if not callback_of(self).complete_work(self.job_id, work.work_id):
            raise IllegalArgumentException(f"Given work is not active: {work}")


def callback_of(params: JobParameters) -> IJobCallback:
    return IJobCallback.Stub.as_interface(params.callback)
