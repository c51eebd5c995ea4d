"""Counts the callbacks that each service has yet to return from, and raises the ANR."""

from __future__ import annotations

from typing import TYPE_CHECKING

from system_server.core.host import WARN
from system_server.core.timers import cancel

if TYPE_CHECKING:
    from system_server.am.processes.process_record import ProcessRecord
    from system_server.am.services.active_services import ActiveServices
    from system_server.am.services.service_record import ServiceRecord

SERVICE_TIMEOUT = 20.0
SERVICE_BACKGROUND_TIMEOUT = 200.0
MAX_EXECUTING_SERVICES = 1000  # In one process. Each start and stop of a stuck one leaves a record.


class ServiceTimeouts:
    def __init__(self, services: ActiveServices) -> None:
        self._services = services
        self._processes = services.processes

    def bump_service_executing_locked(self, service: ServiceRecord, foreground: bool) -> None:
        """One more callback is on its way. `foreground`: someone is waiting for it."""
        assert service.app is not None
        service.execute_nesting += 1
        service.execute_foreground |= foreground
        service.executing_start = self._processes.host.now()
        service.app.executing_services[service] = self._processes.host.real_now()
        self._schedule(service.app)

    def done_executing_locked(self, service: ServiceRecord) -> None:
        app = service.app
        if app is None or not service.execute_nesting:
            return
        foreground = service.execute_foreground
        service.execute_nesting -= 1
        if service.execute_nesting == 0:
            service.execute_foreground = False
            del app.executing_services[service]
            self._schedule(app)
            if service.brought_down:
                service.app = None
        for held_up in [each for each in app.services if each.starts.pending]:
            self._services.send_service_args_locked(held_up, foreground)
        self._processes.kill_if_isolated_and_unused_locked(app)

    def is_swamped(self, service: ServiceRecord) -> bool:
        app = self._processes.by_name.get(service.process_key)
        return app is not None and len(app.executing_services) >= MAX_EXECUTING_SERVICES

    def forget_instance(self, service: ServiceRecord) -> None:
        """The instance is gone, and will answer nothing."""
        if (app := service.app) is not None:
            app.services.pop(service, None)
            app.executing_services.pop(service, None)
            self._schedule(app)
        service.app, service.execute_nesting, service.execute_foreground = None, 0, False

    def _schedule(self, app: ProcessRecord) -> None:
        cancel(app.service_timeout)
        app.service_timeout = None
        if not app.executing_services:
            return
        # There is one main thread, so background work that delays foreground work is late too.
        foreground = any(service.execute_foreground for service in app.executing_services)
        oldest = min(app.executing_services, key=lambda service: service.executing_start)
        app.service_timeout = self._processes.timers.timeout(
            SERVICE_TIMEOUT if foreground else SERVICE_BACKGROUND_TIMEOUT,
            lambda: self._service_timeout(app, oldest),
            since=oldest.executing_start,
            asked=app.executing_services[oldest],
        )

    def _service_timeout(self, app: ProcessRecord, service: ServiceRecord) -> None:
        self._processes.host.log(WARN, f"Timeout executing service: {service}")
        self._processes.app_not_responding_locked(app, f"executing service {service.short_name}")
