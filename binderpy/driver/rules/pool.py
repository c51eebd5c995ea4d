"""Who gets the work: a process's queue, its idle threads, and the asking for more."""

from __future__ import annotations

from typing import TYPE_CHECKING

from binderpy.driver.rules.records import ProtocolError

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.driver.rules.records import Notice, Process, Thread, Transaction


class Pools:
    def __init__(self, deliver: Callable[[Thread, Transaction | Notice, bool], None]) -> None:
        self._deliver = deliver

    def enqueue(self, process: Process, work: Transaction | Notice) -> None:
        process.todo.append(work)
        self.hand_out(process)

    def join(self, thread: Thread, requested: bool) -> None:
        if thread.in_pool or thread.stack:
            raise ProtocolError("a thread joined the pool twice, or in the middle of a call")
        thread.in_pool = True
        if requested:
            thread.process.spawn_requested = False
            thread.process.spawned += 1
        thread.process.idle.append(thread)
        self.hand_out(thread.process)

    def hand_out(self, process: Process) -> None:
        while process.todo and process.idle and not process.frozen:
            thread = process.idle.pop()
            spawn = not (
                process.idle or process.spawn_requested or process.spawned >= process.max_threads
            )
            if spawn:
                process.spawn_requested = True
            self._deliver(thread, process.todo.popleft(), spawn)
