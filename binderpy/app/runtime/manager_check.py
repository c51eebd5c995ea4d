"""Finds out at the boot whether clients could build a system service's manager.

The constructor is run with stand-ins, and is stopped at its first use of either. So the service
never sees a client that does not exist, such as a listener that the constructor registers.
"""

import inspect
from contextlib import suppress
from typing import NoReturn

from binderpy.binder.binder import Binder
from binderpy.content.context_wrapper import ContextWrapper


class _StandInUsed(BaseException):
    """Not an Exception, so that the constructor's own handlers let it pass."""


def _stop(*arguments: object, **keywords: object) -> NoReturn:
    raise _StandInUsed


class _StandInContext(ContextWrapper):
    get_base_context = _stop


class _StandInBinder(Binder):
    transact = get_interface_descriptor = get_extension = _stop


def check_signature(manager: type) -> None:
    name = manager.__qualname__
    if inspect.isabstract(manager):
        raise TypeError(f"the manager {name} cannot be built: define its abstract methods")
    try:
        inspect.signature(manager).bind("context", "binder")
    except TypeError as error:
        raise TypeError(
            f"the manager {name} cannot be built as {name}(context, binder): {error}."
            " Give it `def __init__(self, context, binder)`, and get the service there with"
            " IFoo.Stub.as_interface(binder)"
        ) from None


def try_constructor(manager: type) -> None:
    """Raise whatever the constructor raises before it uses its context or calls its service."""
    with suppress(_StandInUsed):
        manager(_StandInContext(), _StandInBinder())
