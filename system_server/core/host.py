"""Host: the clock, the log and the trace. Rules use them only through it, and so do no I/O."""

from contextlib import AbstractContextManager
from typing import Any, Protocol

INFO, WARN, ERROR = 4, 5, 6
TAG = "ActivityManager"


class Host(Protocol):
    def now(self) -> float:
        """Return seconds on the device clock, which a test can pause and advance."""

    def real_now(self) -> float:
        """Return seconds on a clock that neither pauses nor jumps."""

    def timeouts_enabled(self) -> bool: ...

    def log(self, priority: int, text: str, tag: str = TAG) -> None: ...

    def write_event(self, tag: str, *values: object) -> None:
        """Write to the `events` log. Android's EventLogTags.logtags says what each value is."""

    def step(self, name: str, /, **details: Any) -> AbstractContextManager[object]: ...

    def mark(self, name: str, /, **details: Any) -> int: ...

    def cause(self) -> int:
        """Return the id of the trace event that is running now."""

    def caused_by(self, event: int) -> AbstractContextManager[object]: ...
