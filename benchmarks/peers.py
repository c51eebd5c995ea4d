"""An echo through each way of calling another process: `serve` in a child, `connect` here.

All use Unix sockets, and each library's default settings.
"""

from __future__ import annotations

import importlib.util
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from benchmarks.measure import Contender, timed
from binderpy.base.platform.memory import warm_up_malloc
from binderpy.wire import zmtp

Echo = Callable[[Any], Any]


def _ready() -> None:
    print("ready", flush=True)


class Peer:
    name = ""
    needs = ""  # A module that may be missing.
    roles = ("serve",)  # One process for each.

    def missing(self) -> str:
        found = not self.needs or importlib.util.find_spec(self.needs)
        return "" if found else 'not installed (pip install ".[bench]")'

    def connect(self, path: str, cleanup: ExitStack) -> Echo:
        raise NotImplementedError

    def contender(self, echo: Echo, message: str | bytes) -> Contender:
        if echo(message) != message:
            raise RuntimeError(f"{self.name} did not echo")
        return timed(echo, message)

    @contextmanager
    def running(self) -> Iterator[Echo]:
        with ExitStack() as cleanup:
            path = os.path.join(cleanup.enter_context(tempfile.TemporaryDirectory()), "socket")
            for role in self.roles:
                self._start(self.command(role, path), cleanup)
            yield self.connect(path, cleanup)

    def command(self, role: str, path: str) -> list[str]:
        return [sys.executable, "-m", __name__, type(self).__name__, role, path]

    def _start(self, command: list[str], cleanup: ExitStack) -> None:
        child = cleanup.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
        cleanup.callback(child.kill)
        if not (child.stdout and child.stdout.readline()):
            raise RuntimeError(f"{self.name} did not start")


class UnixSocket(Peer):
    name = "bare Unix socket"

    def serve(self, path: str) -> None:
        listener = socket.create_server(path, family=socket.AF_UNIX)
        _ready()
        connection, _ = listener.accept()
        while data := connection.recv(4096):
            connection.sendall(data)

    def connect(self, path: str, cleanup: ExitStack) -> Echo:
        connection = cleanup.enter_context(socket.socket(socket.AF_UNIX))
        connection.connect(path)

        def echo(text: str) -> str:
            connection.sendall(text.encode())
            return connection.recv(4096).decode()

        return echo


class Relay(Peer):
    """Two pyzmq DEALERs and a ROUTER between them that reads nothing of what it forwards."""

    name = "bare pyzmq relay"
    roles = ("route", "serve")

    def route(self, path: str) -> None:
        import zmq

        router = zmq.Context().socket(zmq.ROUTER)
        router.bind(f"ipc://{path}")
        _ready()
        router.send_multipart(router.recv_multipart())  # The server's greeting.
        other, more = {b"client": b"server", b"server": b"client"}, int(zmq.SNDMORE)
        while True:
            router.send(other[router.recv()], more)
            router.send(router.recv(copy=False), copy=False)

    def serve(self, path: str) -> None:
        dealer = self._dealer(path, b"server")
        dealer.send(b"")
        dealer.recv()
        _ready()
        while True:
            dealer.send(dealer.recv())

    def connect(self, path: str, cleanup: ExitStack) -> Echo:
        dealer = cleanup.enter_context(self._dealer(path, b"client"))

        def echo(data: str | bytes) -> str | bytes:
            dealer.send(data.encode() if isinstance(data, str) else data)
            return dealer.recv().decode() if isinstance(data, str) else dealer.recv()

        return echo

    def _dealer(self, path: str, name: bytes) -> Any:
        import zmq

        dealer = zmq.Context.instance().socket(zmq.DEALER)
        dealer.routing_id, dealer.linger = name, 0
        dealer.connect(f"ipc://{path}")
        return dealer


class Floor(Peer):
    """The hops of a routed call, with no Binder: a pyzmq ROUTER between two plain sockets."""

    name = "pyzmq ROUTER, plain clients"
    roles = ("route", "serve")

    def route(self, path: str) -> None:
        import zmq

        router = zmq.Context().socket(zmq.ROUTER)
        router.bind(f"ipc://{path}")
        _ready()
        ends = []
        for _ in range(2):  # Each end's first message is answered, and tells its routing id.
            ends.append(router.recv_multipart()[0])
            router.send_multipart([ends[-1], b""])
        other, more = dict((ends, ends[::-1])), int(zmq.SNDMORE)
        receive, send = router.recv, super(zmq.Socket, router).send
        while True:
            send(other[receive()], more)
            send(receive())

    def serve(self, path: str) -> None:
        connection = self._dealer(path)
        _ready()
        while frame := connection.recv(4096):
            connection.sendall(frame)

    def connect(self, path: str, cleanup: ExitStack) -> Echo:
        connection = cleanup.enter_context(self._dealer(path))

        def echo(text: str) -> str:
            data = text.encode()
            connection.sendall(zmtp.header(len(data)) + data)
            return connection.recv(4096)[2:].decode()

        return echo

    def _dealer(self, path: str) -> socket.socket:
        connection = socket.socket(socket.AF_UNIX)
        connection.connect(path)
        connection.sendall(zmtp.HANDSHAKE)
        greeting_and_header = connection.recv(zmtp.GREETING_SIZE + 2, socket.MSG_WAITALL)
        connection.recv(greeting_and_header[-1], socket.MSG_WAITALL)  # The ROUTER's READY.
        connection.sendall(zmtp.header(0))
        connection.recv(4096)
        return connection


class RpcBinder(Peer):
    name = "binderpy, direct"

    def serve(self, path: str) -> None:
        from benchmarks.echo.echo_service import Echo
        from binderpy.rpc import RpcServer

        server = RpcServer(path, Echo())
        server.start()
        _ready()
        server.join()

    def connect(self, path: str, cleanup: ExitStack) -> Echo:
        from benchmarks.echo.echo_service import IEcho
        from binderpy import rpc

        root = rpc.connect(path)
        cleanup.callback(rpc.disconnect, root)
        return IEcho.Stub.as_interface(root).echo


class Plain:
    def echo(self, text: str) -> str:
        return text


class Managers(Peer):
    name = "multiprocessing.managers"

    def serve(self, path: str) -> None:
        server = self._manager(path).get_server()
        _ready()
        server.serve_forever()

    def connect(self, path: str, cleanup: ExitStack) -> Echo:
        manager = self._manager(path)
        manager.connect()
        return manager.Plain().echo

    def _manager(self, path: str) -> Any:
        from multiprocessing.managers import BaseManager

        class Manager(BaseManager):
            pass

        Manager.register("Plain", Plain)
        return Manager(path, authkey=b"bench")


class Pyro(Peer):
    name = needs = "Pyro5"

    def serve(self, path: str) -> None:
        from Pyro5.api import Daemon, expose

        daemon = Daemon(unixsocket=path)
        daemon.register(expose(Plain)(), "echo")
        _ready()
        daemon.requestLoop()

    def connect(self, path: str, cleanup: ExitStack) -> Echo:
        from Pyro5.api import Proxy

        return cleanup.enter_context(Proxy(f"PYRO:echo@./u:{path}")).echo


class Rpyc(Peer):
    name, needs = "RPyC", "rpyc"

    def serve(self, path: str) -> None:
        import rpyc

        service = type("Echo", (rpyc.Service,), {"exposed_echo": Plain.echo})
        server = rpyc.ThreadedServer(service, socket_path=path)
        server.listener.listen()
        _ready()
        server.start()

    def connect(self, path: str, cleanup: ExitStack) -> Echo:
        from rpyc.utils.factory import unix_connect

        return cleanup.enter_context(unix_connect(path)).root.echo


class Grpc(Peer):
    """With no protobuf: the message is the text's own bytes, which spares gRPC a codec."""

    name, needs = "gRPC", "grpc"

    def serve(self, path: str) -> None:
        from concurrent.futures import ThreadPoolExecutor

        import grpc

        echo = grpc.unary_unary_rpc_method_handler(lambda text, _: text, bytes.decode, str.encode)
        handler = grpc.method_handlers_generic_handler("Echo", {"echo": echo})
        server = grpc.server(ThreadPoolExecutor(4), [handler])
        server.add_insecure_port(f"unix:{path}")
        server.start()
        _ready()
        server.wait_for_termination()

    def connect(self, path: str, cleanup: ExitStack) -> Echo:
        import grpc

        channel = cleanup.enter_context(grpc.insecure_channel(f"unix:{path}"))
        return channel.unary_unary("/Echo/echo", str.encode, bytes.decode)


class DBus(Peer):
    """Through a dbus-daemon of its own. The client is asynchronous, so it times itself."""

    name, needs = "D-Bus (dbus-fast)", "dbus_fast"
    roles = ("bus", "serve")
    NAME = "com.example.Echo"

    def missing(self) -> str:
        return super().missing() or ("" if shutil.which("dbus-daemon") else "no dbus-daemon")

    def command(self, role: str, path: str) -> list[str]:
        if role == "bus":
            return ["dbus-daemon", "--session", "--print-address", f"--address=unix:path={path}"]
        return super().command(role, path)

    def serve(self, path: str) -> None:
        import asyncio

        from dbus_fast.aio import MessageBus
        from dbus_fast.service import ServiceInterface, method

        def echo(self: object, text: str) -> str:
            return text

        echo.__annotations__ = {"text": "s", "return": "s"}  # D-Bus signatures.

        async def main() -> None:
            bus = await MessageBus(f"unix:path={path}").connect()
            bus.export("/", type("Echo", (ServiceInterface,), {"echo": method()(echo)})(self.NAME))
            await bus.request_name(self.NAME)
            _ready()
            await bus.wait_for_disconnect()

        asyncio.run(main())

    def connect(self, path: str, cleanup: ExitStack) -> Echo:
        import asyncio

        from dbus_fast.aio import MessageBus

        async def connect() -> Any:
            bus = await MessageBus(f"unix:path={path}").connect()
            cleanup.callback(bus.disconnect)
            proxy = bus.get_proxy_object(self.NAME, "/", await bus.introspect(self.NAME, "/"))
            return proxy.get_interface(self.NAME).call_echo

        self._runner = cleanup.enter_context(asyncio.Runner())
        return self._runner.run(connect())

    def contender(self, echo: Echo, message: str | bytes) -> Contender:
        async def calls(turns: int) -> list[float]:
            samples = []
            for _ in range(turns):
                start = time.perf_counter()
                await echo(message)
                samples.append(time.perf_counter() - start)
            return samples

        return lambda turns: self._runner.run(calls(turns))


if __name__ == "__main__":
    warm_up_malloc()
    _, peer, role, path = sys.argv
    getattr(globals()[peer](), role)(path)
