import json
import random
import shutil

import pytest
from support.jobs import SERVICE, JobWorld, job, job_service
from support.paths import SAMPLES

from binderpy import (
    Bundle,
    ComponentName,
    IllegalArgumentException,
    IllegalStateException,
    Intent,
    JobInfo,
    JobScheduler,
    JobWorkItem,
    Long,
    PersistableBundle,
    SecurityException,
    Uri,
)
from binderpy.app.interfaces.i_job_scheduler import IJobScheduler
from system_server.core.file_store import FileStore
from system_server.core.package_change import PackageChange
from system_server.job import STORED_JOBS, job_store
from system_server.job.jobs import MAX_WORK_ITEMS

MINUTE, HOUR = 60_000, 3_600_000
BOOT_NS = 1_700_000_000 * 10**9
NOTES = JobInfo.TriggerContentUri(Uri.parse("content://notes/all"), 1)


@pytest.fixture
def world(tmp_path):
    return JobWorld(tmp_path)


def item(name):
    return JobWorkItem.Builder().set_extras(PersistableBundle({"name": name})).build()


def take_work(world):
    work = world.params.dequeue_work()
    world.run()
    return work and (work.get_extras()["name"], work.get_delivery_count())


# Building and scheduling


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"periodic": HOUR, "minimum_latency": 1}, "setMinimumLatency"),
        ({"periodic": HOUR, "override_deadline": 1}, "setOverrideDeadline"),
        ({"periodic": HOUR, "add_trigger_content_uri": NOTES}, "on a periodic job"),
        ({"persisted": True, "add_trigger_content_uri": NOTES}, "on a persisted job"),
        ({"persisted": True, "transient_extras": Bundle({"a": 1})}, "setTransientExtras"),
        ({"requires_device_idle": True, "backoff_criteria": (HOUR, 0)}, "back-off"),
        ({"expedited": True, "minimum_latency": 0}, "time delay"),
        ({"expedited": True, "override_deadline": 0}, "deadline"),
        ({"expedited": True, "periodic": HOUR}, "periodic"),
        ({"expedited": True, "requires_charging": True}, "only have network"),
    ],
)
def test_options_that_contradict_each_other_do_not_build(options, words):
    with pytest.raises(IllegalArgumentException, match=words):
        job(**options)


@pytest.mark.parametrize(
    ("asked", "interval", "flex"),
    [((1,), 15, 5), ((20 * MINUTE,), 20, 20), ((HOUR, 1), 60, 5), ((10 * HOUR, 1), 600, 30)],
)
def test_a_period_and_its_flex_have_minimums(asked, interval, flex):
    built = job(periodic=asked)
    assert (built.get_interval_millis(), built.get_flex_millis()) == (
        interval * MINUTE,
        flex * MINUTE,
    )


def test_the_service_must_exist_be_the_callers_and_be_guarded(world):
    world.install_app(components='<service android:name=".S"/>')
    world.install("com.b", job_service())
    for name, words in [
        (ComponentName("com.a", "com.a.None"), "No such service"),
        (ComponentName("com.b", "com.b.S"), "cannot schedule job in com.b"),
        (SERVICE, "does not require android.permission.BIND_JOB_SERVICE permission"),
    ]:
        with pytest.raises(IllegalArgumentException, match=words):
            world.schedule(service=name)
    assert world.ids() == []


def test_persisting_and_from_target_34_a_network_need_permissions(world):
    world.install_app(permissions=(), target_sdk=33)
    with pytest.raises(IllegalArgumentException, match="RECEIVE_BOOT_COMPLETED"):
        world.schedule(persisted=True)
    world.schedule(required_network_type=JobInfo.NETWORK_TYPE_ANY)
    world.install_app(permissions=())
    with pytest.raises(SecurityException, match="ACCESS_NETWORK_STATE"):
        world.schedule(required_network_type=JobInfo.NETWORK_TYPE_ANY)


def test_a_malformed_job_is_refused(world):
    with pytest.raises(IllegalArgumentException, match="its network_type is 'wifi'"):
        world.schedule(required_network_type="wifi")


def test_a_job_is_known_by_its_namespace_and_id_and_replacing_it_stops_the_run(world):
    world.schedule()
    world.schedule(namespace="library", minimum_latency=HOUR)
    assert (world.heard(), world.ids()) == (["onStartJob"], [1, 1])
    world.schedule()
    assert world.heard() == ["onStopJob(1)", "onStartJob"]
    world.run(world.jobs.cancel_locked([world.jobs.get(world.key())], 1))
    world.advance(600)
    assert (world.heard(), world.ids()) == (["onStopJob(1)"], [1])


def test_an_app_has_at_most_151_jobs_and_a_job_has_a_limit_on_its_work(world):
    for _ in range(MAX_WORK_ITEMS):
        world.jobs.schedule_locked(world.key(0), job(0, minimum_latency=HOUR), JobWorkItem(None))
    with pytest.raises(IllegalStateException, match="1000 work items"):
        world.schedule(0, item("a"), minimum_latency=HOUR)
    for id in range(1, 151):
        world.schedule(id, minimum_latency=HOUR)
    with pytest.raises(IllegalStateException, match="more than 150 distinct jobs"):
        world.schedule(151)


def test_only_a_debuggable_app_is_refused_for_persisting_too_often(world):
    def flood():
        for _ in range(251):
            world.schedule(persisted=True, minimum_latency=HOUR)

    flood()
    world.install_app(application='android:debuggable="true"')
    with pytest.raises(IllegalStateException, match="more than 250 times"):
        flood()
    world.advance(60)
    world.schedule(persisted=True)


# One run


@pytest.mark.parametrize(("expedited", "adj"), [(False, 250), (True, 227)])
def test_the_service_is_bound_for_as_long_as_it_has_a_job(world, expedited, adj):
    world.schedule(1, expedited=expedited)
    first = world.params
    world.schedule(2)
    assert (world.take(), world.adj()) == (["onCreate", "onBind", "onStartJob", "onStartJob"], adj)
    world.finish_job()
    assert world.take() == []
    world.params = first
    world.finish_job()
    world.finish_job(reschedule=True)  # The run is over, so this counts for nothing.
    assert (world.take(), world.ids()) == (["onUnbind", "onDestroy"], [])


def test_a_job_does_not_let_its_app_start_a_foreground_service(world):
    world.install_app(components=job_service() + '<service android:name=".F"/>')
    world.schedule()
    refusal = world.start("F", by=world.named(), foreground=True)
    assert "startForegroundService() not allowed" in refusal.get_class_name()


def test_false_from_on_start_job_ends_the_job(world):
    world.ongoing = False
    world.schedule()
    assert (world.heard(), world.ids()) == (["onStartJob"], [])


@pytest.mark.parametrize("target", [33, 34])
@pytest.mark.parametrize(
    ("callback", "seconds", "anr", "kept"),
    [
        ("onBind", 18, "Timed out while trying to bind", []),
        ("onStartJob", 8, "No response to onStartJob", []),
        ("onStopJob", 1808, "No response to onStopJob", [1]),
    ],
)
def test_each_step_has_a_time_limit(world, target, callback, seconds, anr, kept):
    world.install_app(target_sdk=target)
    world.hang_in = {callback}
    world.schedule()
    world.advance(seconds - 0.1)
    assert (world.anrs, len(world.jobs.running)) == ([], 1)
    world.advance(0.2)
    assert (world.anrs, world.ids(), world.jobs.running) == ([anr] * (target == 34), kept, {})


def test_a_stop_waits_for_on_start_job_to_return(world):
    world.hang_in = {"onStartJob"}
    world.schedule(required_network_type=JobInfo.NETWORK_TYPE_ANY)
    world.switch(wifi=False, mobile_data=False)
    world.release()
    assert world.heard() == ["onStartJob", "onStopJob(7)"]


@pytest.mark.parametrize(("retry", "starts"), [(True, [0, 1830]), (False, [0])])
def test_a_run_is_stopped_after_half_an_hour(world, retry, starts):
    world.retry = retry
    world.schedule()
    world.advance(1900)
    assert (world.heard()[1], world.starts) == ("onStopJob(3)", starts)


# Retries


@pytest.mark.parametrize(
    ("criteria", "waits"),
    [
        ({}, [30, 60, 120]),
        ({"backoff_criteria": (1, JobInfo.BACKOFF_POLICY_LINEAR)}, [10, 20, 30]),
        ({"backoff_criteria": (2 * HOUR, 1)}, [7200, 14400, 18000]),
    ],
)
def test_a_retry_backs_off(world, criteria, waits):
    world.schedule(**criteria)
    for wait in waits:
        world.finish_job(reschedule=True)
        world.heard()
        world.advance(wait - 0.5)
        assert world.heard() == []
        world.advance(0.5)
        assert world.heard() == ["onStartJob"]


def test_a_retry_keeps_the_constraints_and_loses_the_deadline(world):
    world.schedule(requires_charging=True, override_deadline=1000)
    world.advance(1)
    assert world.params.is_override_deadline_expired()
    world.finish_job(reschedule=True)
    world.advance(3600)
    world.switch(charging=True)
    assert (world.starts, world.params.is_override_deadline_expired()) == ([1, 3601], False)


def test_a_death_is_retried_with_no_stop_and_three_count_as_one_failure(world):
    world.schedule(1)
    world.schedule(2, minimum_latency=HOUR)
    for _ in range(3):
        world.kill_host()
    world.advance(60)
    assert (world.starts, set(world.heard()), world.ids()) == (
        [0, 0, 0, 30],
        {"onStartJob"},
        [1, 2],
    )


def test_a_job_waits_while_its_process_is_bad(world):
    world.schedule()
    world.crash_host()
    world.crash_host()
    assert world.jobs.pending_reason(world.key()) == JobScheduler.PENDING_JOB_REASON_APP
    world.launch("A")
    assert len(world.starts) == 3


# Times and constraints


def test_a_job_waits_for_its_latency(world):
    world.schedule(minimum_latency=5000, override_deadline=2**63 - 1)
    world.advance(60)
    assert (world.starts, world.params.is_override_deadline_expired()) == ([5], False)


@pytest.mark.parametrize(
    ("period", "minutes"), [((HOUR,), [0, 60, 120]), ((HOUR, 10 * MINUTE), [50, 110, 170])]
)
def test_a_periodic_job_runs_once_in_each_window(world, period, minutes):
    world.ongoing = False
    world.schedule(periodic=period)
    world.advance(175 * 60)
    assert world.starts == [minute * 60 for minute in minutes]


def test_windows_that_were_missed_are_skipped_and_do_not_drift(world):
    world.ongoing = False
    world.schedule(periodic=(HOUR, 10 * MINUTE), requires_charging=True)
    world.advance(200 * 60)
    world.switch(charging=True)
    world.advance(100 * 60)
    assert world.starts == [200 * 60, 230 * 60, 290 * 60]


@pytest.mark.parametrize(
    ("option", "holds", "lost", "stop_reason", "pending_reason"),
    [
        ({"requires_battery_not_low": True}, {"battery_low": 0}, {"battery_low": 1}, 5, 4),
        ({"requires_charging": True}, {"charging": 1}, {"charging": 0}, 6, 5),
        ({"required_network_type": 1}, {"mobile_data": 1}, {"wifi": 0, "mobile_data": 0}, 7, 6),
        ({"required_network_type": 2}, {"wifi": 1}, {"wifi": 0}, 7, 6),
        ({"required_network_type": 3}, {"wifi": 1}, {"wifi": 0, "mobile_data": 0}, 7, 6),
        ({"required_network_type": 4}, {"wifi": 0}, {"wifi": 1}, 7, 6),
        ({"requires_device_idle": True}, {"idle": 1}, {"idle": 0}, 8, 8),
        ({"requires_storage_not_low": True}, {"storage_low": 0}, {"storage_low": 1}, 9, 11),
    ],
)
def test_a_constraint_starts_and_stops_a_job(
    world, option, holds, lost, stop_reason, pending_reason
):
    world.switch(**lost)
    world.schedule(**option)
    assert (world.heard(), world.jobs.pending_reason(world.key())) == ([], pending_reason)
    world.switch(**holds)
    world.switch(**lost)
    assert (world.heard(), world.ids()) == (["onStartJob", f"onStopJob({stop_reason})"], [1])


def test_charging_a_low_battery_counts_only_for_the_app_in_front(world):
    world.switch(charging=True, battery_low=True)
    world.schedule(requires_charging=True)
    assert world.heard() == []
    world.launch("A")
    world.home()
    assert world.heard() == ["onStartJob", "onStopJob(6)"]


def test_a_content_trigger_waits_for_the_changes_to_pause(world):
    world.schedule(add_trigger_content_uri=NOTES)
    for uri in ("content://other/all", "content://notes/all/1", "content://notes/none"):
        world.advance(5)
        world.jobs.content_changed_locked(Uri.parse(uri))
    world.advance(60)
    assert world.starts == [20]
    assert world.params.get_triggered_content_uris() == [Uri.parse("content://notes/all/1")]


# Packages and reboots


def test_a_force_stop_or_an_uninstall_cancels_jobs_and_an_update_keeps_them(world):
    def change(kind):
        events, change = world.managers.package_events, PackageChange(kind, "com.a", world.uid)
        events.stop_affected_locked(change)
        world.run(events.announce_locked(change))

    for end in (world.force_stop, lambda: change("cleared"), lambda: change("removed")):
        world.schedule(persisted=True)
        change("replaced")
        assert world.heard() == ["onStartJob", "onStartJob"]
        end()
        world.advance(60)
        assert (world.heard(), world.ids(), world.store.files["jobs", "com.a"]) == ([], [], "[]")

    world.schedule(minimum_latency=1000)
    world.install_app(components="")
    change("replaced")
    world.advance(60)
    assert (world.heard(), world.ids()) == ([], [1])

    world.install_app(application='android:enabled="false"')
    change("changed")
    assert world.ids() == []


def test_only_persisted_jobs_outlast_a_reboot_with_their_times_and_work(world, tmp_path):
    world.schedule(1, item("a"), persisted=True, minimum_latency=HOUR)
    world.schedule(2, minimum_latency=HOUR)
    later = JobWorld(tmp_path)
    later.store.files = world.store.files
    later.boot_time += 10 * MINUTE
    later.jobs.load_locked()
    later.advance(3100)
    assert (later.ids(), later.starts, take_work(later)) == ([1], [3000], ("a", 1))


def test_a_job_that_was_due_is_still_due_after_a_reboot(world):
    world.time += 0.0009
    world.schedule(persisted=True, requires_charging=True)
    record = job_store.encode(world.jobs.get(world.key()), BOOT_NS)
    assert job_store.decode(record, BOOT_NS, world.time).earliest <= world.time


def test_the_stored_sample_opens_whole(tmp_path):
    shutil.copytree(SAMPLES / "jobs-1", tmp_path / "system" / "jobs")
    store = FileStore(tmp_path, lambda write: write())
    (status,) = store.load(STORED_JOBS, "com.a", lambda r: job_store.decode(r, BOOT_NS, 1000))
    extras = PersistableBundle({"account": "me", "since": Long(7)})
    options = {"periodic": (HOUR, 10 * MINUTE), "required_network_type": 2, "extras": extras}
    assert (status.key, status.job) == ((10000, "sync", 4), job(4, persisted=True, **options))
    assert (status.earliest, status.window_end) == (4000, 4600)
    assert [work.get_extras()["name"] for work in status.work.pending] == ["a"]
    stored = json.loads((SAMPLES / "jobs-1" / "com.a.json").read_text())
    assert [job_store.encode(status, BOOT_NS)] == stored["records"]


# Work items


def test_work_comes_in_order_and_the_job_ends_with_the_last(world):
    world.schedule(work=item("a"))
    world.schedule(work=item("b"))
    first, second = world.params.dequeue_work(), world.params.dequeue_work()
    assert [work.get_extras()["name"] for work in (first, second)] == ["a", "b"]
    world.params.complete_work(first)
    assert (take_work(world), world.ids()) == (None, [1])
    with pytest.raises(IllegalArgumentException, match="Given work is not active"):
        world.params.complete_work(first)
    world.params.complete_work(second)
    assert (take_work(world), world.ids(), world.heard()) == (None, [], ["onStartJob"])
    with pytest.raises(SecurityException, match=r"no longer running.*last work dequeued"):
        world.params.dequeue_work()


def test_unfinished_work_comes_first_in_a_retry_or_in_the_job_that_replaces_it(world):
    world.schedule(work=item("a"))
    world.schedule(work=item("b"))
    assert take_work(world) == ("a", 1)
    world.kill_host()
    assert take_work(world) == ("a", 2)
    world.schedule(work=item("c"), requires_storage_not_low=True)
    assert [take_work(world) for _ in range(3)] == [("a", 3), ("b", 1), ("c", 1)]
    world.finish_job()
    world.schedule(work=item("d"))
    assert take_work(world) == ("d", 1)


def test_a_persisted_job_refuses_work_with_an_intent(world):
    with pytest.raises(IllegalArgumentException, match="Cannot persist"):
        world.schedule(work=JobWorkItem(Intent()), persisted=True)


# The shell


def test_the_shell_sets_aside_some_constraints_or_all(world):
    def run(id, level):
        world.run(world.jobs.execute_run_command_locked("com.a", world.key(id), level))

    world.switch(wifi=False)
    world.schedule(1, minimum_latency=HOUR, requires_charging=True)
    world.schedule(2, required_network_type=JobInfo.NETWORK_TYPE_UNMETERED)
    for id, level in (1, IJobScheduler.OVERRIDE_NONE), (2, IJobScheduler.OVERRIDE_SOFT):
        with pytest.raises(IllegalArgumentException, match="has functional constraints"):
            run(id, level)
    with pytest.raises(IllegalArgumentException, match="Could not find job 3 in package"):
        run(3, IJobScheduler.OVERRIDE_FULL)
    run(1, IJobScheduler.OVERRIDE_SOFT)
    run(2, IJobScheduler.OVERRIDE_FULL)
    world.run(world.jobs.execute_timeout_command_locked(lambda status: status.key.id == 2))
    assert world.heard() == ["onStartJob", "onStartJob", "onStopJob(3)"]


@pytest.mark.parametrize("seed", range(8))
def test_random_histories_leave_no_run_and_no_binding_behind(world, seed):
    choose = random.Random(seed).choice
    kinds = [{}, {"requires_charging": True}, {"periodic": 15 * MINUTE}, {"minimum_latency": 900}]
    steps = [
        lambda: world.schedule(choose([1, 2]), choose([None, item("a")]), **choose(kinds)),
        lambda: world.schedule(choose([1, 2])),
        lambda: world.switch(charging=choose([True, False])),
        lambda: world.starts and world.finish_job(choose([True, False])),
        lambda: world.named() and world.kill_named(crash=choose([None, "ValueError"])),
        lambda: world.jobs.cancel_locked(world.jobs.of_uid(world.uid)[:1], 1),
        lambda: world.advance(choose([1, 20, 2000])),
        *[lambda: world.run_one(choose(range(4)))] * 12,
        world.force_stop,
    ]
    world.auto_run = False
    for _ in range(600):
        choose(steps)()
        assert len(world.services.bindings.by_binder) == len(world.jobs.running)
    world.auto_run = True
    world.run(world.jobs.cancel_locked(list(world.jobs), 1))
    world.advance(60)
    assert world.starts
    assert (world.jobs.running, world.services.by_name, world.ids()) == ({}, {}, [])
