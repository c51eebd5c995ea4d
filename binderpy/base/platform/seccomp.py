"""Answering another process's system calls, through seccomp_unotify(2).

A process installs a filter, which it and all that it starts keep for good. A thread that makes a
chosen call then waits, until whoever holds the filter's listener answers in the kernel's place.
"""

import errno
import fcntl
import os
import struct
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from binderpy.base.errors import DeviceError
from binderpy.base.platform import libc

OLDEST_KERNEL = (5, 14)  # The first that can answer a call with a new descriptor.

# For each machine: the kernel's name for it, and the numbers of its system calls.
_MACHINES = {
    "x86_64": (0xC000003E, {
        "seccomp": 317, "ioctl": 16, "open": 2, "openat": 257, "openat2": 437, "access": 21,
        "faccessat": 269, "faccessat2": 439, "epoll_ctl": 233, "getuid": 102, "geteuid": 107,
        "poll": 7, "ppoll": 271, "select": 23, "pselect6": 270, "epoll_wait": 232,
        "epoll_pwait": 281, "epoll_pwait2": 441,
    }),
    "aarch64": (0xC00000B7, {
        "seccomp": 277, "ioctl": 29, "openat": 56, "openat2": 437, "faccessat": 48,
        "faccessat2": 439, "epoll_ctl": 21, "getuid": 174, "geteuid": 175, "ppoll": 73,
        "pselect6": 72, "epoll_pwait": 22, "epoll_pwait2": 441,
    }),
}  # fmt: skip
_ARCHITECTURE, _NUMBERS = _MACHINES.get(os.uname().machine, (0, {}))
CALL_NAMES = {number: name for name, number in _NUMBERS.items()}

_PR_SET_NO_NEW_PRIVS, _SET_MODE_FILTER, _FLAG_NEW_LISTENER = 38, 1, 8
_LOAD, _AND, _IF_EQUAL, _RETURN = 0x20, 0x54, 0x15, 0x06  # Instructions of classic BPF.
_NUMBER_AT, _ARCHITECTURE_AT, _ARGUMENTS_AT = 0, 4, 16
_ALLOW, _NOTIFY = 0x7FFF0000, 0x7FC00000

_RECEIVE, _SEND, _ID_VALID = 0xC0502100, 0xC0182101, 0x40082102
_ADD_FD, _SET_FLAGS = 0x40182103, 0x40082104
_CONTINUE, _AT_NUMBER, _AND_SEND, _SYNC_WAKE_UP = 1, 1, 2, 1
_NOTIFICATION = struct.Struct("=QI4xi12x6Q")
_pack_response = struct.Struct("=QqiI").pack_into  # It begins with the id too.
_NEW_FD = struct.Struct("=QIIII")


class When(NamedTuple):
    """Chooses the calls in which this argument, under this mask, has this value."""

    argument: int
    mask: int
    value: int


ALWAYS = When(0, 0, 0)


def install(traps: Mapping[str, When]) -> int:
    """Trap these calls, and return the listener. DeviceError says why this machine cannot."""
    system = os.uname()
    if not _NUMBERS:
        raise DeviceError(f"native programs run on x86-64 and 64-bit Arm, not on {system.machine}")
    major, minor = system.release.replace("-", ".").split(".")[:2]
    if (int(major), int(minor.rstrip("+"))) < OLDEST_KERNEL:
        raise DeviceError(f"native programs need Linux 5.14 or later, and this is {system.release}")
    import ctypes

    code = _compile(traps)
    instructions = ctypes.create_string_buffer(code)
    program = struct.pack("HP", len(code) // 8, ctypes.addressof(instructions))
    try:
        libc.call("prctl", _PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)
        return libc.call(
            "syscall", _NUMBERS["seccomp"], _SET_MODE_FILTER, _FLAG_NEW_LISTENER, program
        )
    except OSError as error:
        if error.errno == errno.EBUSY:
            why = "a seccomp listener is installed already (by amctl exec, a sandbox or WSL)"
        else:
            why = f"the kernel or a container's profile refuses seccomp ({error.strerror})"
        raise DeviceError(f"native programs cannot run here, because {why}") from None


def _compile(traps: Mapping[str, When]) -> bytes:
    """Each instruction has a code, how far to jump if true and if false, and an operand."""
    program = [
        (_LOAD, 0, 0, _ARCHITECTURE_AT),
        (_IF_EQUAL, 1, 0, _ARCHITECTURE),
        (_RETURN, 0, 0, _ALLOW),
        (_LOAD, 0, 0, _NUMBER_AT),
    ]
    for name, when in traps.items():
        if name in _NUMBERS:
            program += [
                (_IF_EQUAL, 0, 5, _NUMBERS[name]),
                (_LOAD, 0, 0, _ARGUMENTS_AT + 8 * when.argument),
                (_AND, 0, 0, when.mask),
                (_IF_EQUAL, 0, 1, when.value),
                (_RETURN, 0, 0, _NOTIFY),
                (_RETURN, 0, 0, _ALLOW),
            ]
    program.append((_RETURN, 0, 0, _ALLOW))
    return b"".join(struct.pack("=HBBI", *instruction) for instruction in program)


class SystemCall:
    """A call that waits for its answer. A signal, or its thread's death, can end it at any time."""

    __slots__ = ("_id", "_listener", "_notification", "arguments", "name", "tid")

    def __init__(self, listener: int, notification: bytearray) -> None:
        self._listener, self._notification = listener, notification
        self._id, self.tid, number, *self.arguments = _NOTIFICATION.unpack(notification)
        self.name = CALL_NAMES[number]

    def is_waiting(self) -> bool:
        try:
            fcntl.ioctl(self._listener, _ID_VALID, self._notification)  # It begins with the id.
        except FileNotFoundError:
            return False
        return True

    def answer(self, result: int = 0, error: int = 0, flags: int = 0) -> bool:
        """End the call with this result or errno. Returns False if it had ended already."""
        # `fcntl.ioctl` takes bytes too, but more slowly: it first tries to write to them.
        _pack_response(self._notification, 0, self._id, result, -error, flags)
        try:
            fcntl.ioctl(self._listener, _SEND, self._notification)
        except FileNotFoundError:
            return False
        return True

    def leave_to_kernel(self) -> None:
        self.answer(flags=_CONTINUE)

    def answer_with_descriptor(self, fd: int, close_on_exec: bool) -> None:
        self._add(_AND_SEND, fd, 0, close_on_exec)

    def add_descriptor(self, fd: int) -> int:
        """Give the caller's process a copy of `fd`, and return its number there."""
        return self._add(0, fd, 0, True)

    def replace_descriptor(self, number: int, fd: int, close_on_exec: bool) -> None:
        self._add(_AT_NUMBER, fd, number, close_on_exec)

    def _add(self, flags: int, fd: int, number: int, close_on_exec: bool) -> int:
        request = _NEW_FD.pack(self._id, flags, fd, number, os.O_CLOEXEC if close_on_exec else 0)
        return int(fcntl.ioctl(self._listener, _ADD_FD, bytearray(request)))


class Listener:
    def __init__(self, fd: int) -> None:
        self.fd = fd
        with suppress(OSError):  # Since Linux 6.6, the two sides can take turns on one processor.
            fcntl.ioctl(fd, _SET_FLAGS, _SYNC_WAKE_UP)

    def receive(self) -> SystemCall | None:
        """Take the call that made `fd` readable. None if it has ended, or no process is left."""
        notification = bytearray(_NOTIFICATION.size)
        try:
            fcntl.ioctl(self.fd, _RECEIVE, notification)
        except FileNotFoundError:
            return None
        return SystemCall(self.fd, notification)
