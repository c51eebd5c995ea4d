import errno
import random

import pytest
from support.driver_rules import World
from support.native_rules import MAPPING_AT, Manager, Native, command

from binderpy.native import abi
from binderpy.native.api_levels import ApiLevel
from binderpy.native.rules import calls
from binderpy.wire.parcel.dialect import BINDER_TYPE_BINDER, BINDER_TYPE_FD, BINDER_TYPE_HANDLE
from binderpy.wire.parcel.parcel import Parcel

OBJECT = (BINDER_TYPE_BINDER, 0x10, 0x20)
POINTER_AND_COOKIE = abi.POINTER_AND_COOKIE.pack(0x10, 0x20)


class Pair:
    """A server that has given OBJECT to the manager, and a client that holds it as handle 1."""

    def __init__(self):
        self.world = World()
        self.manager = Manager(self.world)
        self.server, self.client = Native(self.world), Native(self.world)
        self.first_returns = self.call(self.server, objects=[OBJECT])
        self.free(self.server, self.first_returns)
        reply = self.call(self.client)
        self.client.write(1, command(abi.BC_ACQUIRE, abi.U32, 1))
        self.free(self.client, reply)

    def settle(self):
        self.manager.serve()
        self.server.hear_from_driver()
        self.client.hear_from_driver()

    def call(self, native, **parcel):
        native.write(1, native.transaction(abi.BC_TRANSACTION, **parcel))
        self.settle()
        return native.take_returns(1)

    def free(self, native, returns):
        address = abi.TRANSACTION.unpack(returns[-1][1])[-2]
        native.write(1, command(abi.BC_FREE_BUFFER, abi.U64, address))
        self.settle()


def numbers(returns):
    return [number for number, _ in returns]


def test_the_numbers_are_the_kernels():
    assert (abi.BINDER_WRITE_READ, abi.BC_TRANSACTION) == (0xC0306201, 0x40406300)
    assert (abi.BR_TRANSACTION_SEC_CTX, abi.BR_NOOP) == (0x80487202, 0x720C)


def test_a_sender_takes_references_before_its_call_returns_and_keeps_them_until_it_confirms():
    pair = Pair()
    assert pair.first_returns[1:3] == [
        (abi.BR_INCREFS, POINTER_AND_COOKIE),
        (abi.BR_ACQUIRE, POINTER_AND_COOKIE),
    ]
    assert numbers(pair.first_returns[3:]) == [abi.BR_TRANSACTION_COMPLETE, abi.BR_REPLY]
    pair.world.die(pair.manager.thread.process)
    pair.client.write(1, command(abi.BC_RELEASE, abi.U32, 1))
    pair.settle()
    assert pair.server.take_returns(1) == []
    for done in (abi.BC_INCREFS_DONE, abi.BC_ACQUIRE_DONE):
        pair.server.write(1, command(done) + POINTER_AND_COOKIE)
    assert numbers(pair.server.take_returns(1)) == [abi.BR_NOOP, abi.BR_RELEASE, abi.BR_DECREFS]


def test_the_next_oneway_call_comes_when_the_last_ones_buffer_is_freed():
    pair = Pair()
    for _ in range(2):
        assert numbers(pair.call(pair.client, handle=1, flags=abi.TF_ONE_WAY)) == [
            abi.BR_NOOP,
            abi.BR_TRANSACTION_COMPLETE,
        ]
    first = pair.server.take_returns(1)
    pair.settle()
    assert pair.server.take_returns(2) == []
    pair.free(pair.server, first)
    assert numbers(pair.server.take_returns(2)) == [abi.BR_NOOP, abi.BR_TRANSACTION]


def test_the_last_free_looper_is_asked_for_one_more_up_to_the_limit():
    pair = Pair()
    pair.server.process.max_threads = 1
    pair.server.write(1, command(abi.BC_ENTER_LOOPER))
    pair.call(pair.client, handle=1)
    assert pair.server.take_returns(1, others_wait=False)[0][0] == abi.BR_SPAWN_LOOPER
    pair.server.write(2, command(abi.BC_REGISTER_LOOPER))
    pair.client.write(2, pair.client.transaction(abi.BC_TRANSACTION, handle=1))
    pair.settle()
    assert numbers(pair.server.take_returns(2, False)) == [abi.BR_NOOP, abi.BR_TRANSACTION]


def test_a_thread_that_exits_in_a_call_gives_its_caller_a_dead_reply():
    pair = Pair()
    pair.call(pair.client, handle=1)
    pair.server.take_returns(2)
    calls.thread_exit(pair.server.process, pair.server.process.thread(2))
    pair.settle()
    assert pair.client.take_returns(1)[-1][0] == abi.BR_DEAD_REPLY


def test_clearing_a_notice_that_has_fired_is_confirmed_after_it_is_done():
    pair, link = Pair(), abi.HANDLE_AND_COOKIE.pack(1, 9)
    pair.client.write(1, command(abi.BC_REQUEST_DEATH_NOTIFICATION) + link)
    pair.world.die(pair.server.in_driver)
    pair.client.hear_from_driver()
    assert pair.client.take_returns(1)[1:] == [(abi.BR_DEAD_BINDER, abi.U64.pack(9))]
    pair.client.write(1, command(abi.BC_CLEAR_DEATH_NOTIFICATION) + link)
    assert pair.client.take_returns(1) == []
    pair.client.write(1, command(abi.BC_DEAD_BINDER_DONE, abi.U64, 9))
    assert pair.client.take_returns(1)[1][0] == abi.BR_CLEAR_DEATH_NOTIFICATION_DONE


def test_a_weak_reference_is_not_enough_to_call_or_to_send():
    pair = Pair()
    pair.client.write(1, command(abi.BC_INCREFS, abi.U32, 1) + command(abi.BC_RELEASE, abi.U32, 1))
    assert pair.call(pair.client, handle=1)[-1][0] == abi.BR_FAILED_REPLY
    sent = pair.call(pair.client, objects=[(BINDER_TYPE_HANDLE, 1, 0)])
    assert sent[-1][0] == abi.BR_FAILED_REPLY


@pytest.mark.parametrize(
    ("level", "code", "name", "ours"),
    [
        (30, 8, "registerClientCallback", 12),
        (31, 12, "getServiceDebugInfo", 14),
        (33, 10, "getConnectionInfo", 11),
        (34, 10, "getUpdatableNames", 10),
        (35, 4, "addService", 3),
        (36, 3, "checkService", 2),
        (36, 15, "tryUnregisterService", 13),
        (34, 15, "15", 0xFFFFFF),
    ],
)
def test_each_level_numbers_servicemanagers_methods(level, code, name, ours):
    assert ApiLevel(level).manager_call(code) == (ours, f"IServiceManager.{name}")


@pytest.mark.parametrize("partition", [b"VNDR", b"UNKN"])
def test_a_program_gets_tokens_with_the_partition_that_it_writes(partition):
    request, level = Parcel(), ApiLevel(34)
    request.write_interface_token("a.IFoo")
    ours = request.marshall()
    theirs = ours.replace(b"TSYS", partition[::-1])
    assert level.from_program(theirs, (), is_request=True) == ours != theirs
    assert level.to_program(ours, (), is_request=True) == theirs
    Parcel(theirs).enforce_interface("a.IFoo")


def random_command(rng, native):
    small = rng.randrange(4)
    kinds = [BINDER_TYPE_BINDER, BINDER_TYPE_HANDLE] * 3 + [BINDER_TYPE_FD]
    kinds += [abi.BINDER_TYPE_WEAK_BINDER, abi.BINDER_TYPE_WEAK_HANDLE]
    objects = [(rng.choice(kinds), rng.randrange(4), 0) for _ in range(rng.choice([0, 0, 1, 1, 3]))]
    flags, data = rng.choice([0x10, 0x10, 0, 1, 8]), bytes(rng.choice([0, 4, 4, 900, 5000]))
    buffer = MAPPING_AT + rng.choice([*native.process.buffers, 8])
    counts = [abi.BC_INCREFS, abi.BC_ACQUIRE, abi.BC_ACQUIRE, abi.BC_RELEASE, abi.BC_DECREFS]
    links = [abi.BC_REQUEST_DEATH_NOTIFICATION, abi.BC_CLEAR_DEATH_NOTIFICATION]
    how = rng.choice([abi.BC_TRANSACTION, abi.BC_REPLY])
    stream = rng.choice(
        [native.transaction(how, small, flags, objects, data)] * 5
        + [command(abi.BC_FREE_BUFFER, abi.U64, buffer)] * 2
        + [
            command(rng.choice(counts), abi.U32, small),
            command(rng.choice(links), abi.HANDLE_AND_COOKIE, small, 0),
            command(abi.BC_DEAD_BINDER_DONE, abi.U64, 0),
            command(abi.BC_INCREFS_DONE + rng.randrange(2), abi.POINTER_AND_COOKIE, small, 0),
            command(abi.BC_REGISTER_LOOPER + rng.randrange(3)),
        ]
    )
    if rng.random() < 0.1:  # Damage it.
        at = rng.randrange(len(stream))
        stream = stream[:at] + rng.choice([b"", rng.randbytes(1) + stream[at + 1 :]])
    return stream


@pytest.mark.parametrize("seed", range(12))
def test_no_commands_make_the_rules_fail_or_the_driver_refuse_them(seed):
    """The driver raises ProtocolViolation at a wrong envelope, and a double close raises too."""
    rng, world = random.Random(seed), World()
    manager, natives = Manager(world), [Native(world, 16384) for _ in range(3)]
    for _ in range(1200):
        native, tid, choice = rng.choice(natives), rng.randrange(3), rng.random()
        if choice < 0.45:
            assert native.write(tid, random_command(rng, native)) in (0, errno.EINVAL, errno.EFAULT)
        elif choice < 0.75:
            native.take_returns(tid)
        elif choice < 0.98:  # The connections share no order.
            manager.serve()
            native.hear_from_driver([n for n in native.connections if rng.random() < 0.7])
        elif choice < 0.997:
            calls.thread_exit(native.process, native.process.thread(tid))
        else:
            world.die(native.in_driver)
            natives[natives.index(native)] = Native(world, 16384)
    for native in natives:
        buffers = native.process.buffers.values()
        assert native.open_fds == {fd for buffer in buffers for _, fd in buffer.fds}
        assert native.process.space.used == sum(buffer.block.cost for buffer in buffers)
