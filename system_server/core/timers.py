"""Deadlines on the device clock. Whoever owns the lock calls `run_due`."""

from __future__ import annotations

import heapq
import itertools
import math
from typing import TYPE_CHECKING

from binderpy.base.patience import PATIENCE

if TYPE_CHECKING:
    from collections.abc import Callable

    from system_server.core.host import Host


class Timer:
    """One callback that waits for its time, and remembers the event that asked for it."""

    def __init__(self, when: float, callback: Callable[[], object], cause: int) -> None:
        self.when = when
        self.callback: Callable[[], object] | None = callback
        self.cause = cause
        self.patience = 0.0  # For a timeout: how long to wait again while timeouts are off.
        self.asked = -math.inf  # For an answer's timeout: when it was asked for, in real time.

    def cancel(self) -> None:
        self.callback = None


def cancel(timer: Timer | None) -> None:
    if timer is not None:
        timer.cancel()


class Timers:
    def __init__(self, host: Host) -> None:
        self._host = host
        self._heap: list[tuple[float, int, Timer]] = []
        self._order = itertools.count()
        self._sweep_at = 64
        self._awaiting: list[Timer] = []

    def at(self, when: float, callback: Callable[[], object]) -> Timer:
        return self._add(Timer(when, callback, self._host.cause()))

    def after(self, seconds: float, callback: Callable[[], object]) -> Timer:
        return self.at(self._host.now() + seconds, callback)

    def timeout(
        self,
        seconds: float,
        callback: Callable[[], object],
        since: float | None = None,
        asked: float | None = None,
    ) -> Timer:
        """A deadline for an answer that an app owes. An advance of the clock waits for the answer.

        For an earlier request, `since` is its time on the device clock and `asked` its real time.
        """
        timer = self.at((self._host.now() if since is None else since) + seconds, callback)
        timer.patience = seconds
        timer.asked = self._host.real_now() if asked is None else asked
        self._awaiting = [*self.awaiting_answers(), timer]
        return timer

    def unawaited_timeout(self, seconds: float, callback: Callable[[], object]) -> Timer:
        """One that no advance waits for. Neither kind passes while timeouts are switched off."""
        timer = self.after(seconds, callback)
        timer.patience = seconds
        return timer

    def awaiting_answers(self) -> list[Timer]:
        self._awaiting = [timer for timer in self._awaiting if timer.callback]
        return self._awaiting

    def next_deadline(self) -> float | None:
        while self._heap and self._heap[0][2].callback is None:
            heapq.heappop(self._heap)
        return self._heap[0][0] if self._heap else None

    def run_due(self) -> None:
        while (when := self.next_deadline()) is not None and when <= self._host.now():
            timer = heapq.heappop(self._heap)[2]
            if self._is_put_off(timer):
                timer.when = self._host.now() + timer.patience
                self._add(timer)
            elif callback := timer.callback:
                timer.cancel()
                with self._host.caused_by(timer.cause):
                    callback()

    def _is_put_off(self, timer: Timer) -> bool:
        # An advance gives each answer that it knows of real time to come. So if this one has had
        # next to none, it was asked for just as the clock jumped, and the app is not to blame.
        jumped = self._host.real_now() - timer.asked < min(timer.patience, PATIENCE) / 2
        return bool(timer.patience) and (jumped or not self._host.timeouts_enabled())

    def _add(self, timer: Timer) -> Timer:
        if len(self._heap) >= self._sweep_at:  # Nearly every timeout is cancelled long before.
            self._heap = sorted(entry for entry in self._heap if entry[2].callback)
            self._sweep_at = 2 * len(self._heap) + 64
        heapq.heappush(self._heap, (timer.when, next(self._order), timer))
        return timer
