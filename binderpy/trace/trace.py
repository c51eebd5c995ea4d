"""Trace: events to query, to filter, and to show or save."""

from __future__ import annotations

import copy
import os
from typing import TYPE_CHECKING, TypeVar

from binderpy.base.files import replace_file
from binderpy.trace import saved
from binderpy.trace.event import CALL, LAYER
from binderpy.trace.selection import Selection
from binderpy.trace.views import text, wording
from binderpy.trace.views.layout import Jump, Layout
from binderpy.trace.views.outline import Outline, Row

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    from binderpy.trace.event import TracedProcess, TraceEvent
    from binderpy.trace.reader import TraceReader

FORMATS = ("text", "html", "perfetto", "mermaid", "json")
_FORMAT_OF_SUFFIX = {
    ".perfetto.json": "perfetto",
    ".json": "json",
    ".html": "html",
    ".htm": "html",
    ".mmd": "mermaid",
}
DROPPED = "Some events were dropped: the device keeps only its most recent ones."
_EARLIER_FAILURES = 5

_Name = TypeVar("_Name", bound=str | int)


class Trace:
    """Events in the order in which they began. `dropped`: some were overwritten before being read.

    A name is a step's, a call's ("IFoo.method") or a method's alone; a process is a name or a pid.
    """

    def __init__(self) -> None:
        self.title = "The recent past"
        self.dropped = False
        self.processes: dict[int, TracedProcess] = {}
        self.recorded: list[TraceEvent] = []  # Every event, whatever the filters show.
        self.notes: list[str] = []
        self.opens_at_failure = False  # Whether its HTML page does. A failed test's page does.
        self._selection = Selection()
        self._last: int | None = None
        self._keeps_failures = False

    def __repr__(self) -> str:
        return f"<Trace of {len(self.events)} events: {self.title}>"

    def __str__(self) -> str:
        return self.text()

    def __iter__(self) -> Iterator[TraceEvent]:
        return iter(self.events)

    @property
    def events(self) -> list[TraceEvent]:
        """The events that the views show."""
        return [row.event for row in self._rows()]

    def find(self, name: str, *, process: str | int | None = None) -> list[TraceEvent]:
        named = (e for e in self.recorded if e.is_named(name) and self._selection.matches(e))
        return [event for event in named if process is None or event.involves(process)]

    def assert_order(self, *names: str, process: str | int | None = None) -> None:
        """Events of these names began in this order, whatever else came between them."""
        __tracebackhide__ = True
        after = -1
        for index, name in enumerate(names):
            found = self.find(name, process=process)
            later = next((event for event in found if event.start > after), None)
            if later is None:
                why = f"came only before {names[index - 1]}" if found else "did not happen"
                wanted = self.filter(process=process or (), method=names)
                raise AssertionError(f"expected {', '.join(names)}; but {name} {why}\n{wanted}")
            after = later.start

    def filter(
        self,
        *,
        process: str | int | Iterable[str | int] = (),
        interface: str | Iterable[str] = (),
        method: str | Iterable[str] = (),
        plumbing: bool | None = None,
        layers: bool | None = None,
    ) -> Trace:
        """The same trace with other filters. Those that are not given stay as they are."""
        trace, old = copy.copy(self), self._selection
        trace._selection = Selection(
            _several(process) or old.processes,
            _several(interface) or old.interfaces,
            _several(method) or old.methods,
            old.plumbing if plumbing is None else plumbing,
            old.layers if layers is None else layers,
        )
        return trace

    def tail(self, count: int) -> Trace:
        """The same trace, showing only its last events."""
        trace = copy.copy(self)
        trace._last = count
        return trace

    def text(self, width: int | None = None) -> str:
        lines = text.lines(self.layout(), width)
        return "\n".join("".join(part for part, _ in line) for line in lines)

    def render(self, format: str) -> str:
        """The whole of a file in one of the formats: text, html, perfetto, mermaid or json."""
        if format not in FORMATS:
            raise ValueError(f"a trace's format is one of {', '.join(FORMATS)}, not {format!r}")
        if format == "text":
            return self.text() + "\n"
        if format == "json":
            return saved.dumps(self._saved())
        from binderpy.trace.views import html, mermaid, perfetto

        views = {"html": html.render, "mermaid": mermaid.render, "perfetto": perfetto.render}
        return views[format](self.layout())

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """With no `format`, the name's ending picks it: .html, .json, .perfetto.json or .mmd."""
        content = self.render(format or format_of(path))
        replace_file(path, content.encode())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Trace:
        """Open a trace that was saved as json."""
        with open(path, "rb") as file:
            content = saved.loads(file.read(), os.fspath(path))
        trace = cls()
        trace.title, trace.dropped, trace.notes = content.title, content.dropped, content.notes
        trace.processes = {process.pid: process for process in content.processes}
        trace.recorded = content.events
        return trace

    # For binderpy's own tools

    def fill(self, reader: TraceReader, events: Iterable[TraceEvent] | None = None) -> Trace:
        """Take these events of the reader, or else all that it has."""
        events = reader.assembly.events.values() if events is None else events
        self.recorded = sorted(events, key=lambda event: event.start)
        self.processes, self.dropped = reader.assembly.processes, reader.dropped
        return self

    def show_layers(self) -> None:
        self._selection = self._selection._replace(layers=True)

    def tail_with_failures(self, count: int) -> Trace:
        """Like `tail`, but keep the last failed calls too: one restart would push them out."""
        trace = self.tail(count)
        trace._keeps_failures = True
        return trace

    def layout(self) -> Layout:
        rows = self._rows()
        jumps = [Jump(e.start, e.details["seconds"]) for e in self._from(rows) if e.is_clock_jump]
        notes = self._all_notes()
        return Layout(self.title, rows, self.processes, notes, jumps, self.opens_at_failure)

    def _every_row(self) -> list[Row]:
        outline, selection, processes = Outline(), self._selection, self.processes
        if self._names_plumbing():
            selection = selection._replace(plumbing=True)
        rows = (
            outline.add(event, selection.counts(event, processes), selection.matches(event))
            for event in self.recorded
        )
        return [row for row in rows if row]

    def _names_plumbing(self) -> bool:
        return any(self._selection.names_plumbing(e, self.processes) for e in self.recorded)

    def _from(self, rows: list[Row]) -> list[TraceEvent]:
        """The recorded events, less those before the first of these rows if `tail` cut there."""
        first = rows[0].event.start if rows and self._last is not None else 0
        return [event for event in self.recorded if event.start >= first]

    def _rows(self) -> list[Row]:
        rows = self._every_row()
        cut = 0 if self._last is None else max(len(rows) - self._last, 0)
        earlier = rows[:cut] if self._keeps_failures else []
        failed = [row for row in earlier if row.event.kind == CALL and row.event.error]
        return failed[-_EARLIER_FAILURES:] + rows[cut:]

    def _all_notes(self) -> list[str]:
        count = len(self._every_row())
        notes = [DROPPED] if self.dropped else []
        if count and (filters := self._selection.describe()):
            whole = "the whole trace with --all" if self._names_plumbing() else "the whole trace"
            notes.append(f"Filtered by {filters}. Numbers and causes are those of {whole}.")
        if self._last is not None and count > self._last:
            more = ", after earlier calls that failed" if len(self._rows()) > self._last else ""
            notes.append(f"These are the last {self._last} of {count} events{more}.")
        if count <= 1 and len(self.filter(plumbing=True)._every_row()) > count:
            notes.append("Plumbing, such as look-ups by name, is hidden: --all shows it.")
        elif not count:
            notes.append("No event matches." if self.recorded else "Nothing happened.")
        if count and self._selection.layers and all(e.kind != LAYER for e in self.recorded):
            notes.append("No layers were recorded: that takes a call while --layers is given.")
        if not count and (
            moved := sum(e.details["seconds"] for e in self.recorded if e.is_clock_jump)
        ):
            notes.append(f"Meanwhile {wording.jump(moved)}.")
        return notes + self.notes

    def _saved(self) -> saved.SavedTrace:
        recorded, selection = self._from(self._rows()), self._selection
        kept = {e.id for e in recorded if e.kind != LAYER and selection.matches(e)}
        events = [
            e for e in recorded if e.is_clock_jump or (e.cause if e.kind == LAYER else e.id) in kept
        ]
        filters = selection.describe()
        notes = (
            [*self.notes, f"Saved with only the events of {filters}."] if filters else self.notes
        )
        pids = {pid for event in events for pid in (event.pid, event.to_pid, event.target)}
        processes = [process for process in self.processes.values() if process.pid in pids]
        return saved.SavedTrace(self.title, events, processes, self.dropped, notes)


def format_of(path: str | os.PathLike[str]) -> str:
    name = os.fspath(path).lower()
    return next((kind for end, kind in _FORMAT_OF_SUFFIX.items() if name.endswith(end)), "text")


def _several(names: _Name | Iterable[_Name]) -> tuple[_Name, ...]:
    return (names,) if isinstance(names, str | int) else tuple(names)
