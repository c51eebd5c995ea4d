"""PendingIntent: an Intent that whoever holds it can send, with its creator's identity."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any

from binderpy.app.activity_manager import ActivityManager
from binderpy.app.leaving_intent import migrate_extra_stream_to_clip_data, prepare_to_leave_process
from binderpy.app.runtime import main_thread
from binderpy.app.runtime.receiver_dispatcher import ReceiverDispatcher
from binderpy.base.left_out import explains_left_out
from binderpy.content.broadcast_receiver import BroadcastReceiver
from binderpy.content.context_wrapper import ContextWrapper
from binderpy.content.intent import Intent
from binderpy.content.intent_type import resolved_type
from binderpy.os.build import Build
from binderpy.os.bundle import Bundle
from binderpy.os.system_failures import calls_system
from binderpy.wire.exceptions import (
    AndroidException,
    BadParcelableException,
    DeadObjectException,
    IllegalArgumentException,
    TransactionTooLargeException,
)
from binderpy.wire.parcel.registry import parcelable

if TYPE_CHECKING:
    from collections.abc import Sequence

    from binderpy.content.context import Context
    from binderpy.os.handler import Handler
    from binderpy.wire.ibinder import IBinder
    from binderpy.wire.parcel.parcel import Parcel

INTENT_SENDER_BROADCAST = 1
INTENT_SENDER_ACTIVITY = 2
INTENT_SENDER_ACTIVITY_RESULT = 3
INTENT_SENDER_SERVICE = 4
INTENT_SENDER_FOREGROUND_SERVICE = 5


class CanceledException(AndroidException):
    """The PendingIntent has been cancelled, or was one-shot and has been sent."""


@explains_left_out
@parcelable("android.app.PendingIntent")
class PendingIntent:
    """A token for a record in system_server. Equal requests get equal PendingIntents."""

    CanceledException = CanceledException

    FLAG_ONE_SHOT = 1 << 30
    FLAG_NO_CREATE = 1 << 29
    FLAG_CANCEL_CURRENT = 1 << 28
    FLAG_UPDATE_CURRENT = 1 << 27
    FLAG_IMMUTABLE = 1 << 26
    FLAG_MUTABLE = 1 << 25
    FLAG_ALLOW_UNSAFE_IMPLICIT_INTENT = 1 << 24

    def __init__(self, target: IBinder) -> None:
        self._target = target

    @staticmethod
    def get_activity(
        context: Context, request_code: int, intent: Intent, flags: int
    ) -> PendingIntent | None:
        """Get a PendingIntent that starts an activity. Only FLAG_NO_CREATE can give None."""
        return obtain(INTENT_SENDER_ACTIVITY, context, request_code, [intent], flags)

    @staticmethod
    def get_activities(
        context: Context, request_code: int, intents: Sequence[Intent], flags: int
    ) -> PendingIntent | None:
        """As `Context.start_activities`. Only the last Intent is compared, and filled in."""
        return obtain(INTENT_SENDER_ACTIVITY, context, request_code, intents, flags)

    @staticmethod
    def get_broadcast(
        context: Context, request_code: int, intent: Intent, flags: int
    ) -> PendingIntent | None:
        return obtain(INTENT_SENDER_BROADCAST, context, request_code, [intent], flags)

    @staticmethod
    def get_service(
        context: Context, request_code: int, intent: Intent, flags: int
    ) -> PendingIntent | None:
        return obtain(INTENT_SENDER_SERVICE, context, request_code, [intent], flags)

    @staticmethod
    def get_foreground_service(
        context: Context, request_code: int, intent: Intent, flags: int
    ) -> PendingIntent | None:
        return obtain(INTENT_SENDER_FOREGROUND_SERVICE, context, request_code, [intent], flags)

    def send(
        self,
        context: Context | int | Bundle | None = None,
        code: Any = 0,
        intent: Any = None,
        on_finished: Any = None,
        handler: Handler | None = None,
        required_permission: str | None = None,
        options: Bundle | None = None,
    ) -> None:
        """Takes nothing, `options`, `code`, `code, on_finished, handler`, or a Context first.

        `intent` fills in what the creator left empty. `on_finished`, or its `on_send_finished`,
        is called with this PendingIntent, the Intent, and the result's code, data and extras.
        """
        if isinstance(context, Bundle):
            return self.send(options=context)
        if isinstance(context, int):
            return self.send(None, context, None, code or None, intent)
        finished = None if on_finished is None else self._finished_dispatcher(on_finished, handler)
        mime_type = None
        if intent is not None:
            mime_type = intent.get_type() if context is None else resolved_type(context, intent)
        try:
            sent = ActivityManager.get_service().send_intent_sender(
                self._target, code, intent, mime_type, finished, required_permission, options
            )
        except (DeadObjectException, TransactionTooLargeException) as error:
            raise CanceledException(f"{type(error).__name__}: {error}") from error
        if not sent:
            raise CanceledException(f"{self} has been canceled")
        return None

    def _finished_dispatcher(self, on_finished: Any, handler: Handler | None) -> ReceiverDispatcher:
        pending, callback = self, getattr(on_finished, "on_send_finished", on_finished)

        class OnFinished(BroadcastReceiver):
            def on_receive(self, context: Context, intent: Intent) -> None:
                result = self.get_result_code(), self.get_result_data()
                callback(pending, intent, *result, self.get_result_extras(False))

        no_context = ContextWrapper(None)  # The callback is given none.
        return ReceiverDispatcher(OnFinished(), no_context, handler or main_thread.handler())

    def cancel(self) -> None:
        """Cancel this PendingIntent for every holder. Only its creator may do so."""
        with suppress(DeadObjectException):
            ActivityManager.get_service().cancel_intent_sender(self._target)

    def get_target(self) -> IBinder:
        return self._target

    def get_creator_package(self) -> str:
        return str(self._info("package"))

    get_target_package = get_creator_package

    def get_creator_uid(self) -> int:
        return int(self._info("uid"))

    def is_immutable(self) -> bool:
        return bool(self._info("flags") & self.FLAG_IMMUTABLE)

    def is_activity(self) -> bool:
        return int(self._info("kind")) == INTENT_SENDER_ACTIVITY

    def is_broadcast(self) -> bool:
        return int(self._info("kind")) == INTENT_SENDER_BROADCAST

    def is_service(self) -> bool:
        return int(self._info("kind")) == INTENT_SENDER_SERVICE

    def is_foreground_service(self) -> bool:
        return int(self._info("kind")) == INTENT_SENDER_FOREGROUND_SERVICE

    @calls_system
    def _info(self, key: str) -> Any:
        return ActivityManager.get_service().get_info_for_intent_sender(self._target)[key]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PendingIntent) and other._target is self._target

    def __hash__(self) -> int:
        return id(self._target)

    def __repr__(self) -> str:
        return f"PendingIntent{{{self._target}}}"

    def describe_contents(self) -> int:
        return 0

    @staticmethod
    def write_pending_intent_or_null_to_parcel(sender: PendingIntent | None, out: Parcel) -> None:
        out.write_strong_binder(None if sender is None else sender._target)

    @staticmethod
    def read_pending_intent_or_null_from_parcel(parcel: Parcel) -> PendingIntent | None:
        target = parcel.read_strong_binder()
        return None if target is None else PendingIntent(target)

    def write_to_parcel(self, parcel: Parcel, flags: int) -> None:
        parcel.write_strong_binder(self._target)

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> PendingIntent:
        if (target := parcel.read_strong_binder()) is None:
            raise BadParcelableException("A PendingIntent's token is null")
        return cls(target)


@calls_system
def obtain(
    kind: int,
    context: Context,
    request_code: int,
    intents: Sequence[Intent],
    flags: int,
    activity: IBinder | None = None,
) -> PendingIntent | None:
    """Ask the activity manager for a PendingIntent. `activity` is the one that gets a result."""
    for intent in intents:
        if not isinstance(intent, Intent):
            raise TypeError(f"a PendingIntent is made of an Intent, not of {intent!r}")
        if kind != INTENT_SENDER_ACTIVITY_RESULT:  # A result can reach only its own activity.
            _check_mutability(context, intent, flags)
        if kind == INTENT_SENDER_ACTIVITY:
            migrate_extra_stream_to_clip_data(intent)
        prepare_to_leave_process(context, intent)
    types = [resolved_type(context, intent) for intent in intents]
    target = ActivityManager.get_service().get_intent_sender(
        kind, context.get_package_name(), activity, request_code, list(intents), types, flags
    )
    return None if target is None else PendingIntent(target)


def _check_mutability(context: Context, intent: Intent, flags: int) -> None:
    package, target = context.get_package_name(), context.get_application_info().target_sdk_version
    mutable, immutable = flags & PendingIntent.FLAG_MUTABLE, flags & PendingIntent.FLAG_IMMUTABLE
    if mutable and immutable:
        raise IllegalArgumentException(
            "Cannot set both FLAG_IMMUTABLE and FLAG_MUTABLE for PendingIntent"
        )
    if target >= Build.VERSION_CODES.S and not (mutable or immutable):
        raise IllegalArgumentException(
            f"{package}: Targeting S+ (version 31 and above) requires that one of FLAG_IMMUTABLE "
            "or FLAG_MUTABLE be specified when creating a PendingIntent."
        )
    allowed = PendingIntent.FLAG_NO_CREATE | PendingIntent.FLAG_ALLOW_UNSAFE_IMPLICIT_INTENT
    explicit = intent.get_component() or intent.get_package()
    if (
        target >= Build.VERSION_CODES.UPSIDE_DOWN_CAKE
        and mutable
        and not (explicit or flags & allowed)
    ):
        raise IllegalArgumentException(
            f"{package}: Targeting U+ (version 34 and above) disallows creating or retrieving a "
            "PendingIntent with FLAG_MUTABLE and an implicit Intent. Give the Intent a package or "
            "a component, or use FLAG_IMMUTABLE."
        )
