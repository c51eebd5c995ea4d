"""Adds hints to the errors that common mistakes with AIDL interfaces cause."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from binderpy.binder.remote_binder import interfaces_by_method
from binderpy.wire.exceptions import NullPointerException
from binderpy.wire.parcel.parcel import Parcel

if TYPE_CHECKING:
    from binderpy.marshalling.interface import Method


def explain_on_raw_binders(interface: Any, methods: Iterable[str]) -> None:
    """Note an interface's methods, so that a plain proxy's AttributeError can suggest it."""
    # The system's names would mislead: a local binder's get_service is not IServiceManager's.
    if not interface._java_name.startswith(("android.os.", "android.app.", "android.content.")):
        for name in methods:
            interfaces_by_method.setdefault(name, {})[interface.__qualname__] = None


def explain_missing_return(
    error: Exception, service: object, method: Method, reply: Parcel
) -> None:
    """Reword `error` if it is the refusal to write None as the result of `method`."""
    if method.returns is None or not reply.data:  # The header is written once the method returns.
        return
    with Parcel() as scratch:
        try:
            method.returns.write(scratch, None)
        except (TypeError, NullPointerException) as refusal:
            if type(refusal) is type(error) and refusal.args == error.args:
                raise type(error)(
                    f"{error}. {type(service).__qualname__}.{method.python_name} returned None,"
                    f" and its AIDL result is {method.returns.name}: did it forget its `return`?"
                ) from None
