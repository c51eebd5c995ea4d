"""Looper: runs a thread's messages, one at a time.

A Handler puts a Message in the Looper's MessageQueue, from any thread. `Looper.loop` takes each
Message when it is due, and gives it to that Handler's `dispatch_message` on the Looper's thread.
"""

from __future__ import annotations

import threading
from weakref import WeakValueDictionary

from binderpy.base import starting
from binderpy.base.records import events
from binderpy.base.sleeper import Busy
from binderpy.os.message_queue import MessageQueue
from binderpy.os.printer import Printer, println
from binderpy.wire.exceptions import IllegalStateException, RuntimeException

_this_thread = threading.local()
# For each thread whose loop has just raised: what keeps the device busy until that is reported.
_crashing: WeakValueDictionary[threading.Thread, Busy] = WeakValueDictionary()


class Looper:
    """Made by `prepare()`, run by `loop()`, and given work through a Handler."""

    _main: Looper | None = None
    exceptions_crash = False  # Whether an exception that ends a loop is reported as a crash.

    def __init__(self, quit_allowed: bool) -> None:
        self._queue = MessageQueue(quit_allowed)
        self._thread = threading.current_thread()
        self._logging: Printer = None

    @staticmethod
    def prepare(quit_allowed: bool = True) -> None:
        if Looper.my_looper() is not None:
            raise RuntimeException("Only one Looper may be created per thread")
        _this_thread.looper = Looper(quit_allowed)

    @staticmethod
    def prepare_main_looper() -> None:
        if Looper._main is not None:
            raise IllegalStateException("The main Looper has already been prepared.")
        Looper.prepare(quit_allowed=False)
        Looper._main = Looper.my_looper()

    @staticmethod
    def get_main_looper() -> Looper | None:
        """The Looper of an app's main thread; None in a process that has prepared none."""
        return Looper._main

    @staticmethod
    def my_looper() -> Looper | None:
        return getattr(_this_thread, "looper", None)

    @staticmethod
    def my_queue() -> MessageQueue:
        looper = Looper.my_looper()
        if looper is None:
            raise RuntimeException("No Looper; Looper.prepare() wasn't called on this thread.")
        return looper._queue

    @staticmethod
    def loop() -> None:
        """Run this thread's messages until `quit`. An exception in one of them ends the loop."""
        queue, looper = Looper.my_queue(), _this_thread.looper
        if threading.current_thread() is threading.main_thread():
            starting.now_serving()
        end_crash_wait()  # The program has caught the last loop's exception, if there was one.
        try:
            while looper._loop_once():
                pass
        except BaseException:
            if Looper.exceptions_crash:
                # The device must not count as idle before the crash is reported. Only the
                # traceback keeps `busy`, so it also ends if the exception is caught and dropped.
                busy = Busy(queue.clock)
                _crashing[threading.current_thread()] = busy
            raise
        finally:
            queue.dispose()

    def _loop_once(self) -> bool:
        # A method of its own, so that an idle Looper keeps no message, nor its binders, alive.
        message = self._queue.next()
        if message is None:
            return False
        assert message.target is not None
        logging = self._logging
        if logging is not None:
            work = f"{message.target} {message.callback or 'null'}"
            println(logging, f">>>>> Dispatching to {work}: {message.what}")
        with events.caused_by(message.cause):
            message.target.dispatch_message(message)
        if logging is not None:
            println(logging, f"<<<<< Finished to {work}")
        message.recycle_unchecked()
        return True

    def set_message_logging(self, printer: Printer) -> None:
        """Print a line before and after each message. None turns that off."""
        self._logging = printer

    def dump(self, pw: Printer, prefix: str) -> None:
        println(pw, f"{prefix}{self}")
        self._queue.dump(pw, f"{prefix}  ")

    def quit(self) -> None:
        """End the loop after the current message, and drop the rest."""
        self._queue.quit(safely=False)

    def quit_safely(self) -> None:
        """End the loop after the messages that are due already."""
        self._queue.quit(safely=True)

    def get_queue(self) -> MessageQueue:
        return self._queue

    def get_thread(self) -> threading.Thread:
        return self._thread

    def is_current_thread(self) -> bool:
        return threading.current_thread() is self._thread

    def __repr__(self) -> str:
        return f"Looper ({self._thread.name})"


def end_crash_wait() -> None:
    """Let the device be idle again: the exception that ended this thread's loop is dealt with."""
    if busy := _crashing.pop(threading.current_thread(), None):
        busy.close()
