"""BroadcastReceiver, and the result that travels with an ordered broadcast."""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING, TypeAlias

from binderpy.base.left_out import explains_left_out
from binderpy.base.spelling import SpellingChecked
from binderpy.content.intent_type import resolved_type
from binderpy.os.bundle import Bundle
from binderpy.os.log import Log
from binderpy.wire.exceptions import AndroidRuntimeException, IllegalStateException
from binderpy.wire.parcel.class_loader import APP_LOADER

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.content.context import Context
    from binderpy.content.intent import Intent
    from binderpy.wire.ibinder import IBinder


class ReceiverCallNotAllowedException(AndroidRuntimeException):
    """A manifest's receiver lives only during `on_receive`, so it may not bind or register."""


class _ResultAccess:
    """The methods that a receiver shares with its PendingResult."""

    def _result(self) -> PendingResult | None:
        raise NotImplementedError

    def _result_to_change(self) -> PendingResult:
        result = self._result()
        if result is None:
            raise IllegalStateException("Call while result is not pending")
        if not (result.ordered or result.initial_sticky):
            complaint = "BroadcastReceiver trying to return result during a non-ordered broadcast"
            Log.e("BroadcastReceiver", complaint)
        return result

    def get_result_code(self) -> int:
        return result.code if (result := self._result()) else 0

    def get_result_data(self) -> str | None:
        return result.data if (result := self._result()) else None

    def get_result_extras(self, make_map: bool) -> Bundle | None:
        result = self._result()
        if result and result.extras is None and make_map:
            result.extras = Bundle()
        return result.extras if result else None

    def set_result_code(self, code: int) -> None:
        self._result_to_change().code = code

    def set_result_data(self, data: str | None) -> None:
        self._result_to_change().data = data

    def set_result_extras(self, extras: Bundle | None) -> None:
        self._result_to_change().extras = extras

    def set_result(self, code: int, data: str | None, extras: Bundle | None) -> None:
        result = self._result_to_change()
        result.code, result.data, result.extras = code, data, extras

    def abort_broadcast(self) -> None:
        """Stop an ordered broadcast, so that the later receivers do not get it."""
        self._result_to_change().aborted = True

    def get_abort_broadcast(self) -> bool:
        return result.aborted if (result := self._result()) else False

    def clear_abort_broadcast(self) -> None:
        if result := self._result():
            result.aborted = False


class PendingResult(_ResultAccess):
    """A broadcast that a receiver has not finished with."""

    def __init__(
        self,
        code: int,
        data: str | None,
        extras: Bundle | None,
        ordered: bool = False,
        initial_sticky: bool = False,
        send_finished: Callable[[PendingResult], None] | None = None,
    ) -> None:
        if extras is not None:
            extras.set_class_loader(APP_LOADER)
        self.code, self.data, self.extras = code, data, extras
        self.ordered, self.initial_sticky = ordered, initial_sticky
        self.aborted = False
        self._send_finished = send_finished  # None where the activity manager does not wait.
        self._finished = threading.Lock()

    def _result(self) -> PendingResult:
        return self

    def finish(self) -> None:
        """Let the broadcast go on. Any thread may call this, once."""
        if not self._finished.acquire(blocking=False):
            raise IllegalStateException("Broadcast already finished")
        if self._send_finished is not None:
            self._send_finished(self)


@explains_left_out
class BroadcastReceiver(_ResultAccess, SpellingChecked):
    """Named in a manifest, it gets a new instance for each broadcast. Or register an instance."""

    PendingResult: TypeAlias = PendingResult

    _pending_result: PendingResult | None = None
    __debug_unregister = False

    def on_receive(self, context: Context, intent: Intent) -> None:
        """Runs on the main thread, or on the Handler that the receiver was registered with."""
        raise NotImplementedError(f"{type(self).__name__} must define on_receive(context, intent)")

    def go_async(self) -> PendingResult | None:
        """Keep the broadcast open after `on_receive`, until `finish()` is called on the result."""
        result, self._pending_result = self._pending_result, None
        return result

    def set_pending_result(self, result: PendingResult | None) -> None:
        """The framework calls this before `on_receive`."""
        self._pending_result = result

    def get_pending_result(self) -> PendingResult | None:
        """None once the receiver has gone async."""
        return self._pending_result

    def peek_service(self, my_context: Context, service: Intent) -> IBinder | None:
        """The binder of a running service that somebody has bound with this Intent, or None."""
        manager = my_context.get_system_service("activity")
        binder: IBinder | None = manager.peek_service(service, resolved_type(my_context, service))
        return binder

    def set_debug_unregister(self, debug: bool) -> None:
        """Have a second `unregister_receiver` show where the first one was."""
        self.__debug_unregister = debug

    def get_debug_unregister(self) -> bool:
        return self.__debug_unregister

    def set_ordered_hint(self, is_ordered: bool) -> None:
        """Does nothing, as on Android."""

    def is_ordered_broadcast(self) -> bool:
        return self._pending_result is not None and self._pending_result.ordered

    def is_initial_sticky_broadcast(self) -> bool:
        return self._pending_result is not None and self._pending_result.initial_sticky

    def _result(self) -> PendingResult | None:
        return self._pending_result
