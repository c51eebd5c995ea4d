"""Traces of real processes. One device serves them all: each asks only for its own effects."""

import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager

import psutil
import pytest
from support.paths import ROOT
from support.processes import ctrl_c
from support.traces import HOSTILE, SAMPLE, SERVICE, sample_interface

from binderpy import DeadObjectException, Device, IllegalArgumentException, ServiceManager, Trace
from binderpy.amctl import main
from binderpy.ipc import driver_control
from binderpy.wire.fault_spec import FaultSpec

APIS, APP = "com.example.android.apis", "com.example.sample"
REMOTE = f"{APIS}:remote"


@pytest.fixture(scope="module")
def booted():
    with Device() as device:
        device.install(ROOT / "apps" / "apidemos")
        device.install(SAMPLE)
        yield device


@pytest.fixture
def device(booted):
    yield booted
    booted.clock.resume()
    for package in (APIS, APP):
        main.run(["force-stop", package])


@pytest.fixture
def traced(device, tmp_path):
    def traced(*words, status=0):
        assert main.run(["trace", "-o", str(tmp_path / "t.json"), *words]) == status
        return Trace.load(tmp_path / "t.json")

    return traced


def test_the_controllers_tap_shows_the_ten_steps_and_a_warm_start_no_fork(device, traced):
    main.run(["start", "-W", f"{APIS}/.app.RemoteServiceController"])
    cold = traced("--", "tap", "start")
    path = {
        APIS: "onClick startService validateServiceIntent IActivityManager.startService",
        "system_server": """execTransact ActivityManagerService.startService startServiceLocked
            retrieveServiceLocked startServiceInnerLocked bringUpServiceLocked startProcessLocked
            Process.start""",
        "zygote": "fork",
        REMOTE: "ActivityThread.main prepareMainLooper attach IActivityManager.attachApplication",
        "system_server ": """attachApplicationLocked IApplicationThread.bindApplication
            realStartServiceLocked IApplicationThread.scheduleCreateService sendServiceArgsLocked
            IApplicationThread.scheduleServiceArgs""",
        f"{REMOTE} ": """Looper.loop CREATE_SERVICE handleCreateService makeApplication attach
            onCreate IActivityManager.serviceDoneExecuting SERVICE_ARGS onStartCommand""",
    }
    happened = iter((event.name, event.pid) for event in cold.filter(plumbing=True))
    for process, steps in path.items():
        pid = device.pid_of(process.strip())
        assert [step for step in steps.split() if (step, pid) not in happened] == []
    (fork,) = cold.find("fork")
    assert psutil.Process(fork.details["child"]).ppid() == fork.pid
    lines = cold.text(120).splitlines()
    assert len(lines) <= 45
    assert max(map(len, lines)) <= 120

    warm = traced("--", "tap", "start")
    assert warm.find("fork") == warm.find("onCreate") == []
    assert warm.find("onStartCommand")[0].details["start_id"] == 2


@contextmanager
def busy_neighbour(device):
    sample, done = device.bind(SERVICE, sample_interface()), threading.Event()

    def chatter():
        while not done.is_set():
            sample.echo("noise")

    thread = threading.Thread(target=chatter)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        device.unbind(sample)


def test_a_command_is_followed_to_its_end_past_a_busy_neighbour(device, traced):
    with busy_neighbour(device):
        trace = traced("--", "startservice", SERVICE, "--es", "do", "dawdle")
    trace.assert_order("onStartCommand", "IActivityManager.stopServiceToken")
    assert trace.find("ISample.echo") == []
    assert device.trace.events("ISample.echo", process=APP)
    assert "still" not in trace.text()


def test_a_crash_is_followed_through_the_restart(device, traced):
    main.run(["startservice", "-W", f"{APIS}/.app.RemoteService"])
    trace = traced("--", "crash", APIS)
    trace.assert_order("crash", "died", "binderDied", "appDiedLocked", "fork", "onStartCommand")
    assert trace.find("onCreate")[0].pid == device.pid_of(REMOTE)


def test_what_a_process_recorded_before_its_own_exit_is_kept(device, traced):
    device.clock.pause()  # Or the trace would wait for the restarts.
    text = traced("--", "--as", "system", "startservice", SERVICE, "--es", "do", "exit").text()
    assert "IActivityManager.startService(caller=null" in text
    assert "! its process died before it returned" in text
    assert "died  exited with status 3" in text
    assert "appDiedLocked" in text


def test_a_hang_is_shown_as_still_running_when_time_is_up(traced):
    main.run(["startservice", "-W", SERVICE])
    text = traced("--timeout", "1.5", "--", "startservice", SERVICE, "--es", "do", "hang").text()
    assert "SERVICE_ARGS  (still running)" in text
    assert "It was still going on after 1.5 s." in text


@pytest.mark.parametrize(
    ("when", "verdict"),
    [
        ("before_dispatch", "had not run; sample died (killed by SIGKILL: a fault before dispatch"),
        ("before_reply", "had run; sample died (killed by SIGKILL: a fault before reply"),
        (None, "had begun, and had not returned; sample died (exited with status 7)"),
    ],
)
def test_a_failed_call_says_whether_the_method_had_run(device, when, verdict):
    sample = device.bind(SERVICE, sample_interface())
    device.clock.pause()  # Or the trace would wait for the restart.
    if when:
        driver_control.add_fault(FaultSpec("kill", "ISample.echo", when=when))
    with device.trace.capture() as trace, pytest.raises(DeadObjectException):
        sample.echo("a") if when else sample.die()
    assert f"! DeadObjectException: the method {verdict}" in trace.text().replace(
        "com.example.", ""
    )
    trace.assert_order("died", "appDiedLocked")
    assert "Still to come" in trace.text()
    with device.trace.capture() as later, pytest.raises(DeadObjectException):
        sample.echo("b")
    assert f"the method had not run; {APP} was dead already (" in later.text()
    device.unbind(sample)


def test_a_call_after_a_death_notice_says_how_the_process_died(device):
    sample, died = device.bind(SERVICE, sample_interface()), threading.Event()
    device.clock.pause()  # Or the trace would wait for the restart.
    sample.as_binder().link_to_death(died.set)
    device.kill(APP)
    assert died.wait(30)
    with device.trace.capture() as trace, pytest.raises(DeadObjectException):
        sample.echo("a")
    assert f"{APP} was dead already (killed by SIGKILL: Device.kill)" in trace.text()
    device.unbind(sample)


def test_parcels_are_kept_only_while_a_trace_asks(device):
    sample = device.bind(SERVICE, sample_interface())
    with device.trace.capture() as trace:
        sample.echo(HOSTILE)
        sample.echo("x" * 100_000)
        with pytest.raises(IllegalArgumentException):
            sample.refuse("no" * 100)
    pid = device.pid_of(APP)
    device.unbind(sample)
    small, large, refused = (event for event in trace if event.kind == "call")
    assert (small.details, small.result) == ({"text": HOSTILE}, {"return": HOSTILE})
    assert (small.function, small.to_pid) == ("Sample.echo", pid)
    assert (large.size > 200_000, large.request.fields[-1].name) == (True, "(undecoded)")
    assert refused.error == "IllegalArgumentException: " + "no" * 100
    remembered = device.trace.events("ISample.refuse")[-1]
    assert (remembered.id, remembered.request, remembered.error[-5:]) == (refused.id, None, "no...")
    assert [name for name in os.listdir(device.directory.run_path()) if "capture" in name] == []


def test_follow_prints_calls_as_they_happen_and_a_stalled_reader_stalls_nobody(device):
    sample = device.bind(SERVICE, sample_interface())
    command = [
        sys.executable,
        "-m",
        "binderpy.amctl",
        "trace",
        "--follow",
        "--interface",
        "ISample",
    ]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as tail:
        try:
            assert "process" in tail.stdout.readline()
            ServiceManager.list_services()
            sample.echo("live\x1b")
            assert 'ISample.echo(text="live\\x1b")' in tail.stdout.readline()
            tail.send_signal(signal.SIGSTOP)
            for number in range(100):
                sample.echo(f"{number} {'x' * 10_000}")
            tail.send_signal(signal.SIGCONT)
            assert any('(text="99 x' in line for line in tail.stdout)
        finally:
            tail.send_signal(signal.SIGCONT)
            ctrl_c(tail)
        assert (tail.communicate()[1], tail.returncode) == ("", 130)
    device.unbind(sample)


def test_a_trace_and_a_live_tail_go_on_through_a_restart_of_the_device():
    command = [sys.executable, "-m", "binderpy.amctl", "trace", "-f", "--method", "listServices"]
    with Device() as device:
        tail = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        assert "process" in tail.stdout.readline()
        with device.trace.capture() as trace:
            device.kill("system_server")
        ServiceManager.list_services()
        assert "IServiceManager.listServices" in tail.stdout.readline()
    tail.communicate()
    assert tail.returncode == 0
    trace.assert_order("kill", "restartDevice", "fork", "IServiceManager.addService")


def test_a_failing_command_keeps_its_status_and_its_output_stays_out_of_the_page(device, capsys):
    assert main.run(["trace", "--format", "html", "--", "startservice", f"{APP}/.Missing"]) == 1
    page, errors = capsys.readouterr()
    assert page.startswith("<!doctype html>")
    assert "Starting service" in errors


@pytest.mark.parametrize(
    ("words", "status", "complaint"),
    [
        ("startservice x", 2, "comes after `--`"),
        ("-- trace", 2, "other than"),
        ("-- nonsense", 2, "neither an amctl command"),
        ("--follow -- ps", 2, "only one of"),
        ("--follow --format html", 2, "prints text"),
        ("--advance 1", 2, "need a command"),
        ("--timeout nan -- ps", 2, "not a number of seconds"),
        ("-o {tmp}/no/t.html -- ps", 1, "folder does not exist"),
        ("-i {tmp}/none.json", 1, "none.json"),
        ("--device {tmp}/none", 1, "no device is running"),
        ("--device {tmp}/none -- ps", 1, "no device is running"),
    ],
)
def test_bad_usage_is_explained(capsys, tmp_path, words, status, complaint, booted):
    assert main.run(["trace", *(word.format(tmp=tmp_path) for word in words.split())]) == status
    assert complaint in capsys.readouterr().err
