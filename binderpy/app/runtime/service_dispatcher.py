"""ServiceDispatcher: turns what the activity manager says into a ServiceConnection's callbacks."""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING, Any

from binderpy.aidl.names import snake_case
from binderpy.app.interfaces.i_service_connection import IServiceConnection
from binderpy.app.runtime.instrumentation import callback_step
from binderpy.wire.exceptions import RemoteException

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.content.component_name import ComponentName
    from binderpy.wire.ibinder import IBinder

    Post = Callable[[Callable[[], None]], object]


class ServiceDispatcher(IServiceConnection.Stub):
    """One for each connection of each Context, however many services it is bound to."""

    def __init__(self, connection: Any, post: Post) -> None:
        super().__init__()
        self.connection = connection
        self._post = post
        self._lock = threading.Lock()
        self._active: dict[ComponentName, tuple[IBinder, Callable[[], object]]] = {}

    def connected(self, name: ComponentName, service: IBinder | None, dead: bool) -> None:
        self._post(lambda: self._do_connected(name, service, dead))

    def forget(self) -> None:
        """Drop the connection, so that callbacks which are still queued do nothing."""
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
            _call_if_defined(connection, "onServiceDisconnected", name)
        if dead:
            _call_if_defined(connection, "onBindingDied", name)
        elif service is None:
            _call_if_defined(connection, "onNullBinding", name)
        elif alive:  # If the service has died already, its restart brings another binder.
            with callback_step(connection, "onServiceConnected"):
                connection.on_service_connected(name, service)

    def _do_death(self, name: ComponentName, service: IBinder) -> None:
        with self._lock:
            connection = self.connection
            was_connected = self._has(name, service) and self._drop(name)
        if was_connected:
            _call_if_defined(connection, "onServiceDisconnected", name)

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


def _call_if_defined(connection: Any, callback: str, name: ComponentName) -> None:
    """Call an optional method. A connection is any object that has `on_service_connected`."""
    if hasattr(connection, method := snake_case(callback)):
        with callback_step(connection, callback):
            getattr(connection, method)(name)
