"""The priority that activities give a process, and what happens to them when it dies."""

from __future__ import annotations

from collections.abc import Iterator

from system_server.am.activities.activity_record import TAG
from system_server.am.activities.activity_supervisor import ActivitySupervisor
from system_server.am.activities.lifecycle import Event, State
from system_server.am.processes.component_manager import ComponentManager
from system_server.am.processes.priority import (
    CACHED_APP_MIN_ADJ,
    FOREGROUND_APP_ADJ,
    PERCEPTIBLE_APP_ADJ,
    PREVIOUS_APP_ADJ,
    VISIBLE_APP_ADJ,
    Priority,
    ProcessState,
)
from system_server.am.processes.process_record import ProcessRecord
from system_server.core.host import WARN

TOP = Priority(FOREGROUND_APP_ADJ, ProcessState.TOP, "top-activity", foreground=True)
VISIBLE = Priority(VISIBLE_APP_ADJ, ProcessState.TOP, "vis-activity", foreground=True)
PAUSED = Priority(PERCEPTIBLE_APP_ADJ, ProcessState.TOP, "pause-activity", foreground=True)
STOPPING = Priority(PERCEPTIBLE_APP_ADJ, ProcessState.LAST_ACTIVITY, "stop-activity")
PREVIOUS = Priority(PREVIOUS_APP_ADJ, ProcessState.LAST_ACTIVITY, "previous")
CACHED = Priority(CACHED_APP_MIN_ADJ, ProcessState.CACHED_ACTIVITY, "cch-act")
_HIDDEN = {State.PAUSING: PAUSED, State.PAUSED: PAUSED, State.STOPPING: STOPPING}


class ActivityProcesses(ComponentManager):
    def __init__(self, supervisor: ActivitySupervisor) -> None:
        self._supervisor = supervisor
        self._tasks = supervisor.tasks

    def process_start_failed_locked(self, app: ProcessRecord) -> None:
        for record in self._tasks.activities():
            if record.app is app:
                self._supervisor.remove_from_history_locked(record)

    def process_crashed_locked(self, app: ProcessRecord) -> None:
        """Finish the process's top activities, so that they do not return and crash again."""
        is_bad = app.key in self._supervisor.processes.errors.bad_processes
        for task in self._tasks:
            for record in task.running if is_bad else task.running[-1:]:
                if record.app is app:
                    self._supervisor.host.log(
                        WARN, f"  Force finishing activity {record.short_name}", TAG
                    )
                    record.have_state = False  # Its death, which comes next, removes it.

    def process_died_locked(self, app: ProcessRecord) -> None:
        if self._supervisor.previous_process is app:
            self._supervisor.previous_process = None
        for record in self._tasks.activities():
            if record.app is not app:
                continue
            if record.outlives_its_process:
                record.apply(Event.DISCARD)
                record.app = None
            else:
                self._supervisor.remove_from_history_locked(record)
        self._supervisor.resume_top_activity_locked()

    def force_stop_package_locked(self, package: str) -> None:
        for record in self._tasks.activities():
            if record.info.package_name == package:
                self._supervisor.remove_from_history_locked(record)
        for task in self._tasks:
            if task.info.package_name == package and task.running:
                task.set_root(task.running[0])  # What is left of it is another app's.
            elif task.info.package_name == package:
                self._tasks.discard(task)
        self._supervisor.resume_top_activity_locked()

    def priorities_locked(self, app: ProcessRecord) -> Iterator[Priority]:
        own = [record for record in self._tasks.activities() if record.app is app]
        if not own:
            return
        visible = self._tasks.visible()
        for record in own:
            if record in visible:
                yield TOP if record is visible[0] else VISIBLE
            else:
                yield _HIDDEN.get(record.state, CACHED)
        if app is self._supervisor.previous_process:
            yield PREVIOUS
