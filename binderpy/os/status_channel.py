"""The second socket of a reliable ParcelFileDescriptor, on which each end says how it closed.

A status is one datagram, in Android's layout: a big-endian int, and for an error its text. An end
that closes with no status has died.
"""

from __future__ import annotations

import os
from contextlib import suppress

from binderpy.wire.parcel.descriptor import Descriptor

_MAX_STATUS = 1024


class FileDescriptorDetachedException(OSError):
    """The other end called `detach_fd`, so it can no longer say how it closed."""


class Status:
    OK = 0
    ERROR = 1
    DETACHED = 2
    LEAKED = 3


class StatusChannel:
    def __init__(self, fd: int) -> None:
        self.descriptor = Descriptor(fd)
        os.set_blocking(fd, False)
        self._heard: bytes | None = None  # Empty if the other end died.

    @classmethod
    def pair(cls) -> tuple[StatusChannel, StatusChannel]:
        import socket

        first, second = socket.socketpair(type=socket.SOCK_SEQPACKET)
        return cls(first.detach()), cls(second.detach())

    def peer_has_closed(self) -> bool:
        if self._heard is None and not self.descriptor.closed:
            try:
                self._heard = os.read(self.descriptor.fileno(), _MAX_STATUS)
            except BlockingIOError:
                pass
            except OSError:
                self._heard = b""
        return self._heard is not None

    def peer_error(self) -> OSError | None:
        """What went wrong at the other end. None if it is open, or has closed normally."""
        if not self.peer_has_closed():
            return None
        if not self._heard:
            return OSError("Remote side is dead")
        match int.from_bytes(self._heard[:4], "big"):
            case Status.OK:
                return None
            case Status.ERROR:
                return OSError(f"Remote error: {self._heard[4:].decode(errors='replace')}")
            case Status.DETACHED:
                return FileDescriptorDetachedException("Remote side is detached")
            case Status.LEAKED:
                return OSError("Remote side was leaked")
            case other:
                return OSError(f"Unknown status: {other}")

    def close(self, status: int | None, text: str = "") -> None:
        """Tell the other end, unless it has closed first. None says nothing."""
        if status is not None and not self.descriptor.closed and not self.peer_has_closed():
            datagram = status.to_bytes(4, "big") + text.encode(errors="replace")
            with suppress(OSError):
                os.write(self.descriptor.fileno(), datagram[:_MAX_STATUS])
        self.descriptor.close()

    def __del__(self) -> None:
        self.close(Status.LEAKED)
