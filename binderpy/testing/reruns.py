"""Running one test many times, with one result. The kill sweep and exploration both do that.

The later runs are known only after the first, so they cannot be collected as tests of their own.
As one test they also suit xdist, which deals out the tests that were collected.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import pytest
from _pytest.runner import runtestprotocol

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.device.device import Device

Reports = list[pytest.TestReport]


class Variation(Protocol):
    """What makes one run differ from another. `run.Run` applies it to the test's body."""

    @property
    def replay_option(self) -> str:
        """The option that repeats this run; empty for the plain one."""

    def begin(self, device: Device) -> None: ...

    def end(self, device: Device) -> None:
        """The body has passed, and the device is idle."""

    def stop(self) -> None:
        """The body is over, in whatever way."""


VARIATION: pytest.StashKey[Variation] = pytest.StashKey()


class Result(NamedTuple):
    reports: Reports
    failure: str | None  # Its first line. It is set under `xfail` too.

    @property
    def skipped(self) -> bool:
        return any(report.skipped for report in self.reports)

    @property
    def text(self) -> str:
        return "\n".join(report.longreprtext for report in self.reports if report.longrepr)


class Reruns:
    """Runs one item again and again, and hides from each run what the earlier ones have left.

    No hook of pytest runs an item a second time. `runtestprotocol` does, but it is not public, so
    pyproject.toml limits pytest to the releases that are known to have it.
    """

    def __init__(self, item: Any, timeout: Any) -> None:
        self.item, self._timeout = item, timeout
        self._failures: list[str] = []
        self._seconds = 0.0
        self._earlier_sections = 0  # The item keeps the captured output of all its runs.
        self._attributes = getattr(getattr(item, "instance", None), "__dict__", {})
        self._first_attributes = dict(self._attributes)

    def publish(self, make: Callable[[Reruns], Reports], nextitem: pytest.Item | None) -> None:
        """Have `make` do the runs, and give pytest the reports that it returns."""
        item = self.item
        item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
        reports = make(self)
        # The fixtures of wider scope are left. Other plugins have had their teardown already.
        tear_down = item.config.pluginmanager.get_plugin("runner").pytest_runtest_teardown
        last = pytest.CallInfo.from_call(
            lambda: tear_down(item, nextitem), "teardown", reraise=KeyboardInterrupt
        )
        if last.excinfo:
            reports[-1] = self._report_of(last)
        for report in reports:
            if report.when == "call":
                report.duration = self._seconds
            item.ihook.pytest_runtest_logreport(report=report)
        item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)

    def run(self) -> Result:
        """Run the test once more, with new fixtures. Its reports are not published."""
        item, timeout = self.item, self._timeout
        if timeout is not None and not timeout.func_only:
            item.config.hook.pytest_timeout_cancel_timer(item=item)
            item.config.hook.pytest_timeout_set_timer(item=item, settings=timeout)
        nothing = pytest.CallInfo.from_call(lambda: None, "setup")
        self._earlier_sections = len(pytest.TestReport.from_item_and_call(item, nothing).sections)
        self._attributes.clear()  # A method's `self` is as new in each run.
        self._attributes.update(self._first_attributes)
        self._failures.clear()
        # Naming its parent as what comes next keeps the fixtures of wider scope for the next run.
        reports = runtestprotocol(item, log=False, nextitem=item.parent)
        self._seconds += sum(report.duration for report in reports)
        for report in reports:
            del report.sections[: self._earlier_sections]
            # A plugin can fail a test with no exception, as a soft assert does. Only its text
            # tells that from the failure of a strict `xfail` that has passed.
            if report.failed and not report.longreprtext.startswith("[XPASS(strict)]"):
                self._failures.append(report.longreprtext.partition("\n")[0])
        return Result(reports, next(iter(self._failures), None))

    def note_exception(self, failure: pytest.ExceptionInfo[BaseException]) -> None:
        if failure.type not in (pytest.skip.Exception, pytest.xfail.Exception):
            self._failures.append(failure.exconly().partition("\n")[0])

    def failing(self, reports: Reports, why: str) -> Reports:
        """The reports, with that of the test's body made again by pytest, which knows `xfail`."""
        call = pytest.CallInfo.from_call(lambda: pytest.fail(why, pytrace=False), "call")
        verdict = self._report_of(call)
        return [verdict if report.when == "call" else report for report in reports]

    def _report_of(self, call: pytest.CallInfo[Any]) -> pytest.TestReport:
        report: pytest.TestReport = self.item.ihook.pytest_runtest_makereport(
            item=self.item, call=call
        )
        del report.sections[: self._earlier_sections]
        return report

    def warn(self, text: str) -> bool:
        """Give a warning. Returns True if it must fail the test, as under `-W error`."""
        try:
            self.item.warn(pytest.PytestWarning(text))
        except pytest.PytestWarning:
            return True
        return False


class ReplayCheck:
    """Fails a replay in which no test had the marker, which would look as if a bug were fixed."""

    def __init__(self, option: str, marker: str) -> None:
        self._option, self._marker = option, marker
        self._tests = self._marked = 0

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self._tests += 1
        self._marked += self._marker in report.keywords

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        if self._tests and not self._marked:
            session.exitstatus = session.exitstatus or pytest.ExitCode.USAGE_ERROR

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self._tests and not self._marked:
            text = f"ERROR: {self._option}: none of these tests has a marker named {self._marker}"
            terminalreporter.line(text, red=True)
