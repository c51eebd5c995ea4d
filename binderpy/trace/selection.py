"""Which events a view shows."""

from collections.abc import Mapping
from typing import NamedTuple

from binderpy.base.records import ring, steps
from binderpy.trace.event import CALL, DEATH, TracedProcess, TraceEvent

_PLUMBING = frozenset(
    {
        ring.NAMES[ring.OPENED],
        ring.NAMES[ring.RELEASED],
        steps.EXEC_TRANSACT,  # Its call shows the thread and the function.
        steps.EXIT,  # The death shows the status.
        "IServiceManager.getService",
        "IServiceManager.checkService",
        "IBinder.getInterfaceDescriptor",
        "IBinder.pingBinder",
        "IActivityTaskManager.finishInputEvent",
        "IActivityTaskManager.activityIdle",
    }
)
# How amctl and tests find their way, and learn that what they asked for is done.
_TOOLS_PLUMBING = frozenset(
    {
        "IPackageManager.getInstalledApplications",
        "IActivityManager.attachOutsideProcess",
        "IActivityManager.waitForProcessDeath",
        "IActivityTaskManager.notifyAtRest",
        "IOutcomeObserver.finished",
    }
)


def is_plumbing(event: TraceEvent, processes: Mapping[int, TracedProcess]) -> bool:
    """Reference counts, look-ups by name, and outside processes that come and go."""
    process = processes[event.pid]
    if event.kind == DEATH:
        return process.forked is None and not process.fate
    if event.name in _TOOLS_PLUMBING:
        return None in (process.forked, processes.get(event.to_pid, process).forked)
    return event.name in _PLUMBING and not event.error


class Selection(NamedTuple):
    """An event must match one of each kind of filter that is given."""

    processes: tuple[str | int, ...] = ()
    interfaces: tuple[str, ...] = ()
    methods: tuple[str, ...] = ()
    plumbing: bool = False

    def matches(self, event: TraceEvent) -> bool:
        interface = event.name.partition(".")[0] if event.kind == CALL else None
        return (
            (not self.processes or any(map(event.involves, self.processes)))
            and (not self.methods or any(map(event.is_named, self.methods)))
            and (
                not self.interfaces
                or any(interface == name.rpartition(".")[2] for name in self.interfaces)
            )
        )

    def shows(self, event: TraceEvent, processes: Mapping[int, TracedProcess]) -> bool:
        """Plumbing is shown only with `plumbing`, or where a filter names it."""
        asked = self.plumbing or self.interfaces or self.methods
        return self.matches(event) and bool(asked or not is_plumbing(event, processes))
