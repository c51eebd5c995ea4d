from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from support import sync as app
from support.paths import APPS

from binderpy import (
    DeadObjectException,
    Device,
    DeviceError,
    Parcel,
    RemoteException,
    SecurityException,
    ServiceManager,
    ServiceSpecificException,
    TransactionTooLargeException,
)
from binderpy.amctl.main import run
from binderpy.device import control
from binderpy.ipc import driver_control


@pytest.fixture
def sync(device):
    device.install(app.FOLDER)
    return device.bind(app.SERVICE, app.interface())


@pytest.fixture
def beside_the_app(monkeypatch):
    monkeypatch.chdir(app.FOLDER.parent)
    monkeypatch.setitem(globals(), "ISync", app.interface())


@pytest.mark.usefixtures("beside_the_app")
def test_a_cached_proxy_stays_dead(device):
    device.install(APPS / "sync")
    sync = device.bind("com.example.sync/.SyncService", ISync)  # noqa: F821
    device.faults.kill("ISync.upload", when="before_reply")
    with pytest.raises(DeadObjectException):
        sync.upload("a")
    device.clock.advance(2)
    device.trace.wait_for("onBind", count=2)  # The service is back.
    with pytest.raises(DeadObjectException):
        sync.upload("b")


def test_only_a_kill_before_the_reply_leaves_the_side_effect(device, sync):
    for when in ("before_dispatch", "before_reply"):
        sync.upload("earlier")
        fault = device.faults.kill("ISync.upload", when=when, nth=2)
        sync.upload("first")
        assert not fault.fired
        with pytest.raises(DeadObjectException):
            sync.upload(when)
        fault.wait()
        device.clock.advance(60)
        sync = device.bind(app.SERVICE, app.interface())
    assert sync.uploaded() == ["earlier", "first", "earlier", "first", "before_reply"]


def test_killing_the_caller_spares_the_callee(device, sync):
    fault = device.faults.kill(
        "IActivityManager.serviceDoneExecuting", who="caller", process=app.PACKAGE
    )
    server = device.pid_of("system_server")
    device.context.start_service(app.intent(app.SERVICE))
    fault.wait()
    assert not sync.as_binder().ping_binder()
    assert device.pid_of("system_server") == server


def test_a_call_fails_with_the_very_exception(device, sync):
    for kind in (RemoteException, DeadObjectException, TransactionTooLargeException):
        device.faults.fail("com.example.sync.ISync.upload", kind("why"))
        with pytest.raises(kind, match="why") as raised:
            sync.upload("never")
        assert raised.type is kind
    device.faults.fail("ISync.upload", ServiceSpecificException(7, "full"), when="before_reply")
    with pytest.raises(ServiceSpecificException, match="full") as raised:
        sync.upload("ran")
    assert raised.value.error_code == 7
    device.faults.fail("ISync.uploadLater", SecurityException)
    sync.upload_later("dropped")
    device.faults.fail("transaction 99", DeadObjectException)
    with pytest.raises(DeadObjectException):
        sync.as_binder().transact(99, Parcel(), Parcel())
    assert sync.uploaded() == ["ran"]


def test_a_held_or_delayed_call_waits(device, sync):
    device.clock.pause()
    with ThreadPoolExecutor() as pool:
        with device.faults.hold("ISync.upload") as hold:
            held = pool.submit(sync.upload, "held")
            hold.wait()
            sync.upload("overtakes")
        held.result()
        delay = device.faults.delay("ISync.upload", 30, when="before_reply")
        late = pool.submit(sync.upload, "late")
        delay.wait()
        device.clock.advance(29)
        assert sync.uploaded() == ["overtakes", "held", "late"]
        assert not late.done()
        device.clock.advance(1)
        late.result(60)


def test_a_full_or_frozen_callee_refuses_calls_and_lives(device, sync):
    with device.faults.fill("ISync.upload"):
        with pytest.raises(DeadObjectException, match="is full"):
            sync.upload("small")
        with pytest.raises(TransactionTooLargeException):
            sync.upload("x" * 200_000)
    device.faults.freeze("ISync.uploadLater")
    sync.upload_later("kept")
    with pytest.raises(DeadObjectException, match="frozen"):
        sync.uploaded()
    device.faults.thaw()
    device.trace.wait_for("ISync.uploadLater")
    assert sync.uploaded() == ["kept"]


def test_a_fault_that_never_fired_is_an_error_that_says_why():
    with pytest.raises(DeviceError) as raised, Device() as device:
        device.install(app.FOLDER)
        sync = device.bind(app.SERVICE, app.interface())
        device.faults.hold("ISync.cancelled").cancel()
        device.faults.kill("ISync.upload", nth=3)
        device.faults.kill("ISync.upload", who="com.example.synk")
        device.faults.hold("ISync.upload", process="com.example.sync:remote")
        device.faults.hold("IActivityManagr.startService")
        with pytest.raises(TimeoutError, match=r"Did you mean 'ISync\.uploadLater'"):
            device.faults.hold("ISync.upload_later").wait(timeout=0)
        sync.upload("a")
        for bad in ({"call": "upload"}, {"when": "after"}, {"nth": 0}):
            with pytest.raises(ValueError, match=repr(*bad.values())):
                device.faults.kill(**{"call": "ISync.upload"} | bad)
        with pytest.raises(TypeError, match="no call can fail with KeyError"):
            device.faults.fail("ISync.upload", KeyError)
    too_few, nobody, elsewhere, misspelt, snake_case = str(raised.value).splitlines()
    assert "ISync.upload #3` never fired: the call was made only 1 time" in too_few
    assert "no process com.example.synk was running" in nobody
    assert elsewhere.endswith("the call was made, but to com.example.sync.")
    assert misspelt.endswith("Did you mean 'IActivityManager.startService'?")
    assert snake_case.endswith("Did you mean 'ISync.uploadLater'?")


def test_a_fault_may_take_the_whole_device_down(device, sync):
    kill = device.faults.kill("ISync.upload", who="servicemanager")
    unfired = device.faults.hold("ISync.uploadLater")
    with suppress(DeadObjectException):  # The call goes on, and races the restart.
        sync.upload("a")
    device.wait_for_log("Restarting the device")
    control.await_ready(device.directory, after_boot=1)
    device.faults.hold("ISync.upload").cancel()  # These have the numbers of the forgotten ones.
    device.faults.fail("IServiceManager.listServices", SecurityException)
    with pytest.raises(SecurityException):
        ServiceManager.list_services()
    kill.wait()
    assert (kill.fired, unfired.fired) == (True, False)
    unfired.cancel()
    with pytest.raises(DeadObjectException):
        sync.upload("b")


def test_the_test_may_be_the_victim(device, sync):
    kill = device.faults.kill("ISync.upload", who="caller", process=device.pid_of(app.PACKAGE))
    with pytest.raises(DeadObjectException):
        sync.upload("a")
    kill.wait()
    assert kill.fired


def test_amctl_sets_lists_and_clears_faults(device, sync, capsys):
    def amctl(line):
        status = run(["fault", *line.split()])
        return status, "".join(capsys.readouterr())

    assert amctl("fail ISync.upload ServiceSpecificException full --code 3")[0] == 0
    with pytest.raises(ServiceSpecificException, match="full"):
        sync.upload("a")
    assert amctl("hold ISync.uploadLater") == (
        0,
        "2: hold before_dispatch of ISync.uploadLater #1\n",
    )
    sync.upload_later("b")
    assert amctl("wait 2") == (0, "")
    assert amctl("list")[1].endswith("#1: in effect\n")
    assert amctl("release 2") == (0, "")
    assert amctl("freeze ISync.uploadLater")[0] == 0
    sync.upload_later("c")
    assert amctl("thaw") == (0, "")
    device.trace.wait_for("ISync.uploadLater", count=2)
    assert sync.uploaded() == ["b", "c"]

    assert "Did you mean 'ISync.upload'?" in amctl("kill ISync.uplaod")[1]
    assert amctl("wait 4 --timeout 0")[0] == 1
    status, said = amctl("clear")
    assert (status, said.count("never fired")) == (1, 1)
    assert amctl("list") == (0, "")
    assert amctl("release 4")[0] == 1
    for wrong in ("kill upload", "fail ISync.upload KeyError", "fill ISync.upload --when x"):
        assert amctl(wrong)[0] == 2


def test_calls_come_from_the_package_or_uid_that_is_asked_for(device, sync, tmp_path):
    asks = '<uses-permission android:name="com.example.sync.SYNC" />'
    for name, body in (("friend", asks), ("stranger", "")):
        (tmp_path / name).mkdir()
        text = f'<manifest xmlns:android="http://schemas.android.com/apk/res/android">{body}<application/></manifest>'
        (tmp_path / name / "AndroidManifest.xml").write_text(text)
        device.install(tmp_path / name, package=f"com.example.{name}", target_sdk=25)
    with device.calling_as("com.example.stranger"):
        with pytest.raises(SecurityException, match="Not allowed to bind"):
            device.bind(app.SERVICE)
        with device.calling_as("shell"):
            assert sync.upload("a") == 2000
    with device.calling_as("com.example.friend"):
        friend = device.bind(app.SERVICE, app.interface())
        assert friend.upload("a") >= 10000
        device.context.start_service(app.intent(app.SERVICE))
        device.context.send_broadcast(app.intent(app.RECEIVER))
        device.unbind(friend)
    with device.calling_as(12345):
        assert sync.upload("a") == 12345
    assert sync.upload("a") == 0
    with pytest.raises(DeviceError, match="installed package"), device.calling_as("com.absent"):
        pass


def test_a_wait_says_so_when_its_fault_is_cleared_meanwhile(device, monkeypatch, capsys):
    assert run(["fault", "hold", "IFoo.never"]) == 0
    monkeypatch.setattr(
        driver_control, "await_fault", lambda number: driver_control.release_fault(number, True)
    )
    assert run(["fault", "wait", "1"]) == 1
    assert "was cleared while this waited" in capsys.readouterr().err
