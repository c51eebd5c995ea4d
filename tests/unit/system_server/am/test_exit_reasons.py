import json
import shutil

import pytest
from support.components import activity
from support.packages import uses
from support.paths import SAMPLES

from binderpy import ApplicationExitInfo as Info
from binderpy import SecurityException
from system_server.am.exit_info_tracker import FORMAT, HISTORY
from system_server.core.file_store import FileStore
from system_server.core.package_change import PackageChange

PARTS = '<service android:name=".S"/><service android:name=".I" android:isolatedProcess="true"/>'


@pytest.fixture(autouse=True)
def app(world):
    world.install("com.a", PARTS + activity("A"))


def history(world, package="com.a", pid=0, limit=0, by="com.a"):
    exits = world.managers.exits
    return exits.get_historical_process_exit_reasons_locked(
        world.uid_caller(by), package, pid, limit
    )


def change(kind):
    def act(world):
        change = PackageChange(kind, "com.a", world.packages.get_package_uid("com.a"))
        world.managers.package_events.stop_affected_locked(change)
        world.managers.package_events.announce_locked(change)

    return act


def hang(world):
    world.hang_in = {"onStartCommand"}
    world.start()
    world.advance(20)


def swipe(world):
    world.launch("A")
    world.remove_task(world.top.task)


@pytest.mark.parametrize(
    ("end", "reason", "sub_reason", "words"),
    [
        (lambda w: w.crash_host(), Info.REASON_CRASH, 0, "crash"),
        (lambda w: w.processes.kill_for_memory_locked(1, 0), Info.REASON_LOW_MEMORY, 0, "memory"),
        (hang, Info.REASON_ANR, 0, "bg anr"),
        (lambda w: w.force_stop(), Info.REASON_USER_REQUESTED, 21, "stop com.a"),
        (swipe, Info.REASON_USER_REQUESTED, 22, "remove task"),
        (lambda w: w.processes.kill_background_locked("com.a", 500), 10, 24, "kill background"),
        (change("cleared"), Info.REASON_USER_REQUESTED, 0, "cleared"),
        (change("revoked"), Info.REASON_PERMISSION_CHANGE, 0, "permissions revoked"),
        (change("changed"), Info.REASON_PACKAGE_STATE_CHANGE, 0, "changed"),
        (change("replaced"), Info.REASON_PACKAGE_UPDATED, 0, "replaced"),
    ],
)
def test_each_end_has_its_reason(world, end, reason, sub_reason, words):
    world.start()
    pid = world.process().pid
    world.run(end(world))
    (info,) = history(world)
    assert (info.get_pid(), info.get_reason(), info.get_sub_reason()) == (pid, reason, sub_reason)
    assert words in info.get_description()


def test_a_process_that_never_attaches_and_an_isolated_one_have_reasons_too(world):
    world.unbind(world.bind("I"))
    world.attaches = False
    world.start()
    world.advance(10)
    late, isolated = history(world)
    assert late.get_reason() == Info.REASON_INITIALIZATION_FAILURE
    assert isolated.get_reason() == Info.REASON_OTHER
    assert isolated.get_real_uid() != isolated.get_package_uid()


def test_the_latest_are_listed_newest_first_until_an_uninstall(world):
    for world.exit_code in range(20):
        world.start()
        world.kill_host()
    assert [info.get_status() for info in history(world, None)] == list(range(20))[::-1][:HISTORY]
    newest, second = history(world, limit=2)
    assert (newest.get_importance(), newest.get_timestamp()) == (300, world.boot_time + 1_000_000)
    assert history(world, pid=second.get_pid()) == [second]
    change("removed")(world)
    assert history(world) == []


def test_another_apps_history_needs_a_permission(world):
    world.install("com.b")
    world.install("com.c", top=uses("android.permission.DUMP"), signer="platform")
    world.start()
    world.kill_host()
    with pytest.raises(SecurityException, match="DUMP"):
        history(world, by="com.b")
    assert (history(world, None, by="com.b"), len(history(world, by="com.c"))) == ([], 1)


def test_the_stored_sample_opens_whole(world, tmp_path):
    shutil.copytree(SAMPLES / "exits-1", tmp_path / "system" / "exits")
    world.store = FileStore(tmp_path, world.after_unlock)
    stored = json.loads((SAMPLES / "exits-1" / "com.a.json").read_text())
    assert [vars(info) for info in history(world)] == stored["records"] != []


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('{"format": 2}', "from a newer binderpy"),
        ('{"format": 1}', "'records' is missing"),
        ('{"format": 1, "records": [{"pid": 1}]}', "is damaged"),
        ('{"form', "is damaged"),
    ],
)
def test_a_file_that_cannot_be_read_is_never_overwritten(world, tmp_path, content, words):
    path = tmp_path / "system" / "exits" / "com.a.json"
    path.parent.mkdir(parents=True)
    path.write_text(content)
    world.store = FileStore(tmp_path, world.after_unlock)
    world.start()
    world.kill_host()
    assert words in world.store.problem(FORMAT, "com.a")
    assert (path.read_text(), len(history(world))) == (content, 1)
