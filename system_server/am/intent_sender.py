"""IntentSender: broadcasts a PendingIntent's Intent, or starts its activity or its service."""

from contextlib import suppress
from typing import NamedTuple

from binderpy.app.activity_service import REFUSALS
from binderpy.app.pending_intent import (
    INTENT_SENDER_ACTIVITY,
    INTENT_SENDER_BROADCAST,
    INTENT_SENDER_FOREGROUND_SERVICE,
)
from binderpy.content.intent import Intent
from binderpy.wire.exceptions import IllegalStateException, RemoteException, SecurityException
from system_server.am.activities.activity_starter import ActivityStarter
from system_server.am.app_calls import AppCaller
from system_server.am.broadcasts.broadcast_controller import BroadcastController
from system_server.am.broadcasts.broadcast_record import BroadcastRecord
from system_server.am.services.active_services import ActiveServices
from system_server.core.host import WARN, Host
from system_server.core.pending_intents import KIND_NAMES, Sending


class IntentSender(NamedTuple):
    host: Host
    starter: ActivityStarter
    services: ActiveServices
    broadcasts: BroadcastController

    def deliver_locked(self, sending: Sending) -> None:
        """Act as the PendingIntent's creator. As on Android, a failure is only logged."""
        key, intent, code, finished, required_permission = sending
        creator = AppCaller(0, key.uid, key.package)
        try:
            if key.kind == INTENT_SENDER_BROADCAST:
                record = BroadcastRecord(
                    creator,
                    intent,
                    intent.get_type(),
                    required_permission,
                    ordered=finished is not None,
                    result_to=finished,
                    result=(code, None, None),
                )
                self.broadcasts.broadcast_intent_locked(record)
                return
            failure = self._start(creator, key.kind, intent)
        except (SecurityException, IllegalStateException) as error:
            failure = str(error)
        if failure:
            self.host.log(WARN, f"Unable to send {KIND_NAMES[key.kind]} {intent}: {failure}")
        if finished is not None:
            with suppress(RemoteException):
                finished.perform_receive(intent, 0, None, None)

    def _start(self, creator: AppCaller, kind: int, intent: Intent) -> str | None:
        """Start the activity or the service. Returns the reason if that fails."""
        if kind == INTENT_SENDER_ACTIVITY:
            result = self.starter.start_activity_locked(creator, intent, intent.get_type())
            return "not found" if result < 0 else None
        foreground = kind == INTENT_SENDER_FOREGROUND_SERVICE
        name = self.services.start_service_locked(creator, intent, intent.get_type(), foreground)
        if name is None:
            return "not found"
        refused = name.get_package_name() in REFUSALS
        return name.get_class_name() if refused else None
