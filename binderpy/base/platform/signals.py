"""Signals as events of a loop, for a process that has children."""

import os
import resource
import signal
import struct
from collections.abc import Iterable
from contextlib import suppress
from typing import NoReturn

from binderpy.base.platform import libc

_SIGNAL_INFO = struct.Struct("=I4xiI112x")
_SENT_BY_KERNEL = 0x80


class SignalFd:
    """A descriptor that is readable while one of these signals is pending. Block them first."""

    def __init__(self, signums: Iterable[int]) -> None:
        mask = sum(1 << (signum - 1) for signum in signums).to_bytes(128, "little")
        self.fd = libc.call("signalfd", -1, mask, os.O_CLOEXEC | os.O_NONBLOCK)

    def take(self) -> tuple[int, bool]:
        """Return a signal, and whether it came from outside and to this process alone.

        A terminal signals the whole process group, and our own writes can raise SIGPIPE.
        """
        signum, code, sender = _SIGNAL_INFO.unpack(os.read(self.fd, _SIGNAL_INFO.size))
        is_from_terminal = code == _SENT_BY_KERNEL and signum != signal.SIGALRM
        return signum, not is_from_terminal and sender != os.getpid()


def end_as(exit_code: int) -> NoReturn:
    """End this process as a child did. A negative code is the signal that killed it."""
    if exit_code < 0:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # The child's core is the one to read.
        with suppress(OSError):
            signal.signal(-exit_code, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [-exit_code])
        os.kill(os.getpid(), -exit_code)
    os._exit(exit_code & 0xFF)
