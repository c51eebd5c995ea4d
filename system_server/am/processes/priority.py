"""How much a process matters: its oom adj, its state and its scheduling group."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

SYSTEM_ADJ = -900
PERSISTENT_PROC_ADJ = -800
PERSISTENT_SERVICE_ADJ = -700
FOREGROUND_APP_ADJ = 0
VISIBLE_APP_ADJ = 100
PERCEPTIBLE_APP_ADJ = 200
SHORT_SERVICE_ADJ = 226
PERCEPTIBLE_LOW_APP_ADJ = 250
SERVICE_ADJ = 500
PREVIOUS_APP_ADJ = 700
CACHED_APP_MIN_ADJ = 900
CACHED_APP_MAX_ADJ = 999


class ProcessState(IntEnum):
    """ActivityManager.PROCESS_STATE_*. From TRANSIENT_BACKGROUND on, a process is background."""

    PERSISTENT = 0
    TOP = 2
    BOUND_TOP = 3
    FOREGROUND_SERVICE = 4
    BOUND_FOREGROUND_SERVICE = 5
    IMPORTANT_FOREGROUND = 6
    TRANSIENT_BACKGROUND = 8
    SERVICE = 10
    RECEIVER = 11
    HOME = 14
    LAST_ACTIVITY = 15
    CACHED_ACTIVITY = 16
    CACHED_EMPTY = 19


class Priority(NamedTuple):
    """One reason to keep a process alive. `foreground` is its scheduling group."""

    adj: int
    state: ProcessState
    reason: str
    foreground: bool = False

    def combined(self, other: Priority) -> Priority:
        """Return the better adj, the better state and the better group of the two."""
        better = other if (other.adj, other.state) < (self.adj, self.state) else self
        return Priority(
            better.adj,
            min(self.state, other.state),
            better.reason,
            self.foreground or other.foreground,
        )

    @property
    def in_background(self) -> bool:
        return self.state >= ProcessState.TRANSIENT_BACKGROUND
