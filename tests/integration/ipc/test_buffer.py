"""The receive buffer that a process's calls share, and the exceptions that Java makes of it."""

import os
import queue
import random

import pytest
from support.peers import in_background, of_size, state_of, until
from support.remote import PATIENCE, Function, call, send, store_interface

from binderpy import Binder, DeadObjectException, IBinder, Parcel, TransactionTooLargeException

WHOLE, HALF, KIB = 1_040_384, 520_192, 1024
ONEWAY = IBinder.FLAG_ONEWAY


def blocked(server, barrier):
    return server.serve_raw(lambda data, reply: barrier.wait())


@pytest.mark.parametrize("size", [0, 5, 16 * KIB - 16, 16 * KIB, 64 * KIB, 950_000])
def test_bytes_are_echoed(server, size):
    data = random.Random(size).randbytes(size)
    assert call(server.serve(lambda value: value), data) == data


def test_a_large_parcel_keeps_its_binders(server):
    values = [server.root, bytes(300_000), Binder()]
    assert call(server.serve(lambda values: values), values) == values


@pytest.mark.parametrize(("flags", "most"), [(0, WHOLE), (ONEWAY, HALF)])
def test_a_call_may_fill_the_buffer_and_a_oneway_half(server, flags, most):
    sink = server.serve_raw()
    for size in (most + 4, 1_050_000, 20_000_000):
        words = rf"{size} bytes.*buffer of server \(pid {server.pid}\).*{most}.*SharedMemory"
        with pytest.raises(TransactionTooLargeException, match=words):
            sink.transact(1, of_size(size), None, flags)
    assert sink.transact(1, of_size(most), None, flags)


@pytest.mark.parametrize(("size", "binders", "cost"), [(0, 0, 8), (12, 0, 16), (4, 3, 112)])
def test_what_a_message_costs_until_it_is_done(server, barrier, size, binders, cost):
    data = Parcel()
    data.write_raw(bytes(size))
    for _ in range(binders):
        data.write_strong_binder(Binder())
    pending = in_background(blocked(server, barrier).transact, 1, data, None)
    barrier.reached()
    assert server.state["buffer_used"] == cost
    barrier.open()
    pending.result(PATIENCE)
    assert server.state["buffer_used"] == 0


@pytest.mark.parametrize(
    ("size", "error"), [(204_800, DeadObjectException), (204_804, TransactionTooLargeException)]
)
def test_a_full_buffer_names_who_fills_it_and_the_type_follows_the_request(
    spawn, barrier, size, error
):
    server, hog = spawn("server"), spawn("hog")
    sink, slow = server.serve_raw(), blocked(server, barrier)
    hog.start(lambda: slow.transact(1, Parcel(bytes(900_000)), None))
    barrier.reached()
    with pytest.raises(error, match=rf"is full.*from hog \(pid {hog.pid}\), 900000 bytes"):
        sink.transact(1, of_size(size), None)
    barrier.open()
    until(lambda: server.state["buffer_used"] == 0)
    assert sink.is_binder_alive()
    assert sink.transact(1, of_size(size), None)


def test_a_reply_that_does_not_fit_looks_like_a_death_though_the_method_ran(server):
    ran = []
    note = Function(lambda: ran.append(True))
    method = server.serve(lambda size: call(note) or bytes(size))
    with pytest.raises(DeadObjectException, match="the method ran, but the reply did not fit"):
        call(method, 2_000_000)
    assert ran == [True]
    assert call(method, 3) == bytes(3)


@pytest.mark.parametrize("let_go", [Parcel.recycle, None])
def test_replies_hold_their_room_until_let_go_and_a_message_needs_one_gap(server, let_go):
    method = server.serve_raw(lambda data, reply: reply.write_raw(bytes(data.read_int())))

    def fetch(size):
        data, reply = Parcel(), Parcel()
        data.write_int(size)
        method.transact(1, data, reply)
        return reply

    def release(index):
        reply, replies[index] = replies[index], None
        if let_go:
            let_go(reply)

    replies = [fetch(300_000) for _ in range(3)]
    assert state_of(os.getpid())["buffer_used"] == 900_000
    release(0)
    with pytest.raises(DeadObjectException, match="400000 bytes in one piece, and 300000 are free"):
        fetch(400_000)
    release(1)
    assert fetch(400_000).data_size() == 400_000


def test_a_reply_holds_its_room_after_the_thread_that_got_it_has_ended(server):
    method, reply = server.serve_raw(lambda data, reply: reply.write_raw(bytes(5000))), Parcel()
    in_background(method.transact, 1, Parcel(), reply).result(PATIENCE)
    until(lambda: state_of(os.getpid())["threads"] == 1)
    assert state_of(os.getpid())["buffer_used"] == 5000


@pytest.mark.parametrize(
    ("size", "accepted", "error"),
    [(100 * KIB, 5, DeadObjectException), (300 * KIB, 1, TransactionTooLargeException)],
)
def test_oneways_to_a_blocked_receiver_fail_without_a_death(server, barrier, size, accepted, error):
    arrived = queue.SimpleQueue()
    report = Function(arrived.put)

    def make():
        class Store(store_interface().Stub):
            def put(self, value):
                barrier.wait()
                send(report, value[0])

        return Store()

    store = store_interface().Stub.as_interface(server.run(make))
    store.as_binder().link_to_death(died := lambda: arrived.put("death"))
    for number in range(accepted):
        store.put(bytes([number]) * size)
    with pytest.raises(error, match=rf"oneway half.*{accepted} x IStore\.put"):
        store.put(bytes(size))
    assert server.serve_raw().transact(1, of_size(500 * KIB), None)
    barrier.open()
    assert [arrived.get(timeout=PATIENCE) for _ in range(accepted)] == list(range(accepted))
    until(lambda: server.state["oneway_used"] == 0)
    store.put(b"\x63" * size)
    assert arrived.get(timeout=PATIENCE) == 0x63
    assert store.as_binder().unlink_to_death(died)


def test_a_spammer_is_warned_of_and_its_calls_succeed(server, barrier, booted):
    slow = blocked(server, barrier)
    for _ in range(10):
        assert slow.transact(1, of_size(50 * KIB), None, ONEWAY)
    booted.wait_for_log(rf"W binder.*\(pid {os.getpid()}\) is spamming server \(pid {server.pid}\)")
