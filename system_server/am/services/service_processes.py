"""What the fate of a process means for its services, and what they earn for it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from system_server.am.component_manager import ComponentManager
from system_server.am.processes.priority import (
    CACHED_APP_MIN_ADJ,
    FOREGROUND_APP_ADJ,
    PERCEPTIBLE_APP_ADJ,
    SERVICE_ADJ,
    Priority,
    ProcessState,
)
from system_server.core.host import WARN

if TYPE_CHECKING:
    from collections.abc import Iterator

    from system_server.am.processes.process_record import ProcessRecord
    from system_server.am.services.active_services import ActiveServices
    from system_server.am.services.service_record import ServiceRecord

MAX_SERVICE_INACTIVITY = 30 * 60.0


class ServiceProcesses(ComponentManager):
    order = 1

    def __init__(self, services: ActiveServices) -> None:
        self._services = services
        self._host = services.host

    def attach_application_locked(self, app: ProcessRecord) -> None:
        self._services.attach_application_locked(app)
        self._services.processes.kill_if_isolated_and_unused_locked(app)

    def process_start_failed_locked(self, app: ProcessRecord) -> None:
        for service in self._pending_in(app):
            self._host.log(WARN, f"Forcing bringing down service: {service}")
            service.starts.fail_waiters(app.pid, f"its process {app.killed}")
            self._services.bring_down_service_locked(service)

    def process_crashed_locked(self, app: ProcessRecord) -> None:
        self._services.restarts.count_crash_locked(app)

    def process_not_responding_locked(self, app: ProcessRecord, reason: str) -> None:
        for service in app.executing_services:
            service.starts.fail_waiters(app.pid, f"ANR in {app.process_name}: {reason}")

    def process_died_locked(self, app: ProcessRecord) -> None:
        """Android's killServicesLocked. Clients notice by themselves: they link to the binder."""
        services = self._services
        hosted = [*app.services, *self._pending_in(app)]
        why = app.crash or f"its process died ({app.killed or 'killed, or exited'})"
        for service in hosted:
            was_idle = service.app is not None and not service.execute_nesting
            service.deaths_in_callbacks = 0 if was_idle else service.deaths_in_callbacks + 1
        for service in [*hosted, *app.executing_services]:
            service.starts.fail_waiters(app.pid, why)
            services.pending.pop(service, None)
            services.timeouts.forget_instance(service)
            services.foreground.process_died_locked(service)
            for binding in service.bindings.values():
                binding.forget_instance()

        services.bindings.client_died_locked(app)
        for service in hosted:
            if not (
                service.brought_down or services.restarts.schedule_service_restart_locked(service)
            ):
                services.bring_down_service_locked(service)

    def uid_idle_locked(self, uid: int) -> None:
        for service in list(self._services.by_name.values()):
            if service.app_info.uid == uid and service.starts.requested:
                self._host.log(WARN, f"Stopping service due to app idle: {service.short_name}")
                self._services.stop_locked(service)

    def force_stop_package_locked(self, package: str) -> None:
        for service in self._services.of_package(package):
            self._services.force_stop_service_locked(service)
        self._services.foreground.force_stop_package_locked(package)

    def priorities_locked(self, app: ProcessRecord) -> Iterator[Priority]:
        for service in app.executing_services:
            foreground = service.execute_foreground
            yield Priority(FOREGROUND_APP_ADJ, ProcessState.SERVICE, "exec-service", foreground)
        for service in app.services:
            if service.is_foreground:
                yield Priority(
                    PERCEPTIBLE_APP_ADJ, ProcessState.FOREGROUND_SERVICE, "fg-service", True
                )
            if service.starts.requested:
                idle = self._host.now() >= service.last_activity + MAX_SERVICE_INACTIVITY
                if idle or app.has_shown_ui:
                    yield Priority(CACHED_APP_MIN_ADJ, ProcessState.SERVICE, "cch-started-services")
                else:
                    yield Priority(SERVICE_ADJ, ProcessState.SERVICE, "started-services")

    def _pending_in(self, app: ProcessRecord) -> list[ServiceRecord]:
        if app.outside:
            return []
        return [each for each in self._services.pending if each.process_key == app.key]
