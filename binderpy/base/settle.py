"""Waiting until a device has nothing left to do, and moving its clock from deadline to deadline."""

from __future__ import annotations

import fcntl
import math
import os
import socket
import time
from contextlib import closing, suppress

from binderpy.base.clock import Clock
from binderpy.base.platform.polling import wait_readable
from binderpy.base.platform.processes import cpu_seconds
from binderpy.base.sleeper import ANSWER

PATIENCE = 2.0  # Real seconds that blocked work is waited for before it counts as hung.
MAX_PATIENCE = 10.0  # The wait is renewed up to this while the device is using the processor.
WORKING = 0.05  # The share of one processor that counts as using it.

_Answers = dict[str, tuple[float, int] | None]  # By sleeper; None where it left unanswered.


def settle(clock: Clock) -> float | None:
    """Wait, for a bounded time, until every sleeper is idle. Returns the earliest deadline."""
    with closing(Survey(clock)) as survey:
        deadline = survey.settle()
    return None if deadline == math.inf else deadline


def advance(clock: Clock, seconds: float) -> None:
    """Move the clock, stopping at each deadline on the way until the work it starts is done."""
    if not 0 <= seconds <= 1e9:
        raise ValueError(f"the clock moves forward by 0 to 1e9 seconds, not {seconds!r}")
    assert clock.directory is not None
    with open(clock.directory.run_path("clock"), "rb") as turn, closing(Survey(clock)) as survey:
        fcntl.flock(turn, fcntl.LOCK_EX)
        was_running = not clock.paused
        clock.pause()  # The real time spent waiting must not count toward anybody's timeout.
        try:
            deadline = survey.settle()
            target = clock.now_ns() + round(seconds * 1e9)
            while (now := clock.now_ns()) < target:
                # A microsecond late, so that no rounding leaves a deadline just ahead: not
                # even one at the very end, as when a delay of 1 s is advanced by 1 s.
                stop = max(deadline * 1e9, now) + 1000
                clock.jump_to(target if stop > target + 2000 else int(stop))
                deadline = survey.settle()
        finally:
            if was_running:
                clock.resume()


def sleeping_pids(clock: Clock) -> set[int]:
    return set(map(_pid_of, clock.sleepers()))


def _pid_of(sleeper: str) -> int:
    return int(os.path.basename(sleeper).partition("-")[0])


class Survey:
    """Probes all sleepers, in rounds. Two rounds that agree show that no work was in transit."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._hung: dict[str, socket.socket] = {}  # Not waited for again until they answer.
        self._restless: set[str] = set()  # Never out of work, so their counts prove nothing.

    def settle(self) -> float:
        self._started = self._renewed = time.monotonic()
        self._cpu: dict[int, float] = {}
        before: _Answers | None = None
        while True:
            hung = len(self._hung)
            answers = self._round()
            changed = {name for name, _ in answers.items() ^ (before or {}).items()}
            changed |= {name for name, answer in answers.items() if answer is None}
            if before is not None and changed <= self._restless:
                break
            if len(self._hung) > hung:
                self._started = self._renewed = time.monotonic()  # The others get their full time.
            elif before is not None and not self._seconds_left():
                self._restless |= changed
                break
            before = answers
        return min((answer[0] for answer in answers.values() if answer), default=math.inf)

    def hear_from(self, pids: set[int]) -> set[int]:
        """Wait, for a bounded time, until each sleeper of these processes has been idle once.

        Returns the processes in which one has not.
        """
        self._started = self._renewed = time.monotonic()
        self._cpu = {}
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
                # However late it is, a sleeper that is merely restless gets a moment to answer.
                ready = wait_readable(list(probes), self._seconds_left() or PATIENCE / 10)
                if not ready and not self._seconds_left():
                    break
                for fd in ready:
                    name, probe = probes.pop(fd)
                    answers[name] = None
                    with probe, suppress(OSError):
                        if answer := probe.recv(ANSWER.size):
                            answers[name] = ANSWER.unpack(answer)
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
                if pid not in self._cpu:
                    self._cpu[pid] = cpu_seconds(pid)
        return probes

    def _seconds_left(self) -> float:
        now = time.monotonic()
        if now >= self._renewed + PATIENCE and now < self._started + MAX_PATIENCE:
            # On a loaded machine healthy work is slow, but it still shows as processor time.
            cpu = {pid: cpu_seconds(pid) for pid in self._cpu}
            used = sum(max(cpu[pid] - self._cpu[pid], 0) for pid in cpu if pid != os.getpid())
            if used > WORKING * PATIENCE:
                self._cpu, self._renewed = cpu, now
        return max(self._renewed + PATIENCE - now, 0.0)
