"""MessageQueue: a Looper's messages, in the order in which they fall due.

A sync barrier is an entry with no Message. While one is first, only asynchronous messages are
taken. Between messages, the Looper's thread also runs the listeners of descriptors that are ready.
"""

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
from binderpy.os.printer import Printer, println
from binderpy.os.system_clock import SystemClock
from binderpy.wire.exceptions import IllegalStateException, NullPointerException

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.os.descriptor_listeners import DescriptorListeners
    from binderpy.os.message import Message

    _Entry = tuple[int, int, Message | None]  # The due time, the order of arrival, the Message.

FRONT = 0  # As a due time: ahead of everything that is queued.


class OnFileDescriptorEventListener:
    """Extend this, or pass a function with the arguments of its method."""

    EVENT_INPUT = 1
    EVENT_OUTPUT = 2
    EVENT_ERROR = 4  # Always reported. The closing of the other end is such an error.

    def on_file_descriptor_events(self, fd: Any, events: int) -> int:
        """Returns the events to watch from now on, or 0 to stop."""
        raise NotImplementedError


@explains_left_out
class MessageQueue:
    """Any thread may add to it; only its Looper's thread takes from it."""

    OnFileDescriptorEventListener = OnFileDescriptorEventListener

    def __init__(self, quit_allowed: bool) -> None:
        self._quit_allowed = quit_allowed
        self._quitting = False
        self._lock = threading.RLock()  # A finalizer may post while this thread holds it.
        self._heap: list[_Entry] = []
        self._sequence = itertools.count(1)
        self._idle_handlers: list[Any] = []
        self._listeners: DescriptorListeners | None = None
        self.clock = Clock.current()
        self._sleeper: Sleeper | None = Sleeper(self.clock)
        self._blocked = False

    def add_idle_handler(self, handler: Any) -> None:
        """Call `handler`, or its `queue_idle`, each time that no message is due.

        It stays for as long as it returns true.
        """
        if handler is None:
            raise NullPointerException("Can't add a null IdleHandler")
        with self._lock:
            self._idle_handlers.append(handler)

    def remove_idle_handler(self, handler: Any) -> None:
        with self._lock:
            if handler in self._idle_handlers:
                self._idle_handlers.remove(handler)

    def add_on_file_descriptor_event_listener(self, fd: Any, events: int, listener: Any) -> None:
        """Call `listener(fd, events)` on the Looper's thread. It returns the next events."""
        with self._lock:
            self._descriptor_listeners().add(fd, events, listener)
            self._wake()

    def remove_on_file_descriptor_event_listener(self, fd: Any) -> None:
        with self._lock:
            self._descriptor_listeners().remove(fd)
            self._wake()

    def _descriptor_listeners(self) -> DescriptorListeners:
        from binderpy.os.descriptor_listeners import DescriptorListeners

        self._listeners = self._listeners or DescriptorListeners()
        return self._listeners

    def post_sync_barrier(self) -> int:
        """Hold back later messages, except asynchronous ones. Returns the token that ends this."""
        with self._lock:
            token = next(self._sequence)
            heapq.heappush(self._heap, (SystemClock.uptime_millis(), token, None))
            return token

    def remove_sync_barrier(self, token: int) -> None:
        with self._lock:
            barriers = [entry for entry in self._heap if entry[1:] == (token, None)]
            if not barriers:
                raise IllegalStateException(
                    "The specified message queue synchronization barrier token has not been"
                    " posted or has already been removed."
                )
            self._take(barriers[0])
            self._wake()

    def is_idle(self) -> bool:
        """Whether no message is due now."""
        with self._lock:
            return not self._heap or self._heap[0][0] > SystemClock.uptime_millis()

    def enqueue_message(self, message: Message, when: int) -> bool:
        """Add a message that is due at `when`. Returns False if the Looper has quit."""
        with self._lock:
            if message.in_use:
                raise IllegalStateException(
                    f"{message} This message is already in use. A Message can be sent only once:"
                    " obtain a new one, or copy it with Message.obtain(msg)"
                )
            if not self._quitting:
                message.in_use, message.when, message.cause = True, when, events.cause()
                order = next(self._sequence)
                heapq.heappush(self._heap, (when, -order if when == FRONT else order, message))
                if self._heap[0][2] is message or message.is_asynchronous():
                    self._wake()
                return True
        Log.w("MessageQueue", f"{message.target} sending message to a Handler on a dead thread")
        message.recycle_unchecked()
        return False

    def has_matching(self, matches: Callable[[Message], bool]) -> bool:
        with self._lock:
            return any(message and matches(message) for _, _, message in self._heap)

    def remove_matching(self, matches: Callable[[Message], bool]) -> None:
        with self._lock:
            kept, removed = [], []
            for entry in self._heap:
                if entry[2] and matches(entry[2]):
                    removed.append(entry[2])
                else:
                    kept.append(entry)
            heapq.heapify(kept)
            self._heap = kept
        for message in removed:
            message.recycle_unchecked()

    def dump(self, pw: Printer, prefix: str) -> None:
        with self._lock:
            now, lines = SystemClock.uptime_millis(), []
            for number, (when, token, message) in enumerate(sorted(self._heap)):
                what = f"{message} target={message.target}" if message else f"barrier={token}"
                lines.append(f"Message {number}: when={when - now:+}ms {what}")
            state = f"polling={self._blocked}, quitting={self._quitting}".lower()
        for line in *lines, f"(Total messages: {len(lines)}, {state})":
            println(pw, prefix + line)

    def next(self) -> Message | None:
        """Block until a message is due. None means that the Looper has quit."""
        idle_handlers_ran = False
        while True:
            if self._listeners:
                self._listeners.dispatch()
            with self._lock:
                self._blocked = False
                first = self._first()
                if first and first[0] <= SystemClock.uptime_millis():
                    return self._take(first)
                if self._quitting:
                    self.dispose()
                    return None
                run_them = not idle_handlers_ran and self.is_idle()
                idle_handlers = self._idle_handlers.copy() if run_them else []
                deadline = first[0] / 1000 if first else None
                sleeper = self._current_sleeper()
                self._blocked = not idle_handlers
            idle_handlers_ran |= run_them
            if idle_handlers:
                self._run_idle_handlers(idle_handlers)
            elif self._listeners:
                self._listeners.wait(sleeper, deadline)
            else:
                sleeper.wait(deadline)

    def _first(self) -> _Entry | None:
        """The entry of the next message to run, due or not."""
        if not self._heap or self._heap[0][2]:
            return self._heap[0] if self._heap else None
        return min((e for e in self._heap if e[2] and e[2].is_asynchronous()), default=None)

    def _take(self, entry: _Entry) -> Message | None:
        if entry is self._heap[0]:
            heapq.heappop(self._heap)
        else:
            self._heap.remove(entry)
            heapq.heapify(self._heap)
        return entry[2]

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
