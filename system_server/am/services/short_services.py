"""The time limit of a foreground service whose type is shortService."""

from system_server.am.processes.process_list import ProcessList
from system_server.am.services.service_record import ServiceRecord
from system_server.core.host import WARN
from system_server.core.timers import Timer

TIMEOUT = 3 * 60.0
DEMOTION_DELAY = 5.0  # These two count from the timeout.
ANR_DELAY = 10.0


class ShortServices:
    def __init__(self, processes: ProcessList) -> None:
        self._processes = processes
        self._timers: dict[ServiceRecord, list[Timer]] = {}

    def start_timing_locked(self, service: ServiceRecord) -> None:
        self.stop_timing_locked(service)
        timers, start_id = self._processes.timers, service.starts.last_id
        self._timers[service] = [
            timers.after(TIMEOUT, lambda: self._time_out(service, start_id)),
            timers.after(TIMEOUT + DEMOTION_DELAY, lambda: self._demote(service)),
            timers.unawaited_timeout(TIMEOUT + ANR_DELAY, lambda: self._report_anr(service)),
        ]

    def stop_timing_locked(self, service: ServiceRecord) -> None:
        service.demoted = False
        for timer in self._timers.pop(service, ()):
            timer.cancel()

    # A service that was stopped, and lives on for its clients, has met its limit.

    def _time_out(self, service: ServiceRecord, start_id: int) -> None:
        if service.app is not None and service.starts.requested:
            text = f"Short FGS timed out: {service}. It must call stop_self from on_timeout."
            self._processes.host.log(WARN, text)
            with self._processes.calling(service.app) as thread:
                thread.schedule_timeout_service(service, start_id)

    def _demote(self, service: ServiceRecord) -> None:
        service.demoted = True
        self._processes.enqueue_oom_adj_target(service.app)

    def _report_anr(self, service: ServiceRecord) -> None:
        if service.app is not None and service.starts.requested:
            self._processes.app_not_responding_locked(
                service.app,
                "A foreground service of FOREGROUND_SERVICE_TYPE_SHORT_SERVICE did not stop "
                f"within a timeout: {service.name}",
            )
