import pytest

from binderpy import IllegalArgumentException, Intent, Service
from system_server.am.services import service_timeouts, started_state

REDELIVERY, RETRY = Service.START_FLAG_REDELIVERY, Service.START_FLAG_RETRY


def kill_and_wait(world):
    """What happens in the day after a kill."""
    world.take()
    world.kill_host()
    world.advance(world.restart_delays()[-1] if world.services.restarts.waiting else 86400)
    return world.take()


def test_a_start_answers_before_any_callback(world):
    with world.at_once():
        assert world.start().flatten_to_short_string() == "com.a/.S"
        assert world.take() == []
    assert world.start("Missing") is None


def test_one_instance_gets_each_start_in_order(world):
    with world.at_once():
        world.start(job="a")
        world.start(job="b")
    world.start(job="c")
    assert world.take() == [
        "onCreate",
        "onStartCommand(a, 0, 1)",
        "onStartCommand(b, 0, 2)",
        "onStartCommand(c, 0, 3)",
    ]


def test_start_ids_begin_again_only_after_the_service_is_brought_down(world):
    conn = world.bind()
    world.start()
    world.stop()
    world.start()
    assert world.take()[-1] == "onStartCommand(job, 0, 2)"
    world.stop()
    world.unbind(conn)
    world.start()
    assert world.take()[-3:] == ["onDestroy", "onCreate", "onStartCommand(job, 0, 1)"]


def test_one_stop_undoes_every_start(world):
    assert not world.stop()
    world.start()
    world.start()
    assert world.stop()
    assert world.take()[-1] == "onDestroy"
    assert not world.stop()
    world.bind()
    assert world.stop()


def test_a_start_that_is_stopped_before_its_process_is_up_still_runs(world):
    with world.at_once():
        world.start()
        world.stop()
    assert world.take() == ["onCreate", "onStartCommand(job, 0, 1)", "onDestroy"]


def test_stop_self_with_an_id_yields_to_a_later_start_even_an_undelivered_one(world):
    world.start()
    with world.at_once():
        world.start()
        assert not world.stop_self(1)
    assert world.stop_self(2)
    world.start()
    world.start()
    assert world.stop_self()
    assert world.take().count("onDestroy") == 2


def test_a_refused_stop_self_still_retires_that_start_and_earlier_ones(world):
    world.mode = Service.START_REDELIVER_INTENT
    for job in "abcd":
        world.start(job=job)
    assert not world.stop_self(2)
    assert kill_and_wait(world) == [
        "onCreate",
        f"onStartCommand(c, {REDELIVERY}, 3)",
        f"onStartCommand(d, {REDELIVERY}, 4)",
    ]


def test_an_unknown_start_result_is_refused(world):
    world.mode = 7
    with pytest.raises(IllegalArgumentException, match="Unknown service start result: 7"):
        world.start()


@pytest.mark.parametrize(
    ("mode", "afterwards"),
    [
        (Service.START_STICKY, ["onCreate", "onStartCommand(None, 0, 2)"]),
        (Service.START_STICKY_COMPATIBILITY, ["onCreate"]),
        (Service.START_NOT_STICKY, []),
        (Service.START_REDELIVER_INTENT, ["onCreate", f"onStartCommand(job, {REDELIVERY}, 1)"]),
    ],
)
def test_the_start_mode_decides_what_follows_a_kill(world, mode, afterwards):
    world.mode = mode
    world.start()
    assert kill_and_wait(world) == afterwards
    assert (world.record() is None) == (afterwards == [])


def test_a_real_start_takes_the_place_of_the_null_one(world):
    world.start()
    world.kill_host()
    world.take()
    world.start(job="real")
    world.advance(100)
    assert world.take() == ["onCreate", "onStartCommand(real, 0, 2)"]


def test_not_sticky_comes_back_for_a_start_that_it_had_not_finished(world):
    world.mode = Service.START_NOT_STICKY
    world.start(job="done")
    world.hang_in = {"onStartCommand"}
    world.start(job="lost")
    world.hang_in = set()
    assert kill_and_wait(world) == ["onCreate", f"onStartCommand(lost, {RETRY}, 2)"]


def test_redeliver_with_nothing_left_stays_down(world):
    world.mode = Service.START_REDELIVER_INTENT
    world.start()
    world.mode = Service.START_NOT_STICKY
    world.start()
    world.stop_self(1)
    assert kill_and_wait(world) == []


def test_a_redelivery_that_never_returned_has_both_flags(world):
    world.mode = Service.START_REDELIVER_INTENT
    world.start()
    world.hang_in = {"onStartCommand"}
    kill_and_wait(world)
    assert kill_and_wait(world) == ["onCreate", f"onStartCommand(job, {REDELIVERY | RETRY}, 1)"]


def test_an_unfinished_null_start_is_replaced_by_a_new_one(world):
    world.start()
    world.hang_in = {"onStartCommand"}
    assert kill_and_wait(world)[-1] == "onStartCommand(None, 0, 2)"
    assert kill_and_wait(world)[-1] == "onStartCommand(None, 0, 3)"


def test_a_start_is_dropped_after_three_deliveries_that_never_returned(world):
    world.hang_in = {"onStartCommand"}
    world.start()
    for _ in range(2):
        assert kill_and_wait(world) == ["onCreate", f"onStartCommand(job, {RETRY}, 1)"]
    assert kill_and_wait(world) == []
    assert world.record() is None
    assert world.logged("Canceling start item")


@pytest.mark.parametrize("bound", [False, True])
def test_a_start_is_dropped_after_it_asked_for_redelivery_six_times(world, bound):
    world.mode = Service.START_REDELIVER_INTENT
    world.start()
    if bound:
        world.bind()
    for _ in range(5):
        assert kill_and_wait(world)[-1] == f"onStartCommand(job, {REDELIVERY}, 1)"
    assert kill_and_wait(world) == (["onCreate", "onBind"] if bound else [])
    assert not (bound and world.record().starts.requested)


def test_a_bound_service_whose_start_is_dropped_stays_started_if_it_never_said_otherwise(world):
    world.bind()
    world.hang_in = {"onStartCommand"}
    world.start()
    for _ in range(3):
        after = kill_and_wait(world)
    assert after == ["onCreate", "onBind"]
    assert world.record().starts.requested


def test_starts_that_pile_up_are_refused(world, monkeypatch):
    monkeypatch.setattr(started_state, "MAX_DELIVERED_STARTS", 5)
    world.mode = Service.START_REDELIVER_INTENT
    answers = [world.start().get_package_name() for _ in range(6)]
    assert answers == ["com.a"] * 5 + ["??"]
    world.stop_self(1)
    assert world.start().get_package_name() == "com.a"

    world.attaches = False
    answers = [world.start("Remote") for _ in range(started_state.MAX_PENDING_STARTS + 1)]
    assert answers[-2].get_package_name() == "com.a"
    assert "too many starts" in answers[-1].get_class_name()


def test_a_stuck_process_is_not_sent_new_instances_without_end(world, monkeypatch):
    monkeypatch.setattr(service_timeouts, "MAX_EXECUTING_SERVICES", 3)
    world.hang_in = {"onCreate"}
    for _ in range(3):
        world.start()
        world.stop()
    assert world.start().get_package_name() == "??"
    assert not world.bind().bound
    assert world.record() is None
    world.release()
    assert world.bind().bound


def test_removing_a_task_tells_started_services_or_stops_them(world):
    world.install("com.b", '<service android:name=".T" android:stopWithTask="true"/>')
    world.start()
    world.bind("Neighbour")
    world.start("com.b/.T")
    world.take()
    for package in ("com.a", "com.b"):
        world.run(world.services.clean_up_services_locked(package, Intent()))
    assert world.take() == ["onTaskRemoved", "T.onDestroy"]


def test_an_idle_app_may_not_be_started_even_by_root(modern):
    refusal = modern.start()
    assert refusal.get_package_name() == "?"
    assert refusal.get_class_name().startswith("app is in background uid u0a0\n")
    assert "startForegroundService" in refusal.get_class_name()
    assert modern.record() is None
    assert not modern.processes.by_name


def test_a_minute_in_the_background_stops_started_services(modern):
    conn = modern.bind("Remote")
    modern.start()
    modern.advance(600)
    modern.unbind(conn)
    modern.take()
    modern.advance(59)
    assert modern.start("Neighbour").get_package_name() == "com.a"
    modern.take()
    modern.advance(2)
    assert modern.take() == ["onDestroy", "Neighbour.onDestroy"]
    assert modern.start().get_package_name() == "?"


def test_a_persistent_app_is_never_idle(world):
    service, persistent = '<service android:name=".S"/>', 'android:persistent="true"'
    world.install("com.b", service, application=persistent, target_sdk=34, signer="platform")
    world.start("com.b/.S")
    world.advance(600)
    assert world.take() == ["onCreate", "onStartCommand(job, 0, 1)"]
