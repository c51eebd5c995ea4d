"""Runs the scheduler for a test that explores, and lets a held message go when nothing can run.

The kernel knows that best, on a loaded machine too: a thread that only waits for a processor is
still runnable. So the device is at rest when every thread of every one of its processes sleeps.
"""

from __future__ import annotations

import math
import os
import time
from typing import TYPE_CHECKING

from binderpy.base.hang_timer import HANG_SECONDS
from binderpy.base.platform.processes import cpu_seconds, sleeping_family
from binderpy.base.records import message_order
from binderpy.driver.rules.records import Refusal
from binderpy.driver.rules.scheduler import Scheduler
from binderpy.wire import envelope
from binderpy.wire.envelope import Ioctl
from binderpy.wire.schedule import parse_schedule
from binderpy.wire.status import BAD_VALUE

if TYPE_CHECKING:
    from binderpy.base.directory import DeviceDirectory
    from binderpy.driver.ioctls import Handlers
    from binderpy.driver.router import Router
    from binderpy.driver.rules.records import Thread
    from binderpy.driver.rules.transactions import Driver
    from binderpy.wire.schedule import Message

LOOK_INTERVAL = 0.001  # Seconds.
LOOKS_FOR_A_POLLER = 8  # A thread that polls has run between any two looks, but it sleeps at each.
# A thread that spins never lets the device rest. These limits keep a hold well short of an ANR.
MAX_CPU_SECONDS = 0.4  # That the device may use during one wait.
MAX_SECONDS = 3.0  # Of one wait.
MAX_SECONDS_IN_ADVANCE = 0.75 * HANG_SECONDS  # Any later, `clock.advance` would jump.
MAX_BUSY_SECONDS = 3.0  # Of all the waits of a run that have ended at one of those limits.


class Exploring:
    def __init__(self, driver: Driver, router: Router, directory: DeviceDirectory) -> None:
        self._driver, self._router, self._directory = driver, router, directory
        self.handlers: Handlers = {
            Ioctl.START_SCHEDULE: (self._start, {"schedule": str}),
            Ioctl.STOP_SCHEDULE: (self._stop, {}),
        }
        self._wait: _WaitForRest | None = None
        self._busy_seconds = 0.0

    def _start(self, driver: Driver, thread: Thread, schedule: str) -> None:
        try:
            messages = parse_schedule(schedule)
        except ValueError as error:
            raise Refusal(BAD_VALUE, str(error)) from None
        self._stop(driver, thread)
        driver.scheduler = driver.deliveries = Scheduler(
            driver.effects, self, driver.recorder, driver.pools, thread.process.pid, messages
        )

    def _stop(self, driver: Driver, thread: Thread) -> None:
        if driver.scheduler:
            driver.scheduler.stop_delaying()
        driver.scheduler, driver.deliveries = None, driver.effects
        self._wait, self._busy_seconds = None, 0.0

    def seconds_to_wait(self, clock_waits: bool) -> float:
        """Let a held message go if it is time. Returns how soon to ask again; inf if none waits."""
        scheduler = self._driver.scheduler
        if not (scheduler and scheduler.held):
            self._wait = None
            return math.inf
        wait = self._wait = self._wait or _WaitForRest(self._driver)
        has_message = self._router.socket.poll
        if not has_message(0) and wait.is_at_rest() and not has_message(0):
            self._wait = None
            scheduler.release_next()
        elif wait.is_too_long(MAX_SECONDS_IN_ADVANCE if clock_waits else MAX_SECONDS):
            self._wait = None
            self._busy_seconds += wait.seconds()
            is_spent = self._busy_seconds >= MAX_BUSY_SECONDS
            (scheduler.stop_delaying if is_spent else scheduler.release_next)()
        return LOOK_INTERVAL

    # The scheduler's effects

    def request_thread(self, thread: Thread) -> None:
        self._router.send(thread.route, envelope.br_spawn_looper())

    def note_message(self, message: Message, is_held: bool) -> None:
        message_order.write(self._directory, str(message), is_held)


class _WaitForRest:
    def __init__(self, driver: Driver) -> None:
        self._processes = driver.processes
        self._began = time.monotonic()
        self._cpu_at_start = {pid: cpu_seconds(pid) for pid in self._pids()}
        self._cpu_at_last_look: list[float] = []
        self._looks_asleep = 0

    def seconds(self) -> float:
        return time.monotonic() - self._began

    def is_too_long(self, max_seconds: float) -> bool:
        used = sum(max(cpu_seconds(pid) - before, 0) for pid, before in self._cpu_at_start.items())
        return used > MAX_CPU_SECONDS or self.seconds() > max_seconds

    def is_at_rest(self) -> bool:
        """Whether all threads sleep. One look can miss work that moves from thread to thread."""
        family = sleeping_family([os.getpid(), *self._pids(), os.getppid()])
        before = self._cpu_at_last_look
        self._cpu_at_last_look = [cpu_seconds(pid) for pid in family if pid != os.getpid()]
        self._looks_asleep = self._looks_asleep + 1 if family else 0
        none_has_run = bool(family) and before == self._cpu_at_last_look
        return none_has_run or self._looks_asleep >= LOOKS_FOR_A_POLLER

    def _pids(self) -> list[int]:
        return [process.pid for process in self._processes]
