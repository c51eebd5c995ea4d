import shlex

import pytest
from support.docs import block, blocks
from support.paths import ROOT

from binderpy.amctl.main import run

PAGE = "apps.md"
SERVICE, CLIENT = blocks(PAGE, "python")


def write_echo(folder):
    for name, text in (
        ("AndroidManifest.xml", block(PAGE, "xml")),
        ("aidl/com/example/echo/IEcho.aidl", block(PAGE, "aidl")),
        ("echo_service.py", SERVICE),
    ):
        path = folder / "echo" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)


@pytest.mark.device_expects("crash")
def test_the_pages_commands(device, tmp_path, monkeypatch, capsys):
    write_echo(tmp_path)
    monkeypatch.chdir(tmp_path)
    device.clock.pause()
    for app in ("messenger", "worker"):
        device.install(ROOT / "apps" / app)
    for line in "".join(blocks(PAGE, "sh")).splitlines():
        assert run(shlex.split(line)[1:]) == 0, line
    printed = capsys.readouterr().out
    assert "start 1: hello" in printed
    assert "start 2: None" in printed


def test_the_pages_client(tmp_path, monkeypatch):
    write_echo(tmp_path)
    monkeypatch.chdir(tmp_path)
    exec(CLIENT, {})
