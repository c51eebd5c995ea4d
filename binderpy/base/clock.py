"""The device clock: real time plus an offset, in a page that every process maps."""

from __future__ import annotations

import mmap
import os
import time
from contextlib import suppress

from binderpy.base import current
from binderpy.base.directory import DeviceDirectory
from binderpy.base.files import replace_file, touch

SLEEPERS = "sleepers"  # The folder with a socket for each thread that sleeps on this clock.
_FROZEN = ".frozen-"  # With a pid, the name of a file there while that process is frozen.

# The page holds 64-bit words. Uptime and "paused" share one, so that no reader sees half a change.
_UPTIME, _WALL_OFFSET, _TIMEOUTS_OFF = range(3)
_ZONE = slice(64, 192)
_SIZE = 256

# Not class attributes: before Python 3.13, another thread can read a class attribute's old value
# while it is being freed, and freeing a mapped page lets other threads run.
_current: Clock | None = None
_private: Clock | None = None


class Clock:
    """Seconds since the boot. A process with no device has a private clock that is real time."""

    def __init__(self, page: mmap.mmap | bytearray, directory: DeviceDirectory | None) -> None:
        self.directory = directory
        self._page = page
        self._file: os.stat_result | None = None
        self._words = memoryview(page).cast("q")

    @classmethod
    def create(cls, directory: DeviceDirectory) -> Clock:
        """Start a device's clock at zero."""
        os.makedirs(directory.run_path(SLEEPERS), exist_ok=True)
        page = bytearray(_SIZE)
        draft = cls(page, None)
        draft._store(0, paused=False)
        draft.set_wall(time.time())
        replace_file(directory.run_path("clock"), bytes(page))
        cls.forget()
        return cls.open(directory)

    @classmethod
    def open(cls, directory: DeviceDirectory) -> Clock:
        try:
            with open(directory.run_path("clock"), "r+b") as file:
                clock = cls(mmap.mmap(file.fileno(), _SIZE), directory)
                clock._file = os.fstat(file.fileno())
                return clock
        except (OSError, ValueError):
            raise directory.not_running() from None

    @classmethod
    def current(cls) -> Clock:
        global _current, _private
        directory, clock = current.directory(), _current
        if clock and clock.directory and clock.directory.path == directory.path:
            return clock
        if os.access(directory.run_path("clock"), os.W_OK):
            _current = clock = cls.open(directory)
            return clock
        if _private is None:
            clock = cls(bytearray(_SIZE), None)
            clock.set_wall(time.time())
            _private = clock
        return _private

    @classmethod
    def forget(cls) -> None:
        """Drop the cached clock, since the device's next boot makes a new page."""
        global _current
        _current = None

    @classmethod
    def forget_if_replaced(cls) -> None:
        """Drop the cached clock if it is from an earlier boot."""
        if (clock := _current) and clock.directory and clock._file:
            with suppress(OSError):
                if os.path.samestat(clock._file, os.stat(clock.directory.run_path("clock"))):
                    return
        cls.forget()

    def now_ns(self) -> int:
        word = self._words[_UPTIME]
        return word >> 1 if word & 1 else time.monotonic_ns() + (word >> 1)

    def now(self) -> float:
        return self.now_ns() / 1e9

    def real_seconds_until(self, deadline: float | None) -> float | None:
        """How long to block for `deadline`, if the clock is left alone. None means no limit."""
        if deadline is None:
            return None
        remaining = deadline - self.now()
        return None if self.paused and remaining > 0 else max(remaining, 0.0)

    def wall(self) -> float:
        """The device's seconds since the epoch."""
        return (self.now_ns() + self._words[_WALL_OFFSET]) / 1e9

    def boot_time_ns(self) -> int:
        """The time of the boot, by the wall clock as it is now set."""
        return self._words[_WALL_OFFSET]

    def set_wall(self, seconds: float) -> None:
        """Set the wall clock, rounded to a millisecond, which a float still holds exactly."""
        self._words[_WALL_OFFSET] = round(seconds * 1000) * 1_000_000 - self.now_ns()

    @property
    def time_zone(self) -> str | None:
        """The zone that the device was given; None while it uses the host's."""
        return bytes(self._page[_ZONE]).rstrip(b"\0").decode(errors="replace") or None

    @time_zone.setter
    def time_zone(self, name: str | None) -> None:
        room = _ZONE.stop - _ZONE.start
        self._page[_ZONE] = (name or "").encode()[:room].ljust(room, b"\0")

    @property
    def timeouts_enabled(self) -> bool:
        return not self._words[_TIMEOUTS_OFF]

    @timeouts_enabled.setter
    def timeouts_enabled(self, enabled: bool) -> None:
        self._words[_TIMEOUTS_OFF] = not enabled

    @property
    def paused(self) -> bool:
        return bool(self._words[_UPTIME] & 1)

    def pause(self) -> None:
        self._store(self.now_ns(), paused=True)

    def resume(self) -> None:
        self._store(self.now_ns(), paused=False)
        self.wake_sleepers()

    def jump_to(self, nanoseconds: int) -> None:
        """Move forward at once, waking nobody. `idle.advance` is the way to move a device."""
        self._store(max(nanoseconds, self.now_ns()), self.paused)

    def restart(self) -> None:
        """Count the uptime from zero again, as after a reboot. The wall clock goes on."""
        wall_ns = self.boot_time_ns() + self.now_ns()
        self._store(1_000_000, self.paused)  # To a Handler, the time 0 is the front of its queue.
        self._words[_WALL_OFFSET] = wall_ns - self.now_ns()

    def sleepers(self) -> list[str]:
        """The socket names of all who sleep on this clock, each `sleepers/<pid>-<number>`.

        Those of a frozen process are left out: it can neither answer nor meet its deadlines.
        """
        names = self._names_in_sleepers()
        return [
            f"{SLEEPERS}/{name}"
            for name in names
            if not name.startswith(".") and _FROZEN + name.partition("-")[0] not in names
        ]

    def frozen_pids(self) -> list[int]:
        marks = (name for name in self._names_in_sleepers() if name.startswith(_FROZEN))
        return [int(name.removeprefix(_FROZEN)) for name in marks]

    def set_frozen(self, pid: int, frozen: bool) -> None:
        assert self.directory is not None
        mark = self.directory.run_path(f"{SLEEPERS}/{_FROZEN}{pid}")
        with suppress(OSError):  # The device is going.
            if frozen:
                touch(mark)
            else:
                os.unlink(mark)

    def _names_in_sleepers(self) -> set[str]:
        try:
            return set(os.listdir(self.directory.run_path(SLEEPERS)) if self.directory else ())
        except FileNotFoundError:
            return set()

    def wake_sleepers(self) -> None:
        for name in self.sleepers():
            assert self.directory is not None
            with suppress(OSError):
                self.directory.connect(name, timeout=0).close()

    def _store(self, nanoseconds: int, paused: bool) -> None:
        value = nanoseconds if paused else nanoseconds - time.monotonic_ns()
        self._words[_UPTIME] = value << 1 | paused
