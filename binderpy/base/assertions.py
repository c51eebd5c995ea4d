"""A test's assertions in callbacks, where no exception can reach the test."""

from __future__ import annotations

import os
import threading

from binderpy.base.records import events, unreported_failures


def mark_if_failed(error: BaseException) -> bool:
    """Fail the test if this is from `assert` or `pytest.fail` in its process. True if it is."""
    for each in (error, error.__cause__):  # A receiver's exception comes wrapped.
        if isinstance(each, AssertionError) or type(each).__name__ == "Failed":
            events.mark("failedAssertion", error=each)
            if unreported_failures.is_test(os.getpid()):
                thread = threading.current_thread().name
                text = f"an assertion failed in a callback, on {thread}: {each}"
                unreported_failures.report(unreported_failures.Kind.TEST_BUG, text)
                return True
    return False
