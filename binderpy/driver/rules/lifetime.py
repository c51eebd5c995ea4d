"""Processes and threads come and go. Exit, crash, kill and detach all end in `process_gone`."""

from binderpy.base.records import ring
from binderpy.driver.rules.records import (
    Notice,
    Process,
    ProtocolViolation,
    Thread,
    Transaction,
    Work,
)
from binderpy.driver.rules.transactions import Driver
from binderpy.wire.status import DEAD_OBJECT, TIMED_OUT, Failure


def process_opened(driver: Driver, process: Process) -> None:
    driver.processes[process] = None
    event = driver.recorder.new_id()
    driver.recorder.event(ring.OPENED, event, 0, process.pid, value=process.uid, name=process.name)


def thread_began(process: Process, number: int, tid: int, route: bytes) -> Thread:
    if number in process.threads:
        raise ProtocolViolation(f"it has two threads with the number {number}")
    thread = process.threads[number] = Thread(process, number, tid, route)
    return thread


def thread_gone(driver: Driver, thread: Thread, last_taken: int = 0) -> None:
    """End the calls of a thread. `last_taken` is the buffer of the last reply that it read."""
    process = thread.process
    if driver.scheduler:
        driver.scheduler.release_thread(thread)
    del process.threads[thread.number]
    if thread in process.idle:
        process.idle.remove(thread)
    if thread.last_reply != last_taken:
        _free_unread_reply(driver, process, thread.last_reply)
    call = thread.stack[-1] if thread.stack else None
    served = _abandon_own_calls(driver, thread)
    if isinstance(call, Transaction) and call in call.node.owner.todo:
        call.node.owner.todo.remove(call)
        driver.finish(call, Failure(TIMED_OUT, text="its caller was interrupted before it began"))
    for work in reversed(served):
        if isinstance(work, Notice):
            del driver.open_work[work.id]
        else:
            text = f"the thread of {process.label} that served it ended"
            driver.finish(work, Failure(DEAD_OBJECT, text=text))


def process_gone(driver: Driver, process: Process) -> None:
    """Fail the calls to the process, drop what it held, and send death notices. Safe to repeat."""
    if process.death:
        return
    if driver.scheduler:
        for thread in process.threads.values():
            driver.scheduler.release_thread(thread)
    process.death = driver.recorder.new_id()
    driver.recorder.event(ring.DIED, process.death, 0, process.pid, name=process.name)
    del driver.processes[process]
    process.idle.clear()
    unfinished = list(process.todo)
    for thread in process.threads.values():
        unfinished += _abandon_own_calls(driver, thread)
    process.threads.clear()
    process.todo.clear()
    for work in unfinished:
        if isinstance(work, Notice):
            del driver.open_work[work.id]
    process.oneways.clear()
    for call in list(process.incoming.values()):
        text = f"{process.label} died {_when(call)}"
        driver.finish(call, Failure(DEAD_OBJECT, text=text, dead_pid=process.pid))
    for buffer in list(process.replies):
        driver.free_buffer(process, buffer)
    driver.objects.forget(process)
    driver.faults.on_death(process)


def _free_unread_reply(driver: Driver, process: Process, buffer: int) -> None:
    """Release the handles and the buffer space of a reply that no thread will ever read."""
    reply = process.replies.get(buffer)
    for _, node in reply.nodes if reply else ():
        if ref := node.refs.get(process):
            driver.objects.release(process, ref.handle, 1, 0)
    driver.free_buffer(process, buffer)


def _when(call: Transaction) -> str:
    if call.reply is not None:
        return "after the method ran, before its reply was delivered"
    return "before the method began" if call.server is None else "while the method was running"


def _abandon_own_calls(driver: Driver, thread: Thread) -> list[Work]:
    """Let the thread's calls continue with no caller. Returns the work that it was serving."""
    served: list[Work] = []
    stack, thread.stack = thread.stack, []
    for work in stack:
        if isinstance(work, Notice) or work.caller is not thread:
            served.append(work)
            continue
        work.waiting, work.parent = False, None
        _, reply = work.answer or (None, None)
        if reply is not None:
            driver.drop(reply, thread.process, work.id)
    return served
