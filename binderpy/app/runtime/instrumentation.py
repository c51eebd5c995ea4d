"""Instrumentation: what surrounds each call from the framework into an app's code."""

from collections.abc import Iterator
from contextlib import contextmanager

from binderpy.aidl.names import snake_case
from binderpy.base.errors import summary
from binderpy.base.records import events
from binderpy.wire.exceptions import RuntimeException


def callback_step(component: object, callback: str, **details: object) -> events.step:
    """Make the trace's step for a callback. The step points to the app's own method."""
    place = events.place_of(getattr(component, snake_case(callback)))
    return events.step(callback, component=type(component).__name__, **details, **place)


@contextmanager
def unable_to(action: str, name: str) -> Iterator[None]:
    """Word an app's failure as Android does: "Unable to create service <class>: <cause>"."""
    try:
        yield
    except Exception as error:
        cause = summary(error).removesuffix(": ")
        raise RuntimeException(f"Unable to {action} {name}: {cause}") from error
