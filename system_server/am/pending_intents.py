"""PendingIntents: tokens that let their holder act as their creator."""

from __future__ import annotations

import weakref
from collections import deque
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from binderpy.app.activity_manager import NO_PERMISSION, NOT_ALLOWED, UNABLE
from binderpy.app.oneway_size import why_too_large
from binderpy.app.pending_intent import (
    INTENT_SENDER_ACTIVITY,
    INTENT_SENDER_BROADCAST,
    INTENT_SENDER_FOREGROUND_SERVICE,
    INTENT_SENDER_SERVICE,
    PendingIntent,
)
from binderpy.binder.binder import Binder
from binderpy.content.intent import Intent
from binderpy.wire.exceptions import (
    IllegalArgumentException,
    IllegalStateException,
    RemoteException,
    SecurityException,
)
from system_server.am.broadcasts.broadcast_record import BroadcastRecord
from system_server.am.processes.process_record import identity_hash
from system_server.core.caller import Caller
from system_server.core.host import WARN

if TYPE_CHECKING:
    from collections.abc import Callable, Hashable

    from binderpy.content.interfaces.i_intent_receiver import IIntentReceiver
    from binderpy.wire.ibinder import IBinder
    from system_server.am.components import Components

KIND_NAMES = {
    INTENT_SENDER_BROADCAST: "broadcastIntent",
    INTENT_SENDER_ACTIVITY: "startActivity",
    INTENT_SENDER_SERVICE: "startService",
    INTENT_SENDER_FOREGROUND_SERVICE: "startForegroundService",
}
_FOR_SERVICES = INTENT_SENDER_SERVICE, INTENT_SENDER_FOREGROUND_SERVICE
_HOW_TO_LOOK = (
    PendingIntent.FLAG_NO_CREATE
    | PendingIntent.FLAG_CANCEL_CURRENT
    | PendingIntent.FLAG_UPDATE_CURRENT
)
# A record lasts while somebody holds its token. Java lets go of a dropped one much later than
# Python does, and apps lean on that, so the latest ones are kept here too.
KEPT_UNHELD = 1000
MAX_PER_UID = 5000


class Key(NamedTuple):
    """What makes two requests the same PendingIntent. Extras are no part of it."""

    kind: int
    package: str
    uid: int
    request_code: int
    intent: Hashable
    flags: int


class PendingIntentRecord(Binder):
    def __init__(self, key: Key, intent: Intent) -> None:
        super().__init__("android.content.IIntentSender")
        self.key = key
        self.intent = intent
        self.canceled = False

    def __repr__(self) -> str:
        what = f"{self.key.package} {KIND_NAMES[self.key.kind]}"
        return f"PendingIntentRecord{{{identity_hash(self)} {what}}}"


class PendingIntentController:
    def __init__(self, components: Components) -> None:
        self._components = components
        self._host = components.processes.host
        self._by_uid: dict[int, weakref.WeakValueDictionary[Key, PendingIntentRecord]] = {}
        self._latest: deque[PendingIntentRecord] = deque(maxlen=KEPT_UNHELD)
        self.cancel_listeners: list[Callable[[PendingIntentRecord], None]] = []

    def record_of(self, token: IBinder) -> PendingIntentRecord:
        if not isinstance(token, PendingIntentRecord):
            raise IllegalArgumentException("Bad PendingIntent object")
        return token

    def get_intent_sender_locked(
        self, creator: Caller, kind: int, request_code: int, intent: Intent, flags: int
    ) -> PendingIntentRecord | None:
        if kind not in KIND_NAMES:
            raise IllegalArgumentException(f"Unknown kind of PendingIntent: {kind}")
        identity = request_code, intent.filter_key(), flags & ~_HOW_TO_LOOK
        key = Key(kind, creator.package, creator.uid, *identity)
        records = self._by_uid.setdefault(creator.uid, weakref.WeakValueDictionary())
        record = records.get(key)
        if record is not None and flags & PendingIntent.FLAG_CANCEL_CURRENT:
            self._cancel(record)
        elif record is not None:
            if flags & PendingIntent.FLAG_UPDATE_CURRENT:
                record.intent.replace_extras(intent)
            return record
        if flags & PendingIntent.FLAG_NO_CREATE:
            return record
        if len(records) >= MAX_PER_UID:
            raise IllegalStateException(
                f"Too many PendingIntents for uid {creator.uid}: {MAX_PER_UID} are held"
            )
        record = records[key] = PendingIntentRecord(key, Intent(intent))
        self._latest.append(record)
        return record

    def cancel_intent_sender_locked(self, caller: Caller, record: PendingIntentRecord) -> None:
        if caller.uid != record.key.uid:
            raise SecurityException(
                f"Permission Denial: cancelIntentSender() from pid={caller.pid}, uid={caller.uid} "
                f"is not allowed to cancel package {record.key.package}"
            )
        self._cancel(record)

    def remove_package_locked(self, package: str) -> None:
        for record in [each for records in self._by_uid.values() for each in records.values()]:
            if record.key.package == package:
                self._cancel(record)

    def send_locked(
        self,
        record: PendingIntentRecord,
        code: int = 0,
        fill_in: Intent | None = None,
        finished: IIntentReceiver | None = None,
        required_permission: str | None = None,
    ) -> bool:
        """Send the Intent as its creator.

        Returns False if it was cancelled, or is too large for its service, which Android reports
        in the same way. Any other failure is only logged.
        """
        if record.canceled:
            return False
        key, intent = record.key, Intent(record.intent)
        if key.flags & PendingIntent.FLAG_ONE_SHOT:
            self._cancel(record)
        if fill_in is not None and not key.flags & PendingIntent.FLAG_IMMUTABLE:
            intent.fill_in(fill_in, key.flags)

        if key.kind in _FOR_SERVICES and (problem := why_too_large(intent)):
            self._host.log(WARN, f"Unable to send {KIND_NAMES[key.kind]} {intent}: {problem}")
            return False

        creator = Caller(0, key.uid, key.package)
        with self._host.step("sendIntentSender", creator=key.package, intent=str(intent)):
            try:
                if key.kind == INTENT_SENDER_BROADCAST:
                    self._components.broadcasts.broadcast_intent_locked(
                        BroadcastRecord(
                            creator,
                            intent,
                            intent.get_type(),
                            required_permission,
                            ordered=finished is not None,
                            result_to=finished,
                            result=(code, None, None),
                        )
                    )
                    return True
                failure = self._start(creator, key.kind, intent)
            except (SecurityException, IllegalStateException) as error:
                failure = str(error)
            if failure:
                self._host.log(WARN, f"Unable to send {KIND_NAMES[key.kind]} {intent}: {failure}")
            if finished is not None:
                with suppress(RemoteException):
                    finished.perform_receive(intent, 0, None, None)
        return True

    def _start(self, creator: Caller, kind: int, intent: Intent) -> str | None:
        if kind == INTENT_SENDER_ACTIVITY:
            starter = self._components.activities.starter
            result = starter.start_activity_locked(creator, intent, intent.get_type())
            return "not found" if result < 0 else None
        foreground = kind == INTENT_SENDER_FOREGROUND_SERVICE
        services = self._components.services
        name = services.start_service_locked(creator, intent, intent.get_type(), foreground)
        if name is None:
            return "not found"
        refused = name.get_package_name() in (NO_PERMISSION, UNABLE, NOT_ALLOWED)
        return name.get_class_name() if refused else None

    def _cancel(self, record: PendingIntentRecord) -> None:
        if not record.canceled:
            record.canceled = True
            del self._by_uid[record.key.uid][record.key]
            for listener in self.cancel_listeners:
                listener(record)
