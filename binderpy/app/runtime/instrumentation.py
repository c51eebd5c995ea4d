"""Instrumentation: every call from the framework into an app's component goes through here."""

from __future__ import annotations

from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from binderpy.aidl.names import snake_case
from binderpy.base.records import events
from binderpy.wire.exceptions import RuntimeException

if TYPE_CHECKING:
    from collections.abc import Iterator

    from binderpy.app.application import Application
    from binderpy.content.context import Context


class Instrumentation:
    def new_application(self, cls: type[Application], context: Context) -> Application:
        application = cls()
        application.attach_base_context(context)
        return application

    def call_application_on_create(self, application: Application) -> None:
        with events.step("callApplicationOnCreate", **events.place_of(application.on_create)):
            application.on_create()

    def call(self, component: object, callback: str, *args: Any, **details: object) -> Any:
        """Run a lifecycle callback, given by Android's name, as a step of the trace."""
        method = getattr(component, snake_case(callback))
        name = type(component).__name__
        with events.step(callback, component=name, **details, **events.place_of(method)):
            return method(*args)

    @contextmanager
    def unable_to(self, action: str, name: str) -> Iterator[None]:
        """Word an app's failure as Android does: "Unable to create service <class>: <cause>"."""
        try:
            yield
        except Exception as error:
            cause = f"{type(error).__name__}: {error}".removesuffix(": ")
            raise RuntimeException(f"Unable to {action} {name}: {cause}") from error
