"""What a view is given to draw. A view knows nothing of Trace, its filters or its source."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from binderpy.base.records import steps

if TYPE_CHECKING:
    from collections.abc import Mapping

    from binderpy.trace.event import TracedProcess
    from binderpy.trace.views.outline import Row


class Layout(NamedTuple):
    title: str
    rows: list[Row]
    processes: Mapping[int, TracedProcess]  # By pid, with those that no row shows.
    notes: list[str]

    def lanes(self) -> list[TracedProcess]:
        """The processes that the rows show, in the order in which they first appear.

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
        return lanes
