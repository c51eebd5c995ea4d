"""Plain scripts as services and clients: the manual's examples, and how such programs end."""

import re
import subprocess
import sys
from contextlib import contextmanager

import pytest
from support.docs import blocks
from support.peers import until
from support.processes import ctrl_c
from support.remote import PATIENCE

from binderpy import ServiceManager

SERVE = """
from binderpy import Binder, ServiceManager
ServiceManager.add_service("script", Binder())
Binder.join_thread_pool()
"""


@pytest.fixture
def python(booted, tmp_path, monkeypatch):
    monkeypatch.setenv("BINDERPY_DEVICE", str(booted.path))
    monkeypatch.chdir(tmp_path)

    @contextmanager
    def run(source, name="script.py"):
        (tmp_path / name).write_text(source)
        command = [sys.executable, "-X", "dev", "-W", "ignore::DeprecationWarning", name]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        ) as process:
            try:
                yield process
            finally:
                process.kill()

    return run


def test_the_manuals_examples_run_and_print_what_they_say(python, tmp_path):
    (interface,), (service, *examples) = blocks("binder.md", "aidl"), blocks("binder.md", "python")
    (tmp_path / "aidl/com/example").mkdir(parents=True)
    (tmp_path / "aidl/com/example/ILibrary.aidl").write_text(interface)
    # In development mode asyncio warns of any step that takes 0.1 s, as one may on a busy machine.
    source = "\n".join(
        ["import logging; logging.getLogger('asyncio').setLevel('ERROR')", *examples]
    )
    with python(service, "library.py") as library, python(source) as client:
        out, err = client.communicate()
        assert (client.returncode, err, library.wait()) == (0, "", 0)
    promised = re.findall(r"print\(error\)  # (.*)", source)
    assert out.replace(str(library.pid), "…").splitlines() == promised


def test_ctrl_c_ends_a_script_that_serves(python):
    with python(SERVE) as script:
        assert ServiceManager.wait_for_service("script", PATIENCE).ping_binder()
        ctrl_c(script)
        err = script.communicate()[1]
    assert (err.count("Traceback"), err.splitlines()[-1]) == (1, "KeyboardInterrupt")
    until(lambda: ServiceManager.check_service("script") is None)


def test_a_script_ends_quietly_with_calls_links_and_replies_open(python, server, barrier):
    ServiceManager.add_service("slow", slow := server.serve_raw(lambda data, reply: barrier.wait()))
    source = """
import sys
from binderpy import Binder, Parcel, ServiceManager
slow, data = ServiceManager.get_service("slow"), Parcel()
slow.link_to_death(lambda: print("a clean end fires no link"))
data.write_strong_binder(Binder())
data.write_file_descriptor(sys.stdout)
slow.transact(1, data, None, 1)
"""
    with python(source) as script:
        barrier.reached()
        assert script.wait() == 0
        barrier.open()
        assert script.communicate() == ("", "")
    assert slow.ping_binder()


def test_when_the_device_stops_calls_fail_links_fire_and_serving_ends(python):
    source = """
import os, queue, threading
from binderpy import *
from binderpy.ipc import driver_control
events = queue.SimpleQueue()

def wait_for_good():
    try:
        driver_control.await_finished("never", 1)
    except DeadObjectException as error:
        events.put(str(error))

with Device() as device:
    manager = ServiceManager.get_service("manager")
    manager.link_to_death(lambda: events.put("link"))
    threading.Thread(target=wait_for_good).start()
    threading.Thread(target=lambda: events.put(str(Binder.join_thread_pool()))).start()
    own = lambda: next(p for p in driver_control.state()["processes"] if p["uid"] == 0)
    while own()["threads"] < 4:
        pass
    os.kill(device.pid_of("binder"), 9)
    print(sorted(events.get()[:26] for _ in range(3)))
"""
    with python(source) as script:
        assert script.communicate() == ("['None', 'link', 'the binder driver has gone']\n", "")


def test_near_its_descriptor_limit_the_driver_refuses_and_lives(python):
    source = """
import os, resource, threading
from binderpy import *
from binderpy.ipc import driver_control
resource.setrlimit(resource.RLIMIT_NOFILE, (400, 400))

with Device() as device:
    manager, driver = ServiceManager.get_service("manager"), device.pid_of("binder")
    driver_control.freeze(frozen := device.pid_of("servicemanager"), 30)
    data = Parcel()
    for _ in range(10):
        data.write_file_descriptor(1)
    try:
        while True:
            manager.transact(IBinder.PING_TRANSACTION, data, None, IBinder.FLAG_ONEWAY)
    except DeadObjectException as error:
        print(error)

    def connect():
        try:
            ProcessState.self().ioctl("finished")
        except (DeviceError, DeadObjectException) as error:
            refusals.append(error)
        asked.release()
        done.wait()

    refusals, asked, done, threads = [], threading.Semaphore(0), threading.Event(), 0
    while not refusals:
        threading.Thread(target=connect).start()
        asked.acquire()
        threads += 1
    print(threads > 100, refusals[0], flush=True)
    if (child := os.fork()) == 0:
        try:
            ServiceManager.list_services()
        except DeviceError as error:
            print(error, flush=True)
        os._exit(0)
    os.waitpid(child, 0)
    done.set()
    driver_control.thaw(frozen)
    print(manager.ping_binder(), device.pid_of("binder") == driver)
"""
    with python(source) as script:
        out, err = script.communicate()
    assert err == ""
    parcels, threads, processes, end = out.splitlines()
    assert "the driver has no room for more" in parcels
    assert threads.startswith("True the driver has no room for another thread")
    assert re.match("the driver has no room for another process.*ulimit -Hn", processes)
    assert end == "True True"
