"""Makes the BR_ returns that a thread reads (binder_thread_read)."""

import errno
from collections.abc import Callable, Iterable
from struct import Struct
from typing import Any

from binderpy.native import abi
from binderpy.native.rules import calls, parcels, references
from binderpy.native.rules.records import Buffer, Death, Incoming, Node, Process, Reply, Thread

NOOP = abi.U32.pack(abi.BR_NOOP)
_SPAWN_LOOPER = abi.U32.pack(abi.BR_SPAWN_LOOPER)
_pack_transaction = Struct("<I" + abi.TRANSACTION.format[1:]).pack  # With its command.
_ENDS_A_READ = {Incoming, Reply, Death}
_MAX_READ = 4096  # Bytes of returns in one ioctl.
_ROOM_FOR_ANY = 4 + abi.TRANSACTION.size + 8  # With less than this left, the kernel stops.


def has_work(process: Process, thread: Thread) -> bool:
    return thread.must_wake or (thread.is_free if process.todo else False)


def begin_to_wait(process: Process, thread: Thread) -> None:
    """A thread that asks for new work has finished the old, whether or not it has said so."""
    if thread.is_free:
        for death in process.deaths_read:
            if death.cause == thread.cause:
                references.end_notice(process, death)
        thread.cause = 0


def read(
    process: Process, thread: Thread, room: int, is_first: bool, waiting: Iterable[Thread]
) -> bytes:
    """Take the thread's work, up to the first that it must handle by itself, such as a call.

    `is_first` says that its buffer is empty. `waiting` has the other threads that are reading.
    """
    returns = NOOP if is_first else b""
    todo = thread.todo if thread.todo or thread.stack else process.todo
    most = (room if room < _MAX_READ else _MAX_READ) - _ROOM_FOR_ANY
    try:
        while todo and len(returns) <= most:
            work = todo[0]
            returns += work if type(work) is bytes else _READERS[type(work)](process, thread, work)
            todo.popleft()
            if type(work) in _ENDS_A_READ:
                break
    except InterruptedError:
        pass  # The work stays first in its queue.
    if not thread.todo:
        thread.must_wake = thread.has_error = False
    may_spawn = process.spawned < process.max_threads and not process.spawn_requested
    if may_spawn and is_first and thread.is_looper and not any(t.is_free for t in waiting):
        process.spawn_requested = True
        return _SPAWN_LOOPER + returns[len(NOOP) :]
    return returns


def _read_reply(process: Process, thread: Thread, reply: Reply) -> bytes:
    buffer = reply.buffer
    if buffer.fds and not parcels.add_descriptors(process, buffer):
        calls.drop_reply(process, thread, buffer, errno.EMFILE, "it has too many open files")
        return b""
    size, offsets_size, data_at, offsets_at = _hand_over(process, buffer)
    return _pack_transaction(
        abi.BR_REPLY, 0, 0, 0, reply.flags, 0, 0, size, offsets_size, data_at, offsets_at
    )


def _read_call(process: Process, thread: Thread, call: Incoming) -> bytes:
    buffer, node = call.buffer, call.node
    if buffer.fds and not parcels.add_descriptors(process, buffer):
        calls.drop(process, call, "its receiver has too many open files")
        return b""
    thread.cause = call.id
    if not call.flags & abi.TF_ONE_WAY:
        thread.stack.append(call)
    size, offsets_size, data_at, offsets_at = _hand_over(process, buffer)
    command, context_at = abi.BR_TRANSACTION, b""
    if node.flags & abi.FLAT_BINDER_FLAG_TXN_SECURITY_CTX:
        command, context_at = abi.BR_TRANSACTION_SEC_CTX, abi.U64.pack(offsets_at + offsets_size)
    return _pack_transaction(
        command, node.pointer, node.cookie, call.code, call.flags, call.pid, call.uid,
        size, offsets_size, data_at, offsets_at,
    ) + context_at  # fmt: skip


def _hand_over(process: Process, buffer: Buffer) -> tuple[int, int, int, int]:
    """Let the program free the buffer. Returns the sizes of its two parts, and their addresses."""
    buffer.is_read = True
    address = process.address + buffer.block.start
    return buffer.size, 8 * buffer.objects, address, address + ((buffer.size + 7) & ~7)


_READERS: dict[type, Callable[[Process, Thread, Any], bytes]] = {
    Incoming: _read_call,
    Reply: _read_reply,
    Death: references.read_death,
    Node: lambda process, _, node: references.read_release(process, node),
}
