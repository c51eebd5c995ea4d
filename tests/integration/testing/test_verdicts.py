"""Nothing that should fail a test is forgotten, whatever the test does afterwards."""

import shutil
from contextlib import closing, suppress
from xml.etree.ElementTree import parse

import pytest
from support import sync as app
from support.inner_pytest import run_pytest

from binderpy import DeadObjectException, Device, DeviceError, Parcel, ServiceManager
from binderpy.base import current
from binderpy.base.directory import DeviceDirectory
from binderpy.base.records import unreported_failures
from binderpy.base.records.unreported_failures import FailureReader, Kind
from binderpy.device import control
from binderpy.testing.report import unexpected_failures

RAISER = """
import sys, threading
from binderpy import *

def boom():
    raise ValueError("boom")

class Raiser(Binder):
    def on_transact(self, code, data, reply, flags):
        if code == 1:
            Binder.clear_calling_identity()
            None.name
        if code == 2:
            data.read_strong_binder().transact(1, Parcel(), Parcel())
        if code == 3:
            thread = threading.Thread(target=boom, name="worker")
            thread.start()
            thread.join()
        if code == 4:
            Handler(Looper.get_main_looper()).post(boom)
        return True

Looper.prepare_main_looper()
ServiceManager.add_service(sys.argv[1], Raiser())
Looper.loop()
"""


@pytest.fixture
def record(tmp_path):
    directory, before = DeviceDirectory(tmp_path / "device"), current.selected()
    directory.reset_run()
    current.select(directory)
    with closing(FailureReader(directory)) as reader:
        reader.follow()
        yield reader
    current.select(*before)


def test_a_flood_hides_no_trouble_and_takes_bounded_room(record, monkeypatch):
    monkeypatch.setattr(unreported_failures, "KIND_BYTES", 2000)
    unreported_failures.report(Kind.CRASH, "first")
    for n in range(500):
        unreported_failures.report(Kind.CRASH, f"crash {n}")
    unreported_failures.report(Kind.ANR, "late")
    found = record.read()
    assert (found[0], found[-1]) == ((Kind.CRASH, "first"), (Kind.ANR, "late"))
    assert len(found) < 100


def test_excused_crashes_cannot_crowd_out_another(record, monkeypatch):
    monkeypatch.setattr(unreported_failures, "KIND_BYTES", 2000)
    unreported_failures.excuse_crash(current.directory(), 7)
    for _ in range(500):
        unreported_failures.report(Kind.CRASH, "seen", 7)
    unreported_failures.report(Kind.CRASH, "unseen", 8)
    assert {each.kind for each in record.read()} == {Kind.CRASH}


def test_troubles_outlive_the_directory(record):
    for _ in range(2):
        unreported_failures.report(Kind.ANR, "stuck")
    shutil.rmtree(current.directory().path)
    assert record.read() == [(Kind.ANR, "stuck (2 times)")]


def test_only_a_parent_reports_while_the_device_goes_down(record):
    unreported_failures.set_going_down(True)
    unreported_failures.report(Kind.CRASH, "lost the driver")
    unreported_failures.report(Kind.CRASH, "SIGSEGV", 7)
    unreported_failures.set_going_down(False)
    unreported_failures.report(Kind.CRASH, "later")
    assert [text for _, text in record.read()] == ["SIGSEGV", "later"]


def call(name, code, binder=None):
    data = Parcel()
    data.write_strong_binder(binder)
    return ServiceManager.check_service(name).transact(code, data, Parcel())


def complaints(device):
    device.clock.advance(0)
    return [text.partition("\n")[0] for text in unexpected_failures(device, ())]


@pytest.mark.device_expects("crash", "exception")
def test_a_daemons_exceptions_count_unless_the_test_gets_them(device, tmp_path):
    (script := tmp_path / "raiser.py").write_text(RAISER)
    (broken := tmp_path / "broken.py").write_text("def (")
    for name in "ab":
        device.start_daemon(script, name, [name], provides=name, restart=False)
    assert not call("a", 1)
    with pytest.raises(DeviceError, match="SyntaxError"):
        device.start_daemon(broken, provides="never")
    assert complaints(device) == []

    call("b", 2, ServiceManager.check_service("a"))
    call("a", 3)
    with suppress(DeadObjectException):  # The reply races the crash.
        call("b", 4)
    assert complaints(device) == [
        "a crashed on its thread worker: ValueError: boom",
        "b crashed: ValueError: boom",
        "the method Raiser.on_transact in a raised AttributeError:"
        " 'NoneType' object has no attribute 'name'",
    ]
    device.start_daemon(broken, restart=False)
    device.trace.wait_for("exit", count=3)
    assert any(text.startswith("broken crashed: SyntaxError") for text in complaints(device))


def test_a_daemon_keeps_its_own_search_path_and_sitecustomize(device, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("OWNER = 'user'")
    (script := tmp_path / "show.py").write_text(
        "import os, sys, sitecustomize as s\n"
        "print('saw', s.OWNER, os.environ['PYTHONPATH'], 'daemon_site' in str(sys.path))"
    )
    device.start_daemon(script, env={"PYTHONPATH": tmp_path}, restart=False)
    assert device.wait_for_log("saw ").endswith(f"saw user {tmp_path} False")


@pytest.mark.parametrize("ending", ["1 / 0", "os._exit(0)", "os.abort()"])
def test_a_system_process_that_dies_unasked_has_crashed(tmp_path, ending):
    (service := tmp_path / "fragile.py").write_text(f"""
import os
from binderpy import *

class Trigger(Binder):
    def on_transact(self, code, data, reply, flags):
        return Handler(Looper.get_main_looper()).post(lambda: {ending})

class Fragile(SystemService):
    def on_start(self):
        self.publish_binder_service("fragile", Trigger())
""")
    with Device(system_services=[service]) as device:
        device.kill("system_server")
        assert complaints(device) == []
        with suppress(DeadObjectException):
            call("fragile", 1)
        control.await_ready(device.directory, after_boot=2)
        (said,) = complaints(device)
        assert said.startswith("system_server crashed")


def test_a_fault_is_judged_rightly_after_a_restart_or_a_shutdown(device):
    fired = device.faults.delay("IServiceManager.listServices", 0)
    ServiceManager.list_services()
    device.faults.kill("IFoo.cancelled").cancel()
    device.faults.kill("IFoo.restarted")
    device.kill("binder")
    with pytest.raises(DeviceError, match=r"^[^\n]*IFoo.restarted #1` never fired[^\n]*$"):
        device.faults.check()
    device.faults.hold("IFoo.stopped")
    control.shutdown(device.directory)
    with pytest.raises(DeviceError, match=r"^[^\n]*IFoo.stopped #1` never fired[^\n]*$"):
        device.faults.check()
    assert fired.fired


def test_what_comes_after_a_trouble_does_not_save_the_test(tmp_path):
    (tmp_path / "test_it.py").write_text(f"""
import pytest
from binderpy import Intent
from binderpy.base.records import events
from binderpy.device import control

def fill_the_trace(device):
    device.wait_for_log("FATAL")
    for _ in range(3 * events.FILE_BYTES // 20_000):
        events.mark("noise", **dict.fromkeys("abcdefghijklmnopqrst", "x" * 1000))

def shut_down(device):
    device.wait_for_log("FATAL")
    control.shutdown(device.directory)

def close(device):
    device.close()

@pytest.mark.device_apps({str(app.FOLDER)!r})
@pytest.mark.parametrize("afterwards", [fill_the_trace, shut_down, close])
def test_it(device, afterwards):
    device.faults.kill("ISync.never")
    intent = Intent("crash").set_class_name("{app.PACKAGE}", "{app.PACKAGE}.SyncService")
    device.context.start_service(intent)
    afterwards(device)
""")
    run_pytest(tmp_path, "--junitxml=results.xml")
    failures = [each.get("message") for each in parse(tmp_path / "results.xml").iter("failure")]
    assert len(failures) == 3
    for message in failures:
        assert "told to crash" in message
        assert "ISync.never #1` never fired" in message
