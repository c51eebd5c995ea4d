import json

import psutil
import pytest
from support.paths import APPS
from support.peers import until

from binderpy import ApplicationExitInfo, Context, DeadObjectException, IBinder, Intent, Parcel

PACKAGE = "com.example.drowsy"
WORK = f"{PACKAGE}/.Parts$Work"


def said(device):
    return [line.partition("Drowsy  : ")[2] for line in device.logcat() if "Drowsy  : " in line]


def exits(device):
    manager = device.context.get_system_service(Context.ACTIVITY_SERVICE)
    return manager.get_historical_process_exit_reasons(PACKAGE, 0, 0)


def test_a_cached_app_stops_and_a_two_way_call_dooms_it(device):
    device.install(APPS / "drowsy")
    device.clock.pause()
    door = device.bind(WORK)
    process = psutil.Process(device.pid_of(PACKAGE))
    device.unbind(door)
    device.clock.advance(10)
    until(lambda: process.status() == psutil.STATUS_STOPPED)

    door.transact(1, Parcel.obtain(), None, IBinder.FLAG_ONEWAY)
    device.clock.advance(3600)
    assert said(device) == ["trim 40"]

    device.unbind(device.bind(WORK))
    device.wait_for_log("Drowsy  : timer")
    device.clock.advance(10)
    assert sorted(said(device)) == ["call 1", "timer", "trim 40", "trim 40"]
    with pytest.raises(DeadObjectException, match="frozen"):
        door.transact(2, Parcel.obtain(), Parcel.obtain(), 0)
    assert door.is_binder_alive()

    device.context.start_service(Intent().set_class_name(PACKAGE, f"{PACKAGE}.Parts$Work"))
    device.clock.advance(0)
    assert device.pid_of(PACKAGE) is None
    (ended,) = exits(device)
    assert (ended.get_pid(), ended.get_reason()) == (
        process.pid,
        ApplicationExitInfo.REASON_FREEZER,
    )
    assert ended.get_description() == "Sync transaction while in frozen state"


@pytest.mark.device_expects("crash")
def test_the_zygote_tells_how_a_process_ended_and_that_outlasts_a_reboot(device, run):
    device.install(APPS / "drowsy")
    device.clock.pause()
    for action in ("exit", "abort"):
        intent = Intent(action).set_class_name(PACKAGE, f"{PACKAGE}.Parts$Work")
        device.context.start_service(intent)
        device.clock.advance(0)
        device.context.stop_service(intent)
    device.unbind(device.bind(WORK))
    device.kill(PACKAGE)
    device.unbind(device.bind(WORK))
    device.clock.advance(10)  # The reboot meets a frozen app.
    device.reboot()

    assert [(each.get_reason(), each.get_status()) for each in exits(device)] == [
        (ApplicationExitInfo.REASON_SIGNALED, 9),
        (ApplicationExitInfo.REASON_CRASH_NATIVE, 7),
        (ApplicationExitInfo.REASON_EXIT_SELF, 7),
    ]
    assert "reason=1 (EXIT_SELF)" in run(f"dumpsys activity exit-info {PACKAGE}")
    device.uninstall(PACKAGE)
    assert json.loads(run("dumpsys activity exit-info --json")) == {}
