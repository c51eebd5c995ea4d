"""Who is calling: each thread's calling pid and uid."""

from __future__ import annotations

import os
import threading
from contextlib import contextmanager
from typing import TYPE_CHECKING

from binderpy.base import current
from binderpy.wire.exceptions import IllegalStateException

if TYPE_CHECKING:
    from collections.abc import Iterator

_EXPLICIT = 1 << 30  # In a token. No pid is that large.


class _ThreadIdentity(threading.local):
    # The pid, the uid, whether a call is being served, and whether the identity was cleared.
    caller: tuple[int, int, bool, bool] | None = None


thread = _ThreadIdentity()  # The hot path swaps `thread.caller` without a call.


def _caller() -> tuple[int, int, bool, bool]:
    return thread.caller or (os.getpid(), current.uid(), False, False)


@contextmanager
def called_by(pid: int, uid: int) -> Iterator[None]:
    outer, thread.caller = thread.caller, (pid, uid, True, False)
    try:
        yield
    finally:
        thread.caller = outer


def get_calling_pid() -> int:
    """The pid of the direct caller: 0 in a oneway call, and this process's own outside a call."""
    return _caller()[0]


def get_calling_uid() -> int:
    """The Android uid of the direct caller; this process's own outside a call."""
    return _caller()[1]


def is_directly_handling_transaction() -> bool:
    return _caller()[2]


def get_calling_uid_or_throw() -> int:
    """Like `get_calling_uid`, but never this process's own uid by accident."""
    _, uid, serving, cleared = _caller()
    if not (serving or cleared):
        raise IllegalStateException(
            "Thread is not in a binder transaction, and the calling identity has not been"
            " explicitly set with clear_calling_identity"
        )
    return uid


def clear_calling_identity() -> int:
    """Go on as this process itself. Returns the token for `restore_calling_identity`."""
    pid, uid, serving, cleared = _caller()
    thread.caller = os.getpid(), current.uid(), serving, True
    return uid << 32 | pid | cleared * _EXPLICIT


def restore_calling_identity(token: int) -> None:
    pid, uid, cleared = token % _EXPLICIT, token >> 32, bool(token & _EXPLICIT)
    serving = is_directly_handling_transaction()
    is_own = not (serving or cleared) and (pid, uid) == (os.getpid(), current.uid())
    thread.caller = None if is_own else (pid, uid, serving, cleared)


os.register_at_fork(after_in_child=lambda: setattr(thread, "caller", None))
