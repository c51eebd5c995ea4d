"""Activity: a component that the user sees. Here it has no screen, and its buttons are names."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from binderpy.app import result_info
from binderpy.app.activity_task_manager import (
    exec_start_activities,
    exec_start_activity,
    get_service,
)
from binderpy.app.application import lifecycle_callbacks
from binderpy.app.interfaces.i_activity_task_manager import IActivityTaskManager
from binderpy.app.leaving_intent import prepare_to_leave_process
from binderpy.base.left_out import explains_left_out
from binderpy.base.records import events
from binderpy.content.component_callbacks import ComponentCallbacks2
from binderpy.content.context_wrapper import ContextWrapper
from binderpy.os.handler import Handler
from binderpy.wire.exceptions import AndroidRuntimeException

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.app.application import Application
    from binderpy.app.interfaces.i_application_thread import IApplicationThread
    from binderpy.app.pending_intent import PendingIntent
    from binderpy.content.component_name import ComponentName
    from binderpy.content.context import Context
    from binderpy.content.intent import Intent
    from binderpy.os.bundle import Bundle
    from binderpy.os.handler import Runnable
    from binderpy.wire.ibinder import IBinder


class SuperNotCalledException(AndroidRuntimeException):
    """An activity overrode a lifecycle method without calling `super()`."""


@dataclass
class ActivityState:
    """What an Activity shares with the ActivityThread that runs it."""

    token: IBinder  # Its ActivityRecord in system_server.
    name: ComponentName
    intent: Intent
    application: Application
    caller: IApplicationThread
    schedule_relaunch: Callable[[Activity], None]
    super_called: bool = False
    recreating: bool = False
    finished: bool = False


@explains_left_out
class Activity(ContextWrapper, ComponentCallbacks2):
    """Every `on_` method runs on the main thread."""

    RESULT_OK = result_info.RESULT_OK
    RESULT_CANCELED = result_info.RESULT_CANCELED
    RESULT_FIRST_USER = 1

    _binderpy_state: ActivityState  # The prefix keeps it apart from a subclass's attributes.
    __destroyed = False
    __result: tuple[int, Intent | None] = (RESULT_CANCELED, None)

    # The lifecycle. An override of any of these must call super().

    def on_create(self, saved_instance_state: Bundle | None) -> None:
        """Set up the activity. It gets the saved state of an earlier instance, if any."""
        self._binderpy_state.super_called = True
        for each in lifecycle_callbacks(self._binderpy_state.application):
            each.on_activity_created(self, saved_instance_state)

    def on_restart(self) -> None:
        self._binderpy_state.super_called = True

    def on_start(self) -> None:
        self._binderpy_state.super_called = True
        for each in lifecycle_callbacks(self._binderpy_state.application):
            each.on_activity_started(self)

    def on_post_create(self, saved_instance_state: Bundle | None) -> None:
        self._binderpy_state.super_called = True

    def on_resume(self) -> None:
        self._binderpy_state.super_called = True
        for each in lifecycle_callbacks(self._binderpy_state.application):
            each.on_activity_resumed(self)

    def on_post_resume(self) -> None:
        self._binderpy_state.super_called = True

    def on_pause(self) -> None:
        self._binderpy_state.super_called = True
        for each in lifecycle_callbacks(self._binderpy_state.application):
            each.on_activity_paused(self)

    def on_stop(self) -> None:
        self._binderpy_state.super_called = True
        for each in lifecycle_callbacks(self._binderpy_state.application):
            each.on_activity_stopped(self)

    def on_destroy(self) -> None:
        self._binderpy_state.super_called = self.__destroyed = True
        for each in lifecycle_callbacks(self._binderpy_state.application):
            each.on_activity_destroyed(self)

    # Other callbacks

    def on_save_instance_state(self, out_state: Bundle) -> None:
        """Put here what the next instance needs, should the process be killed while stopped."""
        for each in lifecycle_callbacks(self._binderpy_state.application):
            each.on_activity_save_instance_state(self, out_state)

    def on_restore_instance_state(self, saved_instance_state: Bundle) -> None:
        """Read the saved state. Runs after `on_start`, and only if there is saved state."""

    def on_new_intent(self, intent: Intent) -> None:
        """A start has reached this instance. `get_intent` still gives the first Intent."""

    def on_activity_result(self, request_code: int, result_code: int, data: Intent | None) -> None:
        """The answer to `start_activity_for_result`. `on_resume` follows."""

    def on_click(self, name: str) -> bool | None:
        """Handle `amctl tap NAME`. Return False to say that there is no such button."""
        return False

    def on_back_pressed(self) -> None:
        """Handle the back key, which `amctl back` presses."""
        self.finish()

    # Starting and finishing

    def start_activity(self, intent: Intent) -> None:
        self.start_activity_for_result(intent, -1)

    def start_activity_for_result(self, intent: Intent, request_code: int) -> None:
        state = self._binderpy_state
        exec_start_activity(get_service(), self, state.caller, intent, state.token, request_code)

    def start_activities(self, intents: list[Intent]) -> None:
        state = self._binderpy_state
        exec_start_activities(get_service(), self, state.caller, intents, state.token)

    def create_pending_result(
        self, request_code: int, data: Intent, flags: int
    ) -> PendingIntent | None:
        """Its `send` ends in this activity's `on_activity_result`, until the activity is gone."""
        from binderpy.app.pending_intent import INTENT_SENDER_ACTIVITY_RESULT, obtain

        token = self._binderpy_state.token
        return obtain(INTENT_SENDER_ACTIVITY_RESULT, self, request_code, [data], flags, token)

    def set_result(self, result_code: int, data: Intent | None = None) -> None:
        self.__result = result_code, data

    def finish(self) -> None:
        """Close the activity. `on_pause`, `on_stop` and `on_destroy` come later."""
        self.__finish(IActivityTaskManager.DONT_FINISH_TASK)

    def finish_affinity(self) -> None:
        """Finish this one, and those directly below it that have the same task affinity."""
        self.__finish(IActivityTaskManager.FINISH_AFFINITY)

    def finish_and_remove_task(self) -> None:
        self.__finish(IActivityTaskManager.FINISH_TASK)

    def __finish(self, how: int) -> None:
        if (data := self.__result[1]) is not None:
            prepare_to_leave_process(self, data)
        with events.step("finish", component=type(self).__name__):
            if get_service().finish_activity(self._binderpy_state.token, *self.__result, how):
                self._binderpy_state.finished = True

    def recreate(self) -> None:
        """Have a new instance take this one's place and saved state, as a rotation would."""
        self._binderpy_state.schedule_relaunch(self)

    def is_changing_configurations(self) -> bool:
        """True while `recreate` is taking this instance down."""
        return self._binderpy_state.recreating

    def is_finishing(self) -> bool:
        return self._binderpy_state.finished

    def is_destroyed(self) -> bool:
        return self.__destroyed

    # Its intent, its caller and its task

    def get_intent(self) -> Intent:
        return self._binderpy_state.intent

    def set_intent(self, new_intent: Intent) -> None:
        self._binderpy_state.intent = new_intent

    def get_component_name(self) -> ComponentName:
        return self._binderpy_state.name

    def get_application(self) -> Application:
        return self._binderpy_state.application

    def get_calling_activity(self) -> ComponentName | None:
        """The activity that waits for this one's result."""
        return get_service().get_calling_activity(self._binderpy_state.token)

    def get_calling_package(self) -> str | None:
        caller = self.get_calling_activity()
        return caller.get_package_name() if caller else None

    def get_task_id(self) -> int:
        return get_service().get_task_for_activity(self._binderpy_state.token, False)

    def is_task_root(self) -> bool:
        return get_service().get_task_for_activity(self._binderpy_state.token, True) >= 0

    def move_task_to_back(self, non_root: bool) -> bool:
        return get_service().move_activity_task_to_back(self._binderpy_state.token, non_root)

    def run_on_ui_thread(self, action: Runnable) -> None:
        handler = Handler(self.get_main_looper())
        if self.get_main_looper().is_current_thread():
            handler.dispatch_message(handler.obtain_message(action))
        else:
            handler.post(action)


def attach_activity(activity: Activity, context: Context, state: ActivityState) -> None:
    activity._binderpy_state = state
    activity.attach_base_context(context)
