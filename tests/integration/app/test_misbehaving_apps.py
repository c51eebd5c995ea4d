"""An app that is broken or hostile harms only itself, and its author is told why."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from support.packages import write_app
from support.paths import APPS
from support.probe import MAIN, PACKAGE, REMOTE, IProbe, evaluate, intent, logged, settled_log
from support.processes import all_end

from binderpy import (
    CallTimeoutException,
    DeviceError,
    RuntimeException,
    ServiceManager,
    call_timeout,
)
from binderpy.amctl.main import run as amctl

pytestmark = [pytest.mark.device_apps(APPS / "probe"), pytest.mark.device_expects("crash")]

HEAD = "from binderpy import Service\nclass S(Service):\n    "
BROKEN = [
    (None, "ClassNotFoundException: com.a.S: write it in "),
    ("class T: pass", "s.py has no class S"),
    ("class S: pass", "must be a subclass of binderpy.Service"),
    ("def f(:", "Unable to create service com.a.S: SyntaxError: "),
    ("raise ValueError('boom')", "Unable to create service com.a.S: ValueError: boom"),
    ("raise KeyboardInterrupt", "KeyboardInterrupt"),
    ("import sys; sys.exit(3)", "its process died"),
    ("import os; os._exit(0)", "its process died"),
    (HEAD + "def onCreate(self): pass", "on_create"),
    (HEAD + "def __init__(self): self.get_files_dir()", "has no base context yet"),
    (HEAD + "def on_start_command(self, *a): pass", "returned None; return Service.START_STICKY"),
    (HEAD + "def on_start_command(self, *a): return 9", "Unknown service start result: 9"),
    (HEAD + "def on_start_command(self, *a): 1 / 0", "Unable to start service com.a.S with Intent"),
]


def test_a_broken_class_fails_the_start_with_the_cause_and_a_mended_one_runs(
    device, tmp_path, capsys
):
    device.clock.pause()
    folder = write_app(tmp_path, "com.a", '<service android:name=".S"/>')
    device.install(folder)
    for source, cause in BROKEN:
        if source is not None:
            (folder / "s.py").write_text(source)
        assert amctl(["startservice", "-W", "com.a/.S"]) == 1
        assert cause in capsys.readouterr().err
        assert amctl(["force-stop", "com.a"]) == 0
    crashes = logged(device, "AndroidRuntime")
    assert any('s.py", line 1, in <module>\n    raise ValueError' in text for text in crashes)
    assert "System.exit called, status: 3" in crashes

    (folder / "s.py").write_text(HEAD + "pass")
    assert amctl(["startservice", "-W", "com.a/.S"]) == 0


def test_a_blocking_bind_says_why_it_failed(device):
    for action, (code, cause) in enumerate(
        [
            ("1 / 0", "Unable to bind to service .* ZeroDivisionError"),
            ("result = 7", "on_bind returned 7"),
            ("result = None", "its on_bind returned None"),
            ("raise SystemExit", "its process died twice"),
        ]
    ):
        with pytest.raises(DeviceError, match=cause):
            device.bind(intent(run=code).set_action(str(action)))
        device.context.get_system_service("activity").force_stop_package(PACKAGE)
    with pytest.raises(DeviceError, match=r"Did you mean .*ProbeService"):
        device.bind(f"{PACKAGE}/.ProbService")


def test_a_blocking_bind_reports_a_crash_between_publishing_and_connecting(device):
    device.clock.pause()
    device.faults.hold("IServiceConnection.connected")
    code = "import binderpy as b; b.Handler().post(lambda: 1 / 0); result = b.Binder()"
    with pytest.raises(DeviceError, match=r"(?s)its process crashed.*ZeroDivisionError"):
        device.bind(intent(run=code), timeout=10)


def test_a_crash_on_any_thread_ends_the_process_and_the_second_costs_half_an_hour(device):
    device.clock.pause()
    crash = "import threading; threading.Thread(target=lambda: 1 / 0, name='helper').start()"
    device.context.start_service(intent())
    device.trace.wait_for("SERVICE_ARGS")
    pid = device.pid_of(PACKAGE)
    with all_end([pid]):
        device.context.start_service(intent(run=crash, mode=3))
    (report,) = settled_log(device, "AndroidRuntime")
    assert report.startswith(f"FATAL EXCEPTION: helper\nProcess: {PACKAGE}, PID: {pid}\n")
    assert report.endswith("ZeroDivisionError: division by zero")

    device.clock.advance(1)
    device.wait_for_log("Scheduling restart of crashed service .* in 1800000ms")
    device.clock.advance(1799)
    assert logged(device).count("onCreate") == 2
    device.clock.advance(2)
    assert logged(device).count("onCreate") == 3
    assert "onDestroy" not in logged(device)


def test_a_flood_of_output_pushes_out_nobody_elses_lines(device):
    quiet, loud = device.bind(MAIN, IProbe), device.bind(REMOTE, IProbe)
    quiet.run("print('a quiet word')")
    loud.run("for _ in range(300): print('x' * 50_000)")
    loud.run("import os; os.write(1, b'y' * 200_000)")
    assert "a quiet word" in logged(device, "System.out")
    assert quiet.increment() == 1


def test_an_app_that_forks_and_ignores_signals_is_stopped_with_its_children(device):
    probe = device.bind(MAIN, IProbe)
    device.context.start_service(
        intent(
            run="""
import os, signal
signal.signal(signal.SIGTERM, signal.SIG_IGN)
for _ in range(2):
    if os.fork() == 0:
        os.setsid()
        signal.pause()
if (twin := os.fork()) != 0:  # This child returns into the framework, as if it were the app.
    os.waitpid(twin, 0)"""
        )
    )
    device.trace.wait_for("SERVICE_ARGS", process=PACKAGE)
    device.clock.advance(0)
    pid = device.pid_of(PACKAGE)
    os.kill(pid, signal.SIGTERM)
    assert evaluate(probe, "Process.my_pid()") == pid
    children = [child.pid for child in psutil.Process(pid).children()]
    assert len(children) == 2
    with all_end([pid, *children]):
        assert amctl(["force-stop", PACKAGE]) == 0
    assert device.bind(MAIN, IProbe).increment() == 1


def test_large_intents_cost_the_service_nothing(device):
    probe = device.bind(MAIN, IProbe)
    with pytest.raises(RuntimeException, match=r"^TransactionTooLargeException"):
        device.context.start_service(intent(job=1, load=bytes(2_000_000)))
    with pytest.raises(RuntimeException, match=r"^TransactionTooLargeException"):
        device.context.start_service(intent(job=2, load=bytes(600_000)))
    with pytest.raises(RuntimeException, match=r"^TransactionTooLargeException"):
        device.bind(intent(load=bytes(600_000)).set_action("large"))
    device.context.start_service(intent(job=3))
    assert settled_log(device)[-1].startswith("onStartCommand(3, 0, ")
    assert probe.increment() == 1

    device.clock.pause()
    for job in range(12):
        device.context.start_service(intent(REMOTE, job=job, load=bytes(150_000), mode=3))
        device.clock.advance(0)
    device.kill(f"{PACKAGE}:remote")
    device.clock.advance(1)
    again = logged(device, pid=device.pid_of(f"{PACKAGE}:remote"))[3:]
    assert again == [f"onStartCommand({job}, 1, {job + 1})" for job in range(12)]


def test_a_process_that_is_being_killed_gets_no_refusal_to_crash_on(device):
    probe, zygote = device.bind(MAIN, IProbe), device.pid_of("zygote")
    manager = device.context.get_system_service("activity")
    with ThreadPoolExecutor(1) as pool:
        os.kill(zygote, signal.SIGSTOP)  # Its parent delivers the kill, so this holds it up.
        try:
            stopped = pool.submit(manager.force_stop_package, PACKAGE)
            device.wait_for_log("Killing ")
            with pytest.raises(CallTimeoutException), call_timeout(0.3):
                probe.run("service.stop_service(Intent(service, ProbeService))")
        finally:
            os.kill(zygote, signal.SIGCONT)
        stopped.result()
    assert device.pid_of(PACKAGE) is None
    assert logged(device, "JavaBinder") == []


def test_failures_outside_a_services_own_start_name_their_stage(device, tmp_path):
    folder = write_app(tmp_path, "com.a", '<service android:name=".S"/>', "", 'android:name=".A"')
    (folder / "s.py").write_text(HEAD + "def on_destroy(self): 1 / 0")
    application = "from binderpy import Application\nclass A(Application):\n    "
    (folder / "a.py").write_text(application + "def on_create(self): 1 / 0")
    device.install(folder)
    with pytest.raises(DeviceError, match=r"Unable to create application com\.a\.A: Zero"):
        device.bind("com.a/.S")

    (folder / "a.py").write_text(application + "pass")
    for target, call_start in ((25, "true"), (4, "false")):  # Very old apps get no null start.
        device.install(folder, target_sdk=target)
        assert amctl(["startservice", "-W", "com.a/.S"]) == 0
        assert f"callStart={call_start}" in ServiceManager.get_service("activity").dump_text(["s"])
    assert amctl(["stopservice", "com.a/.S"]) == 0
    device.wait_for_log("Unable to stop service com.a.S: ZeroDivisionError")
