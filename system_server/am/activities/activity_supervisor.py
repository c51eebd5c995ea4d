"""ActivitySupervisor: brings each activity to the state that its place in the tasks calls for.

The order is always the same: the activity in front pauses; the next one resumes; when that one has
gone idle, what it hides is stopped, or destroyed if it is finishing. `lifecycle.py` has the states.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

from binderpy.app.oneway_size import why_too_large
from binderpy.app.result_info import RESULT_CANCELED, ResultInfo
from binderpy.content.intent import Intent
from binderpy.os.bundle import Bundle
from system_server.am.activities.activity_record import TAG, ActivityRecord
from system_server.am.activities.background_starts import BackgroundStarts
from system_server.am.activities.lifecycle import Event, State
from system_server.am.activities.tasks import TaskList
from system_server.am.processes import priority
from system_server.am.processes.component_manager import ComponentManager
from system_server.am.processes.priority import Priority, ProcessState
from system_server.am.processes.process_list import ProcessList
from system_server.am.processes.process_record import ProcessRecord
from system_server.am.providers.uri_grants import NeededGrant, UriGrants
from system_server.core.host import ERROR, WARN
from system_server.core.timers import Timer, cancel

PAUSE_TIMEOUT = 0.5
IDLE_TIMEOUT = 10.0
STOP_TIMEOUT = 11.0
DESTROY_TIMEOUT = 10.0

TOP = Priority(priority.FOREGROUND_APP_ADJ, ProcessState.TOP, "top-activity", foreground=True)
VISIBLE = Priority(priority.VISIBLE_APP_ADJ, ProcessState.TOP, "vis-activity", foreground=True)
PAUSED = Priority(priority.PERCEPTIBLE_APP_ADJ, ProcessState.TOP, "pause-activity", foreground=True)
STOPPING = Priority(priority.PERCEPTIBLE_APP_ADJ, ProcessState.LAST_ACTIVITY, "stop-activity")
PREVIOUS = Priority(priority.PREVIOUS_APP_ADJ, ProcessState.LAST_ACTIVITY, "previous")
CACHED = Priority(priority.CACHED_APP_MIN_ADJ, ProcessState.CACHED_ACTIVITY, "cch-act")
_HIDDEN = {State.PAUSING: PAUSED, State.PAUSED: PAUSED, State.STOPPING: STOPPING}


class ActivitySupervisor(ComponentManager):
    def __init__(self, processes: ProcessList, uri_grants: UriGrants) -> None:
        self.processes = processes
        self.host = processes.host
        self.uri_grants = uri_grants
        self.tasks = TaskList()
        self.background_starts = BackgroundStarts(processes, self.tasks)
        self.previous_process: ProcessRecord | None = None  # The one that the user left last.
        self.listeners: list[Callable[[], None]] = []  # Called after each round of changes.
        self.removal_listeners: list[Callable[[ActivityRecord, int], None]] = []  # With its uid.

    def in_state(self, *states: State) -> list[ActivityRecord]:
        return [record for record in self.tasks.activities() if record.state in states]

    def resume_top_activity_locked(self) -> None:
        """Take the next step, if there is one. Whatever changes a task or a state calls this."""
        visible = self.tasks.visible()
        top = visible[0] if visible else None
        for record in self.in_state(State.RESUMED):
            if record is not top:
                if record.results and record.app and not record.finishing:
                    self._resume(record, record.app)  # It gets them at once, while it is resumed.
                self._start_pausing(record)
        for record in visible:  # A process may start while the activity in front still pauses.
            self._start_process_for(record)
        if not self.in_state(State.PAUSING):
            for record in reversed(visible):
                self._show(record, resume=record is top)
            if top is None or top.idle:
                self._stop_hidden_activities(visible)
        for app in self.activity_hosts_locked():
            self.processes.enqueue_oom_adj_target(app)
        for listener in self.listeners:
            listener()

    def finish_activity_locked(
        self, record: ActivityRecord, code: int = RESULT_CANCELED, data: Intent | None = None
    ) -> None:
        """Send the result, and finish the activity. If it is visible, it is destroyed later."""
        if record.finishing:
            return
        if (receiver := record.result_to) is not None:
            uid, target = record.info.application_info.uid, receiver.info.package_name
            self.grant_uri_locked(self.uri_grants.check_intent_locked(uid, target, data), receiver)
        self.host.mark("finishActivityLocked", component=record.short_name)
        if record.app is not None and record.task in (each.task for each in self.tasks.visible()):
            self.background_starts.launched_or_finished(record.app)
        record.finishing = True
        if record.result_to is not None:
            record.result_to.results.append(ResultInfo(record.request_code, code, data))
            record.result_to = None
        if not record.has_instance:
            self.remove_from_history_locked(record)
        elif record.state in (State.STOPPING, State.STOPPED):
            self._destroy(record)

    def grant_uri_locked(self, needed: list[NeededGrant], record: ActivityRecord) -> None:
        """Make grants that last for as long as the activity is in a task."""
        for grant in needed:
            self.uri_grants.grant_locked(grant, owner=lambda: record in self.tasks.activities())

    def finish_and_resume_locked(
        self, record: ActivityRecord, code: int, data: Intent | None
    ) -> None:
        self.finish_activity_locked(record, code, data)
        self.resume_top_activity_locked()

    def finish_affinity_locked(self, record: ActivityRecord) -> None:
        running = record.task.running
        for each in reversed(running[: running.index(record) + 1] if record in running else []):
            if each.info.task_affinity != record.info.task_affinity:
                break
            self.finish_activity_locked(each)
        self.resume_top_activity_locked()

    def move_task_to_back_locked(self, record: ActivityRecord, non_root: bool) -> bool:
        if not (non_root or record.is_root):
            return False
        self.tasks.move_to_back(record.task)
        self.resume_top_activity_locked()
        return True

    def go_home_locked(self) -> None:
        with self.host.step("startHomeActivity"):
            self.background_starts.stop_app_switches()
            self.tasks.move_to_front(None)
            self.resume_top_activity_locked()

    def remove_from_history_locked(self, record: ActivityRecord) -> None:
        self.processes.enqueue_oom_adj_target(record.app)
        record.apply(Event.DISCARD)
        record.app = None
        if not record.finishing:
            self.finish_activity_locked(record)  # It sends the result, and calls this again.
            return
        record.task.activities.remove(record)
        for listener in self.removal_listeners:
            listener(record, record.info.application_info.uid)
        if record.task.removed:
            self.tasks.discard(record.task)

    # What the apps report. A report that comes after its timeout is ignored.

    def activity_paused_locked(self, record: ActivityRecord) -> None:
        if record.accepts(Event.PAUSED):
            record.apply(Event.PAUSED)
            self.resume_top_activity_locked()

    def activity_idle_locked(self, record: ActivityRecord) -> None:
        if record.state is State.RESUMED:
            cancel(record.timeout)
            record.idle = True
            self.resume_top_activity_locked()

    def activity_stopped_locked(self, record: ActivityRecord, icicle: Bundle | None) -> None:
        if record.accepts(Event.STOPPED):
            record.apply(Event.STOPPED)
            if icicle is not None:
                record.icicle, record.have_state, record.launch_count = icicle, True, 0
            self.resume_top_activity_locked()

    def activity_destroyed_locked(self, record: ActivityRecord) -> None:
        if record.accepts(Event.DESTROYED):
            record.apply(Event.DESTROYED)
            self.remove_from_history_locked(record)
            self.resume_top_activity_locked()

    # What processes do

    def process_start_failed_locked(self, app: ProcessRecord) -> None:
        for record in self.tasks.activities():
            if record.app is app:
                self.remove_from_history_locked(record)

    def process_crashed_locked(self, app: ProcessRecord) -> None:
        """Finish the process's top activities, so that they do not return and crash again."""
        is_bad = app.key in self.processes.errors.bad_processes
        for task in self.tasks:
            for record in task.running if is_bad else task.running[-1:]:
                if record.app is app:
                    self.host.log(WARN, f"  Force finishing activity {record.short_name}", TAG)
                    record.have_state = False  # Its death, which comes next, removes it.

    def process_died_locked(self, app: ProcessRecord) -> None:
        self.background_starts.forget(app)
        if self.previous_process is app:
            self.previous_process = None
        for record in self.tasks.activities():
            if record.app is not app:
                continue
            if record.outlives_its_process:
                record.apply(Event.DISCARD)
                record.app = None
            else:
                self.remove_from_history_locked(record)
        self.resume_top_activity_locked()

    def force_stop_package_locked(self, package: str) -> None:
        for record in self.tasks.activities():
            if record.info.package_name == package:
                self.remove_from_history_locked(record)
        for task in self.tasks:
            if task.info.package_name == package and task.running:
                task.set_root(task.running[0])  # What is left of it is another app's.
            elif task.info.package_name == package:
                self.tasks.discard(task)
        self.resume_top_activity_locked()

    def priorities_locked(self, app: ProcessRecord) -> Iterator[Priority]:
        own = [record for record in self.tasks.activities() if record.app is app]
        if not own:
            return
        visible = self.tasks.visible()
        for record in own:
            if record in visible:
                yield TOP if record is visible[0] else VISIBLE
            else:
                yield _HIDDEN.get(record.state, CACHED)
        if app is self.previous_process:
            yield PREVIOUS

    def activity_hosts_locked(self) -> Iterator[ProcessRecord]:
        return (record.app for record in self.tasks.activities() if record.app is not None)

    # The steps

    def _start_pausing(self, record: ActivityRecord) -> None:
        assert record.app is not None
        with self.host.step("startPausingLocked", component=record.short_name):
            timeout = self._timeout(record, "pause", PAUSE_TIMEOUT, self.activity_paused_locked)
            record.apply(Event.PAUSE, timeout)
            with self.processes.calling(record.app) as thread:
                thread.schedule_pause_activity(record, record.finishing)

    def _start_process_for(self, record: ActivityRecord) -> None:
        if record.app is None:
            record.launch_count += 1
            record.app = self.processes.start_process_locked(
                record.info.process_name, record.info.application_info, "top-activity", record.name
            )

    def _show(self, record: ActivityRecord, resume: bool) -> None:
        app = record.app
        if app is None or app.thread is None or record.undeliverable:
            return
        if not record.has_instance:
            self._real_start_activity(record, app)
            if not resume and not record.undeliverable:
                record.apply(Event.SHOW_BEHIND)
                with self.processes.calling(app) as thread:
                    thread.schedule_pause_activity(record, False)
        elif resume:
            if record.state is not State.RESUMED or record.results or record.new_intents:
                self._resume(record, app)
        elif record.state is not State.PAUSED:
            record.apply(Event.SHOW_BEHIND)
            with self.processes.calling(app) as thread:
                thread.schedule_start_activity(record)

    def _real_start_activity(self, record: ActivityRecord, app: ProcessRecord) -> None:
        with self.host.step("realStartActivityLocked", component=record.short_name):
            app.has_shown_ui = True
            self.processes.activity_lru.activity_resumed_locked(app)
            self.background_starts.launched_or_finished(app)
            record.apply(Event.LAUNCH, self._idle_timeout(record))
            with self.processes.calling(app) as thread:
                thread.schedule_launch_activity(
                    record,
                    record.intent,
                    record.info,
                    record.icicle,
                    record.results,
                    record.new_intents,
                )
                _clear_sent(record)
                return
            # `calling` has caught the call's failure.
            self._give_up_if_too_large(record, record.intent, record.info, record.icicle)

    def _resume(self, record: ActivityRecord, app: ProcessRecord) -> None:
        with self.host.step("resumeTopActivityLocked", component=record.short_name):
            record.apply(Event.RESUME, self._idle_timeout(record))
            self.processes.activity_lru.activity_resumed_locked(app)
            with self.processes.calling(app) as thread:
                thread.schedule_resume_activity(record, record.results, record.new_intents)
                _clear_sent(record)
                return
            # `calling` has caught the call's failure.
            self._give_up_if_too_large(record)

    def _give_up_if_too_large(self, record: ActivityRecord, *also_sent: object) -> None:
        """A call has failed, and its process will be killed. Decide whether a retry could work."""
        if problem := why_too_large(*also_sent, *record.results, *record.new_intents):
            self.host.log(
                ERROR, f"Failure launching {record.short_name}, giving up: {problem}", TAG
            )
            record.undeliverable = True

    def _idle_timeout(self, record: ActivityRecord) -> Timer:
        return self._timeout(record, "idle", IDLE_TIMEOUT, self.activity_idle_locked)

    def _stop_hidden_activities(self, visible: list[ActivityRecord]) -> None:
        for record in self.in_state(State.PAUSED):
            if record in visible or record.app is None:
                continue
            self.background_starts.hidden(record.app)
            if not visible or visible[0].app is not record.app:
                self.previous_process = record.app
            if record.no_history:
                self.finish_activity_locked(record)
            if record.finishing:
                self._destroy(record)
            else:
                self._stop(record)

    def _stop(self, record: ActivityRecord) -> None:
        assert record.app is not None
        timeout = self._timeout(
            record, "stop", STOP_TIMEOUT, lambda late: self.activity_stopped_locked(late, None)
        )
        record.apply(Event.STOP, timeout)
        with self.processes.calling(record.app) as thread:
            thread.schedule_stop_activity(record)

    def _destroy(self, record: ActivityRecord) -> None:
        assert record.app is not None
        timeout = self._timeout(record, "destroy", DESTROY_TIMEOUT, self.activity_destroyed_locked)
        record.apply(Event.DESTROY, timeout)
        with self.processes.calling(record.app) as thread:
            thread.schedule_destroy_activity(record)

    def _timeout(
        self,
        record: ActivityRecord,
        what: str,
        seconds: float,
        go_on: Callable[[ActivityRecord], None],
    ) -> Timer:
        def expired() -> None:
            self.host.log(WARN, f"Activity {what} timeout for {record}", TAG)
            go_on(record)

        return self.processes.timers.timeout(seconds, expired)


def _clear_sent(record: ActivityRecord) -> None:
    """Forget what a call has delivered. After a failed call, the next process gets it instead."""
    record.results, record.new_intents = [], []
    record.icicle, record.have_state = None, False
