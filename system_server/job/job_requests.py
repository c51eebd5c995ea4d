"""The checks of a call that schedules a job. Each raises Android's exception."""

from collections import defaultdict, deque

from binderpy.app.job.job_info import JobInfo, enforce_validity
from binderpy.app.job.job_service import JobService
from binderpy.app.job.job_work_item import JobWorkItem
from binderpy.base.uids import ROOT_UID
from binderpy.content.package_info import ApplicationInfo
from binderpy.os.build import Build
from binderpy.wire.exceptions import (
    IllegalArgumentException,
    IllegalStateException,
    SecurityException,
)
from system_server.core.admission import admit
from system_server.core.permissions import ACCESS_NETWORK_STATE, RECEIVE_BOOT_COMPLETED
from system_server.core.stored import checked_fields
from system_server.pm.package_queries import PackageQueries

MAX_PERSISTED_SCHEDULES, SCHEDULES_WINDOW = 250, 60.0
_ASK = "Ask for it with <uses-permission>."


class JobRequests:
    def __init__(self, packages: PackageQueries) -> None:
        self._packages = packages
        self._schedules: defaultdict[int, deque[float]] = defaultdict(
            lambda: deque(maxlen=MAX_PERSISTED_SCHEDULES)
        )

    def check(self, uid: int, job: JobInfo, work: JobWorkItem | None, now: float) -> None:
        _check_contents(job, work)
        app = self._check_service(uid, job)
        if job.persisted and not self._packages.holds(uid, RECEIVE_BOOT_COMPLETED):
            raise IllegalArgumentException(
                f"Requested job cannot be persisted without holding {RECEIVE_BOOT_COMPLETED}"
                f" permission\n{_ASK}"
            )
        modern = app.target_sdk_version >= Build.VERSION_CODES.UPSIDE_DOWN_CAKE
        if modern and job.network_type and not self._packages.holds(uid, ACCESS_NETWORK_STATE):
            raise SecurityException(
                f"{ACCESS_NETWORK_STATE} required for jobs with a connectivity constraint\n{_ASK}"
            )
        if job.persisted and app.flags & ApplicationInfo.FLAG_DEBUGGABLE:
            self._count_schedule(self._schedules[uid], now)

    def _check_service(self, uid: int, job: JobInfo) -> ApplicationInfo:
        info = self._packages.get_service_info(job.service)
        if info is None:
            raise IllegalArgumentException(
                f"No such service {job.service}\nDeclare it with <service>, and leave it enabled."
            )
        app: ApplicationInfo = info.application_info
        if app.uid != uid:
            problem = f"uid {uid} cannot schedule job in {app.package_name}"
            if uid == ROOT_UID:
                problem += f'\nA test does that within `device.calling_as("{app.package_name}")`.'
            raise IllegalArgumentException(problem)
        if info.permission != JobService.PERMISSION_BIND:
            raise IllegalArgumentException(
                f"Scheduled service {job.service} does not require {JobService.PERMISSION_BIND}"
                " permission\nGive the <service> that permission, with android:permission."
            )
        return app

    def _count_schedule(self, recent: deque[float], now: float) -> None:
        if len(recent) == recent.maxlen and now - recent[0] < SCHEDULES_WINDOW:
            # Android's LimitExceededException crosses Binder as this, its base class.
            raise IllegalStateException(
                f"schedule()/enqueue() called more than {MAX_PERSISTED_SCHEDULES} times in the"
                f" past {SCHEDULES_WINDOW * 1000:.0f}ms"
            )
        recent.append(now)


def _check_contents(job: JobInfo, work: JobWorkItem | None) -> None:
    try:
        checked_fields(job)
        if work is not None:
            checked_fields(work)
    except TypeError as error:
        raise IllegalArgumentException(f"Malformed job: {error}") from None
    if not -(2**31) <= job.id < 2**31:
        raise IllegalArgumentException(f"The job's id {job.id} does not fit an int")
    enforce_validity(job)
    admit(job.transient_extras)
    if work is not None:
        admit(work.intent)
        if job.persisted and work.intent is not None:
            raise IllegalArgumentException("Cannot persist JobWorkItems with Intents")
