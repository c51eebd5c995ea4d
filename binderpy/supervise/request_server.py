"""The request socket that init and the zygote each serve in their one-thread loop."""

from __future__ import annotations

import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from binderpy.base import requests
from binderpy.base.directory import DeviceDirectory
from binderpy.base.errors import DeviceError, summary
from binderpy.base.platform.polling import EventLoop
from binderpy.base.platform.sockets import peer_pid
from binderpy.base.records import events, log

MAX_CONNECTIONS = 128
MAX_UNSENT_BYTES = 8 << 20  # Of output, for one client that reads slowly.
_PIECE_BYTES = requests.MAX_MESSAGE // 2

T = TypeVar("T")


class Request:
    """One connection. A handler returns its answer, or keeps this and answers later."""

    def __init__(self, connection: socket.socket, server: RequestServer) -> None:
        self.connection = connection
        self.message: requests.Message = {}
        self.open = True
        self.on_close: Callable[[], object] | None = None
        self._server = server
        self._unsent = bytearray()

    def get(self, key: str, kind: type[T], default: T | None = None) -> T:
        value = self.message.get(key, default)
        if not isinstance(value, kind):
            raise DeviceError(f"a request's {key!r} must be {kind.__name__}, not {value!r:.40}")
        return value

    def strings(self, key: str) -> list[str]:
        values: list[Any] = self.get(key, list, [])
        if not all(isinstance(value, str) and "\0" not in value for value in values):
            raise DeviceError(f"a request's {key!r} must hold only strings without NUL")
        return values

    def send(self, message: requests.Message) -> None:
        try:
            requests.send(self.connection, message)
        except OSError:  # The client has gone, or does not read. The loop must not wait for it.
            self.close()

    def send_output(self, output: bytes = b"") -> None:
        """Send bytes in `output` messages. What the socket has no room for is sent later."""
        self._unsent += output
        if not (self.open and self._unsent):
            return
        try:
            with suppress(BlockingIOError):
                while self._unsent:
                    requests.send(self.connection, {"output": self._unsent[:_PIECE_BYTES]})
                    del self._unsent[:_PIECE_BYTES]
        except OSError:  # The client has gone.
            self.close()
            return
        if len(self._unsent) > MAX_UNSENT_BYTES:
            self.close()
        else:
            self._server.loop.watch_for_room(self.connection.fileno(), bool(self._unsent))

    def answer(self, message: requests.Message) -> None:
        self.send(message)
        self.close()

    def wait_in(self, waiting: list[Request]) -> None:
        """Join a list of waiting requests, and drop the closed ones from it."""
        waiting[:] = [*(other for other in waiting if other.open), self]

    def close(self) -> None:
        if self.open:
            self.open = False
            if self.on_close:
                self.on_close()
            self._server.drop(self)


class RequestServer:
    """Serves the socket `name`. `handlers` has a function for each request's `op`."""

    def __init__(self, loop: EventLoop, directory: DeviceDirectory, name: str) -> None:
        self.handlers: dict[str, Callable[[Request], requests.Message | None]] = {}
        self.loop, self._name = loop, name
        self._requests: dict[Request, None] = {}  # Oldest first.
        # A packet socket, so that each request is read whole and the server never waits.
        self._listener = directory.listen(name, socket.SOCK_SEQPACKET)
        self._listener.setblocking(False)
        loop.watch(self._listener.fileno(), self._accept)

    def drop(self, request: Request) -> None:
        del self._requests[request]
        self.loop.forget(request.connection.fileno())
        with suppress(OSError):
            request.connection.shutdown(socket.SHUT_RDWR)
        request.connection.close()

    def close(self) -> None:
        """Close this process's copies of the sockets, and nothing more: a new child calls this."""
        self._listener.close()
        for request in self._requests:
            request.connection.close()

    def _accept(self) -> None:
        connection = self._listener.accept()[0]
        connection.setblocking(False)
        request = Request(connection, self)
        self._requests[request] = None
        self.loop.watch(connection.fileno(), lambda: self._read(request))
        if len(self._requests) > MAX_CONNECTIONS:
            # Drop the oldest connection that has sent nothing. That may be the new one.
            silent = next(other for other in self._requests if not other.message)
            silent.answer({"error": f"{self._name} has {MAX_CONNECTIONS} connections open"})

    def _read(self, request: Request) -> None:
        request.send_output()
        if not request.open:
            return None
        try:
            message = requests.receive(request.connection)
            if message is None or request.message:
                return request.close()
            request.message = message
            handler = self.handlers.get(request.get("op", str))
            if handler is None:
                raise DeviceError(f"{self._name} has no operation {message['op']!r:.40}")
            with events.caused_by(request.get("cause", int, 0)):
                answer = handler(request)
            if answer is not None:
                request.answer(answer)
        except BlockingIOError:
            raise
        except DeviceError as error:
            request.answer({"error": str(error)})
        except Exception as error:  # Whatever one request does, the device must outlive it.
            cause = summary(error)[:500]
            if request.open:
                sender = peer_pid(request.connection)
                log.write(log.WARN, self._name, f"Refused a request from pid {sender}: {cause}")
            request.answer({"error": f"{self._name} refused the request: {cause}"})
        return None
