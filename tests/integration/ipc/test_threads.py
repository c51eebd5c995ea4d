"""Which thread runs a call, and when: nesting, oneway order and the pool."""

import os
import queue
import sys
import threading

import pytest
from support import remote
from support.peers import calls_to, in_background, state_of, until
from support.remote import PATIENCE, Function, call, failure_of, on_a_thread, send, store_interface

from binderpy import (
    Binder,
    DeadObjectException,
    IBinder,
    IllegalStateException,
    Parcel,
    ProcessState,
    RemoteException,
)


def thread_name():
    return threading.current_thread().name


@pytest.mark.parametrize("flags", [0, IBinder.FLAG_ONEWAY, IBinder.FLAG_CLEAR_BUF])
def test_an_empty_call_arrives_with_its_code_and_flags(server, flags):
    seen = queue.SimpleQueue()
    report = Function(lambda *fields: seen.put(fields))

    def make():
        class Reporter(Binder):
            def on_transact(self, code, data, reply, flags):
                send(report, code, data.data_size(), flags)
                return True

        return Reporter()

    reply = Parcel()
    assert server.run(make).transact(IBinder.LAST_CALL_TRANSACTION, Parcel(), reply, flags)
    assert (seen.get(timeout=PATIENCE), reply.data_size()) == ((0xFFFFFF, 0, flags), 0)


def test_threads_that_share_a_proxy_each_get_their_own_replies(server):
    echo = server.serve(lambda value: value)
    rounds = [[f"{thread}:{n}" for n in range(50)] for thread in range(8)]
    threads = [in_background(lambda own=own: [call(echo, x) for x in own]) for own in rounds]
    assert [thread.result(PATIENCE) for thread in threads] == rounds


def test_calls_ten_deep_run_on_the_waiting_threads_under_a_reentrant_lock(server):
    ProcessState.self().set_thread_pool_max_thread_count(0)
    lock = threading.RLock()
    theirs = server.serve(lambda ours, depth: [thread_name(), *call(ours, depth)])

    def descend(depth):
        with lock:
            return [thread_name(), *(call(theirs, ours, depth - 1) if depth else [])]

    ours = Function(descend)
    names = descend(10)
    assert names[0::2] == [thread_name()] * 11
    assert names[1::2] == [names[1]] * 10
    assert not ProcessState.self().is_thread_pool_started()


def test_a_chain_through_a_third_process_comes_back_to_the_waiting_thread(spawn):
    last = spawn().serve(lambda first: call(first))
    middle = spawn().serve(lambda first: call(last, first))
    assert call(middle, Function(thread_name)) == thread_name()


def test_a_callback_from_another_thread_goes_to_the_pool(server):
    callback = Function(thread_name)
    assert server.run(lambda: on_a_thread(lambda: call(callback))).startswith("binder:")


def test_a_oneway_never_nests_and_its_calls_start_a_new_chain(server):
    names = queue.SimpleQueue()
    callback = Function(lambda: names.put(thread_name()))
    server.run(lambda: send(callback))
    server.start(lambda: call(callback))
    assert [names.get(timeout=PATIENCE)[:7] for _ in range(2)] == ["binder:"] * 2


def test_without_a_pool_calls_and_notices_wait_in_order_and_spare_a_waiting_thread(spawn, barrier):
    ProcessState.self().set_thread_pool_max_thread_count(0)
    server, stranger, doomed, seen = spawn(), spawn(), spawn(), queue.SimpleQueue()
    first, second = Function(lambda: seen.put("first")), Function(lambda: seen.put("second"))
    doomed.root.link_to_death(lambda: seen.put("death"))
    waiting = in_background(server.run, lambda: barrier.wait())
    barrier.reached()
    stranger.run(lambda: send(first))
    doomed.kill()
    stranger.start(lambda: call(second))
    until(lambda: state_of(os.getpid())["queued"] == 3)
    barrier.open()
    waiting.result(PATIENCE)
    assert seen.empty()
    joined = in_background(Binder.join_thread_pool)
    assert [seen.get(timeout=PATIENCE) for _ in range(3)] == ["first", "death", "second"]
    ProcessState.detach()
    joined.result(PATIENCE)


def test_a_method_runs_on_when_its_caller_dies(spawn, barrier):
    server, caller, finished = spawn(), spawn(), threading.Event()
    finish = Function(finished.set)
    method = server.serve(lambda: [barrier.wait(), call(finish), Function(), bytes(100_000)])
    caller.start(lambda: call(method))
    barrier.reached()
    caller.kill()
    barrier.open()
    assert finished.wait(PATIENCE)
    until(lambda: not calls_to(server.pid, "running") and len(server.state["nodes"]) == 2)


def test_oneways_to_a_node_run_one_at_a_time_in_order_and_outlive_their_sender(spawn, barrier):
    server, sender, seen = spawn(), spawn(), queue.SimpleQueue()
    report = Function(seen.put)
    node = server.serve(lambda n: call(report, n) if n else barrier.wait())
    send(node, 0)
    barrier.reached()
    for start in (1, 41):
        sender.run(lambda start=start: [send(node, n) for n in range(start, start + 20)])
        for n in range(start + 20, start + 40):
            send(node, n)
    sender.start(lambda: [send(node, 81), os._exit(0)])
    until(lambda: not sender.root.ping_binder())
    call(node, "a two-way call overtakes")
    send(server.serve(lambda n: call(report, n)), "so does another node's oneway")
    overtakers = [seen.get(timeout=PATIENCE) for _ in range(2)]
    assert overtakers == ["a two-way call overtakes", "so does another node's oneway"]
    assert len(calls_to(server.pid, "queued")) == 81
    barrier.open()
    assert [seen.get(timeout=PATIENCE) for _ in range(81)] == list(range(1, 82))


@pytest.mark.parametrize(("limit", "joined", "total"), [(15, 0, 16), (31, 0, 32), (15, 2, 18)])
def test_the_pool_grows_to_its_limit_then_calls_wait_and_it_recovers(
    server, barrier, limit, joined, total
):
    def prepare():
        ProcessState.self().set_thread_pool_max_thread_count(limit)
        ProcessState.self().start_thread_pool()
        for _ in range(joined):
            threading.Thread(target=Binder.join_thread_pool).start()
        return ProcessState.self().get_thread_pool_max_total_thread_count()

    assert server.run(prepare) == limit + 1
    method = server.serve(lambda: barrier.wait() or thread_name())
    calls = [in_background(call, method) for _ in range(total + 3)]
    barrier.reached(total)
    until(lambda: len(calls_to(server.pid, "queued")) == 3)
    barrier.open()
    assert len({each.result(PATIENCE) for each in calls}) == total
    assert server.state["idle_threads"] == server.state["pool_threads"] == total


def test_one_call_at_a_time_asks_for_one_spare_thread_only(server):
    server.root.ping_binder()
    until(lambda: server.state["pool_threads"] == 2)
    for _ in range(50):
        server.root.ping_binder()
    assert server.run(lambda: threading.active_count()) == 3


def test_system_server_may_have_thirty_one_more_threads(spawn, booted):
    assert state_of(booted.pid_of("system_server"))["max_threads"] == 31


@pytest.mark.parametrize("reason", ["a binder leaves", "a death link"])
def test_the_pool_starts_when_it_is_first_needed_and_cannot_shrink(server, reason):
    state = ProcessState.self()
    echo = server.serve(lambda value: None)
    assert not state.is_thread_pool_started()
    assert state.get_thread_pool_max_total_thread_count() == 0
    call(echo, Binder()) if reason == "a binder leaves" else echo.link_to_death(print)
    assert state.is_thread_pool_started()
    with pytest.raises(IllegalStateException, match="cannot be shrunk"):
        state.set_thread_pool_max_thread_count(14)
    if reason == "a death link":
        echo.unlink_to_death(print)


def test_a_serving_thread_that_exits_fails_its_call_and_is_replaced(server):
    for _ in range(20):
        with pytest.raises(DeadObjectException, match=r"the thread of server .* ended"):
            call(server.serve(lambda: sys.exit()))
    assert server.run(os.getpid) == server.pid


def test_recursion_without_end_fails_cleanly_and_leaves_every_proxy_usable(server):
    def make():
        class Store(store_interface().Stub):
            def visit(self, other, depth):
                return other.visit(self, depth - 1) + 1 if depth else 0

        return Store()

    ours, theirs = make(), store_interface().Stub.as_interface(server.run(make))
    server.run(lambda: remote.kept.append(ours))
    with pytest.raises(RemoteException, match=r"nested .*deep"):
        theirs.visit(ours, -1)
    assert theirs.visit(ours, 80) == 80
    assert server.run(lambda: remote.kept[0].ping_binder())


def test_the_driver_limits_nesting_where_python_would_not(server):
    def make():
        sys.setrecursionlimit(10_000)

        def descend(other, depth):
            remote.kept.append(failure_of(call, other, remote.kept[0], depth + 1))

        remote.kept.append(Function(descend))
        return remote.kept[0]

    limit = sys.getrecursionlimit()
    try:
        call(server.run(make), make(), 0)
        failures = [*remote.kept[1:], *server.run(lambda: remote.kept[1:])]
    finally:
        sys.setrecursionlimit(limit)
        remote.kept.clear()
    assert len(failures) in range(199, 202)
    assert ["nested over 100 deep" in text for text in failures if text] == [True]
