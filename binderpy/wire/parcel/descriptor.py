"""One open file descriptor with one owner (unique_fd)."""

from __future__ import annotations

import os
from collections.abc import Callable


class Descriptor:
    """Owns `fd`: closes it once, when told to or when collected."""

    __slots__ = ("_fd",)

    def __init__(self, fd: int) -> None:
        self._fd = [fd]  # A list, because its pop lets only one of two racing threads have the fd.

    @property
    def closed(self) -> bool:
        return not self._fd

    def fileno(self) -> int:
        try:
            return self._fd[0]
        except IndexError:
            raise ValueError("the file descriptor is closed") from None

    def dup(self) -> Descriptor:
        return Descriptor(os.dup(self.fileno()))

    def detach(self) -> int:
        """Hand the descriptor over to the caller, who must close it."""
        try:
            return self._fd.pop()
        except IndexError:
            raise ValueError("the file descriptor is closed") from None

    def close(self, _close: Callable[[int], None] = os.close) -> None:
        # `os.close` is bound early: at exit, a finalizer may run after this module is emptied.
        try:  # noqa: SIM105
            _close(self._fd.pop())
        except (IndexError, OSError):  # Linux frees the number even when close reports an error.
            pass

    __del__ = close

    def __reduce__(self) -> str:
        raise TypeError("a file descriptor has one owner: dup() it in place of copying it")

    def __repr__(self) -> str:
        return f"Descriptor({self._fd[0] if self._fd else 'closed'})"
