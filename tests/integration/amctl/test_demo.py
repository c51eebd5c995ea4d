"""The demo, and the commands that it tells the user to paste."""

import re
import subprocess
import sys

import psutil
import pytest
from support.processes import PATIENCE, amctl

from binderpy.amctl.commands.demo import _how_to_run_amctl
from binderpy.base.directory import DeviceDirectory
from binderpy.device import control

STEPS = "onClick startServiceLocked fork attachApplicationLocked onCreate onStartCommand"


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "my device"
    yield path
    control.shutdown(DeviceDirectory(path))


def test_the_demo_shows_a_real_fork_and_its_next_commands_work_each_time(path, tmp_path):
    services = []
    for _ in range(2):
        demo = amctl(path, "demo", cwd=tmp_path)
        assert (demo.returncode, demo.stderr) == (0, "")
        pids = {p.name: p.pid for p in control.processes(DeviceDirectory(path))}
        services.append(service := pids["com.example.android.apis:remote"])
        assert psutil.Process(service).ppid() == pids["zygote"]
        assert re.search(".*".join(STEPS.split()), demo.stdout, re.DOTALL)
        assert re.search(rf" {service} +{pids['zygote']} .*─ \S+:remote\n", demo.stdout)
        assert re.search(rf"{service} +{service} I RemoteService: \w+ startId=1", demo.stdout)
        assert "\x1b" not in demo.stdout
        assert (path / "demo.html").as_uri() in demo.stdout
        assert "onStartCommand" in (path / "demo.html").read_text(encoding="utf-8")

        block = demo.stdout.partition("The device is still running")[2].split("\n\n")[1]
        pasted = subprocess.run(
            ["bash", "-ec", block], capture_output=True, text=True, timeout=PATIENCE, cwd=tmp_path
        )
        assert (pasted.returncode, pasted.stderr) == (0, "")
        assert "LaunchState: COLD" in pasted.stdout
        assert "startId=2" in pasted.stdout
        assert "shell-induced crash" in pasted.stdout
        assert amctl(path, "uninstall", "com.example.worker").returncode == 0
    assert services[0] != services[1]
    assert list(tmp_path.iterdir()) == [path]


def test_the_next_commands_reach_this_amctl_from_any_shell(tmp_path, monkeypatch):
    scripts = tmp_path / "my venv" / "bin"
    scripts.mkdir(parents=True)
    monkeypatch.setattr(sys, "executable", f"{scripts}/python")
    monkeypatch.setenv("PATH", str(tmp_path))
    assert _how_to_run_amctl(False) == ([], f"'{scripts}/python' -m binderpy.amctl")
    for name in ("activate", "amctl"):
        (scripts / name).touch(0o755)
    assert _how_to_run_amctl(False) == ([f"source '{scripts}/activate'"], "amctl")
    (tmp_path / "amctl").symlink_to(scripts / "amctl")
    assert _how_to_run_amctl(False) == ([], "amctl")
    assert _how_to_run_amctl(True) == (["source .venv/bin/activate"], "amctl")
