"""IServiceManager over the registry: who is calling, death links, and the notifications."""

from collections.abc import Callable
from functools import partial

from binderpy.base.records import log
from binderpy.binder.binder import Binder
from binderpy.ipc import driver_control
from binderpy.os.interfaces.i_service_callback import IServiceCallback
from binderpy.os.interfaces.i_service_manager import IServiceManager
from binderpy.wire.exceptions import RemoteException
from binderpy.wire.ibinder import IBinder
from servicemanager.registry import Caller, OnRegistration, Registry


class ServiceManagerService(IServiceManager.Stub):
    """It has one thread, so it needs no lock, and it makes only oneway calls, so it never waits."""

    def __init__(self) -> None:
        super().__init__()
        self._registry = Registry()
        self._links: dict[IBinder, Callable[[], None]] = {}

    def get_service(self, name: str) -> IBinder | None:
        return self.check_service(name)

    def check_service(self, name: str) -> IBinder | None:
        return self._registry.find(_caller(), name)

    def add_service(
        self, name: str, service: IBinder | None, allow_isolated: bool, dump_priority: int
    ) -> None:
        old = self._registry.services.get(name)
        effects = self._registry.add(_caller(), name, service, allow_isolated, dump_priority)
        self._update_link(old.binder if old else None)
        self._update_link(service)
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

    def try_unregister_service(self, name: str, service: IBinder | None) -> None:
        # Our own reference is one of the holders.
        holders = driver_control.holders(service) if service else []
        self._registry.try_unregister(_caller(), name, service, clients=max(len(holders) - 1, 0))
        self._update_link(service)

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
        self._links.pop(binder, None)
        self._registry.binder_died(binder)


def _caller() -> Caller:
    return Caller(Binder.get_calling_pid(), Binder.get_calling_uid())


def _notify(effects: list[OnRegistration]) -> None:
    for callback, name, binder in effects:
        try:
            IServiceCallback.Stub.as_interface(callback).on_registration(name, binder)
        except RemoteException as error:
            log.write(log.WARN, "servicemanager", f"Could not announce {name}: {error}", "system")
