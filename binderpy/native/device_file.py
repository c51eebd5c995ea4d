"""One open /dev/binder: its descriptor, its mapping and its ioctls.

No ordinary file can be both mapped and polled, so the descriptor is two files in turn. It begins
as a file in memory, which the program maps and we write Parcels to. Once it is mapped, the read
end of a pipe takes its number. The pipe holds a byte while work is waiting, and its write end
tells us when the program has closed the device.
"""

import errno
import mmap
import os
from collections.abc import Callable
from contextlib import suppress

from binderpy.base import current, starting
from binderpy.base.platform import other_process
from binderpy.base.platform.memory import create_fixed_memory
from binderpy.base.platform.polling import EventLoop
from binderpy.base.platform.seccomp import SystemCall
from binderpy.base.records import events
from binderpy.ipc.dealer import Disconnected
from binderpy.native import abi
from binderpy.native.api_levels import ApiLevel
from binderpy.native.driver_link import DriverLink
from binderpy.native.program import Program, tell_user
from binderpy.native.rules import calls
from binderpy.native.rules.records import Process, Thread
from binderpy.native.write_read import WriteRead
from binderpy.wire import envelope

_FIXED_ERRORS = {
    abi.BINDER_SET_CONTEXT_MGR: errno.EBUSY,  # The device has its servicemanager.
    abi.BINDER_SET_CONTEXT_MGR_EXT: errno.EBUSY,
    abi.BINDER_GET_NODE_INFO_FOR_REF: errno.EPERM,  # Only the context manager may ask.
}
_THREADS_BETWEEN_SWEEPS = 32


class DeviceFile:
    def __init__(
        self, program: Program, level: int, loop: EventLoop, on_close: Callable[[], None]
    ) -> None:
        self.program = program
        self.memory = create_fixed_memory("binder", abi.MAX_MAPPING)
        self.is_pipe = False
        self._loop, self._on_close = loop, on_close
        read_end, self._pipe = os.pipe()
        self.memory_id = other_process.identity_of(self.memory)
        self.pipe_id = other_process.identity_of(self._pipe)
        os.close(read_end)
        self._is_readable = self._is_connected = self._is_serving = False
        self._error = 0  # What every BINDER_WRITE_READ gets, once the driver has gone.
        self._new_threads = 0
        self._link = DriverLink(current.directory(), loop, self._on_driver, program.pid)
        self._process = Process(self._link, program, ApiLevel(level))
        self._process.cause = events.cause()
        self._write_read = WriteRead(self._process, program)

    def close(self) -> None:
        self._write_read.wake_all()
        self._disconnect(errno.EBADF)
        if self.is_pipe:
            self._loop.forget(self._pipe)
        os.close(self._pipe)
        os.close(self.memory)

    # The descriptor

    def become_pipe_if_mapped(self, call: SystemCall, number: int, flags: int) -> None:
        """Replace the descriptor, which is still the file in memory, if that has been mapped."""
        if not self._process.mapping:
            if (addresses := other_process.find_mapping(call.tid, self.memory)) is None:
                return
            size = min(len(addresses), abi.MAX_MAPPING)
            self._process.map(addresses.start, memoryview(mmap.mmap(self.memory, size)))
        read_end = other_process.reopen(self._pipe, os.O_RDONLY | flags & os.O_NONBLOCK)
        try:
            call.replace_descriptor(number, read_end, bool(flags & os.O_CLOEXEC))
        finally:
            os.close(read_end)
        if not self.is_pipe:
            self.is_pipe = True
            self._loop.watch(self._pipe, self._on_close)
        self._show_readiness()

    def _show_readiness(self) -> None:
        for thread in self._process.threads.values():
            if thread.must_wake:
                has_work = True
                break
        else:
            has_work = bool(self._error or self._process.todo)
        if has_work == self._is_readable or not self.is_pipe:
            return
        self._is_readable = has_work
        with suppress(BrokenPipeError, BlockingIOError):
            if has_work:
                os.write(self._pipe, b".")
            else:  # We keep no read end, which would hide the program's close from us.
                read_end = other_process.reopen(self._pipe, os.O_RDONLY | os.O_NONBLOCK)
                with open(read_end, "rb", 0) as pipe:
                    pipe.read(1)

    # ioctl

    def ioctl(self, call: SystemCall, flags: int) -> None:
        request, address = call.arguments[1] & 0xFFFFFFFF, call.arguments[2]
        self.program.call = call
        try:
            if not self._is_connected and request == abi.BINDER_WRITE_READ:
                self._connect()
            if self._error:
                raise Disconnected
            thread = self._process.threads.get(call.tid) or self._new_thread(call.tid)
            if request == abi.BINDER_WRITE_READ:
                self._write_read.begin(call, thread, address, bool(flags & os.O_NONBLOCK))
            else:
                call.answer(error=self._other_ioctl(thread, request, address))
            self._settle()
            if thread.is_looper and not self._is_serving:
                self._is_serving = True
                starting.now_serving()  # From now on, the clock goes by `is_busy`.
        except Disconnected as why:
            self._lost_driver(why)
            call.answer(error=self._error)

    def _other_ioctl(self, thread: Thread, request: int, address: int) -> int:
        """Returns an errno, or 0."""
        program, result = self.program, b""
        if request == abi.BINDER_THREAD_EXIT:
            self._remove_thread(thread)
        elif request == abi.BINDER_VERSION:
            result = abi.I32.pack(abi.PROTOCOL_VERSION)
        elif request in (abi.BINDER_SET_MAX_THREADS, abi.BINDER_ENABLE_ONEWAY_SPAM_DETECTION):
            if len(value := program.read(address, 4)) < 4:
                return errno.EINVAL
            if request == abi.BINDER_SET_MAX_THREADS:
                (self._process.max_threads,) = abi.U32.unpack(value)
        elif request == abi.BINDER_GET_EXTENDED_ERROR:
            result = abi.EXTENDED_ERROR.pack(*thread.last_error)
            thread.last_error = (0, abi.BR_OK, 0)
        elif request == abi.BINDER_GET_NODE_DEBUG_INFO:
            result = self._next_node(int.from_bytes(program.read(address, 8), "little"))
        else:
            return _FIXED_ERRORS.get(request, errno.EINVAL)
        if result and program.call.is_waiting() and not program.write(address, result):
            return errno.EINVAL if request == abi.BINDER_VERSION else errno.EFAULT
        return 0

    def _next_node(self, after: int) -> bytes:
        nodes = self._process.nodes
        if node := nodes.get(min((pointer for pointer in nodes if pointer > after), default=-1)):
            return abi.NODE_DEBUG_INFO.pack(node.pointer, node.cookie, node.is_strong, True)
        return bytes(abi.NODE_DEBUG_INFO.size)

    # Threads

    def _new_thread(self, tid: int) -> Thread:
        self._new_threads += 1
        if self._new_threads % _THREADS_BETWEEN_SWEEPS == 0:
            # A thread that ended without BINDER_THREAD_EXIT would keep its connection for good.
            for thread in list(self._process.threads.values()):
                if other_process.process_of(thread.tid) != self.program.pid:
                    self._remove_thread(thread)
        return self._process.thread(tid)

    def _remove_thread(self, thread: Thread) -> None:
        self._write_read.forget(thread)
        calls.thread_exit(self._process, thread)

    def is_busy(self) -> bool:
        """Whether a server is at work. A program with no looper is no part of the device's work."""
        loopers = [thread for thread in self._process.threads.values() if thread.is_looper]
        if self._error or not loopers:
            return False
        return other_process.is_running(self.program.pid) or any(
            thread not in self._write_read.waiting
            and (self._process.todo or not other_process.is_polling(thread.tid))
            for thread in loopers
        )

    # The driver

    def _connect(self) -> None:
        self._is_connected = True
        size = min(len(self._process.mapping) or envelope.BUFFER_SIZE, envelope.BUFFER_SIZE)
        self._link.open(current.uid(), self.program.name, size)

    def _on_driver(self, connection: int) -> None:
        try:
            if connection:
                kind, fields = self._link.receive(connection)
                calls.on_message(self._process, connection, kind, fields)
            else:
                self._link.read_own_connection(0)
            self._settle()
        except Disconnected as why:
            self._lost_driver(why)

    def _settle(self) -> None:
        """Do all that follows from an ioctl or a message."""
        while self._link.unread:
            connection = self._link.unread.pop()
            calls.on_message(self._process, connection, *self._link.receive(connection))
        if self._write_read.waiting:
            self._write_read.wake_those_with_work()
        calls.keep_listening(self._process)
        self._show_readiness()

    def _lost_driver(self, why: Disconnected) -> None:
        if why.args:
            tell_user(self.program.pid, str(why))
        self._disconnect(errno.ECONNREFUSED)  # libbinder's loopers end at this error.
        self._show_readiness()

    def _disconnect(self, error: int) -> None:
        self._error = self._error or error
        self._link.close()
        self._write_read.fail_all(self._error)
        for buffer in self._process.buffers.values():
            self._link.close_descriptors([fd for _, fd in buffer.fds])
        self._process.buffers.clear()
