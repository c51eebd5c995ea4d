"""How long the clock waits for work that has not ended, before that work counts as hung."""

from collections.abc import Callable

HANG_SECONDS = 2.0  # Real seconds.
MAX_HANG_SECONDS = 10.0  # The wait is renewed up to this while the device is using the processor.
MIN_CPU_SECONDS = 0.1  # The seconds of processor time that renew it.
CPU_SAMPLE_SECONDS = 0.125  # How often that time is read.


class HangTimer:
    """Times one wait. Use of the processor renews it, since a loaded machine is merely slow."""

    def __init__(self, cpu_seconds: Callable[[], float], now: float) -> None:
        self._cpu_seconds = cpu_seconds
        self._began = self._renewed = self._sampled = now
        self._cpu: float | None = None  # Not read yet: most waits end before the first sample.

    def renew(self, at: float) -> None:
        """Give a full wait to work that began at this time, within MAX_HANG_SECONDS."""
        self._renewed = max(self._renewed, at)

    def seconds_to_wait(self, now: float) -> float:
        """How long to wait before asking again, or 0 if the wait is over."""
        if now >= self._sampled + CPU_SAMPLE_SECONDS:
            self._sampled, cpu = now, self._cpu_seconds()
            if self._cpu is None:
                self._cpu = cpu
            elif abs(cpu - self._cpu) > MIN_CPU_SECONDS:  # The sum falls when a process dies.
                self._cpu, self._renewed = cpu, now
        left = min(self._renewed + HANG_SECONDS, self._began + MAX_HANG_SECONDS) - now
        return max(min(left, CPU_SAMPLE_SECONDS), 0.0)
