"""Runs in a daemon before its script. It leaves the search path as the user gave it."""

import importlib
import os
import sys
from contextlib import suppress


def _start() -> None:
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
