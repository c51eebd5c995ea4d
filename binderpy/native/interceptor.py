"""Answers the trapped system calls of a program and of all that it starts.

Those that have nothing to do with Binder are left to the kernel.
"""

import errno
import os
import select
import socket

from binderpy.base import current
from binderpy.base.clock import Clock
from binderpy.base.platform import other_process
from binderpy.base.platform.memory import anonymous_file
from binderpy.base.platform.other_process import DescriptorInfo
from binderpy.base.platform.polling import EventLoop
from binderpy.base.platform.seccomp import ALWAYS, Listener, SystemCall, When
from binderpy.base.sleeper import Busy, answer_probes
from binderpy.native.device_file import DeviceFile
from binderpy.native.program import Program, tell_user
from binderpy.native.registration import Registration

MAX_OPEN = 64  # Devices that one process has open at once.
_MAX_FOLLOWED = 256  # Descriptors whose DescriptorInfo we keep.
_BUSY_CHECK_MILLISECONDS = 2  # While the clock waits for a busy program.

_FOLDERS = (b"/dev/", b"/dev/binderfs/")
_DEVICES = {folder + name for folder in _FOLDERS for name in (b"binder", b"vndbinder")}
_HIDL_DEVICES = {folder + b"hwbinder" for folder in _FOLDERS}
# Without this file, libgbinder speaks the protocol of Android 8.
_GBINDER_SETTINGS = b"/etc/gbinder.conf"
_LONGEST_PATH = 64

_NOT_A_DEVICE = os.O_WRONLY | os.O_DIRECTORY | os.O_EXCL
_EPOLL_CTL_ADD = 1
_PATH_ARGUMENT = {
    "open": 0, "openat": 1, "openat2": 1, "access": 0, "faccessat": 1, "faccessat2": 1,
}  # fmt: skip


def traps() -> dict[str, When]:
    chosen = dict.fromkeys(_PATH_ARGUMENT, ALWAYS) | {
        "ioctl": When(1, 0xFF00, ord("b") << 8),
        "open": When(1, _NOT_A_DEVICE, 0),
        "openat": When(2, _NOT_A_DEVICE, 0),
        "epoll_ctl": When(1, 0xFFFFFFFF, _EPOLL_CTL_ADD),
    }
    if current.uid() != os.getuid():
        chosen |= {"getuid": ALWAYS, "geteuid": ALWAYS}
    return chosen


class Interceptor:
    def __init__(self, listener: int, level: int) -> None:
        self.loop = EventLoop()
        self._listener, self._level = Listener(listener), level
        # With poll, unlike epoll, the kernel wakes us on the processor that the caller has left.
        self._poll = select.poll()
        self._poll.register(listener, select.POLLIN)
        self._poll.register(self.loop.fileno(), select.POLLIN)
        self._programs: dict[int, Program] = {}  # By pid: those that have opened the device.
        self._registrations: dict[int, Registration] = {}
        self._files: dict[tuple[int, int], DeviceFile] = {}  # By both of each one's identities.
        self._followed: dict[tuple[int, int], tuple[DescriptorInfo, int]] = {}  # With the pid.
        self._has_explained = False
        self._clock_probes: Busy | None = None
        self._probes: list[socket.socket] = []
        self._ioctls = 0
        self.is_in_use = True  # Until every process that has the filter has been reaped.

    def run_once(self, wait: bool = True) -> None:
        timeout = 0 if not wait else _BUSY_CHECK_MILLISECONDS if self._probes else None
        for fd, events in self._poll.poll(timeout):
            if fd != self._listener.fd:
                self.loop.run_once(0)
            elif events & select.POLLHUP:
                self.is_in_use = False
            elif call := self._listener.receive():
                self._answer(call)
        if self._probes and not any(file.is_busy() for file in set(self._files.values())):
            answer_probes(self._probes, None, self._ioctls)

    def close(self) -> None:
        for program in list(self._programs.values()):
            self._on_exit(program)
        if self._clock_probes:
            self._clock_probes.close()

    def _answer(self, call: SystemCall) -> None:
        try:
            if call.name == "ioctl":
                self._ioctl(call)
            elif call.name == "epoll_ctl":
                self._find_file(call, call.arguments[2])  # epoll refuses a file in memory.
                call.leave_to_kernel()
            elif call.name in _PATH_ARGUMENT:
                self._open_or_access(call)
            elif other_process.process_of(call.tid) in self._programs:
                call.answer(current.uid())  # Servers compare their callers' uid with their own.
            else:
                call.leave_to_kernel()
        except PermissionError:
            self._explain_unreadable(call.tid)
            call.leave_to_kernel()
        except OSError as error:  # The call has ended, or one of us has no room for a descriptor.
            call.answer(error=error.errno or errno.EIO)

    def _explain_unreadable(self, tid: int) -> None:
        if not self._has_explained:  # It would hold for each command of a script.
            self._has_explained = True
            why = "Yama, a container's profile or the program itself forbids reading its memory"
            tell_user(other_process.process_of(tid), f"it has no /dev/binder, because {why}")

    # open and access

    def _open_or_access(self, call: SystemCall) -> None:
        address, flags = call.arguments[_PATH_ARGUMENT[call.name] :][:2]
        text, is_whole, _ = other_process.read_memory(call.tid, address, _LONGEST_PATH).partition(
            b"\0"
        )
        path = os.path.normpath(text) if is_whole else b""
        if path in _HIDL_DEVICES:
            why = f"{path.decode()} is for HIDL, which is not supported; AIDL is"
            tell_user(other_process.process_of(call.tid), why)
            call.answer(error=errno.ENOENT)
        elif path not in _DEVICES and (path != _GBINDER_SETTINGS or os.path.exists(path)):
            call.leave_to_kernel()
        elif not call.name.startswith("open"):
            call.answer(error=errno.EACCES if flags & os.X_OK else 0)
        else:
            if call.name == "openat2":  # Its flags are the first field of a structure.
                flags = int.from_bytes(other_process.read_memory(call.tid, flags, 4), "little")
            (self._open_device if path in _DEVICES else self._open_settings)(call, flags)

    def _open_settings(self, call: SystemCall, flags: int) -> None:
        with open(anonymous_file("gbinder.conf"), "wb", 0) as file:
            file.write(b"[General]\nApiLevel = %d\n" % self._level)
            _answer_with(call, file.fileno(), flags)

    def _open_device(self, call: SystemCall, flags: int) -> None:
        """Raises FileNotFoundError if the device has been shut down."""
        program = self._program(other_process.process_of(call.tid))
        for file in self._files_of(program):  # Only a pipe tells us that it has been closed.
            if not (file.is_pipe or other_process.has_open(program.pid, file.memory)):
                self._close(file)
        if len(self._files_of(program)) >= MAX_OPEN:
            call.answer(error=errno.EMFILE)
            return
        opened: DeviceFile = DeviceFile(
            program, self._level, self.loop, lambda: self._close(opened)
        )
        self._files[opened.memory_id] = self._files[opened.pipe_id] = opened
        self._listen_for_clock_probes()
        _answer_with(call, opened.memory, flags)

    def _listen_for_clock_probes(self) -> None:
        if self._clock_probes is None:
            busy = self._clock_probes = Busy(Clock.current())
            if busy.listener:
                self.loop.watch(
                    busy.listener.fileno(), lambda: self._probes.extend(busy.accept_probes())
                )

    # ioctl

    def _ioctl(self, call: SystemCall) -> None:
        file, flags, pid = self._find_file(call, call.arguments[0])
        if file is None:
            call.leave_to_kernel()
        elif pid != file.program.pid:  # A child must open the device for itself.
            call.answer(error=errno.EINVAL)
        else:
            self._ioctls += 1
            file.ioctl(call, flags)

    def _find_file(self, call: SystemCall, number: int) -> tuple[DeviceFile | None, int, int]:
        """The open device behind the caller's descriptor, the descriptor's flags, and the pid."""
        key = call.tid, number & 0xFFFFFFFF
        try:
            info, pid = self._followed[key]
            identity, flags = info.read()
        except (KeyError, OSError):  # The number of a thread that has gone can be used again.
            try:
                info, pid = self._follow(key)
                identity, flags = info.read()
            except (FileNotFoundError, ProcessLookupError):
                return None, 0, 0
        file = self._files.get(identity)
        if file and identity == file.memory_id and pid == file.program.pid:
            file.become_pipe_if_mapped(call, key[1], flags)
        return file, flags, pid

    def _follow(self, key: tuple[int, int]) -> tuple[DescriptorInfo, int]:
        if key in self._followed or len(self._followed) >= _MAX_FOLLOWED:
            oldest = key if key in self._followed else next(iter(self._followed))
            self._followed.pop(oldest)[0].close()
        self._followed[key] = DescriptorInfo(*key), other_process.process_of(key[0])
        return self._followed[key]

    # Processes

    def _program(self, pid: int) -> Program:
        if pid not in self._programs:
            program = Program(pid)
            self._registrations[pid] = Registration(program, self.loop)
            self._programs[pid] = program
            self.loop.watch(program.pidfd, lambda: self._on_exit(program))
        return self._programs[pid]

    def _files_of(self, program: Program) -> set[DeviceFile]:
        return {file for file in self._files.values() if file.program is program}

    def _on_exit(self, program: Program) -> None:
        for file in self._files_of(program):
            self._close(file)
        del self._programs[program.pid]
        self._registrations.pop(program.pid).close()
        self.loop.forget(program.pidfd)
        os.close(program.pidfd)

    def _close(self, file: DeviceFile) -> None:
        del self._files[file.memory_id], self._files[file.pipe_id]
        file.close()


def _answer_with(call: SystemCall, fd: int, flags: int) -> None:
    """Open our file for the caller, for reading only: as in the kernel, it cannot write there."""
    copy = other_process.reopen(fd, os.O_RDONLY | flags & os.O_NONBLOCK)
    try:
        call.answer_with_descriptor(copy, bool(flags & os.O_CLOEXEC))
    finally:
        os.close(copy)
