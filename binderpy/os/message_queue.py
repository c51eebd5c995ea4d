"""MessageQueue: a Looper's messages, in the order in which they fall due."""

from __future__ import annotations

import heapq
import itertools
import threading
from typing import TYPE_CHECKING, Any

from binderpy.base.clock import Clock
from binderpy.base.left_out import explains_left_out
from binderpy.base.records import events
from binderpy.base.sleeper import Sleeper
from binderpy.os.log import Log
from binderpy.os.system_clock import SystemClock
from binderpy.wire.exceptions import IllegalStateException

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.os.message import Message

FRONT = 0  # As a due time: ahead of everything that is queued.


@explains_left_out
class MessageQueue:
    """Any thread may add to it; only its Looper's thread takes from it."""

    def __init__(self, quit_allowed: bool) -> None:
        self._quit_allowed = quit_allowed
        self._quitting = False
        self._lock = threading.RLock()  # A finalizer may post while this thread holds it.
        self._heap: list[tuple[int, int, Message]] = []
        self._sequence = itertools.count(1)
        self._idle_handlers: list[Any] = []
        self.clock = Clock.current()
        self._sleeper: Sleeper | None = Sleeper(self.clock)
        self._blocked = False

    def add_idle_handler(self, handler: Any) -> None:
        """Call `handler`, or its `queue_idle`, each time that no message is due.

        It stays for as long as it returns true.
        """
        with self._lock:
            self._idle_handlers.append(handler)

    def remove_idle_handler(self, handler: Any) -> None:
        with self._lock:
            if handler in self._idle_handlers:
                self._idle_handlers.remove(handler)

    def is_idle(self) -> bool:
        """Whether no message is due now."""
        with self._lock:
            return not self._heap or self._heap[0][0] > SystemClock.uptime_millis()

    def enqueue_message(self, message: Message, when: int) -> bool:
        """Add a message that is due at `when`. Returns False if the Looper has quit."""
        with self._lock:
            if message.in_use:
                raise IllegalStateException(f"{message} This message is already in use.")
            if not self._quitting:
                message.in_use, message.when, message.cause = True, when, events.cause()
                order = next(self._sequence)
                heapq.heappush(self._heap, (when, -order if when == FRONT else order, message))
                if self._heap[0][2] is message:
                    self._wake()
                return True
        Log.w("MessageQueue", f"{message.target} sending message to a Handler on a dead thread")
        return False

    def has_matching(self, matches: Callable[[Message], bool]) -> bool:
        with self._lock:
            return any(matches(message) for _, _, message in self._heap)

    def remove_matching(self, matches: Callable[[Message], bool]) -> None:
        with self._lock:
            for _, _, message in self._heap:
                message.in_use = not matches(message)
            self._heap = [entry for entry in self._heap if entry[2].in_use]
            heapq.heapify(self._heap)

    def next(self) -> Message | None:
        """Block until a message is due. None means that the Looper has quit."""
        idle_handlers_ran = False
        while True:
            with self._lock:
                self._blocked = False
                if not self.is_idle():
                    return heapq.heappop(self._heap)[2]
                if self._quitting:
                    self.dispose()
                    return None
                idle_handlers = [] if idle_handlers_ran else self._idle_handlers.copy()
                deadline = self._heap[0][0] / 1000 if self._heap else None
                sleeper = self._current_sleeper()
                self._blocked = not idle_handlers
            idle_handlers_ran = True
            if idle_handlers:
                self._run_idle_handlers(idle_handlers)
            else:
                sleeper.wait(deadline)

    def _run_idle_handlers(self, handlers: list[Any]) -> None:
        for handler in handlers:
            keep = False
            try:
                keep = getattr(handler, "queue_idle", handler)()
            except Exception as error:
                Log.wtf("MessageQueue", "IdleHandler threw exception", error)
            if not keep:
                self.remove_idle_handler(handler)

    def _current_sleeper(self) -> Sleeper:
        # An outside process's Looper may outlive one device and go on to serve the next.
        if self._sleeper is None or self.clock is not Clock.current():
            self.dispose()
            self.clock = Clock.current()
            self._sleeper = Sleeper(self.clock)
        return self._sleeper

    def _wake(self) -> None:
        if self._blocked and self._sleeper is not None:
            self._blocked = False
            self._sleeper.wake()

    def quit(self, safely: bool) -> None:
        if not self._quit_allowed:
            raise IllegalStateException("Main thread not allowed to quit.")
        with self._lock:
            if not self._quitting:
                self._quitting = True
                now = SystemClock.uptime_millis()
                self.remove_matching(lambda message: not safely or message.when > now)
                self._wake()

    def dispose(self) -> None:
        """Close the sleeper, so that the device's clock no longer waits for this thread."""
        with self._lock:
            if self._sleeper is not None:
                self._sleeper.close()
                self._sleeper = None
