"""The places where a process can be killed: each side of each call to or from it."""

from __future__ import annotations

import re
from collections import Counter
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, NamedTuple, cast

from binderpy.base.errors import DeviceError
from binderpy.device.fakes.relay import FAKE_PREFIX
from binderpy.trace.event import CALL, NOT_BEGUN, RAN
from binderpy.wire.fault_spec import MOMENTS, When

if TYPE_CHECKING:
    from binderpy.device.device import Device
    from binderpy.device.faults.faults import DeviceFaults, Fault


class KillPoint(NamedTuple):
    call: str
    nth: int  # Among the calls of that name to or from the process.
    when: When

    def __str__(self) -> str:
        return f"{self.call.replace(' ', '-')}:{self.nth}:{self.when}"

    @classmethod
    def parse(cls, text: str) -> KillPoint:
        call = r"\w+\.\w+|transaction-\d+"
        found = re.fullmatch(rf"({call}):([1-9][0-9]{{0,8}}):({'|'.join(MOMENTS)})", text)
        if not found:
            raise ValueError(f"a point is such as IFoo.method:1:before_reply, not {text!r}")
        return cls(found[1].replace("-", " "), int(found[2]), cast(When, found[3]))

    def arm(self, faults: DeviceFaults, process: str) -> Fault:
        return faults.kill(self.call, self.when, process, self.nth, process=process)


def crossed(device: Device, process: str, since: int, only: str = "*") -> list[KillPoint]:
    """The points that the device has passed, in order, from the monotonic time `since` on."""
    trace = device.trace.snapshot().filter(plumbing=True)
    events = trace.events
    calls = [event for event in events if event.kind == CALL and event.start >= since]
    if trace.dropped and not any(e.kind == CALL and e.start < since for e in events):
        raise DeviceError("the test made more calls than the device remembers; sweep a shorter one")
    counts: Counter[str] = Counter()
    points: list[KillPoint] = []
    for call in calls:
        callee = trace.processes.get(call.to_pid)
        was_dead = not callee or (callee.died is not None and callee.died <= call.start)
        refused = call.progress == NOT_BEGUN and call.error
        if not call.involves(process) or (refused and was_dead):
            continue
        counts[call.name] += 1  # As the driver counts for a fault: all but the calls to the dead.
        relayed = call.process.startswith(FAKE_PREFIX)  # A fake's own calls are our plumbing.
        if not (refused or relayed) and fnmatchcase(call.name, only):
            moments = MOMENTS if call.progress == RAN else MOMENTS[:1]
            points += (KillPoint(call.name, counts[call.name], when) for when in moments)
    if not points:
        names = sorted({each.name for each in trace.processes.values() if each.forked is not None})
        theirs = sorted({call.name for call in calls if call.involves(process)})
        raise DeviceError(
            f"none of the calls of {process} matches {only!r}. They were: {', '.join(theirs)}"
            if theirs
            else f"the test made no call to or from {process!r}. The device had: {', '.join(names)}"
        )
    return points
