"""JobStatus: one scheduled job, with its times and its queue of work. Times are in seconds."""

import math
from collections import deque
from typing import NamedTuple

from binderpy.app.interfaces.i_job_scheduler import IJobScheduler
from binderpy.app.job.job_info import (
    MIN_BACKOFF_MILLIS,
    MIN_FLEX_MILLIS,
    MIN_PERIOD_MILLIS,
    JobInfo,
)
from binderpy.app.job.job_work_item import JobWorkItem
from system_server.core.dumps import format_uid
from system_server.core.timers import Timer
from system_server.job.constraints import FUNCTIONAL, Condition, Constraint, device_constraints
from system_server.job.content_triggers import ContentChanges

MAX_PERIOD = 365 * 24 * 3600.0
SYSTEM_STOPS_PER_FAILURE = 3
MAX_GAP_BETWEEN_PERIODS = 30 * 60.0


class JobKey(NamedTuple):
    uid: int
    namespace: str | None
    id: int


class WorkQueue:
    """The work items of a job. A job that replaces it takes the queue over."""

    def __init__(self) -> None:
        self.pending: deque[JobWorkItem] = deque()
        self.executing: dict[int, JobWorkItem] = {}  # Dequeued and not completed, by id.
        self._last_id = 0

    def __len__(self) -> int:
        return len(self.pending) + len(self.executing)

    def enqueue(self, item: JobWorkItem) -> None:
        item.work_id = self._last_id = self._last_id + 1
        self.pending.append(item)

    def dequeue(self) -> JobWorkItem | None:
        if not self.pending:
            return None
        item = self.pending.popleft()
        item.delivery_count += 1
        self.executing[item.work_id] = item
        return item

    def return_unfinished(self) -> None:
        self.pending.extendleft(reversed(self.executing.values()))
        self.executing.clear()


class JobStatus:
    def __init__(self, key: JobKey, job: JobInfo, now: float) -> None:
        self.key, self.job = key, job
        self.package = job.service.get_package_name()
        self.period = min(max(job.interval, MIN_PERIOD_MILLIS) / 1000, MAX_PERIOD)
        self.flex = min(max(job.flex, MIN_FLEX_MILLIS) / 1000, self.period)

        self.earliest = now + max(job.latency or 0, 0) / 1000
        self.deadline = math.inf  # From then on, the job runs whatever its constraints say.
        self.window_end = math.inf  # Of a periodic job's present period.
        if job.is_periodic():
            self.window_end = now + self.period
            self.earliest = self.window_end - self.flex
        elif job.deadline is not None:
            self.deadline = now + job.deadline / 1000

        self.failures = self.system_stops = 0
        self.override = IJobScheduler.OVERRIDE_NONE
        self.work = WorkQueue()
        self.changes = ContentChanges()  # Those that no run has been told of.
        self.timer: Timer | None = None

    def constraints(self, conditions: Condition, top: bool, now: float) -> dict[Constraint, bool]:
        """Return the job's constraints, each with whether it holds now."""
        found = device_constraints(self.job, conditions, top)
        if self.job.trigger_uris:
            found[Constraint.CONTENT_TRIGGER] = now >= self.changes.due(self.job)
        if self.job.latency is not None or now < self.earliest:
            found[Constraint.TIMING_DELAY] = now >= self.earliest
        return found

    def waits_for(self, conditions: Condition, top: bool, now: float) -> list[Constraint]:
        """Return the constraints that keep the job from running."""
        if now >= self.deadline or self.override == IJobScheduler.OVERRIDE_FULL:
            return []
        soft = self.override == IJobScheduler.OVERRIDE_SOFT
        return [
            constraint
            for constraint, holds in self.constraints(conditions, top, now).items()
            if not holds and (constraint in FUNCTIONAL or not soft)
        ]

    def next_change(self, now: float) -> float:
        """Return when time alone may next make the job ready."""
        times = self.earliest, self.deadline, self.changes.due(self.job)
        return min((time for time in times if time > now), default=math.inf)

    def back_off(self, now: float, failed: bool) -> None:
        """Prepare a retry. A stop that was not the app's fault counts as a third of a failure."""
        self.failures += failed
        self.system_stops += not failed
        attempts = self.failures + self.system_stops // SYSTEM_STOPS_PER_FAILURE
        factor = attempts
        if attempts and self.job.backoff_policy != JobInfo.BACKOFF_POLICY_LINEAR:
            factor = 2 ** min(attempts - 1, 32)
        delay = max(self.job.initial_backoff, MIN_BACKOFF_MILLIS) * factor
        self.earliest = now + min(delay, JobInfo.MAX_BACKOFF_DELAY_MILLIS) / 1000
        self.deadline, self.override = math.inf, IJobScheduler.OVERRIDE_NONE
        self.work.return_unfinished()

    def begin_next_period(self, now: float) -> None:
        """Move to the next window. Windows never drift, and two runs are kept a little apart."""
        late, gap = now - self.window_end, 0.0
        if late > 0:
            windows = late // self.period + 1
            to_next_window = self.period - self.flex - late % self.period
            windows += self.flex != self.period and to_next_window <= self.flex / 6
            self.window_end += windows * self.period
        else:
            self.window_end += self.period
            if -late < MAX_GAP_BETWEEN_PERIODS:
                gap = min(max(self.period / 6 + late, 0), MAX_GAP_BETWEEN_PERIODS)
        self.earliest = self.window_end - min(self.flex, self.period - gap)
        self.failures = self.system_stops = 0
        self.override, self.work = IJobScheduler.OVERRIDE_NONE, WorkQueue()

    def __repr__(self) -> str:
        uid, namespace, id = self.key
        name = f"#{format_uid(uid)}/{id} {self.job.service.flatten_to_short_string()}"
        return f"{namespace}:{name}" if namespace else name
