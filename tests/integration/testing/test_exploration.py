"""Exploration on real devices. The races of apps/races are replayed here, all on one device."""

import inspect
import os
import runpy
import shlex
import shutil
import threading
from contextlib import contextmanager

import pytest
from support import sync as app
from support.docs import block
from support.inner_pytest import run_pytest
from support.paths import ROOT

from binderpy import Context, ServiceConnection, ServiceManager, call_timeout
from binderpy.testing.exploration import ScheduledRun
from binderpy.testing.order_wording import sentence
from binderpy.wire.schedule import parse_schedule

RACES = ROOT / "apps" / "races"
TO_APP, FROM_APP = "test/com.example.races", "com.example.races/test"
SCHEDULES = {
    "a_read_after_a_oneway_write": f"INotes.note/1/{TO_APP}",
    "oneway_calls_to_two_binders": f"INotes.note/1/{TO_APP}",
    "a_callback_that_overtakes_the_reply": f"return:INotes.submit/1/{TO_APP}",
    "a_reply_that_overtakes_the_callback": f"INotesListener.onChanged/1/{FROM_APP}",
    "a_callback_after_unregistering": f"INotesListener.onChanged/1/{FROM_APP}",
    "a_first_read_that_undoes_an_update": f"return:INotes.notes/1/{TO_APP}",
    "a_lost_update_between_two_clients": f"send:INotes.replace/1/{TO_APP}",
    "two_copies_that_are_both_late": f"INotes.note/1/{TO_APP},INotes.note/1/{TO_APP}:standby",
    "a_death_notice_after_the_reconnect": f"binderDied/1/{FROM_APP}",
    "a_call_before_the_connection": "IServiceConnection.connected/1/system_server/test",
}


@contextmanager
def scheduled(device, schedule):
    run = ScheduledRun(parse_schedule(schedule))
    run.begin(device)
    try:
        yield run
    finally:
        run.stop()


@pytest.mark.device_apps(RACES)
def test_each_race_fails_in_its_order_unless_it_is_mended(device):
    races, said = runpy.run_path(str(RACES / "test_races.py")), {}
    assert {f"test_{name}" for name in SCHEDULES} == {n for n in races if n.startswith("test_")}
    services = {"notes": "NotesService", "standby": "NotesService$Standby"}

    def play(name, mended):
        test = races[f"test_{name}"]
        device.clock.advance(10)  # Past the restart of a service that the last one killed.
        bound = {
            fixture: device.bind(f"com.example.races/.{service}", races["INotes"])
            for fixture, service in services.items()
        }
        fixtures = {"device": device, "mended": mended, **bound}
        try:
            with scheduled(device, SCHEDULES[name]) as said[name, mended]:
                test(*(fixtures[each] for each in inspect.signature(test).parameters))
        finally:
            for service in bound.values():
                device.unbind(service)

    for name in SCHEDULES:
        play(name, mended=True)
        with pytest.raises((AssertionError, AttributeError)):
            play(name, mended=False)
        assert said[name, False].delayed == said[name, False].schedule
    run = said["a_callback_that_overtakes_the_reply", False]
    assert sentence(run.schedule[0], run.order) == (
        "`INotes.submit` #1 returned after `INotesListener.onDone` #1 was delivered."
    )


@pytest.mark.device_apps(app.FOLDER)
def test_a_late_message_causes_no_timeout_with_a_spinner_a_fake_or_a_fault(device):
    sync, fake = device.bind(app.SERVICE, app.interface()), device.fake("s", app.interface())
    with scheduled(device, f"ISync.uploadLater/1/test/{app.PACKAGE}") as run, call_timeout(20):
        sync.upload_later("a")
        while not sync.uploaded():  # The device never comes to rest.
            pass
    assert run.order.overtakers[run.schedule[0]]

    faked = app.interface().Stub.as_interface(ServiceManager.get_service("s"))
    with scheduled(device, "ISync.uploadLater/1/test/fake:s") as run:
        with device.faults.hold("ISync.uploadLater") as hold:
            faked.upload_later("b")
            hold.wait()
        faked.uploaded()
        fake.wait_for("uploadLater")
    assert [call.method for call in fake.calls()] == ["uploaded", "uploadLater"]


@pytest.mark.device_apps(app.FOLDER)
def test_a_fault_keeps_a_death_notice(device):
    died = threading.Event()
    binder = device.bind(app.SERVICE)
    binder.link_to_death(died.set)
    with device.faults.hold("binderDied", process=os.getpid()) as hold:
        device.kill(app.PACKAGE)
        hold.wait()
        device.clock.advance(2)
        assert device.bind(app.SERVICE).ping_binder() and not died.is_set()
    assert died.wait(10)
    with pytest.raises(ValueError, match="can only be held or delayed"):
        device.faults.kill("binderDied")


def test_the_marker_finds_a_race_and_a_wrong_schedule_does_not_fit(tmp_path):
    (tmp_path / "test_it.py").write_text(
        f"""
import pytest
from binderpy import aidl

ISync = aidl.load("com.example.sync.ISync", include=[{str(app.FOLDER / "aidl")!r}])
pytestmark = pytest.mark.device_apps({str(app.FOLDER)!r})
runs = []

@pytest.fixture
def sync(device):
    return device.bind({app.SERVICE!r}, ISync)

@pytest.mark.explore
def test_racy(device, sync, request):
    sync.upload_later("a")
    runs.append(1)
    if len(runs) == 1 and not request.config.getoption("schedule"):
        device.clock.advance(0)  # The plain run must pass on a loaded machine too.
    assert sync.uploaded() == ["a"]

@pytest.mark.explore(runs=2)
def test_in_turn(sync):
    sync.upload("a")

@pytest.mark.explore(runs=0)
def test_misspelled():
    pass
"""
    )
    option = f"--schedule=ISync.uploadLater/1/test/{app.PACKAGE}"
    race = "`ISync.uploadLater` #1 was delivered after `ISync.uploaded` #1."
    output = run_pytest(tmp_path).stdout
    for expected in (
        race,
        f"replay it with: pytest test_it.py::test_racy {option}",
        ".html",
        "explore could reorder nothing",
        "test_in_turn: 1 distinct order in 2 runs; 2 single delays need more runs",
        "write explore, or explore(runs=100",
        "2 failed, 1 passed",
    ):
        assert expected in output, output
    output = run_pytest(tmp_path, option, "-k", "in_turn").stdout
    assert "no longer fits this test" in output and "1 failed" in output, output


class Connection(ServiceConnection):
    def __init__(self):
        self.heard = []

    def on_service_connected(self, name, service):
        self.heard.append("connected")
        self.service = service

    def on_service_disconnected(self, name):
        self.heard.append("disconnected")


@pytest.mark.device_apps(app.FOLDER)
@pytest.mark.explore(runs=2)
@pytest.mark.filterwarnings("ignore:explore could reorder nothing")
class TestTheSystem:
    """With a few hundred runs, these explore the activity manager."""

    def test_a_start_a_stop_and_a_start(self, device):
        device.context.start_service(app.intent(app.SERVICE, "first"))
        assert device.context.stop_service(app.intent(app.SERVICE))
        device.context.start_service(app.intent(app.SERVICE, "second"))
        device.clock.advance(120)
        assert sum("started second" in line for line in device.logcat()) == 1
        assert device.context.stop_service(app.intent(app.SERVICE))

    def test_a_bind_an_unbind_and_two_binds(self, device):
        first, *others = Connection(), Connection(), Connection()
        for connection in (first, *others):
            intent = app.intent(app.SERVICE)
            assert device.context.bind_service(intent, connection, Context.BIND_AUTO_CREATE)
            if connection is first:
                device.context.unbind_service(first)
        device.clock.advance(120)
        assert [each.heard[-1] for each in others] == ["connected", "connected"]
        assert others[0].service is others[1].service and others[0].service.ping_binder()

    def test_a_restart_of_a_started_and_bound_service(self, device):
        connection, intent = Connection(), app.intent(app.SERVICE, "again")
        device.context.start_service(intent)
        device.context.bind_service(intent, connection, Context.BIND_AUTO_CREATE)
        device.wait_for_log("started again")
        device.kill(app.PACKAGE)
        device.clock.advance(120)
        assert connection.heard[-1] == "connected" and connection.service.ping_binder()
        assert sum("started again" in line for line in device.logcat()) == 2


def test_the_command_on_the_page_says_what_the_page_shows():
    command, *expected = block("exploration.md", "console").splitlines()
    # It is given the page's schedule, because on a busy machine even the plain run may fail.
    output = run_pytest(ROOT, *shlex.split(command)[2:], expected[3].split()[-1]).stdout
    assert [line for line in expected if line not in output] == [], output


def test_the_test_on_the_page_fails_in_that_order(tmp_path):
    folder = shutil.copytree(RACES, tmp_path / "races")
    top = "import pytest\nfrom test_races import notes\npytestmark = pytest.mark.device_apps('.')\n"
    (folder / "test_page.py").write_text(top + block("exploration.md", "py"))
    schedule = SCHEDULES["a_read_after_a_oneway_write"]
    output = run_pytest(folder, "test_page.py", f"--schedule={schedule}").stdout
    assert "assert [] == ['milk']" in output, output
