"""ContextWrapper: a Context that hands every call to another."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from binderpy.content.context import Context
from binderpy.wire.exceptions import IllegalStateException, NullPointerException

if TYPE_CHECKING:
    from pathlib import Path

    from binderpy.content.attribution import ContextParams
    from binderpy.content.broadcast_receiver import BroadcastReceiver
    from binderpy.content.component_name import ComponentName
    from binderpy.content.content_resolver import ContentResolver
    from binderpy.content.intent import Intent
    from binderpy.content.intent_filter import IntentFilter
    from binderpy.content.package_info import ApplicationInfo
    from binderpy.content.package_manager import PackageManager
    from binderpy.os.looper import Looper


class ContextWrapper(Context):
    __base: Context | None = None  # A default, since a subclass need not call __init__.

    def __init__(self, base: Context | None = None) -> None:
        self.__base = base

    def attach_base_context(self, base: Context) -> None:
        if self.__base is not None:
            raise IllegalStateException("Base context already set")
        self.__base = base

    def get_base_context(self) -> Context:
        if self.__base is None:
            raise NullPointerException(
                f"{type(self).__name__} has no base context yet: use it from on_create on, "
                "not in __init__, and call super() if you override attach_base_context"
            )
        return self.__base

    def start_service(self, service: Intent) -> ComponentName | None:
        return self.get_base_context().start_service(service)

    def start_foreground_service(self, service: Intent) -> ComponentName | None:
        return self.get_base_context().start_foreground_service(service)

    def stop_service(self, service: Intent) -> bool:
        return self.get_base_context().stop_service(service)

    def bind_service(self, service: Intent, conn: Any, flags: Any, executor: Any = None) -> bool:
        return self.get_base_context().bind_service(service, conn, flags, executor)

    def bind_isolated_service(
        self, service: Intent, flags: int, instance_name: str, executor: Any, conn: Any
    ) -> bool:
        base = self.get_base_context()
        return base.bind_isolated_service(service, flags, instance_name, executor, conn)

    def update_service_group(self, conn: Any, group: int, importance: int) -> None:
        self.get_base_context().update_service_group(conn, group, importance)

    def unbind_service(self, conn: Any) -> None:
        self.get_base_context().unbind_service(conn)

    def start_activity(self, intent: Intent) -> None:
        self.get_base_context().start_activity(intent)

    def start_activities(self, intents: list[Intent]) -> None:
        self.get_base_context().start_activities(intents)

    def send_broadcast_with_multiple_permissions(
        self, intent: Intent, receiver_permissions: list[str]
    ) -> None:
        base = self.get_base_context()
        base.send_broadcast_with_multiple_permissions(intent, receiver_permissions)

    def send_broadcast(self, intent: Intent, receiver_permission: str | None = None) -> None:
        self.get_base_context().send_broadcast(intent, receiver_permission)

    def send_ordered_broadcast(self, intent: Intent, *more: Any, **named: Any) -> None:
        self.get_base_context().send_ordered_broadcast(intent, *more, **named)

    def send_sticky_broadcast(self, intent: Intent) -> None:
        self.get_base_context().send_sticky_broadcast(intent)

    def remove_sticky_broadcast(self, intent: Intent) -> None:
        self.get_base_context().remove_sticky_broadcast(intent)

    def register_receiver(
        self, receiver: BroadcastReceiver | None, filter: IntentFilter, *more: Any, **named: Any
    ) -> Intent | None:
        return self.get_base_context().register_receiver(receiver, filter, *more, **named)

    def unregister_receiver(self, receiver: BroadcastReceiver) -> None:
        self.get_base_context().unregister_receiver(receiver)

    def get_content_resolver(self) -> ContentResolver:
        return self.get_base_context().get_content_resolver()

    def get_system_service(self, name: str | type) -> Any:
        return self.get_base_context().get_system_service(name)

    def get_system_service_name(self, service_class: type) -> str | None:
        return self.get_base_context().get_system_service_name(service_class)

    def get_application_info(self) -> ApplicationInfo:
        return self.get_base_context().get_application_info()

    def get_application_context(self) -> Context:
        return self.get_base_context().get_application_context()

    def get_package_manager(self) -> PackageManager:
        return self.get_base_context().get_package_manager()

    def get_main_looper(self) -> Looper:
        return self.get_base_context().get_main_looper()

    def get_data_dir(self) -> Path:
        return self.get_base_context().get_data_dir()

    def create_device_protected_storage_context(self) -> Context:
        return self.get_base_context().create_device_protected_storage_context()

    def is_device_protected_storage(self) -> bool:
        return self.get_base_context().is_device_protected_storage()

    def create_package_context(self, package_name: str, flags: int) -> Context:
        return self.get_base_context().create_package_context(package_name, flags)

    def create_context(self, context_params: ContextParams) -> Context:
        return self.get_base_context().create_context(context_params)

    def get_params(self) -> ContextParams:
        return self.get_base_context().get_params()

    def get_op_package_name(self) -> str:
        return self.get_base_context().get_op_package_name()

    def is_restricted(self) -> bool:
        return self.get_base_context().is_restricted()
