"""Faults that a test sets on a chosen call. They act here, so the code under test is unchanged."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

from binderpy.base.records import ring
from binderpy.driver.rules.records import Notice, Payload, Process, Refusal, Transaction
from binderpy.wire.status import BAD_VALUE, FAILED_TRANSACTION, NAME_NOT_FOUND, OK, Failure, Reason

if TYPE_CHECKING:
    from binderpy.driver.rules.transactions import Driver

BEFORE_DISPATCH, BEFORE_REPLY = "before_dispatch", "before_reply"
ACTIONS = ("kill", "fail", "delay", "hold", "fill", "freeze")
MAX_FAULTS = 1000
MAX_TOKEN = 32


class Fault:
    """Acts once, on the `nth` call named `call` (to or from the process `involving`, if given).

    kill: `who` is "callee", "caller" or a process. fail: with `status` and `message`, or with OK
    and the bytes of `reply`. delay: by `seconds` of the device clock. hold, fill (the callee's
    buffer) and freeze (the callee) last until the fault is released. A process is a name or a pid.
    """

    def __init__(
        self,
        action: str,
        call: str,
        when: str = BEFORE_DISPATCH,
        nth: int = 1,
        involving: str = "",
        who: str = "callee",
        seconds: float = 0.0,
        status: int = FAILED_TRANSACTION,
        reason: int = Reason.OTHER,
        message: str = "",
        reply: bytes = b"",
        token: str = "",
    ) -> None:
        if action not in ACTIONS or when not in (BEFORE_DISPATCH, BEFORE_REPLY):
            raise Refusal(BAD_VALUE, f"there is no fault {action!r} {when!r}")
        if action in ("fill", "freeze") and when != BEFORE_DISPATCH:
            raise Refusal(BAD_VALUE, f"{action} acts only {BEFORE_DISPATCH}")
        if not (nth >= 1 and 0 <= seconds < 1e9 and -(2**31) <= status <= 0):
            raise Refusal(BAD_VALUE, "nth counts from 1, a delay from 0, and a status down from 0")
        self.action, self.call, self.when, self.nth = action, str(call), when, int(nth)
        self.involving, self.who, self.seconds = str(involving), str(who), float(seconds)
        self.failure, self.reply = Failure(int(status), Reason(reason), str(message)), bytes(reply)
        self.id = 0
        self.token = str(token)[:MAX_TOKEN]  # Its owner's name for it, which outlives this driver.
        self.seen = 0
        self.other_callee = ""  # Of the last call that had the name, but not the process.
        self.fired = False
        self.released = False
        self.parked: Transaction | None = None  # The call that waits for this fault to end.
        self.deadline: float | None = None
        self.process: Process | None = None  # Whom it kills, fills or freezes.

    def describe(self) -> dict[str, Any]:
        setting = ("id", "action", "call", "when", "nth", "who", "involving")
        progress = ("seen", "other_callee", "fired", "released")
        return {name: getattr(self, name) for name in (*setting, *progress)}


def _names(process: Process) -> tuple[str, str]:
    return process.name, str(process.pid)


class Faults:
    def __init__(self, driver: Driver) -> None:
        self.all: dict[int, Fault] = {}
        self.armed: list[Fault] = []  # Those that are still counting calls.
        self.acting: list[Fault] = []  # Those that have fired, and are not over.
        self.delays: list[Fault] = []
        self.ended = 0  # How many have acted and are over.
        self._driver = driver
        self._ids = itertools.count(1)

    def add(self, fault: Fault) -> int:
        if len(self.all) >= MAX_FAULTS:
            raise Refusal(BAD_VALUE, f"the device has {MAX_FAULTS} faults; clear some first")
        fault.id = next(self._ids)
        self.all[fault.id] = fault
        self.armed.append(fault)
        return fault.id

    def get(self, number: int) -> Fault:
        if number not in self.all:
            raise Refusal(NAME_NOT_FOUND, f"there is no fault {number}")
        return self.all[number]

    def on_send(self, call: Transaction) -> None:
        """Count the call, and do what must happen before the driver accepts it."""
        ends = ("", *_names(call.caller.process), *_names(call.node.owner))
        name = call.name or f"transaction {call.code}"  # As a trace has it.
        for fault in [f for f in self.armed if f.call == name]:
            if fault.involving not in ends:
                fault.other_callee = call.node.owner.name
                continue
            fault.seen += 1
            if fault.seen == fault.nth:
                self.armed.remove(fault)
                call.faults = [*(call.faults or ()), fault]
        for fault in list(call.faults or ()):
            refuses = fault.action == "fail" and fault.failure.status != OK
            if fault.action in ("fill", "freeze") or (refuses and fault.when == BEFORE_DISPATCH):
                self._fire(fault, call)
                self._obstruct(fault, call.node.owner)

    def intercept(self, call: Transaction, when: str) -> bool:
        """True if a fault has taken the call, and will end it or let it go on later."""
        for fault in [f for f in call.faults or () if f.when == when and not f.released]:
            if fault.action == "kill":
                fault.process = self._victim(fault, call)
                if fault.process is None:
                    continue
            event = self._fire(fault, call)
            if fault.action == "fail":
                reply = Payload(fault.reply, len(fault.reply), (), ())
                self._driver.finish(call, fault.failure, reply)
                return True
            fault.parked = call
            self.acting.append(fault)
            if fault.action == "delay":
                fault.deadline = self._driver.effects.now() + fault.seconds
                self.delays.append(fault)
            elif fault.process is not None:
                reason = f"a fault {when.replace('_', ' ')} of {fault.call}"
                self._driver.effects.kill(fault.process, reason, event)
            return True
        return False

    def release(self, fault: Fault) -> None:
        """End what the fault is doing. One that has not fired never will."""
        victim = fault.process if fault.action == "kill" else None
        if fault.released or (victim and not victim.death):
            return  # A kill keeps its call until the signal has struck.
        fault.released = True
        self.ended += fault in self.acting
        for active in (self.armed, self.acting, self.delays):
            if fault in active:
                active.remove(fault)
        if (callee := fault.process) and fault.action == "fill":
            callee.buffer.unfill()
        elif callee and fault.action == "freeze":
            callee.frozen = any(f.action == "freeze" and f.process is callee for f in self.acting)
            self._driver.pools.hand_out(callee)
        call, fault.parked = fault.parked, None
        if call is not None and call.id in self._driver.open_work:
            if fault.when == BEFORE_DISPATCH:
                self._driver.dispatch(call)
            else:
                self._driver.pass_reply(call)

    def remove(self, fault: Fault) -> None:
        self.release(fault)
        del self.all[fault.id]
        if not fault.fired:
            self._note_outcome(fault)

    def keeps(self, work: Transaction | Notice) -> bool:
        """Whether only a release, a thaw or the clock will move this work on."""
        if isinstance(work, Notice):
            return work.receiver.frozen and work in work.receiver.todo
        if work.server is None and work.node.owner.frozen:
            return True
        first = work.node.oneways[0] if work.oneway else work
        return any(f.parked is first and f.action != "kill" for f in self.acting)

    def next_deadline(self) -> float | None:
        return min((f.deadline for f in self.delays if f.deadline is not None), default=None)

    def on_tick(self, now: float) -> None:
        for fault in [f for f in self.delays if f.deadline is not None and f.deadline <= now]:
            self.release(fault)

    def on_death(self, process: Process) -> None:
        for fault in [f for f in self.acting if f.process is process]:
            self.release(fault)

    def _fire(self, fault: Fault, call: Transaction) -> int:
        assert call.faults is not None
        call.faults.remove(fault)
        fault.fired = True
        self._note_outcome(fault)
        recorder, pid = self._driver.recorder, call.node.owner.pid
        if call.reply is not None and call.server is not None:
            recorder.event(ring.RETURNED, call.id, 0, pid, call.server.tid)
        event, name = recorder.new_id(), f"{fault.action} {fault.when}"
        peer = fault.process.pid if fault.process else 0
        recorder.event(ring.FAULT, event, call.id, pid, peer=peer, value=fault.id, name=name)
        return event

    def _note_outcome(self, fault: Fault) -> None:
        if fault.token:
            self._driver.effects.note_fault(fault.token, fault.fired)

    def _obstruct(self, fault: Fault, callee: Process) -> None:
        if fault.action == "fail":
            status, reason, text = fault.failure
            raise Refusal(status, text or "a fault was set on this call", reason)
        fault.process = callee
        self.acting.append(fault)
        if fault.action == "freeze":
            callee.frozen = True
        else:
            callee.buffer.fill()

    def _victim(self, fault: Fault, call: Transaction) -> Process | None:
        ends = {"callee": call.node.owner, "caller": call.caller.process}
        named = (process for process in self._driver.processes if fault.who in _names(process))
        victim = ends.get(fault.who) or next(named, None)
        return None if victim is None or victim.death else victim
