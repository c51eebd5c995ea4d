"""Service: a component with no screen, which lives while it is started or bound."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any

from binderpy.app.activity_manager import ActivityManager
from binderpy.base.left_out import explains_left_out
from binderpy.content.component_callbacks import ComponentCallbacks2
from binderpy.content.context_wrapper import ContextWrapper
from binderpy.os.build import Build
from binderpy.wire.exceptions import DeadObjectException

if TYPE_CHECKING:
    from binderpy.app.application import Application
    from binderpy.app.notification import Notification
    from binderpy.content.context import Context
    from binderpy.content.intent import Intent
    from binderpy.wire.ibinder import IBinder


@explains_left_out
class Service(ContextWrapper, ComponentCallbacks2):
    """Every `on_` method runs on the process's main thread."""

    # What on_start_command asks for, should the process die:
    START_STICKY_COMPATIBILITY = 0  # a new instance, with no start;
    START_STICKY = 1  # a new instance, and a start with no intent;
    START_NOT_STICKY = 2  # nothing;
    START_REDELIVER_INTENT = 3  # this start again, until stop_self names its id.
    START_TASK_REMOVED_COMPLETE = 1000  # The framework's own answer for on_task_removed.

    START_CONTINUATION_MASK = 0xF

    START_FLAG_REDELIVERY = 1
    START_FLAG_RETRY = 2

    STOP_FOREGROUND_LEGACY = 0
    STOP_FOREGROUND_REMOVE = 1
    STOP_FOREGROUND_DETACH = 2

    # The prefix keeps these apart from the attributes of an app's subclass.
    _binderpy_token: IBinder | None = None
    _binderpy_application: Application

    def on_create(self) -> None:
        """Set up the service. Runs once for each instance, before any start or bind."""

    def on_start_command(self, intent: Intent | None, flags: int, start_id: int) -> int:
        """Handle one start. Returns one of the START_ modes."""
        self.on_start(intent, start_id)
        if self.get_application_info().target_sdk_version < Build.VERSION_CODES.ECLAIR:
            return Service.START_STICKY_COMPATIBILITY
        return Service.START_STICKY

    def on_start(self, intent: Intent | None, start_id: int) -> None:
        """Handle one start, as old apps do. The default `on_start_command` calls this."""

    def on_bind(self, intent: Intent) -> IBinder | None:
        """Return the binder for clients. Runs once for each distinct intent, not each client."""
        return None

    def on_unbind(self, intent: Intent) -> bool:
        """The last client of this intent has gone. Return True to get `on_rebind`."""
        return False

    def on_rebind(self, intent: Intent) -> None:
        """A client is back, and has been given the binder that `on_bind` once returned."""

    def on_task_removed(self, root_intent: Intent) -> None:
        """The user has removed one of the app's tasks while this service was started."""

    def on_timeout(self, start_id: int) -> None:
        """A short service has used its three minutes. It has 10 s to stop, before an ANR."""

    def on_destroy(self) -> None:
        """The service is neither started nor bound. A process that is killed never gets here."""

    def dump(self, fd: int | None, writer: Any, args: list[str]) -> None:
        """Write what `amctl dumpsys activity service` is to show."""
        writer.write("nothing to dump\n")

    def get_application(self) -> Application:
        return self._binderpy_application

    # As on Android, these calls do nothing once system_server has died.

    def stop_self(self, start_id: int = -1) -> None:
        self.stop_self_result(start_id)

    def stop_self_result(self, start_id: int) -> bool:
        """Stop, unless a start later than `start_id` has been asked for. Says whether it did."""
        if token := self._binderpy_token:
            with suppress(DeadObjectException):
                return ActivityManager.get_service().stop_service_token(token, start_id)
        return False

    def start_foreground(
        self, id: int, notification: Notification, foreground_service_type: int = -1
    ) -> None:
        """Show a notification, which keeps the process from being killed for memory."""
        if token := self._binderpy_token:
            with suppress(DeadObjectException):
                ActivityManager.get_service().set_service_foreground(
                    token, id, notification, 0, foreground_service_type
                )

    def get_foreground_service_type(self) -> int:
        """Return the types that this service is in the foreground with, or 0 if it is not."""
        token = self._binderpy_token
        return ActivityManager.get_service().get_foreground_service_type(token) if token else 0

    def stop_foreground(self, notification_behavior: int) -> None:
        """Leave the foreground. Takes a STOP_FOREGROUND_ constant, or a bool for "remove"."""
        if token := self._binderpy_token:
            flags = int(notification_behavior)
            with suppress(DeadObjectException):
                ActivityManager.get_service().set_service_foreground(token, 0, None, flags, 0)


def attach_service(service: Service, context: Context, token: IBinder, app: Application) -> None:
    service._binderpy_token, service._binderpy_application = token, app
    service.attach_base_context(context)


def detach_service(service: Service) -> None:
    service._binderpy_token = None
