"""NotificationManagerService: the Binder calls of the `notification` service."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from binderpy.app.interfaces.i_notification_manager import INotificationManager
from binderpy.app.notification import Notification, StatusBarNotification
from binderpy.app.notification_channel import NotificationChannel
from binderpy.content.package_info import ApplicationInfo
from binderpy.wire.exceptions import IllegalArgumentException
from system_server.core import permissions
from system_server.core.admission import admit
from system_server.core.calls import Calls
from system_server.core.dumps import without_options
from system_server.notification.dump import dump_notifications
from system_server.notification.notifications import Notifications
from system_server.pm.package_queries import PackageQueries


class NotificationManagerService(INotificationManager.Stub):
    def __init__(
        self,
        calls: Calls,
        packages: PackageQueries,
        notifications: Notifications,
        boot_time_ns: Callable[[], int],
    ) -> None:
        super().__init__()
        self._calls, self._packages, self._boot_time_ns = calls, packages, boot_time_ns
        self._notifications, self._channels = notifications, notifications.channels

    def enqueue_notification_with_tag(
        self, pkg: str, tag: str | None, id: int, notification: Notification
    ) -> None:
        admit(notification.extras)
        with self._serving(pkg) as app:
            self._notifications.notify_locked(app, (tag, id), notification)

    def cancel_notification_with_tag(self, pkg: str, tag: str | None, id: int) -> None:
        with self._serving(pkg) as app:
            self._notifications.cancel_locked(app.package_name, (tag, id))

    def cancel_all_notifications(self, pkg: str) -> None:
        with self._serving(pkg) as app:
            self._notifications.cancel_locked(app.package_name)

    def get_app_active_notifications(self, pkg: str) -> list[StatusBarNotification]:
        with self._serving(pkg) as app:
            return [
                StatusBarNotification(
                    app.package_name,
                    app.uid,
                    *record.key,
                    record.notification,
                    post_time=self._boot_time_ns() // 1_000_000 + int(record.posted * 1000),
                )
                for record in self._notifications.by_package.get(app.package_name, {}).values()
                if not self._notifications.is_blocked(record)
            ]

    def are_notifications_enabled(self, pkg: str) -> bool:
        with self._serving(pkg) as app:
            return self._notifications.are_enabled(app)

    def create_notification_channels(self, pkg: str, channels: list[NotificationChannel]) -> None:
        with self._serving(pkg) as app:
            self._channels.create(app.package_name, channels)

    def get_notification_channel(self, pkg: str, channel_id: str) -> NotificationChannel | None:
        with self._serving(pkg) as app:
            return self._channels.of(app.package_name).get(channel_id)

    def get_notification_channels(self, pkg: str) -> list[NotificationChannel]:
        with self._serving(pkg) as app:
            return list(self._channels.of(app.package_name).values())

    def delete_notification_channel(self, pkg: str, channel_id: str) -> None:
        with self._serving(pkg) as app:
            self._notifications.delete_channel_locked(app.package_name, channel_id)

    def dump(self, fd: Any, writer: Any, args: list[str]) -> None:
        if not permissions.check_dump_permission(self._packages, "NotificationManager", writer):
            return
        names = [arg for arg in without_options(args) if arg not in ("--noredact", "--package")]
        installed = self._packages.get_package_names()
        if unknown := [name for name in names if name not in installed]:
            raise IllegalArgumentException(f"Unknown package: {unknown[0]}")
        with self._calls.locked():
            dump = dump_notifications(self._notifications, names or installed)
        writer.write(dump.render(args))

    @contextmanager
    def _serving(self, package: str) -> Iterator[ApplicationInfo]:
        """Yield the calling app. Root and the system may name any."""
        with self._calls.serving(package) as who:
            if (app := self._packages.get_application_info(who.package)) is None:
                raise IllegalArgumentException(f"Unknown package: {who.package}")
            yield app
