"""Requests to the driver that are no transactions: its ioctls, and what tools and tests ask."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from binderpy.base.uids import ROOT_UID, SYSTEM_UID
from binderpy.driver.rules.faults import Fault
from binderpy.driver.rules.records import Notice, Process, Refusal, Thread, Transaction
from binderpy.driver.state import describe
from binderpy.wire.envelope import BR_RESULT
from binderpy.wire.status import BAD_VALUE, NAME_NOT_FOUND, OK, PERMISSION_DENIED, TIMED_OUT

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.driver.rules.transactions import Driver


class Until:
    """A request's result when its answer must wait for a condition."""

    def __init__(self, holds: Callable[[], bool], undo: Callable[[], None] | None = None) -> None:
        self.holds, self.undo = holds, undo


def _unsigned(value: int, bits: int) -> int:
    """What the driver keeps it must be able to send on, or its receiver would take the blame."""
    if not isinstance(value, int) or value >> bits:
        raise ValueError(f"{value!r:.40} is not a number from 0 to {2**bits - 1}")
    return value


class Control:
    """Each `do_NAME` method is one request."""

    def __init__(self, driver: Driver) -> None:
        self.waiting: dict[Thread, Until] = {}
        self._driver = driver

    def request(self, thread: Thread, name: str, arguments: dict[str, Any]) -> None:
        status = OK
        try:
            result = getattr(self, f"do_{name}")(thread, **arguments)
        except Refusal as refusal:
            status, _, result = refusal.failure
        except (TypeError, ValueError, OverflowError) as error:
            status, result = BAD_VALUE, f"{name}: {error}"
        if isinstance(result, Until):
            self.waiting[thread] = result
        else:
            self._driver.effects.send(thread, (BR_RESULT, status, result))

    def answer_those_due(self) -> None:
        for thread in [thread for thread, until in self.waiting.items() if until.holds()]:
            del self.waiting[thread]
            self._driver.effects.send(thread, (BR_RESULT, OK, None))

    def give_up(self, thread: Thread) -> bool:
        until = self.waiting.pop(thread, None)
        if until is not None:
            if until.undo:
                until.undo()
            self._driver.effects.send(thread, (BR_RESULT, TIMED_OUT, "it did not happen in time"))
        return until is not None

    # A process about itself

    def do_become_context_manager(self, thread: Thread, address: int) -> None:
        self._driver.objects.set_manager(thread.process, _unsigned(address, 64))

    def do_set_max_threads(self, thread: Thread, count: int) -> None:
        thread.process.max_threads = _unsigned(count, 31)

    def do_act_as(self, thread: Thread, uid: int) -> int:
        if thread.process.uid != ROOT_UID:
            raise Refusal(PERMISSION_DENIED, "only a process with uid 0 may call as another uid")
        before, thread.uid = thread.uid, _unsigned(uid, 31)
        return before

    def do_declare_dead(self, thread: Thread, address: int, who: str) -> None:
        self._driver.objects.declare_dead(thread.process, int(address), str(who)[:200])

    def do_await_thread_exit(self, thread: Thread, number: int) -> Until:
        number = _unsigned(number, 32)
        return Until(lambda: number not in thread.process.threads)

    def do_holders(self, thread: Thread, handle: int) -> list[int]:
        node = self._driver.objects.node_at(thread.process, handle)
        return [holder.pid for holder in node.refs] if node else []

    # Other processes

    def do_state(self, thread: Thread) -> dict[str, Any]:
        return describe(self._driver)

    def do_freeze(self, thread: Thread, pid: int) -> Until:
        """Refuse new two-way calls at once, and answer when the earlier ones are over."""
        process = self._process(pid)
        process.frozen = True
        process.arrived_while_frozen.clear()
        earlier = [call for call in process.incoming.values() if call.server is None]

        def drained() -> bool:
            if any(call.server is None and call.id in process.incoming for call in earlier):
                process.frozen = False  # A real freezer stops the threads only after the drain.
                self._driver.pools.hand_out(process)
                process.frozen = True
                return False
            stacks = (work for each in process.threads.values() for work in each.stack)
            return all(isinstance(work, Notice) or work.oneway for work in stacks)

        return Until(drained, undo=lambda: self._thaw(process))

    def do_thaw(self, thread: Thread, pid: int) -> None:
        self._thaw(self._process(pid))

    def do_frozen_info(self, thread: Thread, pid: int) -> list[str]:
        return sorted(self._process(pid).arrived_while_frozen)

    def do_await_death(self, thread: Thread, pid: int) -> Until:
        """Answer when the process has gone and the system's daemons have handled their notices."""
        living = self._driver.processes
        return Until(lambda: all(each.pid != pid for each in living) and self._is_mourned(pid))

    def do_await_return(self, thread: Thread, call: int) -> Until:
        """Answer when the call is over, or its reply is with a fault."""
        work, open_work = self._driver.open_work.get(call), self._driver.open_work
        if not isinstance(work, Transaction):
            return Until(lambda: True)
        return Until(lambda: call not in open_work or work.reply is not None)

    def do_finished(self, thread: Thread) -> dict[str, int]:
        return self._driver.finished

    def do_await_finished(self, thread: Thread, name: str, count: int) -> Until:
        name, count = str(name), int(count)
        return Until(lambda: self._driver.finished.get(name, 0) >= count)

    # Faults

    def do_add_fault(self, thread: Thread, **fields: Any) -> int:
        return self._driver.faults.add(Fault(**fields))

    def do_faults(self, thread: Thread) -> list[dict[str, Any]]:
        return [fault.describe() for fault in self._driver.faults.all.values()]

    def do_await_fault(self, thread: Thread, number: int) -> Until:
        fault = self._driver.faults.get(number)
        return Until(lambda: fault.fired or fault.released)

    def do_await_kill(self, thread: Thread, number: int) -> Until:
        """As `await_death`, but a victim from outside may have opened the driver again."""
        victim = self._driver.faults.get(number).process
        return Until(lambda: not victim or (bool(victim.death) and self._is_mourned(victim.pid)))

    def do_release_fault(self, thread: Thread, number: int, remove: bool) -> None:
        faults = self._driver.faults
        (faults.remove if remove else faults.release)(faults.get(number))

    def _is_mourned(self, pid: int) -> bool:
        return not any(
            isinstance(work, Notice) and work.about == pid and work.receiver.uid == SYSTEM_UID
            for work in self._driver.open_work.values()
        )

    def _process(self, pid: int) -> Process:
        for process in self._driver.processes:
            if process.pid == pid:
                return process
        raise Refusal(NAME_NOT_FOUND, f"no process with the pid {pid} has opened the driver")

    def _thaw(self, process: Process) -> None:
        process.frozen = False
        process.arrived_while_frozen.clear()
        self._driver.pools.hand_out(process)
