"""Everything that is specific to Linux."""

from __future__ import annotations

import fcntl
import os
import select
import socket
import struct
import time
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

MAX_SOCKET_PATH = 107
MAX_DESCRIPTORS_PER_MESSAGE = 253  # SCM_MAX_FD

_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
_F_SEAL_FUTURE_WRITE = 0x10
_SIGKILL = 9
_MAX_MEMORY_NAME = 249
_IN_MODIFY, _IN_MOVED_TO, _IN_CREATE, _IN_DELETE = 0x2, 0x80, 0x100, 0x200
DESCRIPTOR_SPACE = socket.CMSG_SPACE(4 * MAX_DESCRIPTORS_PER_MESSAGE)


def _call_libc(function: str, *arguments: Any) -> int:
    import ctypes

    result: int = getattr(ctypes.CDLL(None, use_errno=True), function)(*arguments)
    if result < 0:
        raise OSError(ctypes.get_errno(), f"{function}: {os.strerror(ctypes.get_errno())}")
    return result


@contextmanager
def short_socket_path(path: str) -> Iterator[str]:
    """A spelling of `path` that fits a sockaddr_un, however deep its folder lies."""
    if len(os.fsencode(path)) <= MAX_SOCKET_PATH:
        yield path
        return
    folder = os.open(os.path.dirname(path), os.O_RDONLY | os.O_DIRECTORY)
    try:
        yield f"/proc/self/fd/{folder}/{os.path.basename(path)}"
    finally:
        os.close(folder)


def anonymous_file(name: str) -> int:
    return os.memfd_create(name)


def peer_pid(connection: socket.socket) -> int:
    """The pid at the other end of a Unix socket, as the kernel vouches for it."""
    credentials = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
    return int(struct.unpack("iII", credentials)[0])


def open_process(pid: int) -> int:
    """A descriptor that turns readable when `pid` exits. ProcessLookupError: it already has."""
    return os.pidfd_open(pid)


def die_with_parent(signum: int) -> None:
    """Get `signum` when the forking thread ends. The caller then rechecks `os.getppid()`."""
    _prctl(_PR_SET_PDEATHSIG, signum)


def group_dies_with(pipe: int) -> None:
    """The kernel kills this process's own group when the pipe's other end closes, or is written to.

    It holds on to the group itself, not to its number, so a reused pid is never hit.
    """
    os.setpgid(0, 0)
    os.set_inheritable(pipe, True)
    fcntl.fcntl(pipe, fcntl.F_SETOWN, -os.getpid())
    fcntl.fcntl(pipe, fcntl.F_SETSIG, _SIGKILL)
    fcntl.fcntl(pipe, fcntl.F_SETFL, os.O_ASYNC)


def adopt_orphans() -> None:
    """Become the parent of any descendant whose own parent dies, as pid 1 would."""
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)


def _prctl(option: int, value: int) -> None:
    import ctypes

    _call_libc("prctl", option, *map(ctypes.c_ulong, (value, 0, 0, 0)))


def child_pids() -> list[int]:
    """The children of this single-threaded process, the adopted and the unreaped included."""
    try:
        with open(f"/proc/self/task/{os.getpid()}/children") as file:
            return [int(pid) for pid in file.read().split()]
    except FileNotFoundError:  # A kernel without CONFIG_PROC_CHILDREN.
        import psutil

        return [child.pid for child in psutil.Process().children()]


def is_exiting(pid: int) -> bool:
    """True from before the kernel closes the files of a dying process, and once it has gone."""
    try:
        with open(f"/proc/{pid}/stat", "rb") as file:
            flags = int(file.read().rpartition(b")")[2].split()[6])
    except OSError:
        return True
    return bool(flags & 0x4)  # PF_EXITING


def thread_count() -> int:
    return len(os.listdir("/proc/self/task"))


def set_short_name(name: str) -> None:
    """The name that `top` shows. Changing the whole command line takes a slow import."""
    with suppress(OSError), open("/proc/self/comm", "w") as file:
        file.write(name)


def raise_descriptor_limit() -> int:
    """Lift the soft limit on open files to the hard one, and return it."""
    import resource

    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    return hard


def cpu_seconds(pid: int) -> float:
    """The processor time that `pid` has used; 0 if it has gone."""
    try:
        return time.clock_gettime((~pid << 3) | 2)  # What clock_getcpuclockid(3) computes.
    except OSError:
        return 0.0


def wait_readable(fds: Sequence[int], timeout: float | None) -> list[int]:
    """Those of `fds` that can be read or have hung up. Unlike select(2), good past 1,023."""
    poller = select.poll()
    for fd in fds:
        poller.register(fd, select.POLLIN)
    milliseconds = None if timeout is None else min(max(timeout, 0.0) * 1000, 2**31 - 1)
    return [fd for fd, _ in poller.poll(milliseconds)]


def send_with_descriptors(
    connection: socket.socket, message: bytes, fds: Sequence[int], flags: int = 0
) -> int:
    rights = [(socket.SOL_SOCKET, socket.SCM_RIGHTS, struct.pack(f"{len(fds)}i", *fds))]
    return connection.sendmsg([message], rights if fds else [], flags | socket.MSG_NOSIGNAL)


def receive_with_descriptors(
    connection: socket.socket, size: int, flags: int = 0
) -> tuple[bytes, list[int]]:
    """Bytes and close-on-exec descriptors. Those that this process has no room for are missing."""
    # socket.recv_fds ignores its flags, so its descriptors would survive an exec.
    message, ancillary, _, _ = connection.recvmsg(
        size, DESCRIPTOR_SPACE, flags | socket.MSG_CMSG_CLOEXEC
    )
    return message, descriptors_in(ancillary)


def descriptors_in(ancillary: list[tuple[int, int, bytes]]) -> list[int]:
    fds: list[int] = []
    for level, kind, data in ancillary:
        if (level, kind) == (socket.SOL_SOCKET, socket.SCM_RIGHTS):
            fds += struct.unpack_from(f"{len(data) // 4}i", data)
    return fds


class Doorbell:
    """A descriptor that any thread can make readable, even while another closes it."""

    def __init__(self) -> None:
        self._file = os.fdopen(os.eventfd(0, os.EFD_CLOEXEC | os.EFD_NONBLOCK), "r+b", 0)
        self._closing = False
        self._ringing: list[None] = []  # No lock: a fork or a signal handler could find it held.

    def fileno(self) -> int:
        return self._file.fileno()

    def ring(self) -> None:
        self._ringing.append(None)
        try:
            if not self._closing:
                self._file.write(struct.pack("Q", 1))
        finally:
            self._ringing.pop()
            if self._closing:
                self.close()

    def rang(self) -> bool:
        """Whether it has rung since this was last asked."""
        return self._file.read(8) is not None

    def close(self) -> None:
        """A ring that is under way closes it instead, or its write could hit a reused number."""
        self._closing = True
        if not self._ringing:
            self._file.close()


class FolderWatch:
    """A descriptor that turns readable when a file in a folder changes."""

    def __init__(self, folder: str) -> None:
        self._file = os.fdopen(_call_libc("inotify_init1", os.O_CLOEXEC | os.O_NONBLOCK), "rb", 0)
        changes = _IN_MODIFY | _IN_MOVED_TO | _IN_CREATE | _IN_DELETE
        try:
            _call_libc("inotify_add_watch", self.fileno(), os.fsencode(folder), changes)
        except OSError:
            self.close()
            raise

    def fileno(self) -> int:
        return self._file.fileno()

    def clear(self) -> None:
        while self._file.read(65536):
            pass

    def close(self) -> None:
        self._file.close()


def create_fixed_memory(name: str, size: int) -> int:
    """A file in memory whose size nobody can change: what libcutils makes in place of ashmem."""
    label = name.encode(errors="replace")[:_MAX_MEMORY_NAME].decode(errors="ignore")
    fd = os.memfd_create(label, os.MFD_CLOEXEC | os.MFD_ALLOW_SEALING)
    try:
        os.ftruncate(fd, size)
        fcntl.fcntl(fd, fcntl.F_ADD_SEALS, fcntl.F_SEAL_GROW | fcntl.F_SEAL_SHRINK)
    except BaseException:
        os.close(fd)
        raise
    return fd


def _seals(fd: int) -> int:
    try:
        return fcntl.fcntl(fd, fcntl.F_GET_SEALS)
    except OSError:  # Not a file in memory.
        return 0


def has_fixed_size(fd: int) -> bool:
    return bool(_seals(fd) & fcntl.F_SEAL_SHRINK)


def is_write_protected(fd: int) -> bool:
    return bool(_seals(fd) & (_F_SEAL_FUTURE_WRITE | fcntl.F_SEAL_WRITE))


def write_protect(fd: int) -> bool:
    """Refuse new writers of a file in memory. Those who have it mapped can write on."""
    with suppress(OSError):
        fcntl.fcntl(fd, fcntl.F_ADD_SEALS, _F_SEAL_FUTURE_WRITE)
    return is_write_protected(fd)


def settle_malloc() -> None:
    """Until glibc has freed one large block it maps each afresh, which triples a large call."""
    bytes(4 << 20)
