"""The part of ActivityThread that runs broadcast receivers."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from binderpy.app.activity_manager import ActivityManager
from binderpy.app.runtime.context_broadcasts import ReceiverDispatcher
from binderpy.app.runtime.stand_ins import log_callback
from binderpy.content.broadcast_receiver import (
    BroadcastReceiver,
    PendingResult,
    ReceiverCallNotAllowedException,
)
from binderpy.content.context_wrapper import ContextWrapper

if TYPE_CHECKING:
    from binderpy.app.runtime.activity_thread import ActivityThread
    from binderpy.content.context import Context
    from binderpy.content.intent import Intent
    from binderpy.content.interfaces.i_intent_receiver import IIntentReceiver
    from binderpy.content.package_info import ActivityInfo
    from binderpy.os.bundle import Bundle


class ReceiverRestrictedContext(ContextWrapper):
    """What a manifest receiver gets. `get_application_context()` has no such limits."""

    def bind_service(self, service: Intent, *arguments: Any, **named: Any) -> bool:
        raise ReceiverCallNotAllowedException(
            "BroadcastReceiver components are not allowed to bind to services"
        )

    def register_receiver(self, receiver: Any, *arguments: Any, **named: Any) -> Intent | None:
        if receiver is not None:
            raise ReceiverCallNotAllowedException(
                "BroadcastReceiver components are not allowed to register to receive intents"
            )
        return super().register_receiver(None, *arguments, **named)


class StandInReceiver(BroadcastReceiver):
    def on_receive(self, context: Context, intent: Intent) -> None:
        log_callback(self, f"onReceive {intent}")


class ReceiverHost:
    def __init__(self, thread: ActivityThread) -> None:
        self._thread = thread

    def pending_result(
        self,
        code: int,
        data: str | None,
        extras: Bundle | None,
        ordered: bool,
        sticky: bool,
        delivery_id: int,
    ) -> PendingResult:
        def send_finished(result: PendingResult) -> None:
            passed_on = (result.code, result.data, result.extras) if ordered else (0, None, None)
            ActivityManager.get_service().finish_receiver(
                self._thread.application_thread, delivery_id, *passed_on, result.aborted
            )

        waited_for = send_finished if delivery_id else None
        return PendingResult(code, data, extras, ordered, sticky, waited_for)

    def post_to_registered_receiver(
        self, receiver: IIntentReceiver, intent: Intent, result: PendingResult
    ) -> None:
        if isinstance(receiver, ReceiverDispatcher):
            receiver.post(intent, result)
        else:  # Registered through IActivityManager itself, so it cannot give a result.
            receiver.perform_receive(intent, result.code, result.data, result.extras)
            result.finish()

    def handle_receiver(self, intent: Intent, info: ActivityInfo, result: PendingResult) -> None:
        instrumentation = self._thread.instrumentation
        with instrumentation.unable_to("instantiate receiver", info.name):
            apk = self._thread.get_package_info(info.application_info)
            context = ReceiverRestrictedContext(apk.make_application(instrumentation))
            receiver = apk.load_class(info.name, BroadcastReceiver, StandInReceiver)()
        with instrumentation.unable_to("start receiver", info.name):
            self.receive(receiver, context, intent, result)

    def receive(
        self, receiver: BroadcastReceiver, context: Context, intent: Intent, result: PendingResult
    ) -> None:
        """Call `on_receive`, then finish the broadcast, unless the receiver went async."""
        receiver._pending_result = result
        action = intent.get_action()
        self._thread.instrumentation.call(receiver, "onReceive", context, intent, action=action)
        if unclaimed := receiver.go_async():
            unclaimed.finish()
