"""SystemService: the base of a service that runs inside system_server."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from binderpy.base.spelling import refuse_java_spellings
from binderpy.os.service_manager import ServiceManager
from binderpy.wire.exceptions import IllegalArgumentException
from binderpy.wire.ibinder import IBinder

if TYPE_CHECKING:
    from binderpy.content.context import Context


class SystemService:
    """Made once for each boot. Its callbacks run on system_server's main thread."""

    PHASE_SYSTEM_SERVICES_READY = 500
    PHASE_ACTIVITY_MANAGER_READY = 550
    PHASE_THIRD_PARTY_APPS_CAN_START = 600
    PHASE_BOOT_COMPLETED = 1000

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        refuse_java_spellings(cls)

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.__context = context

    def on_start(self) -> None:
        """Publish the service here. No app is running yet."""

    def on_boot_phase(self, phase: int) -> None:
        """Called with each PHASE_ in turn, once every service has started."""

    def get_context(self) -> Context:
        return self.__context

    def publish_binder_service(
        self, name: str, service: IBinder, manager: type | None = None
    ) -> None:
        """Add `service` to servicemanager.

        With `manager`, `get_system_service(name)` gives `manager(context, binder)` in any process.
        """
        if not isinstance(service, IBinder):
            raise TypeError(
                f"publish_binder_service needs a Stub or Binder object, not {service!r}"
            )
        if ServiceManager.check_service(name) is not None:
            raise IllegalArgumentException(
                f"there is a service called '{name}' already; give yours another name"
            )
        if manager is not None:
            from binderpy.app.runtime.system_service_registry import register_service

            register_service(name, manager)
        ServiceManager.add_service(name, service)
