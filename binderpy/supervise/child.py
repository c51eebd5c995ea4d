"""A child of init or the zygote, as its parent knows it."""

from __future__ import annotations

import os
import signal
from collections import deque
from typing import TYPE_CHECKING

from binderpy.base.platform.processes import CRASH_SIGNALS
from binderpy.base.records import log, unreported_failures

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.supervise.request_server import Request

READ_BYTES = 4096  # Little at a time, so that a flood does not keep the parent from its work.
MAX_LINE_BYTES = 4096
SYSTEM_PROCESSES = ("binder", "servicemanager", "zygote", "system_server")
_LAST_LINES = 60
_LAST_CHARACTERS = 12_000


class Child:
    def __init__(self, pid: int, name: str, uid: int, pipe: int) -> None:
        self.pid, self.name, self.uid = pid, name, uid
        self.critical = name in SYSTEM_PROCESSES  # Its death restarts the device.
        self.pipe: int | None = pipe  # Its descriptors 1 and 2.
        self.group_pipe: int | None = None  # Closing this kills its process group.
        self.exit_code = 0  # Once it has ended; negative for a signal.
        self.killed_by = 0  # The `kill` step, if there was one.
        self.got_sigkill = False
        self.on_exit: Callable[[Child], object] | None = None
        self.awaiting_exit: list[Request] = []
        self.awaiting_stacks: list[Request] = []
        self._last_lines: deque[str] = deque(maxlen=_LAST_LINES)
        self._partial_line = b""

    def read_output(self) -> bool:
        """Log the next lines that the child wrote. Returns False at the end of its output."""
        assert self.pipe is not None
        data = os.read(self.pipe, READ_BYTES)
        if data and any(request.open for request in self.awaiting_stacks):
            for request in self.awaiting_stacks:
                request.send_output(data)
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

    def exit_report(self) -> str:
        """Say how the child ended, with its last output, such as a traceback."""
        output = "\n".join(self._last_lines)[-_LAST_CHARACTERS:]
        return self.ending() + (f":\n{output}" if output else "")

    def report_if_crashed(self) -> None:
        """Report an end that the child could not report itself, such as a SIGSEGV."""
        if self.killed_by:
            return
        # The other three exit with 0 when they are told to stop, or when the driver has gone.
        gave_up = self.exit_code > 0 or (self.exit_code == 0 and self.name == "system_server")
        if -self.exit_code in CRASH_SIGNALS:
            how = signal_name(-self.exit_code)
        elif self.critical and gave_up and not unreported_failures.is_going_down():
            how = self.exit_report()
        else:
            return
        unreported_failures.report(
            unreported_failures.Kind.CRASH, f"{self.name} crashed: {how}", self.pid
        )

    def ending(self) -> str:
        verb = "" if self.exit_code >= 0 else "was "
        return f"{self.name} (pid {self.pid}) {verb}{describe_exit(self.exit_code)}"

    def _log(self, line: bytes) -> None:
        text = line.removesuffix(b"\r").decode(errors="backslashreplace")
        self._last_lines.append(text)
        log.write(log.INFO, self.name, text, pid=self.pid)


def describe_exit(code: int) -> str:
    return f"exited with status {code}" if code >= 0 else f"killed by {signal_name(-code)}"


def signal_name(signum: int) -> str:
    try:
        return signal.Signals(signum).name
    except ValueError:
        return f"signal {signum}"
