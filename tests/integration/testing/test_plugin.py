"""The plugin, as a user meets it: in a pytest run of its own."""

import os
import re
import shutil
import signal
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from support import sync as app
from support.inner_pytest import PYTEST, run_pytest, run_pytest_afresh
from support.processes import all_end, await_blocked, family

HEADING = f"""
import os
import pytest
from binderpy import *
from binderpy import aidl

ISync = aidl.load("com.example.sync.ISync", include=[{str(app.FOLDER / "aidl")!r}])
SERVICE = "com.example.sync/.SyncService"

def start(device, action):
    device.context.start_service(
        Intent(action).set_component(ComponentName.unflatten_from_string(SERVICE))
    )
"""


@pytest.fixture
def project(tmp_path):
    def write(tests, ini=""):
        (tmp_path / "pytest.ini").write_text(f"[pytest]\ndevice_apps = sync\n{ini}")
        (tmp_path / "test_it.py").write_text(HEADING + tests)
        return tmp_path

    shutil.copytree(app.FOLDER, tmp_path / "sync")
    return write


def verdicts(folder, *options):
    """The text of each test's failure, as a CI server gets it; None where it passed."""
    run_pytest(folder, "--junitxml=results.xml", *options)
    cases = ElementTree.parse(folder / "results.xml").iter("testcase")
    return {
        case.get("name").removeprefix("test_"): next((each.text or "" for each in case), None)
        for case in cases
    }


def test_a_run_that_wants_no_device_loads_nothing_of_the_stack(tmp_path):
    (tmp_path / "test_it.py").write_text(
        "import sys\ndef test_it(): print([m for m in sorted(sys.modules) if 'binderpy' in m])"
    )
    loaded = "['binderpy', 'binderpy.testing', 'binderpy.testing.plugin']"
    assert loaded in run_pytest_afresh(tmp_path, "-s").stdout


def test_what_nobody_heard_of_fails_the_test_and_its_report_says_all(project):
    folder = project("""
def test_crash(device):
    start(device, "crash")

@pytest.mark.device_expects("crash")
def test_expected(device):
    start(device, "crash")

@pytest.mark.device_expects("crash")
def test_another_kind(device):
    device.bind(SERVICE, ISync).upload_later("raise")

def test_signal_and_script_and_typo(device):
    fake = device.fake("sync", ISync)
    fake.script("uploadLater", lambda name: pytest.fail("wrong name"))
    ISync.Stub.as_interface(ServiceManager.check_service("sync")).upload_later("a")
    device.faults.kill("ISync.uplaod")
    device.bind(SERVICE, ISync).upload_later("abort")

def test_anr(device):
    start(device, "hang")
    device.trace.wait_for("onCreate")
    device.clock.advance(21)

def test_blocked(device):
    device.faults.hold("ISync.uploadLater")
    device.faults.fail("ISync.uploded", SecurityException)
    device.bind(SERVICE, ISync).upload_later("a")
    assert 1 == 2

@pytest.mark.device_expects("crashes")
def test_unknown_trouble(device): ...

@pytest.mark.device_apps("absent")
def test_no_app(device): ...
""")
    said = verdicts(folder, "--device-traces", "traces")
    assert said["expected"] is None
    assert re.match(r"com\.example\.sync crashed: .*told to crash", said["crash"])
    assert "Sync.upload_later in com.example.sync raised KeyError" in said["another_kind"]
    assert said["anr"].startswith("ANR in com.example.sync")
    for part in ("crashed: SIGSEGV", "raised Failed: wrong name", "Did you mean 'ISync.upload'?"):
        assert part in said["signal_and_script_and_typo"].partition("device log")[0]
    assert "not 'crashes'" in said["unknown_trouble"]
    assert "absent" in said["no_app"]

    parts = re.split(r"(?m)^-+ (.*) -+$", said["blocked"])
    sections = dict(zip(parts[1::2], map(str.strip, parts[2::2]), strict=True))
    assert "Start proc" in sections["device log"]
    assert "onBind" in sections["device trace"]
    assert re.match(r"ISync\.uploadLater: .* held by a fault", sections["blocked calls"])
    assert "Did you mean 'ISync.uploaded'?" in sections["faults that never fired"]
    page = folder / "traces" / os.path.basename(sections["saved trace"])
    assert "test_it.py::test_blocked" in page.read_text(encoding="utf-8")
    assert '"opensAtFailure":true' in page.read_text(encoding="utf-8")
    assert re.search(r'ISync.uploadLater","gist":"\\"', page.read_text(encoding="utf-8"))


def test_a_trouble_fails_the_test_wherever_it_happens(project):
    folder = project("""
def wrong(*args):
    assert "this" == "that"

def fail(*args):
    pytest.fail("no")

@pytest.fixture
def crash_afterwards(device):
    yield
    start(device, "crash")

def test_teardown(crash_afterwards): ...

def test_closed(device):
    device.close()

def test_oneway_script(device):
    def refuse(name):
        raise SecurityException("unheard")
    device.fake("sync", ISync).script("uploadLater", refuse)
    ISync.Stub.as_interface(ServiceManager.check_service("sync")).upload_later("a")

@pytest.mark.parametrize("check", [wrong, fail])
def test_recipient(device, check):
    binder = device.bind(SERVICE)
    binder.link_to_death(check)
    device.kill("com.example.sync")
    device.trace.wait_for("binderDied", process=os.getpid())

@pytest.mark.parametrize("check", [wrong, fail])
def test_receiver(device, check):
    receiver = type("Receiver", (BroadcastReceiver,), {"on_receive": check})()
    device.context.register_receiver(receiver, IntentFilter("a.B"), Context.RECEIVER_EXPORTED)
    device.context.send_broadcast(Intent("a.B"))
""")
    said = verdicts(folder)
    assert said.pop("closed") is None
    assert "told to crash" in said.pop("teardown")
    assert "raised SecurityException: unheard" in said.pop("oneway_script")
    assert [text[:33] for text in said.values()] == ["an assertion failed in a callback"] * 4


def test_a_sweep_kills_at_each_point_or_says_that_it_did_not(project):
    folder = project("""
sweep = pytest.mark.kill_sweep("com.example.sync", only="ISync.*")

@sweep
def test_late_device(request):
    request.getfixturevalue("device").bind(SERVICE, ISync).upload("a")

@sweep
def test_own_faults(device):
    sync = device.bind(SERVICE, ISync)
    device.faults.fail("ISync.upload", RemoteException)
    pytest.raises(RemoteException, sync.upload, "a")
    device.faults.check()
    device.faults.clear()
    sync.upload("b")

@sweep
@pytest.mark.parametrize("excuse", ["skip", "soft"])
def test_no_exception(device, request, excuse):
    try:
        device.bind(SERVICE, ISync).upload("a")
    except DeadObjectException:
        if excuse == "skip":
            pytest.skip()
        request.node.soft = True

@pytest.mark.kill_sweep("fake:sync")
def test_fake(device):
    device.fake("sync", ISync)
    ISync.Stub.as_interface(ServiceManager.check_service("sync")).upload("a")

@sweep
@pytest.mark.kill_sweep("com.example.other")
def test_stacked(): ...

def test_plain(): ...
""")
    (folder / "conftest.py").write_text("""
import pytest

@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if vars(item).pop("soft", False):
        report.outcome, report.longrepr = "failed", "a soft assertion"
    return report
""")
    said = verdicts(folder, "--tb=native")  # pytest's own tracebacks are slow to make.
    for name, nth in {
        "late_device": 1,
        "own_faults": 2,
        "no_exception[soft]": 1,
        "fake": 1,
    }.items():
        points = re.findall(r"--kill-at (.*)", said[name].partition("The first:")[0])
        assert points == [f"ISync.upload:{nth}:before_{each}" for each in ("dispatch", "reply")]
    assert "No point is left" in said["no_exception[skip]"]
    assert "has one kill_sweep" in said["stacked"]
    replay = run_pytest(folder, "-k", "plain", "--kill-at", "ISync.upload:1:before_reply")
    assert (replay.returncode, "none of these tests has a" in replay.stdout) == (4, True)


def test_each_run_of_a_sweep_is_fresh_and_a_sweep_of_nothing_fails(project):
    folder = project("""
@pytest.fixture
def sync(device):
    return device.bind(SERVICE, ISync)

class TestIt:
    @pytest.mark.xfail(strict=True)
    @pytest.mark.kill_sweep("com.example.sync")
    def test_fresh(self, device, sync, tmp_path):
        print(vars(self), list(tmp_path.iterdir()), file=open("runs", "a"), flush=True)
        self.used = (tmp_path / "used").touch()
        sync.upload("a")

@pytest.mark.kill_sweep("com.example.sync")
def test_no_retry(device, sync):
    sync.upload("a")

@pytest.mark.kill_sweep("com.example.synk")
def test_typo(device, sync):
    sync.upload("a")

@pytest.mark.kill_sweep("com.example.sync")
def test_no_device(): ...

@pytest.mark.kill_sweep
def test_no_process(): ...
""")
    said = verdicts(folder, "-n", "1")  # A worker's reports must match what was collected.
    points = re.findall(r"--kill-at (.*)", said["no_retry"].partition("The first:")[0])
    assert points == ["ISync.upload:1:before_dispatch", "ISync.upload:1:before_reply"]
    assert said["fresh"] == ""  # As xfail leaves it.
    assert (folder / "runs").read_text() == "{} []\n" * 3
    assert re.search(r"no call .*synk'\. The device had: .*com\.example\.sync", said["typo"])
    assert "takes the `device` fixture" in said["no_device"]
    assert "write kill_sweep(" in said["no_process"]
    assert "a point is such as" in run_pytest(folder, "--kill-at", "upload").stderr


def test_a_sweep_shows_one_runs_output_and_ends_wider_fixtures_once(project):
    folder = project("""
runs = []

@pytest.fixture(scope="module")
def shared():
    yield
    raise RuntimeError(f"torn down after {len(runs)} runs")

@pytest.mark.kill_sweep("com.example.sync", only="ISync.upload")
def test_it(device, shared):
    runs.append(print("output of run", len(runs)))
    device.bind(SERVICE, ISync).upload("a")
""")
    output = run_pytest(folder).stdout
    assert "RuntimeError: torn down after 3 runs" in output
    assert set(re.findall(r"output of run (\d)", output)) == {"2"}


@pytest.mark.parametrize("signum", [signal.SIGINT, signal.SIGKILL])
def test_a_run_that_is_interrupted_or_killed_leaves_no_device(project, signum):
    folder = project("""
def test_it(device):
    sync = device.bind(SERVICE, ISync)
    device.fake("sync", ISync)
    device.faults.hold("ISync.upload")
    print(device.pid_of("init"), device.path, flush=True)
    sync.upload("never")
""")
    command = ["env", "--default-signal=INT", *PYTEST, "-s"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as run:
        try:
            init, path = run.stdout.readline().strip().split(" ", 1)
            with all_end(family(int(init))):
                await_blocked(run.pid)
                run.send_signal(signum)
                run.communicate(timeout=60)
        finally:
            run.kill()
    assert not os.path.exists(path)


DAEMON = """\
from binderpy import Binder, ServiceManager
def numbers(many):
    for number in range(2):
        if many:
            yield number
    if not many:
        print("never")
list(numbers(True))
ServiceManager.add_service("daemon", Binder())
Binder.join_thread_pool()
"""


@pytest.mark.parametrize(
    ("settings", "missing"),
    [("source = .\nomit = test_*.py", "7"), ("branch = on\nrelative_files = on", "4->3, 7")],
)
def test_coverage_measures_apps_and_daemons_that_are_killed(project, settings, missing):
    folder = project("""
def test_it(device):
    device.start_daemon("daemon.py", provides="daemon")
    sync = device.bind(SERVICE, ISync)
    device.faults.kill("ISync.upload", when="before_reply")
    pytest.raises(DeadObjectException, sync.upload, "a")
""")
    (folder / "daemon.py").write_text(DAEMON)
    (folder / ".coveragerc").write_text(f"[run]\n{settings}")
    coverage = [sys.executable, "-m", "coverage"]
    done = run_pytest_afresh(folder, runner=[*coverage, "run"])
    assert (done.returncode, done.stderr) == (0, "")
    command = [*coverage, "report", "-m", "--include=*daemon.py,*sync_service.py"]
    report = subprocess.check_output(command, cwd=folder, text=True)
    rows = dict(re.findall(r"(?m)^(\S+\.py) .*% *(.*)$", report))
    assert rows["daemon.py"] == missing
    assert rows["sync/sync_service.py"] == "18, 20, 26, 29, 35, 38-43, 51-52"
