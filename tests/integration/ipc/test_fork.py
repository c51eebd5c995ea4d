"""A forked child starts afresh, and its parent notices nothing."""

import multiprocessing
import os
import queue
import signal

import psutil
import pytest
from support import remote
from support.peers import in_background
from support.remote import PATIENCE, Function, call, failure_of

from binderpy import Binder, Parcel, ServiceManager

pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")


def in_a_child(function):
    ours, theirs = multiprocessing.Pipe()
    child = multiprocessing.get_context("fork").Process(target=lambda: theirs.send(function()))
    child.start()
    theirs.close()
    with ours:
        result = ours.recv()
    child.join()
    child.close()
    return result


def test_an_inherited_proxy_raises_at_once_and_says_what_to_do(server):
    def use_it():
        fresh = ServiceManager.check_service("manager")
        return [
            failure_of(call, inherited),
            failure_of(inherited.link_to_death, print),
            failure_of(call, fresh, inherited),
        ]

    inherited = server.root
    for failure in in_a_child(use_it):
        assert "inherited through a fork" in failure and "Get it again in the child" in failure


def test_a_child_of_a_binder_thread_uses_binder_as_itself(server):
    ServiceManager.add_service("who", Function(lambda back: [Binder.get_calling_pid(), call(back)]))

    def use_it():
        own = [os.getpid()] * 3
        answer = call(ServiceManager.check_service("who"), Function(os.getpid))
        return [Binder.get_calling_pid(), *answer] == own

    assert server.run(lambda: in_a_child(use_it)) is True


def test_the_parents_calls_references_and_links_are_unharmed(spawn, barrier):
    server, other, died = spawn(), spawn(), queue.SimpleQueue()
    server.root.link_to_death(lambda: died.put(True))
    other.run(lambda: remote.kept.append(Function(lambda: "alive")))
    target, slow = (
        other.run(lambda: remote.kept.pop()),
        other.serve(lambda: barrier.wait() or "late"),
    )
    name = f"peer{server.pid}"

    def fork_while_busy():
        held = [call(Function(lambda item: item), target), ServiceManager.check_service(name)]
        in_a_child(held.clear)
        return call(held[0])

    pending = in_background(call, slow)
    barrier.reached()
    reply = Parcel()
    other.serve_raw(lambda data, reply: reply.write_raw(bytes(5000))).transact(1, Parcel(), reply)
    assert in_a_child(lambda: reply.recycle() or "recycled") == "recycled"
    assert spawn().run(fork_while_busy) == "alive"
    barrier.open()
    assert (pending.result(PATIENCE), call(target)) == ("late", "alive")
    server.kill()
    assert died.get(timeout=PATIENCE)


@pytest.mark.parametrize("in_c", [False, True])
def test_a_child_that_lives_on_does_not_hide_its_parents_death(server, barrier, in_c):
    def fork():
        import ctypes

        if in_c:  # The child stays in C: without Python's fork hooks, its GIL may never be free.
            libc, stack = ctypes.CDLL(None), ctypes.create_string_buffer(1 << 16)
            return libc.clone(libc.pause, ctypes.byref(stack, 1 << 15), int(signal.SIGCHLD), None)
        if (pid := os.fork()) == 0:
            signal.pause()
        return pid

    died = queue.SimpleQueue()
    server.root.link_to_death(lambda: died.put(True))
    child = psutil.Process(server.run(fork))
    try:
        pending = in_background(server.run, lambda: barrier.wait())
        barrier.reached()
        server.kill()
        assert died.get(timeout=PATIENCE)
        assert "died while the method was running" in str(pending.exception(PATIENCE))
        assert child.is_running()
    finally:
        child.kill()
