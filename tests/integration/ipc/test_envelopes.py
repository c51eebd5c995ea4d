"""Clients other than ours: a stock pyzmq DEALER, and ones that talk nonsense."""

import itertools
import os
import random
import socket
from contextlib import ExitStack, suppress

import msgpack
import pytest
import zmq
from support.peers import until
from support.remote import PATIENCE, call

from binderpy import IBinder, Parcel
from binderpy.base.platform.sockets import send_with_descriptors
from binderpy.ipc import driver_control
from binderpy.wire import envelope as e
from binderpy.wire import plain_envelope as plain
from binderpy.wire import zmtp
from binderpy.wire.parcel.dialect import (
    BINDER_TYPE_BINDER,
    BINDER_TYPE_FD,
    BINDER_TYPE_HANDLE,
    FLAT_BINDER_OBJECT,
)

ACKNOWLEDGEMENT = [e.BR_REPLY, None, 0, b"", [], 0]
ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "150"))


def open_driver(device, name):
    connection = device.directory.connect(e.OPEN_SOCKET, socket.SOCK_SEQPACKET, PATIENCE)
    connection.send(msgpack.packb([e.BC_OPEN, e.PROTOCOL, 0, name]))
    return connection, msgpack.unpackb(connection.recv(4096))[2]


def lookup_of(name):
    request = Parcel()
    request.write_interface_token("android.os.IServiceManager")
    request.write_string(name)
    return [e.BC_TRANSACTION, 0, 2, 0, "", 0, request.marshall(), [], 0]


@pytest.mark.parametrize("route", [b"named", b"\0mine"])
def test_a_stock_pyzmq_dealer_finds_a_service_and_calls_it(server, booted, route):
    def exchange(message, *frames):
        dealer.send_multipart([msgpack.packb(message), *frames])
        answer, *frames = dealer.recv_multipart()
        kind, failure, _, data, offsets, _ = msgpack.unpackb(answer)
        assert (kind, failure) == (e.BR_REPLY, None)
        return frames[0] if frames else data, offsets

    def add_echo():
        from support.remote import Raw

        from binderpy import ServiceManager

        echo = Raw(lambda data, reply: reply.write_raw(data.marshall()))
        ServiceManager.add_service("echo", echo)

    server.run(add_echo)
    connection, token = open_driver(booted, "pyzmq")
    with connection, zmq.Context() as context, context.socket(zmq.DEALER) as dealer:
        dealer.linger, dealer.rcvtimeo, dealer.routing_id = 0, PATIENCE * 1000, route
        with booted.directory.socket_address(e.DRIVER_SOCKET) as address:
            dealer.connect(f"ipc://{address}")
            exchange([e.BC_HELLO, token, 1, 1])
        data, (offset,) = exchange(lookup_of("echo"))
        head = [e.BC_TRANSACTION, FLAT_BINDER_OBJECT.unpack_from(data, offset)[2], 1, 0, "", 0]
        assert exchange([*head, b"tiny", [], 0]) == (b"tiny", [])
        assert exchange([*head, None, [], 0], b"bulk" * 50_000) == (b"bulk" * 50_000, [])
        short = plain.FROM_CALLER.pack(plain.BC_PLAIN_CALL, head[1], 1, 0, b"IEcho.echo", 0)
        short += b"tiny"
        strays = [b"", b"a", route, b"\0none"]
        for count in range(4):
            for extra_frames in itertools.product(strays, repeat=count):
                if route in extra_frames[:-1]:
                    continue  # The frames after it would be a message of this same thread.
                for frames in ([short], [short, *extra_frames]):
                    dealer.send_multipart(frames)
                    answer = e.decode_return(dealer.recv())
                    assert answer == (e.BR_REPLY, [None, 0, b"tiny", [], 0]), extra_frames


class Rogue:
    """A process with two threads that sends whatever it is told to."""

    def __init__(self, device, stack):
        self.channel, self.token = open_driver(device, "rogue")
        stack.enter_context(self.channel)
        self.threads = [
            stack.enter_context(device.directory.connect(e.DRIVER_SOCKET)) for _ in "ab"
        ]
        for number, thread in enumerate(self.threads):
            thread.sendall(zmtp.HANDSHAKE)
            self.read_until(number, [b"READY"])
            self.send(number, msgpack.packb([e.BC_HELLO, self.token, number, number]))
            self.read_until(number, [msgpack.packb(ACKNOWLEDGEMENT)])

    def send(self, thread, *frames):
        with suppress(OSError):
            for frame in frames:
                self.threads[thread].sendall(
                    zmtp.header(len(frame), frame is not frames[-1]) + frame
                )

    def read_until(self, thread, wanted):
        received = b""
        self.threads[thread].settimeout(PATIENCE)
        while not any(each in received for each in wanted):
            received += (more := self.threads[thread].recv(1 << 20))
            assert more
        return received

    def settle(self, thread):
        """Wait until the driver has read all that the thread sent. False: it was sent away."""
        self.send(thread, msgpack.packb([e.BC_IOCTL, "thaw", {"pid": "settled"}]))
        return b"settled" in self.read_until(thread, [b"settled", b"does not know this process"])


@pytest.mark.parametrize(
    "message",
    [
        b"",
        b"\xc1",
        b"\x91" * 5000,
        b"\xdd\xff\xff\xff\xff",
        msgpack.packb([99]),
        msgpack.packb([e.BC_TRANSACTION, 0]),
        msgpack.packb([e.BC_REPLY, 0, b"", [], 0]),
        msgpack.packb([e.BC_IOCTL, "no such request", {}]),
        bytes([plain.BC_PLAIN_CALL, 1]),
    ],
    ids=range(9),
)
def test_a_malformed_envelope_disconnects_its_sender_with_the_reason(server, booted, message):
    with ExitStack() as stack:
        rogue = Rogue(booted, stack)
        rogue.send(0, message)
        rogue.read_until(0, [b"for a malformed envelope"])
        assert rogue.channel.recv(1) == b""
    assert server.root.ping_binder()


def test_a_reply_to_no_call_disconnects_its_sender_with_the_reason(server, booted):
    with ExitStack() as stack:
        rogue = Rogue(booted, stack)
        rogue.send(0, msgpack.packb([e.BC_REPLY, None, b"", [], 0]))
        rogue.read_until(0, [b"for a wrong command"])
        assert rogue.channel.recv(1) == b""
    assert server.root.ping_binder()


ODD = [
    *(None, True, 0, 1, 2, -1, 4, 2**31, 2**32, 2**63, 2**64 - 1, -(2**63), 2_000_000),
    *(0.5, float("inf"), float("nan"), "", "9" * 30, "é" * 3000, b"", b"\0" * 24),
    *([], [0], [-4], [[]], [2**63], [0, 0], {}, {"a": 1}, msgpack.ExtType(1, b"")),
]


def plausible(rng, target):
    """An envelope that is right, or nearly."""
    kinds = [BINDER_TYPE_BINDER, BINDER_TYPE_HANDLE, BINDER_TYPE_FD]
    flat = [(rng.choice(kinds), 0, rng.randrange(3), 0) for _ in range(rng.choice([0, 0, 1, 3]))]
    data = b"".join(FLAT_BINDER_OBJECT.pack(*each) for each in flat)
    parcel = [data, list(range(0, len(data), 24)), sum(each[0] == BINDER_TYPE_FD for each in flat)]
    code = rng.choice([1, IBinder.PING_TRANSACTION, IBinder.DUMP_TRANSACTION])
    small = rng.randrange(3)
    # Faults and freezing are meant to hurt others, so they are left out.
    requests = {
        "act_as": {"uid": 5},
        "set_max_threads": {"count": 1},
        "holders": {"handle": small},
        "become_context_manager": {"address": 1},
        "await_death": {"pid": target},
        "await_finished": {"name": "", "count": 1},
        "await_fault": {"number": 1},
        "frozen_info": {"pid": target},
        "await_thread_exit": {"number": small},
        "state": {},
        "start_capture": {"depth": "functions"},
    }
    request = rng.choice(list(requests))
    arguments = {key: rng.choice([value, *ODD]) for key, value in requests[request].items()}
    return rng.choice(
        [
            *[[e.BC_TRANSACTION, rng.choice([0, 1, 1, 1]), code, small % 2, "a.b", 0, *parcel]] * 4,
            *[[e.BC_IOCTL, request, arguments]] * 3,
            [e.BC_REPLY, None, *parcel],
            [e.BC_DONE, None],
            [e.BC_ENTER_LOOPER, False],
            [e.BC_GIVE_UP, small],
            [e.BC_REQUEST_DEATH, small, rng.randrange(3)],
            [e.BC_FREE_BUFFER, small],
            [e.BC_RELEASE, small, 1, rng.randrange(3)],
            [e.BC_THREAD_EXIT, small, small],
        ]
    )


def damaged(rng, message):
    message = list(message)
    if rng.random() < 0.3:
        at = rng.randrange(len(message))
        message[at : at + rng.choice([1, 1, 1, 0])] = rng.sample(ODD, rng.choice([1, 1, 1, 0]))
    packed = bytearray(msgpack.packb(message))
    if rng.random() < 0.05:
        packed[rng.randrange(len(packed))] = rng.randrange(256)
    return bytes(packed)


def test_random_envelopes_cost_only_their_sender(server, booted):
    def add_victim():
        from support.remote import Raw

        from binderpy import ServiceManager

        def call_back_and_echo(data, reply):
            for item in data.objects.values():
                if isinstance(item, IBinder):
                    item.ping_binder()
            reply.append_from(data, 0, data.data_size())

        ServiceManager.add_service("victim", Raw(call_back_and_echo))

    server.run(add_victim)
    echo, survivors = server.serve(lambda value: value), 0
    with open(os.devnull) as null:
        for seed in range(ROUNDS):
            rng = random.Random(seed)
            with ExitStack() as stack:
                rogue = Rogue(booted, stack)
                rogue.send(0, msgpack.packb(lookup_of("victim")))
                rogue.read_until(0, [BINDER_TYPE_HANDLE.to_bytes(4, "little")])
                for _ in range(8):
                    thread, message = rng.randrange(2), plausible(rng, server.pid)
                    with suppress(OSError):
                        if message[0] in (e.BC_TRANSACTION, e.BC_REPLY) and message[-1]:
                            packet = damaged(rng, [e.DESCRIPTORS, thread])
                            fds = [null.fileno()] * message[-1]
                            send_with_descriptors(rogue.channel, packet, fds)
                        if message[0] >= e.BC_FREE_BUFFER and rng.random() < 0.5:
                            rogue.channel.send(damaged(rng, message))
                            continue
                    rogue.send(thread, damaged(rng, message), *[b"more"] * (rng.random() < 0.05))
                    if not rogue.settle(thread):
                        break
                else:
                    survivors += 1
            assert call(echo, seed) == seed
    assert 0 < survivors < ROUNDS
    until(lambda: all(each["name"] != "rogue" for each in driver_control.state()["processes"]))
    until(lambda: server.state["idle_threads"] == server.state["pool_threads"])
    until(lambda: not server.state["handles"] and not server.state["buffer_used"])
