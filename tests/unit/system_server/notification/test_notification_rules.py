import json

import pytest
from support.packages import uses
from support.paths import ROOT

from binderpy import IllegalArgumentException, Notification, NotificationChannel, SecurityException
from system_server.core.package_change import PackageChange
from system_server.notification.channels import Channels
from system_server.notification.dump import dump_notifications
from system_server.notification.notifications import MAX_PACKAGE_NOTIFICATIONS

TOP = uses("android.permission.FOREGROUND_SERVICE", "android.permission.POST_NOTIFICATIONS")


def install(world, target=33, grant=True):
    world.install("com.a", '<service android:name=".S"/>', TOP, target_sdk=target, grant=grant)
    world.add_channel()
    return world.managers.notifications


def notify(world, id=1, title="a", channel="work", **fields):
    app = world.packages.get_application_info("com.a")
    notification = Notification(title, channel_id=channel, **fields)
    world.managers.notifications.notify_locked(app, (None, id), notification)


@pytest.mark.parametrize(
    ("target", "channel", "shown", "crashes"),
    [
        (25, None, True, False),
        (25, "unknown", False, False),
        (26, None, False, False),
        (27, None, False, True),
        (27, "unknown", False, True),
        (27, "work", True, False),
    ],
)
def test_a_foreground_services_channel(world, target, channel, shown, crashes):
    install(world, target)
    world.start(foreground=True)
    app = world.process().record
    world.set_foreground(1, Notification("a", channel_id=channel))
    assert bool(world.shown()) == shown
    assert (app.crash or "").startswith("Bad notification for startForeground") == crashes
    assert (world.record() is None) == crashes


@pytest.mark.parametrize(
    ("target", "grant", "channel", "why"),
    [
        (33, True, "work", None),
        (32, False, "work", None),
        (33, False, "work", "pm grant"),
        (33, True, "unknown", "No Channel found"),
        (33, True, "muted", "IMPORTANCE_NONE"),
    ],
)
def test_what_notify_drops(world, target, grant, channel, why):
    install(world, target, grant)
    world.add_channel("muted", importance=0)
    notify(world, channel=channel)
    assert bool(world.shown()) == (why is None)
    assert why is None or world.logged(why)


def test_a_foreground_service_runs_without_the_permission_but_is_not_shown(world):
    notifications = install(world, grant=False)
    world.start(foreground=True)
    world.set_foreground(1, Notification("a", channel_id="work"))
    dump = dump_notifications(notifications, ["com.a"]).data
    assert (dump["notifications"], dump["blocked"][0]["title"]) == ([], "a")
    assert world.adj() == 200


def test_an_app_can_update_but_not_cancel_a_foreground_services_notification(world):
    notifications = install(world)
    world.start(foreground=True)
    world.set_foreground(1, Notification("a", channel_id="work"))
    notify(world, 1, "b")
    notify(world, 2, "c", flags=Notification.FLAG_FOREGROUND_SERVICE)
    notifications.cancel_locked("com.a")
    assert world.shown() == {1: "b"}
    with pytest.raises(SecurityException, match="with a foreground service"):
        notifications.delete_channel_locked("com.a", "work")
    world.set_foreground(0)
    notifications.delete_channel_locked("com.a", "work")
    assert world.shown() == notifications.channels.of("com.a") == {}


def test_the_limit_and_the_timeout(world):
    install(world)
    for number in range(MAX_PACKAGE_NOTIFICATIONS + 1):
        notify(world, number, timeout_after=1000)
    assert list(world.shown()) == list(range(MAX_PACKAGE_NOTIFICATIONS))
    notify(world, 0, "kept")
    world.advance(1)
    assert world.shown() == {0: "kept"}


@pytest.mark.parametrize(
    ("kind", "kept"), [("replaced", ["work"]), ("cleared", []), ("removed", [])]
)
def test_a_change_to_the_package_cancels_its_notifications(world, kind, kept):
    install(world)
    notify(world)
    world.managers.package_events.announce_locked(PackageChange(kind, "com.a", 10000))
    assert world.shown() == {}
    assert list(Channels(world.store).of("com.a")) == kept


def test_creating_a_channel_again_can_rename_it_and_lower_it_only(world):
    channels = install(world).channels
    for importance in 2, 4:
        channels.create("com.a", [NotificationChannel("work", "New", importance, lights=True)])
    assert Channels(world.store).of("com.a") == {"work": NotificationChannel("work", "New", 2)}


@pytest.mark.parametrize(
    "fields", [("", "n", 3), ("i", None, 3), ("i", "n", 9), ("miscellaneous", "n", 3)]
)
def test_a_bad_channel_is_refused(world, fields):
    with pytest.raises(IllegalArgumentException):
        install(world).channels.create("com.a", [NotificationChannel(*fields)])


def test_format_1_opens(world):
    stored = json.loads((ROOT / "tests/stored/notification-channels-1.json").read_text())
    world.store.files["notification_channels", "com.a"] = json.dumps(stored["records"])
    expected = NotificationChannel("work", "Work", 2, "Uploads", vibration=True)
    assert Channels(world.store).of("com.a") == {"work": expected}
