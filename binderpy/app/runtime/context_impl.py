"""ContextImpl: the Context behind every ContextWrapper. It talks to the activity manager.

A service's start begins at `start_service`. That is a Binder call, which arrives in system_server
at `ActivityManagerService.start_service`. The manager then calls the service's process, where
`ActivityThread.handle_create_service` ends in `service.on_create()`.
"""

from __future__ import annotations

import threading
from functools import cached_property
from typing import TYPE_CHECKING, Any

from binderpy.app.activity_manager import ActivityManager
from binderpy.app.activity_service import (
    NO_PERMISSION,
    NOT_ALLOWED,
    NOT_EXEMPT,
    TOO_MANY_STARTS,
    UNABLE,
)
from binderpy.app.activity_task_manager import exec_start_activities, exec_start_activity
from binderpy.app.leaving_intent import prepare_to_leave_process
from binderpy.app.oneway_size import why_too_large
from binderpy.app.result_info import RESULT_OK
from binderpy.app.runtime import system_service_registry
from binderpy.app.runtime.receiver_dispatcher import ReceiverDispatcher
from binderpy.app.runtime.service_dispatcher import ServiceDispatcher
from binderpy.base.records import events
from binderpy.content.context import Context
from binderpy.content.intent import Intent
from binderpy.content.intent_type import resolved_type
from binderpy.os.build import Build
from binderpy.os.handler import runner_of
from binderpy.os.log import Log
from binderpy.os.system_failures import manager_calls_system
from binderpy.wire.exceptions import (
    ForegroundServiceStartNotAllowedException,
    IllegalArgumentException,
    IllegalStateException,
    NullPointerException,
    RuntimeException,
    SecurityException,
    ServiceStartNotAllowedException,
    TransactionTooLargeException,
)

if TYPE_CHECKING:
    from pathlib import Path

    from binderpy.app.interfaces.i_outcome_observer import IOutcomeObserver
    from binderpy.app.runtime.activity_thread import ActivityThread
    from binderpy.app.runtime.loaded_apk import LoadedApk
    from binderpy.content.attribution import ContextParams
    from binderpy.content.broadcast_receiver import BroadcastReceiver
    from binderpy.content.component_name import ComponentName
    from binderpy.content.content_resolver import ContentResolver
    from binderpy.content.intent_filter import IntentFilter
    from binderpy.content.package_info import ApplicationInfo
    from binderpy.os.bundle import Bundle
    from binderpy.os.handler import Handler
    from binderpy.os.looper import Looper


class BackgroundServiceStartNotAllowedException(ServiceStartNotAllowedException):
    """`start_service` named a service of an idle app that targets SDK 26 or later."""


@manager_calls_system
class ContextImpl(Context):
    def __init__(
        self, main_thread: ActivityThread, package_info: LoadedApk, outer: Context | None = None
    ) -> None:
        self.main_thread = main_thread
        self.package_info = package_info
        self._manager = main_thread.manager  # A proxy: each call goes to ActivityManagerService.
        self._caller = main_thread.application_thread  # Tells the manager which process calls.
        # The Service, Activity or Application that wraps this Context.
        self.outer_context = self if outer is None else outer
        self._managers: dict[str, object] = {}
        self._lock = threading.Lock()
        self._connections: dict[int, ServiceDispatcher] = {}  # By the connection's identity.
        self._receivers: dict[int, ReceiverDispatcher] = {}  # By the receiver's identity.
        # The stacks for `set_debug_unregister`. Each keeps its receiver, so that no id is reused.
        self._unregistered: dict[int, tuple[BroadcastReceiver, str]] = {}

    # Starting

    def start_service(self, service: Intent) -> ComponentName | None:
        with events.step("startService", intent=service):
            return self._start_service_common(service, require_foreground=False)

    def start_foreground_service(self, service: Intent) -> ComponentName | None:
        with events.step("startForegroundService", intent=service):
            return self._start_service_common(service, require_foreground=True)

    def _start_service_common(
        self, service: Intent, require_foreground: bool
    ) -> ComponentName | None:
        self._validate_service_intent(service)
        name = self._manager.start_service(
            self._caller,
            service,
            resolved_type(self, service),
            require_foreground,
            self.get_package_name(),
        )
        if name is not None:
            _raise_if_refused(name, service)
        return name

    def _validate_service_intent(self, service: Intent) -> None:
        if not isinstance(service, Intent):
            raise TypeError(f"a service is named by an Intent, not by {service!r}")
        with events.step("validateServiceIntent"):
            if service.get_component() is None and service.get_package() is None:
                if self.get_application_info().target_sdk_version >= Build.VERSION_CODES.LOLLIPOP:
                    raise IllegalArgumentException(
                        f"Service Intent must be explicit: {service}\n"
                        "Give it a component with set_component, or a package with set_package."
                    )
                Log.w("ContextImpl", f"Implicit intents with startService are not safe: {service}")
            prepare_to_leave_process(self, service)
            if problem := why_too_large(service):  # The manager passes it on in a oneway call.
                raise TransactionTooLargeException(problem)

    def stop_service(self, service: Intent) -> bool:
        with events.step("stopService", intent=service):
            self._validate_service_intent(service)
            return bool(
                self._manager.stop_service(self._caller, service, resolved_type(self, service))
            )

    # Binding

    def bind_service(self, service: Intent, conn: Any, flags: Any, executor: Any = None) -> bool:
        if isinstance(conn, int):  # Java's other overload: (service, flags, executor, conn).
            flags, executor, conn = conn, flags, executor
        return self.bind_service_common(service, conn, flags, executor)

    def bind_isolated_service(
        self, service: Intent, flags: int, instance_name: str, executor: Any, conn: Any
    ) -> bool:
        if instance_name is None:
            raise NullPointerException("null instanceName")
        return self.bind_service_common(service, conn, flags, executor, instance=instance_name)

    def bind_service_common(
        self,
        service: Intent,
        conn: Any,
        flags: int,
        executor: Any = None,
        observer: IOutcomeObserver | None = None,
        instance: str | None = None,
    ) -> bool:
        with events.step("bindService", intent=service):
            if conn is None:
                raise IllegalArgumentException("connection is null")
            if not hasattr(conn, "on_service_connected") or isinstance(conn, type):
                raise TypeError(
                    f"{conn!r} is no ServiceConnection object with on_service_connected"
                )
            self._validate_service_intent(service)
            dispatcher = self._get_service_dispatcher(conn, executor)
            package = self.get_package_name()
            request = self._caller, service, resolved_type(self, service), dispatcher, flags
            if instance is not None:
                return bool(self._manager.bind_service_instance(*request, instance, package))
            return bool(self._manager.bind_service(*request, package, observer))

    def update_service_group(self, conn: Any, group: int, importance: int) -> None:
        if conn is None:
            raise IllegalArgumentException("connection is null")
        if (dispatcher := self._connections.get(id(conn))) is None:
            raise IllegalArgumentException(f"ServiceConnection not currently bound: {conn}")
        self._manager.update_service_group(dispatcher, group, importance)

    def _get_service_dispatcher(self, conn: Any, executor: Any) -> ServiceDispatcher:
        post = runner_of(self.main_thread.handler.post if executor is None else executor)
        with self._lock:
            if id(conn) not in self._connections:
                self._connections[id(conn)] = ServiceDispatcher(conn, post)
            return self._connections[id(conn)]

    def unbind_service(self, conn: Any) -> None:
        if conn is None:
            raise IllegalArgumentException("connection is null")
        with self._lock:
            dispatcher = self._connections.pop(id(conn), None)
        if dispatcher is None:
            raise IllegalArgumentException(f"Service not registered: {conn}")
        with events.step("unbindService"):
            dispatcher.forget()
            ActivityManager.get_service().unbind_service(dispatcher)

    # Activities and broadcasts

    def start_activity(self, intent: Intent) -> None:
        exec_start_activity(self.main_thread.task_manager, self, self._caller, intent)

    def start_activities(self, intents: list[Intent]) -> None:
        exec_start_activities(self.main_thread.task_manager, self, self._caller, intents)

    def send_broadcast(self, intent: Intent, receiver_permission: str | None = None) -> None:
        self._broadcast(intent, [receiver_permission])

    def send_broadcast_with_multiple_permissions(
        self, intent: Intent, receiver_permissions: list[str]
    ) -> None:
        if isinstance(receiver_permissions, str):
            raise TypeError(f"the permissions are a list, not {receiver_permissions!r}")
        self._broadcast(intent, [*receiver_permissions])

    def send_ordered_broadcast(
        self,
        intent: Intent,
        receiver_permission: str | None = None,
        result_receiver: BroadcastReceiver | None = None,
        scheduler: Handler | None = None,
        initial_code: int = -1,
        initial_data: str | None = None,
        initial_extras: Bundle | None = None,
    ) -> None:
        result = initial_code, initial_data, initial_extras
        result_to = None
        if result_receiver is not None:
            result_to = self.new_receiver_dispatcher(result_receiver, scheduler)
        self._broadcast(intent, [receiver_permission], result_to, result, ordered=True)

    def send_sticky_broadcast(self, intent: Intent) -> None:
        self._broadcast(intent, sticky=True)

    def _broadcast(
        self,
        intent: Intent,
        permissions: list[str | None] | None = None,
        result_to: ReceiverDispatcher | None = None,
        result: tuple[int, str | None, Bundle | None] = (RESULT_OK, None, None),
        *,
        ordered: bool = False,
        sticky: bool = False,
    ) -> None:
        if not isinstance(intent, Intent):
            raise TypeError(f"a broadcast is an Intent, not {intent!r}")
        prepare_to_leave_process(self, intent)
        with events.step("sendBroadcast", intent=intent):
            self._manager.broadcast_intent(
                self._caller,
                self.get_package_name(),
                intent,
                resolved_type(self, intent),
                result_to,
                *result,
                permissions,
                ordered,
                sticky,
                observer=None,
            )

    def remove_sticky_broadcast(self, intent: Intent) -> None:
        ActivityManager.get_service().unbroadcast_intent(intent)

    def register_receiver(
        self,
        receiver: BroadcastReceiver | None,
        filter: IntentFilter,
        broadcast_permission: Any = None,
        scheduler: Handler | None = None,
        flags: int = 0,
    ) -> Intent | None:
        if isinstance(broadcast_permission, int):  # Java's overload with only the flags.
            broadcast_permission, flags = None, broadcast_permission
        dispatcher = None
        if receiver is not None:
            fresh = self.new_receiver_dispatcher(receiver, scheduler)
            dispatcher = self._receivers.setdefault(id(receiver), fresh)
        with events.step("registerReceiver"):
            package = self.get_package_name()
            return self._manager.register_receiver(
                self._caller, package, dispatcher, filter, broadcast_permission, flags
            )

    def unregister_receiver(self, receiver: BroadcastReceiver) -> None:
        if (dispatcher := self._receivers.pop(id(receiver), None)) is None:
            if id(receiver) in self._unregistered:
                _, stack = self._unregistered[id(receiver)]
                raise IllegalArgumentException(
                    f"Unregistering Receiver {receiver} that was already unregistered at:\n{stack}"
                )
            raise IllegalArgumentException(f"Receiver not registered: {receiver}")
        if receiver.get_debug_unregister():
            import traceback

            self._unregistered[id(receiver)] = receiver, "".join(traceback.format_stack())
        dispatcher.receiver = None
        with events.step("unregisterReceiver"):
            ActivityManager.get_service().unregister_receiver(dispatcher)

    def new_receiver_dispatcher(
        self, receiver: BroadcastReceiver, handler: Handler | None
    ) -> ReceiverDispatcher:
        return ReceiverDispatcher(receiver, self.outer_context, handler or self.main_thread.handler)

    # The app

    def schedule_final_cleanup(self, who: str, what: str) -> None:
        """Undo what a destroyed component left behind. `what` is "Service" or "Activity"."""
        for bound in list(self._connections.values()):
            if (conn := bound.connection) is not None:
                leak = f"has leaked ServiceConnection {conn} that was originally bound here"
                Log.e("ActivityThread", f"{what} {who} {leak}")
                self.unbind_service(conn)
        for registered in list(self._receivers.values()):
            if (receiver := registered.receiver) is not None:
                Log.e(
                    "ActivityThread",
                    f"{what} {who} has leaked IntentReceiver {receiver} that was originally "
                    "registered here. Are you missing a call to unregisterReceiver()?",
                )
                self.unregister_receiver(receiver)
        self.outer_context = self  # Breaks the cycle, so that the component is freed at once.

    def get_content_resolver(self) -> ContentResolver:
        return self._content_resolver

    @cached_property
    def _content_resolver(self) -> ContentResolver:
        from binderpy.content.content_resolver import ContentResolver

        return ContentResolver(self.main_thread.providers, self.get_application_info())

    def get_system_service(self, name: str | type) -> Any:
        return system_service_registry.get_system_service(self.outer_context, self._managers, name)

    def get_system_service_name(self, service_class: type) -> str | None:
        return system_service_registry.name_of(service_class)

    def get_application_info(self) -> ApplicationInfo:
        return self.package_info.info

    def get_application_context(self) -> Context:
        return self.package_info.application or self

    def get_main_looper(self) -> Looper:
        return self.main_thread.looper

    def create_device_protected_storage_context(self) -> Context:
        return self._derived().create_device_protected_storage_context()

    def create_package_context(self, package_name: str, flags: int) -> Context:
        return self._derived().create_package_context(package_name, flags)

    def create_context(self, context_params: ContextParams) -> Context:
        return self._derived().create_context(context_params)

    def _derived(self) -> Context:
        from binderpy.content.derived_context import DerivedContext, Traits

        return DerivedContext(self, Traits(self.get_application_info()))

    def get_data_dir(self) -> Path:
        from pathlib import Path

        if not (folder := self.package_info.info.data_dir):
            raise RuntimeException(f"No data directory found for package {self.get_package_name()}")
        return Path(folder)


def _raise_if_refused(name: ComponentName, service: Intent) -> None:
    """As on Android, a refused start returns a name: a mark as its package, and the reason."""
    mark, why = name.get_package_name(), name.get_class_name()
    if mark == NO_PERMISSION:
        raise SecurityException(f"Not allowed to start service {service} without permission {why}")
    if mark == UNABLE:
        raise SecurityException(f"Unable to start service {service}: {why}")
    if mark == NOT_ALLOWED:
        raise BackgroundServiceStartNotAllowedException(
            f"Not allowed to start service {service}: {why}"
        )
    if mark == NOT_EXEMPT:
        raise ForegroundServiceStartNotAllowedException(why)
    if mark == TOO_MANY_STARTS:
        raise IllegalStateException(f"Not allowed to start service {service}: {why}")
