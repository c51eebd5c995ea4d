"""Who is calling."""

import os
import queue

import pytest
from support.peers import calls_to, until
from support.remote import PATIENCE, Function, call, failure_of, on_a_thread, send

from binderpy import Binder, IllegalStateException, ProcessState
from binderpy.ipc import driver_control

SHELL, SYSTEM = 2000, 1000


def caller():
    return [Binder.get_calling_pid(), Binder.get_calling_uid()]


def test_the_caller_is_the_direct_one_and_is_restored_after_a_nested_call(spawn):
    middle, last = spawn(uid=SHELL), spawn(uid=SYSTEM)
    far = last.serve(lambda back: [caller(), call(back)])
    seen = middle.run(lambda: [caller(), *call(far, Function(caller)), caller()])
    assert seen == [[os.getpid(), 0], [middle.pid, SHELL], [last.pid, SYSTEM], [os.getpid(), 0]]


def test_outside_a_call_it_is_the_process_itself(spawn):
    server = spawn(uid=SYSTEM)
    assert server.run(lambda: on_a_thread(caller)) == [server.pid, SYSTEM]
    callback = Function(caller)
    assert server.run(lambda: call(callback)) == [server.pid, SYSTEM]
    assert caller() == [os.getpid(), 0]


def test_a_oneway_call_has_a_uid_but_no_pid(spawn):
    seen = queue.SimpleQueue()
    callback = Function(lambda: seen.put(caller()))
    spawn(uid=SHELL).run(lambda: send(callback))
    assert seen.get(timeout=PATIENCE) == [0, SHELL]


def test_a_caller_that_died_before_delivery_has_no_pid(spawn):
    ProcessState.self().set_thread_pool_max_thread_count(0)
    client, seen = spawn(uid=SHELL), queue.SimpleQueue()
    callback = Function(lambda: seen.put(caller()))
    client.start(lambda: call(callback))
    until(lambda: calls_to(os.getpid(), "queued"))
    client.kill()
    ProcessState.self().start_thread_pool()
    assert seen.get(timeout=PATIENCE) == [0, SHELL]


def test_clearing_switches_to_the_process_itself_and_callees_see_no_difference(spawn):
    server, who = spawn(uid=SYSTEM), Function(caller)

    def clear_and_restore():
        before, token = call(who), Binder.clear_calling_identity()
        cleared = [caller(), call(who) == before, caller()]
        Binder.restore_calling_identity(token)
        return [*cleared, caller()]

    own = [server.pid, SYSTEM]
    with driver_control.calling_as(10_123):
        assert server.run(clear_and_restore) == [own, True, own, [os.getpid(), 10_123]]


def test_an_identity_left_cleared_does_not_reach_the_next_call(spawn):
    server = spawn(uid=SYSTEM)
    for _ in range(3):
        assert server.run(lambda: [caller(), Binder.clear_calling_identity()])[0][0] == os.getpid()


def test_the_strict_uid_needs_a_call_or_an_explicit_clear(spawn):
    assert spawn(uid=SYSTEM).run(lambda: Binder.get_calling_uid_or_throw()) == 0
    token = Binder.clear_calling_identity()
    assert Binder.get_calling_uid_or_throw() == 0
    Binder.restore_calling_identity(token)
    with pytest.raises(IllegalStateException, match="not in a binder transaction"):
        Binder.get_calling_uid_or_throw()


def test_only_root_may_call_as_another_uid(spawn):
    refusal = spawn(uid=SHELL).run(lambda: failure_of(driver_control.calling_as(0).__enter__))
    assert refusal.startswith("SecurityException")
