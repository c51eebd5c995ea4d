"""Requests to init and the zygote, and their answers: msgpack maps on a Unix socket."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Self

import msgpack

from binderpy.base.directory import DeviceDirectory
from binderpy.base.errors import DeviceError
from binderpy.base.records import events
from binderpy.base.uids import APP_ZYGOTE_UIDS, UIDS_PER_APP_ZYGOTE

MAX_MESSAGE = 128 * 1024
TIMEOUT = 30.0
LAUNCHER = "launcher-"  # With a pid, the socket at which a launcher answers for its native program.
APP_ZYGOTE = "app_zygote-"  # With the first uid of its range, the socket of an app zygote.

Message = dict[str, Any]


def send(connection: socket.socket, message: Message) -> None:
    packed = msgpack.packb(message, unicode_errors="surrogatepass")
    if len(packed) > MAX_MESSAGE:
        raise DeviceError(f"a message of {len(packed)} bytes is over the limit of {MAX_MESSAGE}")
    connection.send(packed, socket.MSG_NOSIGNAL)


def receive(connection: socket.socket) -> Message | None:
    """Read a message, or None if the peer has gone. Raises ValueError if it is not a map."""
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


class Client:
    """A connection to init or the zygote, for a request that may get several answers.

    Every failure is a DeviceError. `timeout` limits each wait, in real seconds.
    """

    def __init__(
        self, directory: DeviceDirectory, name: str, timeout: float | None = TIMEOUT
    ) -> None:
        self._directory, self._name, self._timeout = directory, name, timeout
        with self._as_device_errors():
            directory.check()
            self.socket = directory.connect(name, socket.SOCK_SEQPACKET, timeout)

    def send(self, message: Message) -> None:
        with self._as_device_errors():
            send(self.socket, {"cause": events.cause(), **message})

    def answer(self, if_gone: str | None = None) -> Message:
        """Wait for the next answer. `if_gone` is the error's message if the daemon hangs up."""
        with self._as_device_errors():
            answer = receive(self.socket)
        if answer is None:
            raise DeviceError(if_gone or f"{self._name} went away before it answered")
        if "error" in answer:
            raise DeviceError(answer["error"])
        return answer

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.socket.close()

    @contextmanager
    def _as_device_errors(self) -> Iterator[None]:
        name, path = self._name, self._directory.path
        try:
            yield
        except (FileNotFoundError, NotADirectoryError, ConnectionError):
            raise self._directory.not_running() from None
        except TimeoutError:
            raise DeviceError(f"{name} did not answer within {self._timeout:g} s") from None
        except OSError as error:
            raise DeviceError(f"cannot reach {name} in {path}: {error.strerror}") from None


def request(
    directory: DeviceDirectory, name: str, message: Message, timeout: float | None = TIMEOUT
) -> Message:
    """Send one request to the daemon at the socket `name`, and return its answer."""
    with Client(directory, name, timeout) as client:
        client.send(message)
        return client.answer()


def zygote_for(uid: int) -> str:
    """Name the socket of the zygote that forks the processes of this uid."""
    return f"{APP_ZYGOTE}{uid - uid % UIDS_PER_APP_ZYGOTE}" if uid in APP_ZYGOTE_UIDS else "zygote"


def app_zygotes(directory: DeviceDirectory) -> list[str]:
    """Name the sockets of the app zygotes. One that has died may have left its socket."""
    with suppress(OSError):
        return sorted(n for n in os.listdir(directory.run_path("")) if n.startswith(APP_ZYGOTE))
    return []


def _parents(directory: DeviceDirectory, pid: int) -> Iterator[str]:
    yield from ("zygote", "init", f"{LAUNCHER}{pid}")
    yield from app_zygotes(directory)


def signal_process(
    directory: DeviceDirectory, pid: int, signum: int, reason: str, only_uid: int = -1
) -> bool:
    """Ask the parent of `pid` to signal it. Only the parent knows that the pid is not reused.

    Returns False if the process is not on this device, or has another uid than `only_uid`.
    """
    message = {"op": "signal", "pid": pid, "signal": int(signum), "reason": reason, "uid": only_uid}
    for parent in _parents(directory, pid):
        with suppress(DeviceError):
            if request(directory, parent, message)["signalled"]:
                return True
    return False
