"""Runs in a daemon before its script. It leaves the search path as the user gave it."""

import atexit
import importlib
import os
import signal
import sys
from contextlib import suppress

_terminated = False


def _on_sigterm(signum: int, frame: object) -> None:
    """End the script as `sys.exit` does, so that its `finally` blocks and `atexit` run."""
    global _terminated
    _terminated = True
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    sys.exit()


def _die_of_sigterm() -> None:
    """The last function of `atexit`. It lets init see what has ended the process."""
    if _terminated:
        signal.raise_signal(signal.SIGTERM)


def _drop_handler() -> None:
    if signal.getsignal(signal.SIGTERM) is _on_sigterm:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _start() -> None:
    signal.signal(signal.SIGTERM, _on_sigterm)
    atexit.register(_die_of_sigterm)
    os.register_at_fork(after_in_child=_drop_handler)

    ours, _, theirs = os.environ.pop("PYTHONPATH").partition(os.pathsep)
    if theirs:
        os.environ["PYTHONPATH"] = theirs
    sys.path.remove(ours)

    this = sys.modules.pop(__name__)
    with suppress(ImportError):  # The interpreter may have a sitecustomize of its own.
        importlib.import_module(__name__)
    sys.modules.setdefault(__name__, this)

    with suppress(ImportError):  # An interpreter without binderpy has no use of Binder either.
        from binderpy.os.uncaught import report_uncaught_exceptions

        report_uncaught_exceptions()


if __name__ == "sitecustomize":
    _start()
