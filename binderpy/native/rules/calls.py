"""Transactions between the program's threads and the device's driver, in both directions."""

import errno
from collections.abc import Sequence
from typing import Any

from binderpy.native import abi
from binderpy.native.rules import parcels, references
from binderpy.native.rules.parcels import Refused, Sent
from binderpy.native.rules.records import Buffer, Incoming, Outgoing, Process, Reply, Thread
from binderpy.wire import envelope
from binderpy.wire.parcel.dialect import FLAT_BINDER_FLAG_ACCEPTS_FDS
from binderpy.wire.status import DEAD_OBJECT, FAILED_TRANSACTION, OK, Failure, Reason

MAX_POOL = 256  # Calls and notices that one process has taken and not finished.
SECURITY_CONTEXT = b"u:r:unconfined:s0\0"  # The device has no SELinux, so every caller has this.

_COMPLETE = abi.U32.pack(abi.BR_TRANSACTION_COMPLETE)
_ERRORS = {Reason.NO_ROOM: errno.ENOSPC}


# From the program


def transact(process: Process, thread: Thread, *fields: int) -> None:
    """BC_TRANSACTION."""
    target, _, code, flags, _, _, size, offsets_size, data_at, offsets_at = fields
    handle, oneway = target & 0xFFFFFFFF, flags & abi.TF_ONE_WAY
    try:
        if not oneway and thread.stack and isinstance(thread.stack[-1], Outgoing):
            raise Refused(errno.EPROTO, "the thread still waits for the reply to its last call")
        refs = parcels.held_refs(process, handle, must_be_strong=True)
        request = parcels.take(process, thread, size, offsets_size, data_at, offsets_at)
    except Refused as refusal:
        process.program.warn(f"a call was refused: {refusal}")
        _fail(thread, abi.BR_FAILED_REPLY, refusal.error)
        return
    code, name = process.api.manager_call(code) if handle == 0 else (code, "")
    cause = thread.cause or process.cause
    connection = process.connection_for(thread)
    data = _prepare(process, connection, request, is_request=True)
    message, frame = envelope.bc_transaction(
        handle, code, flags, name, cause, data, request.offsets, len(request.fds)
    )
    process.driver.send(connection, message, frame)
    if not oneway:
        refs += request.refs
        for ref in refs:  # A release on another connection must not overtake the call.
            ref.calls += 1
        thread.stack.append(Outgoing(connection, flags, refs))
        process.callers[connection] = thread
        thread.todo.append(_COMPLETE)  # It wakes nobody: the thread reads it with the reply.
    elif failure := process.driver.acknowledgement(connection):
        _fail_with(thread, failure)
    else:
        thread.enqueue(_COMPLETE)


def reply(process: Process, thread: Thread, *fields: int) -> None:
    """BC_REPLY."""
    _, _, _, flags, _, _, size, offsets_size, data_at, offsets_at = fields
    call = thread.stack[-1] if thread.stack else None
    if not isinstance(call, Incoming):
        process.program.warn("a reply was refused: the thread has no call to answer")
        _fail(thread, abi.BR_FAILED_REPLY, errno.EPROTO)
        return
    thread.stack.pop()
    try:
        answer = parcels.take(process, thread, size, offsets_size, data_at, offsets_at)
    except Refused as refusal:  # As in the kernel, it is the caller who hears of this.
        process.program.warn(f"a reply was refused: {refusal}")
        _refuse(process, call.connection, f"the reply was refused: {refusal}")
    else:
        failure = None
        if flags & abi.TF_STATUS_CODE and len(answer.data) == 4:
            (status,) = abi.I32.unpack(answer.data)
            failure, answer.data = None if status == OK else Failure(status), b""
        data = _prepare(process, call.connection, answer, is_request=False)
        message, frame = envelope.bc_reply(failure, data, answer.offsets, len(answer.fds))
        process.end_work(call.connection, message, frame)
        if answer.offsets:
            process.driver.acknowledgement(call.connection)
    thread.enqueue(_COMPLETE)


def _prepare(process: Process, connection: int, parcel: Sent, is_request: bool) -> Any:
    """Send the Parcel's descriptors ahead, and return its bytes as the device writes them."""
    if parcel.fds:
        process.driver.send_descriptors(connection, parcel.fds)
    if isinstance(parcel.data, range):
        return parcel.data
    return process.api.from_program(parcel.data, parcel.offsets, is_request)


def _fail(thread: Thread, command: int, error: int) -> None:
    thread.enqueue(abi.U32.pack(command))
    thread.has_error, thread.last_error = True, (thread.cause & 0xFFFFFFFF, command, -error)


def _fail_with(thread: Thread, failure: Failure) -> None:
    if failure.status == DEAD_OBJECT:
        _fail(thread, abi.BR_DEAD_REPLY, errno.EINVAL)
    elif failure.reason is Reason.FROZEN:
        _fail(thread, abi.BR_FROZEN_REPLY, 0)
    else:
        _fail(thread, abi.BR_FAILED_REPLY, _ERRORS.get(failure.reason, errno.EINVAL))


def _refuse(process: Process, connection: int, why: str, reason: Reason = Reason.OTHER) -> None:
    failure = Failure(FAILED_TRANSACTION, reason, why)
    process.end_work(connection, *envelope.bc_reply(failure, b"", (), 0))


# From the driver


def on_message(process: Process, connection: int, kind: int, fields: Sequence[Any]) -> None:
    """Take what the driver sent. A Parcel's last field is its descriptors, which become ours."""
    if kind == envelope.BR_REPLY:
        _on_reply(process, connection, fields)
        return
    if kind == envelope.BR_SPAWN_LOOPER:  # Its work is held back. Another thread may go on.
        if sum(thread.is_looper for thread in process.threads.values()) > 1:
            _add_to_pool(process)
        return
    is_nested = connection not in process.idle
    process.idle.discard(connection)
    if kind == envelope.BR_TRANSACTION:
        _on_call(process, connection, is_nested, fields)
        return
    _, cause, subject, detail, *_ = fields
    if kind == envelope.BR_DEAD_BINDER:
        references.on_death(process, connection, cause, subject)
    else:
        references.on_release(process, connection, subject, detail)


def _on_call(process: Process, connection: int, is_nested: bool, fields: Sequence[Any]) -> None:
    _, call, pointer, code, flags, pid, uid, _, data, offsets, fds = fields
    node, oneway = process.nodes[pointer], bool(flags & abi.TF_ONE_WAY)
    extra = SECURITY_CONTEXT if node.flags & abi.FLAT_BINDER_FLAG_TXN_SECURITY_CTX else b""
    data = process.api.to_program(data, offsets, is_request=True)
    buffer = parcels.place(process, data, offsets, fds, oneway=oneway, extra=extra)
    node.buffers += 1
    buffer.nodes.append(node)
    buffer.connection = connection if oneway else 0
    # Python's callers leave the flag out, but they accept descriptors as libbinder's do.
    work = Incoming(connection, call, node, code, flags | abi.TF_ACCEPT_FDS, pid, uid, buffer)
    if buffer.block.start < 0:
        drop(process, work, "the receiver's mapping has no room for it", Reason.NO_ROOM)
    elif fds and not node.flags & FLAT_BINDER_FLAG_ACCEPTS_FDS:
        drop(process, work, "the binder does not accept file descriptors")
    elif is_nested:
        process.callers[connection].enqueue(work)
    else:
        process.todo.append(work)


def drop(process: Process, call: Incoming, why: str, reason: Reason = Reason.OTHER) -> None:
    """End a call that the program will never read."""
    process.program.warn(f"a call to it was refused: {why}")
    parcels.free(process, None, call.buffer)
    if not call.flags & abi.TF_ONE_WAY:
        _refuse(process, call.connection, f"the request was refused: {why}", reason)


def _on_reply(process: Process, connection: int, fields: Sequence[Any]) -> None:
    failure, reply_id, data, offsets, fds = fields
    thread = process.callers[connection]
    call = thread.stack.pop()
    assert isinstance(call, Outgoing)
    if failure and failure.status in (DEAD_OBJECT, FAILED_TRANSACTION):
        _fail_with(thread, failure)
    else:
        if failure:
            data = abi.I32.pack(failure.status)
        data = process.api.to_program(data, offsets, is_request=False)
        buffer = parcels.place(process, data, offsets, fds)
        buffer.reply_id = thread.last_reply = reply_id
        if buffer.block.start < 0:
            drop_reply(process, thread, buffer, errno.ENOSPC, "its mapping has no room")
        elif fds and not call.flags & abi.TF_ACCEPT_FDS:
            drop_reply(process, thread, buffer, errno.EPERM, "its call lacked TF_ACCEPT_FDS")
        else:
            thread.enqueue(Reply(abi.TF_STATUS_CODE if failure else 0, buffer))
    _release_refs_of(process, thread, call)


def drop_reply(process: Process, thread: Thread, buffer: Buffer, error: int, why: str) -> None:
    process.program.warn(f"a reply to it was refused: {why}")
    parcels.free(process, thread, buffer)
    _fail(thread, abi.BR_FAILED_REPLY, error)


def _release_refs_of(process: Process, thread: Thread | None, call: Outgoing) -> None:
    for ref in call.refs:
        ref.calls -= 1
        if not ref.strong:
            references.release_ref_if_unused(process, thread, ref)


# Connections


def keep_listening(process: Process) -> None:
    """Have an idle connection in the pool, unless the program has yet to take the last one's call.

    So a busy program's calls wait in the driver, where traces, timeouts and `dumpsys` see them.
    """
    if process.idle or not (process.nodes or process.deaths) or len(process.pool) >= MAX_POOL:
        return
    if not any(isinstance(work, Incoming) for work in process.todo):
        _add_to_pool(process)


def _add_to_pool(process: Process) -> None:
    connection = process.driver.connect(0)
    process.pool.add(connection)
    process.idle.add(connection)
    process.driver.send(connection, envelope.bc_enter_looper(False))


def thread_exit(process: Process, thread: Thread) -> None:
    """BINDER_THREAD_EXIT. The driver fails the calls that the thread was serving."""
    del process.threads[thread.tid]
    for connection in {thread.connection, *(call.connection for call in thread.stack)} - {0}:
        process.driver.disconnect(connection, thread.last_reply)
        process.pool.discard(connection)
        process.callers.pop(connection, None)
    for call in thread.stack:
        if isinstance(call, Outgoing):
            _release_refs_of(process, None, call)
    for work in thread.todo:
        if isinstance(work, Incoming | Reply):
            parcels.free(process, None, work.buffer)
