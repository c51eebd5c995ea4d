"""JobScheduler: what `get_system_service(Context.JOB_SCHEDULER_SERVICE)` returns."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING

from binderpy.app.interfaces.i_job_scheduler import IJobScheduler
from binderpy.os.system_failures import manager_calls_system
from binderpy.wire.exceptions import IllegalArgumentException

if TYPE_CHECKING:
    from binderpy.app.job.job_info import JobInfo
    from binderpy.app.job.job_work_item import JobWorkItem
    from binderpy.content.context import Context
    from binderpy.wire.ibinder import IBinder


@manager_calls_system
class JobScheduler:
    """The jobs of the calling app, in one namespace. An id stands for one job there."""

    RESULT_FAILURE = 0
    RESULT_SUCCESS = 1

    PENDING_JOB_REASON_INVALID_JOB_ID = -2
    PENDING_JOB_REASON_EXECUTING = -1
    PENDING_JOB_REASON_UNDEFINED = 0
    PENDING_JOB_REASON_APP = 1
    PENDING_JOB_REASON_CONSTRAINT_BATTERY_NOT_LOW = 4
    PENDING_JOB_REASON_CONSTRAINT_CHARGING = 5
    PENDING_JOB_REASON_CONSTRAINT_CONNECTIVITY = 6
    PENDING_JOB_REASON_CONSTRAINT_CONTENT_TRIGGER = 7
    PENDING_JOB_REASON_CONSTRAINT_DEVICE_IDLE = 8
    PENDING_JOB_REASON_CONSTRAINT_MINIMUM_LATENCY = 9
    PENDING_JOB_REASON_CONSTRAINT_STORAGE_NOT_LOW = 11

    def __init__(self, context: Context, binder: IBinder) -> None:
        self._service = IJobScheduler.Stub.as_interface(binder)
        self._namespace: str | None = None

    def for_namespace(self, namespace: str) -> JobScheduler:
        """A scheduler whose ids are apart from all others, as a library needs."""
        if not namespace.strip():
            raise IllegalArgumentException("namespace cannot be empty")
        other = copy.copy(self)
        other._namespace = namespace.strip()
        return other

    def get_namespace(self) -> str | None:
        return self._namespace

    def schedule(self, job: JobInfo) -> int:
        """Add the job. It replaces one with the same id, which is stopped if it is running."""
        return self._service.schedule(self._namespace, job)

    def enqueue(self, job: JobInfo, work: JobWorkItem) -> int:
        """Add an item to the job's queue. An equal job is left alone; any other is replaced."""
        return self._service.enqueue(self._namespace, job, work)

    def cancel(self, job_id: int) -> None:
        self._service.cancel(self._namespace, job_id)

    def cancel_all(self) -> None:
        self._service.cancel_all_in_namespace(self._namespace)

    def cancel_in_all_namespaces(self) -> None:
        self._service.cancel_all()

    def get_all_pending_jobs(self) -> list[JobInfo]:
        """The jobs that wait, and those that are running."""
        return self._service.get_all_pending_jobs_in_namespace(self._namespace)

    def get_pending_job(self, job_id: int) -> JobInfo | None:
        return self._service.get_pending_job(self._namespace, job_id)

    def get_pending_job_reason(self, job_id: int) -> int:
        """One of the reasons why the job is not running, as a PENDING_JOB_REASON_ constant."""
        return self._service.get_pending_job_reason(self._namespace, job_id)
