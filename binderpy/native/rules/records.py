"""The tables of one open /dev/binder, under the kernel's names, and the effects of its rules."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from binderpy.driver.rules.buffer import Block, ReceiveBuffer
from binderpy.native import abi
from binderpy.native.api_levels import ApiLevel
from binderpy.wire.envelope import Envelope
from binderpy.wire.status import Failure


class DriverEffects(Protocol):
    """The device's driver. Each connection stands for one thread there, and has a number."""

    def connect(self, tid: int) -> int: ...

    def disconnect(self, connection: int, last_reply: int) -> None: ...

    def send(self, connection: int, message: Envelope, frame: Any = None) -> None: ...

    def send_descriptors(self, connection: int, fds: Sequence[int]) -> None: ...

    def close_descriptors(self, fds: Sequence[int]) -> None: ...

    def acknowledgement(self, connection: int) -> Failure | None:
        """Wait for the answer that the driver gives at once, as it does to a oneway call."""


class ProgramEffects(Protocol):
    """The program. Its memory and descriptors are reached through the thread that is calling."""

    def read(self, address: int, size: int) -> bytes:
        """The result stops short where the memory cannot be read."""

    def copy_descriptor(self, number: int) -> int | None: ...

    def add_descriptor(self, fd: int) -> int | None:
        """Returns its number in the program; None with no room. InterruptedError at a signal."""

    def warn(self, text: str) -> None:
        """Report a mistake of the program, as the kernel does in its log."""


class Node:
    """One of the program's own objects, from when it is first sent until nobody holds it."""

    def __init__(self, pointer: int, cookie: int, flags: int) -> None:
        self.pointer, self.cookie, self.flags = pointer, cookie, flags
        self.is_strong = False  # Whether the program got BR_ACQUIRE, and not only BR_INCREFS.
        self.unconfirmed: set[int] = set()  # The BC_..._DONE commands that have yet to come.
        self.times_sent = 0  # And not yet given back by the driver.
        self.buffers = 0  # Those that name it and have not been freed.

    @property
    def is_unused(self) -> bool:
        return not (self.times_sent or self.buffers or self.unconfirmed)


class Ref:
    """A handle. A buffer that names it, and a call that is on its way to it, count too."""

    def __init__(self, handle: int) -> None:
        self.handle = handle
        self.strong = self.weak = self.calls = 0
        self.times_received = 0
        self.death: Death | None = None


class Death:
    """A request for a death notice. The driver knows it by `number`, the program by `cookie`."""

    def __init__(self, number: int, cookie: int) -> None:
        self.number, self.cookie = number, cookie
        self.has_fired = False  # From the death until BC_DEAD_BINDER_DONE.
        self.is_cleared = False
        self.connection = 0  # The one that brought the notice, while the driver waits for us.
        self.cause = 0


class Buffer:
    """A received Parcel in the program's mapping, until BC_FREE_BUFFER (binder_buffer)."""

    __slots__ = (
        "block", "connection", "fds", "is_read", "nodes", "objects", "refs", "reply_id", "size",
    )  # fmt: skip

    def __init__(self, block: Block, size: int, objects: int) -> None:
        self.block, self.size, self.objects = block, size, objects
        self.is_read = False
        self.nodes: list[Node] = []
        self.refs: list[tuple[Ref, bool]] = []  # With whether the count is a strong one.
        self.fds: list[tuple[int, int]] = []  # Offsets, and descriptors that are still ours.
        self.connection = 0  # Of a oneway call, which is over when its buffer is freed.
        self.reply_id = 0  # Of a reply for which the driver keeps room.


@dataclass(slots=True)
class Incoming:
    """A call to the program."""

    connection: int
    id: int
    node: Node
    code: int
    flags: int
    pid: int
    uid: int
    buffer: Buffer


@dataclass(slots=True)
class Outgoing:
    """A two-way call that a thread of the program has made."""

    connection: int
    flags: int
    refs: list[Ref]


@dataclass(slots=True)
class Reply:
    flags: int
    buffer: Buffer


# Bytes are a return that is ready as it is. A Node stands for its release.
Work = bytes | Incoming | Reply | Death | Node


class Thread:
    """A thread that has made an ioctl (binder_thread)."""

    def __init__(self, tid: int) -> None:
        self.tid = tid
        self.connection = 0  # Its own, made at its first call.
        self.stack: list[Incoming | Outgoing] = []  # Two-way calls, one inside the other.
        self.todo: deque[Work] = deque()
        self.must_wake = False  # Some work in `todo` cannot wait for the reply to its call.
        self.has_error = False  # Until it has read the error, its commands are not taken.
        self.last_error = (0, abi.BR_OK, 0)
        self.is_looper = False
        self.cause = 0  # For traces: the event that it is handling.
        self.last_reply = 0

    def enqueue(self, work: Work) -> None:
        self.todo.append(work)
        self.must_wake = True

    @property
    def is_free(self) -> bool:
        """Whether it may take the work that waits for any thread of the process."""
        return not (self.stack or self.todo)


class Process:
    """All that belongs to one open of the device (binder_proc)."""

    def __init__(self, driver: DriverEffects, program: ProgramEffects, api: ApiLevel) -> None:
        self.driver, self.program, self.api = driver, program, api
        self.threads: dict[int, Thread] = {}
        self.todo: deque[Work] = deque()
        self.cause = 0  # For traces: the event that started the program.
        self.max_threads = self.spawned = 0
        self.spawn_requested = False

        self.nodes: dict[int, Node] = {}  # By pointer.
        self.refs: dict[int, Ref] = {}  # By handle.
        self.deaths: dict[int, Death] = {}  # By number, until they fire.
        self.deaths_read: list[Death] = []  # Until BC_DEAD_BINDER_DONE.

        self.mapping = memoryview(b"")  # Our view of what the program has mapped, at `address`.
        self.address = 0
        self.space = ReceiveBuffer(0)
        self.buffers: dict[int, Buffer] = {}  # By their offset in the mapping.

        # The driver gives work to an idle thread of a pool, but the program's threads come and
        # take it. So the pool is connections of no thread, each lent to whoever takes its call.
        self.pool: set[int] = set()
        self.idle: set[int] = set()
        self.callers: dict[int, Thread] = {}  # By connection: who has last called on it.
        self.spare = 0  # The connection for a thread that cannot use its own.

    def map(self, address: int, mapping: memoryview) -> None:
        self.address, self.mapping = address, mapping
        self.space = ReceiveBuffer(len(mapping))

    def thread(self, tid: int) -> Thread:
        if tid not in self.threads:
            self.threads[tid] = Thread(tid)
        return self.threads[tid]

    def connection_for(self, thread: Thread | None) -> int:
        """The connection on which the driver expects this thread's next command."""
        if thread and not thread.stack:
            thread.connection = thread.connection or self.driver.connect(thread.tid)
            return thread.connection
        if thread and isinstance(thread.stack[-1], Incoming):
            return thread.stack[-1].connection
        self.spare = self.spare or self.driver.connect(0)
        return self.spare

    def end_work(self, connection: int, message: Envelope, frame: Any = None) -> None:
        """Tell the driver that the work which came on this connection is done."""
        self.driver.send(connection, message, frame)
        caller = self.callers.get(connection)
        is_nested = caller is not None and any(c.connection == connection for c in caller.stack)
        if connection in self.pool and not is_nested:
            self.idle.add(connection)
