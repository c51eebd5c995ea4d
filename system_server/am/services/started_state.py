"""The starts of one service: their ids, which are still to be sent, and which are unfinished."""

from collections import OrderedDict
from dataclasses import dataclass

from binderpy.app.outcome import Outcome, Report
from binderpy.app.service import Service
from binderpy.content.intent import Intent
from binderpy.wire.exceptions import IllegalArgumentException

MAX_DELIVERY_COUNT = 3  # Deliveries in a row from which onStartCommand never returned.
MAX_DONE_EXECUTING_COUNT = 6  # Deliveries that returned START_REDELIVER_INTENT.
MAX_PENDING_STARTS = 1000
MAX_DELIVERED_STARTS = 10_000
_STICKY = Service.START_STICKY, Service.START_STICKY_COMPATIBILITY
_NOT_STICKY = Service.START_NOT_STICKY, Service.START_REDELIVER_INTENT


@dataclass(eq=False)
class StartItem:
    """One call of startService, or one notice that a task was removed."""

    id: int
    intent: Intent | None
    task_removed: bool = False
    cause: int = 0  # The caller's trace event, if the start is sent during another event.
    delivered_time: float = 0.0
    delivery_count: int = 0
    done_executing_count: int = 0

    @property
    def key(self) -> object:
        """Identify the item. The id is not enough for a notice, which has the last start's id."""
        return self if self.task_removed else self.id

    @property
    def next_flags(self) -> int:
        retry = Service.START_FLAG_RETRY if self.delivery_count else 0
        return retry | (Service.START_FLAG_REDELIVERY if self.done_executing_count else 0)


class StartedState:
    def __init__(self) -> None:
        self.requested = False  # Started, and not stopped since.
        self.last_id = 0
        self.retired_id = 0  # The starts up to this one have been stopped, and grant no URI.
        self.pending: list[StartItem] = []
        # Sent, and to be sent again if the process dies. By `StartItem.key`, oldest first.
        self.delivered: OrderedDict[object, StartItem] = OrderedDict()
        self.stop_if_killed = False
        self.call_start = False  # Whether a restart with nothing pending gets a null intent.
        # The tools that wait, by start id. Each has the pid that was running when it asked, or 0.
        self.waiters: dict[int, tuple[Report, int]] = {}

    @property
    def is_full(self) -> bool:
        return (
            len(self.pending) >= MAX_PENDING_STARTS or len(self.delivered) >= MAX_DELIVERED_STARTS
        )

    def start(self, intent: Intent | None) -> StartItem:
        self.requested, self.call_start = True, False
        return self._add(intent)

    def stop(self) -> None:
        self.requested = self.call_start = False
        self.retired_id = self.last_id

    def task_removed(self, root_intent: Intent) -> None:
        self.pending.append(StartItem(self.last_id, root_intent, task_removed=True))

    def add_null_start_if_sticky(self) -> None:
        """A sticky service that comes back with no start waiting gets one with a null intent."""
        if self.requested and self.call_start and not self.pending:
            self._add(None)

    def deliver(self, now: float) -> None:
        """Record that the first pending start has been sent."""
        item = self.pending.pop(0)
        item.delivered_time, item.cause = now, 0
        item.delivery_count += 1
        self.delivered[item.key] = item

    def finished(self, start_id: int, result: int) -> None:
        """Record onStartCommand's result, which says what to do if the process dies."""
        if result not in (*_STICKY, *_NOT_STICKY, Service.START_TASK_REMOVED_COMPLETE):
            raise IllegalArgumentException(f"Unknown service start result: {result}")
        item = self._find(start_id, task_removed=result == Service.START_TASK_REMOVED_COMPLETE)
        self.call_start = result != Service.START_STICKY_COMPATIBILITY
        if result == Service.START_REDELIVER_INTENT:
            if item is not None:  # It is kept for redelivery until stopSelf gives its id.
                item.delivery_count = 0
                item.done_executing_count += 1
                self.stop_if_killed = True
            return
        if item is not None:
            del self.delivered[item.key]
        if result in _STICKY:
            self.stop_if_killed = False
        elif result == Service.START_NOT_STICKY and start_id == self.last_id:
            self.stop_if_killed = True

    def retire(self, start_id: int) -> None:
        """Forget this start and all earlier ones, as stopSelf(id) asks."""
        if start_id <= self.last_id:
            self.retired_id = max(self.retired_id, start_id)
        while start_id in self.delivered:
            self.delivered.popitem(last=False)

    def process_died(self) -> tuple[list[StartItem], list[StartItem]]:
        """Queue the unfinished starts again. Returns them, and those that were tried too often."""
        again, dropped = [], []
        for item in self.delivered.values():
            if item.intent is None:
                continue  # `add_null_start_if_sticky` makes a new one.
            if (
                item.delivery_count < MAX_DELIVERY_COUNT
                and item.done_executing_count < MAX_DONE_EXECUTING_COUNT
            ):
                again.append(item)
            else:
                dropped.append(item)
        self.pending[:0] = again
        self.delivered.clear()
        return again, dropped

    def can_stop_if_killed(self, start_was_dropped: bool) -> bool:
        return self.requested and (self.stop_if_killed or start_was_dropped) and not self.pending

    def answer(self, start_id: int, pid: int, error: str | None = None) -> None:
        if start_id in self.waiters:
            report, old_pid = self.waiters.pop(start_id)
            report(Outcome(error=error, pid=pid, forked=pid not in (0, old_pid)))

    def fail_waiters(self, pid: int, error: str) -> None:
        for start_id in list(self.waiters):
            self.answer(start_id, pid, error)

    def _add(self, intent: Intent | None) -> StartItem:
        self.last_id += 1
        self.pending.append(StartItem(self.last_id, intent))
        return self.pending[-1]

    def _find(self, start_id: int, task_removed: bool) -> StartItem | None:
        if not task_removed:
            return self.delivered.get(start_id)
        return next(
            (i for i in self.delivered.values() if i.task_removed and i.id == start_id), None
        )
