"""Uncaught exceptions in a daemon or in system_server. An app has `RuntimeInit` for them."""

from __future__ import annotations

import sys
import threading
from types import TracebackType

from binderpy.base.records import unreported_failures
from binderpy.os.looper import Looper, end_crash_wait


def report_uncaught_exceptions() -> None:
    """Report each as a crash, on any thread. Python then prints it and goes on as it would."""
    main_hook, thread_hook = sys.excepthook, threading.excepthook

    def on_main(
        kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        _report(error, None)
        main_hook(kind, error, trace)

    def on_thread(failure: threading.ExceptHookArgs) -> None:
        if failure.exc_value is not None:
            _report(failure.exc_value, threading.current_thread().name)
        thread_hook(failure)

    sys.excepthook, threading.excepthook = on_main, on_thread
    Looper.exceptions_crash = True


def _report(error: BaseException, thread: str | None) -> None:
    if not isinstance(error, SystemExit | KeyboardInterrupt):  # Somebody asked for those.
        unreported_failures.report_crash(error, thread)
    end_crash_wait()
