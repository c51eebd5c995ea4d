import json

import psutil
import pytest
from support.processes import all_end

from binderpy import Device, DeviceError, ServiceManager
from binderpy.amctl.main import run
from binderpy.init.daemon import next_delay

SERVE = """
from binderpy import Binder, ServiceManager
ServiceManager.add_service({name!r}, Binder())
Binder.join_thread_pool()
"""


@pytest.fixture(scope="module")
def shared_device():
    with Device() as device:
        device.clock.pause()
        yield device


@pytest.fixture
def script(tmp_path):
    def write(name, text):
        (tmp_path / f"{name}.py").write_text(text)
        return tmp_path / f"{name}.py"

    return write


def daemons(capsys):
    capsys.readouterr()
    assert run(["daemon", "list", "--json"]) == 0
    return {daemon["name"]: daemon for daemon in json.loads(capsys.readouterr().out)}


def test_the_delay_doubles_to_a_cap_and_a_long_run_resets_it():
    delays = [0]
    for _ in range(8):
        delays.append(next_delay(delays[-1], seconds_run=59))
    assert delays[1:] == [1, 2, 4, 8, 16, 32, 64, 64]
    assert next_delay(64, seconds_run=60) == 1


def test_a_daemon_runs_as_asked_and_comes_back_on_the_device_clock(shared_device, script):
    device = shared_device
    says = (
        "import os, sys, binderpy\nprint(sys.argv[1:], os.environ['A'], binderpy.Process.my_uid())"
    )
    hal = script("hal", says + SERVE.format(name="hal"))
    pid = device.start_daemon(hal, args=["-x", 1], env={"A": "b"}, uid=1041, provides="hal")
    assert ServiceManager.check_service("hal").ping_binder()
    assert psutil.Process(pid).ppid() == device.pid_of("init")
    device.wait_for_log(rf"{pid} I hal +: \['-x', '1'\] b 1041$")
    with pytest.raises(DeviceError, match="already running"):
        device.start_daemon(hal)

    for delay in (1, 2):
        device.kill("hal")
        assert ServiceManager.check_service("hal") is None
        device.clock.advance(delay - 0.1)
        assert device.pid_of("hal") is None
        device.clock.advance(0.1)
        assert device.pid_of("hal") is not None
        assert ServiceManager.wait_for_service("hal", 60)

    device.stop_daemon("hal")
    assert ServiceManager.check_service("hal") is None
    device.clock.advance(100)
    assert device.pid_of("hal") is None


def test_a_daemon_that_fails_at_start_is_reported_and_not_restarted(shared_device, script, capsys):
    broken = script("broken", "def start():\n    1 / 0\nstart()")
    with pytest.raises(DeviceError, match=r"(?s)line 2, in start.*ZeroDivisionError"):
        shared_device.start_daemon(broken, provides="never")
    assert run(["daemon", "start", str(broken), "--provides", "never"]) == 1
    assert "ZeroDivisionError" in capsys.readouterr().err
    assert "broken" not in daemons(capsys)


def test_a_daemon_that_never_provides_is_stopped(shared_device, script):
    with pytest.raises(DeviceError, match="did not add the service 'other'"):
        shared_device.start_daemon(
            script("idle", "import signal; signal.pause()"), provides="other", timeout=0.01
        )
    assert shared_device.pid_of("idle") is None


def test_without_restart_a_daemon_stays_dead(shared_device, script, capsys):
    shared_device.start_daemon(script("once", "raise SystemExit(3)"), restart=False)
    shared_device.wait_for_log(r"Daemon once \(pid \d+\) exited with status 3$", timeout=60)
    shared_device.clock.advance(100)
    assert daemons(capsys)["once"]["starts"] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"script": "/no/such.py"}, "no script"),
        ({"python": "/no/python"}, "no interpreter"),
        ({"name": "zygote"}, "device's own"),
        ({"name": "a\nb"}, "printable"),
        ({"uid": -5}, "a uid is"),
    ],
)
def test_a_bad_daemon_is_refused(shared_device, script, options, message):
    with pytest.raises(DeviceError, match=message):
        shared_device.start_daemon(**{"script": script("empty", "")} | options)


def test_a_daemon_outlives_the_framework_and_returns_with_the_device(device, script):
    pid = device.start_daemon(script("hal", SERVE.format(name="hal")), provides="hal")
    device.kill("zygote")
    assert ServiceManager.check_service("hal").get_debug_pid() == pid
    device.kill("servicemanager")
    assert ServiceManager.wait_for_service("hal", 60)
    assert device.pid_of("hal") != pid


def test_what_a_daemon_started_does_not_outlive_a_killed_init(script):
    starts = "import subprocess\nsubprocess.Popen(['sleep', '60'])"
    with Device() as device:
        pid = device.start_daemon(script("a", starts + SERVE.format(name="a")), provides="a")
        device.start_daemon(script("b", SERVE.format(name="b")), provides="b")
        init, (helper,) = psutil.Process(device.pid_of("init")), psutil.Process(pid).children()
        device.stop_daemon("b")
        assert ServiceManager.check_service("a").ping_binder()
        with all_end([pid, helper.pid]):
            init.kill()
