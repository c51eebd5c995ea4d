"""Deadlines on the device clock. The host's timer thread calls `run_due` under the lock.

A timeout is a timer that blames an app. It is postponed while timeouts are switched off.
"""

import heapq
import itertools
import math
from collections.abc import Callable

from binderpy.base.hang_timer import HANG_SECONDS
from system_server.core.host import Host


class Timer:
    """One callback that waits for its time, and remembers the event that asked for it."""

    def __init__(self, when: float, callback: Callable[[], object], cause: int) -> None:
        self.when = when
        self.callback: Callable[[], object] | None = callback
        self.cause = cause
        self.limit = 0.0  # A timeout's length in seconds. It is 0 for a plain timer.
        self.asked = -math.inf  # The real time at which an app was asked for an answer.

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
        self.expired_limit = 0.0  # The limit of the timer that ran last, for an ANR's report.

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
        """Set a deadline for an app's answer. An advance of the clock waits for that answer.

        For an earlier request, `since` is its time on the device clock and `asked` its real time.
        """
        timer = self.at((self._host.now() if since is None else since) + seconds, callback)
        timer.limit = seconds
        timer.asked = self._host.real_now() if asked is None else asked
        self._awaiting = [*self.awaiting_answers(), timer]
        return timer

    def unawaited_timeout(self, seconds: float, callback: Callable[[], object]) -> Timer:
        """Set a timeout for which an advance of the clock does not wait."""
        timer = self.after(seconds, callback)
        timer.limit = seconds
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
            if self._is_postponed(timer):
                timer.when = self._host.now() + timer.limit
                self._add(timer)
            elif callback := timer.callback:
                timer.cancel()
                self.expired_limit = timer.limit
                with self._host.caused_by(timer.cause):
                    callback()

    def _is_postponed(self, timer: Timer) -> bool:
        # An advance waits, in real time, for each answer that it knows of. If this answer has had
        # almost no real time, it was asked for just as the clock jumped, so the app is not late.
        jumped = self._host.real_now() - timer.asked < min(timer.limit, HANG_SECONDS) / 2
        return bool(timer.limit) and (jumped or not self._host.timeouts_enabled())

    def _add(self, timer: Timer) -> Timer:
        if len(self._heap) >= self._sweep_at:  # Drop cancelled timers: most timeouts end so.
            self._heap = sorted(entry for entry in self._heap if entry[2].callback)
            self._sweep_at = 2 * len(self._heap) + 64
        heapq.heappush(self._heap, (timer.when, next(self._order), timer))
        return timer
