"""Makes the BR_ returns that a thread reads (binder_thread_read)."""

import errno

from binderpy.native import abi
from binderpy.native.rules import calls, parcels, references
from binderpy.native.rules.records import Buffer, Death, Incoming, Node, Process, Reply, Thread

NOOP = abi.U32.pack(abi.BR_NOOP)
_SPAWN_LOOPER = abi.U32.pack(abi.BR_SPAWN_LOOPER)
_REPLY = abi.U32.pack(abi.BR_REPLY)
_ENDS_A_READ = (Incoming, Reply, Death)
_ROOM_FOR_ANY = 4 + abi.TRANSACTION.size + 8  # With less than this left, the kernel stops.


def has_work(process: Process, thread: Thread) -> bool:
    return thread.must_wake or (bool(process.todo) and thread.is_free)


def begin_to_wait(process: Process, thread: Thread) -> None:
    """A thread that asks for new work has finished the old, whether or not it has said so."""
    if thread.is_free and thread.cause:
        for death in process.deaths_read:
            if death.cause == thread.cause:
                references.end_notice(process, death)
        thread.cause = 0


def read(process: Process, thread: Thread, room: int, is_first: bool, others_wait: bool) -> bytes:
    """Take the thread's work, up to the first that it must handle by itself, such as a call.

    `is_first` says that its buffer is empty, and `others_wait` that another thread waits for work.
    """
    returns = NOOP if is_first else b""
    todo = process.todo if thread.is_free else thread.todo
    try:
        while todo and room - len(returns) >= _ROOM_FOR_ANY:
            work = todo[0]
            returns += work if isinstance(work, bytes) else _read_one(process, thread, work)
            todo.popleft()
            if isinstance(work, _ENDS_A_READ):
                break
    except InterruptedError:
        pass  # The work stays first in its queue.
    if not thread.todo:
        thread.must_wake = thread.has_error = False
    has_too_few = not (others_wait or process.spawn_requested)
    if is_first and thread.is_looper and has_too_few and process.spawned < process.max_threads:
        process.spawn_requested = True
        return _SPAWN_LOOPER + returns[len(NOOP) :]
    return returns


def _read_one(process: Process, thread: Thread, work: Incoming | Reply | Death | Node) -> bytes:
    if isinstance(work, Incoming):
        return _read_call(process, thread, work)
    if isinstance(work, Reply):
        if not work.buffer.fds or parcels.add_descriptors(process, work.buffer):
            return _REPLY + abi.TRANSACTION.pack(
                0, 0, 0, work.flags, 0, 0, *_hand_over(process, work.buffer)
            )
        calls.drop_reply(process, thread, work.buffer, errno.EMFILE, "it has too many open files")
        return b""
    if isinstance(work, Death):
        return references.read_death(process, thread, work)
    return references.read_release(process, work)


def _read_call(process: Process, thread: Thread, call: Incoming) -> bytes:
    if call.buffer.fds and not parcels.add_descriptors(process, call.buffer):
        calls.drop(process, call, "its receiver has too many open files")
        return b""
    thread.cause = call.id
    if not call.flags & abi.TF_ONE_WAY:
        thread.stack.append(call)
    node, where = call.node, _hand_over(process, call.buffer)
    fields = abi.TRANSACTION.pack(
        node.pointer, node.cookie, call.code, call.flags, call.pid, call.uid, *where
    )
    if node.flags & abi.FLAT_BINDER_FLAG_TXN_SECURITY_CTX:
        _, offsets_size, _, offsets_at = where
        context_at = abi.U64.pack(offsets_at + offsets_size)
        return abi.U32.pack(abi.BR_TRANSACTION_SEC_CTX) + fields + context_at
    return abi.U32.pack(abi.BR_TRANSACTION) + fields


def _hand_over(process: Process, buffer: Buffer) -> tuple[int, int, int, int]:
    """Let the program free the buffer. Returns the sizes of its two parts, and their addresses."""
    buffer.is_read = True
    address = process.address + buffer.block.start
    return buffer.size, 8 * buffer.objects, address, address + ((buffer.size + 7) & ~7)
