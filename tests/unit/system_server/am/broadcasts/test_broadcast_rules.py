import pytest
from support.components import receiver
from support.packages import defines, uses

from binderpy import (
    Context,
    IllegalArgumentException,
    IllegalStateException,
    Intent,
    IntentFilter,
    SecurityException,
)
from system_server.am.broadcasts import broadcast_controller, broadcast_queue, sticky_broadcasts
from system_server.core.package_change import PackageChange

STICKY = uses("android.permission.BROADCAST_STICKY")


def reached(world):
    return [each.removesuffix(".onReceive") for each in world.take()]


def test_no_receiver_is_no_error_and_the_result_still_comes(world):
    assert world.send(ordered=True, result=(5, "first", None)) == [(5, "first")]


def test_a_manifest_receiver_gets_a_process(world):
    world.install("com.a", receiver("R"))
    world.send()
    assert reached(world) == ["R"]
    assert world.logged(r"Start proc .* for broadcast \{com.a/com.a.R\}")


def test_a_registered_receiver_ends_with_its_process_or_its_registration(world):
    other = world.outside()
    first = world.register("first")
    world.register("second", other)
    world.send()
    assert reached(world) == ["first", "second"]
    world.broadcasts.unregister_receiver_locked(first)
    world.run(world.die(other))
    world.send()
    assert (reached(world), list(world.broadcasts.filters)) == ([], [])


def test_a_component_or_a_flag_narrows_the_receivers(world):
    world.install("com.a", receiver("R") + receiver("Q"))
    world.register("live")
    world.send(world.intent("Q").set_action("X"))
    assert reached(world) == ["Q"]
    world.send(flags=Intent.FLAG_RECEIVER_REGISTERED_ONLY)
    assert reached(world) == ["live"]
    world.send(Intent("X").set_package("com.a"))
    assert sorted(reached(world)) == ["Q", "R"]


def test_a_stopped_app_is_reached_only_by_name_or_by_the_flag(world):
    world.install("com.a", receiver("R"))
    for intent, expected in [
        (Intent("X"), []),
        (Intent("X").set_package("com.a"), []),
        (Intent("X").add_flags(Intent.FLAG_INCLUDE_STOPPED_PACKAGES), ["R"]),
        (world.intent("R"), ["R"]),
    ]:
        world.packages.set_package_stopped_state("com.a", True)
        world.send(intent)
        assert reached(world) == expected
    world.send()
    assert reached(world) == ["R"]  # Running has cleared the mark.


def test_from_target_26_a_manifest_receiver_misses_implicit_broadcasts(world):
    world.install(
        "com.a", receiver("R"), defines("p.OWN", "signature") + uses("p.OWN"), target_sdk=26
    )
    world.send()
    assert reached(world) == []
    assert world.logged("Background execution not allowed")
    world.send(Intent("X").set_package("com.a"))
    world.send(flags=Intent.FLAG_RECEIVER_INCLUDE_BACKGROUND)
    world.send(permission="p.OWN")
    assert reached(world) == ["R"] * 3


def test_a_few_actions_are_exempt_from_that(world):
    world.install("com.a", receiver("R", action=Intent.ACTION_PACKAGE_CHANGED), target_sdk=26)
    world.send(Intent.ACTION_PACKAGE_CHANGED)
    assert reached(world) == ["R"]


def test_unordered_manifest_receivers_go_one_at_a_time_in_each_process(world):
    world.install("com.a", receiver("R") + receiver("Q"))
    world.install("com.b", receiver("Far"))
    world.register("live")
    world.hang_in = {"R.onReceive", "Q.onReceive", "live.onReceive"}
    world.send()
    assert len({*reached(world)} - {"Far", "live"}) == 1
    assert len(world.received["Far"]) == 1
    assert len(world.named().queue) == 1  # Its own answer: the other has not been sent.
    world.release()
    assert len(reached(world)) == 1


def test_an_unordered_registered_receiver_is_not_waited_for(world):
    world.register("live")
    world.hang_in = {"live.onReceive"}
    assert world.send() == [(0, None)]
    world.advance(100)
    assert not world.logged("Timeout")


def test_ordered_goes_by_priority_and_registered_first_and_passes_the_result(world):
    world.install("com.a", receiver("L", priority=-1) + receiver("M") + receiver("H", priority=9))
    world.register("m")
    world.register("x", priority=10)
    assert world.send(ordered=True, result=(10, ">", None)) == [(15, ">xHmML")]


@pytest.mark.parametrize(("flags", "data"), [(0, "H"), (Intent.FLAG_RECEIVER_NO_ABORT, "HL")])
def test_an_abort_skips_the_rest_but_not_the_result(world, flags, data):
    world.install("com.a", receiver("L") + receiver("H", priority=1))
    world.aborting = {"H"}
    assert world.send(flags=flags, ordered=True) == [(len(data), data)]


def test_an_unordered_broadcast_can_be_neither_aborted_nor_answered(world):
    world.install("com.a", receiver("L") + receiver("H", priority=1))
    world.aborting = {"H"}
    assert world.send() == [(0, None)]
    assert reached(world) == ["H", "L"]


@pytest.mark.parametrize(("flags", "limit"), [(0, 60), (Intent.FLAG_RECEIVER_FOREGROUND, 10)])
def test_a_receiver_that_hangs_is_an_anr_and_the_broadcast_moves_on(world, flags, limit):
    world.install("com.a", receiver("H", priority=1))
    world.install("com.b", receiver("L"))
    world.hang_in = {"H.onReceive"}
    result = world.send(flags=flags, ordered=True)
    world.advance(limit - 0.1)
    assert (result, world.processes.priority(world.named().record).adj) == ([], 0)
    world.advance(0.2)
    assert result == [(1, "L")]
    assert world.anrs[0].startswith("Broadcast of Intent { act=X")
    assert world.named() is None


def test_the_broadcast_moves_on_after_a_crash_and_a_bad_process_is_left_down(world):
    world.install("com.a", receiver("H", priority=1))
    world.install("com.b", receiver("L"))
    world.hang_in = {"H.onReceive"}
    for _ in range(2):
        result = world.send(ordered=True)
        world.kill_named(crash="ValueError")
        assert result == [(1, "L")]
    assert world.send(ordered=True) == [(1, "L")]
    assert world.logged("Unable to launch app com.a.*process is bad")


def test_a_process_that_never_attaches_is_skipped(world):
    world.install("com.a", receiver("R"))
    world.attaches = False
    result = world.send(ordered=True)
    world.advance(10.1)
    assert result == [(0, None)]


def test_a_process_found_dead_on_sending_is_started_again_for_the_broadcast(world):
    world.install("com.a", receiver("R"))
    world.send()
    with world.at_once():
        world.die(world.named())
        result = world.send(ordered=True)
    assert result == [(1, "R")]


def test_force_stop_skips_what_waits_and_is_announced(world):
    world.install("com.a", receiver("R"))
    wanted = IntentFilter(Intent.ACTION_PACKAGE_RESTARTED)
    wanted.add_data_scheme("package")
    world.register("live", action=wanted)
    world.hang_in = {"R.onReceive"}
    results = world.send(), world.send()
    world.force_stop()
    assert all(results)
    assert reached(world) == ["R", "live"]
    assert world.received["live"][0].get_data_string() == "package:com.a"


def test_a_foreground_broadcast_overtakes_and_replace_pending_replaces(world):
    world.install("com.a", receiver("R"))
    with world.at_once():
        for number, flags in enumerate(
            [0, 0, Intent.FLAG_RECEIVER_REPLACE_PENDING, Intent.FLAG_RECEIVER_FOREGROUND]
        ):
            world.send(Intent("X").put_extra("n", number), flags)
    assert [each.get_int_extra("n", -1) for each in world.received["R"]] == [0, 3, 2]


def test_sender_and_receiver_can_each_demand_a_permission(world):
    world.install("com.p", top=defines("p.P", "normal") + uses("p.P"))
    world.install("com.n")
    world.install("com.a", receiver("Guarded", 'android:permission="p.P"'))
    world.install("com.b", receiver("Holder"), uses("p.P"))
    world.install("com.c", receiver("Private", 'android:exported="false"'))
    world.register("live", permission="p.P")
    for options, expected in [
        ({"by": "com.n"}, {"Holder"}),
        ({"by": "com.p"}, {"Holder", "Guarded", "live"}),
        ({"by": "com.p", "permission": "p.P"}, {"Holder", "live"}),
        ({"by": "com.c"}, {"Holder", "Private"}),
    ]:
        world.send(**options)
        assert {*reached(world)} == expected


@pytest.mark.parametrize("sender", ["com.a", "com.android.shell"])
def test_only_the_system_sends_a_protected_action(world, sender):
    world.install("com.a")
    with pytest.raises(SecurityException, match="not allowed to send broadcast"):
        world.send(Intent.ACTION_BOOT_COMPLETED, by=sender)


def test_the_last_sticky_of_each_kind_is_kept_for_new_receivers(world):
    world.install("com.a", top=STICKY)
    world.install("com.b")
    with pytest.raises(SecurityException, match="BROADCAST_STICKY"):
        world.send(by="com.b", sticky=True)
    for level in 1, 2:
        world.send(Intent("X").put_extra("level", level), by="com.a", sticky=True)
    late = world.register("late")
    assert [each.get_int_extra("level", 0) for each in (late.sticky, *world.received["late"])] == [
        2,
        2,
    ]
    world.broadcasts.unbroadcast_intent_locked(world.caller(), Intent("X"))
    assert world.register("later").sticky is None


def test_from_target_34_a_receiver_must_say_whether_it_is_exported(world):
    world.install("com.a", receiver("R"), target_sdk=34)
    world.install("com.b")
    world.send(world.intent("R"))
    app = world.named()
    with pytest.raises(SecurityException, match="One of RECEIVER_EXPORTED or"):
        world.register("unsaid", app)
    with pytest.raises(IllegalArgumentException, match="both"):
        world.register("both", app, flags=Context.RECEIVER_EXPORTED | Context.RECEIVER_NOT_EXPORTED)
    world.register("system", app, Intent.ACTION_TIME_CHANGED)
    world.register("open", app, flags=Context.RECEIVER_EXPORTED)
    world.register("closed", app, flags=Context.RECEIVER_NOT_EXPORTED)
    world.take()
    world.send(by="com.b")
    world.send(Intent("X").set_package("com.a"), by="com.a")
    assert reached(world) == ["open", "open", "closed", "R"]


@pytest.mark.parametrize(("target", "heard"), [(33, ["closed"]), (34, [])])
def test_from_target_34_an_implicit_broadcast_misses_its_own_private_receiver(world, target, heard):
    world.install("com.a", receiver("R"), target_sdk=target)
    world.send(world.intent("R"))
    world.register("closed", world.named(), flags=Context.RECEIVER_NOT_EXPORTED)
    world.take()
    world.send(by="com.a", flags=Intent.FLAG_RECEIVER_FOREGROUND)  # The app is cached.
    assert reached(world) == heard
    assert bool(world.logged("set_package")) == (not heard)


def test_boot_completed_needs_its_permission_and_reaches_any_target(world):
    boot = Intent.ACTION_BOOT_COMPLETED
    permission = uses("android.permission.RECEIVE_BOOT_COMPLETED")
    world.install("com.a", receiver("Asked", action=boot), permission, target_sdk=34)
    world.install("com.b", receiver("Unasked", action=boot))
    world.run(world.managers.system_broadcasts.boot_completed_locked())
    assert reached(world) == ["Asked"]


@pytest.mark.parametrize(
    ("kind", "actions"),
    [
        ("added", "ADDED"),
        ("replaced", "REMOVED ADDED REPLACED"),
        ("removed", "REMOVED FULLY_REMOVED"),
        ("cleared", "RESTARTED DATA_CLEARED"),
        ("changed", "CHANGED"),
    ],
)
def test_package_changes_are_announced(world, kind, actions):
    wanted = IntentFilter()
    wanted.add_data_scheme("package")
    for each in (
        "ADDED",
        "REMOVED",
        "REPLACED",
        "FULLY_REMOVED",
        "RESTARTED",
        "DATA_CLEARED",
        "CHANGED",
    ):
        wanted.add_action(f"android.intent.action.PACKAGE_{each}")
    world.register("live", action=wanted)
    change = PackageChange(kind, "com.a", 10000, data_removed=kind == "removed")
    world.run(world.managers.package_events.announce_locked(change))
    heard = world.received["live"]
    assert [each.get_action().partition("PACKAGE_")[2] for each in heard] == actions.split()
    assert {each.get_boolean_extra(Intent.EXTRA_REPLACING, False) for each in heard} == {
        kind == "replaced"
    }


def test_what_an_app_can_pile_up_has_limits(world, monkeypatch):
    monkeypatch.setattr(broadcast_controller, "MAX_RECEIVERS_PER_PROCESS", 1)
    monkeypatch.setattr(sticky_broadcasts, "MAX_STICKY_PER_UID", 1)
    monkeypatch.setattr(broadcast_queue, "MAX_UNFINISHED_PER_UID", 2)
    world.install("com.a", receiver("R"), STICKY)
    world.register("first", action="Y")
    with pytest.raises(IllegalStateException, match="Too many receivers"):
        world.register("second")
    world.send("S1", by="com.a", sticky=True)
    with pytest.raises(IllegalStateException, match="Too many sticky"):
        world.send("S2", by="com.a", sticky=True)
    world.hang_in = {"R.onReceive"}
    world.send(by="com.a"), world.send(by="com.a")
    with pytest.raises(IllegalStateException, match="Too many enqueued broadcasts"):
        world.send(by="com.a")
    assert world.send("S2", sticky=True)  # Another uid has room of its own.
