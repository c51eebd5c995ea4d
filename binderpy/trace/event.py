"""What a trace is made of. Times are real monotonic nanoseconds, comparable across processes."""

from dataclasses import dataclass, field
from typing import Any

from binderpy.base.records import steps

CALL = "call"  # A transaction.
STEP = "step"  # Work inside one process, with a start and an end.
MARK = "mark"  # An instant.
NOTICE = "notice"  # The driver tells a process of another's death.
DEATH = "death"
LAYER = "layer"  # One of the layers inside a call, which is its cause.

# How far a call came.
NOT_BEGUN, BEGUN, RAN = "not begun", "begun", "ran"

_TARGET_DETAIL = {steps.FORK: "child", steps.KILL: "victim", steps.SIGNAL: "target"}


@dataclass(slots=True)
class ParcelField:
    """The bytes of a Parcel from `start` up to `end`. A deeper field divides the one before it."""

    name: str
    type: str
    start: int
    end: int
    text: str
    depth: int = 0


@dataclass(slots=True)
class Translation:
    """What the driver made of the binder at `offset` in a Parcel."""

    offset: int
    node: int
    owner: int  # A pid.
    handle: int | None  # The receiver's; None where it is the owner.


@dataclass(slots=True)
class CapturedParcel:
    """A request or a reply as its sender wrote it, cut where it is very long."""

    data: bytes = b""
    fields: list[ParcelField] = field(default_factory=list)
    binders: list[Translation] = field(default_factory=list)


@dataclass(slots=True, eq=False, repr=False)
class TraceEvent:
    """A call, a step, an instant, a death or its notice. A call's `pid` is the caller's."""

    id: int
    cause: int  # The id of the event that caused it; 0 if none did.
    kind: str
    name: str
    start: int
    end: int | None  # None while it runs, or if its process died first.
    pid: int
    tid: int = 0
    process: str = ""
    thread: str = ""
    details: dict[str, Any] = field(default_factory=dict)  # A captured call's are its arguments.
    error: str = ""
    file: str = ""
    function: str = ""
    stack: str = ""  # Of an ANR: the main thread's.

    to_pid: int = 0
    to_tid: int = 0
    to_process: str = ""
    to_thread: str = ""
    delivered: int | None = None  # When a thread of the callee took it.
    progress: str = ""
    oneway: bool = False
    abandoned: bool = False  # Its caller died, or stopped waiting, before the reply.
    code: int = 0
    node: int = 0
    size: int = 0
    reply_size: int = 0
    status: int = 0
    result: dict[str, Any] = field(default_factory=dict)  # "return", and the out arguments.
    request: CapturedParcel | None = None
    reply: CapturedParcel | None = None

    def __repr__(self) -> str:
        where = f"{self.process} -> {self.to_process}" if self.to_pid else self.process
        return f"<{self.kind} {self.name} in {where}>"

    @property
    def target(self) -> int:
        """The pid that it calls, tells, forks or signals; 0 for work that stays in its process."""
        if self.kind == MARK and self.name in _TARGET_DETAIL:
            return int(self.details.get(_TARGET_DETAIL[self.name], 0))
        return self.to_pid

    @property
    def has_reply(self) -> bool:
        """Whether it is a request whose answer has come back to its caller."""
        waits = self.kind in (CALL, STEP) and not (self.oneway or self.abandoned)
        return waits and bool(self.to_pid) and self.end is not None

    @property
    def is_clock_jump(self) -> bool:
        return self.kind == MARK and self.name == steps.CLOCK_JUMP

    def is_named(self, name: str) -> bool:
        """Match a name. A call also matches its method's name, and its name with a package."""
        if self.kind == CALL and name.endswith(f".{self.name}"):
            return True
        return name == self.name or (self.kind == CALL and name == self.name.partition(".")[2])

    def involves(self, process: str | int) -> bool:
        """Whether the process does it, or is sent it. A name may be a short one."""
        names = self.process, self.pid, short_name(self.process)
        to_names = (
            (self.to_process, self.to_pid, short_name(self.to_process)) if self.to_pid else ()
        )
        return process in names or process in to_names


def short_name(process: str) -> str:
    """`apis:remote` for com.example.android.apis:remote."""
    package, colon, rest = process.partition(":")
    return package.rpartition(".")[2] + colon + rest if package.count(".") > 1 else process


@dataclass(slots=True)
class TracedProcess:
    pid: int
    name: str = ""
    forked: int | None = None  # None for a process from outside the device.
    died: int | None = None
    fate: str = ""  # Why it died.
