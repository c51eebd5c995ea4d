"""make says in one sentence what a machine lacks, before it installs anything."""

import shutil
import subprocess
import sys

import pytest
from support.paths import ROOT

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
