import pytest
from support.paths import ROOT

from binderpy import DeviceError, Intent, Log, SystemClock


def test_a_test_runs_commands_reads_the_log_and_reboots(device):
    device.install(ROOT / "apps" / "reminder")
    assert device.shell("pm list packages 'com.example'") == "package:com.example.reminder\n"
    with pytest.raises(DeviceError, match="status 2: amctl: Unknown command: dance"):
        device.shell("dance")
    with pytest.raises(DeviceError, match="cannot split"):
        device.shell("pm 'list")

    Log.i("Before", "one\ntwo")
    assert [line[-13:] for line in device.logcat()[-2:]] == ["Before  : one", "Before  : two"]
    device.context.send_broadcast(Intent("com.example.ANYTHING"))
    device.clock.pause()
    device.clock.advance(3600)
    wall, server = SystemClock.current_time_millis(), device.pid_of("system_server")

    device.reboot()

    assert device.pid_of("system_server") != server
    assert SystemClock.elapsed_realtime() == 1
    assert SystemClock.current_time_millis() == pytest.approx(wall, abs=1)
    assert not any("Before" in line for line in device.logcat())
    assert device.wait_for_log("The device is ready")
    assert device.context.get_package_manager().get_package_info("com.example.reminder", 0)
    assert device.trace.snapshot().events
