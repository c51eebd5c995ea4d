"""Waiting until a device has nothing left to do, and moving its clock from deadline to deadline.

A sleeper (see `sleeper`) answers a probe only when it is idle, and tells how much work it has done.
The device is idle when two rounds of probes get the same answers. `advance` then jumps the clock to
the earliest deadline, and repeats. A HangTimer limits every wait, so hung work cannot stop a test.
"""

import fcntl
import math
import os
import socket
import time
from contextlib import closing, suppress

from binderpy.base import starting
from binderpy.base.clock import Clock
from binderpy.base.hang_timer import HANG_SECONDS, HangTimer
from binderpy.base.platform.polling import wait_readable
from binderpy.base.platform.processes import cpu_seconds
from binderpy.base.records import events, steps
from binderpy.base.sleeper import ANSWER, Answer

# A sleeper gets this long to answer even when our own wait is over. It may never be idle for long;
# or it may be the driver, whose own wait for a hung call ends a moment after ours.
_MARGIN = HANG_SECONDS / 5
_FIRST_POLL_SECONDS, _LONGEST_POLL_SECONDS = 0.002, 0.05
_LEAST_TRACED_JUMP = 500_000  # Nanoseconds.

_Answers = dict[str, Answer | None]  # By sleeper; None if it closed without an answer.


def wait_until_idle(clock: Clock) -> float | None:
    """Wait, for a bounded time, until every sleeper is idle. Returns the earliest deadline."""
    with closing(IdleProbe(clock)) as probe:
        deadline = _earliest(probe.wait_until_idle())
    return None if deadline == math.inf else deadline


def advance(clock: Clock, seconds: float) -> None:
    """Move a paused clock, stopping at each deadline until the work that it starts is done."""
    if not 0 <= seconds <= 1e9:
        raise ValueError(f"the clock moves forward by 0 to 1e9 seconds, not {seconds!r}")
    assert clock.directory is not None
    with open(clock.directory.run_path("clock"), "rb") as lock, closing(IdleProbe(clock)) as probe:
        fcntl.flock(lock, fcntl.LOCK_EX)
        target = clock.now_ns() + round(seconds * 1e9)
        while True:
            deadline = probe.wait_before_jump(target / 1e9)
            if (now := clock.now_ns()) >= target:
                return
            # A microsecond late, so that no rounding leaves a deadline just ahead: not even one
            # at the very end, as when a delay of 1 s is advanced by 1 s.
            stop = max(deadline * 1e9, now) + 1000
            stop = target if stop > target + 2000 else int(stop)
            if stop - now >= _LEAST_TRACED_JUMP:  # First, so that it stands ahead of its effects.
                events.mark_on(clock.directory, steps.CLOCK_JUMP, seconds=(stop - now) / 1e9)
            clock.jump_to(stop)


def _earliest(answers: _Answers) -> float:
    return min((answer.deadline for answer in answers.values() if answer), default=math.inf)


def sleeping_pids(clock: Clock) -> set[int]:
    return set(map(_pid_of, clock.sleepers()))


def _pid_of(sleeper: str) -> int:
    return int(os.path.basename(sleeper).partition("-")[0])


class IdleProbe:
    """Probes all sleepers, in rounds. Two rounds that agree show that no work was in transit."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._hung: dict[str, socket.socket] = {}  # Sleepers that are past their time.
        self._never_idle: set[str] = set()  # Sleepers whose counts of work always change.
        self._pids: set[int] = set()  # Processes whose use of the processor renews a wait.
        # An owed answer that was asked for before this time has had its full wait.
        self._ignored_up_to = time.monotonic() - HANG_SECONDS
        self._begin_to_wait()

    def wait_until_idle(self) -> _Answers:
        """Wait, for a bounded time, until every sleeper is idle."""
        self._begin_to_wait()
        before: _Answers | None = None
        while True:
            hung = len(self._hung)
            answers = self._round()
            changed = {name for name, _ in answers.items() ^ (before or {}).items()}
            changed |= {name for name, answer in answers.items() if answer is None}
            if before is not None and changed <= self._never_idle:
                return answers
            if len(self._hung) > hung:
                self._begin_to_wait()  # The others get their full time.
            elif before is not None and not self._seconds_to_wait():
                self._never_idle |= changed
                return answers
            before = answers

    def wait_before_jump(self, target: float) -> float:
        """Wait for the sleepers, and for work that no sleeper does. Returns the next deadline.

        That work is a daemon's script, and an answer that a plain thread is to give.
        """
        directory = self._clock.directory
        assert directory is not None
        hang_timer = HangTimer(self._cpu_seconds, time.monotonic())
        known: set[int] = set()
        while True:
            scripts = starting.pids(directory)  # A script may end meanwhile, and leave work.
            answers = self.wait_until_idle()
            scripts |= starting.pids(directory)
            owed = self._awaited(answers, target)
            if not (scripts or owed):
                return _earliest(answers)
            self._pids |= scripts
            newest = max((answer.owed.asked for answer in owed.values()), default=-math.inf)
            hang_timer.renew(time.monotonic() if scripts - known else newest)
            known = scripts
            if not self._await_a_change(scripts, owed, hang_timer):
                self._ignored_up_to = max(self._ignored_up_to, newest)
                for pid in scripts:
                    starting.ended(directory, pid)
                return _earliest(self.wait_until_idle())

    def _awaited(self, answers: _Answers, target: float) -> dict[str, Answer]:
        """The sleepers that are owed an answer which is new, or would time out in the jump."""
        stop = min(_earliest(answers), target + 2e-6)  # As far as the next jump can go.
        return {
            name: answer
            for name, answer in answers.items()
            if answer
            and (
                answer.owed.due <= stop
                or (answer.owed.asked > self._ignored_up_to and name not in self._never_idle)
            )
        }

    def _await_a_change(
        self, scripts: set[int], owed: dict[str, Answer], hang_timer: HangTimer
    ) -> bool:
        """Poll until the scripts or the owed answers change. Returns False if time runs out."""
        assert self._clock.directory is not None
        pause = _FIRST_POLL_SECONDS
        while hang_timer.seconds_to_wait(time.monotonic()):
            time.sleep(pause)
            pause = min(pause * 1.5, _LONGEST_POLL_SECONDS)
            self._begin_to_wait()
            answers = self._round(set(map(_pid_of, owed)))
            if starting.pids(self._clock.directory) != scripts or owed.items() - answers.items():
                return True
        return False

    def hear_from(self, pids: set[int]) -> set[int]:
        """Wait, for a bounded time, until each sleeper of these processes has been idle once.

        Returns the processes that still have a busy sleeper.
        """
        self._begin_to_wait()
        self._round(pids)
        return {_pid_of(name) for name in self._hung}

    def close(self) -> None:
        for probe in self._hung.values():
            probe.close()

    def _round(self, pids: set[int] | None = None) -> _Answers:
        for name, probe in list(self._hung.items()):
            if wait_readable([probe.fileno()], 0):
                self._hung.pop(name).close()
        probes = self._probe(pids)
        answers: _Answers = {}
        try:
            while probes:
                wait = self._seconds_to_wait()
                ready = wait_readable(list(probes), wait or _MARGIN)
                if not ready and not wait:
                    break
                if not ready:  # A process may have been frozen since it was probed.
                    awake = set(self._clock.sleepers())
                    for fd in [fd for fd, (name, _) in probes.items() if name not in awake]:
                        name, probe = probes.pop(fd)
                        answers[name] = None
                        probe.close()
                for fd in ready:
                    name, probe = probes.pop(fd)
                    answers[name] = None
                    with probe, suppress(OSError):
                        if answer := probe.recv(ANSWER.size):
                            answers[name] = Answer.unpack(answer)
        finally:
            self._hung.update(probes.values())
        return answers

    def _probe(self, pids: set[int] | None) -> dict[int, tuple[str, socket.socket]]:
        directory, probes = self._clock.directory, {}
        for name in self._clock.sleepers():
            assert directory is not None
            pid = _pid_of(name)
            if name in self._hung or (pids is not None and pid not in pids):
                continue
            try:
                probe = directory.connect(name, timeout=0)
            except ConnectionRefusedError:  # Left by a process that was killed.
                with suppress(OSError):
                    os.unlink(directory.run_path(name))
            except (FileNotFoundError, BlockingIOError):  # It has closed, or its backlog is full.
                pass
            else:
                probes[probe.fileno()] = name, probe
                self._pids.add(pid)
        return probes

    def _begin_to_wait(self) -> None:
        self._hang_timer = HangTimer(self._cpu_seconds, time.monotonic())

    def _seconds_to_wait(self) -> float:
        return self._hang_timer.seconds_to_wait(time.monotonic())

    def _cpu_seconds(self) -> float:
        return sum(map(cpu_seconds, self._pids - {os.getpid()}))
