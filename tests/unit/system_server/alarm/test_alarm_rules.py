from types import SimpleNamespace

import pytest
from support.components import activity, receiver
from support.packages import uses

from binderpy import (
    ActivityOptions,
    AlarmManager,
    IllegalArgumentException,
    IllegalStateException,
    Intent,
    PendingIntent,
    SecurityException,
)
from binderpy.app.pending_intent import INTENT_SENDER_ACTIVITY, INTENT_SENDER_SERVICE
from system_server.core import pending_intents
from system_server.core.package_change import PackageChange
from system_server.core.pending_intents import Sender

PRIVATE = 'android:exported="false"'


@pytest.fixture(autouse=True)
def apps(world):
    parts = receiver("R", PRIVATE) + activity("A", PRIVATE) + '<service android:name=".S"/>'
    world.install("com.a", parts)
    world.install("com.b")


def rings_after(world, seconds):
    """Whether an alarm fires at that very time, and not before."""
    world.take()
    world.advance(seconds - 0.002)
    early = world.take()
    world.advance(0.002 + 1e-6)
    return (early, world.take()) == ([], ["R.onReceive"])


@pytest.mark.parametrize("type", range(4))
def test_each_type_fires_on_time_and_starts_a_dead_app(world, type):
    world.set_alarm(30, world.pending(), type=type)
    assert rings_after(world, 30)
    assert not world.alarms.by_operation


@pytest.mark.parametrize("type", [-1, 4])
def test_other_types_are_refused(world, type):
    with pytest.raises(IllegalArgumentException):
        world.set_alarm(30, world.pending(), type=type)


def test_an_alarm_replaces_the_one_with_the_same_pending_intent(world):
    world.set_alarm(10, world.pending())
    world.set_alarm(30, world.pending())
    assert rings_after(world, 30)


def test_removing_is_silent_and_leaves_the_pending_intent_valid(world):
    operation = world.pending()
    world.set_alarm(10, operation)
    world.alarms.remove_locked(operation)
    world.alarms.remove_locked(operation)
    world.advance(60)
    assert world.take() == []
    assert world.send_pending(operation)


@pytest.mark.parametrize("seconds", [-100, 0, 4])
def test_an_app_waits_five_seconds_at_least(world, seconds):
    world.set_alarm(seconds, world.pending())
    assert rings_after(world, 5)


def test_the_system_need_not_wait(world):
    world.set_alarm(-100, world.pending(), by=None)
    assert world.take() == ["R.onReceive"]


def test_an_interval_is_a_minute_at_least(world):
    world.set_alarm(10, world.pending(), every=1)
    assert [rings_after(world, seconds) for seconds in (10, 60, 60)] == [True] * 3


@pytest.mark.parametrize(
    ("seconds", "every", "window"), [(9, 0, 0), (100, 0, 75), (36000, 0, 3600), (9, 36000, 27000)]
)
def test_an_inexact_alarm_has_a_window_and_fires_as_it_opens(world, seconds, every, window):
    assert world.set_alarm(seconds, world.pending(), every, window=-1).window == window * 1000
    assert rings_after(world, seconds)


@pytest.mark.parametrize(("target", "window"), [(18, 0), (19, 45_000)])
def test_set_repeating_is_exact_below_target_19(world, target, window):
    world.install("com.c", target_sdk=target)
    assert world.set_alarm(60, world.pending(), 60, window=None, by="com.c").window == window


@pytest.mark.parametrize(
    ("target", "permission", "allowed"),
    [
        (30, "INTERNET", True),
        (31, "INTERNET", False),
        (31, "SCHEDULE_EXACT_ALARM", True),
        (33, "SCHEDULE_EXACT_ALARM", False),  # Android 14 denies it until the user agrees.
        (33, "USE_EXACT_ALARM", True),
    ],
)
def test_an_exact_alarm_needs_a_permission_from_target_31(world, target, permission, allowed):
    world.install("com.c", top=uses(f"android.permission.{permission}"), target_sdk=target)
    assert world.set_alarm(60, world.pending(), window=-1, by="com.c")
    if allowed:
        assert world.set_alarm(60, world.pending(), by="com.c").window == 0
    else:
        with pytest.raises(SecurityException, match="to set exact alarms"):
            world.set_alarm(60, world.pending(), by="com.c")


def test_missed_periods_merge_and_the_beat_is_kept(world):
    world.set_alarm(60, world.pending(), every=60)
    world.time += 200
    world.run()
    assert rings_after(world, 40)
    assert [each.get_int_extra(Intent.EXTRA_ALARM_COUNT, 0) for each in world.received["R"]] == [
        3,
        1,
    ]


def test_an_immutable_pending_intent_gets_no_count(world):
    world.set_alarm(60, world.pending(flags=PendingIntent.FLAG_IMMUTABLE))
    world.advance(61)
    assert not world.received["R"][0].has_extra(Intent.EXTRA_ALARM_COUNT)


def changed(kind):
    def change(world):
        events, changed = world.managers.package_events, PackageChange(kind, "com.a", 10000)
        events.stop_affected_locked(changed)
        world.run(events.announce_locked(changed))

    return change


@pytest.mark.parametrize(
    ("event", "survives"),
    [
        (lambda world: world.kill_named(), True),
        (changed("replaced"), True),
        (changed("removed"), False),
        (changed("cleared"), False),
        (lambda world: world.force_stop(), False),
        (lambda world: world.pending(flags=PendingIntent.FLAG_CANCEL_CURRENT), False),
    ],
)
def test_what_an_alarm_survives(world, event, survives):
    world.send_pending(world.pending())
    world.set_alarm(60, world.pending())
    event(world)
    assert rings_after(world, 60) == survives


def test_a_uid_has_500_alarms(world):
    for code in range(500):
        world.set_alarm(60, world.pending(code=code))
    with pytest.raises(IllegalStateException, match="Maximum limit of concurrent alarms 500"):
        world.set_alarm(60, world.pending(code=500))


def test_only_rtc_alarms_follow_the_wall_clock(world):
    world.set_alarm(100, world.pending(code=1), type=AlarmManager.RTC)
    world.set_alarm(100, world.pending(code=2))
    world.boot_time += 70_000
    world.alarms.time_changed_locked()
    assert rings_after(world, 30)
    assert rings_after(world, 70)


def test_an_equal_request_gets_the_same_token_with_the_old_extras(world):
    first = world.pending(text="old")
    assert world.pending(text="new") is first
    assert first.intent.get_string_extra("text") == "old"
    others = [
        world.pending(code=1),
        world.pending("Q"),
        world.pending(by="com.b"),
        world.pending(kind=INTENT_SENDER_SERVICE),
        world.pending(flags=PendingIntent.FLAG_ONE_SHOT),
    ]
    assert len({first, *others}) == 6


def test_the_three_flags_that_say_how_to_look(world):
    assert world.pending(flags=PendingIntent.FLAG_NO_CREATE) is None
    first = world.pending(text="old")
    assert world.pending(flags=PendingIntent.FLAG_NO_CREATE) is first
    assert world.pending(flags=PendingIntent.FLAG_UPDATE_CURRENT, text="new") is first
    assert first.intent.get_string_extra("text") == "new"
    second = world.pending(flags=PendingIntent.FLAG_CANCEL_CURRENT)
    assert (world.send_pending(first), world.send_pending(second)) == (False, True)


def test_one_shot_is_cancelled_by_its_first_send(world):
    once = world.pending(flags=PendingIntent.FLAG_ONE_SHOT)
    assert (world.send_pending(once), world.send_pending(once)) == (True, False)


def test_only_the_creator_cancels_and_a_force_stop_does_not(world):
    token, cancel = world.pending(), world.pending_intents.cancel_intent_sender_locked
    with pytest.raises(SecurityException):
        cancel(world.uid_caller("com.b"), token)
    world.force_stop()
    assert world.send_pending(token)
    cancel(world.uid_caller("com.a"), token)
    assert not world.send_pending(token)


@pytest.mark.parametrize(
    ("name", "kind", "callback"),
    [("S", INTENT_SENDER_SERVICE, "onCreate"), ("A", INTENT_SENDER_ACTIVITY, "A.onCreate")],
)
def test_a_send_has_the_creators_rights_and_a_failure_is_only_logged(world, name, kind, callback):
    root = Sender(1, 0, ActivityOptions.MODE_BACKGROUND_ACTIVITY_START_ALLOWED)
    assert world.send_pending(world.pending(name, kind=kind, by="com.b"), sender=root)
    assert world.take() == []
    assert world.logged("Unable to send .* not exported")
    world.send_pending(world.pending(name, kind=kind), sender=root)
    assert world.take()[0] == callback


@pytest.mark.parametrize(
    ("flags", "action", "more"), [(0, "X", "theirs"), (PendingIntent.FLAG_IMMUTABLE, None, None)]
)
def test_a_fill_in_sets_only_what_is_empty(world, flags, action, more):
    fill_in = (
        world.intent("Q").set_action("X").put_extra("text", "theirs").put_extra("more", "theirs")
    )
    world.send_pending(world.pending(flags=flags, text="mine"), fill_in=fill_in)
    [got] = world.received["R"]
    extras = got.get_string_extra("text"), got.get_string_extra("more")
    assert (got.get_action(), *extras) == (action, "mine", more)


@pytest.mark.parametrize(
    ("target", "flags", "complaint"),
    [
        (31, 0, "requires that one of FLAG_IMMUTABLE or FLAG_MUTABLE"),
        (25, PendingIntent.FLAG_MUTABLE | PendingIntent.FLAG_IMMUTABLE, "Cannot set both"),
        (34, PendingIntent.FLAG_MUTABLE, "FLAG_MUTABLE and an implicit Intent"),
    ],
)
def test_mutability_must_be_clear(target, flags, complaint):
    info = SimpleNamespace(target_sdk_version=target)
    context = SimpleNamespace(get_package_name=lambda: "com.a", get_application_info=lambda: info)
    with pytest.raises(IllegalArgumentException, match=complaint):
        PendingIntent.get_broadcast(context, 0, Intent("X"), flags)


def test_a_uid_holds_only_so_many_and_dropped_ones_are_freed(world, monkeypatch):
    monkeypatch.setattr(pending_intents, "MAX_PER_UID", 3)
    monkeypatch.setattr(pending_intents, "KEPT_UNHELD", 1)
    world.pending_intents = pending_intents.PendingIntentController(world, None, None)
    for code in range(10):
        world.pending(code=code)
    held = [world.pending(code=code) for code in range(3)]
    with pytest.raises(IllegalStateException, match="Too many PendingIntents"):
        world.pending(code=len(held))
