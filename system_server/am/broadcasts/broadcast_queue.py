"""BroadcastQueue: each process gets its broadcasts in order, and one at a time.

A broadcast is split into one Delivery for each receiver. A Delivery waits in the queue of its
process (PENDING), is sent (SCHEDULED), and ends in `_end`. The last one to end finishes the
broadcast, and sends the result.
"""

import itertools
import math
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from binderpy.app.oneway_size import why_too_large
from binderpy.app.outcome import Outcome
from binderpy.base.uids import SYSTEM_UID
from binderpy.content.intent import Intent
from binderpy.content.interfaces.i_intent_receiver import IIntentReceiver
from binderpy.content.package_info import ActivityInfo
from binderpy.wire.exceptions import IllegalStateException, RemoteException
from system_server.am.broadcasts.broadcast_record import (
    DELIVERED,
    FAILURE,
    PENDING,
    SCHEDULED,
    SKIPPED,
    TIMEOUT,
    BroadcastFilter,
    BroadcastRecord,
    Delivery,
    Result,
    queue_key,
)
from system_server.am.broadcasts.deferral import deferred_until
from system_server.am.broadcasts.skip_policy import should_skip_message
from system_server.am.processes.component_manager import ComponentManager
from system_server.am.processes.priority import FOREGROUND_APP_ADJ, Priority, ProcessState
from system_server.am.processes.process_list import ProcessList
from system_server.am.processes.process_record import ProcessRecord
from system_server.core.host import INFO, WARN
from system_server.core.timers import Timer, cancel

TAG = "BroadcastQueue"
FOREGROUND_TIMEOUT = 10.0
BACKGROUND_TIMEOUT = 60.0
MAX_UNFINISHED_PER_UID = 5000
HISTORY = 100


class ProcessQueue:
    """What waits for one process. Foreground broadcasts overtake the others."""

    def __init__(self) -> None:
        self.urgent: deque[Delivery] = deque()
        self.normal: deque[Delivery] = deque()
        self.active: Delivery | None = None
        self.deferred_until = 0.0  # The others wait for this time while the app is cached.
        self.deferral: Timer | None = None

    def queue_for(self, delivery: Delivery) -> deque[Delivery]:
        return self.urgent if delivery.record.foreground else self.normal

    def take_runnable(self, defer: Callable[["ProcessQueue"], bool]) -> Delivery | None:
        for waiting in self.urgent, self.normal:
            while waiting and waiting[0].state != PENDING:
                waiting.popleft()
            if waiting and not waiting[0].is_blocked:
                return None if waiting is self.normal and defer(self) else waiting.popleft()
        return None


class BroadcastQueue(ComponentManager):
    def __init__(self, processes: ProcessList) -> None:
        self._processes = processes
        self._host = processes.host
        self._queues: dict[object, ProcessQueue] = {}
        self._ids = itertools.count(1)
        self._unfinished_of_uid: Counter[int] = Counter()
        self.records: dict[BroadcastRecord, None] = {}
        self.history: deque[dict[str, Any]] = deque(maxlen=HISTORY)

    def enqueue_broadcast_locked(self, record: BroadcastRecord) -> None:
        uid = record.caller.uid
        if uid != SYSTEM_UID and self._unfinished_of_uid[uid] >= MAX_UNFINISHED_PER_UID:
            raise IllegalStateException(
                f"Too many enqueued broadcasts from uid {uid}: {MAX_UNFINISHED_PER_UID} are waiting"
            )
        record.cause, record.enqueue_time = self._host.cause(), self._host.now()
        self._unfinished_of_uid[uid] += 1
        self.records[record] = None
        record.unfinished = {each: None for each in record.deliveries if each.state == PENDING}
        if not record.unfinished:
            self._finish_broadcast(record)
        for delivery in list(record.unfinished):
            if not self._skipped_by_policy(delivery):
                queue = self._queues.setdefault(delivery.process_key, ProcessQueue())
                queue.queue_for(delivery).append(delivery)
        self._process_next_broadcasts()

    def active_in(self, app: ProcessRecord) -> Delivery | None:
        queue = self._queues.get(queue_key(app))
        return queue.active if queue and queue.active and queue.active.app is app else None

    def finish_receiver_locked(
        self, app: ProcessRecord, delivery_id: int, result: Result, abort: bool
    ) -> None:
        delivery = self.active_in(app)
        if delivery is None or delivery.id != delivery_id:  # It has timed out.
            return
        record = delivery.record
        if record.ordered:
            record.result = result
            if abort and not record.has_flag(Intent.FLAG_RECEIVER_NO_ABORT):
                for rest in list(record.unfinished)[1:]:
                    rest.aborted = True
                    self._end(rest, SKIPPED, "aborted")
        self._end(delivery, DELIVERED)
        self._process_next_broadcasts()

    def attach_application_locked(self, app: ProcessRecord) -> None:
        if delivery := self.active_in(app):
            self._schedule(delivery, app)

    def process_died_locked(self, app: ProcessRecord) -> None:
        delivery = self.active_in(app)
        if delivery and delivery.to_be_resent:
            cancel(delivery.timeout)
            delivery.state, delivery.app, delivery.to_be_resent = PENDING, None, False
            queue = self._queues[delivery.process_key]
            queue.active = None
            queue.queue_for(delivery).appendleft(delivery)
        elif delivery:
            cause = "its process crashed" if app.crash else "its process died"
            self._end(delivery, FAILURE, delivery.reason or cause)
        self._process_next_broadcasts()

    def force_stop_package_locked(self, package: str) -> None:
        self.skip_pending_locked(lambda each: each.package == package, "force-stopped")

    def priorities_locked(self, app: ProcessRecord) -> Iterator[Priority]:
        if delivery := self.active_in(app):
            foreground = delivery.record.foreground
            yield Priority(FOREGROUND_APP_ADJ, ProcessState.RECEIVER, "broadcast", foreground)

    def skip_pending_locked(self, matches: Callable[[Delivery], bool], reason: str) -> None:
        for record in list(self.records):
            for delivery in list(record.unfinished):
                if (delivery.state == PENDING or delivery.to_be_resent) and matches(delivery):
                    self._end(delivery, SKIPPED, reason)
        self._process_next_broadcasts()

    def _process_next_broadcasts(self) -> None:
        progress = True
        while progress:  # One receiver's end may unblock a queue that was passed over.
            progress = False
            for key, queue in list(self._queues.items()):
                while queue.active is None and (delivery := queue.take_runnable(self._defer)):
                    queue.active, progress = delivery, True
                    self._begin(delivery)
                if not (queue.active or queue.urgent or queue.normal):
                    cancel(self._queues.pop(key).deferral)

    def _defer(self, queue: ProcessQueue) -> bool:
        """Decide whether the queue's normal broadcasts must wait, and set a timer if they must."""
        until = deferred_until(queue.normal, self._processes)
        if until <= self._host.now():
            until = 0
        if until != queue.deferred_until:
            cancel(queue.deferral)
            if until and not queue.deferred_until:
                first = queue.normal[0]
                self._host.log(
                    INFO,
                    f"Deferring {first.record} while {first.package} is cached;"
                    " FLAG_RECEIVER_FOREGROUND would deliver it at once",
                    TAG,
                )
            queue.deferred_until = until
            if 0 < until < math.inf:
                queue.deferral = self._processes.timers.at(until, self._process_next_broadcasts)
        return bool(until)

    def priorities_changed_locked(self) -> None:
        """Deliver what was waiting for an app that is no longer cached."""
        if any(queue.deferred_until for queue in self._queues.values()):
            self._process_next_broadcasts()

    def _begin(self, delivery: Delivery) -> None:
        delivery.state, delivery.id = SCHEDULED, next(self._ids)
        receiver = delivery.receiver
        with self._host.caused_by(delivery.record.cause):
            if isinstance(receiver, BroadcastFilter) and not receiver.registered:
                self._end(delivery, SKIPPED, "unregistered")
            elif self._skipped_by_policy(delivery):  # A permission may have gone meanwhile.
                return
            elif isinstance(receiver, BroadcastFilter):
                self._schedule(delivery, receiver.app)
            else:
                self._bring_up(delivery, receiver)

    def _skipped_by_policy(self, delivery: Delivery) -> bool:
        if reason := should_skip_message(self._processes.packages, delivery):
            self._host.log(WARN, reason, TAG)
            self._end(delivery, SKIPPED, reason)
        return reason is not None

    def _bring_up(self, delivery: Delivery, info: ActivityInfo) -> None:
        delivery.app = app = self._processes.start_process_locked(
            info.process_name,
            info.application_info,
            "broadcast",
            info.get_component_name(),
            from_background=True,
        )
        if app is None:
            self._host.log(
                WARN,
                f"Unable to launch app {info.package_name}/{delivery.uid} "
                f"for broadcast {delivery.record.intent}: process is bad",
                TAG,
            )
            self._end(delivery, FAILURE, "process is bad")
        elif app.thread is not None:
            self._schedule(delivery, app)

    def _schedule(self, delivery: Delivery, app: ProcessRecord) -> None:
        record, receiver = delivery.record, delivery.receiver
        delivery.app = app
        if record.allowance is not None:
            self._processes.allow_lists.allow_locked(app.uid, record.allowance)
        waits = record.ordered or not isinstance(receiver, BroadcastFilter)
        result, sent = record.result, False
        step = self._host.step("scheduleReceiverLocked", receiver=delivery.target)
        with step, self._processes.calling(app) as thread:
            if waits:
                seconds = FOREGROUND_TIMEOUT if record.foreground else BACKGROUND_TIMEOUT
                delivery.timeout = self._processes.timers.timeout(
                    seconds, lambda: self._timed_out(delivery, app)
                )
            if isinstance(receiver, BroadcastFilter):
                thread.schedule_registered_receiver(
                    receiver.receiver,
                    record.intent,
                    *result,
                    record.ordered,
                    record.initial_sticky,
                    delivery.id if waits else 0,
                )
            else:
                intent = Intent(record.intent).set_component(receiver.get_component_name())
                thread.schedule_receiver(intent, receiver, *result, record.ordered, delivery.id)
            sent = True
        if not sent:
            self._send_failed(delivery, app)
        elif not waits:
            self._end(delivery, DELIVERED)

    def _send_failed(self, delivery: Delivery, app: ProcessRecord) -> None:
        """Handle a call that failed. An app is killed for it; an outside process is not."""
        record = delivery.record
        if problem := why_too_large(record.intent, record.result[2]):
            delivery.reason = f"Can't deliver broadcast: {problem}"
            self._host.log(WARN, f"{record} to {delivery.target}: {delivery.reason}", TAG)
        if isinstance(delivery.receiver, BroadcastFilter):
            if app.outside or not record.ordered:
                self._end(delivery, FAILURE, delivery.reason)
        elif problem is None:
            delivery.failed_sends += 1
            delivery.to_be_resent = delivery.failed_sends == 1

    def _timed_out(self, delivery: Delivery, app: ProcessRecord) -> None:
        intent = delivery.record.intent
        if not isinstance(delivery.receiver, BroadcastFilter):
            intent = Intent(intent).set_component(delivery.receiver.get_component_name())
        self._host.log(WARN, f"Timeout of broadcast {delivery.record} at {delivery.target}", TAG)
        self._processes.app_not_responding_locked(app, f"Broadcast of {intent}")
        self._end(delivery, TIMEOUT)
        self._process_next_broadcasts()

    def _end(self, delivery: Delivery, state: str, reason: str = "") -> None:
        if delivery.state == SCHEDULED:
            self._queues[delivery.process_key].active = None
        cancel(delivery.timeout)
        self._processes.enqueue_oom_adj_target(delivery.app)
        delivery.state, delivery.reason, delivery.app = state, reason, None
        del delivery.record.unfinished[delivery]
        if not delivery.record.unfinished:
            self._finish_broadcast(delivery.record)

    def _finish_broadcast(self, record: BroadcastRecord) -> None:
        del self.records[record]
        self._unfinished_of_uid[record.caller.uid] -= 1
        self.history.append(record.summary())
        with self._host.caused_by(record.cause):
            if record.result_to is not None:
                self._send_result(record, record.result_to)
            if record.report is not None:
                record.report(_outcome_of(record))
        record.deliveries = []  # Breaks the cycle, so that its binders are let go at once.

    def _send_result(self, record: BroadcastRecord, result_to: IIntentReceiver) -> None:
        try:
            if record.caller.app is not None:
                self._processes.unfreeze_locked(record.caller.app)
            result_to.perform_receive(record.intent, *record.result)
        except RemoteException as error:
            if result_to.as_binder().is_binder_alive():  # Too large: the sender still waits.
                self._host.log(WARN, f"Dropping the result's data of {record}: {error}", TAG)
                with suppress(RemoteException):
                    result_to.perform_receive(Intent(), record.result[0], None, None)


def _outcome_of(record: BroadcastRecord) -> Outcome:
    """Sum up a broadcast for the shell. On Android only the log says who missed it."""
    missed = [
        f"{each.target}: {each.reason or each.state}"
        for each in record.deliveries
        if each.state != DELIVERED and not each.aborted
    ]
    code, data, extras = record.result
    return Outcome(
        result_code=code, result_data=data, result_extras=extras, missed=missed[:HISTORY]
    )
