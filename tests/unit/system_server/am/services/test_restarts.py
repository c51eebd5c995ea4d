from binderpy import Intent, Notification, Service
from system_server.am.processes.app_errors import RootCause

HALF_HOUR = 1800


def die_and_return(world, die, times):
    for _ in range(times):
        die()
        world.advance(world.restart_delays()[-1])


def from_background(world):
    return world.intent().add_flags(Intent.FLAG_FROM_BACKGROUND)


def test_the_delay_grows_fourfold_and_a_minute_of_life_resets_it(world):
    world.start()
    die_and_return(world, world.kill_host, 4)
    world.advance(61)
    world.kill_host()
    assert world.restart_delays() == [1, 4, 16, 64, 1]
    assert world.logged("^Scheduling restart of crashed service com.a/.S in 4000ms for start-req")


def test_the_service_returns_no_sooner_than_it_is_due(world):
    world.start()
    world.kill_host()
    world.advance(0.999)
    assert not world.process()
    world.advance(0.002)
    assert world.process()


def test_only_another_uid_resets_the_back_off_of_a_running_service(world):
    world.start()
    die_and_return(world, world.kill_host, 2)
    world.start(by=world.process())
    die_and_return(world, world.kill_host, 1)
    world.start()
    world.kill_host()
    assert world.restart_delays() == [1, 4, 16, 1]


def test_work_to_redeliver_waits_twice_as_long_as_it_had_run(world):
    world.mode = Service.START_REDELIVER_INTENT
    world.start()
    world.advance(50)
    die_and_return(world, world.kill_host, 1)
    world.advance(70)  # Over a minute, but not over twice the time since the delivery.
    world.kill_host()
    assert world.restart_delays() == [100, 400]


def test_restarts_are_ten_seconds_apart_unless_the_process_is_up_anyway(world):
    for name in ("S", "Neighbour", "Remote"):
        world.start(name)
    world.kill_host()
    world.kill_host("Remote")
    assert world.restart_delays() == [1, 11, 21]
    world.advance(1)
    assert world.process("S") is world.process("Neighbour") is not None
    assert not world.process("Remote")
    world.advance(20)
    world.kill_host("Remote")
    assert world.restart_delays()[-1] == 84


def test_a_persistent_app_restarts_at_once_unless_it_cannot_start(world):
    persistent = 'android:persistent="true"'
    world.install("com.b", '<service android:name=".S"/>', "", persistent, signer="platform")
    world.start("com.b/.S")
    assert world.adj("com.b/.S") == -800
    for _ in range(3):
        world.crash_host("com.b/.S")
    world.hang_in = {"onCreate"}
    for _ in range(4):
        world.kill_host("com.b/.S")
    assert world.restart_delays() == [0, 0, 0, 0, 0, 0, 1]


def test_a_start_or_auto_create_bind_ends_the_wait_and_the_back_off(world):
    world.start()
    for hurry in (world.start, world.bind):
        die_and_return(world, world.kill_host, 1)
        world.kill_host()
        hurry()
        assert world.process()
    assert world.restart_delays() == [1, 4, 1, 4]


def test_a_bind_without_auto_create_cancels_the_restart(world):
    world.start()
    world.kill_host()
    world.bind(flags=0)
    world.advance(3600)
    assert not world.process()


def test_crashes_cost_half_an_hour_each_until_the_sixteenth(world):
    world.start()
    die_and_return(world, world.crash_host, 15)
    assert world.restart_delays() == [1, *(HALF_HOUR * count for count in range(1, 15))]
    assert not world.processes.errors.bad_processes
    world.crash_host()
    assert world.record() is None
    assert world.logged("Service crashed 16 times, stopping")


def test_a_crash_after_two_minutes_of_life_counts_as_the_first(world):
    world.start()
    die_and_return(world, world.crash_host, 2)
    world.advance(121)
    world.crash_host()
    assert world.restart_delays() == [1, HALF_HOUR, 1]


def test_after_two_crashes_a_kill_costs_half_an_hour_too(world):
    world.start()
    die_and_return(world, world.crash_host, 2)
    world.advance(3600)
    world.kill_host()
    world.start()
    world.kill_host()
    assert world.restart_delays() == [1, HALF_HOUR, HALF_HOUR, 1]


def test_two_quick_crashes_make_a_process_bad_until_it_is_started_on_purpose(world):
    for _ in range(2):
        world.start(from_background(world))
        world.crash_host()
    assert world.record() is None
    refusal = world.start(from_background(world))
    assert refusal.get_package_name() == "!!"
    assert refusal.get_class_name().endswith("process is bad")
    assert not world.bind(from_background(world)).bound
    world.start()
    assert world.process()
    assert not world.processes.errors.bad_processes


def test_the_events_of_crashes_have_androids_fields(world):
    world.start(from_background(world))
    app = world.process().record
    world.processes.handle_app_crash_locked(
        app, "Outer", "", RootCause("KeyError: a: b", "s.py", 12)
    )
    who = app.pid, 0, "com.a", app.info.flags
    assert ("am_crash", *who, "KeyError", "a: b", "s.py", 12, 0) in world.events
    world.run(world.die(world.process()))
    world.start(from_background(world))
    world.crash_host()
    assert ("am_process_crashed_too_much", 0, "com.a", app.uid) in world.events
    assert ("am_proc_bad", 0, app.uid, "com.a") in world.events


def test_crashes_two_minutes_apart_do_not(world):
    for _ in range(2):
        world.start(from_background(world))
        world.advance(121)
        world.crash_host()
    assert not world.processes.errors.bad_processes


def test_a_bad_process_returns_for_a_foreground_service(world):
    for _ in range(2):
        world.start(from_background(world))
        world.set_foreground(1, Notification())
        world.crash_host()
    assert world.processes.errors.bad_processes
    world.advance(1)
    assert world.process()
