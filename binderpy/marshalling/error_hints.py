"""What to say about common slips with AIDL interfaces. A call that succeeds runs none of it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NoReturn

from binderpy.binder.remote_binder import interfaces_by_method
from binderpy.wire.exceptions import NullPointerException
from binderpy.wire.parcel.parcel import Parcel

if TYPE_CHECKING:
    from binderpy.marshalling.interface import Method


class StubMember:
    """Stands in an interface for a member that only its Stub has."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type) -> NoReturn:
        interface = getattr(owner, "_java_name", "IFoo").rpartition(".")[2]
        raise AttributeError(f"{self._name} belongs to the Stub: use {interface}.Stub.{self._name}")


def explain_on_raw_binders(interface: Any, methods: Iterable[str]) -> None:
    # The system's own would mislead: a local binder's get_service is not IServiceManager's.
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
