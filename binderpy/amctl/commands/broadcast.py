"""amctl broadcast."""

import sys

from binderpy.amctl.intent_arguments import INTENT_HELP, parse_intent, wants_help
from binderpy.app.activity_service import activity_service
from binderpy.base.errors import DeviceError
from binderpy.base.safe_text import one_line
from binderpy.content.intent import Intent
from binderpy.content.package_manager import PackageManager
from binderpy.device.pending_outcome import PendingOutcome

_HELP = f"""\
usage: amctl broadcast [--receiver-permission PERMISSION] [--async] INTENT

Send an ordered broadcast, wait for its receivers, and print their result.
  --receiver-permission    only to receivers that hold this permission
  --async                  do not wait

{INTENT_HELP}

examples:
  amctl broadcast -n com.example.reminder/.ReminderReceiver --ei minutes 30
  amctl broadcast -a android.intent.action.BOOT_COMPLETED -p com.example.reminder"""


def broadcast(argv: list[str]) -> None:
    if wants_help(argv):
        return print(_HELP)
    intent, options = parse_intent(argv, {"--receiver-permission": 1, "--async": 0})
    manager = activity_service()
    print(f"Broadcasting: {intent.add_flags(Intent.FLAG_RECEIVER_FROM_SHELL)}", flush=True)
    if intent.get_component() and not PackageManager().query_broadcast_receivers(intent):
        raise DeviceError(PackageManager().explain_unresolved("receiver", intent))

    result = None if "--async" in options else PendingOutcome(manager.as_binder())
    required = [options.get("--receiver-permission")]
    request = None, "android", intent, intent.get_type(), None, 0, None, None, required
    manager.broadcast_intent(*request, ordered=True, sticky=False, observer=result)
    if result is None:
        return print("Broadcast sent without waiting for result")
    outcome = result.wait("the receivers")
    if outcome.error is not None:
        raise DeviceError(outcome.error)
    code, data, extras = outcome.result_code, outcome.result_data, outcome.result_extras
    print(
        f"Broadcast completed: result={code}"
        + ("" if data is None else f', data="{one_line(data)}"')
        + ("" if extras is None else f", extras: {one_line(str(extras))}"),
        flush=True,
    )
    for missed in outcome.missed:
        print(f"amctl: note: {missed}", file=sys.stderr)
    return None
