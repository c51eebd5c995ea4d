"""amctl's commands for services and processes, and the example apps that they are shown with."""

import json
import re

import pytest
from support.paths import APPS, ROOT
from support.probe import MAIN, PACKAGE, REMOTE, THIRD, IProbe, logged, settled_log
from support.processes import amctl as amctl_process

from binderpy.amctl.main import run

APIS = "com.example.android.apis"
REMOTE_SERVICE = f"{APIS}/.app.RemoteService"


@pytest.fixture
def amctl(device, capsys):
    """Runs a command, checks its exit status, and returns all that it printed."""

    def command(*words, status=0):
        actual = run([str(word) for word in words])
        printed = "".join(capsys.readouterr())
        assert actual == status, printed
        return printed

    return command


def test_startservice_forks_once_and_stopservice_undoes_it(device, amctl):
    device.install(ROOT / "apps/apidemos")
    cold = amctl_process(device.path, "startservice", "-W", REMOTE_SERVICE).stdout
    pid = device.pid_of(f"{APIS}:remote")
    assert f"Pid: {pid}\nLaunchState: COLD" in cold
    warm = amctl("am", "start-service", "-W", "-a", f"{APIS}.app.REMOTE_SERVICE")
    assert f"Pid: {pid}\nLaunchState: WARM" in warm
    assert "startId=2" in logged(device, "RemoteService")[-1]

    assert "Service stopped" in amctl("stopservice", REMOTE_SERVICE)
    assert "was not running" in amctl("stopservice", REMOTE_SERVICE, status=1)
    unknown = amctl("startservice", f"{APIS}/.app.RemoteServic", status=1)
    assert re.search(r"Not found; no service started.\n.*Did you mean .*RemoteService", unknown)
    denied = amctl("--as", "shell", "startservice", f"{APIS}/.app.LocalService", status=1)
    assert "Error: Requires permission not exported from uid 10000" in denied
    assert "No intent supplied" in amctl("startservice", status=2)
    for command in ("startservice", "start-foreground-service", "stopservice", "kill", "crash"):
        assert "examples:" in amctl(command, "--help")


def test_with_no_device_it_says_to_boot_one(tmp_path):
    result = amctl_process(tmp_path, "startservice", REMOTE_SERVICE)
    assert result.returncode == 1
    assert "amctl boot" in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.device_apps(APPS / "probe")
@pytest.mark.device_expects("crash")
def test_each_way_to_end_a_process(device, amctl):
    def processes():
        return {
            p["name"]: p["adj"] for p in json.loads(amctl("dumpsys", "activity", "p", "--json"))
        }

    device.clock.pause()
    device.bind(MAIN)
    amctl("startservice", "-W", REMOTE)
    device.unbind(device.bind(THIRD))
    device.clock.advance(0)
    assert processes() == {PACKAGE: 100, f"{PACKAGE}:remote": 500, f"{PACKAGE}:third": 900}

    assert f"Killed {PACKAGE}:third" in amctl("low-memory")
    assert "not a whole number" in amctl("low-memory", "-1", status=2)
    amctl("kill-all")
    assert len(processes()) == 2
    assert f"{PACKAGE} is in use" in amctl("kill", PACKAGE)
    assert list(processes()) == [PACKAGE]
    amctl("crash", PACKAGE)
    assert "CrashedByAdbException: shell-induced crash" in logged(device, "AndroidRuntime")[0]
    assert "no running app process" in amctl("crash", PACKAGE, status=1)
    device.clock.advance(11)
    assert len(processes()) == 2

    assert "Did you mean" in amctl("force-stop", PACKAGE[:-1], status=1)
    assert "Permission Denial" in amctl("--as", PACKAGE, "force-stop", PACKAGE, status=1)
    amctl("force-stop", PACKAGE)
    assert device.pid_of(PACKAGE) is None
    device.clock.advance(3600)
    assert processes() == {}

    amctl("startservice", "-W", MAIN)
    device.install(ROOT / "tests/support/apps/probe")
    assert processes() == {}


@pytest.mark.device_apps(APPS / "probe")
def test_dumpsys_shows_services_and_asks_them(device, amctl):
    device.clock.pause()
    assert "(nothing)" in amctl("dumpsys", "activity", "services")
    device.bind(MAIN, IProbe).increment()
    promote = "service.start_foreground(7, Notification('Syncing'))"
    amctl("startservice", "-W", MAIN, "--ei", "mode", 3, "--es", "run", promote)
    amctl("startservice", "-W", REMOTE)
    device.kill(f"{PACKAGE}:remote")

    text = amctl("dumpsys", "activity", "services", PACKAGE)
    for line in (
        "startRequested=true delayedStop=false stopIfKilled=true callStart=true lastStartId=1",
        "isForeground=true foregroundId=7",
        "title='Syncing'",
        "Delivered Starts:",
        "requested=true received=true hasBound=true doRebind=false",
        "app=null",
        "Restarting services:",
    ):
        assert line in text
    main, remote = json.loads(amctl("dumpsys", "activity", "services", "--json"))
    assert (main["pid"], main["notification"]["title"]) == (device.pid_of(PACKAGE), "Syncing")
    assert (remote["pid"], remote["restart_in_ms"]) == (None, 1000)

    assert "  Client:\n    count=1 args=['x']" in amctl("dumpsys", "activity", "service", MAIN, "x")
    (only,) = json.loads(amctl("dumpsys", "activity", "service", MAIN, "--json"))
    assert only["dump"] == "count=1 args=[]\n"
    assert "No services match: nope" in amctl("dumpsys", "activity", "service", "nope", status=1)
    assert "Bad activity command" in amctl("dumpsys", "activity", "nope", status=1)
    assert "*APP* UID 10000 ProcessRecord{" in amctl("dumpsys", "activity")


def test_the_api_demos(device, amctl):
    device.install(ROOT / "apps/apidemos")
    device.clock.pause()
    amctl("start", "-W", f"{APIS}/.app.RemoteServiceController")
    device.tap("start")
    device.tap("stop")
    device.wait_for_log("RemoteService: onDestroy")
    device.wait_for_log("Implicit intents with startService are not safe")

    amctl("start", "-W", f"{APIS}/.app.RemoteServiceBinding")
    device.tap("bind")
    device.clock.advance(1)
    device.wait_for_log("Received from service: 2")
    device.tap("kill")
    device.wait_for_log("Scheduling restart")
    device.clock.advance(1)
    device.tap("unbind")
    told = [
        text.removeprefix("Received from service: ")
        for text in logged(device, "RemoteServiceBinding")
    ]
    assert told == ["Attached", "1", "2", "Disconnected", "Attached", "1"]

    amctl("start", "-W", f"{APIS}/.app.LocalServiceBinding")
    device.tap("bind")
    device.wait_for_log("hello from the same process")
    device.back()
    device.wait_for_log("LocalService: onDestroy")


def test_the_messenger_and_worker_examples(device, amctl):
    for app in ("messenger", "worker"):
        device.install(ROOT / "apps" / app)
    for number in (5, 7):
        amctl("startservice", "com.example.messenger/.ClientService", "--ei", "add", number)
        amctl("startservice", "com.example.worker/.JournalService", "--es", "line", number)
    device.wait_for_log("Tally *: total 12")
    assert settled_log(device, "Journal")[-2:] == ["wrote 7", "nothing left to do"]
    data = device.context.get_package_manager().get_application_info("com.example.worker").data_dir
    assert (ROOT / data / "files/journal.txt").read_text() == "5\n7\n"
