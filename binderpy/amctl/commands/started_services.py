"""amctl startservice, start-foreground-service and stopservice."""

import sys

from binderpy.amctl.intent_arguments import INTENT_HELP, parse_intent, wants_help
from binderpy.app.activity_service import NO_PERMISSION, REFUSALS, activity_service
from binderpy.base.errors import DeviceError
from binderpy.content.component_name import ComponentName
from binderpy.content.intent import Intent
from binderpy.wire.exceptions import SecurityException

_EXAMPLE = "com.example.android.apis/.app.RemoteService"
_START_HELP = f"""\
usage: amctl {{command}} [-W] INTENT

{{summary}}
  -W    wait until onStartCommand has returned, and say in which process it ran

{INTENT_HELP}

examples:
  amctl {{command}} -W {_EXAMPLE}
  amctl {{command}} -a com.example.android.apis.app.REMOTE_SERVICE --ei job 7"""
_STOP_HELP = f"""\
usage: amctl stopservice INTENT

Undo every start of a service. It is destroyed unless a client is still bound to it.

{INTENT_HELP}

examples:
  amctl stopservice {_EXAMPLE}"""


def start_service(argv: list[str]) -> None:
    if wants_help(argv):
        summary = "Start a service, forking its process if need be."
        return print(_START_HELP.format(command="startservice", summary=summary))
    return _start(argv, require_foreground=False)


def start_foreground_service(argv: list[str]) -> None:
    if wants_help(argv):
        summary = "Start a service, even in an idle app. It then has 30 s to call startForeground."
        return print(_START_HELP.format(command="start-foreground-service", summary=summary))
    return _start(argv, require_foreground=True)


def stop_service(argv: list[str]) -> None:
    if wants_help(argv):
        return print(_STOP_HELP)
    intent, _ = parse_intent(argv)
    manager = activity_service()
    print(f"Stopping service: {intent}", flush=True)
    try:
        stopped = manager.stop_service(None, intent, intent.get_type())
    except SecurityException as denial:
        raise DeviceError(f"Error stopping service: {denial}") from None
    if not stopped:
        raise DeviceError(f"Service not stopped: was not running.{_why_unknown(intent)}")
    return print("Service stopped", file=sys.stderr)


def _start(argv: list[str], require_foreground: bool) -> None:
    intent, options = parse_intent(argv, {"-W": 0})
    manager = activity_service()
    print(f"Starting service: {intent}", flush=True)
    request = intent, intent.get_type(), require_foreground
    if "-W" not in options:
        # With "android" for its package, a caller under --as is taken to be that uid's app.
        _check(manager.start_service(None, *request, "android"), intent)
        return

    from binderpy.device.pending_outcome import PendingOutcome  # Only -W needs its imports.

    observer = PendingOutcome(manager.as_binder())
    name = _check(manager.start_service_and_observe(*request, observer), intent)
    outcome = observer.wait("the service to start")
    if outcome.error is not None:
        raise DeviceError(
            f"Error: {name.flatten_to_short_string()} did not start: {outcome.error}\n"
            "`amctl logcat -d` has the rest."
        )
    print("Status: ok")
    print(f"Service: {name.flatten_to_short_string()}")
    print(f"Pid: {outcome.pid}")
    state = "COLD (forked a new process)" if outcome.forked else "WARM (already running)"
    print(f"LaunchState: {state}")
    print("Complete")


def _check(name: ComponentName | None, intent: Intent) -> ComponentName:
    if name is None:
        raise DeviceError(f"Error: Not found; no service started.{_why_unknown(intent)}")
    if name.get_package_name() == NO_PERMISSION:
        raise DeviceError(f"Error: Requires permission {name.get_class_name()}")
    if name.get_package_name() in REFUSALS:
        raise DeviceError(f"Error: {name.get_class_name()}")
    return name


def _why_unknown(intent: Intent) -> str:
    from binderpy.content.package_manager import PackageManager

    packages = PackageManager()
    if packages.resolve_service(intent, 0) is not None:
        return ""
    return "\n" + packages.explain_unresolved("service", intent)
