"""Modern apps do anything in any order. Only a refusal is raised, and nothing is left over."""

import random
from contextlib import suppress

import pytest
from support.components import activity, receiver
from support.packages import uses

from binderpy import IllegalStateException, Notification, SecurityException
from binderpy.app.pending_intent import INTENT_SENDER_FOREGROUND_SERVICE

PACKAGES = "com.a", "com.b"
PARTS = (
    '<service android:name=".S" android:exported="true"'
    ' android:foregroundServiceType="dataSync|shortService"/>' + activity("A") + receiver("R")
)
NAMES = "FOREGROUND_SERVICE FOREGROUND_SERVICE_DATA_SYNC QUERY_ALL_PACKAGES USE_EXACT_ALARM"


def step(world, pick):
    package, by = pick(PACKAGES), world.named(pick(PACKAGES))
    service = f"{package}/.S"
    runs = world.process(service)
    source = pick([None, *(each for each in world.activities.tasks.activities() if each.app)])
    notification = Notification(channel_id=pick(["work"] * 9 + [None]))
    operation = world.pending(service, by=package, kind=INTENT_SENDER_FOREGROUND_SERVICE)
    actions = [
        lambda: world.start(service, by=by, foreground=pick([False, True])),
        lambda: world.bind(service, by=by),
        lambda: world.stop(service),
        lambda: runs and world.set_foreground(1, notification, 0, service, pick([1, 0x800])),
        lambda: runs and world.set_foreground(0, None, pick([0, 1, 2]), service),
        lambda: runs and world.kill_host(service),
        lambda: world.launch(f"{package}/.A", source=source),
        lambda: world.top and world.finish(),
        world.home,
        lambda: world.set_alarm(5, operation, by=package),
        lambda: world.managers.notifications.delete_channel_locked(package, "work"),
        lambda: world.add_channel(package=package),
        lambda: world.advance(pick([1, 6, 11, 185])),
    ]
    with suppress(IllegalStateException, SecurityException):
        pick(actions)()


@pytest.mark.parametrize("seed", range(2))
def test_nothing_is_left_over(world, seed):
    top = uses(*(f"android.permission.{name}" for name in NAMES.split()))
    for package in PACKAGES:
        world.install(package, PARTS, top, target_sdk=34)
        world.add_channel(package=package)
    pick = random.Random(seed).choice
    for _ in range(300):
        step(world, pick)
    for package in PACKAGES:
        world.force_stop(package)
    world.advance(60)
    assert world.processes.timers.next_deadline() is None
    assert not (world.managers.notifications.by_package or world.processes.allow_lists.temporary)
