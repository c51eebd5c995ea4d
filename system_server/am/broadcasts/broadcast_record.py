"""BroadcastRecord: one broadcast, its receivers, and how far it has got with each."""

from __future__ import annotations

from typing import Any

from binderpy.app.outcome import Report
from binderpy.content.intent import Intent
from binderpy.content.intent_filter import IntentFilter
from binderpy.content.interfaces.i_intent_receiver import IIntentReceiver
from binderpy.content.package_info import ActivityInfo
from binderpy.os.bundle import Bundle
from system_server.am.app_caller import AppCaller
from system_server.am.processes.process_record import ProcessRecord
from system_server.core.dumps import identity_hash
from system_server.core.timers import Timer

PENDING, SCHEDULED = "pending", "scheduled"
DELIVERED, SKIPPED, TIMEOUT, FAILURE = "delivered", "skipped", "timeout", "failure"

Result = tuple[int, "str | None", "Bundle | None"]  # The code, the data and the extras.


class BroadcastFilter:
    """One call of registerReceiver."""

    def __init__(
        self,
        receiver: IIntentReceiver,
        app: ProcessRecord,
        package: str,
        intent_filter: IntentFilter,
        permission: str | None,
        exported: bool,
    ) -> None:
        self.receiver, self.app, self.package = receiver, app, package
        self.intent_filter = intent_filter
        self.permission = permission  # What it demands of senders.
        self.exported = exported
        self.registered = True

    def __repr__(self) -> str:
        return f"BroadcastFilter{{{identity_hash(self)} {self.app.short_string()}}}"


class BroadcastRecord:
    def __init__(
        self,
        caller: AppCaller,
        intent: Intent,
        resolved_type: str | None = None,
        required_permission: str | None = None,
        *,
        ordered: bool = False,
        sticky: bool = False,
        result_to: IIntentReceiver | None = None,
        report: Report | None = None,
        result: Result = (0, None, None),
    ) -> None:
        self.caller, self.intent, self.resolved_type = caller, intent, resolved_type
        self.required_permission = required_permission  # What it demands of receivers.
        self.ordered, self.sticky = ordered, sticky
        self.result_to, self.result = result_to, result
        self.report = report  # For the shell, which also learns who missed the broadcast.
        self.initial_sticky = False  # A stored sticky intent, on its way to a new receiver.
        self.deliveries: list[Delivery] = []  # Highest priority first.
        self.unfinished: dict[Delivery, None] = {}  # In the same order.
        self.cause = 0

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

    @property
    def package(self) -> str:
        receiver = self.receiver
        return receiver.package if isinstance(receiver, BroadcastFilter) else receiver.package_name

    @property
    def uid(self) -> int:
        if isinstance(self.receiver, BroadcastFilter):
            return self.receiver.app.uid
        return self.receiver.application_info.uid

    @property
    def process_key(self) -> object:
        if not isinstance(self.receiver, BroadcastFilter):
            return self.receiver.process_name, self.uid
        app = self.receiver.app
        return app.pid if app.outside else app.key  # Outside clients may share a name.

    @property
    def target(self) -> str:
        if isinstance(self.receiver, BroadcastFilter):
            return str(self.receiver)
        return self.receiver.get_component_name().flatten_to_short_string()
