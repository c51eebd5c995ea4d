"""What works in any Python program works in an app, and goes when the app goes."""

import json
import os
import py_compile

import psutil
import pytest
from support.processes import all_end, family, still_running

from binderpy import Device, Intent

MANIFEST = """<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="{}">
<application><service android:name=".Job" android:exported="true"/></application></manifest>"""

SERVICE = """
from binderpy import Log, Service
import json

class Job(Service):
    def on_start_command(self, intent, flags, start_id):
        Log.i("Job", f"{self.get_package_name()} gave {json.dumps(run())}")
        return Service.START_NOT_STICKY
"""


def run_app(device, folder, code, package="com.job"):
    """Start an app whose service calls the `run` that `code` defines, and return its result."""
    folder.mkdir()
    (folder / "AndroidManifest.xml").write_text(MANIFEST.format(package))
    (folder / "job.py").write_text(code + SERVICE)
    device.install(folder)
    device.context.start_service(Intent().set_class_name(package, f"{package}.Job"))
    line = device.wait_for_log(f"{package} gave |FATAL", timeout=60)
    assert " gave " in line
    return json.loads(line.partition(" gave ")[2])


POOLS = """
import concurrent.futures, multiprocessing, os, tempfile
from multiprocessing import shared_memory

def write(name, at):
    memory = shared_memory.SharedMemory(name)
    memory.buf[at] = at + 1
    memory.close()

def run():
    global memory, pool, executor, lock
    context = multiprocessing.get_context(METHOD)
    memory = shared_memory.SharedMemory(create=True, size=2)
    pool, executor = context.Pool(1), concurrent.futures.ProcessPoolExecutor(1, context)
    pool.apply(write, (memory.name, 0))
    executor.submit(write, memory.name, 1).result()
    made = [f"/dev/shm/{memory.name}", tempfile.mkdtemp(), multiprocessing.util.get_temp_dir()]
    if name := (lock := context.Lock())._semlock.name:
        made.append(f"/dev/shm/sem.{name[1:]}")
    return list(memory.buf), [os.path.realpath(path) for path in made]
"""


@pytest.mark.parametrize(
    ("method", "end"), [("fork", "shutdown"), ("spawn", "kill"), ("forkserver", "shutdown")]
)
def test_pools_and_shared_memory_work_and_leave_nothing(tmp_path, method, end):
    with Device(tmp_path / ("too deep for a socket " * 5)) as device:
        written, made = run_app(device, tmp_path / "app", f"METHOD = {method!r}{POOLS}")
        assert written == [1, 2]
        assert all(map(os.path.exists, made))
        with all_end(family(device.pid_of("com.job"))):
            device.kill("com.job") if end == "kill" else device.close()
        if end == "kill":
            device.pid_of("zygote")  # The zygote reaps the dead before it lists the living.
        assert list(filter(os.path.exists, made)) == []


def test_a_daemons_shared_memory_goes_with_it(device, tmp_path):
    (tmp_path / "hal.py").write_text("""
import signal
from multiprocessing.shared_memory import SharedMemory
memory = SharedMemory(create=True, size=1)
print("made", memory.name)
signal.pause()
""")
    device.start_daemon(tmp_path / "hal.py", name="hal")
    entry = "/dev/shm/" + device.wait_for_log(": made ", timeout=60).split()[-1]
    assert os.path.exists(entry)
    with all_end(family(device.pid_of("hal"))):
        device.stop_daemon("hal")
    assert not os.path.exists(entry)


def test_an_exception_on_a_forked_workers_thread_is_no_crash(device, tmp_path):
    code = """
import multiprocessing, threading
def work():
    (thread := threading.Thread(target=lambda: 1 / 0)).start()
    thread.join()
def run():
    (worker := multiprocessing.get_context("fork").Process(target=work)).start()
    worker.join()
    return worker.exitcode
"""
    assert run_app(device, tmp_path / "app", code) == 0
    assert device.wait_for_log("System.err *: ZeroDivisionError")


def test_an_app_may_wrap_its_streams_again_and_again(device, tmp_path):
    code = """
import gc, io, sys
def run():
    for _ in range(2):
        sys.stdout = io.TextIOWrapper(sys.stdout.buffer, "utf-8", line_buffering=True)
        gc.collect()
    sys.stderr = io.TextIOWrapper(sys.stderr.detach(), "utf-8", line_buffering=True)
    print("schön"), print("gut", file=sys.stderr)
"""
    run_app(device, tmp_path / "app", code)
    assert device.wait_for_log("System.out *: ").endswith("schön")
    assert device.wait_for_log("System.err *: ").endswith("gut")


def test_a_detached_helper_dies_with_its_own_app_and_no_other(device, tmp_path):
    code = """
import subprocess
def run():
    command = ["/bin/sh", "-c", "sleep 600 >/dev/null & echo $!"]
    return int(subprocess.check_output(command, start_new_session=True, env={}))
"""
    first, second = (run_app(device, tmp_path / name, code, name) for name in ("com.a", "com.b"))
    assert psutil.Process(first).ppid() == device.pid_of("zygote")
    with all_end([second]):
        device.kill("com.b")
    device.pid_of("zygote")
    assert still_running([first])
    with all_end([first]):
        device.kill("com.a")


SYSTEM_SERVICE = """
from binderpy import Binder, Log, SystemService
from . import neighbour

class Manager:
    def __init__(self, context, binder):
        self.words = "WORD", neighbour.word

class Words(SystemService):
    def on_start(self):
        Log.i("Words", f"WORD {neighbour.word}")
        self.publish_binder_service("words", Binder(), manager=Manager)
"""


def test_an_edit_that_keeps_a_files_size_and_time_is_run(tmp_path):
    files = {tmp_path / "words.py": SYSTEM_SERVICE, tmp_path / "neighbour.py": "word = 'WORD'"}
    for word in ("old", "new"):
        for file, text in files.items():
            file.write_text(text.replace("WORD", word))
            os.utime(file, (1e9, 1e9))
            if word == "old":
                py_compile.compile(file)
        with Device(system_services=[tmp_path / "words.py"]) as device:
            assert device.wait_for_log("Words *: ").endswith(f"{word} {word}")
            assert device.context.get_system_service("words").words == (word, word)
