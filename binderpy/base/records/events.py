"""Causes and steps. Every event on a device has an id, and knows the id of the one that caused it.

Transactions are recorded by the driver (see `ring`). The steps between them are recorded here, by
the code that does the work.
"""

import itertools
import os
import sys
import threading
import time
from collections.abc import Iterator
from types import FrameType, TracebackType
from typing import Any

from binderpy.base import current
from binderpy.base.directory import DeviceDirectory
from binderpy.base.errors import summary
from binderpy.base.records import journal, step_counts
from binderpy.base.records.steps import BEGIN, END, INSTANT, StepRecord

STEPS = "steps"
FILE_BYTES = 4 << 20  # The journal keeps between one and two files of this size.
MAX_DETAIL = 1000  # Characters in one detail.
MAX_STACK = 16_000  # Characters in the detail `stack`.
CAUSE_VARIABLE = "BINDERPY_CAUSE"  # Gives a new program the event that started it.


def _cause_of_program() -> int:
    given = os.environ.get(CAUSE_VARIABLE, "")
    return int(given) if given.isascii() and given.isdigit() and len(given) < 20 else 0


class _ThreadCause(threading.local):
    cause = _cause_of_program()
    failed = 0  # The event that the thread was working for when an exception last ended that work.


thread = _ThreadCause()  # The hot path reads and sets `thread.cause` without a call.


def id_sequence() -> Iterator[int]:
    """Ids that no other process uses. The time in them keeps a reused pid's ids apart."""
    return itertools.count(os.getpid() << 40 | (time.monotonic_ns() >> 10) % (1 << 39))


class _Author(threading.local):
    """The thread that records a step. Each thread looks itself up only once."""

    def __init__(self) -> None:
        self.pid, self.tid = os.getpid(), threading.get_native_id()
        self.thread = threading.current_thread()


_ids, _author = id_sequence(), _Author()


def _renew_after_fork() -> None:
    global _ids, _author
    _ids, _author = id_sequence(), _Author()


os.register_at_fork(after_in_child=_renew_after_fork)


def cause() -> int:
    """The event that this thread is working for; 0 if none."""
    return thread.cause


class caused_by:
    """In this block, `event` is the cause of whatever the thread does."""

    __slots__ = ("_outer", "id")

    def __init__(self, event: int) -> None:
        self.id = event

    def __enter__(self) -> int:
        self._outer, thread.cause = thread.cause, self.id
        return self.id

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        thread.cause = self._outer
        if error is not None:
            thread.failed = self.id


class step(caused_by):
    """Record a step with a start and an end. It is the cause of whatever happens inside it.

    The details `file` and `function` replace the place of the caller, for a step that runs an app's
    code: `step("onCreate", **place_of(service.on_create))`.
    """

    __slots__ = ("_details", "_name")

    def __init__(self, name: str, /, **details: object) -> None:
        self.id, self._name, self._details = next(_ids), name, details

    def __enter__(self) -> int:
        _record(BEGIN, self.id, self._name, self._details, sys._getframe(1))
        return super().__enter__()

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        super().__exit__(kind, error, traceback)
        details = {} if error is None else {"error": summary(error)}
        if "socket" in self._details:  # Counts read the END record, and include the socket's owner.
            details["socket"] = str(self._details["socket"])
        _record(END, self.id, self._name, details, None)


def mark(name: str, /, **details: object) -> int:
    """Record an instant, and return its id."""
    event = next(_ids)
    _record(INSTANT, event, name, details, sys._getframe(1))
    return event


def mark_on(directory: DeviceDirectory, name: str, /, **details: object) -> None:
    """Record an instant on a device that need not be this process's current one."""
    _record(INSTANT, next(_ids), name, details, sys._getframe(1), directory)


def trace_section(name: str) -> step:
    """In a `with` block, add a step of your own to the trace (android.os.Trace.beginSection)."""
    if not isinstance(name, str):
        raise TypeError(f"a section's name is a str, not {name!r}")
    return step(name[:MAX_DETAIL])


def place_of(function: object) -> dict[str, str]:
    """The `file` and `function` details of a step that runs this function."""
    code = getattr(function, "__code__", None)
    return {"file": code.co_filename, "function": code.co_qualname} if code else {}


def _plain(key: str, value: object) -> object:
    if value is None or isinstance(value, float):
        return value
    if isinstance(value, int) and -(2**63) <= value < 2**63:
        return value
    return str(value)[: MAX_STACK if key == "stack" else MAX_DETAIL]


def _record(
    phase: str,
    event: int,
    name: str,
    details: dict[str, Any],
    frame: FrameType | None,
    directory: DeviceDirectory | None = None,
) -> None:
    file, function = (frame.f_code.co_filename, frame.f_code.co_qualname) if frame else ("", "")
    if details:
        details = {key: _plain(key, value) for key, value in details.items()}
        file, function = details.pop("file", file), details.pop("function", function)
    record = (
        time.monotonic_ns(), phase, event, thread.cause, name,
        _author.pid, _author.tid, current.process_name(), _author.thread.name,
        details, file, function,
    )  # fmt: skip
    path = (directory or current.directory()).run_path(STEPS)
    journal.append(path, record, FILE_BYTES, step_counts.keep)


class StepReader(journal.JournalReader):
    """Reads a device's steps from the oldest on."""

    def __init__(self, directory: DeviceDirectory) -> None:
        super().__init__(directory.run_path(STEPS))

    def read(self) -> list[StepRecord]:
        return [StepRecord(*record) for record in super().read()]
