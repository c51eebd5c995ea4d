"""Files in memory and their seals, and the C library's allocator."""

import fcntl
import gc
import mmap
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

from binderpy.base.platform import libc

_MFD_CLOEXEC, _MFD_ALLOW_SEALING = 0x1, 0x2
_F_ADD_SEALS, _F_GET_SEALS = 1033, 1034
_F_SEAL_SHRINK, _F_SEAL_GROW, _F_SEAL_WRITE, _F_SEAL_FUTURE_WRITE = 0x2, 0x4, 0x8, 0x10
_MADV_COLLAPSE = 25
_M_ARENA_MAX = -8
_MAX_MEMORY_NAME = 249


def anonymous_file(name: str) -> int:
    return libc.call("memfd_create", name.encode(), _MFD_CLOEXEC)


def create_fixed_memory(name: str, size: int) -> int:
    """A file in memory whose size nobody can change: what libcutils makes in place of ashmem."""
    name = name.partition("\0")[0]
    label = name.encode(errors="replace")[:_MAX_MEMORY_NAME].decode(errors="ignore")
    fd = libc.call("memfd_create", label.encode(), _MFD_CLOEXEC | _MFD_ALLOW_SEALING)
    try:
        os.ftruncate(fd, size)
        fcntl.fcntl(fd, _F_ADD_SEALS, _F_SEAL_GROW | _F_SEAL_SHRINK)
    except BaseException:
        os.close(fd)
        raise
    return fd


def map_file(path: str, size: int) -> memoryview:
    """Map a file for writing. It is created if it is missing, and otherwise keeps its contents."""
    with open(os.open(path, os.O_RDWR | os.O_CREAT, 0o600), "r+b") as file:
        os.posix_fallocate(file.fileno(), 0, size)  # Else a full disk would be a SIGBUS later on.
        return memoryview(mmap.mmap(file.fileno(), size))


def _seals(fd: int) -> int:
    try:
        return fcntl.fcntl(fd, _F_GET_SEALS)
    except OSError:  # Not a file in memory.
        return 0


def has_fixed_size(fd: int) -> bool:
    return bool(_seals(fd) & _F_SEAL_SHRINK)


def is_write_protected(fd: int) -> bool:
    return bool(_seals(fd) & (_F_SEAL_FUTURE_WRITE | _F_SEAL_WRITE))


def write_protect(fd: int) -> bool:
    """Refuse new writers of a file in memory. Existing mappings stay writable."""
    with suppress(OSError):
        fcntl.fcntl(fd, _F_ADD_SEALS, _F_SEAL_FUTURE_WRITE)
    return is_write_protected(fd)


@cache  # Once is enough, for this process and its forks. A second block would be cleared bytewise.
def warm_up_malloc() -> None:
    """Free one large block. Until then glibc maps each anew, and large calls take 3x as long."""
    bytes(4 << 20)


def use_one_malloc_arena() -> None:
    """Have all threads allocate from one heap. Python's threads take turns anyway.

    glibc gives each thread a heap of its own, and a busy pool's heaps slowly fill with holes.
    """
    with suppress(AttributeError):  # musl has one heap, and no such function.
        libc.call("mallopt", _M_ARENA_MAX, 1)


@contextmanager
def importing_much() -> Iterator[None]:
    """Collect nothing in the block, and then freeze the whole heap. An import makes no garbage."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def share_heap_with_forks() -> None:
    """Spare this process's forks the writes that would each copy a page of its objects."""
    gc.freeze()  # A fork's collections then leave these objects alone.
    gc.collect()  # This empties Python's free lists, whose blocks lie on many pages.
    # A fork that replaced an entry of the method cache would write to the old entry's name.
    if sys.version_info >= (3, 13):
        sys._clear_internal_caches()
    else:
        sys._clear_type_cache()


def use_huge_pages() -> None:
    """Move what this process has allocated into 2 MiB pages, where the kernel can (6.1 and later).

    A fork and its exit then have far fewer page-table entries to copy and to free.
    """
    with open("/proc/self/maps", "rb") as maps:
        mappings = [line.split() for line in maps]
    for span, access, _, _, inode, *_ in mappings:
        if access == b"rw-p" and inode == b"0":
            start, end = (int(address, 16) for address in span.split(b"-"))
            with suppress(OSError):
                libc.call("madvise", start, end - start, _MADV_COLLAPSE)
