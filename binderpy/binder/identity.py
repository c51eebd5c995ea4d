"""Who is calling: each thread's calling pid and uid."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from binderpy.base import current
from binderpy.wire.exceptions import IllegalStateException

_CLEARED = 1 << 30  # A token's flag for a cleared identity. No pid is that large.


class _ThreadIdentity(threading.local):
    # The pid, the uid, whether a call is being served, and whether the identity was cleared.
    caller: tuple[int, int, bool, bool] | None = None


thread = _ThreadIdentity()  # For speed, transports set `thread.caller` directly.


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
    """Like `get_calling_uid`, but raises outside a call, unless the identity was cleared."""
    _, uid, serving, cleared = _caller()
    if not (serving or cleared):
        raise IllegalStateException(
            "Thread is not in a binder transaction, and the calling identity has not been"
            " explicitly set with clear_calling_identity"
        )
    return uid


def clear_calling_identity() -> int:
    """Make this process the caller. Returns the token for `restore_calling_identity`."""
    pid, uid, serving, cleared = _caller()
    thread.caller = os.getpid(), current.uid(), serving, True
    return uid << 32 | pid | (_CLEARED if cleared else 0)


def restore_calling_identity(token: int) -> None:
    pid, uid, cleared = token % _CLEARED, token >> 32, bool(token & _CLEARED)
    serving = is_directly_handling_transaction()
    is_own = not (serving or cleared) and (pid, uid) == (os.getpid(), current.uid())
    thread.caller = None if is_own else (pid, uid, serving, cleared)


os.register_at_fork(after_in_child=lambda: setattr(thread, "caller", None))
