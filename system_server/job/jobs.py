"""Jobs: keeps every app's jobs, and starts each when it is ready."""

import math
from collections.abc import Callable, Iterable, Iterator

from binderpy.app.job.job_info import JobInfo
from binderpy.app.job.job_parameters import JobParameters
from binderpy.app.job.job_scheduler import JobScheduler
from binderpy.app.job.job_work_item import JobWorkItem
from binderpy.content.package_info import ServiceInfo
from binderpy.content.uri import Uri
from binderpy.wire.exceptions import IllegalArgumentException, IllegalStateException
from binderpy.wire.ibinder import IBinder
from system_server.core.host import WARN, Host
from system_server.core.package_change import PackageChange, PackageMonitor
from system_server.core.stored import Store
from system_server.core.system_binding import SystemBinder
from system_server.core.timers import Timers, cancel
from system_server.job import STORED_JOBS, job_store
from system_server.job.constraints import AT_BOOT, STOP_REASONS, Condition, Constraint
from system_server.job.content_triggers import is_triggered_by
from system_server.job.job_requests import JobRequests
from system_server.job.job_service_context import JobServiceContext, Verb
from system_server.job.job_status import JobKey, JobStatus, WorkQueue
from system_server.pm.package_queries import PackageQueries

TAG = "JobScheduler"
MAX_JOBS_PER_APP = 150
MAX_WORK_ITEMS = 1000  # For one job.


class Jobs(PackageMonitor):
    make_callback: Callable[[JobServiceContext], IBinder]  # The Binder service provides it.

    def __init__(
        self,
        host: Host,
        timers: Timers,
        store: Store,
        packages: PackageQueries,
        binder: SystemBinder,
        boot_time_ns: Callable[[], int],
    ) -> None:
        self.host, self.timers, self.binder = host, timers, binder
        self._store, self._packages, self._boot_time_ns = store, packages, boot_time_ns
        self._requests = JobRequests(packages)
        self._by_uid: dict[int, dict[JobKey, JobStatus]] = {}
        # A run may outlast its job. The job that has replaced it then waits for the run's end.
        self.running: dict[JobKey, JobServiceContext] = {}
        self.conditions = AT_BOOT
        binder.on_top_changed = self._check_all_soon

    def __iter__(self) -> Iterator[JobStatus]:
        return iter([status for jobs in self._by_uid.values() for status in jobs.values()])

    def of_uid(self, uid: int) -> list[JobStatus]:
        return list(self._by_uid.get(uid, {}).values())

    def get(self, key: JobKey) -> JobStatus | None:
        return self._by_uid.get(key.uid, {}).get(key)

    # What apps ask

    def schedule_locked(self, key: JobKey, job: JobInfo, work: JobWorkItem | None = None) -> None:
        with self.host.step("scheduleAsPackage", job=str(job)):
            self._requests.check(key.uid, job, work, self.host.now())
            old = self.get(key)
            self._check_room(key, job, old if work is not None else None)
            if old is not None and work is not None and old.job == job:
                status = old
            else:
                status = JobStatus(key, job, self.host.now())
                if old is not None:
                    status.work, old.work = old.work, WorkQueue()
                    status.work.return_unfinished()
                    status.changes = old.changes
                    self.cancel_locked([old], JobParameters.STOP_REASON_CANCELLED_BY_APP)
                self._by_uid.setdefault(key.uid, {})[key] = status
            if work is not None:
                work.delivery_count = 0
                status.work.enqueue(work)
            self._save([status])
            self._check(status)

    def _check_room(self, key: JobKey, job: JobInfo, gaining_work: JobStatus | None) -> None:
        if len(self._by_uid.get(key.uid, ())) > MAX_JOBS_PER_APP and not (
            gaining_work and gaining_work.job == job
        ):
            raise IllegalStateException(
                f"Apps may not schedule more than {MAX_JOBS_PER_APP} distinct jobs"
            )
        if gaining_work and len(gaining_work.work) >= MAX_WORK_ITEMS:
            raise IllegalStateException(f"A job may not have more than {MAX_WORK_ITEMS} work items")
        problem = self._store.problem(STORED_JOBS, job.service.get_package_name())
        if problem and job.persisted:
            raise IllegalStateException(f"The job cannot be persisted: {problem}")

    def cancel_locked(self, jobs: list[JobStatus], stop_reason: int) -> None:
        for status in jobs:
            self._remove(status)
            if run := self.running.get(status.key):
                run.cancel_locked(stop_reason)
        self._save(jobs)

    def pending_reason(self, key: JobKey) -> int:
        if (status := self.get(key)) is None:
            return JobScheduler.PENDING_JOB_REASON_INVALID_JOB_ID
        if self.run_of(status):
            return JobScheduler.PENDING_JOB_REASON_EXECUTING
        if unmet := self._waits_for(status):
            return unmet[0].value
        if self._usable_service(status) is None:
            return JobScheduler.PENDING_JOB_REASON_APP
        return JobScheduler.PENDING_JOB_REASON_UNDEFINED

    # Starting and stopping

    def _check(self, status: JobStatus) -> None:
        """Start the job if it is ready, or stop it if it has lost a constraint."""
        cancel(status.timer)
        unmet = self._waits_for(status)
        if run := self.running.get(status.key):
            lost = [STOP_REASONS[each] for each in unmet if each in STOP_REASONS]
            if lost and run.status is status:
                run.cancel_locked(lost[0])
        elif unmet:
            if (when := status.next_change(self.host.now())) != math.inf:
                status.timer = self.timers.at(when, lambda: self._check(status))
        elif service := self._usable_service(status):
            run = JobServiceContext(self, status, service.application_info.target_sdk_version)
            if run.execute_runnable_job_locked():
                self.running[status.key] = run
        else:
            why = "its service is gone or disabled, or its process is bad"
            self.host.log(WARN, f"Not running {status}: {why}", TAG)

    def _check_all(self) -> None:
        for status in self:
            self._check(status)

    def _check_all_soon(self) -> None:
        if self._by_uid:
            self.timers.after(0, self._check_all)

    def _waits_for(self, status: JobStatus) -> list[Constraint]:
        top = status.key.uid == self.binder.top_uid
        return status.waits_for(self.conditions, top, self.host.now())

    def _usable_service(self, status: JobStatus) -> ServiceInfo | None:
        info: ServiceInfo | None = self._packages.get_service_info(status.job.service)
        return None if info is None or self.binder.is_bad(info) else info

    def run_of(self, status: JobStatus) -> JobServiceContext | None:
        run = self.running.get(status.key)
        return run if run and run.status is status else None

    def on_job_completed_locked(self, run: JobServiceContext, reschedule: bool) -> None:
        status = run.status
        del self.running[status.key]
        if self.get(status.key) is status:  # Or else it was cancelled, or replaced.
            if reschedule:
                status.back_off(self.host.now(), run.failed)
                status.changes.add_all(run.changes)
            elif status.job.is_periodic():
                status.begin_next_period(self.host.now())
            else:
                self._remove(status)
            self._save([status])
        if successor := self.get(status.key):
            self._check(successor)

    def _remove(self, status: JobStatus) -> None:
        cancel(status.timer)
        del self._by_uid[status.key.uid][status.key]
        if not self._by_uid[status.key.uid]:
            del self._by_uid[status.key.uid]

    # What changes on the device

    def change_conditions_locked(self, on: Condition, off: Condition) -> None:
        self.conditions = (self.conditions | on) & ~off
        self._check_all()

    def content_changed_locked(self, uri: Uri) -> None:
        for status in self:
            if is_triggered_by(status.job, uri):
                status.changes.add(uri, self.host.now())
                self._check(status)

    def package_restarted_locked(self, package: str, uid: int) -> None:
        self.cancel_locked(self._of_package(package), JobParameters.STOP_REASON_USER)

    def package_changed_locked(self, change: PackageChange) -> None:
        info = self._packages.get_application_info(change.package)
        if change.kind == "removed" or info is None or not info.enabled:
            self.package_restarted_locked(change.package, change.uid)
        for status in self._of_package(change.package):
            self._check(status)

    def _of_package(self, package: str) -> list[JobStatus]:
        return [status for status in self if status.package == package]

    # The shell's commands

    def execute_run_command_locked(self, package: str, key: JobKey, override: int) -> None:
        where = f"{key.id} in package {package} / user 0"
        if (status := self.get(key)) is None:
            raise IllegalArgumentException(f"Could not find job {where}")
        status.override, before = override, status.override
        if self._waits_for(status):
            problem = "has functional constraints but --force not specified"
        elif self._usable_service(status) is None:
            problem = "cannot run: its service is gone or disabled, or its process is bad"
        else:
            return self._check(status)
        status.override = before
        raise IllegalArgumentException(f"Job {where} {problem}")

    def execute_timeout_command_locked(self, matches: Callable[[JobStatus], bool]) -> list[str]:
        runs = [r for r in self.running.values() if r.verb is Verb.EXECUTING and matches(r.status)]
        for run in runs:
            run.cancel_locked(JobParameters.STOP_REASON_TIMEOUT)
        return [str(run.status) for run in runs]

    # Persisted jobs

    def load_locked(self) -> None:
        """Read the jobs of earlier boots, and start those that are ready."""
        boot_time, now = self._boot_time_ns(), self.host.now()
        for package in self._store.packages(STORED_JOBS):
            for status in self._store.load(
                STORED_JOBS, package, lambda record: job_store.decode(record, boot_time, now)
            ):
                if self._packages.get_package_uid(status.package) == status.key.uid:
                    self._by_uid.setdefault(status.key.uid, {})[status.key] = status
        self._check_all()

    def work_changed_locked(self, status: JobStatus) -> None:
        self._save([status])

    def _save(self, changed: Iterable[JobStatus]) -> None:
        boot_time = self._boot_time_ns()
        for uid, package in {(s.key.uid, s.package) for s in changed if s.job.persisted}:
            kept = [s for s in self.of_uid(uid) if s.job.persisted and s.package == package]
            records = [job_store.encode(status, boot_time) for status in kept]
            self._store.save(STORED_JOBS, package, records)
