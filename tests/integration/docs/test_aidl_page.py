"""The examples of docs/aidl.md."""

import shlex
import subprocess

from support.aidl import Tree
from support.docs import blocks
from support.forks import run_script

from binderpy.amctl import main


def test_every_example_runs(quick_boots, tmp_path, monkeypatch, capsys):
    Tree(tmp_path / "aidl").write(*blocks("aidl.md", "aidl"))
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks("aidl.md", "sh")).splitlines():
        program, *words = shlex.split(line)
        if program == "amctl":
            assert main.run(["--device", str(tmp_path / "device"), *words]) == 0, line
        else:
            subprocess.run([program, *words], check=True)
    assert {"Compatible", "Service hello: found", "10000"} <= {
        *capsys.readouterr().out.splitlines()
    }
    (tmp_path / "example.py").write_text("".join(blocks("aidl.md", "python")))
    done = run_script(tmp_path, "example.py")
    assert done.returncode == 0, done.stderr
