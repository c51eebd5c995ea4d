"""What went wrong on a device without any caller hearing of it."""

from __future__ import annotations

import os
import signal
from collections import Counter
from contextlib import closing
from typing import TYPE_CHECKING

from binderpy.base.events import INSTANT, StepReader, StepRecord
from binderpy.base.safe_text import one_line

if TYPE_CHECKING:
    from binderpy.base.directory import DeviceDirectory

_CRASH_SIGNALS = (signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGILL, signal.SIGFPE)
_LATEST = 3


def recent(directory: DeviceDirectory) -> list[tuple[str, str]]:
    """The kind and the account of each one in the recent past, oldest first."""
    with closing(StepReader(directory)) as reader:
        found = (_trouble(step) for step in reader.read() if step.phase == INSTANT)
        counts = Counter(each for each in found if each)
    return [(kind, text + f" ({n} times)" * (n > 1)) for (kind, text), n in counts.items()]


def for_a_timeout(directory: DeviceDirectory) -> str:
    """Lines to add to its message, since a crash is often why a wait was in vain."""
    return "".join(f"\nBefore that: {one_line(text)}" for _, text in recent(directory)[-_LATEST:])


def _trouble(mark: StepRecord) -> tuple[str, str] | None:
    details = mark.details
    if mark.name == "crash":
        return "crash", f"{mark.process} crashed: {details['reason']}"
    if mark.name == "exit" and not mark.cause and -details["status"] in _CRASH_SIGNALS:
        return "crash", f"{details['process']} crashed: {signal.Signals(-details['status']).name}"
    if mark.name == "anr":
        return "anr", f"ANR in {details['process']}: {details['reason']}"
    if mark.name == "onewayException":
        where = f"the oneway method {details['method']} in {mark.process}"
        return "oneway_exception", f"{where} raised {details['error']}"
    if mark.name == "failedAssertion" and mark.pid == os.getpid():
        return "", f"an assertion failed in a callback, on {mark.thread}: {details['error']}"
    if mark.name == "fakeError":
        return "", details["reason"]
    return None
