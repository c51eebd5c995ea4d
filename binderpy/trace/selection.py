"""Which events a view shows."""

from collections.abc import Mapping
from typing import NamedTuple

from binderpy.base.records import ring, steps
from binderpy.trace.event import CALL, DEATH, LAYER, TracedProcess, TraceEvent

# How a client finds a service. The layers show these.
_FINDING = frozenset(
    {
        steps.GET_SYSTEM_SERVICE,
        steps.LOOK_UP,
        steps.AS_INTERFACE,
        "IServiceManager.getService",
        "IServiceManager.checkService",
    }
)
_PLUMBING = _FINDING | frozenset(
    {
        ring.NAMES[ring.OPENED],
        ring.NAMES[ring.RELEASED],
        steps.EXEC_TRANSACT,  # Its call shows the thread and the function.
        steps.EXIT,  # The death shows the status.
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
    layers: bool = False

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

    def counts(self, event: TraceEvent, processes: Mapping[int, TracedProcess]) -> bool:
        """Whether the event has a number. The filters do not change that."""
        if event.is_clock_jump or (event.kind == LAYER and not self.layers):
            return False
        if self.layers and event.name in _FINDING:
            return True
        return self.plumbing or not is_plumbing(event, processes)

    def names_plumbing(self, event: TraceEvent, processes: Mapping[int, TracedProcess]) -> bool:
        """Whether a filter asks by name for this event, which would otherwise be hidden."""
        named = bool(self.interfaces or self.methods) and self.matches(event)
        return named and is_plumbing(event, processes) and not self.counts(event, processes)

    def describe(self) -> str:
        """The filters in words, or "" if there are none."""
        kinds = {"process": self.processes, "interface": self.interfaces, "method": self.methods}
        given = (f"{kind} {' or '.join(map(str, names))}" for kind, names in kinds.items() if names)
        return " and ".join(given)
