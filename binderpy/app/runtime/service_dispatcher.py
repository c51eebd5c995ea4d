"""ServiceDispatcher: turns what the activity manager says into a ServiceConnection's callbacks."""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING, Any

from binderpy.aidl.names import snake_case
from binderpy.app.interfaces.i_service_connection import IServiceConnection
from binderpy.app.runtime.instrumentation import Instrumentation
from binderpy.wire.exceptions import RemoteException

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.content.component_name import ComponentName
    from binderpy.wire.ibinder import IBinder

    Post = Callable[[Callable[[], None]], object]


class ServiceDispatcher(IServiceConnection.Stub):
    """One for each connection of each Context, however many services it is bound to."""

    def __init__(self, connection: Any, post: Post, instrumentation: Instrumentation) -> None:
        super().__init__()
        self.connection = connection
        self._post = post
        self._instrumentation = instrumentation
        self._lock = threading.Lock()
        self._active: dict[ComponentName, tuple[IBinder, Callable[[], object]]] = {}

    def connected(self, name: ComponentName, service: IBinder | None, dead: bool) -> None:
        self._post(lambda: self._do_connected(name, service, dead))

    def forget(self) -> None:
        """Unbound: callbacks that are still queued find nobody to call."""
        with self._lock:
            self.connection = None
            for name in list(self._active):
                self._drop(name)

    def _do_connected(self, name: ComponentName, service: IBinder | None, dead: bool) -> None:
        with self._lock:
            connection = self.connection
            if connection is None or (service is not None and self._has(name, service)):
                return
            was_connected = self._drop(name)
            alive = service is not None and self._watch(name, service)
        if was_connected:
            self._call(connection, "onServiceDisconnected", name)
        if dead:
            self._call(connection, "onBindingDied", name)
        elif service is None:
            self._call(connection, "onNullBinding", name)
        elif alive:  # If it died on its way here, the restart brings another.
            self._call(connection, "onServiceConnected", name, service)

    def _do_death(self, name: ComponentName, service: IBinder) -> None:
        with self._lock:
            connection = self.connection
            was_connected = self._has(name, service) and self._drop(name)
        if was_connected:
            self._call(connection, "onServiceDisconnected", name)

    def _has(self, name: ComponentName, service: IBinder) -> bool:
        return name in self._active and self._active[name][0] is service

    def _watch(self, name: ComponentName, service: IBinder) -> bool:
        def death_monitor() -> None:
            self._post(lambda: self._do_death(name, service))

        try:
            service.link_to_death(death_monitor)
        except RemoteException:
            return False
        self._active[name] = service, death_monitor
        return True

    def _drop(self, name: ComponentName) -> bool:
        if name not in self._active:
            return False
        service, death_monitor = self._active.pop(name)
        service.unlink_to_death(death_monitor)
        return True

    def _call(self, connection: Any, callback: str, *args: Any) -> None:
        if hasattr(connection, snake_case(callback)):  # It need not be a ServiceConnection.
            self._instrumentation.call(connection, callback, *args)
