import threading

import pytest
from support import sync

from binderpy import DeadObjectException, Device, DeviceError, Log, ServiceManager
from binderpy.base.records import events, ring
from binderpy.device import logcat

LIST = "IServiceManager.listServices"


@pytest.fixture(scope="module")
def device():
    with Device() as booted:
        yield booted


def test_it_counts_what_came_before_and_waits_for_the_rest(device):
    def later():
        ServiceManager.list_services()
        with events.step("Later.step"):
            pass

    later()
    thread = threading.Timer(0.05, later)
    thread.start()
    device.trace.wait_for(LIST, count=2)
    device.trace.wait_for("Later.step", count=2)
    thread.join()
    with pytest.raises(TimeoutError, match=r"finished 2 of 3 times within 0\.05 s"):
        device.trace.wait_for(LIST, count=3, timeout=0.05)


def test_a_step_that_has_only_begun_does_not_count(device):
    with events.step("onSlow"), pytest.raises(TimeoutError, match="has not finished"):
        device.trace.wait_for("onSlow", timeout=0)
    device.trace.wait_for("onSlow", timeout=0)


def test_a_process_narrows_the_wait(device):
    device.trace.wait_for("fork", process="zygote")
    with pytest.raises(TimeoutError, match="fork in servicemanager finished 0 of 1"):
        device.trace.wait_for("fork", process="servicemanager", timeout=0)


def test_a_timeout_suggests_the_name_and_shows_the_last_events(device):
    events.mark("theLastThing")
    with pytest.raises(TimeoutError, match=r"(?s)mean 'IServiceManager\.addService'.*theLastThing"):
        device.trace.wait_for("addService", timeout=0)


def test_an_interface_may_come_with_its_package(device):
    device.trace.wait_for("android.os.IServiceManager.addService", timeout=5)
    assert device.trace.events("android.os.IServiceManager.addService")


def test_a_timeout_names_the_crash_and_the_failed_call_that_later_events_pushed_out(device):
    device.install(sync.FOLDER)
    proxy = device.bind(sync.SERVICE, sync.interface())
    device.faults.fail("ISync.upload", DeadObjectException)
    with pytest.raises(DeadObjectException):
        proxy.upload("a")
    proxy.upload_later("abort")
    device.wait_for_log("exited due to signal")
    for _ in range(50):
        events.mark("later")

    crash = "Before that: com.example.sync crashed: SIGSEGV"
    with pytest.raises(TimeoutError, match=rf"(?s){crash}.*ISync\.upload\n +! DeadObject"):
        device.trace.wait_for("never", timeout=0)
    with pytest.raises(TimeoutError, match=crash):
        device.wait_for_log("never", timeout=0)
    with pytest.raises(TimeoutError, match=crash):
        device.faults.hold("ISync.never").wait(timeout=0.05)
    device.faults.clear()
    device.unbind(proxy)


def test_a_timeout_spells_out_the_escape_codes_in_the_log(device):
    Log.i("Test", "\x1b[2J")
    with pytest.raises(TimeoutError, match=r"Test +: \\x1b\[2J"):
        device.wait_for_log("never", timeout=0)


def test_a_wait_for_the_log_formats_only_new_messages_and_still_finds_old_ones(device, monkeypatch):
    Log.i("Test", "marker one")
    device.clock.advance(0)
    first = device.wait_for_log("marker")
    formatted, format_lines = [], logcat.format_lines

    def noting(record, **options):
        formatted.append(record.text)
        return format_lines(record, **options)

    monkeypatch.setattr(logcat, "format_lines", noting)
    Log.i("Test", "marker two")
    device.wait_for_log("marker two")
    assert (device.wait_for_log("marker"), formatted) == (first, ["marker two"])


def test_calls_still_count_when_the_ring_has_forgotten_them(device, monkeypatch):
    monkeypatch.setattr(ring, "read_ring", lambda directory, start: ([], 10**6))
    device.trace.wait_for("IServiceManager.addService")
    device.trace.wait_for("IServiceManager.addService", process="system_server")


def test_steps_still_count_when_the_journal_has_dropped_them(device, monkeypatch):
    events.mark("longAgo")
    monkeypatch.setattr(events, "FILE_BYTES", 1000)
    for _ in range(30):
        events.mark("since")
    assert not device.trace.events("longAgo")
    device.trace.wait_for("longAgo", timeout=0)
    device.trace.wait_for("fork", process="zygote", timeout=0)


def test_the_end_of_the_device_ends_the_wait():
    from binderpy.device import control

    with Device() as device:
        stopper = threading.Timer(0.1, control.shutdown, [device.directory])
        stopper.start()
        with pytest.raises(DeviceError):
            device.trace.wait_for("IFoo.never", timeout=60)
        stopper.join()
