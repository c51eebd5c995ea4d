"""The HTML view: one offline file, with the page in `viewer/` and the trace in it as JSON."""

from __future__ import annotations

import base64
import hashlib
import json
import os
from pathlib import Path
from string import Template
from typing import TYPE_CHECKING, Any

from binderpy.base.records import steps
from binderpy.base.safe_text import one_line
from binderpy.trace import saved
from binderpy.trace.event import CALL, DEATH, LAYER, NOTICE
from binderpy.trace.views import wording
from binderpy.wire.parcel.dialect import BINDER_TYPE_HANDLE, FLAT_BINDER_OBJECT

if TYPE_CHECKING:
    from binderpy.trace.event import CapturedParcel, TraceEvent, Translation
    from binderpy.trace.views.layout import Layout
    from binderpy.trace.views.outline import Row

MAX_BYTES = 4096  # Of each Parcel.
MAX_VALUE = 2000

_SHAPES = {steps.FORK: "fork", steps.KILL: "signal", steps.SIGNAL: "signal"}
_VIEWER = Path(__file__).with_name("viewer")
_SCRIPTS = ("layout.js", "diagram.js", "inspector.js", "search.js", "filters.js", "main.js")
_SOURCE_ROOT = f"{Path(__file__).parents[3]}{os.sep}"


def render(layout: Layout) -> str:
    def read(name: str) -> str:
        return (_VIEWER / name).read_text(encoding="utf-8")

    # All ASCII, so that it survives a pipe under any locale: the hash allows no change.
    script = "\n".join(map(read, _SCRIPTS)).encode("ascii", "backslashreplace").decode()
    # With no "<" in it, no text of an app's can end the element that holds it.
    data = json.dumps(_Page(layout).data(), separators=(",", ":")).replace("<", "\\u003c")
    return Template(read("page.html")).substitute(
        format=saved.FORMAT,
        style=read("style.css"),
        data=data,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


class _Page:
    """Makes the page's data. All text is written here, and the viewer only places it."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._rows = layout, layout.rows
        self._origin = self._rows[0].event.start if self._rows else 0
        self._lanes = layout.lanes()
        self._shared = layout.shared_lanes()
        self._lane_of = {each.pid: n for n, lane in enumerate(self._shared) for each in lane}
        self._short = wording.short_names(layout.processes.values())
        self._packages = {
            lane.name.partition(":")[0]: self._short[lane.pid].partition(":")[0]
            for lane in self._lanes
            if len(self._short[lane.pid]) < len(lane.name)
        }

    def data(self) -> dict[str, Any]:
        lanes = [
            {
                "pid": process.pid,
                "name": one_line(process.name),
                "short": self._short[process.pid],
                "isOutside": process.forked is None,
                "died": self._time(process.died) if process.fate else None,
                "runs": 1 + len(earlier),
            }
            for *earlier, process in self._shared
        ]
        return {
            "title": one_line(self._layout.title),
            "notes": self._layout.notes,
            "lanes": lanes,
            "rows": [self._row(row) for row in self._rows],
            "jumps": [[self._time(jump.time), jump.seconds] for jump in self._layout.jumps],
            "opensAtFailure": self._layout.opens_at_failure,
        }

    def _brief(self, text: str) -> str:
        """Shorten package names as the lanes' titles do. The inspector shows them whole."""
        for package, short in self._packages.items():
            text = text.replace(package, f"…{short}")
        return text

    def _time(self, time: int | None) -> float | None:
        """Milliseconds since the first row."""
        return None if time is None else round((time - self._origin) / 1e6, 6)

    def _row(self, row: Row) -> dict[str, Any]:
        event, processes = row.event, self._layout.processes
        gist = wording.gist(event) if event.kind == CALL else row.particulars
        plain: dict[str, object] = {
            "label": row.label,
            "shape": _shape(event),
            "name": one_line(event.name),
            "gist": wording.fate(event, processes) if event.kind == DEATH else self._brief(gist),
            "cause": row.cause or None,
            "hiddenCause": one_line(row.hidden_cause),
            "hasReply": event.has_reply or None,
            "stack": "\n".join(map(one_line, event.stack.splitlines())),
            "inside": row.inside or None,
            "from": self._lane_of[event.pid],
            "to": self._lane_of.get(event.target),
            "pid": event.pid,
            "toPid": event.target or None,
            "thread": one_line(event.thread),
            "toThread": one_line(event.to_thread),
            "start": self._time(event.start),
            "delivered": self._time(event.delivered),
            "end": self._time(event.end),
            "failure": wording.failure(event, processes),
            "answer": self._brief(wording.result(event)),
            "details": _pairs(event.details),
            "result": _pairs(event.result),
            "file": one_line(event.file.removeprefix(_SOURCE_ROOT)),
            "function": one_line(event.function),
        }
        if event.kind == CALL:
            plain |= {
                "code": event.code,
                "node": event.node,
                "size": event.size,
                "replySize": event.reply_size,
                "request": self._parcel(event.request, event.pid, event.to_pid),
                "reply": self._parcel(event.reply, event.to_pid, event.pid),
            }
        return {key: value for key, value in plain.items() if value not in (None, "", [])}

    def _parcel(self, parcel: CapturedParcel | None, sender: int, receiver: int) -> object:
        if parcel is None:
            return None
        fields = [
            [one_line(f.name), f.type, f.start, f.end, f.text, f.depth] for f in parcel.fields
        ]
        binders = [self._translation(parcel, each, sender, receiver) for each in parcel.binders]
        return {"hex": parcel.data[:MAX_BYTES].hex(), "fields": fields, "binders": binders}

    def _translation(
        self, parcel: CapturedParcel, binder: Translation, sender: int, receiver: int
    ) -> list[list[str]]:
        """What the sender, the driver and the receiver each call one binder."""
        offset, handle = binder.offset, binder.handle
        sent = "its own binder" if binder.owner == sender else "a handle"
        if 0 <= offset <= len(parcel.data) - FLAT_BINDER_OBJECT.size:
            kind, _, value, _ = FLAT_BINDER_OBJECT.unpack_from(parcel.data, offset)
            sent = f"handle {value}" if kind == BINDER_TYPE_HANDLE else sent
        return [
            [self._short.get(sender, ""), sent],
            ["driver", f"node {binder.node}"],
            [
                self._short.get(receiver, ""),
                "its own binder" if handle is None else f"handle {handle}",
            ],
        ]


def _shape(event: TraceEvent) -> str:
    if event.kind == CALL:
        return "oneway" if event.oneway else "call"
    if event.kind in (NOTICE, LAYER) or not event.target:
        return event.kind
    return _SHAPES.get(event.name, "socket")


def _pairs(values: dict[str, Any]) -> list[list[str]]:
    return [
        [one_line(name), one_line(wording.clipped(text, MAX_VALUE))]
        for name, text in zip(values, map(wording.value_text, values.values()), strict=True)
    ]
