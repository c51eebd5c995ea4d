"""PendingIntents: tokens that let their holder act as their creator."""

import weakref
from collections import deque
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from binderpy.app.oneway_size import why_too_large
from binderpy.app.pending_intent import (
    INTENT_SENDER_ACTIVITY,
    INTENT_SENDER_ACTIVITY_RESULT,
    INTENT_SENDER_BROADCAST,
    INTENT_SENDER_FOREGROUND_SERVICE,
    INTENT_SENDER_SERVICE,
    PendingIntent,
)
from binderpy.binder.binder import Binder
from binderpy.content.intent import Intent
from binderpy.content.interfaces.i_intent_receiver import IIntentReceiver
from binderpy.wire.exceptions import (
    IllegalArgumentException,
    IllegalStateException,
    SecurityException,
)
from binderpy.wire.ibinder import IBinder
from system_server.core.caller import Caller
from system_server.core.dumps import identity_hash
from system_server.core.host import WARN, Host
from system_server.core.package_change import PackageChange, PackageMonitor
from system_server.core.privileges import Allowance

KIND_NAMES = {
    INTENT_SENDER_BROADCAST: "broadcastIntent",
    INTENT_SENDER_ACTIVITY: "startActivity",
    INTENT_SENDER_ACTIVITY_RESULT: "activityResult",
    INTENT_SENDER_SERVICE: "startService",
    INTENT_SENDER_FOREGROUND_SERVICE: "startForegroundService",
}
_FOR_SERVICES = INTENT_SENDER_SERVICE, INTENT_SENDER_FOREGROUND_SERVICE
_LOOKUP_FLAGS = (
    PendingIntent.FLAG_NO_CREATE
    | PendingIntent.FLAG_CANCEL_CURRENT
    | PendingIntent.FLAG_UPDATE_CURRENT
)
# A record lasts while somebody holds its token. Java frees a dropped token much later than Python
# does, and apps rely on that delay, so the latest records are kept here too.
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
    resolved_type: str | None = None
    activity: IBinder | None = None  # The one that gets the result, if that is the kind.


# The Intents, with their types, that getActivities starts before the last. They are not in the Key.
Earlier = Sequence[tuple[Intent, str | None]]


class PendingIntentRecord(Binder):
    def __init__(self, key: Key, intent: Intent, earlier: Earlier = ()) -> None:
        super().__init__("android.content.IIntentSender")
        self.key = key
        self.intent = intent
        self.earlier = earlier
        self.canceled = False

    def __repr__(self) -> str:
        what = f"{self.key.package} {KIND_NAMES[self.key.kind]}"
        return f"PendingIntentRecord{{{identity_hash(self)} {what}}}"


class Sender(NamedTuple):
    """The app that sends a PendingIntent, and the mode in its ActivityOptions."""

    pid: int
    uid: int
    mode: int = 0


class Sending(NamedTuple):
    """One use of a PendingIntent, with its Intent filled in."""

    key: Key
    intent: Intent
    resolved_type: str | None
    code: int
    finished: IIntentReceiver | None
    required_permission: str | None
    sender: Sender | None  # None for the system.
    allowance: Allowance | None  # What an alarm lends.
    earlier: Earlier


def record_of(token: IBinder) -> PendingIntentRecord:
    if not isinstance(token, PendingIntentRecord):
        raise IllegalArgumentException("Bad PendingIntent object")
    return token


class PendingIntentController(PackageMonitor):
    def __init__(
        self,
        host: Host,
        deliver: Callable[[Sending], None],
        takes_results: Callable[[IBinder | None, int], bool],
    ) -> None:
        self._host = host
        self._deliver = deliver
        self._takes_results = takes_results
        self._by_uid: dict[int, weakref.WeakValueDictionary[Key, PendingIntentRecord]] = {}
        self._latest: deque[PendingIntentRecord] = deque(maxlen=KEPT_UNHELD)
        self.cancel_listeners: list[Callable[[PendingIntentRecord], None]] = []

    def get_intent_sender_locked(
        self,
        creator: Caller,
        kind: int,
        request_code: int,
        intent: Intent,
        flags: int,
        resolved_type: str | None = None,
        earlier: Earlier = (),
        activity: IBinder | None = None,
    ) -> PendingIntentRecord | None:
        if kind not in KIND_NAMES:
            raise IllegalArgumentException(f"Unknown kind of PendingIntent: {kind}")
        if earlier and kind != INTENT_SENDER_ACTIVITY:
            raise IllegalArgumentException("Only activities can be started with several Intents")
        if kind != INTENT_SENDER_ACTIVITY_RESULT:
            activity = None
        elif not self._takes_results(activity, creator.uid):
            self._host.log(WARN, "Failed createPendingResult: the activity is finishing or gone")
            return None
        identity = request_code, intent.filter_key(), flags & ~_LOOKUP_FLAGS
        key = Key(kind, creator.package, creator.uid, *identity, resolved_type, activity)
        records = self._by_uid.setdefault(creator.uid, weakref.WeakValueDictionary())
        record = records.get(key)
        if record is not None and flags & PendingIntent.FLAG_CANCEL_CURRENT:
            self._cancel(record)
        elif record is not None:
            if flags & PendingIntent.FLAG_UPDATE_CURRENT:
                record.intent.replace_extras(intent)
                record.earlier = earlier
            return record
        if flags & PendingIntent.FLAG_NO_CREATE:
            return record
        if len(records) >= MAX_PER_UID:
            raise IllegalStateException(
                f"Too many PendingIntents for uid {creator.uid}: {MAX_PER_UID} are held"
            )
        record = records[key] = PendingIntentRecord(key, Intent(intent), earlier)
        self._latest.append(record)
        return record

    def cancel_intent_sender_locked(self, caller: Caller, record: PendingIntentRecord) -> None:
        if caller.uid != record.key.uid:
            raise SecurityException(
                f"Permission Denial: cancelIntentSender() from pid={caller.pid}, uid={caller.uid} "
                f"is not allowed to cancel package {record.key.package}"
            )
        self._cancel(record)

    def activity_removed_locked(self, activity: IBinder, uid: int) -> None:
        for record in list(self._by_uid[uid].values()) if uid in self._by_uid else ():
            if record.key.activity is activity:
                self._cancel(record)

    def package_changed_locked(self, change: PackageChange) -> None:
        if change.kind == "removed":
            for record in [each for records in self._by_uid.values() for each in records.values()]:
                if record.key.package == change.package:
                    self._cancel(record)

    def send_locked(
        self,
        record: PendingIntentRecord,
        code: int = 0,
        fill_in: Intent | None = None,
        finished: IIntentReceiver | None = None,
        required_permission: str | None = None,
        sender: Sender | None = None,
        allowance: Allowance | None = None,
        fill_in_type: str | None = None,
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
        resolved_type = key.resolved_type
        if fill_in is not None and not key.flags & PendingIntent.FLAG_IMMUTABLE:
            filled = intent.fill_in(fill_in, key.flags)
            if filled & Intent.FILL_IN_DATA:
                resolved_type = fill_in_type

        if key.kind in _FOR_SERVICES and (problem := why_too_large(intent)):
            self._host.log(WARN, f"Unable to send {KIND_NAMES[key.kind]} {intent}: {problem}")
            return False

        with self._host.step("sendIntentSender", creator=key.package, intent=str(intent)):
            self._deliver(
                Sending(
                    key,
                    intent,
                    resolved_type,
                    code,
                    finished,
                    required_permission,
                    sender,
                    allowance,
                    record.earlier,
                )
            )
        return True

    def _cancel(self, record: PendingIntentRecord) -> None:
        if not record.canceled:
            record.canceled = True
            del self._by_uid[record.key.uid][record.key]
            for listener in self.cancel_listeners:
                listener(record)
