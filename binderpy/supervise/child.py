"""A child of init or the zygote, as its parent knows it."""

from __future__ import annotations

import os
import signal
from collections import deque
from typing import TYPE_CHECKING

from binderpy.base.records import log, unreported_failures

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.supervise.event_loop import Request

READ_BYTES = 4096  # Little at a time, so that a flood does not keep the parent from its work.
MAX_LINE_BYTES = 4096
_CRASH_SIGNALS = (signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGILL, signal.SIGFPE)
_CRITICAL = ("binder", "servicemanager", "zygote", "system_server")
_LAST_LINES = 60
_LAST_CHARACTERS = 12_000


class Child:
    def __init__(self, pid: int, name: str, uid: int, pipe: int) -> None:
        self.pid, self.name, self.uid = pid, name, uid
        self.critical = name in _CRITICAL  # Its death restarts the device.
        self.pipe: int | None = pipe  # Its descriptors 1 and 2.
        self.lifeline: int | None = None  # While this is open, its process group may live.
        self.exit_code = 0  # Once it has ended; negative for a signal.
        self.killed_by = 0  # The `kill` step, if there was one.
        self.doomed = False  # It has been sent SIGKILL.
        self.on_exit: Callable[[Child], object] | None = None
        self.awaiting_exit: list[Request] = []
        self.awaiting_stacks: list[Request] = []
        self._last_lines: deque[str] = deque(maxlen=_LAST_LINES)
        self._partial_line = b""

    def read_output(self) -> bool:
        """Log the next lines that it wrote. False at the end of its output."""
        assert self.pipe is not None
        data = os.read(self.pipe, READ_BYTES)
        if data and any(request.open for request in self.awaiting_stacks):
            for request in self.awaiting_stacks:
                request.send({"output": data})
            return True
        *lines, self._partial_line = (self._partial_line + data).split(b"\n")
        for line in lines:
            self._log(line)
        if len(self._partial_line) >= MAX_LINE_BYTES:
            self.finish_line()
        return bool(data)

    def finish_line(self) -> None:
        if self._partial_line:
            self._log(self._partial_line)
            self._partial_line = b""

    def obituary(self) -> str:
        """How it ended, and the last that it wrote: for a Python program, its traceback."""
        last_words = "\n".join(self._last_lines)[-_LAST_CHARACTERS:]
        return self.ending() + (f":\n{last_words}" if last_words else "")

    def report_if_crashed(self) -> None:
        """It has ended. A process reports an exception itself, but cannot report these."""
        if self.killed_by:
            return
        # The other three exit with 0 when they are told to stop, or when the driver has gone.
        gave_up = self.exit_code > 0 or (self.exit_code == 0 and self.name == "system_server")
        if -self.exit_code in _CRASH_SIGNALS:
            how = signal_name(-self.exit_code)
        elif self.critical and gave_up and not unreported_failures.is_going_down():
            how = self.obituary()
        else:
            return
        unreported_failures.report(
            unreported_failures.Kind.CRASH, f"{self.name} crashed: {how}", self.pid
        )

    def ending(self) -> str:
        who = f"{self.name} (pid {self.pid})"
        if self.exit_code >= 0:
            return f"{who} exited with status {self.exit_code}"
        return f"{who} was killed by {signal_name(-self.exit_code)}"

    def _log(self, line: bytes) -> None:
        text = line.removesuffix(b"\r").decode(errors="backslashreplace")
        self._last_lines.append(text)
        log.write(log.INFO, self.name, text, pid=self.pid)


def signal_name(signum: int) -> str:
    try:
        return signal.Signals(signum).name
    except ValueError:
        return f"signal {signum}"
