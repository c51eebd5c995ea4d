"""The calls of ActivityManagerService for broadcasts and PendingIntents."""

from __future__ import annotations

from typing import TYPE_CHECKING

from binderpy.os.bundle import Bundle
from system_server.am.broadcasts.broadcast_record import BroadcastRecord
from system_server.core.admission import admit

if TYPE_CHECKING:
    from contextlib import AbstractContextManager

    from binderpy.app.interfaces.i_application_thread import IApplicationThread
    from binderpy.content.intent import Intent
    from binderpy.content.intent_filter import IntentFilter
    from binderpy.content.interfaces.i_intent_receiver import IIntentReceiver
    from binderpy.wire.ibinder import IBinder
    from system_server.am.components import Components
    from system_server.core.caller import Caller
    from system_server.pm.package_change import PackageChange
    from system_server.pm.package_manager_service import PackageManagerService


class BroadcastCalls:
    components: Components
    packages: PackageManagerService

    if TYPE_CHECKING:

        def serving(
            self, thread: IApplicationThread | None, package: str = "android"
        ) -> AbstractContextManager[Caller]: ...

    def announce_package_change(self, change: PackageChange) -> None:
        with self.serving(None):
            self.components.package_changed_locked(change)

    def finish_booting(self) -> None:
        with self.serving(None):
            self.components.system_broadcasts.boot_completed_locked()

    def broadcast_intent(
        self,
        caller: IApplicationThread | None,
        calling_package: str,
        intent: Intent,
        resolved_type: str | None,
        result_to: IIntentReceiver | None,
        result_code: int,
        result_data: str | None,
        result_extras: Bundle | None,
        required_permission: str | None,
        ordered: bool,
        sticky: bool,
    ) -> None:
        admit(intent)
        admit(result_extras)
        with self.serving(caller, calling_package) as who:
            record = BroadcastRecord(
                who,
                intent,
                resolved_type,
                required_permission,
                ordered=ordered,
                sticky=sticky,
                result_to=result_to,
                result=(result_code, result_data, result_extras),
            )
            self.components.broadcasts.broadcast_intent_locked(record)

    def unbroadcast_intent(self, intent: Intent) -> None:
        admit(intent)
        with self.serving(None) as who:
            self.components.broadcasts.unbroadcast_intent_locked(who, intent)

    def register_receiver(
        self,
        caller: IApplicationThread,
        calling_package: str,
        receiver: IIntentReceiver | None,
        intent_filter: IntentFilter,
        required_permission: str | None,
        flags: int,
    ) -> Intent | None:
        with self.serving(caller, calling_package) as who:
            return self.components.broadcasts.register_receiver_locked(
                who, receiver, intent_filter, required_permission, flags
            )

    def unregister_receiver(self, receiver: IIntentReceiver) -> None:
        with self.serving(None):
            self.components.broadcasts.unregister_receiver_locked(receiver)

    def finish_receiver(
        self,
        who: IApplicationThread,
        delivery_id: int,
        result_code: int,
        result_data: str | None,
        result_extras: Bundle | None,
        abort: bool,
    ) -> None:
        admit(result_extras)
        with self.serving(None):
            if app := self.components.processes.by_thread.get(who.as_binder()):
                result = result_code, result_data, result_extras
                queue = self.components.broadcasts.queue
                queue.finish_receiver_locked(app, delivery_id, result, abort)

    def get_intent_sender(
        self, type: int, package_name: str, request_code: int, intent: Intent, flags: int
    ) -> IBinder | None:
        admit(intent)
        with self.serving(None, package_name) as who:
            return self.components.pending_intents.get_intent_sender_locked(
                who, type, request_code, intent, flags
            )

    def cancel_intent_sender(self, sender: IBinder) -> None:
        with self.serving(None) as who:
            pending = self.components.pending_intents
            pending.cancel_intent_sender_locked(who, pending.record_of(sender))

    def send_intent_sender(
        self,
        sender: IBinder,
        code: int,
        intent: Intent | None,
        finished: IIntentReceiver | None,
        required_permission: str | None,
    ) -> bool:
        admit(intent)
        with self.serving(None):
            pending = self.components.pending_intents
            record = pending.record_of(sender)
            return pending.send_locked(record, code, intent, finished, required_permission)

    def get_info_for_intent_sender(self, sender: IBinder) -> Bundle:
        with self.serving(None):
            key = self.components.pending_intents.record_of(sender).key
        return Bundle({name: getattr(key, name) for name in ("package", "uid", "kind", "flags")})
