import pytest

from binderpy import IllegalArgumentException, Notification, SecurityException, Service
from system_server.notification.notifications import MAX_PACKAGE_NOTIFICATIONS

BROKEN = "Context.startForegroundService() did not then call Service.startForeground()"


def test_start_foreground_raises_the_priority_but_starts_nothing(world):
    conn = world.bind(flags=0x21)  # Auto-create, and waive priority.
    world.set_foreground(1, Notification("a"))
    assert world.adj() == 200
    world.set_foreground(0, Notification("a"))
    assert world.adj() == 900
    with pytest.raises(IllegalArgumentException, match="null notification"):
        world.set_foreground(1, None)
    world.set_foreground(1, Notification("a"))
    world.unbind(conn)
    assert world.take()[-1] == "onDestroy"


@pytest.mark.parametrize("target", [27, 28])
def test_from_sdk_28_it_takes_a_permission(world, target):
    world.install("com.b", '<service android:name=".S"/>', target_sdk=target)
    world.add_channel(package="com.b")
    world.bind("com.b/.S")
    if target == 28:
        with pytest.raises(SecurityException, match=r"requires android\.permission\.FOREGROUND"):
            world.set_foreground(1, Notification(channel_id="work"), name="com.b/.S")
    else:
        world.set_foreground(1, Notification(channel_id="work"), name="com.b/.S")
    assert world.record("com.b/.S").is_foreground == (target == 27)


def test_a_kept_promise_lets_an_idle_app_run_for_good(modern):
    modern.start(foreground=True)
    modern.advance(29)
    modern.add_channel()
    modern.set_foreground(1, Notification(channel_id="work"))
    modern.start(foreground=True)  # It is in the foreground already, so nothing more is owed.
    modern.advance(3600)
    assert modern.process()
    assert "onDestroy" not in modern.take()


def test_a_broken_promise_stops_the_service_and_crashes_the_app(modern):
    modern.start(foreground=True)
    app = modern.process().record
    modern.advance(29.9)
    assert not app.dead
    modern.advance(60)
    assert app.crash.startswith(BROKEN)
    assert modern.record() is None
    assert modern.anrs == []


def test_stopping_before_start_foreground_crashes_the_app(modern):
    modern.start(foreground=True)
    app = modern.process().record
    modern.stop()
    assert app.crash.startswith(BROKEN)


def test_a_binding_turns_the_broken_promise_into_an_anr(modern):
    modern.bind()
    modern.start(foreground=True)
    modern.advance(39.9)
    assert modern.anrs == []
    modern.advance(0.2)
    assert modern.anrs[0].startswith(BROKEN)


def test_an_older_app_promises_nothing(world):
    world.start(foreground=True)
    world.advance(3600)
    assert world.process()


@pytest.mark.parametrize(
    ("flags", "after_stop_foreground", "after_destroy"),
    [
        (Service.STOP_FOREGROUND_REMOVE, {}, {}),
        (Service.STOP_FOREGROUND_LEGACY, {1: "a"}, {}),
        (Service.STOP_FOREGROUND_DETACH, {1: "a"}, {1: "a"}),
    ],
)
def test_stop_foreground_decides_the_notifications_fate(
    world, flags, after_stop_foreground, after_destroy
):
    world.start()
    world.set_foreground(1, Notification("a"))
    world.set_foreground(0, flags=flags)
    assert world.adj() == 500
    assert world.shown() == after_stop_foreground
    world.stop()
    assert world.shown() == after_destroy


def test_a_notification_is_updated_replaced_and_cancelled(world):
    world.start()
    world.set_foreground(1, Notification("a"))
    world.set_foreground(1, Notification("b"))
    assert world.shown() == {1: "b"}
    world.set_foreground(2, Notification("c"))
    assert world.shown() == {2: "c"}
    world.stop()
    assert world.shown() == {}


def test_detached_notifications_do_not_pile_up(world):
    world.start()
    for number in range(1, 100):
        world.set_foreground(number, Notification())
        world.set_foreground(0, flags=Service.STOP_FOREGROUND_DETACH)
    assert len(world.shown()) == MAX_PACKAGE_NOTIFICATIONS
    world.force_stop()
    assert world.shown() == {}
