"""The device's log (liblog and logd)."""

import os
import sys
import threading
import time
from contextlib import suppress
from typing import NamedTuple

from binderpy.base import current
from binderpy.base.clock import Clock
from binderpy.base.directory import DeviceDirectory
from binderpy.base.records import journal
from binderpy.base.safe_text import one_line, spelled_out

VERBOSE, DEBUG, INFO, WARN, ERROR, FATAL = range(2, 8)
LETTERS = dict(zip(range(VERBOSE, FATAL + 1), "VDIWEF", strict=True))

MAX_TEXT = 64 * 1024  # Characters in one message.
MAX_TAG = 128
FILE_BYTES = 4 << 20  # The log keeps between one and two files of this size.

# What a process writes beyond its allowance goes to a second journal, so that a flood pushes out
# only other floods.
_NORMAL, _FLOOD = "log", "log-chatty"
_BURST_BYTES = 512 * 1024
_BYTES_A_SECOND = 4096


class LogRecord(NamedTuple):
    order: int  # Real monotonic nanoseconds.
    time: float  # The device's seconds since the epoch.
    pid: int
    tid: int
    priority: int
    tag: str
    text: str
    buffer: str


class _Allowance:
    def __init__(self) -> None:
        self._used_until = 0.0

    def covers(self, size: int) -> bool:
        now = time.monotonic()
        used_until = max(self._used_until, now) + size / _BYTES_A_SECOND
        if used_until > now + _BURST_BYTES / _BYTES_A_SECOND:
            return False
        self._used_until = used_until
        return True


_allowance = _Allowance()


def write(priority: int, tag: str, text: str, buffer: str = "main", pid: int | None = None) -> None:
    """Log a message, as this thread or for `pid`. With no device, warnings go to stderr."""
    if len(text) > MAX_TEXT:
        text = f"{text[:MAX_TEXT]}… ({len(text) - MAX_TEXT} more characters)"
    clock = Clock.current()
    if clock.directory is not None:
        who = (pid, pid) if pid else (os.getpid(), threading.get_native_id())
        record = (time.monotonic_ns(), clock.wall(), *who, priority, tag[:MAX_TAG], text, buffer)
        name = _NORMAL if _allowance.covers(len(text) + 64) or buffer == "crash" else _FLOOD
        if journal.append(clock.directory.run_path(name), record, FILE_BYTES):
            return
    if priority >= WARN and sys.__stderr__ is not None:
        with suppress(OSError, ValueError):
            line = f"{LETTERS.get(priority, '?')}/{one_line(tag)}: {spelled_out(text)}"
            print(line, file=sys.__stderr__)


def write_exception(
    priority: int, tag: str, text: str, error: BaseException, buffer: str = "main"
) -> None:
    import traceback

    trace = "".join(traceback.format_exception(error)).rstrip()
    write(priority, tag, f"{text}\n{trace}", buffer)


def files(directory: DeviceDirectory) -> list[str]:
    return [f for name in (_NORMAL, _FLOOD) for f in journal.files_of(directory.run_path(name))]


def clear(directory: DeviceDirectory) -> None:
    for name in (_NORMAL, _FLOOD):
        journal.remove(directory.run_path(name))


class LogReader(journal.JournalReader):
    """Reads a device's log from its oldest message on."""

    def __init__(self, directory: DeviceDirectory | None = None) -> None:
        directory = directory or current.directory()
        super().__init__(directory.run_path(_NORMAL), directory.run_path(_FLOOD))

    def read(self) -> list[LogRecord]:
        return sorted(LogRecord(*record) for record in super().read())
