"""The rules of native programs with no process: memory is bytes, and the driver is its rules."""

import itertools

from binderpy.driver.rules import lifetime
from binderpy.driver.rules.records import Payload
from binderpy.native import abi
from binderpy.native.api_levels import ApiLevel
from binderpy.native.rules import calls, commands, returns
from binderpy.native.rules.records import Process, Thread
from binderpy.wire import envelope
from binderpy.wire.parcel.dialect import FLAT_BINDER_OBJECT
from support.driver_rules import objects_in, parcel

COMMANDS_AT, DATA_AT, OFFSETS_AT, MAPPING_AT = 0x10000, 0x20000, 0x30000, 0x40000
_descriptors = itertools.count(1000)


def command(number, layout=abi.NOTHING, *fields):
    return abi.U32.pack(number) + layout.pack(*fields)


def split_returns(data):
    """The returns in `data`, each as its number and the bytes that follow it."""
    found = []
    while data:
        (number,) = abi.U32.unpack_from(data)
        size = number >> 16 & 0x3FFF
        found.append((number, data[4 : 4 + size]))
        data = data[4 + size :]
    return found


class Manager:
    """A context manager that answers each call with the last binder that it was sent."""

    def __init__(self, world):
        self.world, self.kept = world, []
        self.thread = world.thread(world.process("servicemanager"), pool=True)
        world.driver.objects.set_manager(self.thread.process, 1)

    def serve(self):
        inbox = self.world.inboxes[self.thread]
        while inbox:
            message = inbox.popleft()
            if message[0] == envelope.BR_TRANSACTION:
                self.kept = [o for o in objects_in(message) if o[0] == "handle"][:1] or self.kept
                reply = None if message[5] & abi.TF_ONE_WAY else parcel(*self.kept)
                self.world.driver.reply(self.thread, None, reply)


class Native:
    """One native process. It is its rules' effects too, for the driver and for the program."""

    def __init__(self, world, mapped=4096):
        self.world, self.in_driver = world, world.process("native")
        self.memory, self.warnings, self.open_fds = {}, [], set()
        self.connections, self._sent_fds = {}, []
        self.process = Process(self, self, ApiLevel(34))
        self.process.map(MAPPING_AT, memoryview(bytearray(mapped)))

    def transaction(self, how, handle=0, flags=0, objects=(), data=b""):
        """A BC_TRANSACTION or BC_REPLY of objects, each a type, a value and a cookie."""
        flat = [FLAT_BINDER_OBJECT.pack(kind, 0x100, *rest) for kind, *rest in objects]
        table = b"".join(abi.U64.pack(24 * index) for index in range(len(flat)))
        self.memory |= {DATA_AT: b"".join(flat) + data, OFFSETS_AT: table}
        sizes = len(self.memory[DATA_AT]), len(table)
        return command(how, abi.TRANSACTION, handle, 0, 1, flags, 0, 0, *sizes, DATA_AT, OFFSETS_AT)

    def write(self, tid, stream):
        """Returns the errno, or 0."""
        self.memory[COMMANDS_AT] = stream
        _, error = commands.write(self.process, self.process.thread(tid), COMMANDS_AT, len(stream))
        calls.keep_listening(self.process)
        return error

    def take_returns(self, tid, others_wait=True):
        thread = self.process.thread(tid)
        if not returns.has_work(self.process, thread):
            return []
        waiting = [Thread(0)] if others_wait else []
        found = split_returns(returns.read(self.process, thread, 256, True, waiting))
        calls.keep_listening(self.process)
        return found

    def hear_from_driver(self, numbers=None):
        for number in list(self.connections) if numbers is None else numbers:
            while inbox := self.world.inboxes[self.connections[number]]:
                kind, *fields = inbox.popleft()
                if kind in (envelope.BR_TRANSACTION, envelope.BR_REPLY):
                    fds = [self.copy_descriptor(0) for _ in range(fields[-1])]
                    fields[-3:] = bytes(fields[-3]), fields[-2], fds
                calls.on_message(self.process, number, kind, fields)
        calls.keep_listening(self.process)

    # The driver's effects

    def connect(self, tid):
        thread = self.world.thread(self.in_driver)
        self.connections[thread.number] = thread
        return thread.number

    def disconnect(self, connection, last_reply):
        lifetime.thread_gone(self.world.driver, self.connections.pop(connection), last_reply)

    def send(self, connection, message, frame=None):
        driver, thread = self.world.driver, self.connections[connection]
        kind, fields = envelope.decode_command(envelope.pack(message), frame)
        if kind in (envelope.BC_TRANSACTION, envelope.BC_REPLY):
            fields = *fields[:-4], Payload(*fields[-4:-1], self._sent_fds)
            self._sent_fds = []
        {
            envelope.BC_TRANSACTION: lambda: driver.transact(thread, *fields),
            envelope.BC_REPLY: lambda: driver.reply(thread, *fields),
            envelope.BC_DONE: lambda: driver.reply(thread, *fields, None),
            envelope.BC_ENTER_LOOPER: lambda: driver.pools.join(thread, *fields),
            envelope.BC_REQUEST_DEATH: lambda: driver.objects.link(self.in_driver, *fields),
            envelope.BC_RELEASE: lambda: driver.objects.release(self.in_driver, *fields),
            envelope.BC_FREE_BUFFER: lambda: driver.free_buffer(self.in_driver, *fields),
        }[kind]()

    def send_descriptors(self, connection, fds):
        self._sent_fds = list(fds)
        self.close_descriptors(fds)

    def close_descriptors(self, fds):
        for fd in fds:
            self.open_fds.remove(fd)

    def acknowledgement(self, connection):
        return self.world.take(self.connections[connection])[1]

    # The program's effects

    def read(self, address, size):
        start = address & ~0xFFFF
        return self.memory.get(start, b"")[address - start :][:size]

    def copy_descriptor(self, number):
        if number > 2:
            return None
        self.open_fds.add(fd := next(_descriptors))
        return fd

    def add_descriptor(self, fd):
        return None if fd % 7 == 0 else 5

    def warn(self, text):
        self.warnings.append(text)
