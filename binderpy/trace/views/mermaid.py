"""The Mermaid view: a sequence diagram for a pull request."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from binderpy.base.records import steps
from binderpy.base.safe_text import one_line
from binderpy.trace import saved
from binderpy.trace.event import CALL, DEATH
from binderpy.trace.views import wording
from binderpy.trace.views.layout import Jump, Reply

if TYPE_CHECKING:
    from binderpy.trace.views.layout import Layout
    from binderpy.trace.views.outline import Row

MAX_TEXT = 45_000  # Mermaid refuses a diagram of over 50,000 characters.
_MAX_PARTICULARS = 48


def render(layout: Layout) -> str:
    lanes, notes = layout.lanes(), [*layout.notes]
    names = wording.short_names(lanes)
    lines = ["sequenceDiagram", f"%% binderpy trace, format {saved.FORMAT}"]
    lines += (f"participant P{pid} as {_text(f'{name} ({pid})')}" for pid, name in names.items())
    if not lanes:
        lines.append("participant P0 as device")
    size = _size([*lines, *map(_text, notes)])
    over = f"P{lanes[0].pid},P{lanes[-1].pid}" if len(lanes) > 1 else f"P{next(iter(names), 0)}"
    line = 1
    for item in layout.timeline(replies=True):
        if isinstance(item, Jump):
            added = [f"Note over {over}: {wording.jump(item.seconds)}"]
        elif isinstance(item, Reply):
            added = [_reply(layout, item.row)]
        else:
            added, line = _event(layout, item), item.number
        size += _size(added)
        if size > MAX_TEXT:
            notes.append(f"Mermaid draws no more: the trace goes on from line {line}.")
            break
        lines += added
    lines += (f"Note over {over}: {_text(note)}" for note in notes)
    return "\n    ".join(lines) + "\n"


def _size(lines: list[str]) -> int:
    """The length of these lines with their indents, in UTF-16 units as JavaScript counts."""
    return sum(len(line.encode("utf-16-le")) // 2 + 5 for line in lines)


def _event(layout: Layout, row: Row) -> list[str]:
    event = row.event
    more = wording.clipped(row.particulars, _MAX_PARTICULARS)
    if event.kind == DEATH:
        more = wording.fate(event, layout.processes)
    said = f"{row.label}. {event.name}" + (f"({more})" if event.kind == CALL else f" {more}")
    if event.target:
        arrow = "->>" if event.kind == CALL and not event.oneway else "-)"
        if "socket" in event.details:
            arrow, said = "->>", f"{said} (socket)"
        elif event.name == steps.KILL:
            arrow = "-x"
        lines = [f"P{event.pid}{arrow}P{event.target}: {_text(said)}"]
    else:
        lines = [f"Note over P{event.pid}: {_text(said)}"]
    if (failure := wording.failure(event, layout.processes)) and not event.has_reply:
        lines.append(f"Note over P{event.target or event.pid}: {_text(failure)}")
    return lines


def _reply(layout: Layout, row: Row) -> str:
    event = row.event
    answer = wording.clipped(wording.result(event), _MAX_PARTICULARS) or "return"
    said = wording.failure(event, layout.processes) or answer
    return f"P{event.target}{'--x' if event.error else '-->>'}P{event.pid}: {_text(said)}"


def _text(text: str) -> str:
    """Whatever Mermaid could take for syntax or markup becomes one of its entity codes."""
    risky = r"""[^\w .,()[\]{}=/:'"!?-]|(?<=wrap):|^:"""
    if "style" in text or "classDef" in text:
        risky += "|:"  # Mermaid would take a code after a colon for a colour, and cut its end off.
    return re.sub(risky, lambda found: f"#{ord(found[0])};", one_line(text).strip())
