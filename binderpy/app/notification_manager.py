"""NotificationManager: what `get_system_service(Context.NOTIFICATION_SERVICE)` returns."""

from collections.abc import Iterable
from typing import Any

from binderpy.app.interfaces.i_notification_manager import INotificationManager
from binderpy.app.notification import Notification, StatusBarNotification
from binderpy.app.notification_channel import NotificationChannel
from binderpy.content.context import Context
from binderpy.os.build import Build
from binderpy.os.system_failures import manager_calls_system
from binderpy.wire.exceptions import IllegalArgumentException
from binderpy.wire.ibinder import IBinder


@manager_calls_system
class NotificationManager:
    IMPORTANCE_NONE = 0
    IMPORTANCE_MIN = 1
    IMPORTANCE_LOW = 2
    IMPORTANCE_DEFAULT = 3
    IMPORTANCE_HIGH = 4
    IMPORTANCE_MAX = 5

    def __init__(self, context: Context, binder: IBinder) -> None:
        self._service = INotificationManager.Stub.as_interface(binder)
        self._package = context.get_package_name()
        self._target = context.get_application_info().target_sdk_version

    def notify(self, *args: Any) -> None:
        """Post or update: `notify(id, notification)`, or `notify(tag, id, notification)`."""
        if len(args) not in (2, 3) or not isinstance(args[-1], Notification):
            raise TypeError("notify takes (id, notification) or (tag, id, notification)")
        tag, id, notification = args[0] if len(args) == 3 else None, args[-2], args[-1]
        if not notification.icon and self._target > Build.VERSION_CODES.LOLLIPOP_MR1:
            raise IllegalArgumentException(
                f"Invalid notification (no valid small icon): {notification}. "
                "Call the Builder's set_small_icon."
            )
        self._service.enqueue_notification_with_tag(self._package, tag, id, notification)

    def cancel(self, *args: Any) -> None:
        """`cancel(id)` or `cancel(tag, id)`."""
        if len(args) not in (1, 2):
            raise TypeError("cancel takes (id) or (tag, id)")
        tag, id = args[0] if len(args) == 2 else None, args[-1]
        self._service.cancel_notification_with_tag(self._package, tag, id)

    def cancel_all(self) -> None:
        self._service.cancel_all_notifications(self._package)

    def get_active_notifications(self) -> list[StatusBarNotification]:
        return self._service.get_app_active_notifications(self._package)

    def are_notifications_enabled(self) -> bool:
        return self._service.are_notifications_enabled(self._package)

    def create_notification_channel(self, channel: NotificationChannel) -> None:
        self.create_notification_channels([channel])

    def create_notification_channels(self, channels: Iterable[NotificationChannel]) -> None:
        self._service.create_notification_channels(self._package, list(channels))

    def get_notification_channel(self, channel_id: str) -> NotificationChannel | None:
        return self._service.get_notification_channel(self._package, channel_id)

    def get_notification_channels(self) -> list[NotificationChannel]:
        return self._service.get_notification_channels(self._package)

    def delete_notification_channel(self, channel_id: str) -> None:
        self._service.delete_notification_channel(self._package, channel_id)
