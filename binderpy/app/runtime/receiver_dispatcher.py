"""How a broadcast reaches `on_receive`, for a registered receiver and for one in a manifest."""

from typing import Any

from binderpy.app.runtime.instrumentation import callback_step
from binderpy.base.errors import summary
from binderpy.content.broadcast_receiver import (
    BroadcastReceiver,
    PendingResult,
    ReceiverCallNotAllowedException,
)
from binderpy.content.context import Context
from binderpy.content.context_wrapper import ContextWrapper
from binderpy.content.intent import Intent
from binderpy.content.interfaces.i_intent_receiver import IIntentReceiver
from binderpy.os.bundle import Bundle
from binderpy.os.handler import Handler
from binderpy.wire.exceptions import RuntimeException
from binderpy.wire.parcel.class_loader import APP_LOADER


def deliver(
    receiver: BroadcastReceiver, context: Context, intent: Intent, result: PendingResult
) -> None:
    """Call `on_receive`, then finish the broadcast, unless the receiver went async."""
    intent.set_extras_class_loader(APP_LOADER)
    receiver.set_pending_result(result)
    with callback_step(receiver, "onReceive", action=intent.get_action()):
        receiver.on_receive(context, intent)
    if unfinished := receiver.get_pending_result():  # It stays readable, as on Android.
        unfinished.finish()


class ReceiverDispatcher(IIntentReceiver.Stub):
    """Stands for one BroadcastReceiver at the activity manager, and posts to its Handler."""

    def __init__(self, receiver: BroadcastReceiver, context: Context, handler: Handler) -> None:
        super().__init__()
        if not isinstance(receiver, BroadcastReceiver):
            raise TypeError(f"{receiver!r} is no BroadcastReceiver object")
        self.receiver: BroadcastReceiver | None = receiver  # None once it is unregistered.
        self._context = context
        self._handler = handler

    def perform_receive(
        self, intent: Intent, result_code: int, data: str | None, extras: Bundle | None
    ) -> None:
        self.post(intent, PendingResult(result_code, data, extras))

    def post(self, intent: Intent, result: PendingResult) -> None:
        if not self._handler.post(lambda: self._run(intent, result)):
            result.finish()

    def _run(self, intent: Intent, result: PendingResult) -> None:
        if (receiver := self.receiver) is None:
            result.finish()
            return
        try:
            deliver(receiver, self._context, intent, result)
        except Exception as error:
            if unfinished := receiver.go_async():  # An outside process survives the exception.
                unfinished.finish()
            cause = summary(error)
            raise RuntimeException(
                f"Error receiving broadcast {intent} in {type(receiver).__name__}: {cause}"
            ) from error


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
