"""amctl start, tap, back, home and remove-task."""

import sys
import time

from binderpy.amctl.commands.service_lookup import refuse_daemon
from binderpy.amctl.errors import UsageError
from binderpy.amctl.intent_arguments import INTENT_HELP, parse_intent, wants_help
from binderpy.amctl.usage import Parser
from binderpy.app import result_info
from binderpy.app.activity_service import activity_service
from binderpy.app.activity_task_manager import get_service
from binderpy.base.errors import DeviceError
from binderpy.base.uids import parse_id
from binderpy.content.intent import Intent
from binderpy.content.intent_type import resolved_type
from binderpy.content.package_manager import PackageManager
from binderpy.device import screen

_START_HELP = f"""\
usage: amctl start [-W] [-S] INTENT

Start an activity, forking its process if need be. It has no screen: see `amctl tap`.
  -W    wait until it has resumed, and say how long that took
  -S    force-stop its app first

{INTENT_HELP}

examples:
  amctl start -W com.example.android.apis/.app.RemoteServiceController
  amctl start com.example.android.apis"""

_WARNINGS = {
    result_info.START_TASK_TO_FRONT: "its current task has been brought to the front",
    result_info.START_DELIVERED_TO_TOP: (
        "intent has been delivered to currently running top-most instance."
    ),
}


def start(argv: list[str]) -> None:
    if wants_help(argv):
        return print(_START_HELP)
    intent, options = parse_intent(argv, {"-W": 0, "-S": 0})
    service, began = get_service(), time.monotonic()
    typed = _with_its_type(intent)
    if "-S" in options:
        _force_stop(typed)
    print(f"Starting: {intent}", flush=True)
    request = _for_the_launcher(intent).add_flags(Intent.FLAG_ACTIVITY_NEW_TASK)
    launched = screen.new_observer() if "-W" in options else None
    result = service.start_activity(None, "android", request, typed.get_type(), None, -1, launched)
    if result < 0:
        refuse_daemon(intent.get_package() or "")  # Android's shell has a `start` for those.
        raise _not_found(_with_its_type(request))
    if result in _WARNINGS:
        warning = f"Warning: Activity not started, {_WARNINGS[result]}"
        print(warning, file=sys.stdout if launched else sys.stderr)
    if launched is not None:
        outcome = screen.wait_for_success(launched, "the activity to start")
        screen.wait_for_rest()
        print("Status: ok")
        print(f"LaunchState: {outcome.launch_state}")
        print(f"Activity: {outcome.activity}")
        print(f"TotalTime: {outcome.total_millis}")
        print(f"WaitTime: {(time.monotonic() - began) * 1000:.0f}")
        print("Complete")
    return None


def _with_its_type(intent: Intent) -> Intent:
    """Return the Intent as filters see it, with the type that its provider gives."""
    if intent.get_scheme() != "content":
        return intent
    from binderpy.app.runtime.activity_thread import ActivityThread

    mime_type = resolved_type(ActivityThread.current().system_context, intent)
    return Intent(intent).set_data_and_type(intent.get_data(), mime_type)


def _for_the_launcher(intent: Intent) -> Intent:
    """Resolve a bare package to its launcher activity, which seldom has the category DEFAULT."""
    if (
        intent.get_package()
        and not intent.get_component()
        and intent.has_category(Intent.CATEGORY_LAUNCHER)
    ):
        for found in PackageManager().query_intent_activities(intent)[:1]:
            assert found.activity_info is not None
            intent.set_package(None).set_component(found.activity_info.get_component_name())
    return intent


def _force_stop(intent: Intent) -> None:
    found = PackageManager().resolve_activity(intent)
    if found is None or found.activity_info is None:
        raise _not_found(intent)
    print(f"Stopping: {found.activity_info.package_name}")
    activity_service().force_stop_package(found.activity_info.package_name)


def _not_found(intent: Intent) -> DeviceError:
    name = intent.get_component()
    error = (
        f"Error type 3\nError: Activity class {{{name.flatten_to_string()}}} does not exist."
        if name
        else f"Error: Activity not started, unable to resolve {intent}"
    )
    return DeviceError(f"{error}\n{PackageManager().explain_unresolved('activity', intent)}")


def tap(argv: list[str]) -> None:
    parser = Parser(
        "tap",
        "Press a button: call on_click(NAME) of the activity in front, and wait for it.",
        examples="amctl start com.example.android.apis/.app.RemoteServiceController\n"
        "amctl tap start",
    )
    parser.add_argument("name", metavar="NAME")
    screen.tap(parser.parse_args(argv).name)


def back(argv: list[str]) -> None:
    Parser("back", "Press the back key, which finishes the activity in front.").parse_args(argv)
    screen.back()


def home(argv: list[str]) -> None:
    Parser("home", "Press the home key: every activity stops, and keeps its task.").parse_args(argv)
    screen.home()


def remove_task(argv: list[str]) -> None:
    parser = Parser(
        "remove-task",
        "Swipe a task out of the recent apps: its activities are destroyed, the app's started\n"
        "services get onTaskRemoved, and its processes are killed.",
        examples="amctl remove-task com.example.android.apis\namctl remove-task 3",
    )
    parser.add_argument("task", metavar="PACKAGE|ID", help="ids are in dumpsys activity activities")
    task = parser.parse_args(argv).task
    if not task:
        raise UsageError("which task? Give a package or a task's id")
    screen.remove_task(task if (task_id := parse_id(task)) is None else task_id)
