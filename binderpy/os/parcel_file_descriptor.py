"""ParcelFileDescriptor: an open file, pipe or socket that can be sent to another process."""

from __future__ import annotations

import io
import os
import stat
from typing import TYPE_CHECKING, Any, Self

from binderpy.base.left_out import explains_left_out
from binderpy.os.status_channel import FileDescriptorDetachedException, Status, StatusChannel
from binderpy.wire.exceptions import IllegalArgumentException, IllegalStateException
from binderpy.wire.parcel.descriptor import Descriptor
from binderpy.wire.parcel.parcel import HasFileno, Parcel
from binderpy.wire.parcel.registry import (
    CONTENTS_FILE_DESCRIPTOR,
    PARCELABLE_WRITE_RETURN_VALUE,
    parcelable,
)

if TYPE_CHECKING:
    from binderpy.os.handler import Handler


class _AutoCloseStream(io.RawIOBase):
    """An unbuffered binary file that closes its ParcelFileDescriptor when it is closed."""

    def __init__(self, pfd: ParcelFileDescriptor) -> None:
        self._pfd = pfd

    def fileno(self) -> int:
        if self._pfd.closed:
            raise OSError("Stream Closed")
        return self._pfd.fileno()

    def close(self) -> None:
        self._pfd.close()
        super().close()


class AutoCloseInputStream(_AutoCloseStream):
    """At the end of the data, it raises the error that a reliable peer closed with."""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = os.readv(self.fileno(), [buffer])
        if count == 0 and len(buffer) and self._pfd.can_detect_errors():
            self._pfd.check_error()
        return count


class AutoCloseOutputStream(_AutoCloseStream):
    """As in Java, a write returns only when all of it is written."""

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        while rest:
            rest = rest[os.write(self.fileno(), rest) :]
        return len(whole)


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

    AutoCloseInputStream = AutoCloseInputStream
    AutoCloseOutputStream = AutoCloseOutputStream
    FileDescriptorDetachedException = FileDescriptorDetachedException

    _descriptor: Descriptor
    _status: StatusChannel | None = None  # Only a reliable descriptor has one.

    def __init__(self, fd: int | ParcelFileDescriptor) -> None:
        """Become the owner of `fd`, or wrap another ParcelFileDescriptor and close with it."""
        if isinstance(fd, ParcelFileDescriptor):
            self._descriptor, self._status = fd._descriptor, fd._status
            return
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

    from_socket = from_datagram_socket = from_fd

    def dup(self: int | HasFileno) -> ParcelFileDescriptor:
        """A copy. As in Java, `ParcelFileDescriptor.dup(file)` works too."""
        return ParcelFileDescriptor.from_fd(self)

    @classmethod
    def open(
        cls,
        path: str | os.PathLike[str],
        mode: int | str,
        handler: Handler | None = None,
        listener: Any = None,
    ) -> Self:
        """`mode` is made of the MODE_ constants, or is a string for `parse_mode`.

        A handler and a listener are for `wrap`.
        """
        if handler is not None or listener is not None:
            return cls.wrap(cls.open(path, mode), handler, listener)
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
    def wrap(cls, pfd: ParcelFileDescriptor, handler: Handler | None, listener: Any) -> Self:
        """Take over `pfd`, and have `listener` told, on the Handler's thread, when it is closed.

        The listener, or its `on_close`, gets None or an OSError, whichever process closes it.
        """
        if handler is None or listener is None:
            raise IllegalArgumentException("Handler and Listener must not be null")
        wrapped = cls(pfd.detach_fd())
        wrapped._status, watched = StatusChannel.pair()

        def on_events(fd: int, events: int) -> int:
            error = watched.peer_error()
            watched.close(None)
            getattr(listener, "on_close", listener)(error)
            return 0

        queue = handler.get_looper().get_queue()
        queue.add_on_file_descriptor_event_listener(
            watched.descriptor, queue.OnFileDescriptorEventListener.EVENT_INPUT, on_events
        )
        return wrapped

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

    @classmethod
    def create_reliable_pipe(cls) -> tuple[Self, Self]:
        """A pipe whose ends can tell an error or a death at the other end from a normal close."""
        first, second = cls.create_pipe()
        first._status, second._status = StatusChannel.pair()
        return first, second

    @classmethod
    def create_reliable_socket_pair(cls) -> tuple[Self, Self]:
        first, second = cls.create_socket_pair()
        first._status, second._status = StatusChannel.pair()
        return first, second

    def can_detect_errors(self) -> bool:
        return self._status is not None and not self._status.descriptor.closed

    def check_error(self) -> None:
        """Raise OSError if the other end closed with an error, was detached or leaked, or died."""
        if self._status is not None and (error := self._status.peer_error()):
            raise error

    def fileno(self) -> int:
        self._check_open()
        return self._descriptor.fileno()

    get_fd = get_file_descriptor = fileno

    def detach_fd(self) -> int:
        """Hand the descriptor over to the caller, who must close it."""
        self._check_open()
        fd = self._descriptor.detach()
        self._close(Status.DETACHED)
        return fd

    def get_stat_size(self) -> int:
        """The size of the file, or -1 for what is not a file."""
        status = os.fstat(self.fileno())
        return status.st_size if stat.S_ISREG(status.st_mode) else -1

    @property
    def closed(self) -> bool:
        return self._descriptor.closed

    def close(self) -> None:
        self._close(Status.OK)

    def close_with_error(self, msg: str) -> None:
        if msg is None:
            raise IllegalArgumentException("Message must not be null")
        self._close(Status.ERROR, msg)

    def _close(self, status: int | None, text: str = "") -> None:
        if self._status is not None:  # First, so that a reader has it by the end of the data.
            self._status.close(status, text)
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
        fd, reliable = self.fileno(), self.can_detect_errors()
        parcel.write_boolean(reliable)
        parcel.write_file_descriptor(fd)
        if reliable and self._status:
            parcel.write_file_descriptor(self._status.descriptor)
        if flags & PARCELABLE_WRITE_RETURN_VALUE:
            self._close(None)  # The receiver's copy is the one that reports.

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> Self:
        reliable = parcel.read_boolean()
        result = cls(parcel.read_file_descriptor())
        if reliable:
            result._status = StatusChannel(parcel.read_file_descriptor())
        return result
