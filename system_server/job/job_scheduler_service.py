"""JobSchedulerService: the Binder calls of the `jobscheduler` service."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from binderpy.app.interfaces.i_job_callback import IJobCallback
from binderpy.app.interfaces.i_job_scheduler import IJobScheduler
from binderpy.app.job.job_info import JobInfo
from binderpy.app.job.job_parameters import JobParameters
from binderpy.app.job.job_scheduler import JobScheduler
from binderpy.app.job.job_work_item import JobWorkItem
from binderpy.base.uids import ROOT_UID, SHELL_UID
from binderpy.wire.exceptions import IllegalArgumentException, SecurityException
from system_server.core import permissions
from system_server.core.calls import Calls
from system_server.core.dumps import packages_in
from system_server.job.constraints import Condition
from system_server.job.dump import dump_jobs
from system_server.job.job_service_context import JobServiceContext
from system_server.job.job_status import JobKey, JobStatus
from system_server.job.jobs import Jobs
from system_server.pm.package_queries import PackageQueries

_BY_APP = JobParameters.STOP_REASON_CANCELLED_BY_APP


class JobSchedulerService(IJobScheduler.Stub):
    def __init__(self, calls: Calls, jobs: Jobs, packages: PackageQueries) -> None:
        super().__init__()
        self._jobs, self._calls, self._packages = jobs, calls, packages
        jobs.make_callback = lambda run: JobCallback(run, calls)

    def schedule(self, name_space: str | None, job: JobInfo) -> int:
        with self._calls.serving() as who:
            self._jobs.schedule_locked(JobKey(who.uid, name_space, job.id), job)
        return JobScheduler.RESULT_SUCCESS

    def enqueue(self, name_space: str | None, job: JobInfo, work: JobWorkItem) -> int:
        with self._calls.serving() as who:
            self._jobs.schedule_locked(JobKey(who.uid, name_space, job.id), job, work)
        return JobScheduler.RESULT_SUCCESS

    def cancel(self, name_space: str | None, job_id: int) -> None:
        with self._calls.serving() as who:
            if status := self._jobs.get(JobKey(who.uid, name_space, job_id)):
                self._jobs.cancel_locked([status], _BY_APP)

    def cancel_all(self) -> None:
        with self._calls.serving() as who:
            self._jobs.cancel_locked(self._jobs.of_uid(who.uid), _BY_APP)

    def cancel_all_in_namespace(self, name_space: str | None) -> None:
        with self._calls.serving() as who:
            self._jobs.cancel_locked(self._in_namespace(who.uid, name_space), _BY_APP)

    def get_all_pending_jobs_in_namespace(self, name_space: str | None) -> list[JobInfo]:
        with self._calls.serving() as who:
            return [status.job for status in self._in_namespace(who.uid, name_space)]

    def get_pending_job(self, name_space: str | None, job_id: int) -> JobInfo | None:
        with self._calls.serving() as who:
            status = self._jobs.get(JobKey(who.uid, name_space, job_id))
            return status.job if status else None

    def get_pending_job_reason(self, name_space: str | None, job_id: int) -> int:
        with self._calls.serving() as who:
            return self._jobs.pending_reason(JobKey(who.uid, name_space, job_id))

    def _in_namespace(self, uid: int, namespace: str | None) -> list[JobStatus]:
        return [status for status in self._jobs.of_uid(uid) if status.key.namespace == namespace]

    # For the shell

    def execute_run_command(
        self, package_name: str, name_space: str | None, job_id: int, level: int
    ) -> None:
        with self._serving_shell(package_name):
            key = JobKey(self._packages.get_package_uid(package_name), name_space, job_id)
            self._jobs.execute_run_command_locked(package_name, key, level)

    def execute_timeout_command(
        self, package_name: str | None, name_space: str | None, has_job_id: bool, job_id: int
    ) -> list[str]:
        def matches(status: JobStatus) -> bool:
            return (
                package_name in (None, status.package)
                and name_space in (None, status.key.namespace)
                and not (has_job_id and job_id != status.key.id)
            )

        with self._serving_shell(package_name):
            return self._jobs.execute_timeout_command_locked(matches)

    def change_conditions(self, on: int, off: int) -> int:
        with self._serving_shell(None):
            self._jobs.change_conditions_locked(Condition(on), Condition(off))
            return int(self._jobs.conditions)

    def dump(self, fd: int, writer: Any, args: list[str]) -> None:
        if not permissions.check_dump_permission(self._packages, "JobScheduler", writer):
            return
        packages = packages_in(args, "jobscheduler")
        with self._calls.locked():
            dump = dump_jobs(self._jobs, packages)
        writer.write(dump.render(args))

    @contextmanager
    def _serving_shell(self, package: str | None) -> Iterator[None]:
        with self._calls.serving() as who:
            if who.uid not in (ROOT_UID, SHELL_UID):
                raise SecurityException("Shell commands are only callable by ADB")
            if package is not None and self._packages.get_package_uid(package) < 0:
                raise IllegalArgumentException(f"Package not found: {package} / user 0")
            yield


class JobCallback(IJobCallback.Stub):
    """The binder through which an app reports on one run. It outlives the run, to no effect."""

    def __init__(self, run: JobServiceContext, calls: Calls) -> None:
        super().__init__()
        self._run, self._calls = run, calls

    def acknowledge_start_message(self, job_id: int, ongoing: bool) -> None:
        with self._calls.serving():
            self._run.answered_locked(ongoing, "onStartJob returned false")

    def acknowledge_stop_message(self, job_id: int, reschedule: bool) -> None:
        with self._calls.serving():
            self._run.answered_locked(reschedule, "stopped by the system")

    def job_finished(self, job_id: int, reschedule: bool) -> None:
        with self._calls.serving():
            self._run.job_finished_locked(reschedule)

    def dequeue_work(self, job_id: int) -> JobWorkItem | None:
        with self._calls.serving():
            return self._run.dequeue_work_locked()

    def complete_work(self, job_id: int, work_id: int) -> bool:
        with self._calls.serving():
            return self._run.complete_work_locked(work_id)
