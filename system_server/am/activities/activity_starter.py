"""ActivityStarter: which task a start goes to, and whether it makes a new activity at all."""

from collections.abc import Sequence
from contextlib import ExitStack

from binderpy.app.result_info import (
    RESULT_CANCELED,
    START_ABORTED,
    START_CLASS_NOT_FOUND,
    START_DELIVERED_TO_TOP,
    START_FORWARD_AND_REQUEST_CONFLICT,
    START_INTENT_NOT_RESOLVED,
    START_SUCCESS,
    START_TASK_TO_FRONT,
    ResultInfo,
)
from binderpy.content.intent import Intent
from binderpy.content.package_info import ActivityInfo
from binderpy.content.package_manager import PackageManager
from binderpy.wire.exceptions import IllegalStateException, SecurityException
from binderpy.wire.ibinder import IBinder
from system_server.am.activities.activity_record import TAG, ActivityRecord, Task
from system_server.am.activities.activity_supervisor import ActivitySupervisor
from system_server.am.app_calls import AppCaller
from system_server.core.host import INFO, WARN

MAX_ACTIVITIES = 500  # Of one package. It also limits the results or Intents that wait for one.


class ActivityStarter:
    def __init__(self, supervisor: ActivitySupervisor) -> None:
        self._supervisor = supervisor
        self._tasks = supervisor.tasks
        self._host = supervisor.host
        self._packages = supervisor.processes.packages

    def start_activity_locked(
        self,
        caller: AppCaller,
        intent: Intent,
        resolved_type: str | None,
        source: ActivityRecord | None = None,
        request_code: int = -1,
        lent: bool = False,
    ) -> int:
        """Start an activity, and return a START_ code. `source` is the activity that asks.

        With `lent`, the sender of a PendingIntent has lent its right to start activities.
        """
        with self._host.step("startActivityLocked", intent=str(intent)), ExitStack() as stack:
            stack.callback(self._supervisor.resume_top_activity_locked)  # However the start ends.
            intent = Intent(intent)
            info = self._resolve(caller, intent, resolved_type)
            self._check_limits(info, source)
            result_to = source if source and request_code >= 0 and not source.finishing else None
            if source and intent.get_flags() & Intent.FLAG_ACTIVITY_FORWARD_RESULT:
                if request_code >= 0:
                    return START_FORWARD_AND_REQUEST_CONFLICT
                result_to, request_code = source.result_to, source.request_code
                source.result_to = None

            denial = info and self._denial(caller, intent, info)
            in_own_task = intent.get_flags() & Intent.FLAG_ACTIVITY_NEW_TASK
            if result_to and (info is None or denial or in_own_task):
                result_to.results.append(ResultInfo(request_code, RESULT_CANCELED, None))
                result_to = None
            if denial:
                self._host.log(WARN, denial, TAG)
                raise SecurityException(denial)
            if info is None:
                named = intent.get_component() is not None
                return START_CLASS_NOT_FOUND if named else START_INTENT_NOT_RESOLVED

            grants = self._supervisor.uri_grants
            grant = grants.check_intent_locked(caller.uid, info.package_name, intent)
            record = ActivityRecord(info, intent.set_component(info.get_component_name()))
            record.result_to, record.request_code = result_to, request_code
            if result_to:
                self._packages.visibility.reveal(
                    result_to.info.application_info.uid, to=info.application_info.uid
                )
            text = f"START u0 {{{intent.to_short_string()}}} from uid {caller.uid}"
            self._host.log(INFO, text, TAG)
            if not (lent or self._supervisor.background_starts.may_start_activity(caller)):
                return self._block(caller, record, source)
            self._supervisor.background_starts.resume_app_switches()
            result = self._place(record, source)
            if grant and (receiver := self._receiver_of(record.intent)):
                self._supervisor.grant_uri_locked(grant, receiver)
            return result

    def start_activities_locked(
        self,
        caller: AppCaller,
        starts: Sequence[tuple[Intent, str | None]],
        source: ActivityRecord | None = None,
        lent: bool = False,
    ) -> int:
        """Start each activity as if the one before it had. A failure leaves the earlier ones."""
        result = START_SUCCESS
        for intent, resolved_type in starts:
            result = self.start_activity_locked(caller, intent, resolved_type, source, lent=lent)
            if result < 0:
                break
            if result != START_ABORTED:  # Another app's activity lends its task to nobody.
                top = self._tasks.top_running_activity()
                source = top if top and top.info.application_info.uid == caller.uid else None
        return result

    def takes_results(self, token: IBinder | None, uid: int) -> bool:
        """Whether the token is an activity of this uid that is not finishing."""
        return any(
            each is token and not each.finishing and each.info.application_info.uid == uid
            for each in self._tasks.activities()
        )

    def send_result_locked(self, token: IBinder | None, result: ResultInfo) -> None:
        """Give an activity a result: now if it is resumed, or else when it next resumes."""
        for record in self._tasks.activities():
            if record is token and not record.finishing:
                self._check_limits(None, record)
                record.results.append(result)
        self._supervisor.resume_top_activity_locked()

    def _receiver_of(self, intent: Intent) -> ActivityRecord | None:
        """Find the activity, new or old, that is to be given this very Intent."""
        for record in self._tasks.activities():
            if any(each is intent for each in (record.intent, *record.new_intents)):
                return record
        return None

    def _resolve(
        self, caller: AppCaller, intent: Intent, resolved_type: str | None
    ) -> ActivityInfo | None:
        only_exported = self._packages.reaches_only_exported(caller, intent)
        flags = PackageManager.MATCH_DEFAULT_ONLY
        for found in self._packages.query_intent_activities(intent, resolved_type, flags):
            info = found.activity_info
            if info and (info.exported or not only_exported):
                return info
            why = "it is not exported, and the caller targets SDK 34 or later"
            self._host.log(WARN, f"{intent} skips {info}: {why}. Give it a package.", TAG)
        return None

    def _check_limits(self, info: ActivityInfo | None, source: ActivityRecord | None) -> None:
        package = info and info.package_name
        own = [each for each in self._tasks.activities() if each.info.package_name == package]
        results = len(source.results) if source else 0
        if max(len(own), results, *(len(each.new_intents) for each in own)) >= MAX_ACTIVITIES:
            raise IllegalStateException(
                f"Too many activities of {package}, or results or intents waiting for one: "
                f"{MAX_ACTIVITIES} at most"
            )

    def _denial(self, caller: AppCaller, intent: Intent, info: ActivityInfo) -> str | None:
        owner = info.application_info.uid
        if self._packages.may_access(caller.uid, info.permission, owner, info.exported):
            return None
        why = f"requires {info.permission}" if info.exported else f"not exported from uid {owner}"
        who = f"{caller.app or 'null'} (pid={caller.pid}, uid={caller.uid})"
        return f"Permission Denial: starting {intent} from {who} {why}"

    def _place(self, record: ActivityRecord, source: ActivityRecord | None) -> int:
        front = self._tasks.top_running_activity()
        flags = _launch_flags(record, source)
        task = None if record.result_to else self._reusable_task(record, flags)
        if task is not None:
            self._tasks.move_to_front(task)
            if not self._recycle(task, record, flags):
                moved = front is None or front.task is not task
                return START_TASK_TO_FRONT if moved else START_DELIVERED_TO_TOP
        elif source and (record.result_to or not flags & Intent.FLAG_ACTIVITY_NEW_TASK):
            task = source.task
            self._tasks.move_to_front(task)
            if self._reuse_instance(task, record, flags):
                return START_DELIVERED_TO_TOP
        elif front and front.name == record.name and _is_single_top(record):
            front.new_intents.append(record.intent)  # In whichever task it is.
            return START_DELIVERED_TO_TOP
        else:
            task = self._tasks.create(record)
        task.push(record)
        return START_SUCCESS

    def _block(
        self, caller: AppCaller, record: ActivityRecord, source: ActivityRecord | None
    ) -> int:
        """Drop a start from the background, or add it to the caller's task, which stays behind."""
        why = self._supervisor.background_starts.why_blocked(caller, record.short_name)
        self._host.log(WARN, why, TAG)
        flags = _launch_flags(record, source)
        task = None if record.result_to else self._reusable_task(record, flags)
        joins_source = record.result_to or not flags & Intent.FLAG_ACTIVITY_NEW_TASK
        if task is not None:
            if task.has_uid(caller.uid) and self._recycle(task, record, flags):
                task.push(record)
        elif source and joins_source and not self._reuse_instance(source.task, record, flags):
            source.task.push(record)
        return START_ABORTED

    def _reusable_task(self, record: ActivityRecord, flags: int) -> Task | None:
        mode = record.info.launch_mode
        single = mode in (ActivityInfo.LAUNCH_SINGLE_TASK, ActivityInfo.LAUNCH_SINGLE_INSTANCE)
        if single:
            return next(
                (task for task in self._tasks if task.find(record)), self._tasks.find_task(record)
            )
        wanted = flags & (Intent.FLAG_ACTIVITY_NEW_TASK | Intent.FLAG_ACTIVITY_MULTIPLE_TASK)
        return self._tasks.find_task(record) if wanted == Intent.FLAG_ACTIVITY_NEW_TASK else None

    def _recycle(self, task: Task, record: ActivityRecord, flags: int) -> bool:
        """Prepare a task that exists already. True means that the activity is to be added to it."""
        if flags & Intent.FLAG_ACTIVITY_CLEAR_TASK:
            self._finish(task.running)
            return True
        if self._reuse_instance(task, record, flags):
            return False
        if flags & Intent.FLAG_ACTIVITY_CLEAR_TOP:
            return True
        if task.name == record.name:  # The intent that began the task only brings it back.
            return not task.intent.filter_equals(record.intent)
        return not flags & Intent.FLAG_ACTIVITY_RESET_TASK_IF_NEEDED

    def _reuse_instance(self, task: Task, record: ActivityRecord, flags: int) -> bool:
        """Give the intent to an instance that is in the task, if the flags ask for that."""
        existing = task.find(record)
        if existing is None:
            return False
        single_top = flags & Intent.FLAG_ACTIVITY_SINGLE_TOP
        if flags & Intent.FLAG_ACTIVITY_CLEAR_TOP:
            running = task.running
            self._finish(running[running.index(existing) + 1 :])
            if not single_top:
                self._finish([existing])
                return False
        elif flags & Intent.FLAG_ACTIVITY_REORDER_TO_FRONT:
            task.activities.remove(existing)
            task.activities.append(existing)
        elif not (single_top and existing is task.top):
            return False
        existing.new_intents.append(record.intent)
        if record.result_to:  # No new activity, so nothing would ever answer.
            record.result_to.results.append(ResultInfo(record.request_code, RESULT_CANCELED, None))
        return True

    def _finish(self, records: list[ActivityRecord]) -> None:
        for record in reversed(records):
            self._supervisor.finish_activity_locked(record)


def _is_single_top(record: ActivityRecord) -> bool:
    by_intent = record.intent.get_flags() & Intent.FLAG_ACTIVITY_SINGLE_TOP
    return bool(by_intent) or record.info.launch_mode == ActivityInfo.LAUNCH_SINGLE_TOP


def _launch_flags(record: ActivityRecord, source: ActivityRecord | None) -> int:
    """The intent's flags, and those that the launch modes stand for."""
    flags, mode = record.intent.get_flags(), record.info.launch_mode
    if mode >= ActivityInfo.LAUNCH_SINGLE_TOP:
        flags |= Intent.FLAG_ACTIVITY_SINGLE_TOP
    if mode >= ActivityInfo.LAUNCH_SINGLE_TASK:
        flags |= Intent.FLAG_ACTIVITY_NEW_TASK | Intent.FLAG_ACTIVITY_CLEAR_TOP
    if (
        source is None
        or source.finishing
        or source.info.launch_mode == ActivityInfo.LAUNCH_SINGLE_INSTANCE
    ):
        flags |= Intent.FLAG_ACTIVITY_NEW_TASK
    return flags
