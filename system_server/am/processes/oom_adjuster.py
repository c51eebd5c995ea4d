"""OomAdjuster: a process's priority, from its own components and from its clients.

Nothing is stored: a priority is worked out when it is asked for, so it is never stale.
The freezer and the background limits act on changes. So an event names the processes that it may
have changed, with `ProcessList.enqueue_oom_adj_target`, and only those are looked at.
"""

from collections.abc import Iterable, Iterator, Sequence

from binderpy.content.context import Context
from system_server.am.processes.component_manager import ComponentManager
from system_server.am.processes.priority import (
    CACHED_APP_MAX_ADJ,
    CACHED_APP_MIN_ADJ,
    FOREGROUND_APP_ADJ,
    PERCEPTIBLE_APP_ADJ,
    PERCEPTIBLE_LOW_APP_ADJ,
    PERSISTENT_PROC_ADJ,
    PERSISTENT_SERVICE_ADJ,
    SERVICE_ADJ,
    SHORT_SERVICE_ADJ,
    SYSTEM_ADJ,
    VISIBLE_APP_ADJ,
    Priority,
    ProcessState,
)
from system_server.am.processes.process_record import ProcessRecord
from system_server.core.system_binding import BIND_ALMOST_PERCEPTIBLE

EMPTY = Priority(CACHED_APP_MIN_ADJ, ProcessState.CACHED_EMPTY, "cch-empty")
STARTING = Priority(FOREGROUND_APP_ADJ, ProcessState.CACHED_EMPTY, "starting")
OUTSIDE = Priority(FOREGROUND_APP_ADJ, ProcessState.TOP, "outside", foreground=True)
SYSTEM = Priority(SYSTEM_ADJ, ProcessState.PERSISTENT, "fixed", foreground=True)
PERSISTENT = Priority(PERSISTENT_PROC_ADJ, ProcessState.PERSISTENT, "fixed", foreground=True)
MAX_SERVICE_INACTIVITY = 30 * 60.0
ALMOST_PERCEPTIBLE_ADJ = 227


def compute_priority(app: ProcessRecord, managers: Sequence[ComponentManager]) -> Priority:
    """Return one process's priority. Every cached process has adj 900 here; see `rank`."""
    found = {app: _own_priority(app, managers)}
    edges: list[tuple[ProcessRecord, ProcessRecord, int | None]] = []
    servers = [app]
    for server in servers:  # The list grows in the loop, to reach the clients of clients.
        for client, flags in _clients_of(server):
            edges.append((server, client, flags))
            if client not in found:
                found[client] = _own_priority(client, managers)
                servers.append(client)

    changed = True
    while changed:  # Bindings may form cycles, so repeat until no priority improves.
        changed = False
        for server, client, flags in reversed(edges):
            if flags is None:
                gain = _provider_priority(found[client], server)
            else:
                gain = _inherited_priority(found[client], flags, server)
            if gain is not None and (better := found[server].combined(gain)) != found[server]:
                found[server], changed = better, True
    return found[app]


def with_their_servers(
    clients: Iterable[ProcessRecord], managers: Sequence[ComponentManager]
) -> list[ProcessRecord]:
    """List these processes, and all that inherit a priority from them."""
    apps = list(clients)
    seen = set(apps)
    for client in apps:  # The list grows in the loop, to reach the servers of servers.
        servers = [connection.service.app for connection in client.connections]
        for manager in managers:
            servers += manager.provider_hosts_locked(client)
        for server in servers:
            if server is not None and server not in seen:
                seen.add(server)
                apps.append(server)
    return apps


def rank(apps: list[tuple[ProcessRecord, Priority]]) -> list[tuple[ProcessRecord, Priority]]:
    """Sort processes, the most important first, and give each cached one its own adj."""
    ranked = sorted(apps, key=lambda p: (p[1].adj, p[1].state == ProcessState.CACHED_EMPTY))
    next_adj = CACHED_APP_MIN_ADJ
    for index, (app, priority) in enumerate(ranked):
        if priority.adj >= CACHED_APP_MIN_ADJ:
            ranked[index] = app, priority._replace(adj=next_adj)
            next_adj = min(next_adj + 5, CACHED_APP_MAX_ADJ)
    return ranked


def service_priorities(app: ProcessRecord, now: float) -> Iterator[Priority]:
    """Yield the priorities that a process has because of its own services."""
    for service in app.executing_services:
        foreground = service.execute_foreground
        yield Priority(FOREGROUND_APP_ADJ, ProcessState.SERVICE, "exec-service", foreground)
    for service in app.services:
        if service.is_short and not service.demoted:
            yield Priority(
                SHORT_SERVICE_ADJ, ProcessState.FOREGROUND_SERVICE, "fg-service-short", True
            )
        elif service.is_foreground and not service.is_short:
            yield Priority(PERCEPTIBLE_APP_ADJ, ProcessState.FOREGROUND_SERVICE, "fg-service", True)
        if service.starts.requested:
            if app.has_shown_ui or now >= service.last_activity + MAX_SERVICE_INACTIVITY:
                yield Priority(CACHED_APP_MIN_ADJ, ProcessState.SERVICE, "cch-started-services")
            else:
                yield Priority(SERVICE_ADJ, ProcessState.SERVICE, "started-services")


def _clients_of(app: ProcessRecord) -> Iterator[tuple[ProcessRecord, int | None]]:
    """Yield each client with the flags of its binding, or with None if it uses a provider."""
    for service in app.services:
        yield from service.clients
    for client in app.provider_clients:
        yield client, None


def _provider_priority(client: Priority, server: ProcessRecord) -> Priority | None:
    """Return the priority that a provider's process inherits from one client, if any."""
    if client.adj >= CACHED_APP_MIN_ADJ and client.state >= ProcessState.CACHED_ACTIVITY:
        return None
    adj = max(client.adj, FOREGROUND_APP_ADJ)
    if server.has_shown_ui and client.adj > PERCEPTIBLE_APP_ADJ:
        adj = CACHED_APP_MIN_ADJ
    state = max(client.state, ProcessState.BOUND_FOREGROUND_SERVICE)
    if client.state == ProcessState.TOP:
        state = ProcessState.BOUND_TOP
    return Priority(adj, state, "provider", client.foreground)


def _own_priority(app: ProcessRecord, managers: Sequence[ComponentManager]) -> Priority:
    if app.outside:
        return SYSTEM if app.process_name == "system_server" else OUTSIDE
    if app.info.persistent and app.process_name == app.info.process_name:
        return PERSISTENT
    priority = EMPTY if app.thread is not None else STARTING
    for manager in managers:
        for each in manager.priorities_locked(app):
            priority = priority.combined(each)
    return priority


def _inherited_priority(client: Priority, flags: int, server: ProcessRecord) -> Priority | None:
    """Return the priority that a service's process inherits from one client, if any."""
    if flags & Context.BIND_WAIVE_PRIORITY or client.adj >= CACHED_APP_MIN_ADJ:
        return None

    if server.has_shown_ui and client.adj > PERCEPTIBLE_APP_ADJ:
        adj = CACHED_APP_MIN_ADJ  # UI uses much memory, which a background client does not justify.
    elif server.has_shown_ui and flags & Context.BIND_ALLOW_OOM_MANAGEMENT:
        adj = CACHED_APP_MIN_ADJ
    elif flags & (Context.BIND_IMPORTANT | Context.BIND_ABOVE_CLIENT):
        adj = max(client.adj, PERSISTENT_SERVICE_ADJ)
    elif flags & Context.BIND_NOT_PERCEPTIBLE:
        adj = max(client.adj, PERCEPTIBLE_LOW_APP_ADJ)
    elif flags & BIND_ALMOST_PERCEPTIBLE:
        adj = max(client.adj, ALMOST_PERCEPTIBLE_ADJ)
    else:
        adj = max(client.adj, VISIBLE_APP_ADJ)

    if flags & Context.BIND_NOT_FOREGROUND:
        return Priority(adj, max(client.state, ProcessState.TRANSIENT_BACKGROUND), "service")
    state = {
        ProcessState.PERSISTENT: ProcessState.IMPORTANT_FOREGROUND,
        ProcessState.TOP: ProcessState.BOUND_TOP,
    }.get(client.state, client.state)
    return Priority(adj, state, "service", client.foreground)
