"""The driver's short cut for plain calls must be the same as its rules, seen from outside."""

import itertools
import random

from support.driver_rules import World

from binderpy.base.directory import DeviceDirectory
from binderpy.base.records import ring
from binderpy.base.records.call_counts import CallCounts
from binderpy.driver import inspection
from binderpy.driver.plain_calls import PlainCalls
from binderpy.driver.recording import Recording
from binderpy.driver.rules import lifetime
from binderpy.driver.rules.records import Payload
from binderpy.driver.rules.transactions import Driver
from binderpy.wire import envelope
from binderpy.wire import plain_envelope as plain
from binderpy.wire.fault_spec import FaultSpec

NAMES = ["IFoo.bar", "IFoo.baz"]
TOKENS = [bytes(12) + b"\4\0\0\0" + f"{name}\0".encode("utf-16-le") for name in ("IFoo", "IBar")]


class Run:
    """Random plain calls and other events, with or without the short cut."""

    def __init__(self, seed, folder, has_short_cut):
        self.random, self.world, self.taken = random.Random(seed), World(), 0
        folder.mkdir()
        self.directory = DeviceDirectory(str(folder))
        self.directory.reset_run()
        recording = Recording(self.directory)
        recording.new_id = itertools.count(1).__next__
        self.driver = self.world.driver = Driver(self.world, recording)
        self.driver.method_names["IFoo.1"] = NAMES[0]
        self.short_cut = PlainCalls(self.driver, recording, self.send)
        self.has_short_cut = has_short_cut
        self.processes = [self.world.process(name) for name in "abc"]
        self.heard, self.callers, self.servers = [], [], []
        for process in self.processes:
            self.callers += [self.thread(process, pool=False) for _ in range(2)]
            for _ in range(self.random.randrange(1, 4)):
                self.thread(process, pool=True)
        for holder, owner in itertools.permutations(self.processes, 2):
            self.world.connect(holder, owner)

    def thread(self, process, pool):
        thread = self.world.thread(process, pool)
        thread.route = thread
        return thread

    def send(self, thread, packed):
        self.taken += 1
        kind, fields = envelope.decode_return(packed)
        self.world.inboxes[thread].append((kind, *fields))

    def command(self, thread, packed):
        """What the driver's loop does with an envelope."""
        if self.has_short_cut and self.short_cut.forward(thread, packed):
            return
        self.short_cut.step_aside()
        kind, (*fields, data, size, _, _) = envelope.decode_command(packed)
        rule = self.driver.reply if kind == envelope.BC_REPLY else self.driver.transact
        rule(thread, *fields, Payload(data, size, [], ()))

    def step(self):
        choose = self.random.choice
        data = self.random.randbytes(choose([0, 8, 8, 8, 8, 1024, 1025, 16_384, 16_385]))
        if self.random.random() < 0.04:
            self.short_cut.step_aside()
            self.disturb(choose(self.processes))
        elif self.servers and self.random.random() < 0.85:
            thread = self.servers.pop(self.random.randrange(len(self.servers)))
            if not thread.process.death:
                self.command(thread, plain.REPLY_HEAD + data)
        elif self.callers:
            thread = self.callers.pop(self.random.randrange(len(self.callers)))
            name = choose([*NAMES, ""]).encode()
            if not name:  # As from a native program.
                data = choose(TOKENS) + data
            fields = choose([1, 1, 1, 2, 2, 9]), 1, choose([0, 0, 0x10]), name, choose([0, 7])
            if not thread.process.death:
                self.command(thread, plain.FROM_CALLER.pack(plain.BC_PLAIN_CALL, *fields) + data)
        for thread, inbox in self.world.inboxes.items():
            while inbox:
                message = inbox.popleft()
                self.heard.append((thread.number, message))
                if message[0] == envelope.BR_TRANSACTION:
                    self.servers.append(thread)
                elif message[0] == envelope.BR_REPLY:
                    self.callers.append(thread)
                    if message[2] and self.random.random() < 0.95:
                        self.short_cut.step_aside()
                        self.driver.free_buffer(thread.process, message[2])

    def disturb(self, process):
        faults, what = self.driver.faults, self.random.randrange(20)
        if what == 0:
            lifetime.process_gone(self.driver, process)
        elif what < 4:
            action = self.random.choice(["hold", "fill", "freeze"])
            faults.add(FaultSpec(action, NAMES[0]).checked())
        else:
            for fault in list(faults.all.values()):
                faults.remove(fault)
            for buffer in list(process.replies):
                self.driver.free_buffer(process, buffer)

    def outcome(self):
        self.short_cut.step_aside()
        events = [event._replace(time=0) for event in ring.read_ring(self.directory)[0]]
        counts = [CallCounts(self.directory).count(n, p) for n in NAMES for p in "abc"]
        state = inspection.state(self.driver, None)
        return self.heard, events, counts, state, self.driver.finished, self.driver.work_begun


def test_nobody_can_tell_whether_a_call_took_the_short_cut(tmp_path):
    taken = 0
    for seed in range(12):
        short, ordinary = (Run(seed, tmp_path / f"{seed} {has}", has) for has in (True, False))
        for _ in range(400):
            short.step()
            ordinary.step()
        assert short.outcome() == ordinary.outcome(), seed
        taken += short.taken
    assert taken > 300
