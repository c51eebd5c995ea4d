"""One msgpack request and its answer on a Unix socket: how init and the zygote are spoken to."""

from __future__ import annotations

import socket
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import msgpack

from binderpy.base.errors import DeviceError
from binderpy.base.records import events

if TYPE_CHECKING:
    from binderpy.base.directory import DeviceDirectory

MAX_MESSAGE = 128 * 1024
TIMEOUT = 30.0

Message = dict[str, Any]


def listen(directory: DeviceDirectory, name: str) -> socket.socket:
    """Packets keep their bounds, so a server reads a whole request or none, and never waits."""
    return directory.listen(name, socket.SOCK_SEQPACKET)


def send(connection: socket.socket, message: Message) -> None:
    packed = msgpack.packb(message, unicode_errors="surrogatepass")
    if len(packed) > MAX_MESSAGE:
        raise DeviceError(f"a message of {len(packed)} bytes is over the limit of {MAX_MESSAGE}")
    connection.send(packed, socket.MSG_NOSIGNAL)


def receive(connection: socket.socket) -> Message | None:
    """The next message; None once the peer has gone. ValueError: it is not a msgpack map."""
    try:
        packed = connection.recv(MAX_MESSAGE)
    except ConnectionError:
        return None
    if not packed:
        return None
    message = msgpack.unpackb(packed, unicode_errors="surrogatepass")
    if not isinstance(message, dict):
        raise ValueError(f"a request is a map, not {type(message).__name__}")
    return message


def request(
    directory: DeviceDirectory, name: str, message: Message, timeout: float | None = TIMEOUT
) -> Message:
    """Ask the daemon at the socket `name`. An answer with `error` is raised as a DeviceError."""
    try:
        directory.check()
        with directory.connect(name, socket.SOCK_SEQPACKET, timeout) as connection:
            send(connection, {"cause": events.cause(), **message})
            answer = receive(connection)
    except (FileNotFoundError, NotADirectoryError, ConnectionError):
        raise directory.not_running() from None
    except TimeoutError:
        raise DeviceError(f"{name} did not answer within {timeout:g} s") from None
    except OSError as error:
        raise DeviceError(f"cannot reach {name} in {directory.path}: {error.strerror}") from None
    if answer is None:
        raise DeviceError(f"{name} went away before it answered")
    if "error" in answer:
        raise DeviceError(answer["error"])
    return answer


def signal_process(
    directory: DeviceDirectory, pid: int, signum: int, reason: str, only_uid: int = -1
) -> bool:
    """Have `pid` signalled by its parent, the only one who knows that the pid is not reused.

    False: it is no process of this device, or `only_uid` is given and is not its uid.
    """
    message = {"op": "signal", "pid": pid, "signal": int(signum), "reason": reason, "uid": only_uid}
    for parent in ("zygote", "init"):
        with suppress(DeviceError):
            if request(directory, parent, message)["signalled"]:
                return True
    return False
