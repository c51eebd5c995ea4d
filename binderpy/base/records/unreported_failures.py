"""The record of what went wrong on a device without the test hearing of it.

The process that sees a failure reports it here, since the log and the trace drop old records.
Each kind has a journal of its own that keeps its first reports. So no amount of later work, and no
flood of a kind that the test allows, can hide one.
"""

import os
import sys
from collections import Counter
from contextlib import suppress
from enum import StrEnum
from typing import NamedTuple

from binderpy.base import current
from binderpy.base.directory import DeviceDirectory
from binderpy.base.errors import summary, without_middle
from binderpy.base.files import touch
from binderpy.base.records import journal

KIND_BYTES = 1 << 20  # The room for the reports of one kind. Later ones are not kept.
MAX_TEXT = 4000

_EXCUSED = "failures-excused"  # The pids whose crash was raised in the test as a DeviceError.


class Kind(StrEnum):
    CRASH = "crash"
    ANR = "anr"
    ONEWAY_EXCEPTION = "oneway_exception"
    EXCEPTION = "exception"  # It could not cross Binder, and the caller was not the test.
    TEST_BUG = "test_bug"  # In one of the test's own callbacks, or in a fake's script.


class UnreportedFailure(NamedTuple):
    kind: Kind
    text: str


def report(kind: Kind, text: str, pid: int | None = None) -> None:
    """Record a failure of the process `pid`, or by default of this process."""
    directory = current.directory()
    if pid is None and is_going_down():
        return
    _append(_path(directory, kind), kind, pid or os.getpid(), without_middle(text, MAX_TEXT))


def report_crash(error: BaseException, thread: str | None = None) -> None:
    where = f" on its thread {thread}" if thread else ""
    report(Kind.CRASH, f"{current.process_name()} crashed{where}: {summary(error)}")


def excuse_crash(directory: DeviceDirectory, pid: int) -> None:
    """Leave this crash out of the reports, since the test is about to get it as an exception."""
    _append(directory.run_path(_EXCUSED), _EXCUSED, pid, "")


def set_going_down(going_down: bool) -> None:
    """Stop or resume reports. Other processes are bound to fail once a system process is killed."""
    _set_flag(_going_down_path(), going_down)


def is_going_down() -> bool:
    return os.path.exists(_going_down_path())


def declare_test(directory: DeviceDirectory, is_test: bool) -> None:
    """Say whether this process is a test. An exception that reaches a test needs no report."""
    _set_flag(directory.run_path(f"test-{os.getpid()}"), is_test)


def is_test(pid: int) -> bool:
    return os.path.exists(current.directory().run_path(f"test-{pid}"))


class FailureReader:
    """Reads a device's reports. After `follow`, it can do so even once the device is deleted."""

    def __init__(self, directory: DeviceDirectory) -> None:
        paths = (directory.run_path(_EXCUSED), *(_path(directory, kind) for kind in Kind))
        self._journals = journal.KeptRecords(*paths)
        self.follow, self.close = self._journals.follow, self._journals.close

    def read(self) -> list[UnreportedFailure]:
        """The failures, by kind and oldest first. A repeated one comes once, with its count."""
        reports = self._journals.read()
        excused = {pid for kind, pid, _ in reports if kind == _EXCUSED}
        counts = Counter(
            (Kind(kind), text)
            for kind, pid, text in reports
            if kind != _EXCUSED and not (kind == Kind.CRASH and pid in excused)
        )
        return [
            UnreportedFailure(k, f"{text} ({n} times)" if n > 1 else text)
            for (k, text), n in counts.items()
        ]


def _path(directory: DeviceDirectory, kind: Kind) -> str:
    return directory.run_path(f"failures-{kind}")


def _going_down_path() -> str:
    # A device's processes are one session. A new device in the same directory is another.
    return current.directory().run_path(f"going-down-{os.getsid(0)}")


def _set_flag(path: str, value: bool) -> None:
    with suppress(OSError):  # The directory may be gone.
        if value:
            touch(path)
        else:
            os.unlink(path)


def _append(path: str, kind: str, pid: int, text: str) -> None:
    size = 0
    with suppress(OSError):
        size = os.path.getsize(path)
    if size < KIND_BYTES:
        if size + len(text) * 4 + 64 >= KIND_BYTES:
            pid = 0  # Later reports will be lost, so this last one must never be excused.
        journal.append(path, (str(kind), pid, text), sys.maxsize)
