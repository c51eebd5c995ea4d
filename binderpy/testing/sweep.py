"""The kill sweep: a clean run of a test, and then one more for each point that it crossed."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

import pytest

from binderpy.base.errors import DeviceError
from binderpy.base.safe_text import spelled_out
from binderpy.device.faults.faults import DeviceFaults
from binderpy.testing import kill_points
from binderpy.testing.kill_points import KillPoint
from binderpy.testing.reruns import VARIATION

if TYPE_CHECKING:
    from binderpy.device.device import Device
    from binderpy.device.faults.faults import Fault
    from binderpy.testing.reruns import Reports, Reruns, Result


class Sweep:
    def __init__(self, process: str, only: str = "*") -> None:
        if not (isinstance(process, str) and isinstance(only, str)):
            raise TypeError
        self._process, self._only = process, only
        self.point: KillPoint | None = None  # None in the clean run.
        self.replaying = False
        self.points: list[KillPoint] = []
        self.survived: list[KillPoint] = []  # Where the kill fired, and the body ran to its end.
        self._since = 0
        self._fault: Fault | None = None

    @property
    def replay_option(self) -> str:
        return f"--kill-at {self.point}" if self.point else ""

    def begin(self, device: Device) -> None:
        """Arm the kill just before the test's body. Calls of its fixtures are not swept."""
        device.clock.advance(0)
        self._since = time.monotonic_ns()
        # Apart from `device.faults`, which the test may clear or check.
        self._faults = DeviceFaults(device.directory, device.attach, device.fault_outcomes)
        self._fault = self.point and self.point.arm(self._faults, self._process)

    def end(self, device: Device) -> None:
        try:
            if self.point is None:
                self.points = kill_points.crossed(device, self._process, self._since, self._only)
            elif self.replaying:
                self._faults.check()
            elif self._fault:
                self._fault.cancel()  # Or it could fire in a fixture's teardown.
                if self._fault.fired:
                    self.survived.append(self.point)
        except DeviceError as error:
            raise pytest.fail.Exception(f"kill_sweep: {error}", pytrace=False) from None

    def stop(self) -> None:
        """There is nothing to stop: a kill that has not fired ends with its device."""


def sweep_test(reruns: Reruns) -> Reports:
    item = reruns.item
    sweep = _from_marker(item)
    if isinstance(sweep, str):
        return reruns.failing(reruns.run().reports, sweep)
    item.stash[VARIATION] = sweep
    if replay := item.config.getoption("kill_at"):
        sweep.point, sweep.replaying = KillPoint.parse(replay), True
    clean = reruns.run()
    if sweep.replaying or clean.failure is not None or clean.skipped:
        return clean.reports
    if not sweep.points:
        usage = "kill_sweep needs a test that takes the `device` fixture, and leaves it running"
        return reruns.failing(clean.reports, usage)
    return _kill_at_each_point(reruns, sweep, clean.reports)


def _from_marker(item: pytest.Item) -> Sweep | str:
    """The sweep of the closest marker, or what is wrong with it."""
    (closest, marker), *others = item.iter_markers_with_node("kill_sweep")
    if any(node is closest for node, _ in others):
        return "a test has one kill_sweep: parametrize it, with one as the mark of each parameter"
    try:
        return Sweep(*marker.args, **marker.kwargs)
    except TypeError:
        return 'write kill_sweep("com.example.app"), or kill_sweep(…, only="IFoo.*")'


def _kill_at_each_point(reruns: Reruns, sweep: Sweep, clean: Reports) -> Reports:
    failures: dict[KillPoint, Result] = {}
    for point in sweep.points:
        sweep.point = point
        if (result := reruns.run()).failure is not None:
            failures[point] = result
    # The calls of a run may differ by a race, so to miss some points is no failure.
    if missed := [each for each in sweep.points if each not in (*sweep.survived, *failures)]:
        text = f"kill_sweep: a rerun skipped or did not come to {', '.join(map(str, missed))}"
        if missed == sweep.points:
            return reruns.failing(clean, f"{text}. No point is left.")
        if reruns.warn(text) and not failures:
            return reruns.failing(clean, text)
    if failures:
        return reruns.failing(clean, _summary(failures, len(sweep.points)))
    clean[1].kill_points = len(sweep.survived)  # type: ignore[attr-defined]
    return clean


def _summary(failures: dict[KillPoint, Result], points: int) -> str:
    lines = [f"The test fails at {len(failures)} of {points} kill points."]
    for point, result in failures.items():
        why = spelled_out(str(result.failure))
        lines += ["", f"  {why}", f"    replay it with --kill-at {point}"]
    return "\n".join([*lines, "", "The first:", "", next(iter(failures.values())).text])
