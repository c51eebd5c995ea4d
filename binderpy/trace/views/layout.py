"""What a view is given to draw. A view knows nothing of Trace, its filters or its source."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from binderpy.base.records import steps
from binderpy.trace.views.outline import Row

if TYPE_CHECKING:
    from collections.abc import Mapping

    from binderpy.trace.event import TracedProcess


class Jump(NamedTuple):
    """The device clock was moved forward. Every other time in a trace is real time."""

    time: int
    seconds: float


class Reply(NamedTuple):
    """The answer to the request of this row, which its caller waited for."""

    row: Row


class Layout(NamedTuple):
    title: str
    rows: list[Row]
    processes: Mapping[int, TracedProcess]  # By pid, with those that no row shows.
    notes: list[str]
    jumps: list[Jump]
    opens_at_failure: bool = False  # For a view that opens at one place.

    def timeline(self, replies: bool) -> list[Row | Reply | Jump]:
        """What there is to draw, in order. Jumps with nothing between them become one."""
        timed: list[tuple[int, Row | Reply | Jump]] = [(row.event.start, row) for row in self.rows]
        timed += ((jump.time, jump) for jump in self.jumps)
        if replies:
            timed += ((row.event.end or 0, Reply(row)) for row in self.rows if row.event.has_reply)
        merged: list[Row | Reply | Jump] = []
        for _, item in sorted(timed, key=lambda pair: pair[0]):
            if isinstance(item, Jump) and merged and isinstance(last := merged[-1], Jump):
                merged[-1] = Jump(last.time, last.seconds + item.seconds)
            else:
                merged.append(item)
        return merged

    def lanes(self) -> list[TracedProcess]:
        """The processes that the rows show, in the order in which they first appear.

        The driver stands to the right of its first caller.
        Where a running app calls another app, the client stands to the left of system_server.
        """
        events = [row.event for row in self.rows]
        pids = (pid for event in events for pid in (event.pid, event.target) if pid)
        lanes = [self.processes[pid] for pid in dict.fromkeys(pids)]
        names = [lane.name for lane in lanes]
        apps = [i for i, lane in enumerate(lanes) if lane.forked is not None and "." in lane.name]
        if len({names[index] for index in apps}) > 1 and "system_server" in names[: apps[0]]:
            forks = {event.target for event in events if event.name == steps.FORK}
            if lanes[apps[0]].pid not in forks:
                lanes.insert(names.index("system_server"), lanes.pop(apps[0]))
        if sent := next((row.event for row in self.rows if row.layer and row.event.to_pid), None):
            caller, driver = self.processes[sent.pid], self.processes[sent.to_pid]
            lanes.remove(driver)
            lanes.insert(lanes.index(caller) + 1, driver)
        return lanes

    def shared_lanes(self) -> list[list[TracedProcess]]:
        """The lanes, where the runs of one outside program, such as amctl, take turns in one."""
        first: dict[int, int] = {}
        last: dict[int, int] = {}
        for event in (row.event for row in self.rows):
            for pid in (event.pid, event.target):
                first.setdefault(pid, event.start)
                last[pid] = max(last.get(pid, 0), event.end or event.start)

        def may_follow(earlier: TracedProcess, run: TracedProcess) -> bool:
            is_over = earlier.died is not None and last[earlier.pid] < first[run.pid]
            return is_over and earlier.name == run.name and earlier.forked is run.forked is None

        lanes: list[list[TracedProcess]] = []
        for process in self.lanes():
            if free := next((lane for lane in lanes if may_follow(lane[-1], process)), None):
                free.append(process)
            else:
                lanes.append([process])
        return lanes
