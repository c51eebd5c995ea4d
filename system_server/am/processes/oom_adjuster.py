"""OomAdjuster: a process's priority, from its own components and from its services' clients.

Nothing is stored: a priority is worked out when it is asked for, so it is never stale.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from binderpy.content.context import Context
from system_server.am.processes.priority import (
    CACHED_APP_MAX_ADJ,
    CACHED_APP_MIN_ADJ,
    FOREGROUND_APP_ADJ,
    PERCEPTIBLE_APP_ADJ,
    PERCEPTIBLE_LOW_APP_ADJ,
    PERSISTENT_PROC_ADJ,
    PERSISTENT_SERVICE_ADJ,
    SYSTEM_ADJ,
    VISIBLE_APP_ADJ,
    Priority,
    ProcessState,
)

if TYPE_CHECKING:
    from system_server.am.processes.process_list import ProcessList
    from system_server.am.processes.process_record import ProcessRecord

EMPTY = Priority(CACHED_APP_MIN_ADJ, ProcessState.CACHED_EMPTY, "cch-empty")
STARTING = Priority(FOREGROUND_APP_ADJ, ProcessState.CACHED_EMPTY, "starting")
OUTSIDE = Priority(FOREGROUND_APP_ADJ, ProcessState.TOP, "outside", foreground=True)
SYSTEM = Priority(SYSTEM_ADJ, ProcessState.PERSISTENT, "fixed", foreground=True)
PERSISTENT = Priority(PERSISTENT_PROC_ADJ, ProcessState.PERSISTENT, "fixed", foreground=True)


class OomAdjuster:
    def __init__(self, processes: ProcessList) -> None:
        self._processes = processes

    def priority(self, app: ProcessRecord) -> Priority:
        """The priority of one process. All cached ones have 900 here; `ranking` spreads them."""
        found = {app: self._own_priority(app)}
        edges: list[tuple[ProcessRecord, ProcessRecord, int]] = []
        servers = [app]
        for server in servers:  # Grows, to the clients of clients.
            for service in server.services:
                for client, flags in service.clients:
                    edges.append((server, client, flags))
                    if client not in found:
                        found[client] = self._own_priority(client)
                        servers.append(client)

        changed = True
        while changed:  # Bindings may form cycles, so go round until nothing improves.
            changed = False
            for server, client, flags in reversed(edges):
                lent = _lent_priority(found[client], flags, server)
                if lent is not None and (better := found[server].combined(lent)) != found[server]:
                    found[server], changed = better, True
        return found[app]

    def ranking(self) -> list[tuple[ProcessRecord, Priority]]:
        """Every app process, the last to be killed first. Of equals, the longest unused goes."""
        ranked = [(app, self.priority(app)) for app in reversed(list(self._processes))]
        ranked.sort(key=lambda pair: (pair[1].adj, pair[1].state == ProcessState.CACHED_EMPTY))
        next_adj = CACHED_APP_MIN_ADJ
        for index, (app, priority) in enumerate(ranked):
            if priority.adj >= CACHED_APP_MIN_ADJ:
                ranked[index] = app, priority._replace(adj=next_adj)
                next_adj = min(next_adj + 5, CACHED_APP_MAX_ADJ)
        return ranked

    def kill_for_memory_locked(
        self, count: int, min_adj: int
    ) -> list[tuple[ProcessRecord, Priority]]:
        """What lmkd does. Ranks anew after each kill, since a death takes its bindings with it."""
        killed: list[tuple[ProcessRecord, Priority]] = []
        while len(killed) < count:
            running = [pair for pair in self.ranking() if pair[0].thread is not None]
            if not running or running[-1][1].adj < max(min_adj, FOREGROUND_APP_ADJ):
                break
            killed.append(running[-1])
            self._processes.kill_locked(running[-1][0], "low memory")
        return killed

    def _own_priority(self, app: ProcessRecord) -> Priority:
        if app.outside:
            return SYSTEM if app.process_name == "system_server" else OUTSIDE
        if app.info.persistent and app.process_name == app.info.process_name:
            return PERSISTENT
        priority = EMPTY if app.thread is not None else STARTING
        for manager in self._processes.managers:
            for earned in manager.priorities_locked(app):
                priority = priority.combined(earned)
        return priority


def _lent_priority(client: Priority, flags: int, server: ProcessRecord) -> Priority | None:
    """What a binding with these flags passes from a client to the process that serves it."""
    if flags & Context.BIND_WAIVE_PRIORITY or client.adj >= CACHED_APP_MIN_ADJ:
        return None

    if server.has_shown_ui and client.adj > PERCEPTIBLE_APP_ADJ:
        adj = CACHED_APP_MIN_ADJ  # Memory heavy with UI is not kept for a client nobody notices.
    elif flags & (Context.BIND_IMPORTANT | Context.BIND_ABOVE_CLIENT):
        adj = max(client.adj, PERSISTENT_SERVICE_ADJ)
    elif flags & Context.BIND_NOT_PERCEPTIBLE:
        adj = max(client.adj, PERCEPTIBLE_LOW_APP_ADJ)
    else:
        adj = max(client.adj, VISIBLE_APP_ADJ)

    if flags & Context.BIND_NOT_FOREGROUND:
        return Priority(adj, max(client.state, ProcessState.TRANSIENT_BACKGROUND), "service")
    state = {
        ProcessState.PERSISTENT: ProcessState.IMPORTANT_FOREGROUND,
        ProcessState.TOP: ProcessState.BOUND_TOP,
    }.get(client.state, client.state)
    return Priority(adj, state, "service", client.foreground)
