import queue
import threading
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from binderpy import (
    Binder,
    DeadObjectException,
    Device,
    IllegalArgumentException,
    IllegalStateException,
    SecurityException,
    ServiceManager,
)
from binderpy.ipc.driver_control import calling_as
from binderpy.os import service_manager

HOLDER = """
import sys
from binderpy import Binder, ServiceManager
held = [ServiceManager.check_service(name) for name in sys.argv[2:]]
ServiceManager.add_service(sys.argv[1], Binder())
Binder.join_thread_pool()
"""


@pytest.fixture(scope="module")
def device():
    with Device() as device:
        yield device


@pytest.fixture
def serve(device, tmp_path):
    """Start a process that adds the first name, and holds the services of the others."""

    def start(name, *held):
        (tmp_path / "holder.py").write_text(HOLDER)
        device.start_daemon(
            tmp_path / "holder.py", name, [name, *held], provides=name, restart=False
        )

    return start


def test_servicemanager_has_one_thread_and_names_itself(device):
    manager = ServiceManager.get_service("manager")
    assert manager.get_interface_descriptor() == "android.os.IServiceManager"
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(ServiceManager.check_service, ["manager"] * 40))
    assert psutil.Process(device.pid_of("servicemanager")).num_threads() == 1


def test_a_binder_comes_home_as_itself(device):
    ServiceManager.add_service("mine", binder := Binder())
    assert ServiceManager.check_service("mine") is binder
    assert "mine" in ServiceManager.list_services()
    assert "mine" not in ServiceManager.list_services(ServiceManager.DUMP_FLAG_PRIORITY_HIGH)


def test_refusals_cross_as_androids_exceptions(device):
    with pytest.raises(IllegalArgumentException, match="Invalid service name"):
        ServiceManager.add_service("a b", Binder())
    with calling_as(10057), pytest.raises(SecurityException):
        ServiceManager.add_service("app", Binder())


def test_a_dead_service_is_gone_and_its_callback_hears_of_the_next(device, serve):
    heard = queue.SimpleQueue()
    callback = ServiceManager.register_for_notifications("mortal", lambda *both: heard.put(both))
    serve("mortal")
    _, first = heard.get(timeout=60)
    device.kill("mortal")
    assert "mortal" not in ServiceManager.list_services()
    ServiceManager.add_service("mortal", second := Binder())
    assert heard.get(timeout=60) == ("mortal", second)
    assert not first.ping_binder()

    ServiceManager.add_service("mortal", first)  # A dead binder can still be passed on.
    assert ServiceManager.check_service("mortal") is None
    ServiceManager.unregister_for_notifications("mortal", callback)
    with pytest.raises(IllegalStateException):
        ServiceManager.unregister_for_notifications("mortal", callback)


def test_a_name_is_taken_back_only_once_no_client_holds_it(device, serve):
    ServiceManager.add_service("held", binder := Binder())
    serve("client", "held")
    with pytest.raises(IllegalStateException, match="1 client"):
        ServiceManager.try_unregister_service("held", binder)
    device.kill("client")
    ServiceManager.try_unregister_service("held", binder)
    assert ServiceManager.check_service("held") is None


@pytest.fixture
def waiting(monkeypatch):
    """Set once a `wait_for_service` has found nothing and blocks."""
    blocked = threading.Event()

    class Done(threading.Event):
        def wait(self, timeout):
            blocked.set()
            return super().wait(timeout)

    class Waiter(service_manager._Waiter):
        def __init__(self):
            super().__init__()
            self.done = Done()

    monkeypatch.setattr(service_manager, "_Waiter", Waiter)
    return blocked


@pytest.mark.parametrize("wait", [ServiceManager.wait_for_service, ServiceManager.get_service])
def test_a_wait_ends_when_the_service_is_added(device, waiting, wait):
    with ThreadPoolExecutor() as pool:
        found = pool.submit(wait, wait.__name__)
        assert waiting.wait(60)
        ServiceManager.add_service(wait.__name__, binder := Binder())
        assert found.result(60) is binder


def test_a_wait_that_times_out_gives_none(device):
    assert ServiceManager.check_service("absent") is None
    assert ServiceManager.wait_for_service("absent", timeout=0) is None


def test_a_wait_ends_with_the_driver(device, waiting):
    with ThreadPoolExecutor() as pool:
        found = pool.submit(ServiceManager.wait_for_service, "absent")
        assert waiting.wait(60)
        device.kill("binder")
        with pytest.raises(DeadObjectException):
            found.result(60)


def test_a_long_wait_is_logged_by_name_and_goes_on(device):
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(ServiceManager.wait_for_service, "late.IFan/default", 30)
        device.wait_for_log("W ServiceManager: Waited one second for late.IFan/default")
        ServiceManager.add_service("late.IFan/default", binder := Binder())
        assert waiting.result() is binder
