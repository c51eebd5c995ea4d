"""A trace as JSON, which every later release opens."""

import dataclasses
import json
import typing
from collections.abc import Callable
from types import NoneType, UnionType
from typing import Any

from binderpy.base.errors import DeviceError
from binderpy.trace.event import TracedProcess, TraceEvent

FORMAT = 1
_MARK = "binderpy_trace"


@dataclasses.dataclass
class SavedTrace:
    title: str
    events: list[TraceEvent]
    processes: list[TracedProcess]
    dropped: bool = False
    notes: list[str] = dataclasses.field(default_factory=list)


def dumps(trace: SavedTrace) -> str:
    return json.dumps({_MARK: FORMAT, **_plain(trace)}, default=_plain) + "\n"


def _plain(value: Any) -> Any:
    """Convert a value for JSON, without the fields that have their default."""
    if isinstance(value, bytes):
        return value.hex()
    fields = ((field, getattr(value, field.name)) for field in dataclasses.fields(value))
    return {field.name: item for field, item in fields if item != field.default and item != {}}


def loads(content: bytes, source: str) -> SavedTrace:
    try:
        plain = json.loads(content)
        version = _checked(plain[_MARK], int)
    except (ValueError, KeyError, TypeError, RecursionError):
        raise DeviceError(
            f"{source} is not a saved trace: `amctl trace --format json` writes one"
        ) from None
    if version != FORMAT:
        raise DeviceError(f"{source} has format {version!r}, which needs a newer binderpy")
    try:
        trace: SavedTrace = _reader(SavedTrace)(plain)
        pids = {0, *(process.pid for process in trace.processes)}
        if any(
            type(e.details.get("seconds")) is not float for e in trace.events if e.is_clock_jump
        ):
            raise ValueError("a jump of the clock has no length")
        if any(not e.pid or not pids.issuperset((e.pid, e.to_pid, e.target)) for e in trace.events):
            raise ValueError("an event names a process that is not listed")
    except (ValueError, TypeError) as error:
        raise DeviceError(f"{source} is damaged: {error}") from None
    return trace


def _reader(kind: Any) -> Callable[[Any], Any]:
    """A function that checks JSON's value against this annotation, and converts it."""
    origin, inner = typing.get_origin(kind) or kind, typing.get_args(kind)
    if origin is UnionType:
        read = _reader(next(each for each in inner if each is not NoneType))
        return lambda value: None if value is None else read(value)
    if origin is list:
        read_item = _reader(inner[0])
        return lambda value: [read_item(item) for item in _checked(value, list)]
    if origin is bytes:
        return lambda value: bytes.fromhex(_checked(value, str))
    if dataclasses.is_dataclass(origin):
        readers = {name: _reader(each) for name, each in typing.get_type_hints(kind).items()}
        return lambda value: kind(
            **{k: readers[k](item) for k, item in _checked(value, dict).items() if k in readers}
        )
    return lambda value: _checked(value, origin)


def _checked(value: Any, kind: type) -> Any:
    if type(value) is not kind:
        raise ValueError(f"{value!r:.40} stands where the type {kind.__name__} belongs")
    return value
