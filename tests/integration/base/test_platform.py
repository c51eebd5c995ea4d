import re
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from support.processes import PATIENCE, await_blocked

from binderpy.base.platform.sockets import connect_unix

FOLDERS = ("apps", "benchmarks", "binderpy", "servicemanager", "system_server", "tests", "zygote")
# What a Python that was built on an old C library lacks, or has with another value.
BUILD_DEPENDENT = re.compile(
    r"\b(os|signal|fcntl|socket)\.(pidfd_\w+|P_PIDFD|memfd_create|MFD_\w+|F_\w*SEAL\w*|SOMAXCONN"
    r"|copy_file_range|RWF_\w+)\b(?! is)|setsid=True[,)](?!`)"
)


def test_no_code_uses_what_some_builds_of_python_lack():
    root = Path(__file__).parents[3]
    files = {file for folder in FOLDERS for file in (root / folder).rglob("*.py")}
    found = {file: BUILD_DEPENDENT.search(file.read_text()) for file in files - {Path(__file__)}}
    assert {file: match[0] for file, match in found.items() if match} == {}


@pytest.fixture
def full(tmp_path):
    """A listener whose backlog has no room, and its path."""
    path = str(tmp_path / "s")
    with ExitStack() as stack:
        listener = stack.enter_context(socket.socket(socket.AF_UNIX))
        listener.bind(path)
        listener.listen(0)
        stack.enter_context(connect_unix(path, socket.SOCK_STREAM, 0))
        yield listener, path


@pytest.mark.parametrize(("timeout", "error"), [(0, BlockingIOError), (0.01, TimeoutError)])
def test_a_backlog_that_stays_full_fails_a_connect(full, timeout, error):
    with pytest.raises(error):
        connect_unix(full[1], socket.SOCK_STREAM, timeout)


@pytest.mark.parametrize("timeout", [None, PATIENCE])
def test_a_connect_waits_for_room_in_the_backlog_even_through_a_signal(full, timeout):
    listener, path = full
    script = f"""
import os, signal, socket
from binderpy.base.platform.sockets import connect_unix
signal.signal(signal.SIGUSR1, lambda *_: os.write(1, b"signal\\n"))
print("connecting", flush=True)
with connect_unix({path!r}, socket.SOCK_STREAM, {timeout}) as connection:
    assert connection.gettimeout() == {timeout}
    connection.send(b"x")
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as client:
        client.stdout.readline()
        await_blocked(client.pid)
        client.send_signal(signal.SIGUSR1)
        assert client.stdout.readline() == b"signal\n"
        listener.accept()[0].close()
        assert client.wait(PATIENCE) == 0
    with listener.accept()[0] as server:
        assert server.recv(1) == b"x"
