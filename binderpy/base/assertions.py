"""A test's assertions in callbacks, where no exception can reach the test."""

from __future__ import annotations

from binderpy.base import events


def mark_if_failed(error: BaseException) -> None:
    """Leave a mark for the pytest plugin, if this is from `assert` or `pytest.fail`."""
    for each in (error, error.__cause__):  # A receiver's exception comes wrapped.
        if isinstance(each, AssertionError) or type(each).__name__ == "Failed":
            events.mark("failedAssertion", error=each)
            return
