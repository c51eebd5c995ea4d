"""How a manager binds an app's service, without knowing the activity manager."""

from collections.abc import Callable
from typing import Protocol

from binderpy.content.component_name import ComponentName
from binderpy.content.package_info import ServiceInfo
from binderpy.wire.ibinder import IBinder

BIND_ALMOST_PERCEPTIBLE = 0x10000  # Context's flag, which Android hides from apps.


class SystemConnection(Protocol):
    """A ServiceConnection inside system_server. Each callback is an event of its own."""

    def on_service_connected_locked(self, service: IBinder | None) -> None: ...

    def on_service_lost_locked(self) -> None:
        """The service's process has died, or the service has been brought down."""


class SystemBinder(Protocol):
    top_uid: int | None  # Of the app on the screen.
    on_top_changed: Callable[[], None]

    def bind_locked(self, name: ComponentName, conn: SystemConnection, flags: int) -> bool: ...

    def unbind_locked(self, conn: SystemConnection) -> None: ...

    def not_responding_locked(self, conn: SystemConnection, reason: str) -> None:
        """Report an ANR in the process of the connection's service."""

    def is_bad(self, service: ServiceInfo) -> bool:
        """Whether the service's process has crashed too often to be started in the background."""
