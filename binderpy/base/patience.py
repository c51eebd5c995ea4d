"""How long the clock waits for work that has not ended, before that work counts as hung."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable

PATIENCE = 2.0  # Real seconds.
MAX_PATIENCE = 10.0  # The wait is renewed up to this while the device is using the processor.
WORKING = 0.1  # The seconds of processor time that renew it.
GLANCE = 0.125  # How often that time is read.


class Patience:
    """One wait. On a loaded machine healthy work is slow, but it still shows as processor time."""

    def __init__(self, cpu_seconds: Callable[[], float], now: float) -> None:
        self._cpu_seconds = cpu_seconds
        self._began = self._renewed = self._glanced = now
        self._cpu: float | None = None  # Not read yet: most waits end before the first glance.

    def renew(self, at: float) -> None:
        """More work began at this time, and gets a full wait too, within MAX_PATIENCE."""
        self._renewed = max(self._renewed, at)

    def seconds_to_wait(self, now: float) -> float:
        """0 once the wait is over; else how soon to ask again."""
        if now >= self._glanced + GLANCE:
            self._glanced, cpu = now, self._cpu_seconds()
            if self._cpu is None:
                self._cpu = cpu
            elif abs(cpu - self._cpu) > WORKING:  # It falls when a process dies.
                self._cpu, self._renewed = cpu, now
        left = min(self._renewed + PATIENCE, self._began + MAX_PATIENCE) - now
        return max(min(left, GLANCE), 0.0)
