"""Keeps the report of a failed check short. With `pytest -v`, it has the log and the trace too."""

from pathlib import Path
from traceback import extract_tb, format_exception_only

import pytest

LABS = Path(__file__).parent


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.failed and call.excinfo and item.config.get_verbosity() < 0:
        sections = {title: text for title, text, *_ in getattr(report.longrepr, "sections", ())}
        # An exception in another process is often the cause of what the check has noticed.
        lines = sections.get("device troubles", "").splitlines()[:1]
        if lines:
            lines.append("Run `pytest -v` with the lab's name to see where that happened.")
        if not lines or call.excinfo.errisinstance(AssertionError):
            lines.append(describe(call.excinfo.value))
        report.longrepr = "\n".join(lines)
    return report


def pytest_exception_interact(node, call, report):
    """For a file that cannot be loaded, shows the mistake, and not the way to it."""
    if isinstance(report, pytest.CollectReport) and node.config.get_verbosity() < 0:
        error = call.excinfo.value
        if isinstance(error, pytest.Collector.CollectError):  # pytest wraps some exceptions.
            error = error.__cause__ or error
        report.longrepr = describe(error)


def describe(error):
    if isinstance(error, SyntaxError):
        return "".join(format_exception_only(error)).rstrip()
    if isinstance(error, AssertionError | NotImplementedError | pytest.fail.Exception):
        return str(error)
    places = [
        f"\n  in {Path(frame.filename).name}, line {frame.lineno}: {frame.line}"
        for frame in extract_tb(error.__traceback__)
        if Path(frame.filename).is_relative_to(LABS)
        and not Path(frame.filename).name.startswith("test_")  # A check's line is no help.
    ]
    return f"{type(error).__name__}: {error}" + "".join(places[-1:])
