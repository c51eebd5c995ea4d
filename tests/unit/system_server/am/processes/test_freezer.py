import pytest
from support.components import ComponentWorld, activity, receiver
from support.packages import uses

from binderpy import ApplicationExitInfo, Context, Intent
from system_server.am.broadcasts.deferral import MAX_DEFERRED
from system_server.core.privileges import Allowance, Privilege

PARTS = (
    '<service android:name=".S" android:exported="true"/>'
    + activity("A")
    + receiver("R", action="Y")
)


@pytest.fixture
def world(tmp_path):
    world = ComponentWorld(tmp_path)
    world.uid = world.install("com.a", PARTS)
    world.install("com.b")
    return world


@pytest.fixture
def app(world):
    """A process that has just become cached, and has a receiver registered."""
    world.unbind(world.bind())
    world.register("heard", world.named())
    world.take()
    return world.named()


def test_a_cached_process_is_told_and_frozen_ten_seconds_later(world, app):
    world.advance(9.9)
    assert (app.trims, app.frozen) == ([40], False)
    world.advance(0.1)
    assert (app.trims, app.frozen, world.take()) == ([40], True, [])


def test_work_cancels_a_freeze_or_ends_it(world, app):
    for seconds in (9, 11):
        world.advance(seconds)
        conn = world.bind()
        world.advance(60)
        assert (app.frozen, conn.take()) == (False, ["onServiceConnected"])
        world.unbind(conn)


def test_an_app_hears_once_that_it_has_left_the_screen(world):
    world.launch("A")
    assert world.named().trims == []
    world.home()
    world.advance(60)
    assert (world.named().trims, world.named().frozen) == ([20], False)  # It is the previous app.


def test_open_calls_put_the_freeze_off_and_so_does_a_debugger(world, app):
    app.has_open_call = True
    world.advance(15)
    app.has_open_call, world.timeouts = False, False
    world.advance(60)
    assert not app.frozen
    world.timeouts = True
    world.advance(10)
    assert app.frozen


def test_an_allow_list_thaws_an_app_for_as_long_as_it_lasts(world, app):
    world.advance(10)
    world.run(
        world.processes.allow_lists.allow_locked(world.uid, Allowance(Privilege.SERVICES, 30))
    )
    world.advance(39)
    assert not app.frozen
    world.advance(1)
    assert app.frozen


def test_an_installer_is_never_frozen(world):
    world.install("com.c", PARTS, uses("android.permission.INSTALL_PACKAGES"), signer="platform")
    world.unbind(world.bind("com.c/.S"))
    world.advance(60)
    assert not world.named("com.c").frozen


@pytest.mark.parametrize("flag", [Context.BIND_WAIVE_PRIORITY, Context.BIND_ALLOW_OOM_MANAGEMENT])
def test_a_client_that_gives_no_priority_still_keeps_its_service_running(world, flag):
    world.launch("A")
    world.finish()
    world.bind(flags=Context.BIND_AUTO_CREATE | flag)
    world.advance(3600)
    assert (world.adj(), world.named().frozen) == (900, False)


def test_a_call_while_frozen_kills_the_process_at_its_thaw(world, app):
    world.advance(10)
    app.called_while_frozen = True
    world.advance(3600)
    assert app.alive
    world.start()
    assert (app.alive, world.take()) == (False, [])
    (info,) = world.managers.exits.get_historical_process_exit_reasons_locked(
        world.caller(), "com.a", 0, 0
    )
    assert (info.get_reason(), info.get_sub_reason()) == (ApplicationExitInfo.REASON_FREEZER, 20)
    world.advance(1)
    assert world.take()[0] == "onCreate"


@pytest.mark.parametrize("how", [{"ordered": True}, {"flags": Intent.FLAG_RECEIVER_FOREGROUND}])
def test_an_urgent_broadcast_thaws_the_app_for_ten_seconds(world, app, how):
    world.advance(10)
    world.send(**how)
    world.advance(9.9)
    assert (world.take(), app.frozen) == (["heard.onReceive"], False)
    world.advance(0.1)
    assert app.frozen


def test_an_apps_plain_broadcast_waits_two_minutes_for_a_cached_app(world, app):
    world.send(by="com.b")
    world.advance(119)
    assert world.take() == []
    world.advance(1)
    assert world.take() == ["heard.onReceive"]


def test_the_systems_broadcast_waits_until_the_app_is_active(world, app):
    world.send()
    world.advance(3600)
    assert world.take() == []
    world.start()
    assert "heard.onReceive" in world.take()


def test_an_alarms_broadcast_does_not_wait(world, app):
    world.set_alarm(20, world.pending(Intent("X")), window=-1)
    world.advance(40)
    assert world.take() == ["heard.onReceive"]


def test_a_broadcast_that_cannot_wait_takes_the_earlier_ones_along(world, app):
    world.send()
    world.send("Y")
    assert world.take() == ["heard.onReceive", "R.onReceive"]


def test_only_so_many_broadcasts_wait_and_a_death_drops_them(world, app):
    for _ in range(MAX_DEFERRED + 1):
        world.send()
    assert len(world.take()) == 2
    world.kill_named()
    assert not world.broadcasts.queue.records
