"""Delays the messages that a schedule names, so that a test meets another order of them.

The scheduler never changes what the other rules decide. It only makes one thread late: before it
sends a call, before it sees the work that it was given, or before it sees its answer. A phone can
stop any thread at those places, so every order that results is one that Android allows.

While it is on, `Driver.transact` shows it each call, and it stands in for the three effects
that wake a thread. `driver.exploring` calls `release_next` when nothing else can run.
"""

from __future__ import annotations

from collections import Counter
from contextlib import suppress
from copy import copy
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, Protocol

from binderpy.base.records import ring
from binderpy.driver.rules.records import ProtocolViolation
from binderpy.wire.fault_spec import DEATH_NOTICE
from binderpy.wire.schedule import DELIVERY, RETURN, SEND, TEST, Message

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.driver.rules.effects import Effects, Recorder
    from binderpy.driver.rules.pool import Pools
    from binderpy.driver.rules.records import DeathNotice, Payload, Process, Thread, Transaction
    from binderpy.wire.schedule import Schedule, Stage
    from binderpy.wire.status import Failure

MAX_CALLS = 2000  # The calls and notices of one run that get a name. Later ones are not delayed.


class SchedulerEffects(Protocol):
    def request_thread(self, thread: Thread) -> None:
        """Have this pool thread start another one."""

    def note_message(self, message: Message, is_held: bool) -> None:
        """Record that a message has passed, or that it is held and will pass later."""


class _Hold(NamedTuple):
    rank: int
    thread: Thread
    resume: Callable[[], None]


class Scheduler:
    def __init__(
        self,
        effects: Effects,
        own_effects: SchedulerEffects,
        recorder: Recorder,
        pools: Pools,
        test_pid: int,
        schedule: Schedule,
    ) -> None:
        self.held: list[_Hold] = []
        self._effects, self._own_effects = effects, own_effects
        self._recorder, self._pools, self._test_pid = recorder, pools, test_pid
        self._ranks = {message: rank for rank, message in enumerate(schedule)}
        self._counts: Counter[tuple[str, str, str]] = Counter()
        self._named = 0
        self._sent: dict[Payload, Message] = {}  # By request, until it is delivered.
        # Each thread's unanswered calls, with the depth of its stack when it made them.
        self._awaited: dict[Thread, list[tuple[int, Message]]] = {}

    # The three stages

    def holds_call(
        self, thread: Thread, callee: Process, name: str, request: Payload, cause: int,
        send_again: Callable[[], None],
    ) -> bool:  # fmt: skip
        """Name a new call. Returns True if it must wait, and `send_again` will bring it back."""
        if request in self._sent:
            return False
        message = self._name(SEND, name, self._name_of(thread.process), callee)
        if message is None:
            return False
        self._sent[request] = message
        self._awaited.setdefault(thread, []).append((len(thread.stack), message))
        if not self._is_due(message):
            return False
        self._hold(message, thread, cause, send_again)
        return True

    def deliver(
        self, thread: Thread, call: Transaction, spawn: bool, calling_pid: int, traced: bool
    ) -> None:
        message = self._sent.pop(call.request, None)
        message = message and message._replace(stage=DELIVERY)
        if not (message and self._is_due(message, _can_be_late(thread))):
            self._effects.deliver(thread, call, spawn, calling_pid, traced)
            return
        kept = copy(call)
        kept.request = copy(call.request)  # The rules empty the original once it is delivered.

        def resume() -> None:
            self._recorder.event(ring.DELIVERED, call.id, 0, thread.process.pid, thread.tid)
            self._effects.deliver(thread, kept, False, calling_pid, traced)

        self._hold_work(message, thread, call.id, spawn, resume)

    def notify_death(self, thread: Thread, notice: DeathNotice, spawn: bool) -> None:
        dead = TEST if notice.dead_pid == self._test_pid else notice.dead_name
        message = self._name(DELIVERY, DEATH_NOTICE, dead, thread.process)
        if message and self._is_due(message, _can_be_late(thread)):
            resume = partial(self._effects.notify_death, thread, notice, False)
            self._hold_work(message, thread, notice.id, spawn, resume)
        else:
            self._effects.notify_death(thread, notice, spawn)

    def answer(
        self, thread: Thread, failure: Failure | None, reply: Payload | None, buffer: int
    ) -> None:
        awaited = self._awaited.get(thread)
        if awaited and awaited[-1][0] == len(thread.stack):  # Otherwise its call has no name.
            message = awaited.pop()[1]._replace(stage=RETURN)
            if self._is_due(message):
                resume = partial(self._effects.answer, thread, failure, copy(reply), buffer)
                self._hold(message, thread, 0, resume)
                return
        self._effects.answer(thread, failure, reply, buffer)

    # Letting go

    def release_next(self) -> None:
        self._release(min(self.held, key=lambda hold: hold.rank))

    def release_thread(self, thread: Thread) -> None:
        """Stop delaying a thread that ends, or that gives up its call."""
        while hold := next((hold for hold in self.held if hold.thread is thread), None):
            self._release(hold)

    def stop_delaying(self) -> None:
        self._ranks.clear()
        while self.held:
            self.release_next()

    def _release(self, hold: _Hold) -> None:
        self.held.remove(hold)
        with suppress(ProtocolViolation):  # The client went on while it should have been waiting.
            hold.resume()

    # Holding

    def _name(self, stage: Stage, call: str, sender: str, receiver: Process) -> Message | None:
        if self._named >= MAX_CALLS:
            return None
        self._named += 1
        key = call, sender, self._name_of(receiver)
        self._counts[key] += 1
        return Message(stage, call, self._counts[key], *key[1:])

    def _name_of(self, process: Process) -> str:
        return TEST if process.pid == self._test_pid else process.name

    def _is_due(self, message: Message, can_be_late: bool = True) -> bool:
        """Whether the message is to be held. It is recorded either way."""
        is_held = can_be_late and message in self._ranks
        self._own_effects.note_message(message, is_held)
        return is_held

    def _hold(
        self, message: Message, thread: Thread, cause: int, go_on: Callable[[], None]
    ) -> None:
        def resume() -> None:
            self._own_effects.note_message(message, False)
            go_on()

        self.held.append(_Hold(self._ranks[message], thread, resume))
        event, name = self._recorder.new_id(), f"late {message.stage} of {message.call}"
        self._recorder.event(ring.FAULT, event, cause, thread.process.pid, name=name)

    def _hold_work(
        self, message: Message, thread: Thread, cause: int, spawn: bool, go_on: Callable[[], None]
    ) -> None:
        """Hold what a thread was given. As in libbinder, it first starts the next pool thread."""
        process = thread.process
        if process.is_native and len(thread.stack) == 1:
            # A launcher's idle connections are not threads. Set them aside, and let the launcher
            # open another one if its program really has a second thread.
            aside, process.idle[:] = process.idle[:], ()
            give_back = _Hold(self._ranks[message], thread, partial(self._rejoin, process, aside))
            self._hold(message, thread, cause, go_on)
            self.held.append(give_back)
            spawn = True
        else:
            self._hold(message, thread, cause, go_on)
        if spawn:
            self._own_effects.request_thread(thread)

    def _rejoin(self, process: Process, threads: list[Thread]) -> None:
        process.idle += [thread for thread in threads if thread.number in process.threads]
        self._pools.hand_out(process)


def _can_be_late(thread: Thread) -> bool:
    """False for a native program that has other work, since it may have no thread to spare."""
    process = thread.process
    if not process.is_native or len(thread.stack) > 1:
        return True
    return not any(t.in_pool and t.stack for t in process.threads.values() if t is not thread)
