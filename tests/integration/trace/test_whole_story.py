"""Layers, programs, daemons, ANRs and the events log, on one device."""

import re
import sys

import pytest
from support.paths import ROOT

from binderpy import (
    Binder,
    Device,
    DeviceError,
    Parcel,
    RemoteException,
    ServiceManager,
    Trace,
)
from binderpy.amctl import main
from binderpy.base.records import layers

APIS = "com.example.android.apis"
HANDWRITTEN = ROOT / "apps" / "handwritten"
HANGING = """
import time
from binderpy import Service

class Work(Service):
    def on_create(self):
        self.load_the_database()

    def load_the_database(self):
        time.sleep(600)
"""
MANIFEST = """<manifest xmlns:android="http://schemas.android.com/apk/res/android"
    package="com.example.hang"><application><service android:name=".Work"/></application></manifest>
"""


@pytest.fixture(scope="module")
def device():
    with Device() as device:
        device.install(ROOT / "apps" / "apidemos")
        yield device


@pytest.fixture
def traced(device, tmp_path):
    def traced(*words, status=0):
        assert main.run(["trace", "-o", str(tmp_path / "t.json"), *map(str, words)]) == status
        return Trace.load(tmp_path / "t.json")

    return traced


def layers_of(trace, name):
    call = trace.find(name)[0]
    return [event.name for event in trace if event.kind == "layer" and event.cause == call.id]


def test_hand_written_calls_have_names_layers_and_faults(device, traced):
    start = traced(
        "--",
        "daemon",
        "start",
        HANDWRITTEN / "counter_daemon.py",
        "--provides",
        "counter.generated",
    )
    added = start.find("IServiceManager.addService")
    assert [call.details["name"] for call in added] == ["counter.by_hand", "counter.generated"]

    counter, data = ServiceManager.get_service("counter.by_hand"), Parcel()
    data.write_interface_token("com.example.counter.ICounter")
    with device.trace.capture(layers=True) as trace:
        counter.transact(2, data, None, Binder.FLAG_ONEWAY)
    assert not layers.on[0]
    assert layers_of(trace, "ICounter.2")[1:] == [
        *("BinderProxy.transact", "BC_TRANSACTION", "binder_get_ref", "BR_TRANSACTION_COMPLETE"),
        *("binder_select_thread", "BR_TRANSACTION", "Binder.execTransact", "onTransact"),
        *("Counting.reset", "BC_FREE_BUFFER"),
    ]

    device.faults.fail("ICounter.2", RemoteException)
    with device.trace.capture(layers=True) as trace, pytest.raises(RemoteException):
        counter.transact(2, data, Parcel())
    assert layers_of(trace, "ICounter.2")[-1] == "BR_FAILED_REPLY"

    client = traced("-I", HANDWRITTEN / "aidl", "--", HANDWRITTEN / "counter_client.py")
    assert [call.details["amount"] for call in client.find("ICounter.add")] == [2, 3, 2, 3]
    client.assert_order("call counter.by_hand", "ICounter.add", "call counter.generated")


def test_a_program_keeps_its_status_and_its_own_options(traced):
    program = "import sys; sys.exit(len(sys.argv) - 1)"
    trace = traced("--advance", "3", "--", sys.executable, "-c", program, "--device", "x", status=2)
    assert "the device clock jumps" in trace.text()  # Its 2 is not amctl's "wrong usage".


def test_a_wrong_command_line_leaves_no_trace(device, tmp_path, capsys):
    assert main.run(["trace", "-o", str(tmp_path / "t.json"), "--", "startservice"]) == 2
    assert "No intent supplied" in capsys.readouterr().err
    assert not (tmp_path / "t.json").exists()


def test_an_anr_is_told_truthfully(device, traced, tmp_path, capsys):
    (tmp_path / "app").mkdir()
    (tmp_path / "app" / "AndroidManifest.xml").write_text(MANIFEST)
    (tmp_path / "app" / "work.py").write_text(HANGING)
    device.install(tmp_path / "app")
    trace = traced(
        "--advance", "20500ms", "--timeout", "0", "--", "startservice", "com.example.hang/.Work"
    )
    (anr,), (hung,) = trace.find("anr"), trace.find("onCreate")
    assert (anr.cause, anr.details["limit"]) == (hung.id, "20 s")
    assert "load_the_database" in anr.stack
    assert re.search(r"(?s)onCreate.*clock jumps (19|20)[\d.]* s.* anr ", trace.text())
    trace.assert_order("mPendingServices.add", "fork", "mPendingServices.remove", "onCreate")
    main.run(["force-stop", "com.example.hang"])

    capsys.readouterr()
    assert main.run(["adb", "shell", "logcat -d -b events -v tag"]) == 0
    events = capsys.readouterr().out
    start = (
        rf"\[0,{hung.pid},\d+,com.example.hang,service,{{com.example.hang/com.example.hang.Work}}]"
    )
    assert re.search(start, events)
    tags = re.findall(rf"(am_\w+) *: \[0,{hung.pid},", events)
    assert tags == ["am_proc_start", "am_proc_bound", "am_anr", "am_kill", "am_proc_died"]


def test_the_crash_event_names_the_root_cause_and_its_line(device, tmp_path):
    (tmp_path / "AndroidManifest.xml").write_text(MANIFEST.replace(".hang", ".crash"))
    (tmp_path / "work.py").write_text(HANGING.replace("time.sleep(600)", "1 / 0"))
    package = device.install(tmp_path)
    assert main.run(["startservice", f"{package}/.Work"]) == 0
    event = device.shell("logcat -b events -s am_crash -m 1")
    flags = 0x800004  # FLAG_INSTALLED and FLAG_HAS_CODE.
    assert f"0,{package},{flags},ZeroDivisionError,division by zero,work.py,10,0]" in event
    main.run(["force-stop", package])


def test_lines_from_the_books_work_or_get_a_hint(device, traced, capsys):
    assert main.run(["shell", "am", "start", "-W", f"{APIS}/.app.RemoteServiceController"]) == 0
    with pytest.raises(DeviceError, match="Did you mean 'start'"):
        device.tap("Start Service")
    traced("--process", "apis:remote", "--", "tap", "start").assert_order(
        "handleServiceArgs", "onStartCommand"
    )
    for line, status, printed in (
        ("trace --process apis:remot", 1, "Did you mean 'apis:remote'"),
        ("adb shell ps -ef", 0, "STIME"),
        ("dumpsys activity -h", 0, "services (or s)"),
        ("trace -- boot", 0, "name=alarm"),
        ("trace --layers -- boot", 1, "amctl shutdown"),
    ):
        capsys.readouterr()
        assert main.run(line.split()) == status
        assert printed in "".join(capsys.readouterr())

    manager = device.context.get_system_service("hello")
    binder = ServiceManager.get_service("hello")
    for owner, java_name, name in (
        (device.context, "startService", "start_service"),
        (Parcel(), "writeInt", "write_int"),
        (ServiceManager, "getService", "get_service"),
        (manager, "printHello", "print_hello"),
        (manager._service, "printHello", "print_hello"),
        (binder, "pingBinder", "ping_binder"),
    ):
        with pytest.raises(AttributeError, match=f"snake_case here, so call {name}$"):
            getattr(owner, java_name)
