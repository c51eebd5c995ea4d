"""Foreground services: their notifications, and the deadline that startForegroundService sets.

`startForeground` is checked in three steps: the permission here, the app's right to start one now
in `start_exemptions.py`, and the service's type in `foreground_types.py`.
"""

from collections.abc import Callable, Collection
from typing import Protocol

from binderpy.app.notification import Notification
from binderpy.app.service import Service
from binderpy.content.package_info import ApplicationInfo
from binderpy.os.build import Build
from binderpy.wire.exceptions import (
    ForegroundServiceStartNotAllowedException,
    IllegalArgumentException,
    RuntimeException,
    SecurityException,
    StartForegroundCalledOnStoppedServiceException,
)
from system_server.am.processes.process_list import ProcessList
from system_server.am.services.foreground_types import SHORT_SERVICE, check_types, chosen_types
from system_server.am.services.service_record import ServiceRecord
from system_server.am.services.short_services import ShortServices
from system_server.am.services.start_exemptions import START_FOREGROUND_TIMEOUT, StartExemptions
from system_server.core.host import WARN
from system_server.core.permissions import FOREGROUND_SERVICE
from system_server.core.privileges import Privilege
from system_server.core.timers import cancel

START_FOREGROUND_ANR_DELAY = 10.0
DID_NOT_START = "Context.startForegroundService() did not then call Service.startForeground()"


class Notifier(Protocol):
    """What foreground services need from the notification manager."""

    def post_foreground_locked(
        self, app: ApplicationInfo, notification_id: int, notification: Notification
    ) -> bool: ...

    def detach_foreground_locked(self, package: str, notification_id: int) -> None: ...

    def cancel_foreground_locked(self, package: str, notification_id: int) -> None: ...


class ForegroundServices:
    def __init__(
        self,
        processes: ProcessList,
        exemptions: StartExemptions,
        notifier: Notifier,
        services: Collection[ServiceRecord],
        stop_service: Callable[[ServiceRecord], None],
    ) -> None:
        self._processes, self._host = processes, processes.host
        self._exemptions, self._notifier = exemptions, notifier
        self._services, self._stop_service = services, stop_service
        self._short_services = ShortServices(processes)

    def set_service_foreground_locked(
        self,
        service: ServiceRecord,
        notification_id: int,
        notification: Notification | None,
        flags: int,
        service_type: int = -1,
    ) -> None:
        self._processes.enqueue_oom_adj_target(service.app)
        if notification_id == 0:
            self._stop_foreground(service, flags)
            return
        if notification is None:
            raise IllegalArgumentException("null notification")
        try:
            types, may_restart_timing = self._check(service, service_type)
        except RuntimeException as refusal:  # The app may catch it, so the log has it too.
            self._host.log(WARN, f"Refusing startForeground in {service.short_name}: {refusal}")
            raise

        if types != SHORT_SERVICE:
            self._short_services.stop_timing_locked(service)
        elif may_restart_timing:
            self._short_services.start_timing_locked(service)
        if service.foreground_id != notification_id:
            self._cancel_notification(service)
        service.is_foreground, service.foreground_id = True, notification_id
        service.notification, service.foreground_type = notification, types
        self._exemptions.keep(service)
        self.post_notification_locked(service)

    def _check(self, service: ServiceRecord, asked: int) -> tuple[int, bool]:
        """Raise any refusal. Returns the types, and whether a time limit may begin anew."""
        self._enforce_permission(service)
        types = chosen_types(service, asked)
        self._clear_deadline(service)  # It has kept its promise, even if it is refused below.
        if types == SHORT_SERVICE and not service.starts.requested:
            raise StartForegroundCalledOnStoppedServiceException(
                "startForeground(SHORT_SERVICE) called on a service that's not started. "
                "Call start_foreground_service first."
            )
        self._exemptions.renew(service)
        refusal = self._exemptions.refusal(service, "Service.startForeground()")
        if refusal and not (service.is_short and types == SHORT_SERVICE):
            raise ForegroundServiceStartNotAllowedException(refusal)
        check_types(self._processes.packages, service, types, asked)
        return types, refusal is None

    def _stop_foreground(self, service: ServiceRecord, flags: int) -> None:
        if service.is_foreground:
            service.is_foreground, service.privileges = False, Privilege.NONE
            self._short_services.stop_timing_locked(service)
        if flags & Service.STOP_FOREGROUND_REMOVE:
            self._cancel_notification(service)
        elif self._owns_notification(service):
            package = service.app_info.package_name
            self._notifier.detach_foreground_locked(package, service.foreground_id)
        if flags & (Service.STOP_FOREGROUND_REMOVE | Service.STOP_FOREGROUND_DETACH):
            service.foreground_id = 0

    def post_notification_locked(self, service: ServiceRecord) -> None:
        notification, info = service.notification, service.app_info
        if not service.is_foreground or notification is None:
            return
        posted = self._notifier.post_foreground_locked(info, service.foreground_id, notification)
        if not posted and info.target_sdk_version >= Build.VERSION_CODES.O_MR1:
            self._crash_for_notification(service, notification)

    def _crash_for_notification(self, service: ServiceRecord, notification: Notification) -> None:
        """Stop the service and crash its app. As on Android, startForeground itself returns."""
        assert service.app is not None
        with self._processes.calling(service.app) as thread:
            thread.schedule_crash(
                "Bad notification for startForeground: its channel "
                f"{notification.channel_id or 'null'} does not exist. Call NotificationManager."
                "create_notification_channel first, and give the notification that channel's id.",
                "CannotPostForegroundServiceNotificationException",
            )
        service.notification = None
        self._stop_service(service)

    def _cancel_notification(self, service: ServiceRecord) -> None:
        if self._owns_notification(service):
            package = service.app_info.package_name
            self._notifier.cancel_foreground_locked(package, service.foreground_id)

    def _owns_notification(self, service: ServiceRecord) -> bool:
        """Whether it has one that no other foreground service of its app shows too."""
        key = service.app_info.package_name, service.foreground_id
        return bool(service.foreground_id) and not any(
            other is not service
            and other.is_foreground
            and (other.app_info.package_name, other.foreground_id) == key
            for other in self._services
        )

    def start_delivered_locked(self, service: ServiceRecord) -> None:
        """Start the time in which the service must call startForeground, if it must."""
        if service.is_foreground:
            service.foreground_required = False
        if service.foreground_required and service.foreground_timeout is None:
            service.foreground_timeout = self._processes.timers.timeout(
                START_FOREGROUND_TIMEOUT, lambda: self._service_foreground_timeout(service)
            )

    def process_died_locked(self, service: ServiceRecord) -> None:
        """Stop the timer. After a restart the service must still call startForeground."""
        cancel(service.foreground_timeout)
        service.foreground_timeout = None
        self._cancel_notification(service)
        if service.is_short:  # It is never sticky, since it would have its time again.
            self._stop_foreground(service, Service.STOP_FOREGROUND_REMOVE)
            service.starts.stop()

    def bring_down_locked(self, service: ServiceRecord) -> None:
        if service.foreground_required and service.app is not None and not service.app.dead:
            text = f"Bringing down service while still waiting for start foreground: {service}"
            self._host.log(WARN, text)
            with self._processes.calling(service.app) as thread:
                thread.schedule_crash(
                    f"{DID_NOT_START}: {service}", "ForegroundServiceDidNotStartInTimeException"
                )
        self._clear_deadline(service)
        self._short_services.stop_timing_locked(service)
        self._cancel_notification(service)
        service.is_foreground, service.foreground_id, service.notification = False, 0, None

    def _service_foreground_timeout(self, service: ServiceRecord) -> None:
        service.foreground_timeout = None
        app = service.app
        if app is None or not service.foreground_required:
            return
        self._stop_service(service)  # This crashes the app, unless a binding keeps the service.
        self._processes.timers.unawaited_timeout(
            START_FOREGROUND_ANR_DELAY,
            lambda: self._processes.app_not_responding_locked(app, f"{DID_NOT_START}: {service}"),
        )

    def _clear_deadline(self, service: ServiceRecord) -> None:
        cancel(service.foreground_timeout)
        service.foreground_required, service.foreground_timeout = False, None

    def _enforce_permission(self, service: ServiceRecord) -> None:
        info = service.app_info
        granted = self._processes.packages.holds(info.uid, FOREGROUND_SERVICE)
        if info.target_sdk_version >= Build.VERSION_CODES.P and not granted:
            pid = service.app.pid if service.app else 0
            raise SecurityException(
                f"Permission Denial: startForeground from pid={pid}, uid={info.uid} "
                f"requires {FOREGROUND_SERVICE}. Ask for it with <uses-permission>."
            )
