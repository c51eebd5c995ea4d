"""Keeps the report of a failed check short. With `pytest -v`, it has the log and the trace too."""

from pathlib import Path
from traceback import extract_tb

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


def describe(error):
    if isinstance(error, AssertionError | NotImplementedError | pytest.fail.Exception):
        return str(error)
    places = [
        f"\n  in {Path(frame.filename).name}, line {frame.lineno}: {frame.line}"
        for frame in extract_tb(error.__traceback__)
        if Path(frame.filename).is_relative_to(LABS)
    ]
    return f"{type(error).__name__}: {error}" + "".join(places[-1:])
