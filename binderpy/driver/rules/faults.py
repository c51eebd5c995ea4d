"""Faults that a test sets on a chosen call. They act here, so the code under test is unchanged.

A fault is `armed` while it counts calls. `on_send` attaches it to the call that it was waiting for.
It fires there, or in `intercept` at its moment, and is then `acting` until it is released.
"""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

from binderpy.base.records import ring
from binderpy.driver.rules.records import DeathNotice, FaultRecord, Payload, Refusal, Transaction
from binderpy.wire.fault_spec import BEFORE_DISPATCH, DEATH_NOTICE
from binderpy.wire.status import BAD_VALUE, NAME_NOT_FOUND

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable

    from binderpy.driver.rules.effects import Effects, Recorder
    from binderpy.driver.rules.pool import Pools
    from binderpy.driver.rules.records import Process, Work
    from binderpy.wire.fault_spec import FaultSpec, When
    from binderpy.wire.status import Failure

MAX_FAULTS = 1000


def _names(process: Process) -> tuple[str, str]:
    return process.name, str(process.pid)


class Faults:
    def __init__(
        self,
        effects: Effects,
        recorder: Recorder,
        pools: Pools,
        processes: Iterable[Process],
        resume: Callable[[Work], None],
        finish: Callable[[Transaction, Failure | None, Payload], None],
    ) -> None:
        self.all: dict[int, FaultRecord] = {}
        self.armed: list[FaultRecord] = []
        self.acting: list[FaultRecord] = []
        self.delays: list[FaultRecord] = []  # The acting faults that have a deadline.
        self.ended = 0  # How many have acted and are over.
        self._effects, self._recorder, self._pools = effects, recorder, pools
        self._processes, self._resume, self._finish = processes, resume, finish
        self._numbers = itertools.count(1)

    def add(self, spec: FaultSpec) -> FaultRecord:
        """Arm a fault. The spec has been checked."""
        if len(self.all) >= MAX_FAULTS:
            raise Refusal(BAD_VALUE, f"the device has {MAX_FAULTS} faults; clear some first")
        fault = FaultRecord(next(self._numbers), spec)
        self.all[fault.number] = fault
        self.armed.append(fault)
        return fault

    def get(self, number: int) -> FaultRecord:
        if number not in self.all:
            raise Refusal(NAME_NOT_FOUND, f"there is no fault {number}")
        return self.all[number]

    def on_send(self, call: Transaction) -> None:
        """Count the call, and fire the faults that must act before the driver accepts it."""
        callee = call.node.owner
        # A fault may name the call as a trace does, or by its code.
        names = call.name, f"{call.name.partition('.')[0]}.{call.code}", f"transaction {call.code}"
        call.faults = self._count(names, _names(call.caller.process), callee)
        for fault in list(call.faults):
            spec = fault.spec
            if spec.action == "fail" and spec.failure and spec.when == BEFORE_DISPATCH:
                self._fire(fault, call)
                raise Refusal(spec.failure.status, spec.failure.text, spec.failure.reason)
            if spec.action in ("fill", "freeze"):
                self._fire(fault, call)
                fault.process = callee
                self.acting.append(fault)
                if spec.action == "freeze":
                    callee.frozen = True
                else:
                    callee.buffer.fill()

    def holds_notice(self, notice: Work) -> bool:
        """Count a death notice. Returns True if a hold or a delay keeps it."""
        if not isinstance(notice, DeathNotice):
            return False
        dead = notice.dead_name, str(notice.dead_pid)
        faults = self._count((DEATH_NOTICE,), dead, notice.receiver)
        for fault in faults:
            self._record_firing(fault, notice.cause, notice.receiver.pid)
            self._park(fault, notice)
        return bool(faults)

    def _count(
        self, names: tuple[str, ...], sender: tuple[str, str], receiver: Process
    ) -> list[FaultRecord]:
        """Count a message that has these names. Returns the faults that were waiting for it."""
        due = []
        for fault in [f for f in self.armed if f.spec.call in names]:
            if fault.spec.involving not in ("", *sender, *_names(receiver)):
                fault.other_callee = receiver.name
                continue
            fault.seen += 1
            if fault.seen == fault.spec.nth:
                self.armed.remove(fault)
                due.append(fault)
        return due

    def _park(self, fault: FaultRecord, work: Work) -> None:
        fault.parked = work
        self.acting.append(fault)
        if fault.spec.action == "delay":
            fault.deadline = self._effects.now() + fault.spec.seconds
            self.delays.append(fault)

    def is_parked(self, work: Work) -> bool:
        return any(fault.parked is work for fault in self.acting)

    def intercept(self, call: Transaction, when: When) -> bool:
        """Fire the call's next fault. Returns True if the fault has ended the call or keeps it."""
        for fault in [f for f in call.faults or () if f.spec.when == when and not f.released]:
            spec = fault.spec
            if spec.action == "kill":
                fault.process = self._victim(str(spec.who), call)
                if fault.process is None:
                    continue
            event = self._fire(fault, call)
            if spec.action == "fail":
                self._finish(call, spec.failure, Payload(spec.reply, len(spec.reply), (), ()))
                return True
            self._park(fault, call)
            if fault.process is not None:
                reason = f"a fault {when.replace('_', ' ')} of {spec.call}"
                self._effects.kill(fault.process, reason, event)
            return True
        return False

    def release(self, fault: FaultRecord) -> None:
        """End what the fault is doing. A fault that has not fired never will."""
        action, process = fault.spec.action, fault.process
        if fault.released or (action == "kill" and process and not process.death):
            return  # A kill keeps its call until the victim has died.
        fault.released = True
        if fault in self.acting:
            self.ended += 1
        for active in (self.armed, self.acting, self.delays):
            if fault in active:
                active.remove(fault)
        if process and action == "fill":
            process.buffer.unfill()
        elif process and action == "freeze":
            process.frozen = process in (f.process for f in self.acting if f.spec.action == action)
            self._pools.hand_out(process)
        work, fault.parked = fault.parked, None
        if work is not None and not self.is_parked(work):  # Two faults may keep one notice.
            self._resume(work)

    def remove(self, fault: FaultRecord) -> None:
        self.release(fault)
        del self.all[fault.number]
        if not fault.fired:
            self._note_outcome(fault)

    def is_blocking(self, work: Work) -> bool:
        """Whether this work can continue only after a release, a thaw or a move of the clock."""
        if not isinstance(work, Transaction):
            return self.is_parked(work) or (work.receiver.frozen and work in work.receiver.todo)
        if work.server is None and work.node.owner.frozen:
            return True
        first = work.node.owner.oneways[work.node][0] if work.oneway else work
        return any(f.parked is first and f.spec.action != "kill" for f in self.acting)

    def next_deadline(self) -> float | None:
        return min((fault.deadline for fault in self.delays), default=None)

    def on_tick(self, now: float) -> None:
        for fault in [f for f in self.delays if f.deadline <= now]:
            self.release(fault)

    def on_death(self, process: Process) -> None:
        for fault in [f for f in self.acting if f.process is process]:
            self.release(fault)

    def _fire(self, fault: FaultRecord, call: Transaction) -> int:
        """Record that the fault has fired. Returns the id of that event."""
        assert call.faults is not None
        call.faults.remove(fault)
        pid = call.node.owner.pid
        if call.reply is not None and call.server is not None:
            self._recorder.event(ring.RETURNED, call.id, 0, pid, call.server.tid)
        return self._record_firing(fault, call.id, pid)

    def _record_firing(self, fault: FaultRecord, cause: int, pid: int) -> int:
        fault.fired = True
        self._note_outcome(fault)
        recorder = self._recorder
        event, name = recorder.new_id(), f"{fault.spec.action} {fault.spec.when}"
        peer = fault.process.pid if fault.process else 0
        recorder.event(ring.FAULT, event, cause, pid, peer=peer, value=fault.number, name=name)
        return event

    def _note_outcome(self, fault: FaultRecord) -> None:
        if fault.spec.token:
            self._effects.note_fault(fault.spec.token, fault.fired)

    def _victim(self, who: str, call: Transaction) -> Process | None:
        ends = {"callee": call.node.owner, "caller": call.caller.process}
        victim = ends.get(who) or next((p for p in self._processes if who in _names(p)), None)
        return None if victim is None or victim.death else victim
