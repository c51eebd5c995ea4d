"""Intents and saved state that fit in a oneway call, and those that fit only in a two-way one."""

import json

import pytest
from support.paths import APPS, ROOT

from binderpy import (
    AlarmManager,
    BroadcastReceiver,
    ComponentName,
    Context,
    Intent,
    IntentFilter,
    PendingIntent,
    RuntimeException,
)

pytestmark = pytest.mark.device_apps(APPS / "bulky")

FITS, TOO_LARGE = 510_000, 600_000


def to(name, size=0):
    intent = Intent().set_component(ComponentName("com.bulky", f"com.bulky.Parts${name}"))
    return intent.add_flags(Intent.FLAG_ACTIVITY_NEW_TASK).put_extra("load", bytes(size))


def pending(device, kind, intent):
    flags = PendingIntent.FLAG_IMMUTABLE | PendingIntent.FLAG_UPDATE_CURRENT
    return getattr(PendingIntent, f"get_{kind}")(device.context, 0, intent, flags)


def kills(device, run):
    device.clock.advance(120)
    return run("logcat -d").count("ActivityManager: Killing")


SENDERS = {
    "activity": lambda device, size: device.context.start_activity(to("Screen", size)),
    "broadcast": lambda device, size: device.context.send_broadcast(to("Listener", size)),
    "pending activity": lambda device, size: pending(device, "activity", to("Screen", size)).send(),
    "pending broadcast": lambda device, size: pending(
        device, "broadcast", to("Listener", size)
    ).send(),
}


@pytest.mark.parametrize("send", SENDERS.values(), ids=SENDERS)
def test_an_activity_or_receiver_is_killed_once(device, run, send):
    with pytest.raises(RuntimeException, match=r"^TransactionTooLargeException"):
        send(device, 2 * TOO_LARGE)
    send(device, TOO_LARGE)
    device.wait_for_log(r"(giving up|Can't deliver broadcast): data parcel size")
    assert kills(device, run) == 1
    send(device, FITS)
    device.wait_for_log(f"got {FITS} bytes")


def test_a_result_kills_the_activity_that_asked_once(device, run):
    device.context.start_activity(to("Screen").put_extra("result", TOO_LARGE))
    device.wait_for_log("START u0.*Answer")
    device.clock.advance(0)
    device.tap("answer")
    device.wait_for_log("Screen, giving up")
    assert kills(device, run) == 1


def test_a_service_is_left_alone(device, run):
    with pytest.raises(PendingIntent.CanceledException):
        pending(device, "service", to("Work", TOO_LARGE)).send()

    alarms = device.context.get_system_service(Context.ALARM_SERVICE)
    operation = pending(device, "service", to("Work", TOO_LARGE))
    alarms.set_repeating(AlarmManager.ELAPSED_REALTIME, 0, 60_000, operation)
    assert kills(device, run) == 0
    assert run("logcat -d").count("Unable to send startService") == 2  # The alarm is not repeated.

    pending(device, "service", to("Work", FITS)).send()
    device.wait_for_log(f"got {FITS} bytes")


def test_a_broadcast_goes_on_past_an_outside_receiver_that_it_cannot_reach(device, run):
    large = Intent("X").put_extra("load", bytes(TOO_LARGE))
    device.context.send_sticky_broadcast(large)
    sticky = device.context.register_receiver(BroadcastReceiver(), IntentFilter("X"))
    assert len(sticky.get_byte_array_extra("load")) == TOO_LARGE  # A reply has the room.
    device.context.send_ordered_broadcast(large, None)
    dump = json.loads(run("dumpsys activity broadcasts --json"))
    assert dump["active"] == []
    assert [each["receivers"][0]["state"] for each in dump["historical"][:2]] == ["failure"] * 2


@pytest.mark.device_expects("crash")
@pytest.mark.parametrize(
    ("target", "logged"),
    [(24, "Unable to stop activity.*TransactionTooLargeException"), (23, "so it was ignored")],
)
def test_saved_state_that_is_too_large(device, run, target, logged):
    device.install(ROOT / "tests/support/apps/bulky", target_sdk=target)
    device.context.start_activity(to("Screen").put_extra("state", TOO_LARGE))
    device.wait_for_log("got 0 bytes")
    device.home()
    device.wait_for_log(logged)
    assert ("FATAL EXCEPTION" in run("logcat -d")) == (target == 24)
