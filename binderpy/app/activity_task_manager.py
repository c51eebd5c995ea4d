"""The client's side of "activity_task": finding the service, and asking it for a start."""

from __future__ import annotations

from typing import TYPE_CHECKING

from binderpy.app import result_info
from binderpy.app.interfaces.i_activity_task_manager import IActivityTaskManager
from binderpy.app.leaving_intent import migrate_extra_stream_to_clip_data, prepare_to_leave_process
from binderpy.base.records import events
from binderpy.content.intent import Intent
from binderpy.content.intent_type import resolved_type
from binderpy.os.build import Build
from binderpy.os.service_manager import system_interface
from binderpy.wire.exceptions import AndroidRuntimeException, RuntimeException

if TYPE_CHECKING:
    from binderpy.app.interfaces.i_application_thread import IApplicationThread
    from binderpy.content.context import Context
    from binderpy.wire.ibinder import IBinder

# The check for NEW_TASK was broken in these releases.
_UNCHECKED_TARGETS = range(Build.VERSION_CODES.N, Build.VERSION_CODES.P)


class ActivityNotFoundException(RuntimeException):
    """No installed activity answers to the Intent."""


def get_service() -> IActivityTaskManager:
    return system_interface("activity_task", IActivityTaskManager)


def exec_start_activity(
    manager: IActivityTaskManager,
    context: Context,
    caller: IApplicationThread,
    intent: Intent,
    token: IBinder | None = None,
    request_code: int = -1,
) -> None:
    """Ask for an activity's start. `token` names the activity that asks, if one does."""
    _prepare(context, intent, needs_new_task=token is None)
    with events.step("startActivity", intent=intent):
        result = manager.start_activity(
            caller,
            context.get_package_name(),
            intent,
            resolved_type(context, intent),
            token,
            request_code,
            None,
        )
    _check_result(result, intent)


def exec_start_activities(
    manager: IActivityTaskManager,
    context: Context,
    caller: IApplicationThread,
    intents: list[Intent],
    token: IBinder | None = None,
) -> None:
    for index, intent in enumerate(intents):
        _prepare(context, intent, needs_new_task=token is None and index == 0)
    types = [resolved_type(context, intent) for intent in intents]
    with events.step("startActivities"):
        result = manager.start_activities(caller, context.get_package_name(), intents, types, token)
    _check_result(result, intents[0])  # Android names the first, whichever has failed.


def _prepare(context: Context, intent: Intent, needs_new_task: bool) -> None:
    if not isinstance(intent, Intent):
        raise TypeError(f"an activity is named by an Intent, not by {intent!r}")
    unchecked = context.get_application_info().target_sdk_version in _UNCHECKED_TARGETS
    if needs_new_task and not (intent.get_flags() & Intent.FLAG_ACTIVITY_NEW_TASK or unchecked):
        raise AndroidRuntimeException(
            "Calling startActivity() from outside of an Activity context requires the "
            "FLAG_ACTIVITY_NEW_TASK flag. Is this really what you want?"
        )
    migrate_extra_stream_to_clip_data(intent)
    prepare_to_leave_process(context, intent)


def _check_result(result: int, intent: Intent) -> None:
    if result == result_info.START_FORWARD_AND_REQUEST_CONFLICT:
        raise AndroidRuntimeException("FORWARD_RESULT_FLAG used while also requesting a result")
    if result < 0 and (name := intent.get_component()):
        raise ActivityNotFoundException(
            f"Unable to find explicit activity class {name.to_short_string()}; "
            "have you declared this activity in your AndroidManifest.xml?"
        )
    if result < 0:
        raise ActivityNotFoundException(f"No Activity found to handle {intent}")
