"""BroadcastController: checks each broadcast and registration, and finds the receivers."""

from collections.abc import Iterator

from binderpy.base.uids import ROOT_UID
from binderpy.content.context import Context
from binderpy.content.intent import Intent
from binderpy.content.intent_filter import IntentFilter
from binderpy.content.interfaces.i_intent_receiver import IIntentReceiver
from binderpy.os.build import Build
from binderpy.wire.exceptions import (
    IllegalArgumentException,
    IllegalStateException,
    SecurityException,
)
from system_server.am.app_calls import AppCaller
from system_server.am.broadcasts.broadcast_queue import BroadcastQueue
from system_server.am.broadcasts.broadcast_record import (
    SKIPPED,
    BroadcastFilter,
    BroadcastRecord,
    Delivery,
)
from system_server.am.broadcasts.registered_receivers import RegisteredReceivers
from system_server.am.broadcasts.sticky_broadcasts import StickyBroadcasts
from system_server.am.processes.component_manager import ComponentManager
from system_server.am.processes.process_list import ProcessList
from system_server.am.processes.process_record import ProcessRecord
from system_server.core import permissions
from system_server.pm.platform import SYSTEM_SHARED_UIDS

_MAY_SEND_PROTECTED = {ROOT_UID} | {
    SYSTEM_SHARED_UIDS[f"android.uid.{name}"]
    for name in ("system", "phone", "bluetooth", "nfc", "se", "networkstack")
}
MAX_RECEIVERS_PER_PROCESS = 1000


class BroadcastController(ComponentManager):
    def __init__(self, processes: ProcessList) -> None:
        self._host = processes.host
        self._packages = processes.packages
        self.queue = BroadcastQueue(processes)
        self.filters = RegisteredReceivers()
        self.stickies = StickyBroadcasts()

    # Sending

    def broadcast_intent_locked(self, record: BroadcastRecord) -> None:
        with self._host.step("broadcastIntentLocked", intent=str(record.intent)):
            self._check_sender(record)
            intent = record.intent = Intent(record.intent)
            intent.add_flags(Intent.FLAG_EXCLUDE_STOPPED_PACKAGES)
            if record.sticky:
                self._keep_sticky(record)
            if intent.get_flags() & Intent.FLAG_RECEIVER_REPLACE_PENDING:
                self.queue.skip_pending_locked(lambda old: _replaces(record, old), "replaced")
            # The sort is stable, so on a tie the registered receivers come first.
            receivers = [
                *self._registered_receivers(record),
                *self._manifest_receivers(record, intent),
            ]
            receivers = [each for each in receivers if each.uid not in record.hidden_from]
            record.deliveries = sorted(receivers, key=lambda each: -each.priority)
            if record.has_flag(Intent.FLAG_RECEIVER_FROM_SHELL):
                record.deliveries += self._stopped_receivers(record)
            self.queue.enqueue_broadcast_locked(record)

    def _check_sender(self, record: BroadcastRecord) -> None:
        caller, action = record.caller, record.intent.get_action()
        if action and self._packages.is_protected_broadcast(action):
            persistent = caller.app is not None and caller.app.info.persistent
            if caller.uid not in _MAY_SEND_PROTECTED and not persistent:
                raise SecurityException(
                    f"Permission Denial: not allowed to send broadcast {action} "
                    f"from pid={caller.pid}, uid={caller.uid}"
                )

    def _registered_receivers(self, record: BroadcastRecord) -> Iterator[Delivery]:
        intent = record.intent
        if intent.get_component() is not None:
            return
        action, seen = intent.get_action(), set()
        for each in self.filters if action is None else self.filters.having(action):
            binder = each.receiver.as_binder()
            if (
                binder not in seen
                and intent.get_package() in (None, each.package)
                and _matches(each.intent_filter, record)
            ):
                seen.add(binder)
                yield Delivery(record, each, each.intent_filter.priority)

    def _manifest_receivers(self, record: BroadcastRecord, intent: Intent) -> Iterator[Delivery]:
        if not record.has_flag(Intent.FLAG_RECEIVER_REGISTERED_ONLY):
            for found in self._packages.query_intent_receivers(intent, record.resolved_type):
                assert found.activity_info is not None
                yield Delivery(record, found.activity_info, found.priority)

    def _stopped_receivers(self, record: BroadcastRecord) -> list[Delivery]:
        """List the receivers in stopped apps, so that the shell's user is told of them."""
        wider = Intent(record.intent).add_flags(Intent.FLAG_INCLUDE_STOPPED_PACKAGES)
        reached = {each.target for each in record.deliveries}
        matching = self._manifest_receivers(record, wider)
        stopped = [each for each in matching if each.target not in reached]
        for each in stopped:
            each.state = SKIPPED
            each.reason = "its app is stopped: start it once, or add --include-stopped-packages"
        return stopped

    # Sticky broadcasts

    def _keep_sticky(self, record: BroadcastRecord) -> None:
        permissions.enforce(
            self._packages, record.caller, permissions.BROADCAST_STICKY, "broadcastIntent()"
        )
        if record.intent.get_component() is not None:
            raise SecurityException("Sticky broadcasts can't target a specific component")
        sender = AppCaller(record.caller.pid, record.caller.uid, record.caller.package)
        self.stickies.keep(BroadcastRecord(sender, record.intent, record.resolved_type))

    def unbroadcast_intent_locked(self, caller: AppCaller, intent: Intent) -> None:
        permissions.enforce(
            self._packages, caller, permissions.BROADCAST_STICKY, "unbroadcastIntent()"
        )
        self.stickies.remove(intent)

    # Registering

    def register_receiver_locked(
        self,
        caller: AppCaller,
        receiver: IIntentReceiver | None,
        intent_filter: IntentFilter,
        permission: str | None = None,
        flags: int = 0,
    ) -> Intent | None:
        """Register the receiver, if one is given. Returns a sticky Intent that matches."""
        candidates = self.stickies.with_actions([*intent_filter.actions, None])
        stickies = [each for each in candidates if _matches(intent_filter, each)]
        if receiver is not None and caller.app is not None:
            self._check_registration(caller.app, intent_filter, flags)
            exported = not flags & Context.RECEIVER_NOT_EXPORTED
            added = BroadcastFilter(
                receiver, caller.app, caller.package, intent_filter, permission, exported
            )
            self.filters.add(added)
            for sticky in stickies:
                record = BroadcastRecord(sticky.caller, sticky.intent, initial_sticky=True)
                record.deliveries = [Delivery(record, added, intent_filter.priority)]
                self.queue.enqueue_broadcast_locked(record)
        return stickies[0].intent if stickies else None

    def _check_registration(self, app: ProcessRecord, wanted: IntentFilter, flags: int) -> None:
        either = Context.RECEIVER_EXPORTED | Context.RECEIVER_NOT_EXPORTED
        if flags & either == either:
            raise IllegalArgumentException(
                "Receiver can't specify both RECEIVER_EXPORTED and RECEIVER_NOT_EXPORTED flag"
            )
        only_system = all(map(self._packages.is_protected_broadcast, wanted.actions))
        if app.info.target_sdk_version >= Build.VERSION_CODES.UPSIDE_DOWN_CAKE and not (
            flags & either or only_system
        ):
            raise SecurityException(
                f"{app.info.package_name}: One of RECEIVER_EXPORTED or RECEIVER_NOT_EXPORTED "
                "should be specified when a receiver isn't being registered exclusively for "
                "system broadcasts"
            )
        total = len(self.filters.having(app))
        if total >= MAX_RECEIVERS_PER_PROCESS:
            raise IllegalStateException(
                f"Too many receivers, total of {total}, registered for pid: {app.pid}, "
                f"callerPackage: {app.info.package_name}"
            )

    def unregister_receiver_locked(self, receiver: IIntentReceiver) -> None:
        self.filters.remove_having(receiver.as_binder())

    def process_died_locked(self, app: ProcessRecord) -> None:
        self.filters.remove_having(app)


def _matches(intent_filter: IntentFilter, record: BroadcastRecord) -> bool:
    intent = record.intent
    matchable = intent.get_action() or intent.get_scheme() or record.resolved_type
    return bool(matchable) and intent_filter.match_intent(intent, record.resolved_type) >= 0


def _replaces(record: BroadcastRecord, old: Delivery) -> bool:
    same_sender = old.record.caller.uid == record.caller.uid
    return same_sender and old.record.intent.filter_equals(record.intent)
