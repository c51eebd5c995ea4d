"""The driver's recent events, in a file-mapped ring that outlives a SIGKILL.

Only the driver writes, so a record costs one `pack_into` and no system call.
"""

import os
import struct
from time import monotonic_ns
from typing import NamedTuple

from binderpy.base.directory import DeviceDirectory
from binderpy.base.platform.memory import map_file

RING = "ring"
SLOTS = 32768

# What an event is. The first four share the id of their transaction.
SENT = 1  # pid/tid: the caller; peer: the callee; value: the code; name: "IFoo.method".
DELIVERED = 2  # pid/tid: the thread that serves it.
RETURNED = 3  # The method has run. Only where that is not the end: a fault has the reply.
FINISHED = 4  # pid/tid: the server, if it returned; value: the status; name: why it failed.
OPENED = 5  # pid opened the driver; value: its uid; name: its name.
DIED = 6  # pid died or detached; name: its name.
NOTIFIED = 7  # pid/tid was told of the death of peer. The cause is the DIED event.
RELEASED = 8  # pid's object `node` has no remote holder left.
FAULT = 9  # The fault `value` fired on the transaction that is the cause; name: what it did.

RAN = 1 << 30  # In the flags of FINISHED: the method ran to its end.
THREW = 1 << 29  # In the flags of FINISHED: it raised; name: the exception.
UNHEARD = 1 << 28  # In the flags of FINISHED: the caller had died, or had stopped waiting.

# What a trace calls the events that are no calls.
NAMES = {
    OPENED: "binder_open",
    DIED: "died",
    NOTIFIED: "BR_DEAD_BINDER",
    RELEASED: "BR_RELEASE",
    FAULT: "fault",
}

NAME_BYTES = 92
SLOT = struct.Struct(f"<BxxxIQQQIIIIqI{NAME_BYTES}s")
# A mark that ends in the format's version; the events ever written.
_HEADER = struct.Struct("<8sQ")
_MARK = b"BPYRING1"

# For CallWriter: one slot, and two, with each run of the fields that stay the same as one string.
_pack_one = struct.Struct(f"<8sQQ32sI{NAME_BYTES}x").pack_into
_pack_two = struct.Struct(f"<8sQQQ24sI{NAME_BYTES + 8}sQQ32s{4 + NAME_BYTES}x").pack_into
_SLOT_SIZE = SLOT.size


class DriverEvent(NamedTuple):
    kind: int
    flags: int
    time: int  # Real monotonic nanoseconds, as in a step.
    id: int
    cause: int
    pid: int
    tid: int
    peer: int
    node: int
    value: int
    size: int
    name: str


def open_for_writing(directory: DeviceDirectory) -> tuple[memoryview, memoryview]:
    """Map the ring, which outlasts a restart. Returns its count of events, and its slots."""
    page = map_file(directory.run_path(RING), _HEADER.size + (SLOTS + 1) * SLOT.size)
    page[: len(_MARK)] = _MARK
    return page[len(_MARK) : _HEADER.size].cast("Q"), page[_HEADER.size :]


class CallWriter:
    """Writes the events of calls that are delivered at once, and that succeed.

    It is for many calls from one thread to one method, so what they share is packed only once.
    """

    def __init__(
        self, written: memoryview, slots: memoryview, sent: DriverEvent, server_tid: int
    ) -> None:
        """Each call differs from `sent` only in its time, id, cause and size."""
        self._written, self._slots = written, slots
        first = SLOT.pack(*sent[:-1], sent.name.encode())
        delivered, finished = (
            SLOT.pack(kind, flags, 0, 0, 0, sent.peer, server_tid, 0, 0, 0, 0, b"")
            for kind, flags in ((DELIVERED, 0), (FINISHED, RAN))
        )
        self._sent, self._caller, self._between = (
            first[:8],
            first[32:56],
            first[60:] + delivered[:8],
        )
        self._finished, self._server = finished[:8], finished[24:56]

    def sent(self, call: int, cause: int, size: int) -> None:
        """Write SENT and DELIVERED."""
        now, written = monotonic_ns(), self._written[0]
        slot = written % SLOTS
        _pack_two(
            self._slots, slot * _SLOT_SIZE, self._sent, now, call, cause, self._caller, size,
            self._between, now, call, self._server,
        )  # fmt: skip
        if slot + 1 == SLOTS:  # The second event went to a spare slot past the end.
            self._slots[:_SLOT_SIZE] = self._slots[-_SLOT_SIZE:]
        self._written[0] = written + 2

    def finished(self, call: int, size: int) -> None:
        written = self._written[0]
        start = written % SLOTS * _SLOT_SIZE
        _pack_one(self._slots, start, self._finished, monotonic_ns(), call, self._server, size)
        self._written[0] = written + 1


def events_written(directory: DeviceDirectory) -> int:
    """The number that the next event will have."""
    try:
        with open(directory.run_path(RING), "rb", 0) as file:
            return int(_HEADER.unpack(file.read(_HEADER.size))[1])
    except (FileNotFoundError, struct.error):
        return 0


def read_ring(directory: DeviceDirectory, start: int = 0) -> tuple[list[DriverEvent], int]:
    """The events from number `start` on that are still there, and the number of the next one."""
    try:
        with open(directory.run_path(RING), "rb", 0) as file:
            mark, end = _HEADER.unpack(file.read(_HEADER.size))
            first, count = start % SLOTS, end - start
            if not 0 <= count <= SLOTS - first:  # They wrap round the end.
                first, count = 0, SLOTS
            slots = os.pread(file.fileno(), count * SLOT.size, _HEADER.size + first * SLOT.size)
            _, later = _HEADER.unpack(os.pread(file.fileno(), _HEADER.size, 0))
    except (FileNotFoundError, struct.error):
        return [], 0
    if mark != _MARK:
        return [], 0
    events = []
    # The driver went on writing while we read, so skip the slots that it may have touched, which
    # include the two that it may be filling now.
    for number in range(max(start, later - SLOTS + 2), end):
        *fields, name = SLOT.unpack_from(slots, (number % SLOTS - first) * SLOT.size)
        events.append(DriverEvent._make((*fields, name.rstrip(b"\0").decode(errors="replace"))))
    return events, end
