"""Foreground services: their notifications, and the deadline that startForegroundService sets."""

from collections.abc import Callable, Collection

from binderpy.aidl.names import snake_case
from binderpy.app.notification import Notification
from binderpy.app.service import Service
from binderpy.content.package_info import ServiceInfo
from binderpy.os.build import Build
from binderpy.wire.exceptions import IllegalArgumentException, SecurityException
from system_server.am.processes.process_list import ProcessList
from system_server.am.services.service_record import ServiceRecord
from system_server.core.host import WARN
from system_server.core.permissions import FOREGROUND_SERVICE
from system_server.core.timers import cancel
from system_server.pm.package_manager_service import PackageManagerService
from system_server.pm.platform import FOREGROUND_SERVICE_TYPES

START_FOREGROUND_TIMEOUT = 30.0
START_FOREGROUND_ANR_DELAY = 10.0
MAX_PACKAGE_NOTIFICATIONS = 50
DID_NOT_START = "Context.startForegroundService() did not then call Service.startForeground()"


class ForegroundServices:
    def __init__(
        self,
        processes: ProcessList,
        services: Collection[ServiceRecord],
        stop_service: Callable[[ServiceRecord], None],
    ) -> None:
        self._processes, self._host = processes, processes.host
        self._services, self._stop_service = services, stop_service
        self.notifications: dict[tuple[str, int], Notification] = {}  # By package and id.

    def set_service_foreground_locked(
        self,
        service: ServiceRecord,
        notification_id: int,
        notification: Notification | None,
        flags: int,
        service_type: int = -1,
    ) -> None:
        if notification_id == 0:
            service.is_foreground = False
            if flags & Service.STOP_FOREGROUND_REMOVE:
                self.cancel_notification_locked(service)
            if flags & (Service.STOP_FOREGROUND_REMOVE | Service.STOP_FOREGROUND_DETACH):
                service.foreground_id = 0
            return

        if notification is None:
            raise IllegalArgumentException("null notification")
        self._enforce_permission(service)
        self._warn_about_type(service, service_type)
        if service.foreground_id != notification_id:
            self.cancel_notification_locked(service)
        service.is_foreground, service.foreground_id = True, notification_id
        service.notification = notification
        self._clear_deadline(service)
        self.post_notification_locked(service)

    def post_notification_locked(self, service: ServiceRecord) -> None:
        if not service.is_foreground or service.notification is None:
            return
        package = service.app_info.package_name
        self.notifications[package, service.foreground_id] = service.notification
        shown = [key for key in self.notifications if key[0] == package]
        if len(shown) > MAX_PACKAGE_NOTIFICATIONS:  # Detached ones stay until the package stops.
            del self.notifications[shown[0]]

    def cancel_notification_locked(self, service: ServiceRecord) -> None:
        key = service.app_info.package_name, service.foreground_id
        if key in self.notifications and not any(
            other is not service
            and other.is_foreground
            and (other.app_info.package_name, other.foreground_id) == key
            for other in self._services
        ):
            del self.notifications[key]

    def force_stop_package_locked(self, package: str) -> None:
        self.notifications = {k: v for k, v in self.notifications.items() if k[0] != package}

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
        self.cancel_notification_locked(service)

    def bring_down_locked(self, service: ServiceRecord) -> None:
        if service.foreground_required and service.app is not None and not service.app.dead:
            text = f"Bringing down service while still waiting for start foreground: {service}"
            self._host.log(WARN, text)
            with self._processes.calling(service.app) as thread:
                thread.schedule_crash(
                    f"{DID_NOT_START}: {service}", "ForegroundServiceDidNotStartInTimeException"
                )
        self._clear_deadline(service)
        self.cancel_notification_locked(service)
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
                f"requires {FOREGROUND_SERVICE}\nAsk for it with <uses-permission>."
            )

    def _warn_about_type(self, service: ServiceRecord, service_type: int) -> None:
        refusal = _type_refusal(self._processes.packages, service.info, service_type)
        if refusal and refusal != service.type_refusal:  # Warn once, not at each notification.
            service.type_refusal = refusal
            text = f"Android would refuse startForeground in {service.short_name} with {refusal}"
            self._host.log(WARN, text)


def _type_refusal(packages: PackageManagerService, info: ServiceInfo, asked: int) -> str | None:
    """Return what Android's startForeground would throw, or None. Here it is only a warning."""
    declared, app = info.foreground_service_type, info.application_info
    types = declared if asked == ServiceInfo.FOREGROUND_SERVICE_TYPE_MANIFEST else asked
    if types & ~declared:
        words = "|".join(_type_names(types | declared))
        return f'IllegalArgumentException. Give it android:foregroundServiceType="{words}".'
    if app.target_sdk_version < Build.VERSION_CODES.UPSIDE_DOWN_CAKE:
        return None
    if not types and asked:
        return "MissingForegroundServiceTypeException. Give it an android:foregroundServiceType."
    if not types:
        return "InvalidForegroundServiceTypeException. Pass a type other than NONE."
    needed = (
        f"android.permission.FOREGROUND_SERVICE_{snake_case(name).upper()}"
        for name in _type_names(types & ~ServiceInfo.FOREGROUND_SERVICE_TYPE_SHORT_SERVICE)
    )
    # Types that came after Android 14 have permissions that are not defined here.
    missing = [
        name
        for name in needed
        if packages.get_permission_info(name) and not packages.holds(app.uid, name)
    ]
    if missing:
        return f"SecurityException. Add a <uses-permission> for {' and '.join(missing)}."
    return None


def _type_names(types: int) -> list[str]:
    return [name for name, bit in FOREGROUND_SERVICE_TYPES.items() if types & bit]
