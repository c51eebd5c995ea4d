"""BroadcastRecord: one broadcast, its receivers, and how far it has got with each."""

from __future__ import annotations

from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from typing import Any

from binderpy.app.outcome import Report
from binderpy.content.intent import Intent
from binderpy.content.intent_filter import IntentFilter
from binderpy.content.interfaces.i_intent_receiver import IIntentReceiver
from binderpy.content.package_info import ActivityInfo
from binderpy.os.bundle import Bundle
from system_server.am.app_calls import AppCaller
from system_server.am.processes.process_record import ProcessRecord
from system_server.core.dumps import identity_hash
from system_server.core.privileges import Allowance
from system_server.core.timers import Timer

PENDING, SCHEDULED = "pending", "scheduled"
DELIVERED, SKIPPED, TIMEOUT, FAILURE = "delivered", "skipped", "timeout", "failure"

Result = tuple[int, "str | None", "Bundle | None"]  # The code, the data and the extras.


@dataclass(eq=False)
class BroadcastFilter:
    """One call of registerReceiver."""

    receiver: IIntentReceiver
    app: ProcessRecord
    package: str
    intent_filter: IntentFilter
    permission: str | None  # What it demands of senders.
    exported: bool
    registered: bool = True

    def __repr__(self) -> str:
        return f"BroadcastFilter{{{identity_hash(self)} {self.app.short_string()}}}"


@dataclass(eq=False)
class BroadcastRecord:
    """One broadcast, from its sending until its last receiver has finished."""

    caller: AppCaller
    intent: Intent
    resolved_type: str | None = None
    required_permissions: Sequence[str] = ()  # A receiver must hold them all.
    ordered: bool = False
    sticky: bool = False
    result_to: IIntentReceiver | None = None
    report: Report | None = None  # For the shell, which also learns who missed the broadcast.
    result: Result = (0, None, None)
    initial_sticky: bool = False  # A stored sticky intent, on its way to a new receiver.
    deliveries: list[Delivery] = field(default_factory=list)  # Highest priority first.
    unfinished: dict[Delivery, None] = field(default_factory=dict)  # In the same order.
    alarm: bool = False  # An alarm has sent it.
    enqueue_time: float = 0.0
    allowance: Allowance | None = None  # What each receiving app is lent.
    hidden_from: Container[int] = ()  # The uids that cannot see the package that it names.
    cause: int = 0

    def has_flag(self, flag: int) -> bool:
        return bool(self.intent.get_flags() & flag)

    @property
    def foreground(self) -> bool:
        return self.has_flag(Intent.FLAG_RECEIVER_FOREGROUND)

    def summary(self) -> dict[str, Any]:
        """For dumps and the history. It holds no extras and no binders."""
        return {
            "intent": str(self.intent),
            "action": self.intent.get_action(),
            "sender": self.caller.package,
            "uid": self.caller.uid,
            "ordered": self.ordered,
            "resultCode": self.result[0],
            "receivers": [
                {
                    "receiver": each.target,
                    "package": each.package,
                    "state": each.state,
                    "reason": each.reason,
                }
                for each in self.deliveries
            ],
        }

    def __repr__(self) -> str:
        return f"BroadcastRecord{{{identity_hash(self)} {self.intent.get_action()}/u0}}"


class Delivery:
    """One broadcast for one receiver: a registered one, or one in a manifest."""

    def __init__(
        self, record: BroadcastRecord, receiver: BroadcastFilter | ActivityInfo, priority: int
    ) -> None:
        self.record, self.receiver, self.priority = record, receiver, priority
        if isinstance(receiver, BroadcastFilter):
            self.package, self.uid, self.target = receiver.package, receiver.app.uid, str(receiver)
            self.process_key = queue_key(receiver.app)
        else:
            self.package, self.uid = receiver.package_name, receiver.application_info.uid
            self.target = receiver.get_component_name().flatten_to_short_string()
            self.process_key = receiver.process_name, self.uid
        self.state = PENDING
        self.reason = ""  # Why it was not delivered.
        self.aborted = False  # An earlier receiver of an ordered broadcast has aborted it.
        self.id = 0
        self.app: ProcessRecord | None = None
        self.timeout: Timer | None = None
        self.failed_sends = 0
        self.to_be_resent = False  # Its process had died, unnoticed, before it was sent.

    @property
    def is_blocked(self) -> bool:
        """Whether it must wait for an earlier receiver (if ordered), or for a higher priority."""
        first = next(iter(self.record.unfinished))
        return first is not self if self.record.ordered else first.priority > self.priority


def queue_key(app: ProcessRecord) -> object:
    """Return the key of the process's queue. Outside clients may share a name, but not a pid."""
    return app.pid if app.outside else app.key
