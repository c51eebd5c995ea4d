"""What an app in the background may start, and what exempts it."""

import pytest
from support.components import activity, receiver
from support.packages import uses

from binderpy import (
    ActivityOptions,
    AlarmManager,
    Context,
    ForegroundServiceStartNotAllowedException,
    Intent,
    IntentFilter,
    Notification,
    PendingIntent,
    SecurityException,
)
from binderpy.app.activity_service import NOT_ALLOWED, NOT_EXEMPT
from binderpy.app.pending_intent import (
    INTENT_SENDER_ACTIVITY,
    INTENT_SENDER_BROADCAST,
    INTENT_SENDER_FOREGROUND_SERVICE,
    INTENT_SENDER_SERVICE,
)
from binderpy.app.result_info import START_ABORTED
from system_server.core.package_change import PackageChange
from system_server.core.pending_intents import Sender
from system_server.pm.permissions import with_app_op

EXACT = "android.permission.SCHEDULE_EXACT_ALARM"
OPT_IN = ActivityOptions.MODE_BACKGROUND_ACTIVITY_START_ALLOWED
SYSTEM_ACTIONS = "".join(
    f'<action android:name="{action}"/>'
    for action in (
        Intent.ACTION_BOOT_COMPLETED,
        Intent.ACTION_MY_PACKAGE_REPLACED,
        AlarmManager.ACTION_SCHEDULE_EXACT_ALARM_PERMISSION_STATE_CHANGED,
    )
)
PARTS = (
    '<service android:name=".S" android:exported="true"/>'
    '<service android:name=".Second" android:exported="true"/>'
    + activity("A")
    + activity("Apart", 'android:taskAffinity=":apart"')
    + receiver("R", more=SYSTEM_ACTIONS)
)


def install(world, package="com.a", *permissions, target=33, **options):
    names = "FOREGROUND_SERVICE", "RECEIVE_BOOT_COMPLETED", "QUERY_ALL_PACKAGES", *permissions
    top = uses(*(f"android.permission.{name}" for name in names))
    uid = world.install(package, PARTS, top, target_sdk=target, **options)
    world.add_channel(package=package)
    return uid


def wake(world, package="com.a"):
    """Gives the app a process, with a broadcast from root."""
    world.send(world.intent(f"{package}/.R"))
    return world.named(package)


def refusal(world, foreground=True, by="com.a", name="Second"):
    """The mark with which a start is refused, or None. It leaves nothing running."""
    process = world.named(by) or wake(world, by)
    answer = world.start(name, by=process, foreground=foreground).get_package_name()
    if answer != "com.a":
        return answer
    world.record(name).foreground_required = False
    world.stop(name)
    return None


def promote(world, name="S"):
    world.set_foreground(1, Notification(channel_id="work"), name=name)


def switch(world, table):
    world.installer.table = world.packages._table = table


def allow_list(world, package="com.a"):
    table = world.installer.table
    switch(world, table.with_package(table.packages[package].with_setting(allow_listed=True)))


def announce(world, kind, **fields):
    change = PackageChange(kind, "com.a", world.packages.get_package_uid("com.a"), False, **fields)
    world.run(world.managers.package_events.announce_locked(change))


def switch_exact_alarms(world, allowed):
    table = world.installer.table
    switch(world, with_app_op(table, table.packages["com.a"], EXACT, allowed))
    announce(world, "switched", permission=EXACT)


def launch_from(world, package="com.a", name="Apart"):
    """Whether the app can bring an activity to the front."""
    caller = world.caller(world.named(package) or wake(world, package))
    intent = world.intent(f"{package}/.{name}")
    starter = world.activities.starter
    return world.run(starter.start_activity_locked(caller, intent, None)) != START_ABORTED


# Foreground services


@pytest.mark.parametrize(
    ("caller", "service", "refused"), [(31, 31, NOT_EXEMPT), (30, 34, None), (34, 30, None)]
)
def test_a_foreground_start_is_refused_if_both_apps_target_31(world, caller, service, refused):
    install(world, target=service)
    install(world, "com.b", target=caller)
    assert refusal(world, by="com.b") == refused
    assert world.record("Second") is None
    assert len(world.logged("mAllowStartForeground false: service com.a/.Second")) == bool(refused)


def test_a_visible_app_is_exempt_and_for_five_seconds_more(world):
    install(world)
    world.launch("A")
    assert refusal(world) is None
    world.home()
    world.advance(4.9)
    assert refusal(world) is None
    world.advance(0.2)
    assert refusal(world) == NOT_EXEMPT


def test_an_app_is_exempt_for_ten_seconds_after_its_activity_finishes(world):
    install(world)
    world.launch("A")
    world.advance(60)
    world.finish()
    world.advance(9.9)
    assert refusal(world) is None
    world.advance(0.2)
    assert refusal(world) == NOT_EXEMPT


def test_a_foreground_service_exempts_its_app_and_those_that_it_binds(world):
    install(world)
    install(world, "com.b")
    world.start("com.b/.S", foreground=True)
    promote(world, "com.b/.S")
    world.advance(60)
    assert refusal(world) == NOT_EXEMPT
    wake(world)  # Or the next start would need a process, and so exempt com.a.
    assert refusal(world, by="com.b") is None
    assert not world.processes.allow_lists.temporary
    world.bind(by=world.named("com.b"))
    assert refusal(world) is None


def test_a_persistent_client_lends_nothing(world):
    install(world)
    world.install("com.b", PARTS, "", 'android:persistent="true"', signer="platform")
    world.bind(by=wake(world, "com.b"))
    assert refusal(world) == NOT_EXEMPT


@pytest.mark.parametrize(
    ("permission", "activities"),
    [
        ("SYSTEM_ALERT_WINDOW", True),
        ("START_ACTIVITIES_FROM_BACKGROUND", True),
        ("START_FOREGROUND_SERVICES_FROM_BACKGROUND", False),
    ],
)
def test_permissions_that_exempt(world, permission, activities):
    install(world, "com.a", permission, signer="platform")
    assert refusal(world) is None
    assert launch_from(world) == activities


@pytest.mark.parametrize(
    ("cold", "delay", "exempt"), [(1, 29, True), (1, 31, False), (0, 1, False)]
)
def test_a_foreground_start_that_needs_a_process_exempts_the_whole_app(world, cold, delay, exempt):
    uid = install(world)
    if not cold:
        wake(world)
    world.start(foreground=True)
    promote(world)
    world.set_foreground(0)
    world.advance(delay)
    assert world.processes.allow_lists.has(uid) == exempt
    assert refusal(world) == (None if exempt else NOT_EXEMPT)


def test_an_exemption_is_forgotten_at_stop_foreground(world):
    install(world)
    world.start(foreground=True)
    world.advance(29)  # A new process has all of this time.
    promote(world)
    world.advance(2)
    world.set_foreground(0)
    with pytest.raises(ForegroundServiceStartNotAllowedException, match=r"^Service.startFore"):
        promote(world)
    assert not world.record().is_foreground


@pytest.mark.parametrize(("delay", "allowed"), [(9.9, True), (10.1, False)])
def test_an_exemption_is_forgotten_if_the_first_start_foreground_is_late(world, delay, allowed):
    install(world)
    world.launch("A")
    world.start(by=world.named())
    world.home()
    world.advance(delay)
    try:
        promote(world)
    except ForegroundServiceStartNotAllowedException:
        assert world.logged("Refusing startForeground in com.a/.S")
    assert world.record().is_foreground == allowed


def test_a_sticky_service_keeps_its_exemption_across_a_death(world):
    install(world)
    world.start(foreground=True)
    promote(world)
    world.advance(60)
    world.kill_host()
    world.advance(1)
    promote(world)
    assert world.adj() == 200


# Allow lists


def test_the_power_allow_list_lifts_every_limit_on_services_and_alarms(world):
    install(world)
    assert refusal(world, foreground=False) == NOT_ALLOWED
    allow_list(world)
    assert refusal(world) is None
    world.start(by=world.named())
    world.advance(3600)
    assert world.process()
    assert world.set_alarm(60, world.pending()).exact
    assert not launch_from(world)


@pytest.mark.parametrize(
    ("target", "window", "more", "plain", "foreground"),
    [
        (31, 0, {}, None, None),
        (31, -1, {}, NOT_ALLOWED, NOT_EXEMPT),
        (31, -1, {"while_idle": True}, None, NOT_EXEMPT),
        (30, 0, {}, NOT_ALLOWED, None),
        (30, -1, {"while_idle": True}, None, None),
        (30, 0, {"clock": AlarmManager.AlarmClockInfo(0, None)}, None, None),
    ],
)
def test_which_alarms_exempt_their_receiver(world, target, window, more, plain, foreground):
    install(world, "com.a", "SCHEDULE_EXACT_ALARM", target=target)
    when, caller = world.alarms.now() + 60_000, world.uid_caller("com.a")
    world.alarms.set_locked(caller, 3, when, window, 0, world.pending(), **more)
    world.advance(69.9)
    assert (refusal(world, foreground=False), refusal(world)) == (plain, foreground)
    assert not launch_from(world)
    world.advance(0.2)
    assert refusal(world) == (NOT_EXEMPT if target > 30 else None)


def test_a_service_that_an_alarms_receiver_starts_has_a_minute_after_the_allowance(world):
    install(world, "com.a", "USE_EXACT_ALARM")
    world.set_alarm(60, world.pending())
    world.advance(60)
    world.start(by=world.named())
    world.advance(69.9)
    assert world.process()
    world.advance(0.2)
    assert world.record() is None


@pytest.mark.parametrize(
    ("kind", "window", "starts"),
    [
        (INTENT_SENDER_FOREGROUND_SERVICE, 0, True),
        (INTENT_SENDER_FOREGROUND_SERVICE, -1, False),
        (INTENT_SENDER_SERVICE, 0, False),
    ],
)
def test_an_alarm_that_starts_a_service_itself(world, kind, window, starts):
    install(world, "com.a", "USE_EXACT_ALARM")
    world.set_alarm(60, world.pending("S", kind=kind), window=window)
    world.advance(60)
    assert bool(world.process()) == starts
    assert bool(world.logged("Unable to send startService intent")) != starts


@pytest.mark.parametrize("event", ["boot", "update", "grant"])
def test_system_broadcasts_that_exempt_for_twenty_seconds(world, event):
    install(world, "com.a", "SCHEDULE_EXACT_ALARM")
    if event == "boot":
        world.run(world.managers.system_broadcasts.boot_completed_locked())
    elif event == "update":
        announce(world, "replaced")
    else:
        switch_exact_alarms(world, True)
    assert len(world.received["R"]) == 1
    world.advance(19.9)
    assert refusal(world, foreground=False) is refusal(world) is None
    assert not launch_from(world)
    world.advance(0.2)
    assert refusal(world) == NOT_EXEMPT


@pytest.mark.parametrize("also", ["", "USE_EXACT_ALARM"])
def test_revoking_exact_alarms_deletes_them_and_kills_the_app(world, also):
    install(world, "com.a", "SCHEDULE_EXACT_ALARM", also or "INTERNET")
    switch_exact_alarms(world, True)
    exact, inexact = world.pending(code=1), world.pending(code=2)
    world.set_alarm(60, exact)
    world.set_alarm(60, inexact, window=-1)
    switch_exact_alarms(world, False)
    assert list(world.alarms.by_operation) == ([exact, inexact] if also else [inexact])
    assert bool(world.logged("Killing .*: schedule_exact_alarm revoked")) != bool(also)
    if not also:
        assert len(world.received["R"]) == 1  # Only the grant was announced.
        with pytest.raises(SecurityException, match="appops set"):
            world.set_alarm(60, exact)


def test_the_next_alarm_clock_is_the_earliest_and_each_change_is_announced(world):
    install(world, "com.a", "USE_EXACT_ALARM")
    world.register("Clock", action=AlarmManager.ACTION_NEXT_ALARM_CLOCK_CHANGED)
    now, caller = world.alarms.now_rtc(), world.uid_caller("com.a")
    clocks = [AlarmManager.AlarmClockInfo(now + delay, None) for delay in (10_000, 20_000)]
    for code, clock in enumerate(clocks):
        operation = world.pending(code=code)
        world.run(
            world.alarms.set_locked(caller, 0, clock.trigger_time, 0, 0, operation, False, clock)
        )
    for expected in *clocks, None:
        assert world.alarms.next_clock == expected
        world.advance(10)
    assert len(world.received["Clock"]) == 3


def test_package_broadcasts_skip_an_app_that_cannot_see_the_package(world):
    install(world)
    world.install("com.b", PARTS, target_sdk=30)
    wanted = IntentFilter(Intent.ACTION_PACKAGE_RESTARTED)
    wanted.add_data_scheme("package")
    world.bind("com.b/.S")
    world.register("Blind", by=world.named("com.b"), action=wanted)
    world.register("Root", action=wanted)
    world.force_stop("com.a")
    assert list(world.received) == ["Root"]


# Activities


def test_at_any_target_a_start_from_the_background_is_dropped(world):
    install(world, target=22)
    world.start(foreground=True)
    promote(world)
    world.bind()  # Root has no window, so its binding lends nothing.
    assert not launch_from(world)
    assert world.stacks() == []
    assert world.logged("^Background activity launch blocked: com.a")


def test_after_home_a_start_goes_into_the_apps_own_task_which_stays_behind(world):
    install(world)
    world.launch("A")
    source = world.top
    world.home()
    assert world.launch("A", source=source) == START_ABORTED
    assert (world.stacks(), world.top) == (["A A"], None)
    assert not launch_from(world)
    assert world.stacks() == ["A A"]


@pytest.mark.parametrize(("delay", "allowed"), [(9.9, True), (10.1, False)])
def test_an_app_has_ten_seconds_after_a_launch(world, delay, allowed):
    install(world)
    install(world, "com.b")
    world.launch("A")
    world.launch("com.b/.A")
    world.advance(delay)
    assert launch_from(world) == allowed


def test_an_activity_in_the_front_task_is_enough(world):
    install(world)
    install(world, "com.b")
    world.launch("A")
    world.push("com.b/.A")
    world.advance(60)
    assert launch_from(world)


@pytest.mark.parametrize(
    ("target", "flags", "lent"),
    [(33, 0, True), (34, 0, False), (34, Context.BIND_ALLOW_ACTIVITY_STARTS, True)],
)
def test_a_visible_client_lends_its_right(world, target, flags, lent):
    install(world)
    install(world, "com.b", target=target)
    world.launch("com.b/.A")
    world.bind(flags=Context.BIND_AUTO_CREATE | flags, by=world.named("com.b"))
    assert launch_from(world) == lent


@pytest.mark.parametrize(
    ("sender", "mode", "lent"),
    [
        (33, 0, True),
        (33, 2, False),
        (34, 0, False),
        (34, OPT_IN, True),
        (0, 0, False),
        (0, OPT_IN, True),
    ],
)
@pytest.mark.parametrize("through_a_receiver", [False, True])
def test_the_sender_of_a_pending_intent_lends_its_right(
    world, sender, mode, lent, through_a_receiver
):
    """The sender is a visible app with that target, or root."""
    install(world)
    uid = sender and install(world, "com.b", target=sender)
    if sender:
        world.launch("com.b/.A")
    if through_a_receiver:
        world.send_pending(world.pending(), sender=Sender(1, uid, mode))
        launch_from(world, name="A")
    else:
        operation = world.pending("A", kind=INTENT_SENDER_ACTIVITY)
        world.send_pending(operation, sender=Sender(1, uid, mode))
    assert bool(world.top and world.top.short_name == "com.a/.A") == lent


def tap(world, operation, button=False):
    """Posts a notification that has this PendingIntent, and taps it as a test does."""
    shown, pending = Notification("title", channel_id="work"), PendingIntent(operation)
    if button:
        shown.actions.append(Notification.Action(0, "Open", pending))
    else:
        shown.content_intent = pending
    app = world.packages.get_application_info("com.a")
    world.managers.notifications.notify_locked(app, (None, 1), shown)
    world.send_pending(operation, sender=Sender(1, 0, OPT_IN))


@pytest.mark.parametrize(("target", "allowed"), [(30, True), (31, False)])
@pytest.mark.parametrize(
    ("name", "kind", "button"),
    [("R", INTENT_SENDER_BROADCAST, False), ("S", INTENT_SENDER_SERVICE, True)],
)
def test_a_trampoline_is_blocked_from_target_31(world, target, allowed, name, kind, button):
    install(world, target=target)
    tap(world, world.pending(name, kind=kind), button)
    assert refusal(world) is None  # It may still start a foreground service.
    assert launch_from(world) == allowed
    lines = world.logged("blocked")
    assert len(lines) == (not allowed)
    assert all("(trampoline)" in line and "get_activity" in line for line in lines)


def test_a_tap_starts_an_activity_directly_at_any_target(world):
    install(world, target=32)
    tap(world, world.pending("A", kind=INTENT_SENDER_ACTIVITY))
    assert world.top.short_name == "com.a/.A"


def test_an_alarm_cannot_open_an_activity(world):
    install(world, "com.a", "USE_EXACT_ALARM")
    world.set_alarm(60, world.pending("A", kind=INTENT_SENDER_ACTIVITY))
    world.advance(60)
    assert world.top is None and world.logged("Background activity launch blocked")
