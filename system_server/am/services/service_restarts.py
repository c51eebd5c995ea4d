"""Whether a service comes back after its process has died, and how soon."""

from collections.abc import Callable

from system_server.am.processes.app_errors import MIN_CRASH_INTERVAL
from system_server.am.processes.process_record import ProcessRecord
from system_server.am.services.service_record import ServiceRecord
from system_server.core.host import WARN, Host
from system_server.core.timers import Timer, Timers

SERVICE_RESTART_DURATION = 1.0
SERVICE_RESTART_DURATION_FACTOR = 4
SERVICE_RESET_RUN_DURATION = 60.0
SERVICE_MIN_RESTART_TIME_BETWEEN = 10.0
CRASH_RESTART_DURATION = 30 * 60.0
MAX_CRASH_RETRY = 16
MAX_INSTANT_RETRIES = 2  # Android would fork a broken persistent app without end.


class ServiceRestarts:
    def __init__(
        self, host: Host, timers: Timers, restart: Callable[[ServiceRecord], None]
    ) -> None:
        self._host, self._timers, self._restart = host, timers, restart
        self.waiting: dict[ServiceRecord, Timer] = {}

    def count_crash_locked(self, app: ProcessRecord, is_bad: bool) -> None:
        """Count a crash against every service in the process."""
        for service in app.services:
            ran_long = self._host.now() > service.restart_time + MIN_CRASH_INTERVAL
            service.crash_count = 1 if ran_long else service.crash_count + 1
            service.may_restart = not is_bad or app.has_foreground_service

    def schedule_service_restart_locked(self, service: ServiceRecord) -> bool:
        """Set the timer that restarts a service. Returns False if it should not restart."""
        if not service.may_restart:
            return False
        if service.crash_count >= MAX_CRASH_RETRY:
            text = f"Service crashed {service.crash_count} times, stopping: {service}"
            self._host.log(WARN, text)
            crashes = service.crash_count, service.short_name, -1  # It has no pid any more.
            self._host.write_event("am_service_crashed_too_much", 0, *crashes)
            return False

        now = self._host.now()
        again, dropped = service.starts.process_died()
        for item in dropped:
            text = f"Canceling start item {item.intent} in service {service.short_name}"
            self._host.log(WARN, text)
        started = service.starts.requested and not service.starts.can_stop_if_killed(bool(dropped))
        if not (started or service.has_auto_create_connections):
            return False
        reason = "start-requested" if started else "connection"
        if service.starts.can_stop_if_killed(False):
            service.starts.requested = False

        if service.app_info.persistent and service.deaths_in_callbacks <= MAX_INSTANT_RETRIES:
            when, reason = now, "persistent"
        else:
            # Wait at least twice as long as an unfinished start had been running.
            at_least = max((2 * (now - item.delivered_time) for item in again), default=0.0)
            when = self._spaced_from_others(now + _back_off(service, now, at_least))
            service.restart_delay = when - now
        service.created_from_foreground = False

        delay = round((when - now) * 1000)
        name = service.short_name
        text = f"Scheduling restart of crashed service {name} in {delay}ms for {reason}"
        self._host.log(WARN, text)
        self._host.write_event("am_schedule_service_restart", 0, name, delay)
        with self._host.step("scheduleServiceRestartLocked", component=name, delay_ms=delay):
            self.waiting[service] = self._timers.at(when, lambda: self._restart(service))
        return True

    def cancel(self, service: ServiceRecord) -> None:
        if timer := self.waiting.pop(service, None):
            timer.cancel()

    def _spaced_from_others(self, when: float) -> float:
        gap = SERVICE_MIN_RESTART_TIME_BETWEEN
        for other in sorted(timer.when for timer in self.waiting.values()):
            if other - gap <= when < other + gap:
                when = other + gap
        return when


def _back_off(service: ServiceRecord, now: float, at_least: float) -> float:
    """Return the delay before this restart. It grows while the service keeps dying."""
    first_delay = max(SERVICE_RESTART_DURATION, at_least)
    if not service.restart_delay:
        service.restart_count += 1
        return first_delay
    if service.crash_count > 1:
        return CRASH_RESTART_DURATION * (service.crash_count - 1)
    if now > service.restart_time + max(SERVICE_RESET_RUN_DURATION, at_least):
        service.restart_count = 1
        return first_delay
    return max(service.restart_delay * SERVICE_RESTART_DURATION_FACTOR, first_delay)
