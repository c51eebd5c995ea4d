"""The top part of Android's LRU list: processes with activities, and the services that they bind.

Only an activity's start, or a bind by a process with activities, changes this order. It decides
between processes of equal priority, and puts them all ahead of the other processes.
"""

from collections.abc import Callable

from binderpy.content.context import Context
from system_server.am.processes.process_record import ProcessRecord

# A binding with one of these flags does not pull its service up together with the client.
BIND_REDUCTION_FLAGS = (
    Context.BIND_ALLOW_OOM_MANAGEMENT | Context.BIND_WAIVE_PRIORITY | Context.BIND_NOT_PERCEPTIBLE
)


class ActivityLru:
    def __init__(self, activity_hosts: Callable[[], set[ProcessRecord]]) -> None:
        self._activity_hosts = activity_hosts
        self._order: list[ProcessRecord] = []  # The most recently used first.

    def recent_first(self) -> list[ProcessRecord]:
        """List the processes that still have activities, or clients with activities."""
        hosts = self._activity_hosts()
        return [app for app in self._order if app in hosts or _has_client_in(hosts, app)]

    def forget(self, app: ProcessRecord) -> None:
        if app in self._order:
            self._order.remove(app)

    def activity_resumed_locked(self, app: ProcessRecord) -> None:
        """Move the process to the top, and after it its services, the latest bound first."""
        hosts, top = self._activity_hosts(), {app: None}
        for connection in reversed(app.connections):
            server = connection.service.app
            if server and server not in hosts and not connection.flags & BIND_REDUCTION_FLAGS:
                top[server] = None
        self._order = [*top, *(other for other in self.recent_first() if other not in top)]

    def service_created_locked(self, app: ProcessRecord) -> None:
        if self._order and app not in self._order and _has_client_in(self._activity_hosts(), app):
            self._move_below_client(app)

    def service_bound_locked(self, app: ProcessRecord, client: ProcessRecord) -> None:
        if client not in self._order or client not in (hosts := self._activity_hosts()):
            return
        if app not in hosts:
            self._move_below_client(app)
        elif _has_client_in(hosts, app):
            self.activity_resumed_locked(app)

    def _move_below_client(self, app: ProcessRecord) -> None:
        """Move the process and its group to just below the first process of the same app."""
        others = [other for other in self.recent_first() if other is not app]
        uid, (group, _) = app.info.uid, _group_of(app)
        place = next((i + 1 for i, each in enumerate(others) if each.info.uid == uid), len(others))
        moved = [app]
        rest: list[ProcessRecord] = []
        for other in others[place:]:
            in_group = group and other.info.uid == uid and _group_of(other)[0] == group
            (moved if in_group else rest).append(other)
        self._order = [*others[:place], *sorted(moved, key=_group_of), *_spread(rest, uid)]


def _has_client_in(hosts: set[ProcessRecord], app: ProcessRecord) -> bool:
    clients = (client for service in app.services for client, _ in service.clients)
    return any(client in hosts and client is not app for client in clients)


def _group_of(app: ProcessRecord) -> tuple[int, int]:
    """Return the group and the importance from updateServiceGroup. The group 0 is none."""
    return next(((each.group, each.importance) for each in app.services if each.group), (0, 0))


def _spread(apps: list[ProcessRecord], uid: int) -> list[ProcessRecord]:
    """Put another app's process before each group of this app, so that none fills the top."""
    foreign = (app for app in apps if app.info.uid != uid)
    spread: dict[ProcessRecord, None] = {}
    last_group = None  # It is -1 after a process of another app.
    for app in apps:
        if app.info.uid != uid:
            if app not in spread:
                spread[next(foreign)], last_group = None, -1
            continue
        group, _ = _group_of(app)
        if last_group not in (group, -1) and (other := next(foreign, None)):
            spread[other] = None
        spread[app], last_group = None, group
    return list(spread)
