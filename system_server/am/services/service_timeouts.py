"""Times the callbacks that have been sent to services, and reports an ANR when one is late."""

from system_server.am.processes.process_list import ProcessList
from system_server.am.processes.process_record import ProcessRecord
from system_server.am.services.service_record import ServiceRecord
from system_server.core.host import WARN
from system_server.core.timers import cancel

SERVICE_TIMEOUT = 20.0
SERVICE_BACKGROUND_TIMEOUT = 200.0
MAX_EXECUTING_SERVICES = 1000  # If a process is stuck, each start and stop leaves a record in it.


class ServiceTimeouts:
    def __init__(self, processes: ProcessList) -> None:
        self._processes = processes

    def bump_service_executing_locked(self, service: ServiceRecord, foreground: bool) -> None:
        """Start timing one more callback. A foreground caller's callback has the short limit."""
        assert service.app is not None
        service.execute_nesting += 1
        service.execute_foreground |= foreground
        service.executing_start = self._processes.host.now()
        service.app.executing_services[service] = self._processes.host.real_now()
        self._schedule(service.app)

    def forget_callbacks(self, service: ServiceRecord) -> None:
        assert service.app is not None
        service.execute_nesting, service.execute_foreground = 0, False
        service.app.executing_services.pop(service, None)
        self._schedule(service.app)

    def is_overloaded(self, service: ServiceRecord) -> bool:
        app = self._processes.by_name.get(service.process_key)
        return app is not None and len(app.executing_services) >= MAX_EXECUTING_SERVICES

    def _schedule(self, app: ProcessRecord) -> None:
        self._processes.enqueue_oom_adj_target(app)  # A callback raises its process's priority.
        cancel(app.service_timeout)
        app.service_timeout = None
        if not app.executing_services:
            return
        # All callbacks share the main thread, so one foreground callback shortens every limit.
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
