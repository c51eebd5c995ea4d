"""docs/testing.md, from top to bottom."""

import os
import shlex
import shutil
import subprocess
import sys
from textwrap import indent

import pytest
from support import sync as app
from support.docs import block, blocks
from support.forks import run_in_fork
from support.inner_pytest import run_pytest
from support.paths import ROOT

from binderpy.amctl import main as amctl

PAGE = "testing.md"


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "apps", tmp_path / "apps")
    monkeypatch.setenv("PYTEST_ADDOPTS", "-pno:hypothesispytest")
    monkeypatch.setenv("PYTEST_XDIST_AUTO_NUM_WORKERS", "1")
    return tmp_path


def shell(line, folder):
    program, *words = shlex.split(line)
    if program == "pytest":
        return run_pytest(folder, *words)
    if program == "amctl":
        return run_in_fork(amctl.main, folder, program, *words)
    command = [sys.executable, "-m", program, *words]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.mark.timeout(300)  # Several runs of pytest, one after the other.
def test_the_commands_and_the_python_run(checkout):
    *lines, in_parallel = "".join(blocks(PAGE, "sh")).splitlines()
    for line in lines:
        done = shell(line, checkout)
        assert done.returncode == 0, f"{line}\n{done.stdout}{done.stderr}"
    (checkout / "greeter" / "test_guide.py").write_text("\n\n".join(blocks(PAGE, "python")))
    done = shell(in_parallel, checkout)
    assert done.returncode == 0 and "7 passed" in done.stdout, done.stdout


def test_the_sweep_finds_the_blind_retry_and_replays_it(checkout):
    for example in block(PAGE, "console").split("$ ")[1:]:
        line, *expected = example.splitlines()
        output = shell(line, checkout).stdout
        assert [each for each in expected if each not in output] == [], output
    assert "['cat.jpg', 'cat.jpg']" in output
    assert "kill points" not in output


def test_pdb_stops_an_app_on_a_borrowed_terminal(tmp_path, monkeypatch, request):
    folder = shutil.copytree(app.FOLDER, tmp_path / "sync")
    heading = "    def upload(self, name):\n"
    code = (folder / "sync_service.py").read_text()
    stop = indent(block(PAGE, "py"), " " * 8)
    (folder / "sync_service.py").write_text(code.replace(heading, heading + stop))
    controller, terminal = os.openpty()
    with open(controller, "r+b", 0) as user, open(terminal, "rb"):
        monkeypatch.setenv("DEBUG_TTY", os.ttyname(terminal))
        device = request.getfixturevalue("device")
        device.install(folder)
        sync = device.bind(app.SERVICE, app.interface())
        user.write(b"name = name.upper()\ncontinue\n")
        sync.upload("typed")
        assert sync.uploaded() == ["TYPED"]
