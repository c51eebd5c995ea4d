"""In pytest a device is a fork of a template, and still shares nothing with an earlier one."""

import json
import os
import subprocess

import psutil
import pytest
from support.inner_pytest import PYTEST
from support.packages import write_app
from support.processes import all_end, family

from binderpy import Device
from binderpy.base.directory import DeviceDirectory
from binderpy.device import booting

REPORTER = """
import binderpy, json, os, time
from binderpy import Binder, Service

class Work(Service):
    def on_bind(self, intent):
        facts = {
            "colour": os.environ.get("COLOUR"),
            "zone": time.tzname[0],
            "umask": os.umask(0),
            "marked": hasattr(binderpy, "mark"),
        }
        binderpy.mark = os.environ["COLOUR"] = "left behind"
        print("facts", json.dumps(facts))
        return Binder()
"""


@pytest.fixture
def report(tmp_path):
    """Boot a device. Returns the parent of its init, and what an app there sees."""
    app = write_app(tmp_path, "com.a", '<service android:name=".Work"/>')
    (app / "work.py").write_text(REPORTER)

    def report():
        with Device() as device:
            device.install(app)
            device.bind("com.a/.Work")
            facts = json.loads(device.wait_for_log("facts").partition("facts")[2])
            return psutil.Process(device.pid_of("init")).parent(), facts

    return report


def test_each_device_sees_its_own_environment_and_nothing_of_the_last(report, monkeypatch):
    monkeypatch.setenv("COLOUR", "réd")
    template, first = report()
    monkeypatch.delenv("COLOUR")
    same_template, second = report()
    assert template == same_template
    assert template.ppid() == os.getpid()
    assert (first["colour"], second["colour"], second["marked"]) == ("réd", None, False)


def test_what_a_fork_cannot_take_on_gets_a_template_of_its_own(report, monkeypatch):
    usual, _ = report()
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "ABC-3")
        other, facts = report()
    assert (facts["zone"], other != usual) == ("ABC", True)
    assert report()[0] == usual
    before = os.umask(0o027)
    try:
        assert report()[1]["umask"] == 0o027
    finally:
        os.umask(before)
    assert not other.is_running()


def test_a_device_ends_with_its_template_and_the_next_one_boots(monkeypatch):
    monkeypatch.setenv("TZ", "DEF-4")  # The other tests keep their template.
    with Device() as device:
        template = psutil.Process(device.pid_of("init")).parent()
        with all_end(family(template.pid)):
            template.kill()
    with Device() as device:
        assert device.pid_of("system_server")


def test_a_boot_that_is_stopped_at_once_still_deletes_its_directory(tmp_path):
    for number in range(5):
        directory = DeviceDirectory(tmp_path / str(number))
        booting.begin_private(directory, [], booting.device_environment()).abandon()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("ending", ["exit", "kill"])
def test_nothing_outlives_pytest(tmp_path, ending):
    (tmp_path / "test_it.py").write_text(
        "import binderpy.device.device as ours\n"
        "def test_first(device): assert '@py_builtins' not in vars(ours)  # It is not rewritten.\n"
        "def test_second(device): print('\\nat', device.path, flush=True); input()\n"
        "def test_third(device): pass  # Its device boots during the second test.\n"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    (devices := tmp_path / "devices").mkdir()
    environment = os.environ | {"TMPDIR": str(devices)}
    with subprocess.Popen([*PYTEST, "-s"], cwd=tmp_path, env=environment, **pipes) as run:
        next(line for line in run.stdout if line.startswith("at "))
        assert len(list(devices.glob("binderpy-*"))) == 2
        with all_end(family(run.pid)):
            if ending == "kill":
                run.kill()
            else:
                assert "3 passed" in run.communicate("\n")[0]
    assert not list(devices.glob("binderpy-*"))
