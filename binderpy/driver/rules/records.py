"""What the driver knows: the kernel's binder_proc, _thread, _node, _ref and _transaction."""

from collections import deque
from collections.abc import Sequence
from typing import Any

from binderpy.driver.rules.buffer import Block, ReceiveBuffer
from binderpy.wire.envelope import DEFAULT_MAX_THREADS
from binderpy.wire.fault_spec import FaultSpec, FaultStatus
from binderpy.wire.ibinder import IBinder
from binderpy.wire.status import Failure, Reason


class ProtocolViolation(Exception):
    """A well-formed command came at a time when no correct client sends it."""


class Refusal(Exception):
    """A transaction or request cannot be carried out."""

    def __init__(
        self, status: int, why: str, reason: Reason = Reason.OTHER, dead_pid: int = 0
    ) -> None:
        self.failure = Failure(status, reason, why, dead_pid)


class Process:
    def __init__(self, pid: int, uid: int, name: str) -> None:
        self.pid, self.uid, self.name = pid, uid, name
        self.label = f"{name} (pid {pid})"
        self.death = 0  # The id of the event of its death; 0 while it lives.
        self.is_native = False  # Then its threads here are the connections of its launcher.
        self.threads: dict[int, Thread] = {}  # By the number that the process gave each.

        self.nodes: dict[int, Node] = {}  # Its objects that others know, by address.
        self.refs: dict[int, Ref] = {}  # Others' objects that it holds, by handle.
        self.free_handles: list[int] = []  # A heap of the released ones.
        self.links: dict[int, Node] = {}  # Its death links, by cookie.

        self.buffer = ReceiveBuffer()
        self.incoming: dict[int, Transaction] = {}  # The calls to it that are not finished.
        # Those that are oneway, for each node that has some. The first is running, or next in line.
        self.oneways: dict[Node, deque[Transaction]] = {}
        self.replies: dict[int, Payload] = {}  # The replies that it has not freed, by call.

        self.todo: deque[Work] = deque()
        self.idle: list[Thread] = []
        self.max_threads = DEFAULT_MAX_THREADS
        self.spawned = 0
        self.spawn_requested = False

        self.frozen = False
        self.arrived_while_frozen: set[str] = set()  # "sync", "oneway"


class Thread:
    __slots__ = ("in_pool", "last_reply", "number", "process", "route", "stack", "tid", "uid")

    def __init__(self, process: Process, number: int, tid: int, route: bytes) -> None:
        self.process, self.number, self.tid, self.route = process, number, tid, route
        self.uid = process.uid
        self.in_pool = False
        # Innermost last: the calls that it serves, and between them those that it waits for.
        self.stack: list[Work] = []
        self.last_reply = 0  # The buffer of its last reply, freed if the thread never reads it.


class Node:
    """A Binder object that has left its process."""

    def __init__(self, number: int, owner: Process, address: int) -> None:
        self.number, self.owner, self.address = number, owner, address
        self.received = 0  # How often the owner has sent it: see `objects`.
        self.refs: dict[Process, Ref] = {}
        self.pins = 0  # How many messages are addressed to it, or contain it.
        self.links: dict[tuple[Process, int], None] = {}
        self.declared_dead = ""  # The name of what died, once its owner declares it dead.
        self.interface = ""  # As its callers name it; for people only.


class Ref:
    __slots__ = ("handle", "node", "sent")

    def __init__(self, handle: int, node: Node) -> None:
        self.handle, self.node = handle, node
        self.sent = 0  # How often its holder was given the handle, and has not given it back.


class Payload:
    """A Parcel on its way. `data` is None if it was too large to be sent at all."""

    __slots__ = ("block", "data", "fds", "nodes", "offsets", "size")

    def __init__(self, data: Any, size: int, offsets: Sequence[int], fds: Sequence[int]) -> None:
        self.data, self.size, self.offsets, self.fds = data, size, offsets, fds
        self.nodes: Sequence[tuple[int, Node]] = ()  # By offset, once taken from the sender.
        self.block: Block | None = None


Outcome = tuple[Failure | None, Payload | None]


class Transaction:
    node: Node  # Set when the call is admitted.

    def __init__(
        self, event: int, caller: Thread, code: int, flags: int, name: str, request: Payload
    ) -> None:
        self.id, self.caller, self.uid = event, caller, caller.uid
        self.code, self.flags, self.name, self.request = code, flags, name, request
        self.oneway = bool(flags & IBinder.FLAG_ONEWAY)
        self.waiting = True  # The caller has not been answered, died or given up.
        self.parent: Transaction | None = None  # The two-way call that the caller was serving.
        self.server: Thread | None = None
        self.reply: Outcome | None = None  # Once the method has run.
        self.answer: Outcome | None = None  # Until the caller can take it.
        self.faults: list[FaultRecord] | None = None

    @property
    def label(self) -> str:
        return self.name or f"code {self.code}"


class Notice:
    """Work for a pool thread that is not a call."""

    id = 0  # Set when the notice is queued.

    def __init__(self, receiver: Process, cause: int) -> None:
        self.receiver, self.cause = receiver, cause


class DeathNotice(Notice):
    """An object that the receiver linked to has died."""

    def __init__(
        self, receiver: Process, cause: int, cookie: int, dead_pid: int, dead_name: str, who: str
    ) -> None:
        super().__init__(receiver, cause)
        self.dead_name = dead_name
        self.cookie, self.dead_pid, self.who = cookie, dead_pid, who


class ReleaseNotice(Notice):
    """No other process holds this object of the receiver any more."""

    def __init__(self, node: Node, cause: int) -> None:
        super().__init__(node.owner, cause)
        self.address, self.times_sent = node.address, node.received


Work = Transaction | DeathNotice | ReleaseNotice


class FaultRecord:
    """A fault that a test has set, and how far it has got."""

    def __init__(self, number: int, spec: FaultSpec) -> None:
        self.number, self.spec = number, spec
        self.seen, self.other_callee = 0, ""
        self.fired = self.released = False
        self.parked: Work | None = None  # The call or notice that waits for this fault to end.
        self.deadline = 0.0  # Of a delay that has fired.
        self.process: Process | None = None  # The process that it kills, fills or freezes.

    def status(self) -> FaultStatus:
        return FaultStatus(
            self.number, self.spec, self.seen, self.other_callee, self.fired, self.released
        )
