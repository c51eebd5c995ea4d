import gc
import os
import subprocess
import sys
import threading
from contextlib import ExitStack

import pytest
from support.echo_service import PATIENCE, EchoService, IEcho

from binderpy import rpc


@pytest.fixture
def no_leaks():
    """Sessions end on threads of their own, which take their descriptors with them."""
    gc.collect()
    before = set(os.listdir("/proc/self/fd"))
    yield
    while threads := [t for t in threading.enumerate() if t.name.startswith("rpc-")]:
        threads[0].join(PATIENCE)
        assert not threads[0].is_alive()
    assert len(os.listdir("/proc/self/fd")) <= len(before)


@pytest.fixture
def serve(tmp_path, no_leaks):
    """Starts a server in this process. `server.service` is its root."""
    with ExitStack() as servers:

        def start(address=tmp_path / "socket", **options):
            service = EchoService()
            server = servers.enter_context(rpc.RpcServer(address, service, **options))
            server.service = service
            server.client = lambda **o: IEcho.Stub.as_interface(rpc.connect(server.address, **o))
            return server

        yield start


@pytest.fixture
def spawn():
    """Starts a Python process that is killed after the test."""
    with ExitStack() as children:

        def start(*arguments, **options):
            pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
            command = [sys.executable, *map(str, arguments)]
            child = children.enter_context(subprocess.Popen(command, text=True, **pipes, **options))
            children.callback(child.kill)
            return child

        yield start
