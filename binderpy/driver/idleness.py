"""When the driver tells whoever moves the clock that it has nothing in flight."""

from __future__ import annotations

from typing import TYPE_CHECKING

from binderpy.base.patience import Patience

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.driver.rules.transactions import Driver


class Idleness:
    """Open work holds the clock for one Patience. Work that a fault keeps does not hold it."""

    def __init__(self, driver: Driver, cpu_seconds: Callable[[], float]) -> None:
        self._open_work, self._faults = driver.open_work, driver.faults
        self._cpu_seconds = cpu_seconds
        self._faults_ended = 0
        self._excused = 0  # Ids rise, so one id excuses all the work before it.
        self._newest = 0
        self._patience = Patience(cpu_seconds, 0.0)

    def seconds_to_wait(self, now: float) -> float:
        """0 if the driver is idle; else how soon to ask again."""
        if self._faults_ended != self._faults.ended:  # What seemed hung may have waited for it.
            self._faults_ended, self._excused, self._newest = self._faults.ended, 0, 0
        works = reversed(self._open_work.values())
        newest = next((work.id for work in works if not self._faults.keeps(work)), 0)
        if newest != self._newest:
            self._newest, self._patience = newest, Patience(self._cpu_seconds, now)
        if newest <= self._excused:
            return 0.0
        if not (wait := self._patience.seconds_to_wait(now)):
            self._excused = newest
        return wait
