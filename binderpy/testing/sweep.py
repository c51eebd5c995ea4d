"""The kill sweep: a clean run of a test, and then one more for each point that it crossed.

The points are known only after the clean run, so all the runs make one test with one result. That
is also what lets xdist, which deals out the tests that were collected, run a sweep.
"""

from __future__ import annotations

import time
from typing import TYPE_CHECKING, Any

import pytest
from _pytest.runner import runtestprotocol

from binderpy.base.errors import DeviceError
from binderpy.base.safe_text import spelled_out
from binderpy.device.faults.faults import DeviceFaults
from binderpy.testing import kill_points
from binderpy.testing.kill_points import KillPoint

if TYPE_CHECKING:
    from binderpy.device.device import Device
    from binderpy.device.faults.faults import Fault


class Sweep:
    def __init__(self, process: str, only: str = "*") -> None:
        if not (isinstance(process, str) and isinstance(only, str)):
            raise TypeError
        self._process, self._only = process, only
        self.point: KillPoint | None = None  # None in the clean run.
        self.replaying = False
        self.points: list[KillPoint] = []
        self.survived: list[KillPoint] = []  # Where the kill fired, and the body ran to its end.
        self.failures: dict[KillPoint | None, str] = {}
        self._since = 0
        self._fault: Fault | None = None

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


SWEEP: pytest.StashKey[Sweep] = pytest.StashKey()


class ReplayCheck:
    """Fails a `--kill-at` run that had no sweep, which would look as if a bug were fixed."""

    def __init__(self) -> None:
        self._tests = self._sweeps = 0

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self._tests += 1
        self._sweeps += "kill_sweep" in report.keywords

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        if self._tests and not self._sweeps:
            session.exitstatus = session.exitstatus or pytest.ExitCode.USAGE_ERROR

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self._tests and not self._sweeps:
            terminalreporter.line(
                "ERROR: --kill-at: none of these tests has a kill_sweep", red=True
            )


def note_failure(item: pytest.Item, failure: pytest.ExceptionInfo[BaseException]) -> None:
    sweep = item.stash.get(SWEEP, None)
    if sweep and failure.type not in (pytest.skip.Exception, pytest.xfail.Exception):
        sweep.failures.setdefault(sweep.point, failure.exconly().partition("\n")[0])


def run_sweep(item: pytest.Item, nextitem: pytest.Item | None, timeout: Any) -> None:
    item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
    for report in _reports(item, nextitem, timeout):
        item.ihook.pytest_runtest_logreport(report=report)
    item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)


def _reports(item: pytest.Item, nextitem: Any, timeout: Any) -> list[pytest.TestReport]:
    sweep = _from_marker(item)
    if isinstance(sweep, str):
        return _with_verdict(item, _run(item, nextitem, None), sweep)
    item.stash[SWEEP] = sweep
    if replay := item.config.getoption("kill_at"):
        sweep.point, sweep.replaying = KillPoint.parse(replay), True
    clean = _run(item, nextitem, None)
    if sweep.replaying or sweep.failures or any(report.skipped for report in clean):
        return clean
    if not sweep.points:
        usage = "kill_sweep needs a test that takes the `device` fixture, and leaves it running"
        return _with_verdict(item, clean, usage)
    return _rerun(item, nextitem, timeout, sweep, clean)


def _from_marker(item: pytest.Item) -> Sweep | str:
    """The sweep of the closest marker, or what is wrong with it."""
    (closest, marker), *others = item.iter_markers_with_node("kill_sweep")
    if any(node is closest for node, _ in others):
        return "a test has one kill_sweep: parametrize it, with one as the mark of each parameter"
    try:
        return Sweep(*marker.args, **marker.kwargs)
    except TypeError:
        return 'write kill_sweep("com.example.app"), or kill_sweep(…, only="IFoo.*")'


def _rerun(
    item: pytest.Item, nextitem: Any, timeout: Any, sweep: Sweep, clean: list[pytest.TestReport]
) -> list[pytest.TestReport]:
    first_failure = ""
    for point in sweep.points:
        sweep.point = point
        # Naming its parent as what comes next keeps the fixtures of wider scope for the next run.
        reports = _run(item, nextitem if point is sweep.points[-1] else item.parent, timeout)
        clean[1].duration += sum(report.duration for report in reports)
        for report in reports:  # A plugin can fail a test with no exception, as a soft assert does.
            if report.failed and not report.longreprtext.startswith("[XPASS(strict)]"):
                sweep.failures.setdefault(point, report.longreprtext.partition("\n")[0])
        if point in sweep.failures and not first_failure:
            first_failure = "\n".join(each.longreprtext for each in reports if each.longrepr)
    # The calls of a run may differ by a race, so to miss some points is no failure.
    if missed := [each for each in sweep.points if each not in (*sweep.survived, *sweep.failures)]:
        text = f"kill_sweep: a rerun skipped or did not come to {', '.join(map(str, missed))}"
        if missed == sweep.points:
            return _with_verdict(item, clean, f"{text}. No point is left.")
        try:
            item.warn(pytest.PytestWarning(text))
        except pytest.PytestWarning as warning:  # Under `-W error`.
            if not sweep.failures:
                return _with_verdict(item, clean, str(warning))
    if sweep.failures:
        return _with_verdict(item, clean, f"{_summary(sweep)}\n\nThe first:\n\n{first_failure}")
    clean[1].kill_points = len(sweep.survived)  # type: ignore[attr-defined]
    return clean


def _run(item: Any, nextitem: Any, timeout: Any) -> list[pytest.TestReport]:
    """Run the test once more, and return its reports unpublished.

    No public hook of pytest resets an item for a second run. So this function, and no other, uses
    pytest's private names, and pyproject.toml limits pytest to the releases that have them.
    """
    if timeout is not None and not timeout.func_only:
        item.config.hook.pytest_timeout_cancel_timer(item=item)
        item.config.hook.pytest_timeout_set_timer(item=item, settings=timeout)
    item._report_sections.clear()
    if getattr(item, "cls", None):  # A method gets a new `self` for each run.
        vars(item).pop("_instance", None)  # Where pytest keeps it from 8.2 on.
        item._obj = None
    return runtestprotocol(item, log=False, nextitem=nextitem)


def _summary(sweep: Sweep) -> str:
    lines = [f"The test fails at {len(sweep.failures)} of {len(sweep.points)} kill points."]
    for point, why in sweep.failures.items():
        lines += ["", f"  {spelled_out(why)}", f"    replay it with --kill-at {point}"]
    return "\n".join(lines)


def _with_verdict(
    item: pytest.Item, reports: list[pytest.TestReport], failure: str
) -> list[pytest.TestReport]:
    """The reports, with that of the test's body made again by pytest, which knows of `xfail`."""
    call = pytest.CallInfo.from_call(lambda: pytest.fail(failure, pytrace=False), "call")
    verdict = item.ihook.pytest_runtest_makereport(item=item, call=call)
    verdict.duration = sum(report.duration for report in reports if report.when == "call")
    return [verdict if report.when == "call" else report for report in reports]
