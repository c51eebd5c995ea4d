import json
import os
import re
import signal
import socket
from contextlib import ExitStack, closing

import msgpack
import psutil
import pytest
from support.paths import TESTS
from support.processes import all_end, still_running

from binderpy import Device, DeviceError, Process
from binderpy.base import requests
from binderpy.base.records import events, log
from binderpy.os.stack_dump import dump_stacks
from binderpy.supervise.request_server import MAX_CONNECTIONS


@pytest.fixture(scope="module")
def device():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(TESTS), prepend=":")
        with Device() as device:
            yield device


def fork(function, *args, name="com.example:test"):
    return Process.start(f"support.zygote_children:{function}", name, 10057, [3003], args)


def logged(device, pid, pattern):
    return device.wait_for_log(rf" {pid} +\d+ {pattern}", timeout=60).split(": ", 1)[1]


def steps(device):
    with closing(events.StepReader(device.directory)) as reader:
        return reader.read()


def test_a_child_is_a_specialised_fork(device):
    pids = [fork("describe", "a b", "new\nline") for _ in range(2)]
    facts, sibling = (json.loads(logged(device, pid, "I facts")) for pid in pids)
    child, zygote = psutil.Process(pids[0]), psutil.Process(device.pid_of("zygote"))
    assert (child.parent(), child.cmdline()[0]) == (zygote, "com.example:test")
    assert zygote.num_threads() == 1
    assert (facts["args"], facts["uid"], facts["gids"]) == (["a b", "new\nline"], 10057, [3003])
    assert facts["random"] != sibling["random"]
    assert facts["frozen"] > 0 and facts["collecting"]
    assert facts["blocked"] == facts["handled"] == []
    shared = {device.directory.run_path(name) for name in ("clock", "layers-on", "steps")}
    assert set(sibling["descriptors"]) <= shared
    for pid in pids:
        device.kill(pid)
    assert not any(map(psutil.pid_exists, pids))


def test_fork_kill_and_exit_are_steps_that_know_their_causes(device):
    with events.step("test") as test:
        pid = fork("describe")
        facts = json.loads(logged(device, pid, "I facts"))
        assert Process.kill_process(pid, reason="enough")
    device.wait_for_log(rf"Process {pid} exited due to signal 9 \(Killed\)")
    about = (s for s in steps(device) if pid in (s.details.get("child"), s.details.get("victim")))
    forked, kill, exited = about
    start = next(s for s in steps(device) if (s.name, s.cause) == ("Process.start", test))
    assert [(s.name, s.cause) for s in (forked, kill, exited)] == [
        ("fork", start.id),
        ("kill", test),
        ("exit", kill.id),
    ]
    assert facts["cause"] == forked.id
    assert (kill.details["reason"], exited.details["status"]) == ("enough", -9)


def test_output_goes_to_the_log_by_lines(device):
    pid = fork("write", name="writer")
    device.wait_for_log(rf"Process {pid} exited cleanly \(0\)")
    with closing(log.LogReader(device.directory)) as reader:
        lines = [(record.tag, record.text) for record in reader.read() if record.pid == pid]
    lines.remove(("writer", "from C \\xff"))
    assert lines == [
        ("System.out", "one line"),
        ("Order", "between"),
        ("System.err", "two"),
        ("System.err", "three"),
        ("System.out", "unfinished"),
    ]


def test_a_child_never_returns_into_the_zygote(device):
    failing, leaving, missing = fork("fail"), fork("leave"), fork("missing")
    assert logged(device, failing, ".*ValueError:") == "ValueError: no good"
    for pid, status in [(failing, 1), (leaving, 7), (missing, 1)]:
        device.wait_for_log(rf"Process {pid} exited cleanly \({status}\)")


def test_stacks_come_from_a_process_stuck_in_c(device):
    pid = fork("stick_in_c")
    logged(device, pid, ".*about to stick")
    main, other = dump_stacks(pid, timeout=60).split("\n\n")
    assert re.match(r'Thread "main".*\n  File .* in stick_in_c\n    libc.puts', main)
    assert "in _wait_for_good" in other
    assert still_running([pid])
    device.kill(pid)
    assert dump_stacks(pid).startswith(f"No stacks of pid {pid}")


STUCK = """\
import ctypes
def größe():
    mutex, libc = ctypes.create_string_buffer(64), ctypes.PyDLL(None)
    libc.pthread_mutex_lock(mutex)
    libc.puts(b"about to stick"), libc.pthread_mutex_lock(mutex)  # 待つ
größe()
"""


@pytest.mark.parametrize(
    ("folder", "threads"),
    [("plain", 99), ("plain", 100), ('é "应用" 🙂', 300), ("a\\xe9", 0), ("deep[1]/" * 80, 0)],
    ids=["fits", "one too many", "not ASCII", "like an escape", "long"],
)
def test_the_main_stack_has_its_source_whatever_the_path_and_the_threads(
    device, tmp_path, folder, threads
):
    file = tmp_path / folder / "stuck.py"
    file.parent.mkdir(parents=True)
    file.write_text(STUCK, encoding="utf-8")
    file.with_name("other.py").write_text("pass\n" * 9)
    pid = fork("stick_in_file", str(file), str(threads))
    logged(device, pid, ".*about to stick")
    dump = dump_stacks(pid, timeout=60)
    device.kill(pid)
    assert dump.splitlines()[:3] == [
        'Thread "main" (most recent call first):',
        f'  File "{file}", line 5 in größe',
        STUCK.splitlines()[4],
    ]
    assert dump.count("most recent call first") == min(threads, 100) + 1
    assert ("has more threads" in dump) == (threads >= 100)


@pytest.mark.parametrize("how", ["plain", "detached"])
def test_what_an_app_started_dies_with_it(device, how):
    pid = fork("spawn", how)
    with all_end([int(logged(device, pid, "I helper"))]):
        device.kill(pid)


def test_only_the_devices_own_processes_are_signalled(device):
    assert not requests.signal_process(device.directory, os.getpid(), signal.SIGKILL, "")
    assert not requests.signal_process(device.directory, 0, signal.SIGCONT, "")


FORK = {"op": "fork", "entry": "support.zygote_children:leave", "name": "a", "uid": 1}


@pytest.mark.parametrize("server", ["zygote", "init"])
@pytest.mark.parametrize(
    "message",
    [
        b"\xc1",
        b"\x91" * 5000,
        b"\xdd\xff\xff\xff\xff",
        msgpack.packb([1]),
        msgpack.packb({}),
        msgpack.packb({"op": "dance"}),
        msgpack.packb({"op": "list", "cause": "x"}),
        msgpack.packb({"op": "signal", "pid": 1, "signal": 999}),
        msgpack.packb({"op": "start_daemon", "name": 5}),
        msgpack.packb(FORK | {"entry": "os"}),
        msgpack.packb(FORK | {"name": "a\0b"}),
        msgpack.packb(FORK | {"uid": -1}),
        msgpack.packb(FORK | {"args": [1]}),
    ],
    ids=lambda message: repr(message[-16:]),
)
def test_a_malformed_request_costs_only_its_sender(device, server, message):
    before = device.pid_of(server)
    with device.directory.connect(server, socket.SOCK_SEQPACKET, timeout=60) as connection:
        connection.send(message)
        assert requests.receive(connection)["error"]
    assert device.pid_of(server) == before


def test_stalled_clients_and_a_flood_of_output_stall_nobody(device):
    flooder = fork("flood")
    with ExitStack() as stack:
        stalled = [
            stack.enter_context(device.directory.connect("zygote", socket.SOCK_SEQPACKET))
            for _ in range(MAX_CONNECTIONS + 1)
        ]
        pid = fork("leave")
        device.kill(flooder)
        assert "connections open" in requests.receive(stalled[0])["error"]
    device.wait_for_log(rf"Process {pid} exited")


def test_a_refused_fork_is_a_clear_error(device):
    with pytest.raises(DeviceError, match="printable"):
        fork("leave", name="")
