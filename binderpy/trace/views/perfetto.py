"""The Perfetto view: Chrome's JSON trace format, with a flow arrow wherever work changes thread."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

from binderpy.base.safe_text import json_text
from binderpy.trace import saved
from binderpy.trace.event import CALL, DEATH
from binderpy.trace.views import wording
from binderpy.trace.views.layout import Jump

if TYPE_CHECKING:
    from collections.abc import Iterator

    from binderpy.trace.views.layout import Layout
    from binderpy.trace.views.outline import Row

Record = dict[str, Any]

# Perfetto refuses a whole file for one escaped surrogate. A second backslash makes it plain text.
_SURROGATE = re.compile(r"(?<!\\)((?:\\\\)*)(\\ud[89a-f])")


def render(layout: Layout) -> str:
    records = list(_names(layout))
    if layout.rows:
        records += _Timeline(layout).records()
    about = {"binderpyFormat": saved.FORMAT, "title": layout.title, "notes": layout.notes}
    text = json_text({"traceEvents": records, "displayTimeUnit": "ms", "otherData": about})
    return _SURROGATE.sub(r"\1\\\2", text) + "\n"


def _names(layout: Layout) -> Iterator[Record]:
    for process in layout.lanes():
        yield {
            "ph": "M",
            "name": "process_name",
            "pid": process.pid,
            "args": {"name": process.name},
        }
    events = [row.event for row in layout.rows]
    threads = {(e.pid, e.tid): e.thread for e in events}
    threads |= {(e.to_pid, e.to_tid): e.to_thread for e in events}
    for (pid, tid), name in threads.items():
        if tid:
            yield {"ph": "M", "name": "thread_name", "pid": pid, "tid": tid, "args": {"name": name}}


class _Timeline:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._rows = layout, layout.rows
        self._origin = layout.rows[0].event.start
        self._last = max(row.event.end or row.event.start for row in layout.rows)
        self._flows = 0

    def records(self) -> Iterator[Record]:
        places: dict[int, Record] = {}  # By row: the slice in which its effects began.
        for row in self._rows:
            event, details = row.event, self._details(row)
            end = event.start if event.oneway else self._end(event.pid, event.end)
            first = self._slice(row, event.pid, event.tid, event.start, end, details)
            yield first
            if row.layer:
                continue
            cause = places.get(row.cause)
            if cause and (not row.inside or cause["tid"] != first["tid"]):
                yield from self._flow("cause", cause, first)
            places[row.number] = first
            if event.delivered is not None:
                end = self._end(event.to_pid, event.end)
                served = self._slice(row, event.to_pid, event.to_tid, event.delivered, end, details)
                yield served
                yield from self._flow("binder", first, served)
                places[row.number] = served
        yield from (self._remark(note, self._origin) for note in self._layout.notes)
        for item in self._layout.timeline(replies=True):
            if isinstance(item, Jump):
                yield self._remark(wording.jump(item.seconds), item.time)

    def _remark(self, text: str, time: int) -> Record:
        """An instant that is drawn across every track."""
        where = {"pid": self._rows[0].event.pid, "tid": self._rows[0].event.pid}
        return {
            "ph": "i",
            "s": "g",
            "name": text,
            "ts": max(time - self._origin, 0) / 1000,
            **where,
        }

    def _end(self, pid: int, end: int | None) -> int:
        return end or self._layout.processes[pid].died or self._last

    def _details(self, row: Row) -> Record:
        event, processes = row.event, self._layout.processes
        about = {
            "line": row.label if row.layer else row.number,
            "error": wording.failure(event, processes),
            "fate": wording.fate(event, processes) if event.kind == DEATH else "",
            "result": wording.result(event),
            "function": event.function,
            "stack": event.stack,
        }
        if event.kind == CALL:
            about |= {"to": event.to_process, "oneway": event.oneway, "bytes": event.size}
        details = {name: wording.value_text(value) for name, value in event.details.items()}
        return {key: value for key, value in {**about, "details": details}.items() if value}

    def _slice(self, row: Row, pid: int, tid: int, start: int, end: int, details: Record) -> Record:
        # A flow needs a slice to hold on to, so an instant lasts a nanosecond or two.
        times = {"ts": (start - self._origin) / 1000, "dur": max(end - start, 2) / 1000}
        head = {"ph": "X", "cat": row.event.kind, "name": row.event.name}
        return {**head, "pid": pid, "tid": tid or pid, **times, "args": details}

    def _flow(self, name: str, source: Record, target: Record) -> Iterator[Record]:
        self._flows += 1
        for phase, place in (("s", source), ("f", target)):
            where = {key: place[key] for key in ("pid", "tid", "ts")}
            yield {"ph": phase, "cat": name, "name": name, "id": self._flows, "bp": "e", **where}
