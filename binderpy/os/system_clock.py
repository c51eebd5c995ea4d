"""SystemClock: the device's clock, in Android's units."""

from binderpy.base.clock import Clock

_MILLI = 1_000_000  # In nanoseconds. Floats would round a paused clock past a deadline, or short.


class SystemClock:
    """Time that follows `device.clock`. A device never sleeps, so uptime is elapsed time."""

    @staticmethod
    def uptime_millis() -> int:
        """Milliseconds since the boot: the time base of Handlers."""
        return Clock.current().now_ns() // _MILLI

    @staticmethod
    def elapsed_realtime() -> int:
        """Milliseconds since the boot: the time base of ELAPSED_REALTIME alarms."""
        return SystemClock.uptime_millis()

    @staticmethod
    def elapsed_realtime_nanos() -> int:
        return Clock.current().now_ns()

    @staticmethod
    def current_time_millis() -> int:
        """The device's wall clock (Java's `System.currentTimeMillis`): the base of RTC alarms."""
        clock = Clock.current()
        return (clock.boot_time_ns() + clock.now_ns()) // _MILLI

    @staticmethod
    def sleep(ms: int) -> None:
        """Block this thread until the device's clock has moved on by `ms`."""
        from binderpy.base.sleeper import Sleeper

        clock = Clock.current()
        until = clock.now_ns() // _MILLI + ms
        sleeper = Sleeper(clock)
        try:
            while clock.now_ns() // _MILLI < until:
                sleeper.wait(until / 1000)
        finally:
            sleeper.close()
