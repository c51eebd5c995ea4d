"""Reads the BC_ commands that a thread writes (binder_thread_write)."""

import errno
import struct
from collections.abc import Callable
from functools import partial

from binderpy.native import abi
from binderpy.native.rules import calls, parcels, references
from binderpy.native.rules.records import Process, Thread

MAX_UNREAD = 1_000_000  # Returns that wait for one thread. In the kernel, only memory limits them.
_LONGEST = 4 + abi.TRANSACTION_SG.size
_CHUNK = 64 * 1024
_unpack_command = abi.U32.unpack_from


def _enter_looper(process: Process, thread: Thread) -> None:
    thread.is_looper = True


def _register_looper(process: Process, thread: Thread) -> None:
    if process.spawn_requested and not thread.is_looper:
        process.spawn_requested = False
        process.spawned += 1
    else:
        process.program.warn("a thread sent BC_REGISTER_LOOPER, but none was asked for")
    thread.is_looper = True


def _exit_looper(process: Process, thread: Thread) -> None:
    thread.is_looper = False


_COMMANDS: dict[int, tuple[struct.Struct, Callable[..., None]]] = {
    abi.BC_TRANSACTION: (abi.TRANSACTION, calls.transact),
    abi.BC_TRANSACTION_SG: (abi.TRANSACTION_SG, calls.transact),
    abi.BC_REPLY: (abi.TRANSACTION, calls.reply),
    abi.BC_REPLY_SG: (abi.TRANSACTION_SG, calls.reply),
    abi.BC_FREE_BUFFER: (abi.U64, parcels.free_at),
    abi.BC_INCREFS: (abi.U32, partial(references.count, weak=1)),
    abi.BC_DECREFS: (abi.U32, partial(references.count, weak=-1)),
    abi.BC_ACQUIRE: (abi.U32, partial(references.count, strong=1)),
    abi.BC_RELEASE: (abi.U32, partial(references.count, strong=-1)),
    abi.BC_INCREFS_DONE: (
        abi.POINTER_AND_COOKIE,
        partial(references.confirm, command=abi.BC_INCREFS_DONE),
    ),
    abi.BC_ACQUIRE_DONE: (
        abi.POINTER_AND_COOKIE,
        partial(references.confirm, command=abi.BC_ACQUIRE_DONE),
    ),
    abi.BC_REGISTER_LOOPER: (abi.NOTHING, _register_looper),
    abi.BC_ENTER_LOOPER: (abi.NOTHING, _enter_looper),
    abi.BC_EXIT_LOOPER: (abi.NOTHING, _exit_looper),
    abi.BC_REQUEST_DEATH_NOTIFICATION: (abi.HANDLE_AND_COOKIE, references.request_death),
    abi.BC_CLEAR_DEATH_NOTIFICATION: (abi.HANDLE_AND_COOKIE, references.clear_death),
    abi.BC_DEAD_BINDER_DONE: (abi.U64, references.dead_binder_done),
}


def write(process: Process, thread: Thread, address: int, size: int) -> tuple[bytes, int]:
    """Carry out the commands at `address`. Returns those that were consumed, and an errno or 0.

    As in the kernel, a command that begins within `size` is read to its end.
    """
    if len(thread.todo) + len(process.todo) > MAX_UNREAD:
        return b"", errno.ENOMEM
    stream, position, stop = bytearray(), 0, 0  # At `stop`, more of the stream must be read.
    while position < size and not thread.has_error:
        if position >= stop:
            stop = size if size < position + _CHUNK else position + _CHUNK
            stream += process.program.read(address + len(stream), stop + _LONGEST - len(stream))
        try:
            (command,) = _unpack_command(stream, position)
            layout, carry_out = _COMMANDS[command]
            arguments = layout.unpack_from(stream, position + 4)
        except struct.error:  # The program's memory ends here.
            return bytes(stream[:position]), errno.EFAULT
        except KeyError:
            process.program.warn(f"it wrote the unknown command {command:#x}")
            return bytes(stream[:position]), errno.EINVAL
        carry_out(process, thread, *arguments)
        position += 4 + layout.size
    return bytes(stream[:position]), 0
