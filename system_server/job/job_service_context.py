"""JobServiceContext: one run of one job, from the bind of its service to the unbind.

A run goes through the verbs in order, and each verb has a time limit. A stop that is asked for
before EXECUTING waits until the app has answered the step that it is in.
"""

from __future__ import annotations

from enum import Enum
from typing import TYPE_CHECKING, Protocol

from binderpy.app.interfaces.i_job_service import IJobService
from binderpy.app.job.job_parameters import JobParameters
from binderpy.content.context import Context
from binderpy.os.build import Build
from binderpy.wire.exceptions import RemoteException, SecurityException
from system_server.core.host import INFO, WARN
from system_server.core.system_binding import BIND_ALMOST_PERCEPTIBLE
from system_server.core.timers import cancel
from system_server.job.content_triggers import ContentChanges

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.app.job.job_work_item import JobWorkItem
    from binderpy.wire.ibinder import IBinder
    from system_server.core.host import Host
    from system_server.core.system_binding import SystemBinder
    from system_server.core.timers import Timer, Timers
    from system_server.job.job_status import JobStatus

TAG = "JobServiceContext"
BIND_TIMEOUT = 18.0
CALLBACK_TIMEOUT = 8.0
MAX_EXECUTION_TIME = 30 * 60.0
GRACE_AFTER_STOP = 15.0  # For so long, a worker thread that has not noticed a stop is not blamed.


class Verb(Enum):
    BINDING = "Timed out while trying to bind"  # Each value is the reason for an ANR in that verb.
    STARTING = "No response to onStartJob"
    EXECUTING = "executing"
    STOPPING = "No response to onStopJob"
    FINISHED = "finished"


class Scheduler(Protocol):
    """What a run needs from the scheduler."""

    host: Host
    timers: Timers
    make_callback: Callable[[JobServiceContext], IBinder]
    binder: SystemBinder

    def work_changed_locked(self, status: JobStatus) -> None: ...

    def on_job_completed_locked(self, run: JobServiceContext, reschedule: bool) -> None: ...


class JobServiceContext:
    def __init__(self, scheduler: Scheduler, status: JobStatus, target_sdk: int) -> None:
        self._scheduler, self._host, self._timers = scheduler, scheduler.host, scheduler.timers
        self._target_sdk = target_sdk
        self.status = status
        self.verb = Verb.BINDING
        self.began = self._host.now()
        self.stop_reason: int | None = None
        self.failed = False  # Whether a retry counts as the app's fault.
        self.changes = ContentChanges()  # Those that this run is told of.
        self._service: IJobService | None = None
        self._timeout: Timer | None = None
        self._ended, self._ended_by_app = 0.0, False
        self._why_ended = ""
        self._callback: IBinder | None = None

    def execute_runnable_job_locked(self) -> bool:
        """Bind the job's service. Returns False if it cannot be bound."""
        job = self.status.job
        priority = BIND_ALMOST_PERCEPTIBLE if job.expedited else Context.BIND_NOT_PERCEPTIBLE
        flags = Context.BIND_AUTO_CREATE | Context.BIND_NOT_FOREGROUND | priority
        with self._host.step("executeRunnableJob", job=str(self.status)):
            if not self._scheduler.binder.bind_locked(job.service, self, flags):
                return False
            self.changes, self.status.changes = self.status.changes, self.changes
            self._callback = self._scheduler.make_callback(self)
            self._enter(Verb.BINDING)
        return True

    def cancel_locked(self, stop_reason: int) -> None:
        if self.verb not in (Verb.STOPPING, Verb.FINISHED):
            self.stop_reason = stop_reason
            self.failed = stop_reason in (
                JobParameters.STOP_REASON_TIMEOUT,
                JobParameters.STOP_REASON_USER,
            )
            if self.verb is Verb.EXECUTING:
                self._send(Verb.STOPPING)

    # The activity manager reports

    def on_service_connected_locked(self, service: IBinder | None) -> None:
        if service is None:
            self._close(False, "null binding")
        elif self.stop_reason is not None:
            self._close(True, "cancelled while waiting for bind")
        else:
            self._service = IJobService.Stub.as_interface(service)
            self._send(Verb.STARTING)

    def on_service_lost_locked(self) -> None:
        self.failed = False
        self._close(True, "unexpectedly disconnected")

    # The app reports

    def answered_locked(self, result: bool, why: str) -> None:
        """Take the result of onStartJob or onStopJob, or the argument of jobFinished."""
        if self.verb is Verb.STARTING and result:
            self._enter(Verb.EXECUTING)
            if self.stop_reason is not None:
                self._send(Verb.STOPPING)
        elif self.verb is not Verb.FINISHED:
            self._ended_by_app = self.verb is not Verb.STOPPING
            self._close(result, why)

    def job_finished_locked(self, reschedule: bool) -> None:
        self.failed = True  # Even during a stop, a retry that the app asks for is its own.
        self.answered_locked(reschedule, "app called jobFinished")

    def dequeue_work_locked(self) -> JobWorkItem | None:
        if not self._is_running() or self.verb is Verb.STOPPING:
            return None
        item = self.status.work.dequeue()
        if item is not None:
            self._scheduler.work_changed_locked(self.status)
        elif not self.status.work.executing:
            self.answered_locked(False, "last work dequeued")
        return item

    def complete_work_locked(self, work_id: int) -> bool:
        if not self._is_running():
            return True
        completed = self.status.work.executing.pop(work_id, None) is not None
        self._scheduler.work_changed_locked(self.status)
        return completed

    def _is_running(self) -> bool:
        if self.verb is not Verb.FINISHED:
            return True
        ago = self._host.now() - self._ended
        if not self._ended_by_app and ago < GRACE_AFTER_STOP:
            return False
        raise SecurityException(
            f"Caller no longer running, last stopped {ago:.0f}s ago because: {self._why_ended}"
        )

    # Moving from verb to verb

    def _send(self, verb: Verb) -> None:
        assert self._service is not None and self._callback is not None
        self._enter(verb)
        job = self.status.job
        params = JobParameters(
            callback=self._callback,
            job_id=job.id,
            namespace=self.status.key.namespace,
            extras=job.extras,
            transient_extras=job.transient_extras,
            deadline_expired=self.began >= self.status.deadline,
            expedited=job.expedited,
            changed_uris=self.changes.reported_uris(),
            changed_authorities=list(self.changes.authorities),
            stop_reason=self.stop_reason or JobParameters.STOP_REASON_UNDEFINED,
        )
        send = self._service.start_job if verb is Verb.STARTING else self._service.stop_job
        try:
            send(params)
        except RemoteException as error:  # The process's death, or else the timeout, ends the run.
            self._host.log(WARN, f"Error sending a message to {self.status}: {error}", TAG)

    def _enter(self, verb: Verb) -> None:
        self.verb = verb
        cancel(self._timeout)
        if verb is Verb.BINDING:
            self._timeout = self._timers.unawaited_timeout(BIND_TIMEOUT, self._timed_out)
        elif verb is Verb.EXECUTING:
            left = max(self.began + MAX_EXECUTION_TIME - self._host.now(), CALLBACK_TIMEOUT)
            self._timeout = self._timers.unawaited_timeout(left, self._timed_out)
        elif verb is not Verb.FINISHED:
            self._timeout = self._timers.timeout(CALLBACK_TIMEOUT, self._timed_out)

    def _timed_out(self) -> None:
        if self.verb is Verb.EXECUTING:
            late = "Client timed out while executing (no jobFinished received)"
            self._host.log(INFO, f"{late}. Sending onStop: {self.status}", TAG)
            self.cancel_locked(JobParameters.STOP_REASON_TIMEOUT)
            return
        self._host.log(WARN, f"{self.verb.value} for {self.status}", TAG)
        if self._target_sdk >= Build.VERSION_CODES.UPSIDE_DOWN_CAKE:
            self._scheduler.binder.not_responding_locked(self, self.verb.value)
        self._close(self.verb is Verb.STOPPING, f"timed out while {self.verb.name.lower()}")

    def _close(self, reschedule: bool, why: str) -> None:
        with self._host.step("closeAndCleanupJobLocked", job=str(self.status), reason=why):
            self._enter(Verb.FINISHED)
            self._ended, self._why_ended = self._host.now(), why
            self._service = self._callback = None
            self._scheduler.binder.unbind_locked(self)
            self._scheduler.on_job_completed_locked(self, reschedule)
