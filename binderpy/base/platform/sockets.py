"""Unix sockets: long paths, connecting, the peer's pid, and passing descriptors."""

import errno
import os
import socket
import struct
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

MAX_SOCKET_PATH = 107
MAX_DESCRIPTORS_PER_MESSAGE = 253  # SCM_MAX_FD
DESCRIPTOR_SPACE = socket.CMSG_SPACE(4 * MAX_DESCRIPTORS_PER_MESSAGE)
# The kernel lowers this to its own limit. socket.SOMAXCONN is only 128 in some builds.
BACKLOG = 65535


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


def folder_for_sockets(folder: str, room: int) -> str:
    """A spelling of `folder` after which `room` more bytes still fit a sockaddr_un.

    It holds for this process's children too, for as long as this process lives.
    """
    if len(os.fsencode(folder)) + room <= MAX_SOCKET_PATH:
        return folder
    return f"/proc/{os.getpid()}/fd/{os.open(folder, os.O_RDONLY | os.O_DIRECTORY)}"


def connect_unix(path: str, kind: int, timeout: float | None) -> socket.socket:
    """A connected socket that has this timeout. While the listener's backlog is full, this waits.

    With a timeout of 0 it does not wait, and a full backlog raises BlockingIOError.
    """
    connection = socket.socket(socket.AF_UNIX, kind)
    try:
        with short_socket_path(path) as address:
            connection.setblocking(False)
            try:
                connection.connect(address)
            except BlockingIOError:
                if timeout == 0:
                    raise
                _connect_within(connection, address, timeout)
            connection.settimeout(timeout)
    except BaseException:
        connection.close()
        raise
    return connection


def _connect_within(connection: socket.socket, address: str, timeout: float | None) -> None:
    # Python's own timeout makes the socket non-blocking, and a Unix connect then fails at once on
    # a full backlog. A blocking connect waits for room, for as long as the kernel's send timeout.
    connection.setblocking(True)
    began = time.monotonic()
    while not _is_connected(connection):  # After a signal, `connect` returns without connecting.
        if timeout is not None:
            _set_send_timeout(connection, max(began + timeout - time.monotonic(), 1e-3))
        try:
            connection.connect(address)
        except BlockingIOError:
            raise TimeoutError(errno.ETIMEDOUT, "timed out") from None
    _set_send_timeout(connection, 0)


def _is_connected(connection: socket.socket) -> bool:
    try:
        connection.getpeername()
    except OSError:
        return False
    return True


def _set_send_timeout(connection: socket.socket, seconds: float) -> None:
    """0 means no limit."""
    timeval = struct.pack("ll", *divmod(int(seconds * 1e6), 10**6))
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDTIMEO, timeval)


def peer_pid(connection: socket.socket) -> int:
    """The pid at the other end of a Unix socket, as the kernel vouches for it."""
    credentials = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
    return int(struct.unpack("iII", credentials)[0])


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
