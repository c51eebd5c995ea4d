"""Timeouts, Ctrl-C and cancelled awaits: the late reply is dropped and no thread is stranded."""

import asyncio
import os
import random
import signal
import threading
from contextlib import suppress

import pytest
from support import remote
from support.parcels import open_descriptors
from support.peers import (
    calls_to,
    in_background,
    interrupted_after,
    state_of,
    stopped,
    timed_out,
    until,
)
from support.remote import PATIENCE, Function, call, store_interface

import binderpy
from binderpy import Binder, CallTimeoutException, RemoteException, ServiceManager, call_timeout


def slow_echo(server, barrier):
    def echo(value):
        if value == "slow":
            barrier.wait()
        remote.kept.append(value)
        return [value, Binder()]

    return server.serve(echo)


def all_idle(server):
    return server.state["idle_threads"] == server.state["pool_threads"]


def test_after_a_timeout_the_next_call_gets_its_own_reply(server, barrier):
    echo = slow_echo(server, barrier)
    error = timed_out(call, echo, "slow")
    assert f"timed out: server (pid {server.pid}) had begun it" in str(error)
    assert isinstance(error, RemoteException) and isinstance(error, TimeoutError)
    barrier.open()
    until(lambda: all_idle(server))
    assert call(echo, "next")[0] == "next"
    until(lambda: len(server.state["nodes"]) == 2)


def test_after_ctrl_c_the_next_call_gets_its_own_reply(server, barrier):
    echo = slow_echo(server, barrier)
    with interrupted_after(barrier.reached):
        call(echo, "slow")
    barrier.open()
    assert call(echo, "next")[0] == "next"
    until(lambda: all_idle(server) and len(server.state["nodes"]) == 2)


@pytest.mark.parametrize("how", ["timeout", "ctrl-c"])
def test_a_queued_call_that_was_given_up_never_runs(server, barrier, how):
    echo = slow_echo(server, barrier)
    others = [in_background(call, echo, "slow") for _ in range(16)]
    barrier.reached(16)
    if how == "timeout":
        assert "had not reached" in str(timed_out(call, echo, "withdrawn"))
    else:
        with interrupted_after(lambda: until(lambda: calls_to(server.pid, "queued"))):
            call(echo, "withdrawn")
    until(lambda: not calls_to(server.pid, "queued"))
    barrier.open()
    assert all(each.result(PATIENCE) for each in others)
    assert set(server.run(lambda: remote.kept)) == {"slow"}


def test_a_callback_from_a_call_that_was_given_up_goes_to_the_pool(server, barrier):
    names = []
    callback = Function(lambda: names.append(threading.current_thread().name))
    timed_out(server.run, lambda: barrier.wait() or call(callback))
    barrier.open()
    until(lambda: names)
    assert names[0].startswith("binder:")


def test_ctrl_c_inside_a_nested_call_frees_the_other_side(server, barrier):
    callback = Function(barrier.wait)
    with interrupted_after(barrier.reached):
        server.run(lambda: remote.kept.append(remote.failure_of(call, callback)))
    until(lambda: all_idle(server))
    assert "that served it ended" in server.run(lambda: remote.kept[0])


def test_the_earlier_deadline_holds_and_a_spent_one_sends_nothing(server):
    refused = pytest.raises(CallTimeoutException, match="before it was sent")
    with call_timeout(0), call_timeout(1000), call_timeout(None), refused:
        server.run(lambda: remote.kept.append(1))
    with call_timeout(PATIENCE):
        assert server.run(lambda: remote.kept) == []
    with pytest.raises(ValueError, match="0 or more seconds"), call_timeout(-1):
        pass


def test_timeouts_that_race_with_replies_and_callbacks_never_mix_them_up(server):
    echo, callback = server.serve(lambda back, n: call(back, n)), Function(lambda n: n)
    rng = random.Random(1)
    for number in range(300):
        with suppress(CallTimeoutException), call_timeout(rng.random() / 700):
            assert call(echo, callback, number) == number
    assert call(echo, callback, -1) == -1
    until(lambda: all_idle(server))


@pytest.mark.parametrize("situation", ["connected", "new thread", "large request"])
def test_a_timeout_holds_even_when_the_driver_is_stopped(server, booted, monkeypatch, situation):
    def attempt():
        error = timed_out(call, echo, bytes(900_000 if situation == "large request" else 0))
        assert "driver does not answer" in str(error)

    monkeypatch.setattr("binderpy.binder.call_limit.DRIVER_GRACE", 0.05)
    echo, driver = server.serve(lambda value: value), booted.pid_of("binder")
    stopped(driver)
    try:
        in_background(attempt).result(PATIENCE) if situation == "new thread" else attempt()
    finally:
        os.kill(driver, signal.SIGCONT)
    assert call(echo, "next") == "next"


@pytest.fixture
def store(server, barrier):
    def make():
        class Store(store_interface().Stub):
            def get(self, key):
                if key == "bad":
                    raise binderpy.IllegalArgumentException(key)
                if key == "slow":
                    barrier.wait()
                return key

        return Store()

    return binderpy.aio.wrap(store_interface().Stub.as_interface(server.run(make)))


def test_awaited_calls_run_side_by_side_and_raise_as_others_do(store, barrier):
    async def main():
        slow = asyncio.gather(*(store.get("slow") for _ in range(10)))
        await asyncio.to_thread(barrier.reached, 10)
        assert await store.get(key="quick") == "quick"
        with pytest.raises(binderpy.IllegalArgumentException, match="bad"):
            await store.get("bad")
        with pytest.raises(CallTimeoutException), call_timeout(0.02):
            await store.get("slow")
        barrier.open()
        return await slow

    assert asyncio.run(main()) == ["slow"] * 10
    assert store.as_binder().get_interface_descriptor() == store.DESCRIPTOR


def test_cancelling_an_awaited_call_frees_its_thread_while_the_method_still_runs(
    store, server, barrier
):
    async def main():
        task = asyncio.create_task(store.get("slow"))
        await asyncio.to_thread(barrier.reached)
        task.cancel()
        with pytest.raises(asyncio.CancelledError):
            await task
        until(lambda: not calls_to(server.pid, "running")[0]["caller_waits"])
        barrier.open()
        return await store.get("next")

    assert asyncio.run(main()) == "next"


def test_calls_that_wait_their_turn_hold_no_descriptor(store, barrier):
    async def main():
        tasks = [asyncio.create_task(store.get("slow")) for _ in range(1000)]
        await asyncio.sleep(0)
        until(lambda: state_of(os.getpid())["threads"] > 256)
        held = open_descriptors()
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        return held

    before = open_descriptors()
    assert asyncio.run(main()) <= before + 2 * 256 + 10


def test_waiting_for_a_service_obeys_the_timeout(spawn):
    with pytest.raises(CallTimeoutException), call_timeout(0.2):
        ServiceManager.wait_for_service("never")
