"""The examples of docs/rpc.md."""

import shlex

from support.docs import blocks
from support.paths import ROOT
from support.processes import amctl


def test_the_python_runs(tmp_path, spawn):
    (tmp_path / "aidl" / "demo").mkdir(parents=True)
    (tmp_path / "aidl" / "demo" / "IGreeter.aidl").write_text(*blocks("rpc.md", "aidl"))
    example = spawn("-c", *blocks("rpc.md", "python"), cwd=tmp_path)
    assert (example.stderr.read(), example.wait()) == ("", 0)


def test_the_commands_run(tmp_path, spawn):
    (tmp_path / "apps").symlink_to(ROOT / "apps")
    device, output, bridges = tmp_path / "device", "", []
    try:
        for line in "".join(blocks("rpc.md", "sh")).splitlines():
            _, *words = shlex.split(line)
            if words[-1] == "&":
                command = "-m", "binderpy.amctl", "--device", device, *words[:-1]
                bridges.append(spawn(*command, cwd=tmp_path))
                assert bridges[-1].stdout.readline(), bridges[-1].stderr.read()
            else:
                done = amctl(device, *words, cwd=tmp_path)
                assert (line, done.returncode, done.stderr) == (line, 0, "")
                output += done.stdout
    finally:
        amctl(device, "shutdown")
    assert "rpc-import:far_thermal" in output
    assert "Result: Parcel(00000000" in output
    assert [bridge.wait() for bridge in bridges] == [1, 1]
