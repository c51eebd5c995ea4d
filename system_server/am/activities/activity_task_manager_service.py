"""ActivityTaskManagerService: the Binder calls about activities, handed on to the rules."""

from __future__ import annotations

from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

from binderpy.app.interfaces.i_activity_task_manager import IActivityTaskManager
from system_server.core import permissions
from system_server.core.admission import admit, admit_all
from system_server.core.outcomes import reporting_to

if TYPE_CHECKING:
    from collections.abc import Iterator

    from binderpy.app.interfaces.i_application_thread import IApplicationThread
    from binderpy.app.interfaces.i_outcome_observer import IOutcomeObserver
    from binderpy.content.component_name import ComponentName
    from binderpy.content.intent import Intent
    from binderpy.os.bundle import Bundle
    from binderpy.wire.ibinder import IBinder
    from system_server.am.activities.activity_record import ActivityRecord
    from system_server.am.activities.activity_starter import ActivityStarter
    from system_server.am.activities.activity_supervisor import ActivitySupervisor
    from system_server.am.activities.input_dispatcher import InputDispatcher
    from system_server.am.activities.task_removal import TaskRemoval
    from system_server.am.activities.tasks import TaskList
    from system_server.am.activities.watchers import Watchers
    from system_server.am.app_calls import AppCalls


class Activities(NamedTuple):
    """The rules for activities. Read the starter first, then the supervisor."""

    starter: ActivityStarter
    supervisor: ActivitySupervisor
    tasks: TaskList
    input: InputDispatcher
    removal: TaskRemoval
    watchers: Watchers


class ActivityTaskManagerService(IActivityTaskManager.Stub):
    def __init__(self, calls: AppCalls, activities: Activities) -> None:
        super().__init__()
        self._calls = calls
        self._activities = activities

    def start_activity(
        self,
        caller: IApplicationThread | None,
        calling_package: str,
        intent: Intent,
        resolved_type: str | None,
        result_to: IBinder | None,
        request_code: int,
        launched: IOutcomeObserver | None,
    ) -> int:
        admit(intent)
        with self._calls.serving(caller, calling_package) as who:
            activities = self._activities
            if launched is not None:
                activities.watchers.check_limit()
            source = self._record_of(result_to, who.pid)
            result = activities.starter.start_activity_locked(
                who, intent, resolved_type, source, request_code
            )
            if launched is not None and result >= 0:
                activities.watchers.watch_launch_locked(reporting_to(launched), result)
            return result

    def start_activities(
        self,
        caller: IApplicationThread,
        calling_package: str,
        intents: list[Intent],
        resolved_types: list[str | None] | None,
        result_to: IBinder | None,
    ) -> int:
        starts = admit_all(intents, resolved_types)
        with self._calls.serving(caller, calling_package) as who:
            source = self._record_of(result_to, who.pid)
            return self._activities.starter.start_activities_locked(who, starts, source)

    # An activity, about itself

    def finish_activity(
        self, token: IBinder, code: int, data: Intent | None, finish_task: int
    ) -> bool:
        admit(data)
        with self._serving_activity(token) as record:
            if record is None:
                return True
            if finish_task == self.FINISH_AFFINITY:
                self._activities.supervisor.finish_affinity_locked(record)
            elif finish_task == self.FINISH_TASK and record.is_root:
                self._activities.removal.remove_task_locked(record.task, kill=False)
            else:
                self._activities.supervisor.finish_and_resume_locked(record, code, data)
            return True

    def move_activity_task_to_back(self, token: IBinder, non_root: bool) -> bool:
        with self._serving_activity(token) as record:
            supervisor = self._activities.supervisor
            return bool(record and supervisor.move_task_to_back_locked(record, non_root))

    def get_task_for_activity(self, token: IBinder, only_root: bool) -> int:
        with self._serving_activity(token) as record:
            return record.task.id if record and (record.is_root or not only_root) else -1

    def get_calling_activity(self, token: IBinder) -> ComponentName | None:
        with self._serving_activity(token) as record:
            return record.result_to.name if record and record.result_to else None

    def activity_idle(self, token: IBinder) -> None:
        with self._serving_activity(token) as record:
            if record is not None:
                self._activities.supervisor.activity_idle_locked(record)

    def activity_paused(self, token: IBinder) -> None:
        with self._serving_activity(token) as record:
            if record is not None:
                self._activities.supervisor.activity_paused_locked(record)

    def activity_stopped(self, token: IBinder, state: Bundle | None) -> None:
        admit(state)
        with self._serving_activity(token) as record:
            if record is not None:
                self._activities.supervisor.activity_stopped_locked(record, state)

    def activity_destroyed(self, token: IBinder) -> None:
        with self._serving_activity(token) as record:
            if record is not None:
                self._activities.supervisor.activity_destroyed_locked(record)

    def finish_input_event(self, event_id: int, handled: bool, similar_button: str | None) -> None:
        with self._calls.serving() as who:
            self._activities.input.finish_input_event_locked(
                who.pid, event_id, handled, similar_button
            )

    # What a user does with a screen

    def inject_input_event(self, button: str | None, handled: IOutcomeObserver) -> None:
        with self._calls.requiring(permissions.INJECT_EVENTS, "injectInputEvent()"):
            self._activities.input.inject_locked(button, reporting_to(handled))

    def go_home(self) -> None:
        with self._calls.requiring(permissions.INJECT_EVENTS, "goHome()"):
            self._activities.supervisor.go_home_locked()

    def get_task_ids(self, package_name: str | None) -> list[int]:
        with self._calls.requiring(permissions.REAL_GET_TASKS, "getTaskIds()"):
            tasks = self._activities.tasks
            return [task.id for task in tasks if package_name in (None, task.info.package_name)]

    def remove_task(self, task_id: int) -> bool:
        with self._calls.requiring(permissions.REMOVE_TASKS, "removeTask()"):
            for task in self._activities.tasks:
                if task.id == task_id and not task.removed:
                    self._activities.removal.remove_task_locked(task)
                    return True
            return False

    def notify_at_rest(self, at_rest: IOutcomeObserver) -> None:
        with self._calls.requiring(permissions.REAL_GET_TASKS, "notifyAtRest()"):
            self._activities.watchers.watch_rest_locked(reporting_to(at_rest))

    @contextmanager
    def _serving_activity(self, token: IBinder) -> Iterator[ActivityRecord | None]:
        with self._calls.serving() as who:
            yield self._record_of(token, who.pid)

    def _record_of(self, token: IBinder | None, pid: int) -> ActivityRecord | None:
        """Return the token's activity, or None if that process no longer hosts it."""
        for record in self._activities.tasks.activities():
            if record is token and record.app is not None and record.app.pid == pid:
                return record
        return None
