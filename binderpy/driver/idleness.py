"""When the driver tells whoever moves the clock that it has nothing in flight."""

from __future__ import annotations

from typing import TYPE_CHECKING

from binderpy.base.settle import MAX_PATIENCE, PATIENCE, WORKING

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.driver.rules import Driver

# Shorter than the clock's, so that one hung call does not get the whole driver written off.
GRACE, MAX_GRACE = PATIENCE * 0.75, MAX_PATIENCE * 0.75
GLANCE = PATIENCE / 8  # How often the use of the processor is read while work stays open.


class Idleness:
    """Work that has been open for GRACE real seconds is hung, and no longer counts.

    That time starts again, up to MAX_GRACE, while `cpu_seconds` shows the device at work. Work
    that a fault keeps does not count either.
    """

    def __init__(self, driver: Driver, cpu_seconds: Callable[[], float]) -> None:
        self._open_work, self._faults = driver.open_work, driver.faults
        self._cpu_seconds = cpu_seconds
        self._faults_ended = 0
        self._excused = 0  # Ids rise, so one id excuses all the work before it.
        self._watch(0, 0.0)

    def seconds_to_wait(self, now: float) -> float:
        """0 if the driver is idle; else how soon to ask again."""
        if self._faults_ended != self._faults.ended:  # What seemed hung may have waited for it.
            self._faults_ended, self._excused, self._newest = self._faults.ended, 0, 0
        works = reversed(self._open_work.values())
        newest = next((work.id for work in works if not self._faults.keeps(work)), 0)
        if newest != self._newest:
            self._watch(newest, now)
        if newest <= self._excused:
            return 0.0
        if now >= self._glanced + GLANCE:
            self._glance(now)
        left = min(self._renewed + GRACE, self._began + MAX_GRACE) - now
        if left <= 0:
            self._excused = newest
        return max(min(left, GLANCE), 0.0)

    def _watch(self, work: int, now: float) -> None:
        self._newest = work
        self._began = self._renewed = self._glanced = now
        self._cpu: float | None = None

    def _glance(self, now: float) -> None:
        self._glanced, cpu = now, self._cpu_seconds()
        if self._cpu is None:
            self._cpu = cpu
        elif abs(cpu - self._cpu) > WORKING * PATIENCE:  # It falls when a process dies.
            self._cpu, self._renewed = cpu, now
