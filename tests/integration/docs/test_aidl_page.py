"""The examples of docs/aidl.md."""

import os
import subprocess
import sys

from support.aidl import Tree
from support.docs import blocks


def test_every_example_runs(tmp_path):
    Tree(tmp_path / "aidl").write(*blocks("aidl.md", "aidl"))
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    env = {**os.environ, "PATH": path, "BINDERPY_DEVICE": str(tmp_path / "device")}

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    try:
        output = run("sh", "-ec", "".join(blocks("aidl.md", "sh")))
    except BaseException:
        run("amctl", "shutdown")
        raise
    for line in ("Compatible", "Service hello: found", "10000"):
        assert line in output.splitlines()
    run(sys.executable, "-c", "".join(blocks("aidl.md", "python")))
