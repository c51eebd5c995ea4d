"""One running process of the launched program: the rules' way to its memory and descriptors."""

import errno
import os
from contextlib import suppress

from binderpy.base.platform import other_process
from binderpy.base.platform.processes import command_line, open_process
from binderpy.base.platform.seccomp import SystemCall
from binderpy.base.records import log
from binderpy.base.safe_text import one_line

MAX_WARNINGS = 1000  # For one process, so that a mistake in a loop does not fill the log.


def tell_user(pid: int, text: str) -> None:
    """Say why something cannot work, on the standard error that the program was given."""
    with suppress(OSError):
        os.write(2, f"binderpy: pid {pid}: {one_line(text)}\n".encode(errors="replace"))


class Program:
    call: SystemCall  # The one that is being served. Its thread is the one to read from.

    def __init__(self, pid: int) -> None:
        self.pid, self.pidfd = pid, open_process(pid)
        executable = os.path.basename(command_line(pid).partition(b"\0")[0])
        self.executable = executable.decode(errors="replace")
        self.name = os.environ.get("BINDERPY_PROCESS_NAME") or self.executable
        self._warnings = 0

    def read(self, address: int, size: int) -> bytes:
        return other_process.read_memory(self.call.tid, address, size)

    def write(self, address: int, data: bytes, then_at: int = 0, then: bytes = b"") -> bool:
        return other_process.write_memory(self.call.tid, address, data, then_at, then)

    def copy_descriptor(self, number: int) -> int | None:
        try:
            return other_process.copy_descriptor(self.pidfd, number)
        except OSError as error:
            if error.errno in (errno.EPERM, errno.ENOSYS):
                why = "pidfd_getfd is refused here (a container needs CAP_SYS_PTRACE)"
                tell_user(self.pid, f"it cannot send a file descriptor, because {why}")
            return None

    def add_descriptor(self, fd: int) -> int | None:
        try:
            return self.call.add_descriptor(fd)
        except (FileNotFoundError, ProcessLookupError):
            raise InterruptedError from None
        except OSError:
            return None

    def warn(self, text: str) -> None:
        self._warnings += 1
        if self._warnings <= MAX_WARNINGS:
            log.write(log.WARN, "binder", f"{self.name} (pid {self.pid}): {text}", pid=self.pid)
