"""A test's assertions in callbacks, where no exception can reach the test."""

import os
import sys
import threading

from binderpy.base.records import events, steps, unreported_failures


def mark_if_failed(error: BaseException) -> bool:
    """Report an `assert` or `pytest.fail` in a test's process. Returns whether it was one."""
    failures: tuple[type[BaseException], ...] = (AssertionError,)
    if pytest := sys.modules.get("pytest"):  # Only a process that has loaded it can raise this.
        failures += (pytest.fail.Exception,)
    for each in (error, error.__cause__):  # A receiver's exception comes wrapped.
        if isinstance(each, failures):
            events.mark(steps.FAILED_ASSERTION, error=each)
            if unreported_failures.is_test(os.getpid()):
                thread = threading.current_thread().name
                text = f"an assertion failed in a callback, on {thread}: {each}"
                unreported_failures.report(unreported_failures.Kind.TEST_BUG, text)
                return True
    return False
