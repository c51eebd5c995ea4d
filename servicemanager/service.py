"""IServiceManager over the registry: who is calling, death links, and the notifications."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from typing import TYPE_CHECKING

from binderpy.base import current, declarations, properties
from binderpy.base.clock import Clock
from binderpy.base.errors import DeviceError
from binderpy.base.records import log
from binderpy.base.sleeper import Sleeper
from binderpy.binder.binder import Binder
from binderpy.ipc import driver_control
from binderpy.os.interfaces.i_client_callback import IClientCallback
from binderpy.os.interfaces.i_service_callback import IServiceCallback
from binderpy.os.interfaces.i_service_manager import IServiceManager
from binderpy.wire.exceptions import IllegalArgumentException, RemoteException
from binderpy.wire.ibinder import IBinder, requires_vintf_declaration
from binderpy.wire.parcel.parcel import Parcel
from servicemanager.registry import Caller, Effect, OnRegistration, Registry, check_declared

if TYPE_CHECKING:  # Only native programs ask for these, so a boot does not import them.
    from binderpy.os.interfaces.connection_info import ConnectionInfo
    from binderpy.os.interfaces.service import Service
    from binderpy.os.interfaces.service_debug_info import ServiceDebugInfo

CLIENT_CHECK_SECONDS = 5.0  # On the device clock.


class ServiceManagerService(IServiceManager.Stub):
    """It has one binder thread, and makes only oneway calls, so no client can make it wait.

    While a lazy service runs, a second thread counts the clients. The lock keeps the two apart.
    """

    def __init__(self) -> None:
        super().__init__()
        self._registry = Registry()
        self._links: dict[IBinder, Callable[[], None]] = {}
        self._lock = threading.RLock()
        self._checking_clients = False

    def on_transact(self, code: int, data: Parcel, reply: Parcel, flags: int) -> bool:
        with self._lock:
            return super().on_transact(code, data, reply, flags)

    def get_service(self, name: str) -> IBinder | None:
        binder = self.check_service(name)
        if name not in self._registry.services:
            with suppress(DeviceError):  # Most names are not lazy. A client that waits logs why.
                properties.ask_to_set(current.directory(), "ctl.interface_start", f"aidl/{name}")
        return binder

    def check_service(self, name: str) -> IBinder | None:
        binder = self._registry.find(_caller(), name)
        if binder is not None:
            _notify(self._registry.hand_out(name))
        return binder

    def get_service2(self, name: str) -> Service:
        return self._with_metadata(name, self.get_service(name))

    def check_service2(self, name: str) -> Service:
        return self._with_metadata(name, self.check_service(name))

    def _with_metadata(self, name: str, binder: IBinder | None) -> Service:
        from binderpy.os.interfaces.service import Service
        from binderpy.os.interfaces.service_with_metadata import ServiceWithMetadata

        flags = 0 if binder is None else self._registry.services[name].dump_priority
        found = ServiceWithMetadata(binder, bool(flags & self.FLAG_IS_LAZY_SERVICE))
        return Service(service_with_metadata=found)

    def add_service(
        self, name: str, service: IBinder | None, allow_isolated: bool, dump_priority: int
    ) -> None:
        if service is not None and requires_vintf_declaration(service):
            try:
                check_declared(declarations.read(current.directory()), name)
            except IllegalArgumentException as error:
                log.write(log.ERROR, "servicemanager", str(error), "system")
                raise
        old = self._registry.services.get(name)
        effects = self._registry.add(_caller(), name, service, allow_isolated, dump_priority)
        self._update_link(old.binder if old else None)
        self._update_link(service)
        self._start_checking_clients()
        _notify(effects)

    def list_services(self, dump_priority: int) -> list[str]:
        return self._registry.names(dump_priority)

    def register_for_notifications(self, name: str, callback: IServiceCallback | None) -> None:
        binder = callback.as_binder() if callback else None
        effects = self._registry.listen(_caller(), name, binder)
        self._update_link(binder)
        _notify(effects)

    def unregister_for_notifications(self, name: str, callback: IServiceCallback | None) -> None:
        binder = callback.as_binder() if callback else None
        self._registry.stop_listening(name, binder)
        self._update_link(binder)

    def is_declared(self, name: str) -> bool:
        return name in declarations.read(current.directory()).names

    def get_declared_instances(self, iface: str) -> list[str]:
        return declarations.read(current.directory()).instances_of(iface)

    def updatable_via_apex(self, name: str) -> str | None:
        return None

    def get_updatable_names(self, apex_name: str) -> list[str]:
        return []

    def get_connection_info(self, name: str) -> ConnectionInfo | None:
        return None

    def get_service_debug_info(self) -> list[ServiceDebugInfo]:
        from binderpy.os.interfaces.service_debug_info import ServiceDebugInfo

        services = self._registry.services
        return [ServiceDebugInfo(name, services[name].pid) for name in sorted(services)]

    def register_client_callback(
        self, name: str, service: IBinder | None, callback: IClientCallback | None
    ) -> None:
        binder = callback.as_binder() if callback else None
        effects = self._registry.watch_clients(_caller(), name, service, binder)
        self._update_link(binder)
        self._start_checking_clients()
        _notify(effects)

    def try_unregister_service(self, name: str, service: IBinder | None) -> None:
        self._registry.try_unregister(_caller(), name, service, _count_clients(service))
        self._update_link(service)

    def _start_checking_clients(self) -> None:
        if not self._checking_clients and self._registry.watched_names():
            self._checking_clients = True
            sleeper = Sleeper(Clock.current())  # Made here, so that the clock waits for the thread.
            threading.Thread(target=self._check_clients, args=[sleeper], daemon=True).start()

    def _check_clients(self, sleeper: Sleeper) -> None:
        """Count the clients of the lazy services at each interval, until none of them is left."""
        with closing(sleeper), suppress(RemoteException, DeviceError):  # The driver may die.
            while True:
                due = sleeper.clock.now() + CLIENT_CHECK_SECONDS
                while sleeper.clock.now() < due:
                    sleeper.wait(due)
                with self._lock:
                    if not self._registry.watched_names():
                        self._checking_clients = False
                        return
                    for name in self._registry.watched_names():
                        clients = _count_clients(self._registry.services[name].binder)
                        _notify(self._registry.check_clients(name, clients))

    def _update_link(self, binder: IBinder | None) -> None:
        """Link to the binder's death if the registry holds it, and unlink if it does not."""
        if binder is None:
            return
        if not self._registry.holds(binder):
            if recipient := self._links.pop(binder, None):
                binder.unlink_to_death(recipient)
        elif binder not in self._links:
            self._links[binder] = partial(self._binder_died, binder)
            try:
                binder.link_to_death(self._links[binder])
            except RemoteException:  # The binder is already dead.
                self._binder_died(binder)

    def _binder_died(self, binder: IBinder) -> None:
        with self._lock:
            self._links.pop(binder, None)
            self._registry.binder_died(binder)


def _caller() -> Caller:
    return Caller(Binder.get_calling_pid(), Binder.get_calling_uid())


def _count_clients(service: IBinder | None) -> int:
    holders = driver_control.holders(service) if service else []
    return max(len(holders) - 1, 0)  # Our own reference is one of the holders.


def _notify(effects: list[Effect]) -> None:
    for effect in effects:
        try:
            if isinstance(effect, OnRegistration):
                listener = IServiceCallback.Stub.as_interface(effect.callback)
                listener.on_registration(effect.name, effect.binder)
            else:
                owner = IClientCallback.Stub.as_interface(effect.callback)
                owner.on_clients(effect.binder, effect.has_clients)
        except RemoteException as error:
            log.write(log.WARN, "servicemanager", f"Could not call back: {error}", "system")
