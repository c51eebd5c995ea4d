"""Waiting for descriptors, and descriptors that exist to be waited for."""

import os
import select
import struct
from collections.abc import Callable, Sequence

from binderpy.base.platform import libc

_IN_MODIFY, _IN_MOVED_FROM, _IN_MOVED_TO, _IN_CREATE, _IN_DELETE = 0x2, 0x40, 0x80, 0x100, 0x200
_IN_MOVE_SELF = 0x800


def wait_readable(fds: Sequence[int], timeout: float | None) -> list[int]:
    """Those of `fds` that can be read or have hung up. Unlike select(2), good past 1,023."""
    poller = select.poll()
    for fd in fds:
        poller.register(fd, select.POLLIN)
    milliseconds = None if timeout is None else min(max(timeout, 0.0) * 1000, 2**31 - 1)
    return [fd for fd, _ in poller.poll(milliseconds)]


class EventLoop:
    """Calls back when descriptors turn readable. A turn costs the same however many there are."""

    def __init__(self) -> None:
        self._epoll = select.epoll()
        self._callbacks: dict[int, Callable[[], object]] = {}

    def fileno(self) -> int:
        return self._epoll.fileno()

    def watch(self, fd: int, callback: Callable[[], object]) -> None:
        """Call back when `fd` may be readable. A false alarm must not block the callback."""
        self._callbacks[fd] = callback
        self._epoll.register(fd, select.EPOLLIN)

    def watch_for_room(self, fd: int, wanted: bool) -> None:
        """Choose whether the callback of `fd` also runs when `fd` can be written to."""
        self._epoll.modify(fd, select.EPOLLIN | (select.EPOLLOUT if wanted else 0))

    def forget(self, fd: int) -> None:
        """Call this before closing `fd`: a new child's copy would keep it in the epoll set."""
        del self._callbacks[fd]
        self._epoll.unregister(fd)

    def __contains__(self, fd: int) -> bool:
        return fd in self._callbacks

    def poll(self, timeout: float | None) -> dict[int, Callable[[], object]]:
        """The callbacks that are due, by descriptor, for a caller who chooses their order."""
        return {fd: self._callbacks[fd] for fd, _ in self._epoll.poll(timeout)}

    def run_once(self, timeout: float | None = None) -> None:
        for fd, _ in self._epoll.poll(timeout):
            if callback := self._callbacks.get(fd):
                try:  # noqa: SIM105  # `suppress` would add three calls to each turn.
                    callback()
                except BlockingIOError:
                    pass

    def close(self) -> None:
        self._epoll.close()


class WakeupFd:
    """A descriptor that any thread can make readable, even while another closes it."""

    def __init__(self) -> None:
        self._file = os.fdopen(os.eventfd(0, os.EFD_CLOEXEC | os.EFD_NONBLOCK), "r+b", 0)
        self._closing = False
        self._waking: list[None] = []  # No lock: a fork or a signal handler could find it held.

    def fileno(self) -> int:
        return self._file.fileno()

    def wake(self) -> None:
        self._waking.append(None)
        try:
            if not self._closing:
                self._file.write(struct.pack("Q", 1))
        finally:
            self._waking.pop()
            if self._closing:
                self.close()

    def clear(self) -> bool:
        """Make the descriptor unreadable again. Returns whether it had been woken."""
        return self._file.read(8) is not None

    def close(self) -> None:
        """Close it, or leave that to a `wake` in progress, which could write to a reused number."""
        self._closing = True
        if not self._waking:
            self._file.close()


class FolderWatch:
    """A descriptor that turns readable when something happens in a folder, or to it."""

    FILE_CHANGED = _IN_MODIFY | _IN_MOVED_TO | _IN_CREATE | _IN_DELETE
    FILE_REMOVED = _IN_MOVED_FROM | _IN_MOVED_TO | _IN_DELETE
    FOLDER_MOVED = _IN_MOVE_SELF

    def __init__(self, folder: str, changes: int = FILE_CHANGED) -> None:
        self._file = os.fdopen(libc.call("inotify_init1", os.O_CLOEXEC | os.O_NONBLOCK), "rb", 0)
        try:
            self.add(folder, changes)
        except OSError:
            self.close()
            raise

    def add(self, folder: str, changes: int) -> None:
        libc.call("inotify_add_watch", self.fileno(), os.fsencode(folder), changes)

    def fileno(self) -> int:
        return self._file.fileno()

    def clear(self) -> None:
        while self._file.read(65536):
            pass

    def close(self) -> None:
        self._file.close()
