"""RuntimeInit: what an app's process does when it crashes."""

from __future__ import annotations

import os
import signal
import sys
import threading
from contextlib import suppress
from typing import NoReturn

from binderpy.app.activity_manager import ActivityManager
from binderpy.app.interfaces.i_application_thread import IApplicationThread
from binderpy.base import current
from binderpy.base.errors import summary
from binderpy.base.records import events, log, steps, unreported_failures
from binderpy.os.log import Log
from binderpy.os.looper import Looper
from binderpy.wire.exceptions import AndroidRuntimeException

_crashing = threading.Lock()


class RemoteServiceException(AndroidRuntimeException):
    """The activity manager has told this process to crash."""


def throw_remote_crash(message: str, exception_name: str) -> NoReturn:
    raise type(exception_name, (RemoteServiceException,), {"__module__": "android.app"})(message)


def install(app: IApplicationThread) -> None:
    """Make an uncaught exception of any thread crash the app."""

    def on_thread_exception(failure: threading.ExceptHookArgs) -> None:
        if failure.exc_value is not None and not isinstance(failure.exc_value, SystemExit):
            crash(failure.exc_value, threading.current_thread().name, app)

    threading.current_thread().name = "main"
    threading.excepthook = on_thread_exception
    Looper.exceptions_crash = True
    # A forked worker is no process of the activity manager's, so Python's own rule holds there.
    os.register_at_fork(
        after_in_child=lambda: setattr(threading, "excepthook", threading.__excepthook__)
    )


def _root_cause(error: BaseException) -> tuple[str, str, int]:
    """Describe the first exception in the chain of causes, and where it was raised."""
    seen = {id(error)}
    while (cause := error.__cause__) is not None and cause.__traceback__ and id(cause) not in seen:
        seen.add(id(cause))
        error = cause
    file, line, entry = "unknown", 0, error.__traceback__
    while entry:
        file, line, entry = entry.tb_frame.f_code.co_filename, entry.tb_lineno or 0, entry.tb_next
    return summary(error)[: events.MAX_DETAIL], os.path.basename(file), line


def crash(error: BaseException, thread_name: str, app: IApplicationThread) -> None:
    """Report an uncaught exception of any thread, then kill the process."""
    _crashing.acquire()  # Never released: a second thread that crashes waits here to be killed.
    try:
        unreported_failures.report_crash(error)
        pid = os.getpid()
        heading = f"FATAL EXCEPTION: {thread_name}\nProcess: {current.process_name()}, PID: {pid}"
        log.write_exception(log.ERROR, "AndroidRuntime", heading, error, buffer="crash")
        description = summary(error)[: events.MAX_DETAIL]
        with events.caused_by(events.thread.failed):  # The step that raised has ended by now.
            crashed = events.mark(steps.CRASH, victim=pid, reason=description)
        with events.caused_by(crashed):
            for stream in (sys.stdout, sys.stderr):
                with suppress(Exception):
                    stream.flush()
            stack_trace = Log.get_stack_trace_string(error).rstrip()[-log.MAX_TEXT :]
            ActivityManager.get_service().handle_application_crash(
                app, description, stack_trace, *_root_cause(error)
            )
    finally:
        signal.raise_signal(signal.SIGKILL)
