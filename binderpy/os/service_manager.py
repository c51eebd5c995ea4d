"""android.os.ServiceManager: the client side of the name registry at handle 0."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from binderpy.base.errors import DeviceError
from binderpy.base.records import log
from binderpy.binder import call_limit
from binderpy.ipc.process_state import ProcessState
from binderpy.os.interfaces.i_service_callback import IServiceCallback
from binderpy.os.interfaces.i_service_manager import IServiceManager
from binderpy.wire.exceptions import DeadObjectException, RemoteException
from binderpy.wire.ibinder import IBinder

_I = TypeVar("_I")

GET_SERVICE_SECONDS = 5.0  # Real seconds.
_WARN_AFTER_SECONDS = 1.0
_TAG = "ServiceManager"


class ServiceManager:
    """Finds and publishes binders by name. No method returns one that is known to be dead."""

    DUMP_FLAG_PRIORITY_CRITICAL = IServiceManager.DUMP_FLAG_PRIORITY_CRITICAL
    DUMP_FLAG_PRIORITY_HIGH = IServiceManager.DUMP_FLAG_PRIORITY_HIGH
    DUMP_FLAG_PRIORITY_NORMAL = IServiceManager.DUMP_FLAG_PRIORITY_NORMAL
    DUMP_FLAG_PRIORITY_DEFAULT = IServiceManager.DUMP_FLAG_PRIORITY_DEFAULT
    DUMP_FLAG_PRIORITY_ALL = IServiceManager.DUMP_FLAG_PRIORITY_ALL

    @staticmethod
    def add_service(
        name: str,
        service: IBinder,
        allow_isolated: bool = False,
        dump_priority: int = DUMP_FLAG_PRIORITY_DEFAULT,
    ) -> None:
        """Publish `service` as `name`, replacing what had the name. Apps may not."""
        _manager().add_service(name, service, allow_isolated, dump_priority)

    @staticmethod
    def check_service(name: str) -> IBinder | None:
        """The service, or None at once."""
        binder: IBinder | None = _manager().check_service(name)
        # This process may hear of a death a moment before servicemanager does.
        return binder if binder is not None and binder.is_binder_alive() else None

    @staticmethod
    def get_service(name: str) -> IBinder | None:
        """The service, waiting up to five seconds for it to be added; else None."""
        return ServiceManager.wait_for_service(name, GET_SERVICE_SECONDS)

    @staticmethod
    def wait_for_service(name: str, timeout: float | None = None) -> IBinder | None:
        """The service, once it has been added; None after `timeout` real seconds.

        Raises DeadObjectException if the device goes away meanwhile.
        """
        if (binder := ServiceManager.check_service(name)) is not None:
            return binder
        state, manager, waiter = ProcessState.self(), _manager(), _Waiter()
        waiters = state.singleton(_waiters)
        waiters.add(waiter)
        try:
            manager.register_for_notifications(name, waiter)
            try:
                waiter.wait(name, timeout)
            finally:
                with suppress(RemoteException), call_limit.cleaning_up():
                    manager.unregister_for_notifications(name, waiter)
        finally:
            waiters.discard(waiter)
        if waiter.done.is_set() and waiter.binder is None:
            raise DeadObjectException(f"the device went away while waiting for {name!r}")
        return waiter.binder

    @staticmethod
    def list_services(dump_priority: int = DUMP_FLAG_PRIORITY_ALL) -> list[str]:
        """The names, sorted."""
        return list(_manager().list_services(dump_priority))

    @staticmethod
    def register_for_notifications(
        name: str, callback: IServiceCallback | Callable[[str, IBinder], object]
    ) -> IServiceCallback:
        """Call back, on a binder thread, now if `name` exists and each time that it is added.

        `callback` is an IServiceCallback, or a function of the name and the binder. Returns what
        `unregister_for_notifications` takes.
        """
        listener = (
            callback if isinstance(callback, IServiceCallback) else _FunctionCallback(callback)
        )
        _manager().register_for_notifications(name, listener)
        return listener

    @staticmethod
    def unregister_for_notifications(name: str, callback: IServiceCallback) -> None:
        _manager().unregister_for_notifications(name, callback)

    @staticmethod
    def try_unregister_service(name: str, service: IBinder) -> None:
        """Take back a name that this process added. IllegalStateException while it has clients."""
        _manager().try_unregister_service(name, service)


def system_interface(name: str, interface: type[_I]) -> _I:
    """The proxy for one of system_server's services, looked up once for each attachment."""
    cache = ProcessState.self().singleton(_system_proxies)
    if interface not in cache:
        if (binder := ServiceManager.get_service(name)) is None:
            raise DeviceError(f"the {name} manager is not running; see `amctl logcat -d`")
        cache[interface] = interface.Stub.as_interface(binder)  # type: ignore[attr-defined]
    proxy: _I = cache[interface]
    return proxy


class _FunctionCallback(IServiceCallback.Stub):
    def __init__(self, function: Callable[[str, IBinder], object]) -> None:
        super().__init__()
        self._function = function

    def on_registration(self, name: str, binder: IBinder) -> None:
        if binder.is_binder_alive():
            self._function(name, binder)


class _Waiter(IServiceCallback.Stub):
    def __init__(self) -> None:
        super().__init__()
        self.binder: IBinder | None = None
        self.done = threading.Event()

    def on_registration(self, name: str, binder: IBinder) -> None:
        if binder.is_binder_alive():
            self.binder = binder
            self.done.set()

    def wait(self, name: str, timeout: float | None) -> None:
        left = call_limit.remaining()
        limit = min(math.inf if each is None else each for each in (timeout, left))
        if self.done.wait(min(limit, _WARN_AFTER_SECONDS)):
            return
        if limit > _WARN_AFTER_SECONDS:
            # libbinder repeats this every second. Here an idle device never wakes.
            log.write(log.WARN, _TAG, f"Waited one second for {name} (is service started?)")
            if self.done.wait(None if limit == math.inf else limit - _WARN_AFTER_SECONDS):
                return
        if limit != timeout:
            raise call_limit.CallTimeoutException(f"the time was up before {name!r} was added")


def _manager() -> Any:
    return ProcessState.self().singleton(_manager_proxy)


def _manager_proxy(state: ProcessState) -> Any:
    return IServiceManager.Stub.as_interface(state.context_object())


def _system_proxies(state: ProcessState) -> dict[type, Any]:
    """Make the table of an attachment's proxies for system_server, by interface."""
    return {}


def _waiters(state: ProcessState) -> set[_Waiter]:
    """Make the set of those who wait on this attachment. Its end wakes them all."""
    waiters: set[_Waiter] = set()

    def wake_all() -> None:
        for waiter in list(waiters):
            waiter.done.set()

    state.on_detach(wake_all)
    return waiters
