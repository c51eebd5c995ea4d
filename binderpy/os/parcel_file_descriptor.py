"""ParcelFileDescriptor: an open file, pipe or socket that can be sent to another process."""

from __future__ import annotations

import os
import stat
from typing import Self

from binderpy.base.left_out import explains_left_out
from binderpy.wire.exceptions import IllegalArgumentException, IllegalStateException
from binderpy.wire.parcel.descriptor import Descriptor
from binderpy.wire.parcel.parcel import HasFileno, Parcel
from binderpy.wire.parcel.registry import (
    CONTENTS_FILE_DESCRIPTOR,
    PARCELABLE_WRITE_RETURN_VALUE,
    parcelable,
)


@parcelable("android.os.ParcelFileDescriptor")
@explains_left_out
class ParcelFileDescriptor:
    """Owns one descriptor, and closes it at `close()`, at the end of `with`, or when collected.

    Read and write it as any descriptor: `os.read(pfd.fileno(), n)`, `open(pfd.detach_fd(), "rb")`.
    """

    MODE_READ_ONLY = 0x10000000
    MODE_WRITE_ONLY = 0x20000000
    MODE_READ_WRITE = 0x30000000
    MODE_CREATE = 0x08000000
    MODE_TRUNCATE = 0x04000000
    MODE_APPEND = 0x02000000

    def __init__(self, fd: int) -> None:
        """Become the owner of `fd`."""
        if not isinstance(fd, int):
            raise TypeError(f"{fd!r} is no descriptor number: use ParcelFileDescriptor.dup(file)")
        self._descriptor = Descriptor(fd)

    @classmethod
    def adopt_fd(cls, fd: int) -> Self:
        """Become the owner of `fd`."""
        return cls(fd)

    @classmethod
    def from_fd(cls, fd: int | HasFileno) -> Self:
        """Own a copy of `fd`. The caller still closes its own."""
        return cls(os.dup(fd if isinstance(fd, int) else fd.fileno()))

    from_socket = from_fd

    def dup(self: int | HasFileno) -> ParcelFileDescriptor:
        """A copy. As in Java, `ParcelFileDescriptor.dup(file)` works too."""
        return ParcelFileDescriptor.from_fd(self)

    @classmethod
    def open(cls, path: str | os.PathLike[str], mode: int | str) -> Self:
        """`mode` is made of the MODE_ constants, or is a string for `parse_mode`."""
        mode = cls.parse_mode(mode) if isinstance(mode, str) else mode
        access = {
            cls.MODE_READ_ONLY: os.O_RDONLY,
            cls.MODE_WRITE_ONLY: os.O_WRONLY,
            cls.MODE_READ_WRITE: os.O_RDWR,
        }.get(mode & cls.MODE_READ_WRITE)
        if access is None:
            raise IllegalArgumentException(
                "Must specify MODE_READ_ONLY, MODE_WRITE_ONLY, or MODE_READ_WRITE"
            )
        options = {
            cls.MODE_CREATE: os.O_CREAT,
            cls.MODE_TRUNCATE: os.O_TRUNC,
            cls.MODE_APPEND: os.O_APPEND,
        }
        flags = sum(flag for bit, flag in options.items() if mode & bit)
        return cls(os.open(path, access | flags, 0o660))

    @classmethod
    def parse_mode(cls, mode: str) -> int:
        """Takes "r", "w" or "rw", with "t" to truncate or "a" to append. "w" alone does neither."""
        if not mode.startswith(("r", "w")) or mode.strip("rwta"):
            raise IllegalArgumentException(f"Bad mode: {mode}")
        if mode.startswith("rw"):
            access = cls.MODE_READ_WRITE | cls.MODE_CREATE
        elif mode.startswith("w"):
            access = cls.MODE_WRITE_ONLY | cls.MODE_CREATE
        else:
            access = cls.MODE_READ_ONLY
        if "t" in mode:
            access |= cls.MODE_TRUNCATE
        if "a" in mode:
            access |= cls.MODE_APPEND
        return access

    @classmethod
    def create_pipe(cls) -> tuple[Self, Self]:
        """The end to read from, and the end to write to."""
        reader, writer = os.pipe()
        return cls(reader), cls(writer)

    @classmethod
    def create_socket_pair(cls) -> tuple[Self, Self]:
        import socket

        first, second = socket.socketpair()
        return cls(first.detach()), cls(second.detach())

    def fileno(self) -> int:
        self._check_open()
        return self._descriptor.fileno()

    get_fd = get_file_descriptor = fileno

    def detach_fd(self) -> int:
        """Hand the descriptor over to the caller, who must close it."""
        self._check_open()
        return self._descriptor.detach()

    def get_stat_size(self) -> int:
        """The size of the file, or -1 for what is not a file."""
        status = os.fstat(self.fileno())
        return status.st_size if stat.S_ISREG(status.st_mode) else -1

    @property
    def closed(self) -> bool:
        return self._descriptor.closed

    def close(self) -> None:
        self._descriptor.close()

    def _check_open(self) -> None:
        if self.closed:
            raise IllegalStateException("Already closed: this ParcelFileDescriptor cannot be used")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"{{ParcelFileDescriptor: {'closed' if self.closed else self.fileno()}}}"

    def describe_contents(self) -> int:
        return CONTENTS_FILE_DESCRIPTOR

    def write_to_parcel(self, parcel: Parcel, flags: int = 0) -> None:
        """A descriptor that a method returns is closed once it is written, as in Java."""
        parcel.write_int(0)  # No status channel follows.
        parcel.write_file_descriptor(self.fileno())
        if flags & PARCELABLE_WRITE_RETURN_VALUE:
            self.close()

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> Self:
        has_status_channel = parcel.read_int()
        result = cls(parcel.read_file_descriptor())
        if has_status_channel:
            os.close(parcel.read_file_descriptor())
        return result
