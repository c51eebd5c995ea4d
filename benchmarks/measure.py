"""Timing contenders in interleaved rounds, and printing the results as Markdown tables."""

from __future__ import annotations

import random
import statistics
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from typing import NamedTuple

Contender = Callable[[int], list[float]]  # Takes so many turns, and returns the seconds of each.
TIMES = "\N{MULTIPLICATION SIGN}"


@dataclass
class Timing:
    samples: list[float]  # Seconds.

    @property
    def median(self) -> float:
        return statistics.median(self.samples)

    @property
    def p99(self) -> float:
        return sorted(self.samples)[int(len(self.samples) * 0.99)]


class Target(NamedTuple):
    what: str
    value: float
    unit: str
    limit: float

    @property
    def met(self) -> bool:
        return self.value <= self.limit


class Report:
    """Collects a run's results. A `quick` run only shows that the benchmarks work."""

    def __init__(self, quick: bool) -> None:
        self.quick = quick
        self.timings: dict[str, Timing] = {}
        self.targets: list[Target] = []
        self.skipped: list[str] = []

    def race(self, contenders: Mapping[str, Contender], rounds: int, turns: int) -> list[Timing]:
        """The contenders take short rounds in turn, so that the machine's drift falls on all alike.

        Each round has another order, so that none always follows the same one. The first round
        only warms up. The samples are added to those of any earlier race under the same name.
        """
        rounds, turns = (1, 1) if self.quick else (rounds + 1, turns)
        timings = {name: self.timings.setdefault(name, Timing([])) for name in contenders}
        for number in range(rounds):
            for name in random.sample(list(contenders), len(contenders)):
                samples = contenders[name](turns)
                if number or self.quick:
                    timings[name].samples += samples
        return list(timings.values())

    def race_afresh(
        self,
        start: Callable[[ExitStack], Mapping[str, Contender]],
        times: int,
        rounds: int,
        turns: int,
    ) -> dict[str, Timing]:
        """Race several times, each time with the new processes that `start` makes.

        A process can be quicker or slower for its whole life, by the luck of its place in memory.
        """
        for _ in range(1 if self.quick else times):
            with ExitStack() as running:
                contenders = start(running)
                timings = self.race(contenders, rounds, turns)
        return dict(zip(contenders, timings, strict=True))

    def ratio(self, what: str, ours: Timing, theirs: Timing, limit: float) -> None:
        self.targets.append(Target(what, ours.median / theirs.median, TIMES, limit))

    def print(self) -> None:
        _table(
            ("what", "median", "p99", "samples"),
            (
                (name, _duration(t.median), _duration(t.p99), f"{len(t.samples):,}")
                for name, t in self.timings.items()
            ),
        )
        _table(
            ("target", "measured", "goal", ""),
            (
                (
                    t.what,
                    f"{round(t.value, 2):g} {t.unit}".strip(),
                    f"at most {t.limit:g} {t.unit}".strip(),
                    "met" if t.met else "**missed**",
                )
                for t in self.targets
            ),
        )
        for reason in self.skipped:
            print(f"Skipped {reason}")


def timed(function: Callable[..., object], *arguments: object) -> Contender:
    def contender(turns: int) -> list[float]:
        samples = []
        for _ in range(turns):
            start = time.perf_counter()
            function(*arguments)
            samples.append(time.perf_counter() - start)
        return samples

    return contender


def _duration(seconds: float) -> str:
    if seconds >= 0.01:
        return f"{seconds * 1e3:,.0f} ms"
    if seconds >= 0.002:
        return f"{seconds * 1e3:.1f} ms"
    return f"{seconds * 1e6:,.{1 if seconds < 1e-5 else 0}f} µs"


def _table(head: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> None:
    lines = [head, *rows]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, tuple("-" * width for width in widths))
    for line in lines:
        print("|", " | ".join(map(str.ljust, line, widths)), "|")
    print()
