"""Looking into a process that we may debug: its memory, its descriptors and its threads."""

import ctypes
import errno
import mmap
import os
import struct
from contextlib import suppress
from functools import lru_cache

from binderpy.base.platform import libc
from binderpy.base.platform.processes import proc_file
from binderpy.base.platform.seccomp import CALL_NAMES

_SYS_PIDFD_GETFD = 438
_PR_SET_PTRACER = 0x59616D61

# These two are called for every ioctl, so they skip the conversions of `libc.call`.
# They also keep the GIL, and do not save errno: a read that fails is repeated to learn why.
_library = ctypes.PyDLL(None)
_read_memory, _write_memory = _library.process_vm_readv, _library.process_vm_writev
_read_with_errno = ctypes.CDLL(None, use_errno=True).process_vm_readv
_MAX_BYTES = 1024 * 1024
_ADDRESS_MASK = 2**64 - 1  # The sum of a wild pointer and an offset wraps around, as in C.
_scratch = mmap.mmap(-1, _MAX_BYTES, mmap.MAP_PRIVATE)  # Its slices are bytes, with one copy.
_SCRATCH_AT = ctypes.addressof(ctypes.c_char.from_buffer(_scratch))
# Three of C's iovec, each an address and a length: one in our memory, and two in theirs.
_PLACES = struct.Struct("6Q")
_places = bytearray(_PLACES.size)
_ours, _theirs = (ctypes.byref(ctypes.c_char.from_buffer(_places, at)) for at in (0, 16))
_NO_FLAGS, _ONE, _TWO = (ctypes.c_ulong.from_param(number) for number in range(3))


def allow_debugger(pid: int) -> None:
    """Let `pid` look into this process, although it is not an ancestor. Only Yama needs this."""
    with suppress(OSError):
        libc.call("prctl", _PR_SET_PTRACER, pid, 0, 0, 0)


def read_memory(tid: int, address: int, size: int) -> bytes:
    """Read up to 1 MiB. The result stops short where the memory cannot be read."""
    size = size if size < _MAX_BYTES else _MAX_BYTES
    _PLACES.pack_into(_places, 0, _SCRATCH_AT, size, address & _ADDRESS_MASK, size, 0, 0)
    count = _read_memory(tid, _ours, _ONE, _theirs, _ONE, _NO_FLAGS)
    if count < 0:
        count = _read_with_errno(tid, _ours, _ONE, _theirs, _ONE, _NO_FLAGS)
        if count < 0:
            if ctypes.get_errno() in (errno.EPERM, errno.ENOSYS):
                raise PermissionError(errno.EPERM, os.strerror(errno.EPERM))
            return b""
    return _scratch[:count]


def write_memory(tid: int, address: int, data: bytes, then_at: int = 0, then: bytes = b"") -> bool:
    """Write `data`, and after that `then`, up to 1 MiB in all. False if some cannot be written."""
    size = len(data) + len(then)
    _scratch[:size] = data + then
    _PLACES.pack_into(
        _places, 0, _SCRATCH_AT, size,
        address & _ADDRESS_MASK, len(data), then_at & _ADDRESS_MASK, len(then),
    )  # fmt: skip
    return bool(_write_memory(tid, _ours, _ONE, _theirs, _TWO, _NO_FLAGS) == size)


def copy_descriptor(process: int, number: int) -> int:
    """Copy a descriptor of the process behind a descriptor from `open_process`."""
    return libc.call("syscall", _SYS_PIDFD_GETFD, process, number, 0)


def reopen(fd: int, flags: int) -> int:
    """Open the file or the pipe behind one of our own descriptors again, with other flags."""
    return os.open(f"/proc/self/fd/{fd}", flags)


class DescriptorInfo:
    """Follows one descriptor number of one thread, whatever file it stands for at the time."""

    def __init__(self, tid: int, number: int) -> None:
        self._fd = os.open(f"/proc/{tid}/fdinfo/{number}", os.O_RDONLY)

    def read(self) -> tuple[tuple[int, int], int]:
        """Return the file's mount and inode, and its flags. OSError if it or the thread is gone."""
        return _parse_fdinfo(os.pread(self._fd, 128, 0))

    def close(self) -> None:
        os.close(self._fd)


@lru_cache  # Each ioctl reads this text, and it seldom changes.
def _parse_fdinfo(text: bytes) -> tuple[tuple[int, int], int]:
    _, _, _, flags, _, mount, _, inode, *_ = text.split(None, 8)
    return (int(mount), int(inode)), int(flags, 8)


def identity_of(fd: int) -> tuple[int, int]:
    """The mount and inode of one of our own descriptors, as DescriptorInfo gives them."""
    info = DescriptorInfo(os.getpid(), fd)
    try:
        return info.read()[0]
    finally:
        info.close()


def has_open(pid: int, fd: int) -> bool:
    """Whether the process has a descriptor of the same file as our `fd`."""
    ours = os.fstat(fd)
    with suppress(OSError), os.scandir(f"/proc/{pid}/fd") as entries:
        for entry in entries:
            with suppress(OSError):
                if os.path.samestat(entry.stat(), ours):
                    return True
    return False


def find_mapping(tid: int, fd: int) -> range | None:
    """The addresses at which the thread's process has mapped our file in memory, if it has."""
    inode = b"%d" % os.fstat(fd).st_ino
    for line in proc_file(tid, "maps").splitlines():
        if b"/memfd:" in line and line.split()[4] == inode:
            return range(*(int(address, 16) for address in line.split()[0].split(b"-")))
    return None


def process_of(tid: int) -> int:
    """The pid of a thread's process; 0 if the thread has gone."""
    return int(proc_file(tid, "status").partition(b"\nTgid:")[2].partition(b"\n")[0] or 0)


def is_running(tid: int) -> bool:
    return proc_file(tid, "syscall").startswith(b"running")


def is_polling(tid: int) -> bool:
    """Whether the thread waits in poll, select or epoll, or has gone."""
    number = proc_file(tid, "syscall").partition(b" ")[0]
    name = CALL_NAMES.get(int(number), "") if number.isdigit() else ""
    return not number or "poll" in name or "select" in name


def first_environment() -> dict[bytes, bytes]:
    """This process's environment as it was given. Python may have added LC_CTYPE since."""
    entries = (entry.partition(b"=") for entry in proc_file(os.getpid(), "environ").split(b"\0"))
    return {name: value for name, _, value in entries if name}
