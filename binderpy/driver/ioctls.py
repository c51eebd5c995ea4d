"""Requests to the driver that are not transactions (binder_ioctl).

This module answers them all, and has the handlers of those that Binder itself needs.
`inspection` has the handlers of those that tools and tests make.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from binderpy.base.uids import ROOT_UID
from binderpy.driver.rules.records import Notice, Refusal
from binderpy.wire.envelope import U31, U32, U64, Ioctl, MalformedEnvelope, decode_arguments
from binderpy.wire.status import BAD_VALUE, NAME_NOT_FOUND, OK, PERMISSION_DENIED, TIMED_OUT

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.driver.rules.records import Process, Thread
    from binderpy.driver.rules.transactions import Driver
    from binderpy.wire.envelope import FieldType

    # For each request: a function of (driver, thread, arguments...), and its arguments' types.
    Handlers = dict[Ioctl, tuple[Callable[..., Any], dict[str, FieldType]]]


class Until(NamedTuple):
    """What a handler returns when the answer must wait until a condition holds."""

    holds: Callable[[], bool]
    undo: Callable[[], None] | None = None  # Called if the thread stops waiting first.


class Ioctls:
    def __init__(self, driver: Driver, handlers: Handlers) -> None:
        self.waiting: dict[Thread, Until] = {}
        self._driver, self._handlers = driver, handlers
        self._answer = driver.effects.answer_ioctl

    def request(self, thread: Thread, request: Ioctl, arguments: dict[str, Any]) -> None:
        handler, types = self._handlers[request]
        try:
            result = handler(self._driver, thread, **decode_arguments(arguments, types))
        except MalformedEnvelope as error:
            self._answer(thread, BAD_VALUE, f"{request}: {error}")
        except Refusal as refusal:
            self._answer(thread, refusal.failure.status, refusal.failure.text)
        else:
            if isinstance(result, Until):
                self.waiting[thread] = result
            else:
                self._answer(thread, OK, result)

    def answer_those_due(self) -> None:
        for thread in [thread for thread, until in self.waiting.items() if until.holds()]:
            del self.waiting[thread]
            self._answer(thread, OK, None)

    def give_up(self, thread: Thread) -> bool:
        """End the thread's wait for a condition. Returns False if it was not waiting for one."""
        if (until := self.waiting.pop(thread, None)) is None:
            return False
        if until.undo:
            until.undo()
        self._answer(thread, TIMED_OUT, "it did not happen in time")
        return True


def become_context_manager(driver: Driver, thread: Thread, address: int) -> None:
    driver.objects.set_manager(thread.process, address)


def set_max_threads(driver: Driver, thread: Thread, count: int) -> None:
    thread.process.max_threads = count


def act_as(driver: Driver, thread: Thread, uid: int) -> int:
    """Make the thread's calls come from `uid`. Returns the uid that they had before."""
    if thread.process.uid != ROOT_UID:
        raise Refusal(PERMISSION_DENIED, "only a process with uid 0 may call as another uid")
    before, thread.uid = thread.uid, uid
    return before


def declare_dead(driver: Driver, thread: Thread, address: int, who: str) -> None:
    driver.objects.declare_dead(thread.process, address, who[:200])


def await_thread_exit(driver: Driver, thread: Thread, number: int) -> Until:
    return Until(lambda: number not in thread.process.threads)


def holders(driver: Driver, thread: Thread, handle: int) -> list[int]:
    node = driver.objects.node_at(thread.process, handle)
    return [holder.pid for holder in node.refs] if node else []


def freeze(driver: Driver, thread: Thread, pid: int) -> Until:
    """Refuse new two-way calls at once, and answer when the earlier ones are over."""
    process = _process(driver, pid)
    process.frozen = True
    process.arrived_while_frozen.clear()
    earlier = [call for call in process.incoming.values() if call.server is None]

    def drained() -> bool:
        if any(call.server is None and call.id in process.incoming for call in earlier):
            process.frozen = False  # Android stops the threads only after these calls have run.
            driver.pools.hand_out(process)
            process.frozen = True
            return False
        stacks = (work for each in process.threads.values() for work in each.stack)
        return all(isinstance(work, Notice) or work.oneway for work in stacks)

    return Until(drained, undo=lambda: _thaw(driver, process))


def thaw(driver: Driver, thread: Thread, pid: int) -> None:
    _thaw(driver, _process(driver, pid))


def frozen_info(driver: Driver, thread: Thread, pid: int) -> list[str]:
    return sorted(_process(driver, pid).arrived_while_frozen)


def _thaw(driver: Driver, process: Process) -> None:
    process.frozen = False
    process.arrived_while_frozen.clear()
    driver.pools.hand_out(process)


def _process(driver: Driver, pid: int) -> Process:
    for process in driver.processes:
        if process.pid == pid:
            return process
    raise Refusal(NAME_NOT_FOUND, f"no process with the pid {pid} has opened the driver")


HANDLERS: Handlers = {
    Ioctl.BECOME_CONTEXT_MANAGER: (become_context_manager, {"address": U64}),
    Ioctl.SET_MAX_THREADS: (set_max_threads, {"count": U31}),
    Ioctl.ACT_AS: (act_as, {"uid": U31}),
    Ioctl.DECLARE_DEAD: (declare_dead, {"address": U64, "who": str}),
    Ioctl.AWAIT_THREAD_EXIT: (await_thread_exit, {"number": U32}),
    Ioctl.HOLDERS: (holders, {"handle": int}),
    Ioctl.FREEZE: (freeze, {"pid": int}),
    Ioctl.THAW: (thaw, {"pid": int}),
    Ioctl.FROZEN_INFO: (frozen_info, {"pid": int}),
}
