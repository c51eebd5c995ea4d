"""Sticky broadcasts, which the system keeps for receivers that register later."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator

from binderpy.content.intent import Intent
from binderpy.wire.exceptions import IllegalStateException
from system_server.am.broadcasts.broadcast_record import BroadcastRecord

MAX_STICKY_PER_UID = 500


class StickyBroadcasts:
    """The sticky broadcasts that are kept: the latest of each filter-equal Intent."""

    def __init__(self) -> None:
        self._by_action: dict[str | None, dict[Hashable, BroadcastRecord]] = {}
        self._count_of_uid: Counter[int] = Counter()

    def values(self) -> Iterator[BroadcastRecord]:
        return self.with_actions(self._by_action)

    def with_actions(self, actions: Iterable[str | None]) -> Iterator[BroadcastRecord]:
        for action in actions:
            yield from self._by_action.get(action, {}).values()

    def keep(self, record: BroadcastRecord) -> None:
        action, key, uid = record.intent.get_action(), record.intent.filter_key(), record.caller.uid
        if replaced := self._by_action.get(action, {}).get(key):
            self._count_of_uid[replaced.caller.uid] -= 1
        elif (kept := self._count_of_uid[uid]) >= MAX_STICKY_PER_UID:
            raise IllegalStateException(f"Too many sticky broadcasts from uid {uid}: {kept}")
        self._by_action.setdefault(action, {})[key] = record
        self._count_of_uid[uid] += 1

    def remove(self, intent: Intent) -> None:
        same_action = self._by_action.get(intent.get_action(), {})
        if removed := same_action.pop(intent.filter_key(), None):
            self._count_of_uid[removed.caller.uid] -= 1
            if not same_action:
                del self._by_action[intent.get_action()]
