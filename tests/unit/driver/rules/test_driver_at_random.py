"""Random calls, references, faults and deaths, with messages read late and out of step."""

import itertools
import random
from collections import Counter

import pytest
from support.driver_rules import World, objects_in

from binderpy.driver.rules import lifetime
from binderpy.wire import envelope
from binderpy.wire.fault_spec import ACTIONS, FaultSpec
from binderpy.wire.status import FAILED_TRANSACTION, Failure

SIZES = [0, 100, 5000, 200_000, 600_000]


class Client:
    """What a correct process knows: only what it has read so far."""

    def __init__(self, run):
        self.process = run.world.process("p")
        self.sent = Counter()  # Its own objects, by address.
        self.handles = Counter()
        self.links = {}
        self.buffers = []
        self.stacks = {}  # By thread: "call", "given up", "ack", "two-way", "oneway" or "notice".
        for pool in (True, True, False, False):
            self.add_thread(run, pool)

    def add_thread(self, run, pool):
        self.stacks[run.world.thread(self.process, pool)] = []


class Run:
    def __init__(self, seed):
        self.random, self.world = random.Random(seed), World()
        self.numbers = itertools.count(1)
        self.clients, self.fds, self.everyone = [], [], []
        self.oneways_seen = {}
        self.answers = 0
        for _ in range(3):
            self.open(None)

    def step(self):
        moves = [self.read] * 30 + [self.call] * 20 + [self.finish] * 14 + [self.release] * 2
        moves += [self.meet] * 4 + [self.free, self.link, self.give_up, self.add_thread]
        if self.random.random() < 0.05:
            moves = [self.die, self.open, self.end_thread, self.fault, self.fault, self.unfault]
        self.random.choice(moves)(self.random.choice(self.clients))
        while self.world.killed:
            victim = self.world.killed.pop()
            for client in [client for client in self.clients if client.process is victim]:
                self.end_process(client)
        if not self.clients:
            self.open(None)

    def pick(self, client, wanted):
        threads = [thread for thread, stack in client.stacks.items() if wanted(thread, stack)]
        return self.random.choice(threads) if threads else None

    def objects(self, client):
        found = []
        for kind in self.random.choices(["binder", "handle", "fd"], k=self.random.randrange(3)):
            if kind == "binder":
                found.append((kind, self.random.randrange(1, 4)))
                client.sent[found[-1][1]] += 1
            elif kind == "fd":
                self.fds.append(next(self.numbers))
                found.append((kind, self.fds[-1]))
            else:
                found.append((kind, self.random.choice([*client.handles, 999])))
        return found

    def open(self, _):
        if len(self.clients) < 5:
            self.clients.append(Client(self))
            self.everyone.append(self.clients[-1].process)

    def meet(self, client):
        owner = self.random.choice(self.clients)
        if owner is not client:
            owner.sent[1] += 1
            client.handles[self.world.connect(client.process, owner.process)] += 1

    def add_thread(self, client):
        client.add_thread(self, pool=self.random.random() < 0.4)

    def call(self, client):
        serving = ("two-way", "oneway", "notice")
        thread = self.pick(client, lambda t, s: s[-1] in serving if s else not t.in_pool)
        if thread and client.handles:
            handle, oneway = self.random.choice(list(client.handles)), self.random.random() < 0.4
            objects, size = self.objects(client), self.random.choice(SIZES)
            client.stacks[thread].append("call")
            self.world.call(thread, handle, *objects, size=size, oneway=oneway)

    def finish(self, client):
        thread = self.pick(client, lambda t, s: s and s[-1] in ("two-way", "oneway", "notice"))
        if thread and client.stacks[thread].pop() != "two-way":
            self.world.done(thread)
        elif thread:
            objects = self.objects(client)
            client.stacks[thread] += ["ack"] * bool(objects)
            self.world.reply(thread, *objects, size=self.random.choice(SIZES))

    def read(self, client):
        thread = self.pick(client, lambda t, s: not self.world.quiet(t))
        if not thread:
            return
        message, stack = self.world.inboxes[thread].popleft(), client.stacks[thread]
        if message[0] == envelope.BR_REPLY:
            assert stack.pop() in ("call", "given up", "ack"), "an answer that nobody awaited"
            self.answers += 1
            client.buffers += [message[2]] * bool(message[2])
            self.receive(client, message)
            return
        if message[0] != envelope.BR_TRANSACTION or message[5]:
            assert thread.in_pool and not stack, "only two-way calls nest"
        else:
            assert stack[-1] in ("call", "given up") if stack else thread.in_pool
        if message[0] == envelope.BR_TRANSACTION:
            assert client.sent[message[3]] > 0, "a call to an object that was released"
            stack.append("oneway" if message[5] else "two-way")
            if message[5]:
                last = self.oneways_seen.get((client, message[3]), 0)
                assert message[2] > last, "oneway calls out of order"
                self.oneways_seen[client, message[3]] = message[2]
            self.receive(client, message)
            return
        stack.append("notice")
        if message[0] == envelope.BR_RELEASE:
            client.sent[message[3]] -= message[4]
            assert client.sent[message[3]] >= 0

    def receive(self, client, message):
        for kind, value in objects_in(message):
            assert kind != "binder" or client.sent[value] > 0, "a released object came home"
            if kind == "handle":
                client.handles[value] += 1

    def release(self, client):
        if client.handles:
            handle = self.random.choice(list(client.handles))
            count, cookie = client.handles.pop(handle), client.links.pop(handle, 0)
            self.world.driver.objects.release(client.process, handle, count, cookie)

    def link(self, client):
        for handle in sorted(client.handles.keys() - client.links.keys())[:1]:
            client.links[handle] = next(self.numbers)
            self.world.driver.objects.link(client.process, handle, client.links[handle])

    def free(self, client):
        if client.buffers:
            self.world.driver.free_buffer(client.process, client.buffers.pop(0))

    def give_up(self, client):
        if thread := self.pick(client, lambda t, s: s and s[-1] == "call"):
            stack = client.stacks[thread]
            stack[-1] = "given up"
            self.world.driver.give_up(thread, stack.count("call") + stack.count("given up"))

    def end_thread(self, client):
        if thread := self.pick(client, lambda t, s: self.world.quiet(t)):
            del client.stacks[thread]
            lifetime.thread_gone(self.world.driver, thread)

    def fault(self, _):
        action, choice = self.random.choice(ACTIONS), self.random.choice
        late = action not in ("fill", "freeze") and choice([True, False])
        when = "before_reply" if late else "before_dispatch"
        who, failure = choice(["caller", "callee"]), choice([None, Failure(FAILED_TRANSACTION)])
        spec = FaultSpec(action, "IFoo.bar", when, choice([1, 2]), who=who, failure=failure)
        self.world.driver.faults.add(spec.checked())

    def unfault(self, _):
        for fault in list(self.world.driver.faults.all.values()):
            self.world.driver.faults.release(fault)

    def die(self, client):
        self.end_process(client)
        self.open(None)

    def end_process(self, client):
        self.clients.remove(client)
        self.world.die(client.process)

    def wind_down(self):
        """Everybody finishes their work and lets go. Nobody dies, so nothing is hidden by that."""
        self.unfault(None)
        self.objects = lambda client: []
        for client in self.clients:
            client.add_thread(self, pool=True)
        for _ in range(10_000):
            if not any(
                c.handles or c.buffers or s or not self.world.quiet(t)
                for c in self.clients
                for t, s in c.stacks.items()
            ):
                return
            for client in self.clients:
                for move in (self.read, self.finish, self.free, self.release):
                    move(client)
        pytest.fail("a call was never answered")


@pytest.mark.parametrize(
    "seeds", [range(start, start + 25) for start in range(0, 100, 25)], ids=str
)
def test_every_call_is_answered_once_and_nothing_is_left(seeds):
    answers = 0
    for seed in seeds:
        run = Run(seed)
        for _ in range(1500):
            run.step()
        run.wind_down()
        answers += run.answers
        assert not run.world.driver.open_work, seed
        assert sorted(run.world.closed) == run.fds, seed
        for process in run.everyone:
            left = (process.nodes, process.refs, process.links, process.incoming, process.replies)
            assert not any(left) and not process.oneways, seed
            assert (process.buffer.gaps(), process.buffer.oneway_free) == ([1_040_384], 520_192)
        assert not any(+client.sent for client in run.clients), seed
    assert answers > 1000
