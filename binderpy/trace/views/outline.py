"""Numbers events, and finds how deep each lies in its thread's work. The views share these."""

from collections import defaultdict
from typing import NamedTuple

from binderpy.trace.event import CALL, LAYER, NOTICE, STEP, TraceEvent
from binderpy.trace.views import wording

_REMEMBERED = 100_000  # Events whose numbers are kept while a trace is followed.


class Row(NamedTuple):
    number: int
    event: TraceEvent
    depth: int
    cause: int  # The number of the nearest cause that has one; 0 if none has.
    inside: int  # The number of the row that this one is indented under; 0 if none.
    particulars: str
    hidden_cause: str = ""  # The name of the cause, if a filter hides it.
    layer: int = 0  # A layer has its call's number, and this place among that call's layers.

    @property
    def label(self) -> str:
        return f"{self.number}.{self.layer}" if self.layer else str(self.number)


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
        self._hidden: dict[int, str] = {}  # By number: the names of the events that filters hide.
        self._last_in_call: dict[int, Row] = {}  # By call: its row, or that of its latest layer.

    def add(self, event: TraceEvent, counted: bool, shown: bool) -> Row | None:
        """An event that is `counted` takes a number even if it is not shown."""
        if event.kind == LAYER:
            return self._add_layer(event) if counted else None
        cause = self._numbers.get(event.cause, 0)
        if len(self._numbers) > 2 * _REMEMBERED:
            self._forget()
        if not counted:
            self._numbers[event.id] = cause
            return None
        self._count = self._numbers[event.id] = self._count + 1
        if not shown:
            self._hidden[self._count] = event.name
            return None

        stack = self._stacks[event.tid]
        while stack and not _runs_at(stack[-1].row.event, event.start):
            stack.pop()
        outer, said = stack[-1] if stack else (None, frozenset())
        request = self._serving.get(event.cause)
        if request and _runs_at(request.event, event.start) and _serves(event, request.event):
            outer, said = request, frozenset()
        depth, inside = (outer.depth + 1, outer.number) if outer else (0, 0)
        particulars = wording.particulars(event, said)
        row = Row(
            self._count, event, depth, cause, inside, particulars, self._hidden.get(cause, "")
        )

        if event.kind == STEP:
            stack.append(_OpenStep(row, said.union(event.details.items())))
        if event.to_pid and event.kind != NOTICE:
            self._serving[event.id] = row
        if event.kind == CALL:
            self._last_in_call[event.id] = row
        return row

    def _add_layer(self, event: TraceEvent) -> Row | None:
        """A layer is shown where its call is."""
        if (last := self._last_in_call.get(event.cause)) is None:
            return None
        call, depth = last.number, last.depth + (not last.layer)
        row = Row(call, event, depth, call, call, wording.particulars(event), layer=last.layer + 1)
        self._last_in_call[event.cause] = row
        return row

    def _forget(self) -> None:
        self._hidden = dict(list(self._hidden.items())[-_REMEMBERED:])
        self._last_in_call = dict(list(self._last_in_call.items())[-_REMEMBERED:])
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
