"""Numbers events, and finds how deep each lies in its thread's work. The views share these."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from binderpy.trace.event import CALL, NOTICE, STEP, TraceEvent
from binderpy.trace.views import wording

_REMEMBERED = 100_000  # Events whose numbers are kept while a trace is followed.


class Row(NamedTuple):
    number: int
    event: TraceEvent
    depth: int
    cause: int  # The number of the nearest cause that is shown; 0 if none is.
    inside: int  # The number of the row that this one is indented under; 0 if none.
    particulars: str


class _OpenStep(NamedTuple):
    row: Row
    said: frozenset[object]  # The details that this step and those around it already show.


class Outline:
    """Turns events into rows. It needs the hidden events too, since causes lead through them."""

    def __init__(self) -> None:
        self._count = 0
        self._numbers: dict[int, int] = {}
        self._stacks: dict[int, list[_OpenStep]] = defaultdict(list)  # By thread.
        self._serving: dict[int, Row] = {}  # Requests that another thread is working on.

    def add(self, event: TraceEvent, shown: bool) -> Row | None:
        cause = self._numbers.get(event.cause, 0)
        if len(self._numbers) > 2 * _REMEMBERED:
            self._forget()
        if not shown:
            self._numbers[event.id] = cause
            return None
        self._count = self._numbers[event.id] = self._count + 1

        stack = self._stacks[event.tid]
        while stack and not _runs_at(stack[-1].row.event, event.start):
            stack.pop()
        outer, said = stack[-1] if stack else (None, frozenset())
        request = self._serving.get(event.cause)
        if request and _runs_at(request.event, event.start) and _serves(event, request.event):
            outer, said = request, frozenset()
        depth, inside = (outer.depth + 1, outer.number) if outer else (0, 0)
        row = Row(self._count, event, depth, cause, inside, wording.particulars(event, said))

        if event.kind == STEP:
            stack.append(_OpenStep(row, said.union(event.details.items())))
        if event.to_pid and event.kind != NOTICE:
            self._serving[event.id] = row
        return row

    def _forget(self) -> None:
        self._numbers = dict(list(self._numbers.items())[-_REMEMBERED:])
        self._serving = {id: row for id, row in self._serving.items() if not _is_over(row)}
        for tid, stack in list(self._stacks.items()):
            if all(_is_over(each.row) for each in stack):
                del self._stacks[tid]


def _is_over(row: Row) -> bool:
    return bool(row.event.end or row.event.error)


def _runs_at(event: TraceEvent, time: int) -> bool:
    return event.end is None or event.end >= time


def _serves(event: TraceEvent, request: TraceEvent) -> bool:
    return event.pid == request.to_pid and request.to_tid in (0, event.tid)


def with_replies(rows: Sequence[Row]) -> list[tuple[int, Row, bool]]:
    """The time of each row, and among them, marked True, each answer that a caller waited for."""
    answered = (
        (row.event.end, row, True)
        for row in rows
        if row.event.end is not None
        and row.event.target
        and (row.event.kind == STEP or (row.event.kind == CALL and not row.event.oneway))
    )
    return sorted([*((row.event.start, row, False) for row in rows), *answered], key=lambda e: e[0])
