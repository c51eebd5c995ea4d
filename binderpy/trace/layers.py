"""Gives each layer that `--layers` recorded to its call. No I/O."""

import itertools
from collections import defaultdict
from collections.abc import Container

from binderpy.base.records.layers import LayerRecord
from binderpy.trace.event import LAYER, TraceEvent

_MAX_WAITING = 10_000  # Calls, or threads, whose layers have been read before the call itself.


class LayerMatcher:
    def __init__(self) -> None:
        self._by_call: dict[int, list[LayerRecord]] = defaultdict(list)
        self._by_thread: dict[int, list[LayerRecord]] = defaultdict(list)
        self._ids = itertools.count(-1, -1)  # No recorded event has a negative id.

    def add(self, record: LayerRecord, known_calls: Container[int]) -> list[TraceEvent]:
        """Return the layer as an event, or keep it until its call is known."""
        if record.call in known_calls:
            return [self._event(record, record.call)]
        waiting = self._by_call if record.call else self._by_thread
        waiting[record.call or record.tid].append(record)
        if len(waiting) > _MAX_WAITING:
            del waiting[next(iter(waiting))]
        return []

    def take(self, call: TraceEvent) -> list[TraceEvent]:
        """Return the layers that were kept for this new call. It now begins with the first."""
        of_thread = self._by_thread.pop(call.tid, [])
        if later := [record for record in of_thread if record.time > call.start]:
            self._by_thread[call.tid] = later
        # A caller records two layers. Any before those are of calls that never left it.
        own = [record for record in of_thread if record.time <= call.start][-2:]
        if own:
            call.start = own[0].time - 1
        return [self._event(each, call.id) for each in (*own, *self._by_call.pop(call.id, ()))]

    def _event(self, record: LayerRecord, call: int) -> TraceEvent:
        return TraceEvent(
            *(next(self._ids), call, LAYER, record.name, record.time, record.time),
            *(record.pid, record.tid),
            details=record.details,
            file=record.file,
            function=record.function,
            to_pid=record.to_pid,
        )
