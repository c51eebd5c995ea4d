"""Where a server is: a Unix socket's path, or a TCP host and port."""

import errno
import ipaddress
import os
import socket
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from binderpy.base.platform.sockets import BACKLOG, connect_unix, short_socket_path

Address = str | tuple[str, int]
AddressLike = str | os.PathLike[str] | tuple[str, int]


def normalize(address: AddressLike) -> Address:
    match address:
        case (str(host), int(port)) if 0 <= port <= 65535:
            return host, port
        case str() | os.PathLike() if (path := os.fsdecode(address)) and "\0" not in path:
            return os.path.abspath(path)
    raise ValueError(f"an RPC address is a Unix socket's path or (host, port), not {address!r}")


def parse(text: str) -> Address:
    """Read an address from the command line: PORT, HOST:PORT, [IPV6]:PORT, or else a path."""
    host, _, port = text.rpartition(":")
    if "/" not in text and port.isascii() and port.isdigit():
        return normalize((host.strip("[]") or "127.0.0.1", int(port)))
    return normalize(text)


def to_text(address: Address) -> str:
    if isinstance(address, str):
        return address
    host, port = address
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


@contextmanager
def _naming(address: Address) -> Iterator[None]:
    """Add the address to an OSError, since the socket module's errors leave it out."""
    try:
        yield
    except OSError as error:
        why = error.strerror or str(error)
        if isinstance(address, str) and error.errno == errno.ENOENT:
            with suppress(ValueError):
                if isinstance(meant := parse(os.path.basename(address)), tuple):
                    why += f" (a string is a socket's path; for TCP, pass {meant})"
        raise type(error)(error.errno, why, to_text(address)) from None


def dial(address: Address, timeout: float) -> socket.socket:
    with _naming(address):
        if not isinstance(address, str):
            return socket.create_connection(address, timeout)
        return connect_unix(address, socket.SOCK_STREAM, timeout)


class Listener:
    """A listening socket that only its owner, or only this machine, can reach."""

    def __init__(self, address: Address, allow_remote: bool) -> None:
        self.address = address
        self._file: os.stat_result | None = None
        with _naming(address):
            if isinstance(address, str):
                self.socket = _listen_unix(address)
                self._file = os.stat(address)
            else:
                self.socket = _listen_tcp(*address, allow_remote)
                self.address = self.socket.getsockname()[:2]
        self.socket.setblocking(False)

    def close(self) -> None:
        if isinstance(self.address, str) and self._file:
            with suppress(OSError):
                if os.path.samestat(self._file, os.stat(self.address)):  # The file is still ours.
                    os.unlink(self.address)
            self._file = None
        self.socket.close()


def _listen_tcp(host: str, port: int, allow_remote: bool) -> socket.socket:
    host = host or ("0.0.0.0" if allow_remote else "127.0.0.1")
    found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    family, *_, where = min(found)  # IPv4 first: libbinder's clients mostly dial 127.0.0.1.
    if not allow_remote and not ipaddress.ip_address(where[0]).is_loopback:
        raise ValueError(
            f"{host} is not a loopback address, and RPC Binder has no authentication: use an SSH "
            "tunnel, or say allow_remote=True (amctl: --allow-remote)"
        )
    return socket.create_server(where, family=family, backlog=BACKLOG)


def _listen_unix(path: str) -> socket.socket:
    _remove_if_stale(path)
    listener = socket.socket(socket.AF_UNIX)
    try:
        with short_socket_path(path) as short:
            listener.bind(short)
        os.chmod(path, 0o600)  # Nobody can connect before `listen`.
        listener.listen(BACKLOG)
    except BaseException:
        listener.close()
        raise
    return listener


def _remove_if_stale(path: str) -> None:
    """Remove what a killed server left. A live server's socket, or any other file, stays."""
    with suppress(FileNotFoundError):
        if not stat.S_ISSOCK(os.lstat(path).st_mode):
            raise FileExistsError(errno.EEXIST, "A file that is not a socket is in the way")
        try:
            dial(path, timeout=1).close()
        except ConnectionRefusedError:
            os.unlink(path)
