"""The recipes that join binderpy to debugpy and to ssh. Each port in them becomes a free one."""

import json
import os
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest
from support import sync as app
from support.docs import spans
from support.echo_service import EchoService
from support.inner_pytest import run_pytest_afresh
from support.peers import in_background, until
from support.processes import PATIENCE, all_end

from binderpy import rpc


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def connect_once_it_listens(port):
    connection = socket.socket()
    until(lambda: connection.connect_ex(("127.0.0.1", port)) == 0)
    connection.settimeout(PATIENCE)
    return connection


class Editor:
    """Speaks the Debug Adapter Protocol."""

    def __init__(self, stream):
        self.stream, self.sent = stream, 0

    def send(self, command, **arguments):
        self.sent += 1
        request = {"seq": self.sent, "type": "request", "command": command, "arguments": arguments}
        body = json.dumps(request).encode()
        self.stream.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.stream.flush()

    def wait_for(self, name):
        """The body of the next event, or of the next response, with this name."""
        while True:
            heading, _ = self.stream.readline(), self.stream.readline()
            message = json.loads(self.stream.read(int(heading.split()[1])))
            assert message.get("success", True), message
            if name in (message.get("event"), message.get("command")):
                return message.get("body")

    def ask(self, command, **arguments):
        self.send(command, **arguments)
        return self.wait_for(command)


def test_an_editor_attaches_to_an_app_and_stops_it_at_a_breakpoint(device, tmp_path):
    pytest.importorskip("debugpy")
    port, recipe = free_port(), "; ".join(["import debugpy", *spans("testing.md", "debugpy.")])
    source = shutil.copytree(app.FOLDER, tmp_path / "sync") / "sync_service.py"
    lines = source.read_text().splitlines()
    at = lines.index("    def upload(self, name):") + 1
    lines.insert(at, " " * 8 + recipe.replace("5678", str(port)))
    source.write_text("\n".join(lines))
    device.clock.timeouts_enabled = False
    device.install(source.parent)
    sync = device.bind(app.SERVICE, app.interface())
    call = in_background(sync.upload, "typed")

    with connect_once_it_listens(port) as connection, connection.makefile("rwb") as stream:
        editor = Editor(stream)
        editor.ask("initialize", adapterID="test")
        editor.send("attach", justMyCode=True)
        editor.wait_for("initialized")
        editor.ask("setBreakpoints", source={"path": str(source)}, breakpoints=[{"line": at + 2}])
        editor.send("configurationDone")
        thread = editor.wait_for("stopped")["threadId"]
        frame = editor.ask("stackTrace", threadId=thread)["stackFrames"][0]["id"]
        editor.ask("setExpression", expression="name", value="name.upper()", frameId=frame)
        editor.ask("continue", threadId=thread)
        call.result(PATIENCE)
        assert sync.uploaded() == ["TYPED"]
        # debugpy's adapter leaves the app's family, so see that it too ends with the app.
        sockets = psutil.net_connections("tcp4")
        adapter = {each.pid for each in sockets if each.laddr.port == port and each.pid}
        with all_end(adapter):
            device.kill(app.PACKAGE)
            connection.shutdown(socket.SHUT_RDWR)


@pytest.fixture
def ssh(tmp_path_factory, monkeypatch):
    """While it lasts, `ssh` reaches only a server of the test's own."""
    pytest.importorskip("asyncssh")
    if not shutil.which("ssh"):
        pytest.skip("needs ssh (Debian's package `openssh-client`)")
    from support.ssh_server import ssh_server

    with ssh_server(folder := tmp_path_factory.mktemp("ssh")):
        monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)
        yield


def test_an_rpc_client_reaches_a_server_through_ssh(ssh):
    (recipe,), port = spans("rpc.md", "ssh "), free_port()
    with ExitStack() as stack:
        server = stack.enter_context(rpc.RpcServer(("127.0.0.1", 0), EchoService()))
        line = recipe.replace(" 5000:", f" {port}:").replace(":5000 ", f":{server.address[1]} ")
        stack.callback(stack.enter_context(subprocess.Popen(shlex.split(line))).terminate)
        connect_once_it_listens(port).close()
        root = rpc.connect(("127.0.0.1", port))
        stack.callback(rpc.disconnect, root)
        assert root.get_interface_descriptor() == EchoService.DESCRIPTOR


def test_a_worker_boots_its_devices_through_ssh(ssh, tmp_path):
    (recipe,) = spans("testing.md", "pytest -d --tx '")
    (tmp_path / "test_it.py").write_text(
        "import os\n"
        "def test_it(device):\n"
        "    assert 'ON_THE_CONTROLLER' not in os.environ and device.pid_of('zygote')\n"
    )
    line = recipe.replace("4*", "1*").replace("VENV", sys.prefix).replace("PATH", str(tmp_path))
    runner = ["env", "ON_THE_CONTROLLER=1", sys.executable]
    done = run_pytest_afresh(tmp_path, *shlex.split(line)[1:], runner=runner)
    assert "1 passed" in done.stdout, done.stdout + done.stderr
