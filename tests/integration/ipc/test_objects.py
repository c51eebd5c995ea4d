"""Nodes, handles and references, across real processes."""

import copy
import gc
import os
import pickle
import queue
import threading
import weakref

import pytest
from support import remote
from support.peers import in_background, state_of, until
from support.remote import PATIENCE, Function, call, send

from binderpy import (
    Binder,
    BinderProxy,
    DeadObjectException,
    IllegalStateException,
    Parcel,
    ProcessState,
    ServiceManager,
)
from binderpy.ipc import driver_control


def handle_of(proxy):
    return proxy._binder_flatten()[1]


def watched(function=lambda: None):
    """A binder, and an event that is set when it is freed."""
    binder, freed = Function(function), threading.Event()
    weakref.finalize(binder, freed.set)
    return binder, freed


def test_an_object_gets_one_node_when_it_first_leaves(server):
    keep, binder = server.serve(lambda item: remote.kept.append(item)), Function()
    Parcel().write_strong_binder(binder)
    assert state_of(os.getpid())["nodes"] == []
    call(keep, binder)
    call(keep, binder)
    assert [node["holders"] for node in state_of(os.getpid())["nodes"]] == [[server.pid]]


def test_handles_are_private_and_the_lowest_free_number_is_reused(server, spawn):
    first, second, third = (server.serve() for _ in range(3))
    assert list(map(handle_of, (server.root, first, second, third))) == [1, 2, 3, 4]
    del first
    assert handle_of(server.serve()) == 2
    assert spawn().run(lambda: handle_of(third)) == 1


def test_handle_zero_is_servicemanager_and_nobody_else_can_claim_it(server, booted):
    manager = ProcessState.self().context_object()
    assert (handle_of(manager), manager.get_debug_pid()) == (0, booted.pid_of("servicemanager"))
    with pytest.raises(IllegalStateException, match="EBUSY: servicemanager"):
        ProcessState.self().become_context_manager(Binder())


def test_the_manager_can_be_added_to_itself(server):
    manager = ProcessState.self().context_object()
    ServiceManager.add_service("manager.again", manager)
    assert ServiceManager.check_service("manager.again") is manager


def test_a_notification_callback_is_let_go_when_it_is_unregistered(spawn):
    callback = ServiceManager.register_for_notifications("unheard", print)
    assert len(state_of(os.getpid())["nodes"]) == 1
    ServiceManager.unregister_for_notifications("unheard", callback)
    until(lambda: not state_of(os.getpid())["nodes"])


def test_a_released_handle_can_be_neither_called_nor_sent(server):
    echo = server.serve(lambda value: value)
    forged = BinderProxy(ProcessState.self(), handle_of(server.serve()))
    with pytest.raises(DeadObjectException, match=r"holds no handle 3.*no death"):
        call(forged)
    with pytest.raises(DeadObjectException, match=r"is no binder that .* holds"):
        call(echo, forged)
    assert call(echo, 1) == 1


def test_a_binder_comes_home_as_itself_and_a_node_has_one_proxy(server):
    echo, binder = server.serve(lambda value: value), Function()
    assert call(echo, binder) is binder
    assert call(echo, echo) is echo
    assert call(echo, None) is None
    assert call(server.serve(lambda one, other: one is other), binder, binder)


def test_a_forwarded_binder_reaches_its_owner_without_the_middleman(spawn):
    owner, middleman = spawn(), spawn()
    name = f"peer{owner.pid}"
    forwarded = middleman.run(
        lambda: call(ServiceManager.check_service(name), *remote.pack(Function))
    )
    middleman.kill()
    assert forwarded.get_debug_pid() == owner.pid


def test_a_local_call_stays_on_its_thread_with_its_identity_even_if_oneway(server):
    def call_locally():
        seen = []
        send(Function(lambda: seen.append([threading.get_ident(), Binder.get_calling_pid()])))
        return seen == [[threading.get_ident(), Binder.get_calling_pid()]] and seen[0][1]

    assert server.run(call_locally) == os.getpid()


@pytest.mark.parametrize("last_holder", ["drops it", "dies"])
def test_an_object_lives_until_its_last_holder_lets_go(spawn, last_holder):
    first, last = spawn(), spawn()
    binder, freed = watched(lambda: "alive")
    for holder in (first, last):
        call(holder.serve(lambda item: remote.kept.append(item)), binder)
    del binder
    first.run(lambda: remote.kept.clear())
    assert last.run(lambda: call(remote.kept[0])) == "alive"
    assert [node["holders"] for node in state_of(os.getpid())["nodes"]] == [[last.pid]]
    assert not freed.is_set()
    last.kill() if last_holder == "dies" else last.run(lambda: remote.kept.clear())
    assert freed.wait(PATIENCE)


def test_a_stub_keeps_its_service_until_the_client_drops_the_proxy(server):
    destroyed = threading.Event()
    notify = Function(destroyed.set)

    def make_stub():
        service = threading.Event()
        weakref.finalize(service, send, notify)
        return Function(service.is_set)

    proxy = server.run(make_stub)
    assert driver_control.holders(proxy) == [os.getpid()]
    assert (call(proxy), destroyed.is_set()) == (False, False)
    cycle = [proxy]
    cycle.append(cycle)
    del proxy, cycle
    gc.collect()
    assert destroyed.wait(PATIENCE)


def test_a_queued_message_holds_its_target_and_its_binders(server, barrier):
    target = server.serve(lambda item: call(item) if item else barrier.wait())
    called = threading.Event()
    binder, freed = watched(called.set)
    send(target, None)
    barrier.reached()
    send(target, binder)
    del binder, target
    barrier.open()
    assert called.wait(PATIENCE)
    assert freed.wait(PATIENCE)


def test_releases_that_race_with_new_messages_free_nothing_early_and_all_in_the_end(server):
    server.run(lambda: remote.kept.append(Function(lambda: "theirs")))
    swap = server.serve(lambda ours: [call(ours), remote.kept[0], Function(lambda: "new")])
    ours = Function(lambda: "ours")

    def churn():
        for _ in range(60):
            answer, theirs, new = call(swap, ours)
            assert (answer, call(theirs), call(new)) == ("ours", "theirs", "new")

    for thread in [in_background(churn) for _ in range(4)]:
        thread.result(PATIENCE)
    until(lambda: len(server.state["nodes"]) == 2 and not state_of(os.getpid())["nodes"])
    until(lambda: server.run(lambda: len(ProcessState.self().exported.by_address)) == 2)


def test_dropped_proxies_are_freed_and_released(server):
    proxies = server.run(lambda: [Binder() for _ in range(1000)])
    live = weakref.WeakSet(proxies)
    assert len(live) == 1000
    proxies.clear()
    assert not live
    assert len(server.state["nodes"]) == 1


def test_a_finalizer_may_call_while_its_thread_is_in_a_call(server):
    echo, answers = server.serve(lambda value: value), queue.SimpleQueue()

    class Garbage:
        def __init__(self):
            self.cycle, self.proxy = self, server.serve()

        def __del__(self):
            answers.put(call(echo, "finalizer"))

    thresholds = gc.get_threshold()
    try:
        for number in range(40):
            gc.collect(0)
            gc.disable()
            Garbage()
            gc.set_threshold(gc.get_count()[0] + number)  # Each round, at a later allocation.
            gc.enable()
            assert call(echo, number) == number
    finally:
        gc.set_threshold(*thresholds)
        gc.enable()
    gc.collect()
    assert [answers.get(timeout=PATIENCE) for _ in range(40)] == ["finalizer"] * 40


def test_a_proxy_is_not_copied_or_pickled(server):
    assert copy.deepcopy([server.root])[0] is server.root
    with pytest.raises(TypeError, match="send it in a Parcel"):
        pickle.dumps(server.root)
