"""One program that init keeps running: what to run, its state, and when it starts again."""

from __future__ import annotations

from enum import Enum, auto
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from binderpy.supervise.child import Child

FIRST_DELAY, LONGEST_DELAY = 1.0, 64.0
HEALTHY_SECONDS = 60.0  # A run this long starts the back-off afresh.


def next_delay(last_delay: float, seconds_run: float) -> float:
    if not last_delay or seconds_run >= HEALTHY_SECONDS:
        return FIRST_DELAY
    return min(last_delay * 2, LONGEST_DELAY)


class AfterExit(Enum):
    """What was asked for a daemon whose process has yet to end."""

    STAY_STOPPED = auto()
    RESTART = auto()
    START_AT_ONCE = auto()


class Daemon:
    """A daemon from `start_daemon`. A service of an `.rc` file is a subclass."""

    is_rc_service = False
    time_limit: float | None = None  # It is killed after a run this long.

    def __init__(self, name: str, uid: int, oneshot: bool, folder: str) -> None:
        self.name, self.uid, self.oneshot, self.folder = name, uid, oneshot, folder
        self.command: list[str] = []
        self.environment: dict[str, str] = {}
        self.child: Child | None = None
        self.after_exit: AfterExit | None = None
        self.started_at = 0.0
        self.starts = 0
        self.due: float | None = None  # When it starts again, on the device clock.
        self.kill_at: float | None = None  # When its grace after SIGTERM ends, in real time.
        self.cause = 0
        self.last_exit = ""
        self.last_failure = ""  # Empty if its last run ended well, or was ended on purpose.
        self._delay = 0.0

    @property
    def state(self) -> str:
        """The value of its property `init.svc.NAME`."""
        if self.child:
            return "stopping" if self.after_exit else "running"
        return "stopped" if self.due is None else "restarting"

    def prepare(self) -> None:
        """Set `command` and `environment` for the next start. DeviceError if it cannot start."""

    def restart_time(self, now: float) -> float:
        self._delay = next_delay(self._delay, now - self.started_at)
        return now + self._delay

    def ended(self, now: float) -> None:
        """Decide whether and when it starts again."""
        after_exit, self.after_exit, self.child, self.kill_at = self.after_exit, None, None, None
        if after_exit is AfterExit.START_AT_ONCE:
            self.due = now
        elif after_exit is AfterExit.RESTART or not (after_exit or self.oneshot):
            self.due = self.restart_time(now)
