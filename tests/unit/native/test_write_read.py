"""BINDER_WRITE_READ's counts, when a signal or a wild pointer gets in the way."""

import errno
import itertools
import math

import pytest
from support.driver_rules import World
from support.native_rules import COMMANDS_AT, Manager, Native, command, split_returns

from binderpy.native import abi
from binderpy.native.rules import commands
from binderpy.native.write_read import WriteRead

STRUCT_AT, RETURNS_AT = 0x50000, 0x60000


class Caller:
    """A thread, with its memory and its system call. A signal comes after `steps_left` steps."""

    def __init__(self):
        world = World()
        self.manager, self.native = Manager(world), Native(world)
        self.read, self.memory = self.native.read, self.native.memory
        self.write_read = WriteRead(self.native.process, self)

    def prepare(self, stream, read_at=RETURNS_AT):
        self.memory[COMMANDS_AT], self.memory[RETURNS_AT] = stream, bytes(256)
        self.memory[STRUCT_AT] = abi.WRITE_READ.pack(len(stream), 0, COMMANDS_AT, 256, 0, read_at)

    def ioctl(self, signal_after=math.inf):
        self.steps_left, self.error = signal_after, errno.EINTR
        self.write_read.begin(self, self.native.process.thread(1), STRUCT_AT, False)
        return self.error

    def result(self):
        """The count of bytes written, and the numbers of the returns."""
        _, written, _, _, consumed, _ = abi.WRITE_READ.unpack(self.memory[STRUCT_AT])
        return written, [number for number, _ in split_returns(self.memory[RETURNS_AT][:consumed])]

    def is_waiting(self):
        self.steps_left -= 1
        return self.steps_left >= 0

    def answer(self, error=0):
        if is_waiting := self.is_waiting():
            self.error = error
        return is_waiting

    def write(self, address, data, then_at=0, then=b""):
        for at, part in (address, data), (then_at, then):
            start, offset = at & ~0xFFFF, at & 0xFFFF
            if part:
                if (old := self.memory.get(start)) is None:
                    return False
                self.memory[start] = old[:offset] + part + old[offset + len(part) :]
        return True

    def prepare_oneway_call(self, **where):
        stream = self.native.transaction(abi.BC_TRANSACTION, flags=abi.TF_ONE_WAY)
        self.prepare(stream, **where)
        return len(stream)


@pytest.fixture
def sent(monkeypatch):
    """The messages that any process has sent to the driver."""
    messages, send = [], Native.send
    monkeypatch.setattr(Native, "send", lambda *all_: (messages.append(all_[2]), send(*all_)))
    return messages


def test_a_signal_at_any_step_neither_repeats_a_command_nor_loses_a_return(sent):
    caller = Caller()
    for steps in itertools.count():
        size = caller.prepare_oneway_call()  # The same bytes each time, yet a new call.
        if was_interrupted := caller.ioctl(signal_after=steps) == errno.EINTR:
            assert caller.ioctl() == 0
        assert caller.result() == (size, [abi.BR_NOOP, abi.BR_TRANSACTION_COMPLETE])
        assert len(sent) == steps + 1
        if not was_interrupted:
            break
    assert steps > 1
    caller.prepare_oneway_call()
    assert (caller.ioctl(), len(sent)) == (0, steps + 2)


def test_commands_are_counted_before_the_thread_waits():
    caller = Caller()
    caller.prepare(stream := caller.native.transaction(abi.BC_TRANSACTION))
    caller.ioctl()
    assert caller.write_read.waiting
    assert caller.result() == (len(stream), [])


def test_commands_are_counted_although_the_returns_cannot_be_stored():
    caller = Caller()
    size = caller.prepare_oneway_call(read_at=0x990000)
    assert caller.ioctl() == errno.EFAULT
    assert caller.result() == (size, [])


def test_a_command_may_lie_across_two_pieces_of_a_long_stream(monkeypatch):
    monkeypatch.setattr(commands, "_CHUNK", 10)
    caller = Caller()
    caller.native.write(1, command(abi.BC_ACQUIRE, abi.U32, 0) * 100)
    assert caller.native.process.refs[0].strong == 100
