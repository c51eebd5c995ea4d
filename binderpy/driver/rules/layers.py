"""What the driver records of each call for `amctl trace --layers`, under the kernel's names."""

from binderpy.driver.rules.effects import Recorder
from binderpy.driver.rules.records import Node, Payload, Thread, Transaction
from binderpy.wire.status import DEAD_OBJECT, Failure


def note_sent(recorder: Recorder, call: Transaction, handle: int, node: Node | None) -> None:
    sent = {"handle": handle, "code": call.code, "bytes": call.request.size}
    recorder.layer(call.id, "BC_TRANSACTION", sent, sender=call.caller)
    found = {"node": node.number, "owner": node.owner.name} if node else {"node": None}
    recorder.layer(call.id, "binder_get_ref", {"handle": handle, **found})


def note_delivered(recorder: Recorder, call: Transaction, thread: Thread) -> None:
    why = "it waits for an earlier call" if len(thread.stack) > 1 else "it is idle in the pool"
    recorder.layer(call.id, "binder_select_thread", {"tid": thread.tid, "because": why})
    given = {"code": call.code, "sender_euid": call.uid, "bytes": call.request.size}
    recorder.layer(call.id, "BR_TRANSACTION", given, receiver=thread)


def note_served(
    recorder: Recorder, call: Transaction, thread: Thread, reply: Payload | None
) -> None:
    if reply is None:  # A oneway call has no reply. Freeing its buffer lets the next one run.
        recorder.layer(call.id, "BC_FREE_BUFFER", {}, sender=thread)
    else:
        recorder.layer(call.id, "BC_REPLY", {"bytes": reply.size}, sender=thread)


def note_answered(
    recorder: Recorder, call: Transaction, failure: Failure | None, reply: Payload | None
) -> None:
    details: dict[str, object] = {}
    if reply is not None:
        name, details = "BR_REPLY", {"bytes": reply.size}
    elif failure is None:
        name = "BR_TRANSACTION_COMPLETE"
    elif call.reply is not None and call.reply[0] is failure:  # The callee answered with a status.
        name, details = "BR_REPLY", {"status": failure.status}
    else:
        name = "BR_DEAD_REPLY" if failure.status == DEAD_OBJECT else "BR_FAILED_REPLY"
    recorder.layer(call.id, name, details, receiver=call.caller)
