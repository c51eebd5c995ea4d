"""The part of ContextImpl that sends broadcasts and keeps the receivers registered with it."""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING

from binderpy.app.activity_manager import ActivityManager
from binderpy.app.result_info import RESULT_OK
from binderpy.base.records import events
from binderpy.content.broadcast_receiver import BroadcastReceiver, PendingResult
from binderpy.content.intent import Intent
from binderpy.content.interfaces.i_intent_receiver import IIntentReceiver
from binderpy.os.log import Log
from binderpy.wire.exceptions import IllegalArgumentException, RuntimeException

if TYPE_CHECKING:
    from binderpy.app.runtime.context_impl import ContextImpl
    from binderpy.content.intent_filter import IntentFilter
    from binderpy.os.bundle import Bundle
    from binderpy.os.handler import Handler


class ReceiverDispatcher(IIntentReceiver.Stub):
    """Stands for one BroadcastReceiver at the activity manager, and posts to its Handler."""

    def __init__(
        self, receiver: BroadcastReceiver, context: ContextImpl, handler: Handler | None
    ) -> None:
        super().__init__()
        if not isinstance(receiver, BroadcastReceiver):
            raise TypeError(f"{receiver!r} is no BroadcastReceiver object")
        self.receiver: BroadcastReceiver | None = receiver  # None once it is unregistered.
        self._context = context
        self._handler = handler or context.main_thread.handler

    def perform_receive(
        self, intent: Intent, result_code: int, data: str | None, extras: Bundle | None
    ) -> None:
        self.post(intent, PendingResult(result_code, data, extras))

    def post(self, intent: Intent, result: PendingResult) -> None:
        if not self._handler.post(lambda: self._run(intent, result)):
            result.finish()

    def _run(self, intent: Intent, result: PendingResult) -> None:
        receiver, context = self.receiver, self._context
        if receiver is None:
            result.finish()
            return
        try:
            context.main_thread.receivers.receive(receiver, context.outer_context, intent, result)
        except Exception as error:
            if unfinished := receiver.go_async():  # An outside process lives on.
                unfinished.finish()
            cause = f"{type(error).__name__}: {error}"
            raise RuntimeException(
                f"Error receiving broadcast {intent} in {type(receiver).__name__}: {cause}"
            ) from error


class ContextBroadcasts:
    def __init__(self, context: ContextImpl) -> None:
        self._context = context
        self._lock = threading.Lock()
        self._dispatchers: dict[int, ReceiverDispatcher] = {}  # By the receiver's identity.
        context.cleanups.append(self._remove_leaked_receivers)

    def send(
        self,
        intent: Intent,
        permission: str | None = None,
        result_receiver: BroadcastReceiver | None = None,
        scheduler: Handler | None = None,
        result: tuple[int, str | None, Bundle | None] = (RESULT_OK, None, None),
        *,
        ordered: bool = False,
        sticky: bool = False,
    ) -> None:
        if not isinstance(intent, Intent):
            raise TypeError(f"a broadcast is an Intent, not {intent!r}")
        context, result_to = self._context, None
        if result_receiver is not None:
            result_to = ReceiverDispatcher(result_receiver, context, scheduler)
        with events.step("sendBroadcast", intent=intent):
            ActivityManager.get_service().broadcast_intent(
                context.main_thread.application_thread,
                context.get_package_name(),
                intent,
                intent.get_type(),
                result_to,
                *result,
                permission,
                ordered,
                sticky,
            )

    def register(
        self,
        receiver: BroadcastReceiver | None,
        intent_filter: IntentFilter,
        broadcast_permission: str | None = None,
        scheduler: Handler | None = None,
        flags: int = 0,
    ) -> Intent | None:
        context, dispatcher = self._context, None
        if receiver is not None:
            with self._lock:
                fresh = ReceiverDispatcher(receiver, context, scheduler)
                dispatcher = self._dispatchers.setdefault(id(receiver), fresh)
        with events.step("registerReceiver"):
            return ActivityManager.get_service().register_receiver(
                context.main_thread.application_thread,
                context.get_package_name(),
                dispatcher,
                intent_filter,
                broadcast_permission,
                flags,
            )

    def unregister(self, receiver: BroadcastReceiver) -> None:
        with self._lock:
            dispatcher = self._dispatchers.pop(id(receiver), None)
        if dispatcher is None:
            raise IllegalArgumentException(f"Receiver not registered: {receiver}")
        dispatcher.receiver = None
        with events.step("unregisterReceiver"):
            ActivityManager.get_service().unregister_receiver(dispatcher)

    def _remove_leaked_receivers(self, who: str, what: str) -> None:
        for dispatcher in list(self._dispatchers.values()):
            if (receiver := dispatcher.receiver) is not None:
                Log.e(
                    "ActivityThread",
                    f"{what} {who} has leaked IntentReceiver {receiver} that was originally "
                    "registered here. Are you missing a call to unregisterReceiver()?",
                )
                self.unregister(receiver)
