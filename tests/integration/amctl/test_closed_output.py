"""amctl as a process whose output cannot be written."""

import os
import subprocess
import sys

import pytest
from support.processes import AMCTL


@pytest.fixture(autouse=True)
def no_device(tmp_path, monkeypatch):
    monkeypatch.setenv("BINDERPY_DEVICE", str(tmp_path / "none"))


@pytest.mark.parametrize(
    ("redirection", "status", "error"),
    [(">&-", 0, ""), (">/dev/full", 1, "No space left on device")],
)
def test_output_that_cannot_be_written_gives_no_traceback(redirection, status, error):
    command = ["sh", "-c", f'"$@" --help {redirection}', "sh", *AMCTL]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, len(done.stderr.splitlines())) == (status, status)
    assert error in done.stderr


@pytest.mark.parametrize("unbuffered", ["1", ""])
@pytest.mark.parametrize(
    ("words", "status"),
    [("--help", 0), ("aidl --check none.aidl", 1), ("startservice a.b/.C", 1), ("lgocat", 2)],
)
def test_a_reader_that_has_left_does_not_change_the_status(words, status, unbuffered):
    read_end, write_end = os.pipe()
    os.close(read_end)
    with open(write_end, "wb") as pipe:
        environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
        done = subprocess.run([*AMCTL, *words.split()], stdout=pipe, stderr=pipe, env=environment)
    assert done.returncode == status


def test_the_quick_exit_keeps_what_is_written_after_the_command():
    program = "from binderpy.amctl.main import main; main(); print('late')"
    environment = os.environ | {"PYTHONUNBUFFERED": ""}
    command = [sys.executable, "-c", program, "--version"]
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert done.stdout.splitlines()[1:] == ["late"]
