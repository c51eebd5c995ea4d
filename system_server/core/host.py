"""What the activity manager's rules know of the world, and all that they may do to it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from contextlib import AbstractContextManager

    from system_server.am.processes.process_record import ProcessRecord

INFO, WARN, ERROR = 4, 5, 6
TAG = "ActivityManager"


class Host(Protocol):
    """The clock, the log, the trace, and the effects that must wait until the lock is let go."""

    def now(self) -> float: ...

    def real_now(self) -> float:
        """Seconds on a clock that neither pauses nor jumps."""

    def timeouts_enabled(self) -> bool: ...

    def log(self, priority: int, text: str, tag: str = TAG) -> None: ...

    def step(self, name: str, /, **details: Any) -> AbstractContextManager[object]: ...

    def mark(self, name: str, /, **details: Any) -> int: ...

    def cause(self) -> int: ...

    def caused_by(self, event: int) -> AbstractContextManager[object]: ...

    def fork(self, app: ProcessRecord) -> None:
        """Ask the zygote. Answered by `process_started_locked` or `process_start_failed_locked`."""

    def kill(self, app: ProcessRecord, reason: str) -> None:
        """Have the process's parent send it SIGKILL."""

    def report_anr(self, app: ProcessRecord, reason: str) -> None:
        """Log every thread's stack. Answered by `anr_reported_locked`."""
