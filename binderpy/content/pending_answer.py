"""PendingAnswer: a value that comes in a oneway call, and is waited for on the device clock."""

import threading
from contextlib import ExitStack, suppress
from typing import Any, Generic, TypeVar

from binderpy.base.clock import Clock
from binderpy.base.sleeper import Sleeper
from binderpy.binder import call_limit
from binderpy.wire.exceptions import DeadObjectException
from binderpy.wire.ibinder import IBinder

_Value = TypeVar("_Value")


class PendingAnswer(Generic[_Value]):
    def __init__(self) -> None:
        self._value: _Value | Exception | None = None
        self._done = False
        self._sleeper: Sleeper | None = None
        self._lock = threading.Lock()

    def set(self, value: _Value | Exception | None) -> None:
        """End the wait. Only the first value counts. If it is an exception, `wait` raises it."""
        with self._lock:
            if not self._done:
                self._value, self._done = value, True
            if self._sleeper is not None:
                self._sleeper.wake()

    def wait(self, sender: IBinder, seconds: float) -> _Value | None:
        """Return the value, or None after `seconds`. Raises if the sender dies first."""
        clock = Clock.current()
        deadline = clock.now() + seconds if clock.timeouts_enabled else None

        def died() -> None:
            self.set(DeadObjectException("the process died before it had answered"))

        with ExitStack() as stack:
            self._sleeper = sleeper = Sleeper(clock)
            stack.callback(self._close_sleeper)
            sender.link_to_death(died)
            stack.callback(_unlink, sender, died)
            if (left := call_limit.remaining()) is not None:
                late = call_limit.CallTimeoutException("the provider did not answer in time")
                timer = threading.Timer(left, self.set, [late])
                timer.start()
                stack.callback(timer.cancel)
            while not self._done and (deadline is None or clock.now() < deadline):
                sleeper.wait(deadline)
        if isinstance(self._value, Exception):
            raise self._value
        return self._value

    def _close_sleeper(self) -> None:
        with self._lock:
            sleeper, self._sleeper = self._sleeper, None
        if sleeper is not None:
            sleeper.close()


def _unlink(sender: IBinder, recipient: Any) -> None:
    with suppress(DeadObjectException), call_limit.cleaning_up():
        sender.unlink_to_death(recipient)
