"""BINDER_WRITE_READ: a thread writes commands, and then waits until it has returns to read.

A signal can end the ioctl at any moment, even after we have acted on it. The thread then gets EINTR
and repeats the ioctl. So we remember what it may have missed: no command is carried out twice, and
no return is lost.
"""

import errno
import struct
from dataclasses import dataclass

from binderpy.base.platform.seccomp import SystemCall
from binderpy.native import abi
from binderpy.native.program import Program
from binderpy.native.rules import commands, returns
from binderpy.native.rules.records import Process, Thread

_STRUCT_SIZE = abi.WRITE_READ.size
_pack_struct, _unpack_struct = abi.WRITE_READ.pack, abi.WRITE_READ.unpack
_MAX_COUNT = 2**64 - 1  # A wild count wraps around, as in C.


class _Memo:
    """What a thread's last ioctl did, in case a signal kept that from it."""

    def __init__(self) -> None:
        self.commands = b""  # Carried out, but perhaps not counted in its `write_consumed`.
        self.returns = b""  # Taken from its queue, but not received.
        self.good_buffer = -1  # The last read buffer that we could write to.
        self.stored: tuple[int, int] | None = None  # Its buffer, and the `read_consumed` we set.


@dataclass(slots=True)
class _Ioctl:
    """One ioctl, with the address and the fields of its binder_write_read."""

    call: SystemCall
    memo: _Memo
    struct_at: int
    write_size: int
    written: int
    write_at: int
    read_size: int
    consumed: int
    read_at: int


class WriteRead:
    def __init__(self, process: Process, program: Program) -> None:
        self.waiting: dict[Thread, _Ioctl] = {}  # The latest to wait is last.
        self._process, self._program = process, program
        self._memos: dict[Thread, _Memo] = {}

    def begin(self, call: SystemCall, thread: Thread, struct_at: int, nonblocking: bool) -> None:
        self.waiting.pop(thread, None)
        memo = self._memos.get(thread) or self._memos.setdefault(thread, _Memo())
        try:
            fields = _unpack_struct(self._program.read(struct_at, _STRUCT_SIZE))
        except struct.error:
            call.answer(error=errno.EFAULT)
            return
        write_size, written, write_at, size, consumed, read_at = fields
        ioctl = _Ioctl(
            call, memo, struct_at, write_size, written, write_at, size, consumed, read_at
        )
        is_stored = memo.stored == (read_at, consumed)  # The returns are there already.
        if write_size > written:
            error = self._write(ioctl, thread)
            # If there are returns to store at once, `write_consumed` is stored with them.
            if error or is_stored or not (size and thread.must_wake):
                error = self._store_written(ioctl, error)
            if error:
                call.answer(error=error)
                return
        else:
            memo.commands = b""
        if not size:
            call.answer()
        elif is_stored:
            if call.answer():
                memo.returns, memo.stored = b"", None
        else:
            self._read(ioctl, thread, nonblocking)

    def _write(self, ioctl: _Ioctl, thread: Thread) -> int:
        """Carry out the thread's commands. Returns an errno, or 0."""
        start, size = ioctl.write_at + ioctl.written, ioctl.write_size - ioctl.written
        if done := ioctl.memo.commands:
            if self._program.read(start, min(len(done), size)) != done:
                done = b""
            start, size = start + len(done), size - len(done)
        if not ioctl.call.is_waiting():  # Then the memory that we read may be in other use by now.
            return errno.EINTR
        more, error = commands.write(self._process, thread, start, size)
        ioctl.memo.commands = done = done + more
        ioctl.written = (ioctl.written + len(done)) & _MAX_COUNT
        return error

    def _store_written(self, ioctl: _Ioctl, error: int) -> int:
        """Set `write_consumed`, after a write that ended with `error`. Returns an errno, or 0."""
        if not ioctl.call.is_waiting():
            return errno.EINTR
        count_at = ioctl.struct_at + abi.WRITE_CONSUMED_AT
        if not self._program.write(count_at, abi.U64.pack(ioctl.written)):
            error = errno.EFAULT
        if ioctl.call.is_waiting():
            ioctl.memo.commands = b""
        if error:
            self._program.write(ioctl.struct_at + abi.READ_CONSUMED_AT, bytes(8))
        return error

    def _read(self, ioctl: _Ioctl, thread: Thread, nonblocking: bool) -> None:
        memo = ioctl.memo
        memo.stored = None
        if thread.cause:
            returns.begin_to_wait(self._process, thread)
        if memo.returns or returns.has_work(self._process, thread):
            self._finish(ioctl, thread)
        elif not (ioctl.read_at == memo.good_buffer or self._begin_buffer(ioctl)):
            ioctl.call.answer(error=errno.EFAULT)
        elif nonblocking:
            ioctl.call.answer(error=errno.EAGAIN)
        else:
            self.waiting[thread] = ioctl

    def _begin_buffer(self, ioctl: _Ioctl) -> bool:
        """Write BR_NOOP before the wait, as the kernel does, so that a wild pointer fails now."""
        if ioctl.consumed:
            return True
        if not (ioctl.call.is_waiting() and self._program.write(ioctl.read_at, returns.NOOP)):
            return False
        ioctl.memo.good_buffer = ioctl.read_at
        return True

    def wake_those_with_work(self) -> None:
        for thread in [*reversed(self.waiting)]:
            if returns.has_work(self._process, thread):
                self._finish(self.waiting.pop(thread), thread)

    def _finish(self, ioctl: _Ioctl, thread: Thread) -> None:
        call, memo, consumed = ioctl.call, ioctl.memo, ioctl.consumed
        if not (thread.must_wake or call.is_waiting()):  # Leave shared work to another thread.
            return
        self._program.call, room = call, ioctl.read_size - consumed
        if not memo.returns:
            memo.returns = returns.read(self._process, thread, room, not consumed, self.waiting)
        size = len(memo.returns)
        total = (consumed + size) & _MAX_COUNT
        fields = _pack_struct(
            ioctl.write_size, ioctl.written, ioctl.write_at, ioctl.read_size, total, ioctl.read_at
        )
        if not call.is_waiting():
            return
        if (size <= room or size <= len(returns.NOOP)) and self._program.write(
            ioctl.read_at + consumed, memo.returns, ioctl.struct_at, fields
        ):
            # This stays even after an answer: the kernel can accept one, and still give EINTR.
            memo.stored = ioctl.read_at, total
            if call.answer():
                memo.commands = memo.returns = b""
        else:
            self._store_written(ioctl, 0)
            call.answer(error=errno.EFAULT)

    def forget(self, thread: Thread) -> None:
        self.waiting.pop(thread, None)
        self._memos.pop(thread, None)

    def wake_all(self) -> None:
        """End each wait with only BR_NOOP, as the kernel does when the device is closed."""
        while self.waiting:
            thread, ioctl = self.waiting.popitem()
            ioctl.memo.returns = returns.NOOP
            self._finish(ioctl, thread)

    def fail_all(self, error: int) -> None:
        while self.waiting:
            self.waiting.popitem()[1].call.answer(error=error)
