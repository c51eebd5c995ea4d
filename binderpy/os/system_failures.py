"""How a failed call to system_server reaches an app: Android's `rethrowFromSystemServer`.

Java's managers declare no RemoteException, so they wrap it in an unchecked one. An app that
catches RemoteException round `start_service` therefore catches nothing, here as on a phone.
"""

import functools
from collections.abc import Callable
from types import FunctionType
from typing import ParamSpec, TypeVar

from binderpy.binder.call_limit import CallTimeoutException
from binderpy.wire.exceptions import DeadObjectException, RemoteException, RuntimeException

_Class = TypeVar("_Class", bound=type)
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class DeadSystemRuntimeException(RuntimeException):
    """system_server has died. The cause is the DeadObjectException."""


def calls_system(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Wrap each RemoteException of this function, but for the end of a `call_timeout`."""

    @functools.wraps(function)
    def rethrow_from_system_server(*args: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
        try:
            return function(*args, **named)
        except CallTimeoutException:
            raise
        except RemoteException as error:
            dead = isinstance(error, DeadObjectException)
            wrapper = DeadSystemRuntimeException if dead else RuntimeException
            raise wrapper(f"{type(error).__name__}: {error}") from error

    return rethrow_from_system_server


def manager_calls_system(cls: _Class) -> _Class:
    """Apply `calls_system` to each public method of a manager."""
    for name, value in list(vars(cls).items()):
        if isinstance(value, FunctionType) and not name.startswith("_"):
            setattr(cls, name, calls_system(value))
    return cls
