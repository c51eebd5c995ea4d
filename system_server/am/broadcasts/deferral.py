"""How long broadcasts wait for a cached app, so that it need not be thawed for each of them."""

import math
from collections.abc import Collection

from binderpy.base.uids import FIRST_APPLICATION_UID
from system_server.am.broadcasts.broadcast_record import PENDING, BroadcastFilter, Delivery
from system_server.am.processes.priority import ProcessState
from system_server.am.processes.process_list import ProcessList

DELAY_CACHED = 120.0
MAX_DEFERRED = 256  # For one process. With more, the oldest are delivered.


def deferred_until(queue: Collection[Delivery], processes: ProcessList) -> float:
    """Return when the first of a process's broadcasts may go: 0 for now, or inf for no time.

    Broadcasts keep their order, so one that cannot wait takes those before it along.
    """
    if len(queue) >= MAX_DEFERRED:
        return 0
    waiting = [delivery for delivery in queue if delivery.state == PENDING]
    if not all(map(_can_wait, waiting)):
        return 0
    apps = (app for app in processes if app.uid == waiting[0].uid)
    if any(processes.priority(app).state <= ProcessState.LAST_ACTIVITY for app in apps):
        return 0
    # The system's own broadcasts wait for as long as the app is cached.
    if all(delivery.record.caller.uid < FIRST_APPLICATION_UID for delivery in waiting):
        return math.inf
    return waiting[0].record.enqueue_time + DELAY_CACHED


def _can_wait(delivery: Delivery) -> bool:
    record, receiver = delivery.record, delivery.receiver
    if not isinstance(receiver, BroadcastFilter) or receiver.app.outside or not receiver.registered:
        return False
    keeps_others_waiting = record.deliveries[0].priority != record.deliveries[-1].priority
    return not (record.ordered or record.alarm or keeps_others_waiting)
