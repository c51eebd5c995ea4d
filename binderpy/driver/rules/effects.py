"""All that the driver's rules can do to the world. The loop does it for real; tests take notes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from collections.abc import Sequence

    from binderpy.driver.rules.records import Process, Thread


class Effects(Protocol):
    def send(self, thread: Thread, envelope: Sequence[Any]) -> None: ...

    def send_parcel(
        self, thread: Thread, head: Sequence[Any], data: Any, offsets: Sequence[int], fds: Any
    ) -> None:
        """Send an envelope that ends in a parcel, and close the driver's copies of `fds`."""

    def close_descriptors(self, fds: Sequence[int]) -> None: ...

    def kill(self, process: Process, reason: str, cause: int) -> None:
        """See to it that the process dies. The rules hear of the death in the usual way."""

    def note_fault(self, token: str, fired: bool) -> None:
        """Record, where a restart cannot lose it, that a fault has fired or was withdrawn."""

    def warn(self, text: str) -> None: ...

    def now(self) -> float:
        """The device clock."""


class Recorder(Protocol):
    capturing: bool  # Whether a trace is asking for Parcels.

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
        """See `base.ring` for what the fields mean in each kind."""

    def parcel(self, event: int, part: str, data: Any, offsets: Sequence[int]) -> None:
        """The request or reply of a call, as its sender wrote it."""

    def translation(self, event: int, part: str, objects: list[dict[str, Any]]) -> None:
        """What the receiver got in place of each binder."""
