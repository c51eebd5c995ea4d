"""Android's real health HAL, as a lazy service with a Python program."""

import re
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from binderpy import DeadObjectException, Device, RemoteException, ServiceManager, aidl
from binderpy import SystemProperties as Properties

INTERFACE = "android.hardware.health.IHealth"
NAME, SERVICE = f"{INTERFACE}/default", "vendor.health-default"
RC = f"""
service {SERVICE} /vendor/bin/hw/android.hardware.health-service
    interface aidl {NAME}
    class hal
    user system
    disabled
    oneshot
"""
PROGRAM = f"""
import atexit, os
from binderpy import *

root = "aidl_api/android.hardware.health/" + SystemProperties.get("vendor.health.version", "3")
IHealth = aidl.load("{INTERFACE}", [root])

class Health(IHealth.Stub):
    def get_capacity(self):
        return 80
    def update(self):
        os._exit(1)
    def get_health_info(self):
        raise KeyError("no battery")

atexit.register(print, "atexit ran")
LazyServiceRegistrar.get_instance().register_service(Health(), "{NAME}")
Binder.join_thread_pool()
"""


@pytest.fixture(scope="module")
def vendor(shared, tmp_path_factory):
    folder, corpus = tmp_path_factory.mktemp("vendor"), shared / "corpus"
    shutil.copy(corpus / "hal/vintf/health-android.hardware.health-service.example.xml", folder)
    (folder / "health.rc").write_text(RC)
    (folder / "android.hardware.health-service.py").write_text(PROGRAM)
    for version in "13":
        root = folder / "aidl_api/android.hardware.health" / version
        shutil.copytree(corpus / "aidl/valid/hal-health", root, copy_function=shutil.copyfile)
        (root / ".hash").write_text(f"hash{version}\n")
    old = root.with_name("1") / "android/hardware/health/IHealth.aidl"
    old.write_text(re.sub(r"(?m)^ +\w+ \w+(ChargingPolicy|HealthData)\(.*", "", old.read_text()))
    return folder


@pytest.fixture
def device(vendor):
    with Device(vendor=vendor) as device:
        device.clock.pause()
        yield device


@pytest.fixture
def get_health(vendor):
    stub = aidl.load(INTERFACE, [vendor / "aidl_api/android.hardware.health/3"]).Stub
    return lambda: stub.as_interface(ServiceManager.wait_for_declared_service(NAME, 30))


def test_a_look_up_starts_it_and_it_exits_after_its_last_client(device, get_health):
    assert ServiceManager.get_declared_instances(INTERFACE) == ["default"]
    assert ServiceManager.check_service(NAME) is None and device.pid_of(SERVICE) is None
    health = get_health()
    device.clock.advance(60)
    assert health.get_capacity() == 80
    del health
    device.clock.advance(5)
    device.wait_for_log(f"{SERVICE} .* exited with status 0")
    assert [call.error for call in device.trace.events("IClientCallback.onClients")] == ["", ""]
    device.wait_for_log("atexit ran")
    assert Properties.get(f"init.svc.{SERVICE}") == "stopped"


def test_amctl_knows_the_hal_and_its_aidl(device, run):
    for line, remedy in (
        (f"service call {NAME} getCapacity", f"stopped.*ctl.interface_start aidl/{NAME}"),
        (f"start {SERVICE}", f"setprop ctl.start {SERVICE}"),
        (f"crash {SERVICE}", "a daemon, not an app"),
    ):
        assert re.search(remedy, run(line, 1))
    with device.trace.capture() as trace:
        Properties.set("ctl.start", SERVICE)
    assert trace.find("IServiceManager.addService")[0].details["name"] == NAME
    assert "IHealth.getCapacity = 80" in run(f"trace -- service call {NAME} getCapacity")


def test_a_client_that_races_with_the_exit_is_served(device, get_health):
    first = get_health().as_binder().get_debug_pid()
    # The client comes after "no clients", but before the name is removed: the HAL stays.
    request = device.faults.hold("IServiceManager.tryUnregisterService")
    device.clock.advance(5)
    request.wait()
    health = get_health()
    request.release()
    device.wait_for_log("Failed to unregister")
    assert health.as_binder().get_debug_pid() == first
    # The client comes after the name is removed, but before the process ends: a new one starts.
    del health
    reply = device.faults.hold("IServiceManager.tryUnregisterService", "before_reply")
    device.clock.advance(5)
    reply.wait()
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(get_health)
        device.wait_for_log(f"{SERVICE} is running, and has not added it")
        reply.release()
        assert waiting.result().as_binder().get_debug_pid() != first


def test_after_a_crash_the_next_look_up_starts_it(device, get_health):
    with pytest.raises(DeadObjectException):
        get_health().update()
    assert get_health().get_capacity() == 80


def test_it_outlives_the_framework(device, get_health):
    health = get_health()
    for victim in ("system_server", "zygote"):
        device.kill(victim)
        assert health.get_capacity() == 80
        assert device.context.get_package_manager().get_package_info("android")


def test_a_client_tells_what_an_older_hal_lacks_from_what_failed(device, get_health):
    Properties.set("vendor.health.version", "1")
    health = get_health()
    assert health.VERSION == 3
    assert (health.get_interface_version(), health.get_interface_hash()) == (1, "hash1")
    for method, lacks in ((health.get_charging_policy, True), (health.get_health_info, False)):
        with pytest.raises(RemoteException) as raised:
            method()
        assert raised.value.is_unimplemented is lacks
