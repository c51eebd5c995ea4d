import json

import pytest
from support.paths import APPS, ROOT

from binderpy import ActivityNotFoundException, Intent
from binderpy.base.records import events
from binderpy.base.records.steps import BEGIN

SCRIPTED_APP = pytest.mark.device_apps(APPS / "scripted")
_CALLBACKS = {f"on{name}" for name in ("Create", "Restart", "Start", "Resume", "Pause", "Stop")}
_CALLBACKS |= {"onDestroy", "onActivityResult", "onSaveInstanceState", "onRestoreInstanceState"}


@pytest.fixture
def heard(device):
    """Gives the lifecycle callbacks since it was last asked, in the order of their starts."""
    reader = events.StepReader(device.directory)

    def heard():
        begun = (step for step in sorted(reader.read()) if step.phase == BEGIN)
        return " ".join(f"{s.details['component']}.{s.name}" for s in begun if s.name in _CALLBACKS)

    yield heard
    reader.close()


@pytest.mark.device_apps(ROOT / "apps" / "apidemos")
def test_the_controllers_buttons_start_and_stop_the_remote_service(device, run):
    run("start com.example.android.apis/.app.RemoteServiceController")
    run("tap start")
    device.trace.wait_for("onStartCommand", process="com.example.android.apis:remote")
    run("tap stop")
    device.trace.wait_for("onDestroy", process="com.example.android.apis:remote")
    assert "has no button called 'strat'" in run("tap strat", 1)


@SCRIPTED_APP
def test_a_result_crosses_processes_and_state_outlives_a_kill(device, run, heard):
    device.clock.pause()
    assert "LaunchState: COLD\nActivity: com.scripted/.Screens$A" in run("start -W com.scripted")
    device.tap("B")
    assert heard() == (
        "A.onCreate A.onStart A.onResume"
        " A.onPause B.onCreate B.onStart B.onResume A.onStop A.onSaveInstanceState"
    )
    device.kill("com.scripted")
    [task] = json.loads(run("dumpsys activity activities --json"))["tasks"]
    assert [(each["state"], each["pid"]) for each in task["activities"]] == [
        ("RESUMED", device.pid_of("com.scripted:b")),
        ("DESTROYED", None),
    ]
    device.tap("done")
    assert heard() == (
        "B.onPause A.onCreate A.onStart A.onRestoreInstanceState A.onActivityResult A.onResume"
        " B.onStop B.onDestroy"
    )
    device.wait_for_log("result 7 -1 com.scripted/False after 1 taps")

    device.tap("Brief")
    assert heard() == "A.onPause Brief.onCreate A.onActivityResult A.onResume Brief.onDestroy"


@SCRIPTED_APP
def test_home_back_and_removing_a_task(device, run, heard):
    device.clock.pause()
    run("start -W com.scripted")
    run("tap leak")
    run("home")
    assert "no activity is in front" in run("tap leak", 1)
    again = run("start -W com.scripted")
    assert "its current task has been brought to the front" in again
    assert "LaunchState: HOT" in again
    heard()
    run("back")
    assert heard() == "A.onPause A.onStop A.onDestroy"
    device.wait_for_log(r"Activity com.scripted.Screens\$A has leaked IntentReceiver")

    assert "LaunchState: WARM" in run("start -W com.scripted")
    assert "Stopping: com.scripted" in run("start -W -S com.scripted")
    run("tap serve")
    assert "Hist #0" in run("dumpsys activity activities")
    run("remove-task com.scripted")
    device.wait_for_log(r"task removed com.scripted.Screens\$A")
    device.wait_for_log("Killing .* remove task")
    assert "there is no task" in run("remove-task com.scripted", 1)


@SCRIPTED_APP
@pytest.mark.device_expects("crash")
def test_a_failure_says_its_cause(device, run):
    assert "Did you mean com.scripted/.Unwritten" in run("start com.scripted/.Unwriten", 1)
    assert "unable to resolve Intent { act=NONE" in run("start -a NONE", 1)
    assert "not exported from uid" in run("--as shell start 'com.scripted/.Screens$B'", 1)
    assert "requires android.permission.INJECT_EVENTS" in run("--as com.scripted tap B", 1)
    assert "unwritten.py" in run("start -W com.scripted/.Unwritten", 1)
    assert "did not call through to super.onResume()" in run(
        "start -W 'com.scripted/.Screens$Rude'", 1
    )
    run("start com.scripted")
    assert "requires the FLAG_ACTIVITY_NEW_TASK flag" in run("tap no-task", 1)

    with pytest.raises(ActivityNotFoundException, match="No Activity found to handle"):
        device.context.start_activity(Intent("NONE"))
    with pytest.raises(ActivityNotFoundException, match="Unable to find explicit activity class"):
        device.context.start_activity(Intent().set_class_name("com.scripted", "com.scripted.None"))
