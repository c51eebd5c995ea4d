"""Death: calls that fail, links that fire, and lists that tidy themselves."""

import os
import queue
import select
import signal
import sys
import threading

import pytest
from support import remote
from support.peers import calls_to, in_background, state_of, stopped, until
from support.remote import PATIENCE, Function, call, send

from binderpy import (
    Binder,
    DeadObjectException,
    NoSuchElementException,
    ProcessState,
    RemoteCallbackList,
    ServiceManager,
)
from binderpy.base.platform.processes import open_process


def test_running_and_queued_calls_fail_with_the_name_of_who_died(server, barrier):
    method = server.serve(lambda: barrier.wait())
    send(method)
    send(method)
    calls = [in_background(call, method) for _ in range(16)]
    barrier.reached(16)
    until(lambda: len(calls_to(server.pid, "queued")) == 2)
    server.kill()
    errors = [each.exception(PATIENCE) for each in calls]
    assert {type(error) for error in errors} == {DeadObjectException}
    assert sorted(str(error).split(f"server (pid {server.pid}) died ")[1] for error in errors) == [
        "before the method began",
        *["while the method was running"] * 15,
    ]


@pytest.mark.parametrize("attempt", [call, send])
def test_only_a_call_or_a_notice_tells_a_proxy_of_the_death(server, attempt):
    server.kill()
    assert server.root.is_binder_alive()
    for _ in range(2):
        with pytest.raises(DeadObjectException, match=rf"server \(pid {server.pid}\) has died"):
            attempt(server.root)
        assert not server.root.is_binder_alive()


def test_ping_makes_a_real_call(server):
    assert server.root.ping_binder()
    server.kill()
    assert not server.root.ping_binder()


def test_a_dead_node_can_be_passed_on_and_a_restart_is_a_new_one(spawn):
    def add():
        ServiceManager.add_service("phoenix", Function(os.getpid))

    first, second = spawn(), spawn()
    first.run(add)
    old = ServiceManager.check_service("phoenix")
    first.kill()
    second.run(add)
    assert call(ServiceManager.check_service("phoenix")) == second.pid
    assert second.run(lambda: [old.ping_binder(), old]) == [False, old]
    assert not old.ping_binder()


@pytest.mark.parametrize("end", ["kill", "exit", "exec", "detach"])
def test_links_fire_once_in_order_on_the_pool_past_one_that_raises(server, booted, end):
    fired = queue.SimpleQueue()

    class Recipient:
        def binder_died(self):
            fired.put(threading.current_thread().name[:7])
            raise ValueError(f"no tears for {server.pid}")

    for recipient in (lambda: fired.put("first"), Recipient(), last := lambda: fired.put("last")):
        server.root.link_to_death(recipient)
    server.start(
        {
            "kill": lambda: os.kill(os.getpid(), 9),
            "exit": lambda: os._exit(0),
            "exec": lambda: os.execv("/bin/sleep", ["sleep", "1000"]),
            "detach": lambda: ProcessState.detach(),
        }[end]
    )
    assert [fired.get(timeout=PATIENCE) for _ in range(3)] == ["first", "binder:", "last"]
    booted.wait_for_log(f"ValueError: no tears for {server.pid}")
    assert not server.root.is_binder_alive()
    assert server.root.unlink_to_death(last) is False
    with pytest.raises(DeadObjectException, match="cannot link"):
        server.root.link_to_death(last)
    assert fired.empty()


def test_every_linked_process_is_told(spawn):
    server, clients, told = spawn(), [spawn() for _ in range(3)], queue.SimpleQueue()
    target, report = server.root, Function(told.put)
    for client in clients:
        client.run(lambda: target.link_to_death(lambda: send(report, os.getpid() if target else 0)))
    server.kill()
    assert {told.get(timeout=PATIENCE) for _ in clients} == {client.pid for client in clients}


def test_a_late_link_fires_at_once_on_the_pool(server):
    server.kill()
    assert not server.root.ping_binder()
    fired = queue.SimpleQueue()
    server.root.link_to_death(lambda: fired.put(threading.current_thread().name))
    assert fired.get(timeout=PATIENCE).startswith("binder:")


def test_the_end_of_a_thread_does_not_overtake_the_links_that_it_made(server, booted):
    proxies, fired = server.run(lambda: [Binder() for _ in range(2000)]), threading.Semaphore(0)
    driver = booted.pid_of("binder")
    connected = threading.Barrier(20, lambda: stopped(driver))

    def link_while_the_driver_lags(first):
        server.root.ping_binder()
        connected.wait(PATIENCE)
        for proxy in proxies[first::20]:
            proxy.link_to_death(fired.release)

    threads = [threading.Thread(target=link_while_the_driver_lags, args=[n]) for n in range(20)]
    try:
        for step in (threading.Thread.start, threading.Thread.join):
            for thread in threads:
                step(thread)
    finally:
        os.kill(driver, signal.SIGCONT)
    until(lambda: state_of(os.getpid())["death_links"] == len(proxies))
    server.kill()
    assert all(fired.acquire(timeout=PATIENCE) for _ in proxies)


def test_an_unlinked_recipient_and_a_dropped_proxy_hear_nothing(server, booted):
    fired = queue.SimpleQueue()
    unlinked, kept = server.serve(), server.serve()
    unlinked.link_to_death(recipient := lambda: fired.put("unlinked"))
    assert unlinked.unlink_to_death(recipient)
    with pytest.raises(NoSuchElementException):
        unlinked.unlink_to_death(recipient)
    server.serve().link_to_death(lambda: fired.put("dropped"))
    booted.wait_for_log("BinderProxy was collected with a death link")
    kept.link_to_death(lambda: fired.put("kept"))
    assert state_of(os.getpid())["death_links"] == 1
    server.kill()
    assert fired.get(timeout=PATIENCE) == "kept"
    assert fired.empty()


def test_linking_to_a_local_object_does_nothing():
    binder = Binder()
    binder.link_to_death(sys.exit)
    assert binder.unlink_to_death(print)


def test_detaching_kills_proxies_without_firing_their_links(server):
    fired = threading.Event()
    server.root.link_to_death(fired.set)
    ProcessState.detach()
    with pytest.raises(DeadObjectException, match="detached"):
        call(server.root)
    assert ServiceManager.check_service(f"peer{server.pid}").ping_binder()
    assert not fired.is_set()
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("binder:")]


def test_a_callback_list_drops_a_dead_client_and_the_survivor_misses_nothing(spawn):
    died = queue.SimpleQueue()

    class Listeners(RemoteCallbackList):
        def on_callback_died(self, callback, cookie):
            died.put((cookie, self.get_registered_callback_count()))

    def listener():
        return Function(remote.kept.append)

    listeners, doomed, survivor = Listeners(), spawn(), spawn()
    first = doomed.run(listener)
    assert listeners.register(first, "replaced")
    assert listeners.register(doomed.run(lambda: first), "doomed")
    assert listeners.register(survivor.run(listener))
    assert listeners.get_registered_callback_count() == 2
    listeners.broadcast(lambda each: call(each, 1))
    doomed.kill()
    listeners.broadcast(lambda each: call(each, 2))
    assert died.get(timeout=PATIENCE) == ("doomed", 1)
    assert not listeners.register(first)
    assert listeners.register(spawn().run(listener))
    listeners.broadcast(lambda each: call(each, 3))
    assert listeners.get_registered_callback_count() == 2
    assert survivor.run(lambda: remote.kept) == [1, 2, 3]
    assert died.empty()
    listeners.kill()


def test_a_death_never_overtakes_the_last_reply(booted, server, barrier):
    def reply_and_exit():
        from binderpy.ipc.ipc_thread_state import IPCThreadState
        from binderpy.wire.envelope import BC_FREE_BUFFER

        send_reply = IPCThreadState._send_reply
        IPCThreadState._send_reply = lambda *arguments: (send_reply(*arguments), os._exit(0))
        barrier.wait()
        # The driver finds the reply behind a backlog, and the death in a queue of its own.
        dealer = ProcessState.self()._local.state.dealer
        for _ in range(200):
            dealer.send((BC_FREE_BUFFER, 1))
        return "last words"

    answer, driver = in_background(call, server.serve(reply_and_exit)), booted.pid_of("binder")
    barrier.reached()
    exited = open_process(server.pid)
    try:
        stopped(driver)
        barrier.open()
        assert select.select([exited], [], [], PATIENCE)[0]
    finally:
        os.kill(driver, signal.SIGCONT)
        os.close(exited)
    assert answer.result(PATIENCE) == "last words"
