"""Real processes, killed by the driver at each call of a launch, a broadcast and an alarm."""

import json

import pytest
from support.paths import APPS

from binderpy import AlarmManager, Intent, PendingIntent, SystemClock
from binderpy.amctl import main
from binderpy.ipc import driver_control
from binderpy.wire.fault_spec import FaultSpec

pytestmark = pytest.mark.device_apps(APPS / "scripted")

START = [
    "IActivityManager.attachApplication",
    "IApplicationThread.bindApplication",
]
RECEIVE = [*START, "IApplicationThread.scheduleReceiver", "IActivityManager.finishReceiver"]
LAUNCH = [
    *START,
    "IApplicationThread.scheduleLaunchActivity",
    "IActivityTaskManager.activityIdle",
    "IApplicationThread.dispatchInputEvent",
    "IActivityTaskManager.finishActivity",
    "IActivityTaskManager.finishInputEvent",
    "IApplicationThread.schedulePauseActivity",
    "IActivityTaskManager.activityPaused",
    "IApplicationThread.scheduleDestroyActivity",
    "IActivityTaskManager.activityDestroyed",
]


def launch_and_leave(device):
    device.context.start_activity(Intent().set_class_name("com.scripted", "com.scripted.Screens$A"))
    device.clock.advance(11)  # The time that a process has to attach.
    assert main.run(["back"]) in (0, 1)


def ring(device):
    intent = Intent("X").set_class_name("com.scripted", "com.scripted.Receiver")
    operation = PendingIntent.get_broadcast(device.context, 0, intent, 0)
    alarms = device.context.get_system_service(AlarmManager)
    alarms.set(AlarmManager.ELAPSED_REALTIME, SystemClock.elapsed_realtime() + 1000, operation)
    device.clock.advance(12)


@pytest.mark.parametrize(("scenario", "calls"), [(launch_and_leave, LAUNCH), (ring, RECEIVE)])
def test_nothing_is_left_hanging(device, run, capsys, scenario, calls):
    device.clock.pause()
    for call in calls:
        for when in "before_dispatch", "before_reply":
            fault = driver_control.add_fault(FaultSpec("kill", call, when=when, who="com.scripted"))
            scenario(device)
            driver_control.await_fault(fault)
            device.clock.advance(1)
            capsys.readouterr()
            state = json.loads(run("dumpsys activity --json"))
            assert not state["broadcasts"]["active"], (call, when)
            assert not any(task["activities"] for task in state["activities"]["tasks"]), (
                call,
                when,
            )
            run("force-stop com.scripted")
    assert not device.trace.events("anr")
