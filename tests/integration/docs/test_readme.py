"""The README's app and test run as written. test_makefile.py runs its `make` commands."""

import os
import subprocess
import sys
from pathlib import Path

from support.docs import blocks


def test_the_service_the_commands_and_the_test_work(tmp_path):
    service, test = blocks("README.md", "python")
    _make, own_app = blocks("README.md", "sh")
    activate, new, *commands = own_app.splitlines()
    assert activate == "source .venv/bin/activate"
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, "BINDERPY_DEVICE": str(tmp_path / "device")}
    environment["PYTEST_ADDOPTS"] = "-pno:hypothesispytest"  # It is slow, and no user needs it.

    def run(command):
        done = subprocess.run(
            command, shell=True, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
        return done.stdout

    run(new)
    (tmp_path / "greeter" / "greeter_service.py").write_text(service)
    (tmp_path / "greeter" / "test_readme.py").write_text(test)
    try:
        assert "onStartCommand" in "".join(map(run, commands))
    finally:
        run("amctl shutdown")
    assert "3 passed" in run("pytest greeter")
