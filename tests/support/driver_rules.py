"""The driver's rules with no sockets: its effects are noted, and clients are plain objects."""

import itertools
from collections import deque

from binderpy.driver import inspection, ioctls
from binderpy.driver.rules import lifetime
from binderpy.driver.rules.records import Payload, Process
from binderpy.driver.rules.transactions import Driver
from binderpy.wire import envelope
from binderpy.wire.parcel.dialect import (
    BINDER_TYPE_BINDER,
    BINDER_TYPE_FD,
    BINDER_TYPE_HANDLE,
    FLAT_BINDER_OBJECT,
)
from binderpy.wire.status import OK

KINDS = {"binder": BINDER_TYPE_BINDER, "handle": BINDER_TYPE_HANDLE, "fd": BINDER_TYPE_FD}


def parcel(*objects, size=0):
    """A payload of objects such as ("binder", address), padded to `size`."""
    data = b"".join(FLAT_BINDER_OBJECT.pack(KINDS[kind], 0, value, 0) for kind, value in objects)
    offsets = list(range(0, len(data), FLAT_BINDER_OBJECT.size))
    data = data.ljust(size, b"\0")
    return Payload(data, len(data), offsets, [value for kind, value in objects if kind == "fd"])


def objects_in(message):
    """The objects of a delivered transaction or reply."""
    data, offsets, _ = message[-3:]
    names = {code: name for name, code in KINDS.items()}
    flat = (FLAT_BINDER_OBJECT.unpack_from(data, offset) for offset in offsets)
    return [(names[kind], value) for kind, _, value, _ in flat]


class World:
    """Stands for the driver's effects and its recorder."""

    capturing = tracing = False

    def __init__(self):
        self.new_id = itertools.count(1).__next__
        self.driver = Driver(self, self)
        self.ioctls = ioctls.Ioctls(self.driver, ioctls.HANDLERS | inspection.HANDLERS)
        self.time = 0.0
        self.inboxes, self.closed, self.killed, self.warnings, self.events = {}, [], [], [], []
        self._numbers = itertools.count(100)

    def process(self, name, uid=0):
        process = Process(next(self._numbers), uid, name)
        lifetime.process_opened(self.driver, process)
        return process

    def thread(self, process, pool=False, requested=False):
        number = next(self._numbers)
        thread = lifetime.thread_began(process, number, number, b"")
        self.inboxes[thread] = deque()
        if pool:
            self.driver.pools.join(thread, requested)
        return thread

    def connect(self, holder, owner, address=1):
        """Give `holder` a handle to an object of `owner`."""
        payload = parcel(("binder", address))
        self.driver.objects.take(owner, payload)
        data = self.driver.objects.give(holder, payload, 0, "")
        self.driver.drop(payload, holder, 0)
        return FLAT_BINDER_OBJECT.unpack(data)[2]

    def call(self, thread, handle, *objects, size=0, oneway=False, name="IFoo.bar"):
        self.driver.transact(thread, handle, 1, int(oneway), name, 0, parcel(*objects, size=size))

    def reply(self, thread, *objects, size=0):
        self.driver.reply(thread, None, parcel(*objects, size=size))

    def done(self, thread):
        self.driver.reply(thread, None, None)

    def die(self, process):
        lifetime.process_gone(self.driver, process)

    def ask(self, thread, request, **arguments):
        self.ioctls.request(thread, request, arguments)
        self.ioctls.answer_those_due()

    def take(self, thread, kind=envelope.BR_REPLY):
        message = self.inboxes[thread].popleft()
        assert message[0] == kind
        return message

    def status(self, thread):
        failure = self.take(thread)[1]
        return failure.status if failure else OK

    def quiet(self, thread):
        return not self.inboxes[thread]

    # Effects

    def deliver(self, thread, call, spawn, pid, traced):
        head = (spawn, call.id, call.node.address, call.code, call.flags, pid, call.uid, traced)
        self._note_parcel(thread, (envelope.BR_TRANSACTION, *head), call.request)

    def answer(self, thread, failure, reply, buffer):
        self._note_parcel(thread, (envelope.BR_REPLY, failure, buffer), reply or parcel())

    def _note_parcel(self, thread, head, payload):
        self.inboxes[thread].append((*head, payload.data, payload.offsets, len(payload.fds)))
        self.close_descriptors(payload.fds)

    def notify_death(self, thread, notice, spawn):
        message = envelope.br_dead_binder(
            spawn, notice.id, notice.cookie, notice.who, notice.dead_pid
        )
        self.inboxes[thread].append(message)

    def release(self, thread, notice, spawn):
        message = envelope.br_release(spawn, notice.cause, notice.address, notice.times_sent)
        self.inboxes[thread].append(message)

    def answer_ioctl(self, thread, status, result):
        self.inboxes[thread].append(envelope.br_result(status, result))

    def close_descriptors(self, fds):
        self.closed += fds

    def kill(self, process, reason, cause):
        self.killed.append(process)

    def note_fault(self, token, fired):
        pass

    def warn(self, text):
        self.warnings.append(text)

    def now(self):
        return self.time

    def event(self, *fields, **named):
        self.events.append(fields)
