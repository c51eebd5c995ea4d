"""Gives a process's queued work to its idle threads, and asks it for more threads."""

from collections.abc import Callable

from binderpy.driver.rules.records import Process, ProtocolViolation, Thread, Work


class Pools:
    def __init__(self, deliver: Callable[[Thread, Work, bool], None]) -> None:
        self._deliver = deliver

    def enqueue(self, process: Process, work: Work) -> None:
        process.todo.append(work)
        self.hand_out(process)

    def join(self, thread: Thread, requested: bool) -> None:
        if thread.in_pool or thread.stack:
            raise ProtocolViolation("a thread joined the pool twice, or in the middle of a call")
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
