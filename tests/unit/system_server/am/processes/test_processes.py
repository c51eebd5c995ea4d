import pytest

from binderpy import Context, Notification, SecurityException

AUTO = Context.BIND_AUTO_CREATE


def names(world):
    return [app.process_name for app in world.processes]


def test_a_process_is_known_by_its_name_and_uid(world):
    service = '<service android:name=".S"/><service android:name=".T" android:process=":t"/>'
    world.install("com.b", service, application='android:process="com.a"')
    for name in ("S", "Neighbour", "Remote", "com.b/.S", "com.b/.T"):
        world.start(name)
    assert sorted(names(world)) == ["com.a", "com.a", "com.a:remote", "com.b:t"]
    assert world.logged(r"^Start proc \d+:com.a:remote/u0a0 for service {com.a/com.a.Remote}$")


def test_packages_that_share_a_process_are_stopped_with_it(world):
    for package in ("com.b", "com.c"):
        service = '<service android:name=".S" android:process="com.shared"/>'
        world.install(package, service, attributes='android:sharedUserId="com.shared"')
        world.start(f"{package}/.S")
    assert names(world) == ["com.shared"]
    world.force_stop("com.c")
    assert names(world) == []
    world.advance(1)
    assert world.process("com.b/.S")
    assert world.record("com.c/.S") is None


def test_an_isolated_service_has_a_process_and_a_uid_for_itself_alone(world):
    conn = world.bind("Isolated")
    first = world.process("Isolated").record
    assert (first.uid, first.short_string()) == (99000, f"{first.pid}:com.a:com.a.Isolated/u0i0")
    world.kill_host("Isolated")
    world.advance(1)
    assert world.process("Isolated").record.uid == 99001
    world.unbind(conn)
    assert world.take()[-1] == "Isolated.onDestroy"
    assert names(world) == []


def test_requests_before_the_attach_share_one_process(world):
    with world.at_once():
        world.start()
        world.bind("Neighbour")
    assert len(world.logged("Start proc")) == 1


def test_a_process_that_nobody_waits_for_may_not_attach(world):
    world.attaches = False
    world.start()
    stranger = world.new_process(7)
    assert world.managers.attacher.attach_application_locked(stranger, 7, 1) is None
    assert world.managers.attacher.attach_application_locked(stranger, 7, 99) is None


def test_a_dead_caller_that_overtakes_the_zygotes_answer_is_not_filed_as_pid_0(world):
    world.attaches = False
    with world.at_once():
        world.start()
        (start_seq,) = world.processes.starting
        assert not world.managers.attacher.attach_application_locked(
            world.new_process(0), 0, start_seq
        )
    assert list(world.processes.by_pid) == [world.unattached[0].pid]
    world.advance(10)
    assert world.logged("failed to attach")


def test_a_process_has_one_record_however_often_it_attaches_from_outside(world):
    world.bind()
    info, pid = world.shell.record.info, world.shell.pid
    world.processes.add_outside_locked(world.new_process(pid), "again", info, pid, 0)
    assert world.record() is None
    with pytest.raises(SecurityException, match="is an app"):
        world.processes.add_outside_locked(world.shell, "app", info, *world.processes.by_pid, 0)


def test_a_process_that_does_not_attach_in_ten_seconds_is_given_up(world):
    world.attaches = False
    world.start()
    conn = world.bind()
    world.advance(9.9)
    assert world.record()
    world.advance(3600)
    assert len(world.logged(r"^Process ProcessRecord{.*com.a/u0a0} failed to attach$")) == 1
    assert conn.take() == ["onBindingDied"]
    assert (names(world), list(world.running)) == ([], [world.shell.pid])


def test_a_process_outlives_its_last_service_and_its_death_runs_no_callback(world):
    world.unbind(world.bind())
    assert names(world) == ["com.a"]
    world.bind()
    world.take()
    world.kill_host()
    assert world.take() == []
    assert len(world.logged("Start proc")) == 1
    assert world.logged(r"^Process com.a \(pid \d+\) has died: ")


def test_force_stop_ends_everything_and_restarts_nothing(world):
    world.start()
    world.start("Third")
    world.kill_host("Third")
    conn = world.bind("Remote")
    world.take()
    world.force_stop()
    world.advance(3600)
    assert (world.take(), names(world), world.services.by_name) == ([], [], {})
    assert conn.take() == ["onServiceConnected", "onServiceDisconnected", "onBindingDied"]


def test_killing_the_background_spares_what_is_in_use(world):
    world.start()
    world.bind("Remote")
    world.run(world.processes.kill_background_locked("com.a", 500))
    assert names(world) == ["com.a:remote"]
    world.advance(1)
    assert world.process()


def test_a_service_earns_its_process_a_priority(world):
    world.hang_in = {"onStartCommand"}
    world.start()
    assert world.adj() == 0
    world.release()
    assert world.adj() == 500
    world.advance(1800)
    assert world.adj() == 900
    world.start()
    assert world.adj() == 500
    world.process().record.has_shown_ui = True
    assert world.adj() == 900
    world.set_foreground(1, Notification())
    assert world.adj() == 200


@pytest.mark.parametrize(
    ("flag", "adj"),
    [
        (0, 100),
        (Context.BIND_IMPORTANT, 0),
        (Context.BIND_ABOVE_CLIENT, 0),
        (Context.BIND_NOT_PERCEPTIBLE, 250),
        (Context.BIND_WAIVE_PRIORITY, 900),
    ],
)
def test_a_binding_lends_its_clients_priority(world, flag, adj):
    world.bind(flags=AUTO | flag)
    assert world.adj() == adj


def test_priority_passes_down_a_chain_and_a_cycle_does_not_hold_itself_up(world):
    world.start()
    world.bind("Remote", by=world.process())
    world.bind("Third", by=world.process("Remote"))
    world.bind("S", by=world.process("Third"))
    assert world.adj("Third") == 500
    conn = world.bind()
    assert world.adj("Third") == 100
    world.unbind(conn)
    world.stop()
    assert world.adj("Third") == 900


def test_low_memory_takes_the_highest_adj_first(world):
    world.install("com.b", '<service android:name=".S"/>')
    world.bind()
    world.unbind(world.bind("Remote"))
    world.start("Third")
    world.unbind(world.bind("com.b/.S"))
    killed = world.processes.kill_for_memory_locked(10, 0)
    assert [(app.process_name, priority.adj) for app, priority in killed] == [
        ("com.a:remote", 905),
        ("com.b", 900),
        ("com.a:third", 500),
        ("com.a", 100),
    ]


def test_a_foreground_callers_work_has_twenty_seconds(world):
    world.hang_in = {"onCreate"}
    world.start()
    world.advance(19.9)
    assert world.anrs == []
    world.advance(0.2)
    assert world.anrs == ["executing service com.a/.S"]
    assert world.logged("^Killing .*: bg anr$")


@pytest.mark.parametrize("work", ["background caller", "restart", "onUnbind", "onDestroy"])
def test_work_that_nobody_waits_for_has_two_hundred(world, work):
    world.start("Remote")
    conn = world.bind()
    world.hang_in = {work, "onStartCommand", "onCreate"}
    if work == "background caller":
        world.start(by=world.process("Remote"))
    elif work == "restart":
        world.kill_host()
        world.advance(1)
    else:
        world.unbind(conn)
    world.advance(199.9)
    assert world.anrs == []
    world.advance(0.2)
    assert world.anrs == ["executing service com.a/.S"]


def test_background_work_that_holds_up_foreground_work_is_late_with_it(world):
    world.hang_in = {"onDestroy"}
    world.unbind(world.bind())
    world.advance(5)
    world.start("Neighbour")
    world.advance(15.1)
    assert world.anrs == ["executing service com.a/.S"]


def test_a_process_with_a_foreground_service_survives_its_anr(world):
    world.start()
    world.set_foreground(1, Notification())
    world.hang_in = {"onStartCommand"}
    world.start()
    app = world.process().record
    world.advance(3600)
    assert len(world.anrs) == 1
    assert not app.dead


def test_with_timeouts_off_no_app_is_blamed_until_they_are_on_again(modern):
    modern.timeouts = False
    modern.hang_in = {"onCreate"}
    modern.start(foreground=True)
    modern.attaches = False
    modern.bind("Remote")
    modern.advance(3600)
    assert len(names(modern)) == 2
    assert modern.anrs == []
    modern.timeouts = True
    modern.advance(20)
    assert modern.anrs == ["executing service com.a/.S"]


def test_a_start_clears_the_stopped_mark_at_once_and_saves_it_after_the_lock(world):
    world.packages.set_package_stopped_state("com.a", True)
    with world.at_once():
        world.start()
        info = world.packages.get_application_info("com.a")
        assert (info.flags & info.FLAG_STOPPED, world.packages.saved_marks) == (0, [])
    assert world.packages.saved_marks == [("com.a", False)]
