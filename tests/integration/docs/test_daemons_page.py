import runpy
import shlex

import pytest
from support.docs import block, blocks
from support.paths import ROOT

from binderpy import ServiceManager, aidl
from binderpy.amctl.main import run


@pytest.mark.device_apps("apps/thermal")
def test_the_example_client_resubscribes_after_its_hal_is_killed(device):
    thermal = ROOT / "apps" / "thermal"
    IThermal = aidl.load("com.example.thermal.IThermal", include=[thermal / "aidl"])
    device.start_daemon(thermal / "thermal_hal.py", provides="thermal")
    assert run(["startservice", "com.example.thermal/.MonitorService"]) == 0
    device.wait_for_log("Monitor : subscribed", timeout=60)

    device.kill("thermal_hal")
    device.wait_for_log("Monitor : the HAL died")
    device.clock.advance(1)
    IThermal.Stub.as_interface(ServiceManager.wait_for_service("thermal", 60)).set_celsius(71)
    device.wait_for_log("Monitor : 71 C", timeout=60)


def test_the_pages_python_runs(tmp_path, monkeypatch):
    daemon, client = blocks("daemons.md", "python")
    (tmp_path / "counter_daemon.py").write_text(daemon)
    (tmp_path / "client.py").write_text(client)
    monkeypatch.chdir(tmp_path)
    assert "count" in runpy.run_path("client.py")


def test_the_pages_commands_run(quick_boots, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    for line in block("daemons.md", "sh").splitlines():
        status = run(["--device", str(tmp_path), *shlex.split(line)[1:]])
        assert (line, status, capsys.readouterr().err) == (line, 0, "")
