import os
import signal
import subprocess
import sys
import threading

import pytest

from binderpy import (
    Binder,
    DeadObjectException,
    DeviceError,
    IBinder,
    NoSuchElementException,
    Parcel,
    ServiceManager,
    aidl,
)
from binderpy.ipc import driver_control

COUNT, WHO, CALL_BACK, WRITE_TO, NEW_FILE, STATUS, CRASH, NEW_OBJECT = range(1, 9)


def call(binder, code, argument=0, write=None, flags=0):
    request, reply = Parcel(), Parcel()
    request.write_interface_token("test.INativeProbe")
    request.write_int(argument)
    if write:
        write(request)
    with request:
        binder.transact(code, request, reply, flags)
    return reply


class PythonProbe(Binder):
    """Answers as probe.c's service does."""

    count = 0

    def on_transact(self, code, data, reply, flags):
        data.enforce_interface("test.INativeProbe")
        depth = data.read_int()
        self.caller = Binder.get_calling_pid(), Binder.get_calling_uid()
        self.thread = threading.current_thread()
        if code == COUNT:
            self.count += 1
            reply.write_int(self.count)
        elif code == CALL_BACK:
            reply.write_int(depth and 1 + self.call_back(data.read_strong_binder(), depth - 1))
        elif code == WRITE_TO:
            with open(data.read_file_descriptor(), "wb") as file:
                file.write(b"from Python")
        return True

    def call_back(self, binder, depth):
        return call(binder, CALL_BACK, depth, lambda p: p.write_strong_binder(self)).read_int()


@pytest.fixture
def output(device, probe):
    def output(*args, **options):
        done = device.run_native(
            [probe, *map(str, args)], capture_output=True, text=True, **options
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return output


def load_probe_aidl(root):
    (root / "test").mkdir()
    (root / "test/INativeProbe.aidl").write_text(
        "package test; interface INativeProbe { int count(int n); }"
    )
    return aidl.load("test.INativeProbe", include=[root])


def start(device, probe, how="serve", **options):
    pid = device.start_daemon(probe, args=[how, "c"], native=True, provides="c", **options)
    return pid, ServiceManager.check_service("c")


def test_python_calls_a_native_daemon_that_is_a_process_of_the_device(device, probe, run):
    pid, service = start(device, probe, uid=1041, env={"BINDER": "/dev/binderfs/vndbinder"})
    who = call(service, WHO)
    assert [who.read_int() for _ in range(4)] == [os.getpid(), 0, pid, 1041]
    assert device.pid_of("probe") == pid
    assert str(pid) in run("dumpsys binder")

    assert service.dump_text() == ""

    callback = PythonProbe()
    assert callback.call_back(service, 6) == 6
    assert callback.thread is threading.current_thread()
    with pytest.raises(NoSuchElementException):
        call(service, STATUS, -2)

    read_end, write_end = os.pipe()
    with open(read_end, "rb") as pipe:
        call(service, WRITE_TO, write=lambda request: request.write_file_descriptor(write_end))
        os.close(write_end)
        assert pipe.read() == b"from C"
    with call(service, NEW_FILE) as reply, open(reply.read_file_descriptor(), "rb") as pipe:
        assert pipe.read() == b"a pipe"

    call(service, COUNT, write=lambda request: request.write_byte_array(bytes(400_000)))
    with pytest.raises(Exception, match="full at 524288"):  # That is what it has mapped.
        call(service, COUNT, write=lambda request: request.write_byte_array(bytes(600_000)))

    device.kill("probe")
    with pytest.raises(DeadObjectException):
        call(service, COUNT)
    device.clock.advance(1)
    assert call(ServiceManager.check_service("c"), COUNT).read_int() == 1


def test_a_native_client_calls_python(device, output):
    service = PythonProbe()
    ServiceManager.add_service("py", service)
    pid, count = output("call", "py", COUNT, uid=2000).split()
    assert (service.caller, count) == ((int(pid), 2000), "1")
    assert output("nest", "py", 5) == "5\n"
    assert output("stdout", "py") == "from Python"


def test_native_calls_native_from_many_threads_among_signals_and_mistakes(device, probe, output):
    _, service = start(device, probe)
    output("threads", "c")
    output("signals", "c", 300)
    done = device.run_native([probe, "misbehave", "c"], stderr=subprocess.PIPE, text=True)
    assert done.returncode == 0, done.stderr
    assert "/dev/hwbinder is for HIDL" in done.stderr
    device.wait_for_log("probe .* it freed 0x\\w+, which is no buffer that it holds")
    assert call(service, COUNT).read_int() == 8 + 301 + 2 + 1


def test_a_polling_server_gets_its_calls_and_hears_of_releases(device, probe, output):
    _, service = start(device, probe, "epoll")
    output("oneway", "c", 50)
    device.clock.advance(0)
    assert call(service, COUNT).read_int() == 51
    with call(service, NEW_OBJECT) as reply:
        assert call(reply.read_strong_binder(), COUNT).read_int() == 52
    device.wait_for_log("released 7777")


@pytest.mark.device_expects("crash")
def test_a_crash_is_reported_and_a_native_watcher_hears_of_it(device, probe):
    _, service = start(device, probe, restart=False)
    device.start_daemon(probe, "watcher", ["watch", "c"], native=True, restart=False)
    device.wait_for_log("watcher *: linked")
    with pytest.raises(DeadObjectException):
        call(service, CRASH)
    device.wait_for_log("watcher *: died 42 -32")
    device.wait_for_log("probe .* killed by SIGSEGV")
    assert device.run_native("kill -ABRT $$", shell=True).returncode == -signal.SIGABRT
    reports = [report.text for report in device.unreported_failures.read()]
    assert reports == ["probe crashed: SIGSEGV", "sh crashed: SIGABRT"]


def test_faults_reach_a_native_caller_by_the_name_in_its_aidl(device, probe, tmp_path, output):
    fake = device.fake("py", load_probe_aidl(tmp_path))
    device.faults.fail("INativeProbe.count", DeadObjectException)
    assert output("call", "py", COUNT).split()[1] == str(-(2**31) + 2)

    device.faults.kill("INativeProbe.count", when="before_reply", who="caller")
    assert device.run_native([probe, "call", "py", "1"]).returncode == -signal.SIGKILL
    assert len(fake.calls("count")) == 1
    assert driver_control.finished_calls()["IServiceManager.checkService"] >= 2


def test_servicemanager_answers_as_each_api_level_numbers_it(device, output):
    binder = "73682a85 13 1 0 0 0"
    union = f"0 1 0 1 24 {binder} c 0"
    for api, code, words in [(31, 2, f"0 {binder} c000001"), (35, 3, union), (36, 4, union)]:
        assert output("manager", "activity", code, api=api).strip() == words


def test_run_native_fails_as_subprocess_does_and_says_why_it_cannot_work(device, tmp_path):
    with pytest.raises(FileNotFoundError, match="missing"):
        device.run_native([tmp_path / "missing"])
    with pytest.raises(DeviceError, match="from 30 to 36, not 29"):
        device.run_native(["true"], api=29)
    inner = [sys.executable, "-m", "binderpy.native", "as-parent", "34", "", "true"]
    with pytest.raises(subprocess.CalledProcessError, match="status 125") as failed:
        device.run_native(inner, check=True, capture_output=True, text=True)
    assert failed.value.stderr.count("\n") == 1
    assert "a seccomp listener is installed already" in failed.value.stderr


def test_a_traced_programs_output_and_status_leave_the_trace_whole(device, probe):
    amctl = [sys.executable, "-m", "binderpy.amctl", "--device", device.path]
    words = ["trace", "--format", "json", "--", "exec", "--", "sh", "-c", "echo said; exit 2"]
    done = subprocess.run([*amctl, *words], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (2, "said\n")
    assert done.stdout.startswith('{"binderpy_trace"')


def test_exec_gives_the_program_its_streams_signals_and_children(device, probe):
    script = f'trap "exit 7" TERM; read word; {probe} manager "$word" 2; echo; read word'
    amctl = [sys.executable, "-m", "binderpy.amctl", "--device", device.path]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([*amctl, "exec", "--", "sh", "-c", script], **pipes) as program:
        print("activity", file=program.stdin, flush=True)
        assert program.stdout.readline().startswith("0 73682a85")
        program.terminate()
        assert program.wait() == 7


def test_ps_and_kill_reach_a_server_that_a_finished_program_left_running(device, probe, run):
    script = f"{probe} serve c >/dev/null 2>&1 & echo $!"
    pid = int(device.run_native(script, shell=True, capture_output=True).stdout)
    assert call(ServiceManager.wait_for_service("c", 30), COUNT).read_int() == 1
    assert str(pid) in run("ps")
    device.kill("probe")
    assert ServiceManager.check_service("c") is None


def test_init_runs_a_native_program_from_an_rc_file(device, probe, tmp_path):
    (tmp_path / "probe.rc").write_text("service c /vendor/bin/probe serve c\n    class hal\n")
    device.load_rc(tmp_path / "probe.rc", programs={"c": probe})
    service = ServiceManager.wait_for_service("c", 30)
    call(service, COUNT, flags=IBinder.FLAG_ONEWAY)
    device.clock.advance(0)
    assert call(service, COUNT).read_int() == 2

    load_probe_aidl(tmp_path)  # The calls so far had no names.
    device.trace.wait_for("INativeProbe.count", 2)
