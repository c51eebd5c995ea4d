"""The part of ActivityThread that runs activities. Every `handle_` method is on the main thread."""

from __future__ import annotations

from enum import Enum, auto
from typing import TYPE_CHECKING

from binderpy.app.activity import Activity, SuperNotCalledException
from binderpy.app.activity_task_manager import get_service
from binderpy.app.oneway_size import why_too_large
from binderpy.app.runtime.context_impl import ContextImpl
from binderpy.app.runtime.stand_ins import log_callback
from binderpy.base.records import events
from binderpy.os import version_codes
from binderpy.os.bundle import Bundle
from binderpy.os.log import Log
from binderpy.os.looper import Looper
from binderpy.wire.exceptions import TransactionTooLargeException

if TYPE_CHECKING:
    from contextlib import AbstractContextManager

    from binderpy.app.result_info import ResultInfo
    from binderpy.app.runtime.activity_thread import ActivityThread
    from binderpy.content.intent import Intent
    from binderpy.content.package_info import ActivityInfo
    from binderpy.wire.ibinder import IBinder


class _Stage(Enum):
    CREATED = auto()
    STARTED = auto()  # Or paused, which is the same to an activity.
    RESUMED = auto()
    STOPPED = auto()


class StandInActivity(Activity):
    def on_create(self, saved_instance_state: Bundle | None) -> None:
        super().on_create(saved_instance_state)
        log_callback(self, f"onCreate {self.get_intent()}")

    def on_click(self, name: str) -> None:
        log_callback(self, f"onClick {name}")

    def on_destroy(self) -> None:
        super().on_destroy()
        log_callback(self, "onDestroy")


class ActivityClientRecord:
    """One instance, and its steps. Each does nothing from a stage that it does not lead out of."""

    def __init__(self, activity: Activity, context: ContextImpl, info: ActivityInfo) -> None:
        self.activity, self.context, self.info = activity, context, info
        self.saved_state: Bundle | None = None
        self.stage = _Stage.CREATED
        self.call = context.main_thread.instrumentation.call
        self.name = activity.get_component_name().to_short_string()

    def perform(self, callback: str, *args: object) -> None:
        self.activity._super_called = False
        self.call(self.activity, callback, *args)
        if not self.activity._super_called:
            raise SuperNotCalledException(
                f"Activity {self.name} did not call through to super.{callback}()"
            )

    def start(self) -> None:
        if self.stage in (_Stage.CREATED, _Stage.STOPPED) and not self.activity.is_finishing():
            if self.stage is _Stage.STOPPED:
                self.perform("onRestart")
            self.perform("onStart")
            self.stage = _Stage.STARTED

    def bring_to_front(self, results: list[ResultInfo], new_intents: list[Intent]) -> None:
        self.pause()  # No activity gets a result or an intent while it is resumed.
        self.start()
        if self.activity.is_finishing():
            return
        for intent in new_intents:
            self.call(self.activity, "onNewIntent", intent)
        for result in results:
            self.call(self.activity, "onActivityResult", *result)
        if not self.activity.is_finishing():
            self.perform("onResume")
            self.stage = _Stage.RESUMED
            self.perform("onPostResume")

    def pause(self) -> None:
        if self.stage is _Stage.RESUMED:
            self.perform("onPause")
            self.stage = _Stage.STARTED

    def stop(self) -> Bundle | None:
        """Returns the saved state, unless the activity is finishing."""
        if self.stage is not _Stage.STARTED:
            return None
        saves_first = self.context.get_application_info().target_sdk_version < version_codes.PIE
        state = self._save() if saves_first else None
        self.perform("onStop")
        self.stage = _Stage.STOPPED
        return state if saves_first else self._save()

    def destroy(self) -> None:
        self.activity._finished_by_system()
        self.pause()
        self.stop()
        self.perform("onDestroy")

    def _save(self) -> Bundle | None:
        if self.activity.is_finishing():
            return None
        state = self.saved_state = Bundle()
        self.call(self.activity, "onSaveInstanceState", state)
        return state


class ActivityHost:
    def __init__(self, thread: ActivityThread) -> None:
        self._thread = thread
        self._records: dict[IBinder, ActivityClientRecord] = {}  # By token.

    def handle_launch_activity(
        self,
        token: IBinder,
        intent: Intent,
        info: ActivityInfo,
        state: Bundle | None,
        results: list[ResultInfo],
        new_intents: list[Intent],
    ) -> None:
        name = info.get_component_name()
        with self._unable_to("instantiate", name.to_short_string()):
            apk = self._thread.get_package_info(info.application_info)
            activity = apk.load_class(
                info.target_activity or info.name, Activity, StandInActivity
            )()
        with self._unable_to("start", name.to_short_string()):
            application = apk.make_application(self._thread.instrumentation)
            context = ContextImpl(self._thread, apk)
            context.outer_context = activity
            activity._attach(context, token, application, name, intent)
            record = self._records[token] = ActivityClientRecord(activity, context, info)
            record.perform("onCreate", state)
            record.start()
            if record.stage is _Stage.STARTED:
                if state is not None:
                    record.call(activity, "onRestoreInstanceState", state)
                record.perform("onPostCreate", state)
        self.handle_resume_activity(token, results, new_intents)

    def handle_start_activity(self, token: IBinder) -> None:
        record = self._records[token]
        with self._unable_to("restart", record.name):
            record.start()

    def handle_resume_activity(
        self, token: IBinder, results: list[ResultInfo], new_intents: list[Intent]
    ) -> None:
        record = self._records[token]
        with self._unable_to("resume", record.name):
            record.bring_to_front(results, new_intents)
        cause = events.cause()

        def report_idle() -> None:
            with events.caused_by(cause):
                get_service().activity_idle(token)

        Looper.my_queue().add_idle_handler(report_idle)

    def handle_pause_activity(self, token: IBinder, finished: bool) -> None:
        record = self._records[token]
        if finished:
            record.activity._finished_by_system()
        with self._unable_to("pause", record.name):
            record.pause()
        get_service().activity_paused(token)

    def handle_stop_activity(self, token: IBinder) -> None:
        record = self._records[token]
        with self._unable_to("stop", record.name):
            state = record.stop()
            # Android's activityStopped is oneway, so the state has only that much room.
            if problem := why_too_large(state):
                if record.info.application_info.target_sdk_version >= version_codes.NOUGAT:
                    raise TransactionTooLargeException(problem)
                ignored = "App sent too much data in instance state, so it was ignored"
                Log.e("ActivityStopInfo", f"{ignored}: {problem}")
                state = None
        get_service().activity_stopped(token, state)

    def handle_destroy_activity(self, token: IBinder) -> None:
        record = self._records.pop(token)
        with self._unable_to("destroy", record.name):
            record.destroy()
        class_name = record.activity.get_component_name().get_class_name()
        record.context.schedule_final_cleanup(class_name, "Activity")
        get_service().activity_destroyed(token)

    def handle_relaunch_activity(self, token: IBinder, activity: Activity) -> None:
        """The manager is not told: the new instance is taken to the stage that the old one had."""
        old = self._records.get(token)
        if old is None or old.activity is not activity or activity.is_finishing():
            return
        stage, activity._recreating = old.stage, True
        with self._unable_to("destroy", old.name):
            old.pause()
            old.stop()
            old.perform("onDestroy")
        old.context.schedule_final_cleanup(old.info.name, "Activity")
        self.handle_launch_activity(token, activity.get_intent(), old.info, old.saved_state, [], [])
        with self._unable_to("stop", old.name):
            if stage is not _Stage.RESUMED:
                self._records[token].pause()
            if stage is _Stage.STOPPED:
                self._records[token].stop()

    def handle_input_event(self, token: IBinder, event_id: int, button: str | None) -> None:
        record = self._records[token]
        if button is None:
            record.call(record.activity, "onBackPressed")
            handled = True
        else:
            handled = record.call(record.activity, "onClick", button, button=button) is not False
        get_service().finish_input_event(event_id, handled)

    def _unable_to(self, verb: str, name: str) -> AbstractContextManager[None]:
        return self._thread.instrumentation.unable_to(f"{verb} activity", f"ComponentInfo{name}")
