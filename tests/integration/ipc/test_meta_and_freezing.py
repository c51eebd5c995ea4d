"""The transactions that every binder answers, and frozen processes."""

import os
import queue

import pytest
from support import remote
from support.peers import calls_to, in_background, of_size, timed_out, until
from support.remote import PATIENCE, Function, call, send

from binderpy import (
    Binder,
    DeadObjectException,
    IBinder,
    SecurityException,
    TransactionTooLargeException,
)
from binderpy.ipc import driver_control


def make_talkative():
    class Talkative(Binder):
        def on_transact(self, code, data, reply, flags):
            remote.kept.append(code.to_bytes(4, "big").decode())
            return super().on_transact(code, data, reply, flags)

        def dump(self, fd, writer, args):
            writer.write(f"state é {args}\n")
            if "--fail" in args:
                raise KeyError("halfway")

        def handle_shell_command(self, stdin, out, err, args):
            out.write(stdin.read().upper())
            err.write(args[0])
            return 3

    binder = Talkative("test.ITalkative")
    binder.set_extension(Function(lambda: "extended"))
    return binder


def test_ping_extension_and_pid_bypass_on_transact_and_the_descriptor_is_cached(server):
    binder = server.run(make_talkative)
    assert (binder.ping_binder(), binder.get_debug_pid()) == (True, server.pid)
    assert call(binder.get_extension()) == "extended"
    assert server.root.get_extension() is None
    assert [binder.get_interface_descriptor() for _ in range(2)] == ["test.ITalkative"] * 2
    assert binder.query_local_interface("test.ITalkative") is None
    assert binder.dump_text(["-a"]) == "state é ['-a']\n"
    assert server.run(lambda: remote.kept) == ["_NTF", "_DMP"]


def test_a_local_extension_is_the_object_itself():
    binder, extension = Binder(), Binder()
    assert binder.get_extension() is None
    binder.set_extension(extension)
    assert binder.get_extension() is extension


def test_a_dump_that_raises_keeps_its_output_and_adds_the_traceback(server):
    text = server.run(make_talkative).dump_text(["--fail"])
    assert text.startswith("state é") and text.endswith("KeyError: 'halfway'\n")


def test_a_shell_command_is_for_root_and_the_shell_only(server, tmp_path):
    binder = server.run(make_talkative)
    (tmp_path / "in").write_text("hello")
    with open(tmp_path / "in") as stdin, open(tmp_path / "out", "a") as out:
        arguments = stdin.fileno(), out.fileno(), out.fileno(), ["!"]
        with driver_control.calling_as(1000), pytest.raises(SecurityException, match="ADB"):
            binder.shell_command(*arguments)
        with driver_control.calling_as(2000):
            assert binder.shell_command(*arguments) == 3
    assert sorted((tmp_path / "out").read_text()) == sorted("HELLO!")
    assert server.run(lambda: remote.kept) == ["_CMD"] * 2


def test_a_ping_needs_a_free_thread(server, barrier):
    method = server.serve(lambda: barrier.wait())
    calls = [in_background(call, method) for _ in range(16)]
    barrier.reached(16)
    assert "had not reached a thread" in str(timed_out(method.ping_binder))
    barrier.open()
    assert [each.result(PATIENCE) for each in calls] == [None] * 16


def test_a_frozen_process_refuses_calls_and_gets_its_oneways_at_the_thaw(server):
    seen = queue.SimpleQueue()
    report = Function(seen.put)
    method = server.serve(lambda value: call(report, value))
    method.link_to_death(died := lambda: seen.put("death"))
    assert driver_control.freeze(server.pid, PATIENCE)
    assert driver_control.frozen_info(server.pid) == set()
    with pytest.raises(DeadObjectException, match=r"is frozen.*no death"):
        call(method, "refused")
    assert driver_control.frozen_info(server.pid) == {"sync"}
    send(method, 1)
    send(method, 2)
    with pytest.raises(TransactionTooLargeException, match="oneway half"):
        method.transact(1, of_size(520_192), None, IBinder.FLAG_ONEWAY)
    assert driver_control.frozen_info(server.pid) == {"sync", "oneway"}
    assert len(calls_to(server.pid, "queued")) == 2
    driver_control.thaw(server.pid)
    assert [seen.get(timeout=PATIENCE) for _ in range(2)] == [1, 2]
    assert server.run(os.getpid) == server.pid
    assert method.unlink_to_death(died)


def test_freezing_waits_for_an_open_call(server, barrier):
    pending = in_background(call, server.serve(lambda: barrier.wait()))
    barrier.reached()
    assert not driver_control.freeze(server.pid)
    assert server.root.ping_binder()
    freezing = in_background(driver_control.freeze, server.pid, PATIENCE)
    until(lambda: server.state["frozen"])
    barrier.open()
    assert (freezing.result(PATIENCE), pending.result(PATIENCE)) == (True, None)


def test_freezing_waits_for_oneways_that_are_queued_behind_a_running_one(server, barrier):
    method = server.serve(lambda: barrier.wait())
    for _ in range(10):
        send(method)
    barrier.reached()
    assert not driver_control.freeze(server.pid)
    barrier.open()
    assert driver_control.freeze(server.pid, PATIENCE)
    assert not calls_to(server.pid, "queued")
