"""The README's make commands, and what make says when a machine lacks something."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support.docs import block, blocks
from support.paths import ROOT
from support.processes import amctl

MAKE = shutil.which("make")
OLD_PYTHON = f"""exec "{sys.executable}" -c "import sys; sys.version_info = (3, 10); $2" """
NO_VENV = f"""exec "{sys.executable}" -c "import sys; sys.modules['ensurepip'] = None; $2" """
GOOD_PYTHON = f'exec "{sys.executable}" "$@"'

pytestmark = pytest.mark.skipif(MAKE is None, reason="needs make")


def refusal(folder, programs, *words):
    """What make says on a machine that has only these programs, each a line of shell."""
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, folder)
    for name, line in ({"bin/uname": "echo Linux"} | programs).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"#!/bin/sh\n{line}\n")
        (folder / name).chmod(0o755)
    before = sorted(folder.rglob("*"))
    done = subprocess.run(
        [MAKE, *words], cwd=folder, env={"PATH": f"{folder}/bin"}, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout, sorted(folder.rglob("*"))) == (2, "", before)
    sentence, _makes_own_line = done.stderr.splitlines()
    return sentence


@pytest.mark.parametrize(
    ("programs", "words", "advice"),
    [
        ({"bin/uname": "echo Darwin"}, ["run-demo"], "Linux container or VM"),
        ({}, ["test"], "needs Python 3.11 or later"),
        ({"bin/python3": OLD_PYTHON}, ["run-demo"], "needs Python 3.11 or later"),
        ({"bin/python3": GOOD_PYTHON, "bin/old": OLD_PYTHON}, ["PYTHON=old"], "(not old)"),
        ({"bin/python3": OLD_PYTHON, "bin/python3.12": NO_VENV}, ["test"], "python3.12 cannot"),
        (
            {"bin/new": GOOD_PYTHON, ".venv/bin/python": "echo 3.11.0", ".venv/bin/pip": ""},
            ["PYTHON=new"],
            "rm -r .venv",
        ),
    ],
)
def test_make_refuses(tmp_path, programs, words, advice):
    assert advice in refusal(tmp_path, programs, *words)


@pytest.fixture
def shell(tmp_path):
    """Runs commands in a checkout where `make` has already installed this very environment."""
    if not Path(sys.prefix, "bin", "activate").exists():
        pytest.skip("needs to run in a virtual environment, as `make test` does")
    checkout = tmp_path / "my checkout"
    (checkout / ".venv").mkdir(parents=True)
    for name in os.listdir(ROOT):
        if not name.startswith("."):
            (checkout / name).symlink_to(ROOT / name)
    for name in ("bin", "lib", "pyvenv.cfg"):
        (checkout / ".venv" / name).symlink_to(Path(sys.prefix, name))
    (checkout / ".venv" / "installed").touch()
    user = {"HOME": str(tmp_path), "BINDERPY_DEVICE": str(tmp_path / "device")}
    offline = {"PIP_NO_INDEX": "1", "PIP_DISABLE_PIP_VERSION_CHECK": "1"}

    def shell(commands):
        environment = {"PATH": os.environ["PATH"], **user, **offline}
        done = subprocess.run(
            ["bash", "-ec", commands], cwd=checkout, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    yield shell
    amctl(tmp_path / "device", "shutdown")


def test_make_runs_the_demo_and_stops_it_and_the_labs_are_set_up(shell, tmp_path):
    demo, test = blocks("README.md", "sh")[0].splitlines()
    assert test == "make test"  # That is what runs this test.
    printed = shell(demo)
    assert "onStartCommand" in printed
    assert "has shut down" in shell(printed.partition("To stop the device: ")[2])
    printed = shell(block("labs/README.md", "sh") + "ls lab1")
    assert "test_lab1.py" in printed and (tmp_path / "labs" / "pytest.ini").exists()
