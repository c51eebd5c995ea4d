"""BINDER_WRITE_READ: a thread writes commands, and then waits until it has returns to read.

A signal can end the ioctl at any moment, even after we have acted on it. The thread then gets EINTR
and repeats the ioctl. So we remember what it may have missed: no command is carried out twice, and
no return is lost.
"""

import errno
from dataclasses import dataclass

from binderpy.base.platform.seccomp import SystemCall
from binderpy.native import abi
from binderpy.native.program import Program
from binderpy.native.rules import commands, returns
from binderpy.native.rules.records import Process, Thread


@dataclass(slots=True)
class _Read:
    """The reading half of one ioctl."""

    call: SystemCall
    struct_at: int
    size: int
    consumed: int
    buffer_at: int


class _Memo:
    """What a thread's last ioctl did, in case a signal kept that from it."""

    def __init__(self) -> None:
        self.commands = b""  # Carried out, but perhaps not counted in its `write_consumed`.
        self.returns = b""  # Taken from its queue, but not received.
        self.good_buffer = -1  # The last read buffer that we could write to.
        self.stored: tuple[int, int] | None = None  # Its buffer, and the `read_consumed` we set.


class WriteRead:
    def __init__(self, process: Process, program: Program) -> None:
        self.waiting: dict[Thread, _Read] = {}  # The latest to wait is last.
        self._process, self._program = process, program
        self._memos: dict[Thread, _Memo] = {}

    def begin(self, call: SystemCall, thread: Thread, struct_at: int, nonblocking: bool) -> None:
        self.waiting.pop(thread, None)
        memo = self._memos.get(thread) or self._memos.setdefault(thread, _Memo())
        fields = self._program.read(struct_at, abi.WRITE_READ.size)
        if len(fields) < abi.WRITE_READ.size:
            call.answer(error=errno.EFAULT)
            return
        write_size, written, write_at, size, consumed, read_at = abi.WRITE_READ.unpack(fields)
        read = _Read(call, struct_at, size, consumed, read_at)
        if write_size > written:
            if error := self._write(read, thread, memo, write_at, write_size, written):
                call.answer(error=error)
                return
        else:
            memo.commands = b""
        if not read.size:
            call.answer()
        elif memo.stored == (read.buffer_at, read.consumed):  # The returns are there already.
            if call.answer():
                memo.returns, memo.stored = b"", None
        else:
            self._read(read, thread, memo, nonblocking)

    def _write(
        self, read: _Read, thread: Thread, memo: _Memo, write_at: int, size: int, written: int
    ) -> int:
        """Carry out the thread's commands. Returns an errno, or 0."""
        call, start, done = read.call, write_at + written, memo.commands
        if done and self._program.read(start, min(len(done), size - written)) != done:
            done = b""
        if not call.is_waiting():  # Then the memory that we read may be in other use by now.
            return errno.EINTR
        more, error = commands.write(
            self._process, thread, start + len(done), size - written - len(done)
        )
        memo.commands = done + more
        count = abi.U64.pack((written + len(memo.commands)) % 2**64)
        if not call.is_waiting():
            return errno.EINTR
        if not self._program.write(read.struct_at + abi.WRITE_CONSUMED_AT, count):
            error = errno.EFAULT
        if call.is_waiting():
            memo.commands = b""
        if error:
            self._program.write(read.struct_at + abi.READ_CONSUMED_AT, bytes(8))
        return error

    def _read(self, read: _Read, thread: Thread, memo: _Memo, nonblocking: bool) -> None:
        memo.stored = None
        returns.begin_to_wait(self._process, thread)
        if memo.returns or returns.has_work(self._process, thread):
            self._finish(read, thread)
        elif not self._begin_buffer(read, memo):
            read.call.answer(error=errno.EFAULT)
        elif nonblocking:
            read.call.answer(error=errno.EAGAIN)
        else:
            self.waiting[thread] = read

    def _begin_buffer(self, read: _Read, memo: _Memo) -> bool:
        """Write BR_NOOP before the wait, as the kernel does, so that a wild pointer fails now."""
        if read.consumed or read.buffer_at == memo.good_buffer:
            return True
        if not (read.call.is_waiting() and self._program.write(read.buffer_at, returns.NOOP)):
            return False
        memo.good_buffer = read.buffer_at
        return True

    def wake_those_with_work(self) -> None:
        for thread in [*reversed(self.waiting)]:
            if returns.has_work(self._process, thread):
                self._finish(self.waiting.pop(thread), thread)

    def _finish(self, read: _Read, thread: Thread) -> None:
        call, memo, program = read.call, self._memos[thread], self._program
        if not (thread.must_wake or call.is_waiting()):  # Leave shared work to another thread.
            return
        program.call, room = call, read.size - read.consumed
        if not memo.returns:
            others_wait = bool(self.waiting) and any(other.is_free for other in self.waiting)
            memo.returns = returns.read(
                self._process, thread, min(room, 4096), not read.consumed, others_wait
            )
        if not call.is_waiting():
            return
        consumed = (read.consumed + len(memo.returns)) % 2**64
        count_at, count = read.struct_at + abi.READ_CONSUMED_AT, abi.U64.pack(consumed)
        fits = len(memo.returns) <= room or len(memo.returns) <= len(returns.NOOP)
        if not (
            fits and program.write(read.buffer_at + read.consumed, memo.returns, count_at, count)
        ):
            call.answer(error=errno.EFAULT)
            return
        # This stays even after an answer: the kernel can accept one, and still give EINTR.
        memo.stored = read.buffer_at, consumed
        if call.answer():
            memo.returns = b""

    def forget(self, thread: Thread) -> None:
        self.waiting.pop(thread, None)
        self._memos.pop(thread, None)

    def wake_all(self) -> None:
        """End each wait with only BR_NOOP, as the kernel does when the device is closed."""
        while self.waiting:
            thread, read = self.waiting.popitem()
            self._memos[thread].returns = returns.NOOP
            self._finish(read, thread)

    def fail_all(self, error: int) -> None:
        while self.waiting:
            self.waiting.popitem()[1].call.answer(error=error)
