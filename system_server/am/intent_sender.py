"""IntentSender: broadcasts a PendingIntent's Intent, starts what it names, or sends a result."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from binderpy.app.activity_service import REFUSALS
from binderpy.app.pending_intent import (
    INTENT_SENDER_ACTIVITY,
    INTENT_SENDER_ACTIVITY_RESULT,
    INTENT_SENDER_BROADCAST,
    INTENT_SENDER_FOREGROUND_SERVICE,
)
from binderpy.app.result_info import ResultInfo
from binderpy.wire.exceptions import IllegalStateException, RemoteException, SecurityException
from system_server.am.activities.activity_starter import ActivityStarter
from system_server.am.activities.background_starts import BackgroundStarts
from system_server.am.app_calls import AppCaller
from system_server.am.broadcasts.broadcast_controller import BroadcastController
from system_server.am.broadcasts.broadcast_record import BroadcastRecord
from system_server.am.processes.allow_lists import AllowLists
from system_server.am.services.active_services import ActiveServices
from system_server.core.host import WARN, Host
from system_server.core.pending_intents import KIND_NAMES, Key, Sending
from system_server.core.privileges import Allowance, Privilege

LOAN_SECONDS = 10.0  # For how long a receiver or a service has what the sender lent.


class IntentSender(NamedTuple):
    host: Host
    starter: ActivityStarter
    services: ActiveServices
    broadcasts: BroadcastController
    background_starts: BackgroundStarts
    allow_lists: AllowLists
    is_in_a_notification: Callable[[Key], bool]

    def deliver_locked(self, sending: Sending) -> None:
        """Act as the PendingIntent's creator. As on Android, a failure is only logged."""
        key, intent, resolved_type, code, finished, permission, sender, allowance, _ = sending
        creator = AppCaller(0, key.uid, key.package)
        try:
            if key.kind == INTENT_SENDER_BROADCAST:
                record = BroadcastRecord(
                    creator,
                    intent,
                    resolved_type,
                    [permission] if permission else [],
                    ordered=finished is not None,
                    result_to=finished,
                    result=(code, None, None),
                    alarm=sender is None,
                    allowance=allowance or self._loan(sending),
                )
                self.broadcasts.broadcast_intent_locked(record)
                return
            if key.kind == INTENT_SENDER_ACTIVITY_RESULT:
                result = ResultInfo(key.request_code, code, intent)
                self.starter.send_result_locked(key.activity, result)
                failure = None
            else:
                failure = self._start(creator, sending)
        except (SecurityException, IllegalStateException) as error:
            failure = str(error)
        if failure:
            kind = KIND_NAMES[key.kind].replace("Foreground", "")
            self.host.log(WARN, f"Unable to send {kind} intent {intent}: {failure}")
        if finished is not None:
            with suppress(RemoteException):
                finished.perform_receive(intent, 0, None, None)

    def _start(self, creator: AppCaller, sending: Sending) -> str | None:
        """Start the activity or the service. Returns the reason if that fails."""
        kind, intent, resolved_type = sending.key.kind, sending.intent, sending.resolved_type
        if kind == INTENT_SENDER_ACTIVITY:
            lent = self._lends_activity_start(sending)
            starts = [*sending.earlier, (intent, resolved_type)]
            result = self.starter.start_activities_locked(creator, starts, lent=lent)
            return "not found" if result < 0 else None
        foreground = kind == INTENT_SENDER_FOREGROUND_SERVICE
        # As on Android, an alarm's allowance does not go with a plain start.
        if allowance := (foreground and sending.allowance) or self._loan(sending):
            self.allow_lists.allow_locked(creator.uid, allowance)
        name = self.services.start_service_locked(creator, intent, resolved_type, foreground)
        if name is None:
            return "not found"
        refused = name.get_package_name() in REFUSALS
        return name.get_class_name() if refused else None

    def _loan(self, sending: Sending) -> Allowance | None:
        """Return what the sender lends, if it is another app on the screen, or the user's tap."""
        sender = sending.sender
        if sender is None or sender.uid == sending.key.uid:
            return None
        if (
            sending.key.kind != INTENT_SENDER_ACTIVITY
            and self.background_starts.acts_for_the_user(sender)
            and self.is_in_a_notification(sending.key)
        ):
            return Allowance(Privilege.IN_USE | Privilege.TRAMPOLINE, LOAN_SECONDS)
        lent = self.background_starts.lent_by(sender)
        return Allowance(lent, LOAN_SECONDS) if lent else None

    def _lends_activity_start(self, sending: Sending) -> bool:
        sender, key = sending.sender, sending.key
        if sender is not None and sender.uid == key.uid:
            return self.background_starts.may_start_activity(
                AppCaller(sender.pid, key.uid, key.package)
            )
        loan = self._loan(sending)
        return loan is not None and Privilege.ACTIVITIES in loan.privileges
