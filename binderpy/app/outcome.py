"""Outcome: how a start, a bind, a launch, a broadcast or a tap has ended.

A tool passes an IOutcomeObserver with its request, and system_server calls it once (for a bind,
only on a failure). The tool's side of this is binderpy/device/pending_outcome.py.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from binderpy.wire.parcel.registry import parcelable

if TYPE_CHECKING:
    from binderpy.os.bundle import Bundle
    from binderpy.wire.parcel.parcel import Parcel


@parcelable("android.app.Outcome")
class Outcome(NamedTuple):
    """Not a dataclass, since importing that module would slow each amctl command."""

    error: str | None = None  # Why it failed, for a person to read. None if it succeeded.

    # Of a service's start
    pid: int = 0
    forked: bool = False

    # Of an activity's launch, or of a tap
    activity: str | None = None
    launch_state: str = ""
    total_millis: int = 0
    handled: bool = False
    similar_button: str | None = None  # If the tap was not handled.

    # Of an ordered broadcast
    result_code: int = 0
    result_data: str | None = None
    result_extras: Bundle | None = None
    missed: Sequence[str] = ()  # Each receiver that matched but did not get it, with the reason.

    def write_to_parcel(self, parcel: Parcel, flags: int = 0) -> None:
        for value in self:
            parcel.write_value(value)

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> Outcome:
        return cls._make(parcel.read_value() for _ in cls._fields)


Report = Callable[[Outcome], None]
