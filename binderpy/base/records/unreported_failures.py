"""The record of what went wrong on a device without the test hearing of it.

The process that sees a trouble reports it here, apart from the log and the trace, which forget.
Each kind has a journal of its own that keeps its first reports. So no amount of later work, and no
flood of a kind that the test allows, can hide one.
"""

from __future__ import annotations

import os
import sys
from collections import Counter
from contextlib import suppress
from enum import StrEnum
from typing import TYPE_CHECKING, NamedTuple

from binderpy.base import current
from binderpy.base.records import journal
from binderpy.base.records.kept_records import KeptRecords

if TYPE_CHECKING:
    from binderpy.base.directory import DeviceDirectory

KIND_BYTES = 1 << 20  # Of reports of one kind. Later ones are not kept.
MAX_TEXT = 4000

_TOLD = "troubles-told"  # The pids whose crash was raised in the test as a DeviceError.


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
    """Record a trouble of this process, or else of `pid`."""
    directory = current.directory()
    if pid is None and is_going_down():
        return
    if len(text) > MAX_TEXT:  # A traceback has its cause at the end.
        text = f"{text[: MAX_TEXT // 2]} ... {text[-MAX_TEXT // 2 :]}"
    _append(_path(directory, kind), kind, pid or os.getpid(), text)


def report_crash(error: BaseException, thread: str | None = None) -> None:
    where = f" on its thread {thread}" if thread else ""
    report(Kind.CRASH, f"{current.process_name()} crashed{where}: {summary(error)}")


def summary(error: BaseException) -> str:
    with suppress(Exception):  # Its __str__ may be anything.
        return f"{type(error).__name__}: {error}"
    return type(error).__name__


def excuse_crash(directory: DeviceDirectory, pid: int) -> None:
    """The caller is about to get this crash as an exception, so it is not out of sight."""
    _append(directory.run_path(_TOLD), _TOLD, pid, "")


def set_going_down(going_down: bool) -> None:
    """From a system process's kill to the restart, the others fail through no fault of theirs."""
    _set_flag(_going_down_path(), going_down)


def is_going_down() -> bool:
    return os.path.exists(_going_down_path())


def declare_test(directory: DeviceDirectory, is_test: bool) -> None:
    """Say whether this process is a test of the device. What is raised in one needs no report."""
    _set_flag(directory.run_path(f"test-{os.getpid()}"), is_test)


def is_test(pid: int) -> bool:
    return os.path.exists(current.directory().run_path(f"test-{pid}"))


class FailureReader:
    """A device's troubles. After `follow`, they outlive a shutdown and the device's directory."""

    def __init__(self, directory: DeviceDirectory) -> None:
        paths = (directory.run_path(_TOLD), *(_path(directory, kind) for kind in Kind))
        self._journals = KeptRecords(*paths)
        self.follow, self.close = self._journals.follow, self._journals.close

    def read(self) -> list[UnreportedFailure]:
        """Kind by kind, oldest first. One that was repeated stands once, with its count."""
        reports = self._journals.read()
        told = {pid for kind, pid, _ in reports if kind == _TOLD}
        counts = Counter(
            (Kind(kind), text)
            for kind, pid, text in reports
            if kind != _TOLD and not (kind == Kind.CRASH and pid in told)
        )
        return [
            UnreportedFailure(k, text + f" ({n} times)" * (n > 1))
            for (k, text), n in counts.items()
        ]


def _path(directory: DeviceDirectory, kind: Kind) -> str:
    return directory.run_path(f"troubles-{kind}")


def _going_down_path() -> str:
    # A device's processes are one session. A new device in the same directory is another.
    return current.directory().run_path(f"going-down-{os.getsid(0)}")


def _set_flag(path: str, value: bool) -> None:
    with suppress(OSError):  # The directory may be gone.
        if value:
            os.close(os.open(path, os.O_WRONLY | os.O_CREAT, 0o600))
        else:
            os.unlink(path)


def _append(path: str, kind: str, pid: int, text: str) -> None:
    size = 0
    with suppress(OSError):
        size = os.path.getsize(path)
    if size < KIND_BYTES:
        if size + len(text) * 4 + 64 >= KIND_BYTES:
            pid = 0  # Those after it are lost, so nothing may excuse this one.
        journal.append(path, (str(kind), pid, text), sys.maxsize)


TroubleReader = FailureReader
