from support.am import Connection

from binderpy import Context, Service
from system_server.am.services import service_bindings

CONNECTED, DISCONNECTED, DIED = "onServiceConnected", "onServiceDisconnected", "onBindingDied"


def test_bind_answers_whether_the_service_exists_and_connects_later(world):
    assert not world.bind("Missing").bound
    with world.at_once():
        conn = world.bind()
        assert conn.bound
        assert conn.take() == []
    assert conn.take() == [CONNECTED]
    assert world.take() == ["onCreate", "onBind"]


def test_without_auto_create_a_binding_waits_for_somebody_else(world):
    conn = world.bind(flags=0)
    assert conn.bound
    assert not world.processes.by_name
    world.start()
    assert conn.take() == [CONNECTED]


def test_a_service_lives_while_it_is_started_or_bound(world):
    world.start()
    world.unbind(world.bind())
    assert "onDestroy" not in world.take()
    conn = world.bind()
    world.stop()
    assert world.take() == []
    world.unbind(conn)
    assert world.take() == ["onDestroy"]


def test_on_bind_runs_once_for_each_distinct_intent(world):
    first = world.bind()
    second = world.bind(world.intent().put_extra("differs", 1), by=world.outside())
    third = world.bind(world.intent().set_action("B"))
    assert world.take() == ["onCreate", "onBind", "onBind(B)"]
    assert first.binder is second.binder is not third.binder


def test_waiting_binds_go_ahead_of_waiting_starts(world):
    with world.at_once():
        world.start()
        world.bind()
    assert world.take() == ["onCreate", "onBind", "onStartCommand(job, 0, 1)"]


def test_on_unbind_runs_when_the_last_client_of_an_intent_goes(world):
    first, second = world.bind(), world.bind(by=world.outside())
    other = world.bind(world.intent().set_action("B"))
    world.take()
    world.unbind(first)
    assert world.take() == []
    world.unbind(second)
    assert world.take() == ["onUnbind"]
    world.unbind(other)
    assert world.take() == ["onUnbind(B)", "onDestroy"]


def test_a_service_that_asks_for_it_hears_of_each_rebind(world):
    world.rebind = True
    world.start()
    first = world.bind()
    world.unbind(first)
    world.take()
    second = world.bind()
    assert second.binder is first.binder
    world.unbind(second)
    assert world.take() == ["onRebind", "onUnbind"]


def test_a_client_that_comes_during_on_unbind_causes_a_rebind(world):
    world.rebind = True
    world.start()
    conn = world.bind()
    world.take()
    with world.at_once():
        world.unbind(conn)
        world.bind()
    assert world.take() == ["onUnbind", "onRebind"]


def test_otherwise_later_clients_come_and_go_unannounced(world):
    world.start()
    first = world.bind()
    world.unbind(first)
    world.take()
    second = world.bind()
    assert second.binder is first.binder
    world.unbind(second)
    assert world.take() == []


def test_a_null_binding_still_holds_the_service(world):
    world.null_binder = True
    assert world.bind().take() == world.bind().take() == ["onNullBinding"]
    assert world.take() == ["onCreate", "onBind"]


def test_unbinding_is_silent_and_cancels_queued_callbacks(world):
    held = world.bind()
    with world.at_once():
        hasty = world.bind()
        world.unbind(hasty)
    world.unbind(held)
    assert (held.take(), hasty.take()) == ([CONNECTED], [])


def test_unbinding_before_the_process_is_up_creates_nothing(world):
    with world.at_once():
        world.unbind(world.bind())
    assert world.take() == []
    assert world.record() is None


def test_one_connection_bound_twice_connects_once_and_unbinds_once(world):
    conn = world.bind()
    world.bind(conn=conn)
    assert conn.take() == [CONNECTED]
    world.bind("Remote", conn=conn)
    world.unbind(conn)
    assert not world.services.by_name


def test_a_binding_brings_a_killed_service_back_with_a_new_binder(world):
    world.mode = Service.START_NOT_STICKY
    world.start()
    conn = world.bind()
    old = conn.binder
    world.take(), conn.take()
    world.kill_host()
    assert conn.take() == [DISCONNECTED]
    assert world.logged(r"crashed service com.a/.S in 1000ms for connection")
    world.advance(1)
    assert world.take() == ["onCreate", "onBind"]
    assert conn.take() == [CONNECTED]
    assert conn.binder is not old


def test_a_binding_dies_for_good_when_its_service_is_brought_down(world):
    world.start()
    conn = world.bind(flags=0)
    world.take()
    world.stop()
    assert world.take() == ["onUnbind", "onDestroy"]
    world.start()
    assert conn.take() == [CONNECTED, DISCONNECTED, DIED]
    assert world.unbind(conn)


def test_a_binding_dies_when_no_restart_is_due(world):
    world.mode = Service.START_NOT_STICKY
    world.start()
    conn = world.bind(flags=0)
    world.kill_host()
    assert conn.take() == [CONNECTED, DISCONNECTED, DIED]


def test_a_binding_that_never_connected_only_dies(world):
    conn = world.bind(flags=0)
    world.stop()
    assert conn.take() == [DIED]


def test_a_clients_death_unbinds_it(world):
    world.start("Remote")
    world.bind(by=world.process("Remote"))
    world.take()
    world.kill_host("Remote")
    assert world.take() == ["onUnbind", "onDestroy"]


def test_a_service_that_only_its_own_process_bound_is_not_restarted(world):
    world.bind("Neighbour", flags=Context.BIND_AUTO_CREATE)
    world.bind(by=world.process("Neighbour"))
    world.kill_host()
    assert world.record() is None


def test_a_process_may_hold_3000_connections(world):
    conn = Connection(world.shell)
    with world.at_once():
        answers = [world.bind(conn=conn, flags=0).bound for _ in range(3001)]
    assert answers.index(False) == 3000
    assert world.bind(by=world.outside()).bound
    world.unbind(conn)
    assert world.bind(conn=conn, flags=0).bound


def test_a_service_keeps_only_so_many_distinct_intents(world, monkeypatch):
    monkeypatch.setattr(service_bindings, "MAX_INTENTS_PER_SERVICE", 3)
    answers = [world.bind(world.intent().set_action(action)).bound for action in "ABCDA"]
    assert answers == [True, True, True, False, True]
    assert world.logged("exceeded 3 intents")
