import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import sync as app

from binderpy import (
    Binder,
    DeadObjectException,
    IllegalArgumentException,
    RemoteException,
    ServiceManager,
    ServiceSpecificException,
    aidl,
)


def client_of(fake, interface):
    return interface.Stub.as_interface(ServiceManager.check_service(fake.name))


def test_a_fake_follows_its_script_and_records_its_calls(device):
    fake = device.fake("sync", app.interface())
    sync = client_of(fake, app.interface())
    assert sync.as_binder().get_debug_pid() == device.pid_of(fake.process) != os.getpid()
    assert sync.as_binder().get_interface_descriptor() == "com.example.sync.ISync"
    assert (sync.upload("a"), sync.uploaded()) == (0, [])

    fake.script("upload", 7, ServiceSpecificException(3, "full"), len)
    assert sync.upload("b") == 7
    with pytest.raises(ServiceSpecificException, match="full"):
        sync.upload("c")
    assert [sync.upload("dd"), sync.upload("eee")] == [2, 3]
    fake.script("upload", lambda name: Binder.get_calling_uid())
    with device.calling_as("shell"):
        assert sync.upload("f") == 2000
    assert fake.calls("upload")[-1] == ("upload", ("f",), os.getpid(), 2000)
    sync.upload_later("g")
    assert fake.wait_for("upload_later")[:2] == ("uploadLater", ("g",))
    assert len(fake.calls()) == 8

    with pytest.raises(TimeoutError, match=r"1 of 2 calls of uploaded .* upload, uploadLater"):
        fake.wait_for("uploaded", count=2, timeout=0)
    with pytest.raises(ValueError, match="Did you mean 'upload'"):
        fake.script("uplod", 1)
    for method, reply in (("upload", "7"), ("upload", RemoteException), ("uploadLater", 1)):
        with pytest.raises(TypeError):
            fake.script(method, reply)
    with pytest.raises(TypeError, match="needs an AIDL interface"):
        device.fake("other", "ISync")
    with pytest.raises(IllegalArgumentException, match="no spaces"):
        device.fake("no spaces", app.interface())

    device.faults.kill("ISync.upload", when="before_reply", nth=2)
    sync.upload("h")
    with pytest.raises(DeadObjectException):
        sync.upload("i")
    assert fake.calls()[-1].args == ("i",)
    fake.restart()
    assert client_of(fake, app.interface()).upload("j") == 0


def test_the_real_thermal_hal_reports_heat_through_a_restart(device, shared):
    def load(name):
        root = shared / "corpus" / "aidl" / "valid" / "hal-thermal"
        return aidl.load(f"android.hardware.thermal.{name}", include=[root])

    IThermal, Temperature = load("IThermal"), load("Temperature")
    hot = Temperature(name="cpu", value=95, throttling_status=load("ThrottlingSeverity").SEVERE)
    heard, told, died = [], threading.Semaphore(0), threading.Event()

    class Callback(load("IThermalChangedCallback").Stub):
        def notify_throttling(self, temperature):
            heard.append(temperature)
            told.release()

    hal = device.fake("android.hardware.thermal.IThermal/default", IThermal)
    hal.script("getTemperatures", [hot])
    for _ in range(2):
        thermal = client_of(hal, IThermal)
        thermal.as_binder().link_to_death(died.set)
        assert (hal.calls(), thermal.get_temperatures()) == ([], [hot])
        thermal.register_thermal_changed_callback(Callback())
        hal.wait_for("registerThermalChangedCallback").args[0].notify_throttling(hot)
        assert told.acquire(timeout=60)
        hal.kill()
        assert died.wait(60)
        died.clear()
        assert ServiceManager.check_service(hal.name) is None
        hal.restart()
        with pytest.raises(DeadObjectException):
            thermal.get_temperatures()
    assert heard == [hot, hot]


def test_a_call_that_was_waited_for_survives_a_kill(device, monkeypatch):
    fake = device.fake("sync", app.interface())
    sync = client_of(fake, app.interface())
    serve = fake._stub.on_transact

    def slow_to_reply(*args):
        handled = serve(*args)
        killed.wait(0.2)  # Room for a kill that comes too soon.
        return handled

    killed = threading.Event()
    monkeypatch.setattr(fake._stub, "on_transact", slow_to_reply)
    fake.script("uploaded", lambda: killed.wait(60) and [])
    with ThreadPoolExecutor() as pool:
        pool.submit(sync.uploaded)  # That another call's function still runs makes no difference.
        fake.wait_for("uploaded")
        call = pool.submit(sync.upload, "a")
        fake.wait_for("upload")
        fake.kill()
        killed.set()
        assert call.result() == 0
