"""All that the rules can do outside their tables. `router` and `recording` implement it."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from binderpy.driver.rules.records import (
    DeathNotice,
    Payload,
    Process,
    ReleaseNotice,
    Thread,
    Transaction,
)
from binderpy.wire.status import Failure


class Effects(Protocol):
    def deliver(
        self, thread: Thread, call: Transaction, spawn: bool, calling_pid: int, traced: bool
    ) -> None:
        """Give the thread a call to serve, and close the driver's copies of its descriptors."""

    def answer(
        self, thread: Thread, failure: Failure | None, reply: Payload | None, buffer: int
    ) -> None:
        """End the thread's wait. If `buffer` is not 0, the process frees the reply with it."""

    def notify_death(self, thread: Thread, notice: DeathNotice, spawn: bool) -> None: ...

    def release(self, thread: Thread, notice: ReleaseNotice, spawn: bool) -> None: ...

    def answer_ioctl(self, thread: Thread, status: int, result: Any) -> None: ...

    def close_descriptors(self, fds: Sequence[int]) -> None: ...

    def kill(self, process: Process, reason: str, cause: int) -> None:
        """Have the process killed. Its death then reaches the rules like any other."""

    def note_fault(self, token: str, fired: bool) -> None:
        """Record, where a restart cannot lose it, that a fault has fired or was withdrawn."""

    def warn(self, text: str) -> None: ...

    def now(self) -> float:
        """The device clock."""


class Recorder(Protocol):
    capturing: bool  # Whether Parcels are wanted, by a trace or by `keep_parcels`.
    tracing: bool  # Whether a trace is running.

    def new_id(self) -> int: ...

    def event(
        self,
        kind: int,
        event: int,
        cause: int,
        pid: int,
        tid: int = 0,
        peer: int = 0,
        node: int = 0,
        value: int = 0,
        size: int = 0,
        flags: int = 0,
        name: str = "",
    ) -> None:
        """See `base.records.ring` for what the fields mean in each kind."""

    def parcel(self, event: int, part: str, data: Any, offsets: Sequence[int]) -> None:
        """Record the request or reply of a call, as its sender wrote it."""

    def layer(
        self,
        call: int,
        name: str,
        details: Mapping[str, object],
        sender: Thread | None = None,
        receiver: Thread | None = None,
    ) -> None:
        """Record a layer of a call, if a trace asks for layers. A missing end is the driver."""

    def translation(self, event: int, part: str, objects: list[dict[str, Any]]) -> None:
        """Record what the receiver got in place of each binder."""
