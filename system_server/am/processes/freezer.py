"""Freezer: stops a process that has been cached for ten seconds (Android's CachedAppOptimizer).

A process that becomes cached gets onTrimMemory, and a timer starts. When the timer ends, the
driver stops delivering to the process, and then its threads are stopped. It is thawed when its
priority rises, or when the activity manager has something for it. If somebody made a two-way call
to it meanwhile, that call failed, and so the process is killed instead.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Protocol

from binderpy.content.component_callbacks import ComponentCallbacks2
from binderpy.content.context import Context
from binderpy.wire.exceptions import RemoteException
from system_server.am.processes.allow_lists import AllowLists
from system_server.am.processes.exit_reason import ExitReason
from system_server.am.processes.priority import CACHED_APP_MIN_ADJ, Priority, ProcessState
from system_server.am.processes.process_record import ProcessRecord
from system_server.core import permissions
from system_server.core.caller import Packages
from system_server.core.host import INFO, WARN, Host
from system_server.core.timers import Timer, Timers, cancel

FREEZE_DELAY = 10.0
_GIVES_NO_PRIORITY = Context.BIND_WAIVE_PRIORITY | Context.BIND_ALLOW_OOM_MANAGEMENT


class FreezerHost(Host, Protocol):
    def freeze(self, app: ProcessRecord) -> bool:
        """Stop calls to the process, then its threads. Returns False if calls are still open."""

    def was_called_while_frozen(self, app: ProcessRecord) -> bool:
        """Whether the driver has refused a two-way call to the process since the freeze."""

    def thaw(self, app: ProcessRecord) -> None: ...


class Freezer:
    def __init__(
        self,
        host: FreezerHost,
        timers: Timers,
        packages: Packages,
        allow_lists: AllowLists,
        priority: Callable[[ProcessRecord], Priority],
        kill: Callable[[ProcessRecord, str, ExitReason], None],
    ) -> None:
        self._host, self._timers, self._packages = host, timers, packages
        self._priority, self._kill = priority, kill
        self._allow_lists = allow_lists
        self._pending: dict[ProcessRecord, Timer] = {}  # Each is to be frozen, or else killed.
        self._on_screen: set[ProcessRecord] = set()

    def update_locked(self, apps: Iterable[ProcessRecord]) -> None:
        """Freeze or thaw each of these processes, as its priority now demands."""
        for app in apps:
            if app.thread is None:
                continue
            priority = self._priority(app)
            if priority.state == ProcessState.TOP:
                self._on_screen.add(app)
            elif priority.in_background and app in self._on_screen:
                self._on_screen.remove(app)
                _trim_memory(app, ComponentCallbacks2.TRIM_MEMORY_UI_HIDDEN)

            if priority.adj < CACHED_APP_MIN_ADJ or self._is_exempt(app):
                self.unfreeze_locked(app)
            elif not app.frozen and app not in self._pending:
                _trim_memory(app, ComponentCallbacks2.TRIM_MEMORY_BACKGROUND)
                self._freeze_later(app)

    def unfreeze_locked(self, app: ProcessRecord) -> None:
        """Thaw the process, or cancel its freeze. If it stays cached, the delay begins again."""
        if not app.frozen:
            cancel(self._pending.pop(app, None))
        elif app in self._pending:
            return
        elif self._host.was_called_while_frozen(app):
            # Kill it from a timer, because our caller has not finished changing the records.
            self._pending[app] = self._timers.after(0, lambda: self._kill_for_missed_call(app))
        else:
            with self._host.step("unfreezeAppLSP", process=app.process_name):
                self._host.thaw(app)
                app.frozen = False
                self._host.log(INFO, f"sync unfroze {app.pid} {app.process_name}")

    def forget(self, app: ProcessRecord) -> None:
        cancel(self._pending.pop(app, None))
        self._on_screen.discard(app)

    def _freeze_later(self, app: ProcessRecord) -> None:
        # A timeout is put off while timeouts are switched off, which spares a debugged app.
        self._pending[app] = self._timers.unawaited_timeout(FREEZE_DELAY, lambda: self._freeze(app))

    def _freeze(self, app: ProcessRecord) -> None:
        del self._pending[app]
        if self._priority(app).adj < CACHED_APP_MIN_ADJ:  # An earlier timer has given it work.
            return
        with self._host.step("freezeProcess", process=app.process_name):
            app.frozen = self._host.freeze(app)
        if app.frozen:
            self._host.log(INFO, f"freezing {app.pid} {app.process_name}")
        else:
            self._host.log(INFO, f"Reschedule freeze for process {app.pid} {app.process_name}")
            self._freeze_later(app)

    def _kill_for_missed_call(self, app: ProcessRecord) -> None:
        self._host.log(
            WARN,
            f"pid {app.pid} {app.process_name} received sync transactions while frozen, killing."
            " Keep it bound for as long as you call it, or make the call oneway.",
        )
        self._kill(app, "Sync transaction while in frozen state", ExitReason.CALLED_WHILE_FROZEN)

    def _is_exempt(self, app: ProcessRecord) -> bool:
        """Whether this cached process must run on. A client's exemption covers its services."""
        if self._packages.holds(app.uid, permissions.INSTALL_PACKAGES):
            return True
        servers = [app]
        for server in servers:  # The list grows in the loop, to reach the clients of clients.
            if self._allow_lists.has(server.uid) and not server.outside:
                return True
            for client, flags in (each for service in server.services for each in service.clients):
                if flags & _GIVES_NO_PRIORITY and self._priority(client).adj < CACHED_APP_MIN_ADJ:
                    return True
                if client not in servers:
                    servers.append(client)
        return False


def _trim_memory(app: ProcessRecord, level: int) -> None:
    assert app.thread is not None
    with suppress(RemoteException):  # It is only advice, so a process that misses it lives on.
        app.thread.schedule_trim_memory(level)
