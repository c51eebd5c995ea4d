"""File descriptors cross, and none is left open on any path."""

import gc
import os
import resource
import select
import signal
from contextlib import contextmanager, suppress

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
from support.remote import PATIENCE, Function, call, send, store_interface

from binderpy import (
    Binder,
    DeadObjectException,
    IBinder,
    IllegalStateException,
    Parcel,
    ParcelFileDescriptor,
    RemoteException,
    SharedMemory,
    TransactionTooLargeException,
)
from binderpy.ipc import driver_control


@contextmanager
def pipe_that_ends():
    """A pipe's write end. After the block every copy must close, with no help from a collection."""
    reader, writer = ParcelFileDescriptor.create_pipe()
    gc.disable()
    try:
        with reader:
            with writer:
                yield writer
            assert select.select([reader], [], [], PATIENCE)[0], "a copy is still open"
            assert os.read(reader.fileno(), 1) == b""
    finally:
        gc.enable()


def carrying(file, count=1, padding=0):
    data = Parcel()
    for _ in range(count):
        data.write_file_descriptor(file)
    data.write_raw(bytes(padding))
    return data


def use_up_descriptors(but=0):
    free = os.dup(0)
    os.close(free)
    resource.setrlimit(
        resource.RLIMIT_NOFILE, (free + but, resource.getrlimit(resource.RLIMIT_NOFILE)[1])
    )


def test_a_pipe_crosses_and_is_closed_after_the_call(server):
    reader, writer = ParcelFileDescriptor.create_pipe()
    with writer:
        call(server.serve(lambda file: os.write(file.fileno(), b"hello")), writer)
    with open(reader.detach_fd(), "rb") as file:
        assert file.read() == b"hello"


def test_the_copy_shares_offset_and_flags_and_is_closed_on_exec(server, tmp_path):
    def look(data, reply):
        fd = data.objects[0].fileno()
        reply.write_list([os.read(fd, 2), os.get_blocking(fd), os.get_inheritable(fd)])

    (tmp_path / "file").write_bytes(b"abcdef")
    reply = Parcel()
    with open(tmp_path / "file", "rb", buffering=0) as file:
        os.set_blocking(file.fileno(), False)
        file.read(1)
        server.serve_raw(look).transact(1, carrying(file), reply)
        assert (reply.read_list(), file.read()) == ([b"bc", False, False], b"def")


def test_only_a_copy_outlives_the_request(server):
    hoard = server.serve_raw(lambda data, reply: remote.kept.append(data))
    with pipe_that_ends() as writer:
        hoard.transact(1, carrying(writer), None)
    reader, writer = ParcelFileDescriptor.create_pipe()
    call(server.serve(lambda file: remote.kept.append(file)), writer)
    server.run(lambda: os.write(remote.kept[-1].fileno(), b"kept"))
    assert os.read(reader.fileno(), 9) == b"kept"


def test_shared_memory_carries_what_the_buffer_cannot(server):
    def invert_the_last_byte(memory):
        with memory, memory.map_read_write() as view:
            view[-1] ^= 0xFF
            return len(view)

    with SharedMemory.create("frame", 50 << 20) as memory, memory.map_read_write() as view:
        view[-1] = 0x0F
        assert (call(server.serve(invert_the_last_byte), memory), view[-1]) == (50 << 20, 0xF0)


def test_each_thread_gets_its_own_descriptors(server):
    echo = server.serve(lambda files: files)

    def round_trips():
        files = [ParcelFileDescriptor.create_pipe()[0] for _ in range(3)]
        wanted = [os.fstat(file.fileno()).st_ino for file in files]
        return all(
            [os.fstat(file.fileno()).st_ino for file in call(echo, files)] == wanted
            for _ in range(30)
        )

    assert all(each.result(PATIENCE) for each in [in_background(round_trips) for _ in range(4)])


@pytest.mark.parametrize("error", [None, KeyError, IllegalStateException])
def test_two_hundred_failed_calls_leave_nothing_open(server, error):
    def make():
        gc.disable()

        class Store(store_interface().Stub):
            def attach(self, file):
                raise error()

        return Store() if error else Binder()

    store = store_interface().Stub.as_interface(server.run(make))
    until(lambda: server.state["idle_threads"] == 2)
    before = open_descriptors(), open_descriptors(server.pid)
    with pipe_that_ends() as writer:
        for _ in range(200):
            with pytest.raises((RemoteException, IllegalStateException)):
                store.attach(writer)
    assert open_descriptors() <= before[0]
    assert open_descriptors(server.pid) <= before[1] + 2  # The log.


def test_a_refused_request_leaves_nothing_open(server):
    sink = server.serve_raw()
    with pipe_that_ends() as writer:
        for padding, flags in ((2_000_000, 0), (600_000, IBinder.FLAG_ONEWAY)):
            with pytest.raises(TransactionTooLargeException), carrying(writer, 1, padding) as data:
                sink.transact(1, data, None, flags)
        assert driver_control.freeze(server.pid, PATIENCE)
        with pytest.raises(DeadObjectException, match="frozen"):
            call(sink, writer)
        send(sink, writer)  # It is still queued at the death.
        server.kill()
        with pytest.raises(DeadObjectException, match="has died"):
            call(sink, writer)


@pytest.mark.parametrize("fate", ["unread", "unwanted", "oneway", "too large", "replaced"])
def test_a_reply_that_nobody_reads_leaves_nothing_open(server, fate):
    def handler(data, reply):
        reply.append_from(data, 0, data.data_size())
        reply.write_raw(bytes(1_040_384 - 24 if fate == "too large" else 0))
        if fate == "replaced":
            raise IllegalStateException

    method, flags = server.serve_raw(handler), IBinder.FLAG_ONEWAY * (fate == "oneway")
    with pipe_that_ends() as writer, suppress(DeadObjectException), carrying(writer) as data:
        method.transact(1, data, None if fate == "unwanted" else Parcel(), flags)


def test_a_call_that_is_given_up_leaves_nothing_open(server, barrier):
    method = server.serve(lambda file: barrier.wait() or file)
    with pipe_that_ends() as writer:
        timed_out(call, method, writer)
        barrier.open()


def test_a_reply_that_crosses_ctrl_c_gives_back_its_descriptors_and_binders(
    server, barrier, booted
):
    method, driver = (
        server.serve(lambda file: barrier.wait() or [file, Binder()]),
        booted.pid_of("binder"),
    )

    def reply_into_a_stopped_driver():
        barrier.reached()
        during = open_descriptors(server.pid)
        stopped(driver)
        barrier.open()
        until(lambda: open_descriptors(server.pid) < during)

    with pipe_that_ends() as writer:
        try:
            with interrupted_after(reply_into_a_stopped_driver):
                call(method, writer)
        finally:
            os.kill(driver, signal.SIGCONT)
    until(lambda: len(server.state["nodes"]) == 2)
    assert state_of(os.getpid())["buffer_used"] == 0


def test_a_closed_descriptor_is_refused_at_the_write_or_else_fails_the_call(server):
    reader, writer = ParcelFileDescriptor.create_pipe()
    data, number = carrying(reader), writer.fileno()
    writer.close()
    with pytest.raises(ValueError, match=f"descriptor {number}: it is not open"):
        Parcel().write_file_descriptor(number)
    data.objects[0].close()
    with pytest.raises(DeadObjectException, match="descriptor in it is closed"):
        server.serve_raw().transact(1, data, None)


def test_a_receiver_out_of_descriptors_fails_a_call_and_logs_a_dropped_oneway(server, booted):
    method = server.serve(lambda *_: remote.kept.append(True))
    until(lambda: server.state["idle_threads"] == 2)
    server.run(lambda: use_up_descriptors(but=2))
    with pipe_that_ends() as writer:
        with pytest.raises(DeadObjectException, match="no room for more file descriptors"):
            call(method, [writer] * 20, Function())
        send(method, [writer] * 20)
    booted.wait_for_log(f"{server.pid} .*oneway call was dropped.*no room for more file desc")
    assert server.run(lambda: remote.kept) == []
    until(lambda: not state_of(os.getpid())["nodes"])


def test_a_caller_out_of_descriptors_hears_that_the_method_ran(server):
    source = Function(lambda: ParcelFileDescriptor.create_pipe()[0])
    failure = server.run(lambda: use_up_descriptors() or remote.failure_of(call, source))
    assert "the method ran, but its reply was lost" in failure


def test_a_parcel_carries_at_most_1024_descriptors(server):
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    if limits[1] < 4096:
        pytest.skip("needs a hard limit of 4,096 open files")
    resource.prlimit(server.pid, resource.RLIMIT_NOFILE, (limits[1], limits[1]))
    count, reply = (
        server.serve_raw(lambda data, reply: reply.write_int(len(data.objects))),
        Parcel(),
    )
    try:
        resource.setrlimit(resource.RLIMIT_NOFILE, (limits[1], limits[1]))
        with pipe_that_ends() as writer, carrying(writer, 1024) as data:
            count.transact(1, data, reply)
            assert reply.read_int() == 1024
            data.write_file_descriptor(writer)
            with pytest.raises(DeadObjectException, match="over 1024 file descriptors"):
                count.transact(1, data, reply)
        resource.setrlimit(resource.RLIMIT_NOFILE, (open_descriptors() + 50, limits[1]))
        refused = pytest.raises(OSError, match="Too many open files")
        with pipe_that_ends() as writer, Parcel() as data, refused:
            for _ in range(1024):
                data.write_file_descriptor(writer)
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)


def test_a_death_in_mid_call_leaves_nothing_open(server, barrier):
    method = server.serve(lambda file: barrier.wait())
    with pipe_that_ends() as writer:
        pending = in_background(call, method, writer)
        until(lambda: calls_to(server.pid, "running"))
        server.kill()
        assert isinstance(pending.exception(PATIENCE), DeadObjectException)
