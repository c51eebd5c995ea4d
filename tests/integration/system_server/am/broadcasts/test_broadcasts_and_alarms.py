import json
import queue
import time

import pytest
from support.paths import APPS, ROOT

from binderpy import (
    AlarmManager,
    BroadcastReceiver,
    Context,
    Device,
    Handler,
    HandlerThread,
    IllegalArgumentException,
    IllegalStateException,
    Intent,
    IntentFilter,
    Looper,
    PendingIntent,
    SecurityException,
    SystemClock,
)
from binderpy.amctl import main

SCRIPTED_APP = pytest.mark.device_apps(APPS / "scripted")
COMMAND = "broadcast -n com.scripted/.Receiver --es do"


class Inbox(BroadcastReceiver):
    def __init__(self):
        self.arrived = queue.Queue()

    def on_receive(self, context, intent):
        self.looper, self.sticky = Looper.my_looper(), self.is_initial_sticky_broadcast()
        self.data, self.extras = self.get_result_data(), self.get_result_extras(False)
        self.arrived.put(intent)

    def next(self):
        return self.arrived.get(timeout=30)


@SCRIPTED_APP
def test_a_manifest_receiver(device, run):
    assert "com.scripted/.Receiver: its app is stopped" in run("broadcast -a X")
    for _ in range(2):  # A new instance each time.
        assert 'completed: result=1, data="main"' in run(f"{COMMAND} answer")
    assert "Background execution not allowed" in run("broadcast -a X")
    assert "Did you mean com.scripted/.Receiver" in run("broadcast -n com.scripted/.Reciever", 1)

    said = run(f"{COMMAND} forbidden")
    for refusal in "bind to services", "register to receive", "SET_TIME|", "SET_TIME_ZONE":
        assert refusal in said
    assert run(f"{COMMAND} flood").endswith("completed: result=9\n")  # Too large for a oneway call.
    assert 'data="from a thread"' in run(f"{COMMAND} later")
    device.wait_for_log("Broadcast already finished")

    device.context.send_broadcast(Intent("X").set_package("com.scripted"))
    device.wait_for_log("trying to return result during a non-ordered broadcast")
    history = json.loads(run("dumpsys activity broadcasts com.scripted --json"))["historical"]
    assert history[-1]["receivers"][0]["state"] == "skipped"
    assert "DELIVERED #0: com.scripted/.Receiver" in run("dumpsys activity broadcasts")


@SCRIPTED_APP
@pytest.mark.device_expects("crash", "anr")
def test_a_receiver_that_crashes_or_never_finishes(device, run):
    assert "its process crashed" in run(f"{COMMAND} crash")
    device.wait_for_log("Unable to start receiver com.scripted.Receiver: ValueError: no good")
    device.clock.pause()
    run(f"{COMMAND} never --async")
    device.clock.advance(59)
    assert device.pid_of("com.scripted")
    device.clock.advance(2)
    device.wait_for_log("Reason: Broadcast of Intent")
    device.trace.wait_for("exit", count=2)


def test_a_registered_receiver(device):
    context, inbox, thread = device.context, Inbox(), HandlerThread("own")
    context.send_sticky_broadcast(Intent("X").put_extra("level", 3))
    assert context.register_receiver(inbox, IntentFilter("X")).get_int_extra("level", 0) == 3
    assert (inbox.next().get_action(), inbox.sticky) == ("X", True)
    assert inbox.looper is context.get_main_looper()
    context.unregister_receiver(inbox)
    context.remove_sticky_broadcast(Intent("X"))
    with pytest.raises(IllegalArgumentException, match="Receiver not registered"):
        context.unregister_receiver(inbox)
    with pytest.raises(IllegalStateException, match="Call while result is not pending"):
        Inbox().set_result_code(1)

    thread.start()
    try:
        handler, gate, last = Handler(thread.get_looper()), queue.Queue(), Inbox()
        assert context.register_receiver(inbox, IntentFilter("X"), None, handler) is None
        context.send_broadcast(Intent("X"))
        inbox.next()
        assert inbox.looper is thread.get_looper()

        handler.post(gate.get)  # What is queued behind this is dropped by the unregistering.
        context.send_ordered_broadcast(Intent("X"), None, last, initial_data="untouched")
        context.unregister_receiver(inbox)
        gate.put(None)
        last.next()
        assert (last.data, inbox.arrived.empty()) == ("untouched", True)
    finally:
        thread.quit()
        thread.join()


@SCRIPTED_APP
def test_a_pending_intent_acts_as_its_creator_until_it_is_uninstalled(device, run):
    context, inbox, answers = device.context, Inbox(), queue.Queue()
    ask = (
        Intent("X").set_class_name("com.scripted", "com.scripted.Receiver").put_extra("do", "lend")
    )
    context.send_ordered_broadcast(ask, result_receiver=inbox)
    inbox.next()
    token = inbox.extras.get_parcelable("token")
    assert (token.get_creator_package(), token.is_broadcast()) == ("com.scripted", True)
    with pytest.raises(SecurityException, match="not allowed to cancel"):
        token.cancel()

    device.kill("com.scripted")
    token.send(context, 5, Intent().put_extra("text", "hi"), lambda *result: answers.put(result))
    assert answers.get(timeout=30)[2:] == (5, "private hi", None)

    removals = IntentFilter(Intent.ACTION_PACKAGE_REMOVED)
    removals.add_data_scheme("package")
    context.register_receiver(inbox, removals)
    run("uninstall com.scripted")
    assert inbox.next().get_data_string() == "package:com.scripted"
    with pytest.raises(PendingIntent.CanceledException):
        token.send()


def test_the_time_and_the_zone_are_the_devices_own(device, run):
    context, inbox = device.context, Inbox()
    wanted = IntentFilter("RING")
    wanted.add_action(Intent.ACTION_TIME_CHANGED)
    wanted.add_action(Intent.ACTION_TIMEZONE_CHANGED)
    context.register_receiver(inbox, wanted)
    alarms = context.get_system_service(Context.ALARM_SERVICE)
    ring, never = (PendingIntent.get_broadcast(context, code, Intent("RING"), 0) for code in (0, 1))
    device.clock.pause()

    alarms.set_exact(AlarmManager.RTC, SystemClock.current_time_millis() + 60_000, ring)
    device.clock.advance(60)
    assert inbox.next().get_action() == "RING"

    year_2100 = 4_102_444_800_000
    alarms.set(AlarmManager.RTC, 0, None)
    alarms.set_repeating(AlarmManager.RTC, year_2100, AlarmManager.INTERVAL_DAY, ring)
    alarms.set_inexact_repeating(AlarmManager.ELAPSED_REALTIME, 2**63 - 1, 2**63 - 1, never)
    alarms.set_time(year_2100)
    assert {inbox.next().get_action() for _ in range(2)} == {Intent.ACTION_TIME_CHANGED, "RING"}
    assert SystemClock.current_time_millis() == year_2100 > time.time() * 1000
    assert "whenElapsed=+1d0h0m0s0ms" in run("dumpsys alarm")
    alarms.cancel(ring)
    assert [each["type"] for each in json.loads(run("dumpsys alarm --json"))["alarms"]] == [
        "ELAPSED"
    ]

    for zone in "", "Asia/Tokyo", "Asia/Tokyo", "Europe/Paris":
        alarms.set_time_zone(zone)
    zones = [inbox.next().get_string_extra("time-zone") for _ in range(2)]
    assert zones == ["Asia/Tokyo", "Europe/Paris"]
    with pytest.raises(IllegalArgumentException, match="not an Olson ID"):
        alarms.set_time_zone("../nowhere")
    with pytest.raises(IllegalArgumentException, match="not between"):
        alarms.set_time(-1)


def test_the_reminder_example_rings_after_a_reboot_and_a_kill(tmp_path):
    with Device(tmp_path / "device") as device:
        device.install(ROOT / "apps" / "reminder")
        set_it = "broadcast -n com.example.reminder/.ReminderReceiver --ei minutes 30"
        assert main.run(set_it.split()) == 0
    with Device(tmp_path / "device") as device:
        device.trace.wait_for("IActivityManager.finishReceiver")  # Of BOOT_COMPLETED.
        device.kill("com.example.reminder")
        device.clock.advance(20 * 60)
        assert device.pid_of("com.example.reminder") is None
        device.clock.advance(10 * 60)
        device.wait_for_log(rf"Ring! \(pid {device.pid_of('com.example.reminder')}\)")


@SCRIPTED_APP
def test_every_callback_can_be_traced_to_its_cause(device, run):
    with device.trace.capture() as trace:
        run("start -W com.scripted")
        run("tap B")
        run(f"{COMMAND} answer")
    trace.assert_order(
        *("startActivityLocked", "fork", "realStartActivityLocked", "onResume", "onClick"),
        *("onPause", "onStop", "broadcastIntentLocked", "RECEIVER", "onReceive"),
    )

    receiver = Intent().set_class_name("com.scripted", "com.scripted.Receiver")
    ring = PendingIntent.get_broadcast(device.context, 0, receiver, 0)
    alarms = device.context.get_system_service(AlarmManager)
    alarms.set(AlarmManager.ELAPSED_REALTIME, SystemClock.elapsed_realtime() + 60_000, ring)
    device.clock.advance(61)
    by_id = {event.id: event for event in device.trace.snapshot().filter(plumbing=True).events}

    def causes(event):
        return {event.name, *causes(by_id[event.cause])} if event.cause in by_id else {event.name}

    assert {"deliverAlarmLocked", "IAlarmManager.set"} <= causes(
        device.trace.events("onReceive")[-1]
    )
    assert "onClick" in causes(device.trace.events("onStop")[-1])
