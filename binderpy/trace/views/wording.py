"""The words that every view uses for an event."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from binderpy.base.safe_text import one_line
from binderpy.trace.event import (
    BEGUN,
    CALL,
    DEATH,
    NOT_BEGUN,
    NOTICE,
    RAN,
    TracedProcess,
    TraceEvent,
    short_name,
)
from binderpy.wire.status import DEAD_OBJECT, OK, UNKNOWN_TRANSACTION

MAX_VALUE = 200  # Characters of one value in a line.

_BINDER = re.compile(r"<(local binder 0x[0-9a-f]+|handle \d+)>")
_SHOWN_WITHOUT_A_NAME = ("call", "component", "intent", "process", "reason")
_SHOWN_BY_THE_ARROW = ("socket", "victim", "target")
_PROGRESS = {
    NOT_BEGUN: "the method had not run",
    BEGUN: "the method had begun, and had not returned",
    RAN: "the method had run",
}


def clipped(text: str, width: int) -> str:
    return text if len(text) <= width else text[: max(width - 3, 0)] + "..."


def value_text(value: Any) -> str:
    """Print a value as Java would. The text of a decoded object is left unquoted."""
    match value:
        case None:
            return "null"
        case bool():
            return str(value).lower()
        case list():
            return f"[{', '.join(map(value_text, value))}]"
        case dict():
            return f"{{{', '.join(f'{key}={value_text(item)}' for key, item in value.items())}}}"
        case str() if not (_BINDER.fullmatch(value) or re.match(r"\w+ ?[{\[]", value)):
            return f'"{value}"'
    return str(value)


def brief(value: Any) -> str:
    return one_line(clipped(_BINDER.sub("<binder>", value_text(value)), MAX_VALUE))


def _named(name: str, value: Any) -> str:
    return f"{one_line(name)}={brief(value)}"


def particulars(event: TraceEvent, said: Collection[object] = ()) -> str:
    """A call's arguments, or a step's details, less those `said` by the steps around it."""
    if event.kind == CALL:
        return ", ".join(_named(name, value) for name, value in event.details.items())
    words = []
    for name, value in event.details.items():
        if name not in _SHOWN_BY_THE_ARROW and (name, value) not in said:
            text = one_line(clipped(value, MAX_VALUE)) if isinstance(value, str) else brief(value)
            words.append(text if name in _SHOWN_WITHOUT_A_NAME else f"{one_line(name)}={text}")
    return " ".join(words)


def gist(call: TraceEvent) -> str:
    """The arguments that say the most, for a diagram: objects, then numbers by name."""
    given = {name: value for name, value in call.details.items() if value}
    numbers = {name: value for name, value in given.items() if isinstance(value, int | float)}
    objects = (brief(value) for name, value in given.items() if name not in numbers)
    named = (_named(name, value) for name, value in numbers.items())
    return ", ".join(text for text in (*objects, *named) if text != "<binder>")


def result(call: TraceEvent) -> str:
    return ", ".join(
        brief(value) if name == "return" else _named(name, value)
        for name, value in call.result.items()
    )


def failure(event: TraceEvent, processes: Mapping[int, TracedProcess]) -> str:
    """What went wrong, if anything. For a call: how far it came, and why its callee died."""
    if event.abandoned:
        return one_line(f"{_why_abandoned(event, processes)}; {_PROGRESS[event.progress]}")
    if event.kind != CALL or event.status in (OK, UNKNOWN_TRANSACTION):
        return one_line(event.error)
    progress, callee = _PROGRESS[event.progress], processes.get(event.to_pid)
    if event.status == DEAD_OBJECT and callee and callee.died is not None:
        fate = f" ({callee.fate})" if callee.fate else ""
        when = "was dead already" if callee.died < event.start else "died"
        return one_line(f"DeadObjectException: {progress}; {event.to_process} {when}{fate}")
    return one_line(f"{event.error}; {progress}")


def _why_abandoned(call: TraceEvent, processes: Mapping[int, TracedProcess]) -> str:
    caller = processes[call.pid]
    if caller.died is None or caller.died > (call.end or caller.died):
        return f"no reply was delivered: {call.process} had stopped waiting"
    fate = f" ({caller.fate})" if caller.fate else ""
    return f"no reply was delivered: the caller, {call.process}, died{fate}"


def jump(seconds: float) -> str:
    """Say that the device clock jumped, as in "the device clock jumps 1 h 30 min"."""
    minutes, rest = divmod(round(seconds, 2 if seconds >= 1 else 3), 60)
    parts = zip((*divmod(minutes, 60), rest), ("h", "min", "s"), strict=True)
    length = " ".join(f"{number:g} {unit}" for number, unit in parts if number)
    return f"the device clock jumps {length or '0 s'}"


def fate(event: TraceEvent, processes: Mapping[int, TracedProcess]) -> str:
    """Why the process of a death, or of its notice, died."""
    assert event.kind in (DEATH, NOTICE)
    return one_line(processes[event.pid].fate or "it closed the driver")


def short_names(processes: Iterable[TracedProcess]) -> dict[int, str]:
    """`apis:remote` for com.example.android.apis:remote, unless another would be called that."""
    names = {process.pid: one_line(process.name or "?") for process in processes}
    shorts = [short_name(name) for name in set(names.values())]
    return {
        pid: short_name(name) if shorts.count(short_name(name)) == 1 else name
        for pid, name in names.items()
    }
