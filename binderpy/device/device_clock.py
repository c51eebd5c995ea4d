"""The device clock, as a test or amctl moves it."""

from binderpy.base import idle
from binderpy.base.clock import Clock
from binderpy.base.directory import DeviceDirectory
from binderpy.init import clock_holds


class DeviceClock:
    """Behind SystemClock, Handler delays, alarms and every timer of the framework."""

    def __init__(self, directory: DeviceDirectory) -> None:
        self._directory = directory

    @property
    def _clock(self) -> Clock:
        return Clock.open(self._directory)  # Each boot has a new one.

    def now(self) -> float:
        """Seconds since the boot."""
        return self._clock.now()

    def advance(self, seconds: float) -> None:
        """Move forward from deadline to deadline, letting the work that each starts finish.

        `advance(0)` only waits until the device has nothing left to do.
        """
        clock = self._clock
        # The real time spent waiting must not count toward anybody's timeout.
        with clock_holds.holding(self._directory):
            idle.advance(clock, seconds)

    def pause(self) -> None:
        """From now on only `advance` moves the clock."""
        self._clock.pause()

    def resume(self) -> None:
        self._clock.resume()

    @property
    def paused(self) -> bool:
        return self._clock.paused

    @property
    def timeouts_enabled(self) -> bool:
        """Set this to False before stopping an app in a debugger: it then gets no ANR."""
        return self._clock.timeouts_enabled

    @timeouts_enabled.setter
    def timeouts_enabled(self, enabled: bool) -> None:
        clock = self._clock
        clock.timeouts_enabled = enabled
        clock.wake_sleepers()
