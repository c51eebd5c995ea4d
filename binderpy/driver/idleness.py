"""Decides when the driver is idle, so that `clock.advance` may move the clock."""

from collections.abc import Callable

from binderpy.base.hang_timer import HangTimer
from binderpy.driver.rules.transactions import Driver


class Idleness:
    """Unfinished work stops the clock until it counts as hung, unless a fault is blocking it."""

    def __init__(self, driver: Driver, cpu_seconds: Callable[[], float]) -> None:
        self._open_work, self._faults = driver.open_work, driver.faults
        self._cpu_seconds = cpu_seconds
        self._faults_ended = 0
        self._ignored_up_to = 0  # Work with this id, or an older one, is taken to have hung.
        self._newest = 0
        self._hang_timer = HangTimer(cpu_seconds, 0.0)

    def seconds_to_wait(self, now: float) -> float:
        """Return how soon to ask again, or 0 if the driver is idle."""
        if self._faults_ended != self._faults.ended:
            # Work that seemed to hang may only have waited for the fault that has now ended.
            self._faults_ended, self._ignored_up_to, self._newest = self._faults.ended, 0, 0
        works = reversed(self._open_work.values())
        newest = next((work.id for work in works if not self._faults.is_blocking(work)), 0)
        if newest != self._newest:
            self._newest, self._hang_timer = newest, HangTimer(self._cpu_seconds, now)
        if newest <= self._ignored_up_to:
            return 0.0
        if not (wait := self._hang_timer.seconds_to_wait(now)):
            self._ignored_up_to = newest
        return wait
