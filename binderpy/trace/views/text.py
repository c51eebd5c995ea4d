"""The text view: one numbered line an event, indented under the step or call that it is part of."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

from binderpy.base.records import steps
from binderpy.base.safe_text import one_line
from binderpy.trace.event import CALL, DEATH, NOT_BEGUN, NOTICE
from binderpy.trace.views import wording
from binderpy.trace.views.layout import Jump
from binderpy.trace.views.outline import Row

if TYPE_CHECKING:
    from collections.abc import Iterator, Mapping

    from binderpy.trace.event import TracedProcess, TraceEvent
    from binderpy.trace.views.layout import Layout

Line = list[tuple[str, str]]  # Pieces of text, each with its style or "".

KEY = "-> call   ~> oneway   => socket or signal   [n] caused by line n"
_COLOURS = ("cyan", "green", "yellow", "blue")
_MAX_INDENT = 16
_STACK_LINES = 9  # The page and the JSON have the whole stack.
_ALARMING = (steps.CRASH, steps.ANR, steps.KILL, steps.FAULT, steps.ONEWAY_EXCEPTION)


def lines(layout: Layout, width: int | None = None) -> Iterator[Line]:
    rows, lanes = layout.rows, layout.lanes()
    if rows:
        names = wording.short_names(lanes)
        threads = max(len(_thread(row.event)) for row in rows)
        numbers = max(len(row.label) for row in rows)
        table = Table(layout.processes, rows[0].event.start, width, names, threads, numbers)
        yield table.heading()
        for item in layout.timeline(replies=False):
            if isinstance(item, Row):
                yield from table.event(item)
            elif isinstance(item, Jump):
                yield table.jump(item.seconds)
        long = {names[each.pid]: one_line(each.name) for each in lanes}
        if spelled := [f"{short} is {name}" for short, name in long.items() if short != name]:
            yield [("; ".join(spelled), "dim")]
        yield [(KEY, "dim")]
    for note in layout.notes:
        yield [(one_line(note), "yellow")]


def _thread(event: TraceEvent) -> str:
    """`binder_2` for binder:1234_2: the pid has a column of its own."""
    return wording.clipped(one_line(event.thread.replace(f":{event.pid}_", "_")), 16)


class Table:
    """Formats rows as lines. With a `width`, long lines are cut, but failures never are."""

    def __init__(
        self,
        processes: Mapping[int, TracedProcess],
        origin: int,
        width: int | None,
        names: dict[int, str] | None = None,
        thread_width: int = 9,
        number_width: int = 3,
    ) -> None:
        self._processes, self._origin, self._width = processes, origin, width
        self._names = names or {}
        self._process_width = max([7, *map(len, self._names.values())]) if names else 16
        self._pid_width = max(len(str(max(processes, default=0))), 3)
        self._thread_width = max(thread_width, 6)
        self._number_width = max(number_width, 3)
        self._places = {pid: place for place, pid in enumerate(self._names)}

    def heading(self) -> Line:
        process, thread = "process".ljust(self._process_width), "thread".ljust(self._thread_width)
        number, pid = "#".rjust(self._number_width), "pid".rjust(self._pid_width)
        return [(f"{number} {'ms':>7}  {process} {pid}  {thread}  event", "bold")]

    def jump(self, seconds: float) -> Line:
        return [(f"{'':{self._number_width + 10}}--- {wording.jump(seconds)} ---", "yellow")]

    def event(self, row: Row, live: bool = False) -> Iterator[Line]:
        """The lines of one row. A `live` row is printed early, so it gets no "still running"."""
        event = row.event
        line = [*self._columns(row, event.start), *self._what(row)]
        if event.kind == CALL:
            line.append((f"({row.particulars})" if row.particulars else "", "dim"))
            line.append((f" = {wording.result(event)}" if event.result else "", ""))
        elif event.kind == DEATH:
            line.append((f"  {wording.fate(event, self._processes)}", "red"))
        elif row.particulars:
            line.append((f"  {row.particulars}", "dim"))
        if event.kind != DEATH and event.name not in _ALARMING:
            line = self._fitted(line)
        if event.end is None and not (event.error or event.abandoned) and not live:
            state = "queued" if event.progress == NOT_BEGUN else "still running"
            line = [*line, (f"  ({state})", "yellow")]
        yield line
        yield from self._failure(row)
        for frame in event.stack.splitlines()[:_STACK_LINES]:
            yield [(f"{'':{self._number_width + 10}}{one_line(frame)}", "dim")]

    def ending(self, row: Row) -> Iterator[Line]:
        """The result or failure of an event whose row was printed while it ran."""
        event = row.event
        if event.result and not event.abandoned:
            said = f"{one_line(event.name)} = {wording.result(event)}"
            yield self._fitted([*self._columns(row, event.end or event.start), (said, "dim")])
        elif event.error or event.abandoned:
            name = one_line(event.name)
            yield [*self._columns(row, event.end or event.start), (f"{name} failed", "red")]
            yield from self._failure(row)

    def _columns(self, row: Row, time: int) -> Line:
        event = row.event
        colour = _COLOURS[self._places.get(event.pid, event.pid) % len(_COLOURS)]
        name, thread = self._name(event.pid), _thread(event)
        return [
            (f"{row.label:>{self._number_width}} {(time - self._origin) / 1e6:7.1f}  ", "dim"),
            (f"{name:{self._process_width}} {event.pid:{self._pid_width}}  ", colour),
            (f"{thread:{self._thread_width}}  {' ' * min(row.depth, _MAX_INDENT)}", "dim"),
        ]

    def _what(self, row: Row) -> Line:
        event, line = row.event, []
        if row.cause and (row.hidden_cause or not row.inside):
            line.append((f"[{row.cause}] ", "dim"))
        if event.target:
            arrow = "=>" if event.kind not in (CALL, NOTICE) else "->"
            arrow = "~>" if event.oneway or event.kind == NOTICE else arrow
            line.append((f"{arrow} {self._name(event.target)}  ", ""))
        alarming = event.kind == DEATH or event.name in _ALARMING
        return [*line, (one_line(event.name), "red" if alarming else "bold")]

    def _failure(self, row: Row) -> Iterator[Line]:
        if text := wording.failure(row.event, self._processes):
            margin = sum(len(text) for text, _ in self._columns(row, 0)) + 1
            room = max(self._width - margin - 2, 40) if self._width else len(text)
            for part in textwrap.wrap(text, room):
                yield [(f"{'':{margin}}! {part}", "red")]

    def _name(self, pid: int) -> str:
        return self._names.get(pid) or wording.short_names([self._processes[pid]])[pid]

    def _fitted(self, line: Line) -> Line:
        """Cut a line to the width. Only the text after the event's name is cut."""
        if self._width is None or sum(len(text) for text, _ in line) <= self._width:
            return line
        fitted: Line = []
        room = self._width
        whole = max((i for i, (_, style) in enumerate(line) if style == "bold"), default=2)
        for index, (text, style) in enumerate(line):
            if index > whole and len(text) > room - 3:
                return [*fitted, (wording.clipped(text + "...", room) if room > 5 else "", style)]
            fitted.append((text, style))
            room -= len(text)
        return fitted
