"""Waiting until a device has nothing left to do, and moving its clock from deadline to deadline."""

from __future__ import annotations

import fcntl
import math
import os
import socket
import time
from contextlib import closing, suppress

from binderpy.base import starting
from binderpy.base.clock import Clock
from binderpy.base.patience import PATIENCE, Patience
from binderpy.base.platform.polling import wait_readable
from binderpy.base.platform.processes import cpu_seconds
from binderpy.base.sleeper import ANSWER, Answer

# However late it is, a sleeper gets this long to answer. It may be merely restless; or it may be
# the driver, whose own wait for a hung call ends a moment after ours.
_MARGIN = PATIENCE / 5
_FIRST_LOOK, _SLOWEST_LOOK = 0.002, 0.05  # Seconds between two looks at what is still owed.

_Answers = dict[str, Answer | None]  # By sleeper; None where it left unanswered.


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
    with open(clock.directory.run_path("clock"), "rb") as turn, closing(IdleProbe(clock)) as probe:
        fcntl.flock(turn, fcntl.LOCK_EX)
        target = clock.now_ns() + round(seconds * 1e9)
        while True:
            deadline = probe.wait_before_jump(target / 1e9)
            if (now := clock.now_ns()) >= target:
                return
            # A microsecond late, so that no rounding leaves a deadline just ahead: not even one
            # at the very end, as when a delay of 1 s is advanced by 1 s.
            stop = max(deadline * 1e9, now) + 1000
            clock.jump_to(target if stop > target + 2000 else int(stop))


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
        self._hung: dict[str, socket.socket] = {}  # Not waited for again until they answer.
        self._never_idle: set[str] = set()  # Never out of work, so their counts prove nothing.
        self._pids: set[int] = set()  # Those whose use of the processor renews a wait.
        self._ignored_up_to = time.monotonic() - PATIENCE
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
        """Settle, and wait too for work that no sleeper does. Returns the earliest deadline.

        That work is a daemon's script, and an answer that a plain thread is to give.
        """
        directory = self._clock.directory
        assert directory is not None
        patience = Patience(self._cpu_seconds, time.monotonic())
        known: set[int] = set()
        while True:
            scripts = starting.pids(directory)  # One that ends during the probe leaves new work.
            answers = self.wait_until_idle()
            scripts |= starting.pids(directory)
            owed = self._awaited(answers, target)
            if not (scripts or owed):
                return _earliest(answers)
            self._pids |= scripts
            newest = max((answer.owed.asked for answer in owed.values()), default=-math.inf)
            patience.renew(time.monotonic() if scripts - known else newest)
            known = scripts
            if not self._await_a_change(scripts, owed, patience):
                self._ignored_up_to = max(self._ignored_up_to, newest)
                for pid in scripts:
                    starting.ended(directory, pid)
                return _earliest(self.wait_until_idle())

    def _awaited(self, answers: _Answers, target: float) -> dict[str, Answer]:
        """An owed answer is waited for while it is new, and again before its timeout is passed."""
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
        self, scripts: set[int], owed: dict[str, Answer], patience: Patience
    ) -> bool:
        """Such work wakes nobody who could tell us, so this looks again and again."""
        assert self._clock.directory is not None
        pause = _FIRST_LOOK
        while patience.seconds_to_wait(time.monotonic()):
            time.sleep(pause)
            pause = min(pause * 1.5, _SLOWEST_LOOK)
            self._begin_to_wait()
            answers = self._round(set(map(_pid_of, owed)))
            if starting.pids(self._clock.directory) != scripts or owed.items() - answers.items():
                return True
        return False

    def hear_from(self, pids: set[int]) -> set[int]:
        """Wait, for a bounded time, until each sleeper of these processes has been idle once.

        Returns the processes in which one has not.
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
            except (FileNotFoundError, BlockingIOError):  # Just closed; or hung for ages.
                pass
            else:
                probes[probe.fileno()] = name, probe
                self._pids.add(pid)
        return probes

    def _begin_to_wait(self) -> None:
        self._patience = Patience(self._cpu_seconds, time.monotonic())

    def _seconds_to_wait(self) -> float:
        return self._patience.seconds_to_wait(time.monotonic())

    def _cpu_seconds(self) -> float:
        return sum(map(cpu_seconds, self._pids - {os.getpid()}))
