"""The driver trusts what the decoder returns, so the decoder must refuse all else in one way."""

import random

import msgpack
import pytest

from binderpy.driver import inspection, ioctls
from binderpy.driver.exploring import Exploring
from binderpy.wire import envelope as e
from binderpy.wire.fault_spec import FaultSpec
from binderpy.wire.status import Failure, Reason

FAILURE = Failure(-1, Reason.RAISED, "why")
COMMANDS = [
    e.bc_transaction(1, 2, 0, "IFoo.bar", 3, b"data", [0], 0)[0],
    e.bc_reply(FAILURE, b"data", [0], 1)[0],
    e.bc_done(FAILURE),
    e.bc_hello(b"token", 1, 2),
    e.bc_enter_looper(True),
    e.bc_give_up(1),
    e.bc_request_death(1, 2),
    e.bc_ioctl(e.Ioctl.THAW, {"pid": 1}),
    e.bc_free_buffer(1),
    e.bc_release(1, 2, 3),
    e.bc_thread_exit(1, 2),
    e.bc_open(e.PROTOCOL, 0, "name"),
    e.descriptors(1),
]
ODD = [None, True, -1, 2**64 - 1, 0.5, float("nan"), "", "a.b", b"", [], [[]], [0, 0, 0], {"a": 1}]


@pytest.mark.parametrize("command", COMMANDS[2:], ids=lambda command: command[0])
def test_a_command_is_decoded_to_the_fields_that_built_it(command):
    kind, fields = e.decode_command(e.pack(command))
    assert (kind, *fields) == command


@pytest.mark.parametrize(
    ("size", "sent"), [(e.MAX_INLINE, True), (e.MAX_INLINE + 1, True), (e.BUFFER_SIZE + 1, False)]
)
def test_a_parcel_keeps_its_size_however_it_travels(size, sent):
    message, frame = e.bc_reply(None, bytes(size), (), 0)
    _, fields = e.decode_command(e.pack(message), frame)
    assert fields == (None, bytes(size) if sent else None, size, (), False)


def test_damaged_commands_are_decoded_or_refused_as_malformed():
    rng, refused = random.Random(0), 0
    for _ in range(3000):
        message = list(rng.choice(COMMANDS))
        message[rng.randrange(len(message))] = rng.choice(ODD)
        try:
            e.decode_command(msgpack.packb(message))
        except e.MalformedEnvelope:
            refused += 1
    assert 1500 < refused < 3000


def test_a_damaged_fault_is_refused_or_made_right():
    for name in FaultSpec._fields:
        for value in ODD:
            sent = list(FaultSpec("delay", "IFoo.bar")._replace(**{name: value}))
            try:
                spec = e.decode_arguments({"spec": sent}, {"spec": FaultSpec})["spec"]
            except e.MalformedEnvelope:
                continue
            kinds = [str, str, str, int, str, str, float, type(None), bytes, str]
            assert [type(field) for field in spec] == kinds


def test_every_ioctl_has_one_handler():
    exploring = Exploring(driver=None, router=None, directory=None).handlers
    captures = inspection.capture_handlers(recording=None)
    assert sorted([*ioctls.HANDLERS, *inspection.HANDLERS, *captures, *exploring]) == sorted(
        e.Ioctl
    )
