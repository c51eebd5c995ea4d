"""The notifications that are posted. One that may not be shown is dropped, and the log says why."""

from dataclasses import dataclass, replace
from functools import partial

from binderpy.app.notification import Action, Notification
from binderpy.app.notification_channel import NotificationChannel
from binderpy.app.pending_intent import PendingIntent
from binderpy.content.package_info import ApplicationInfo
from binderpy.os.build import Build
from binderpy.wire.exceptions import SecurityException
from system_server.core import pending_intents
from system_server.core.host import ERROR, Host
from system_server.core.package_change import PackageChange, PackageMonitor
from system_server.core.permissions import POST_NOTIFICATIONS
from system_server.core.timers import Timer, Timers, cancel
from system_server.notification.channels import Channels
from system_server.pm.package_queries import PackageQueries

TAG = "NotificationService"
MAX_PACKAGE_NOTIFICATIONS = 50
_DEFAULT_CHANNEL = NotificationChannel(NotificationChannel.DEFAULT_CHANNEL_ID, "Uncategorized", 3)

Key = tuple[str | None, int]  # The tag and the id.


@dataclass
class NotificationRecord:
    """One notification that is posted now."""

    app: ApplicationInfo
    key: Key
    notification: Notification
    channel: NotificationChannel
    posted: float
    timeout: Timer | None = None

    @property
    def is_foreground(self) -> bool:
        return bool(self.notification.flags & Notification.FLAG_FOREGROUND_SERVICE)

    def pending_intent_keys(self) -> list[pending_intents.Key]:
        shown = self.notification
        intents = [shown.content_intent, shown.delete_intent, shown.full_screen_intent]
        actions = shown.actions if isinstance(shown.actions, list) else []
        intents += [each.action_intent for each in actions if isinstance(each, Action)]
        tokens = [each.get_target() for each in intents if isinstance(each, PendingIntent)]
        return [t.key for t in tokens if isinstance(t, pending_intents.PendingIntentRecord)]


class Notifications(PackageMonitor):
    def __init__(
        self, host: Host, timers: Timers, packages: PackageQueries, channels: Channels
    ) -> None:
        self._host, self._timers, self._packages = host, timers, packages
        self.channels = channels
        self.by_package: dict[str, dict[Key, NotificationRecord]] = {}

    def are_enabled(self, app: ApplicationInfo) -> bool:
        """For an app below target 33, Android asks the user itself. Here the answer is yes."""
        is_asked_for = app.target_sdk_version < Build.VERSION_CODES.TIRAMISU
        return is_asked_for or self._packages.holds(app.uid, POST_NOTIFICATIONS)

    def is_blocked(self, record: NotificationRecord) -> bool:
        return not (self.are_enabled(record.app) and record.channel.importance)

    # What an app asks for

    def notify_locked(self, app: ApplicationInfo, key: Key, notification: Notification) -> None:
        """Post or update. An update of a foreground service's notification stays the service's."""
        posted = self.by_package.get(app.package_name, {})
        old = posted.get(key)
        record = self._record(app, key, notification, foreground=bool(old and old.is_foreground))
        if record is None:
            return
        if self.is_blocked(record) and not record.is_foreground:
            advice = f"Request {POST_NOTIFICATIONS}, and grant it with `amctl pm grant`."
            why = "Its channel has IMPORTANCE_NONE." if self.are_enabled(app) else advice
            self._log(f"Suppressing notification from package {app.package_name}. {why}")
        elif old is None and len(posted) >= MAX_PACKAGE_NOTIFICATIONS:
            self._log(
                f"Package has already posted or enqueued {len(posted)} notifications. "
                f"Not showing more. package={app.package_name}"
            )
        else:
            self._post(record)

    def cancel_locked(self, package: str, key: Key | None = None) -> None:
        """Cancel one notification, or all. An app cannot cancel that of a foreground service."""
        for record in self._of(package):
            if key in (None, record.key) and not record.is_foreground:
                self._remove(package, record.key)

    def delete_channel_locked(self, package: str, channel_id: str) -> None:
        records = [each for each in self._of(package) if each.channel.id == channel_id]
        if any(record.is_foreground for record in records):
            raise SecurityException(
                f"Not allowed to delete channel {channel_id} with a foreground service"
            )
        self.channels.delete(package, channel_id)
        for record in records:
            self._remove(package, record.key)

    # What the activity manager asks for

    def has_pending_intent(self, key: pending_intents.Key) -> bool:
        """Whether this PendingIntent is in a posted notification, or in one of its actions."""
        posted = (record for records in self.by_package.values() for record in records.values())
        return any(key in record.pending_intent_keys() for record in posted)

    def post_foreground_locked(
        self, app: ApplicationInfo, notification_id: int, notification: Notification
    ) -> bool:
        """Returns False if the notification's channel does not exist."""
        record = self._record(app, (None, notification_id), notification, foreground=True)
        if record is not None:
            self._post(record)
            others = [each for each in self._of(app.package_name) if not each.is_foreground]
            if len(others) >= MAX_PACKAGE_NOTIFICATIONS:  # Or detached ones would pile up.
                self._remove(app.package_name, others[0].key)
        return record is not None

    def detach_foreground_locked(self, package: str, notification_id: int) -> None:
        """Make it an ordinary notification, which its app can cancel."""
        if record := self.by_package.get(package, {}).get((None, notification_id)):
            record.notification.flags &= ~Notification.FLAG_FOREGROUND_SERVICE
            if self.is_blocked(record):
                self._remove(package, record.key)

    def cancel_foreground_locked(self, package: str, notification_id: int) -> None:
        self._remove(package, (None, notification_id))

    # What happens to a package

    def package_restarted_locked(self, package: str, uid: int) -> None:
        for record in self._of(package):
            self._remove(package, record.key)

    def package_changed_locked(self, change: PackageChange) -> None:
        if change.kind in ("added", "removed", "cleared"):
            self.channels.forget(change.package)
        lost_permission = change.kind == "revoked" and change.permission == POST_NOTIFICATIONS
        disabled = change.kind == "changed" and change.kill and change.package in change.components
        if change.kind in ("replaced", "removed") or lost_permission or disabled:
            self.package_restarted_locked(change.package, change.uid)

    def _record(
        self, app: ApplicationInfo, key: Key, notification: Notification, foreground: bool
    ) -> NotificationRecord | None:
        channel_id = notification.channel_id
        is_old = app.target_sdk_version < Build.VERSION_CODES.O
        if is_old and channel_id in (None, _DEFAULT_CHANNEL.id):
            channel: NotificationChannel | None = _DEFAULT_CHANNEL
        else:
            channel = self.channels.of(app.package_name).get(channel_id or "")
        if channel is None:
            self._log(
                f"No Channel found for pkg={app.package_name}, channelId={channel_id or 'null'}, "
                f"id={key[1]}. Call NotificationManager.create_notification_channel first, and "
                "give the notification that channel's id."
            )
            return None
        flag = Notification.FLAG_FOREGROUND_SERVICE
        own = replace(notification, flags=notification.flags & ~flag | (flag if foreground else 0))
        return NotificationRecord(app, key, own, channel, self._host.now())

    def _post(self, record: NotificationRecord) -> None:
        package = record.app.package_name
        self._remove(package, record.key)
        self.by_package.setdefault(package, {})[record.key] = record
        if (millis := record.notification.timeout_after) > 0:
            expire = partial(self.cancel_locked, package, record.key)
            record.timeout = self._timers.after(millis / 1000, expire)

    def _remove(self, package: str, key: Key) -> None:
        if record := self.by_package.get(package, {}).pop(key, None):
            cancel(record.timeout)
            if not self.by_package[package]:
                del self.by_package[package]

    def _of(self, package: str) -> list[NotificationRecord]:
        return list(self.by_package.get(package, {}).values())

    def _log(self, text: str) -> None:
        self._host.log(ERROR, text, TAG)
