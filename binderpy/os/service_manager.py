"""android.os.ServiceManager: the client side of the name registry at handle 0."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from binderpy.base import current, declarations, properties, requests
from binderpy.base.errors import DeviceError
from binderpy.base.records import events, layers, log, steps
from binderpy.binder import call_limit
from binderpy.ipc.process_state import ProcessState
from binderpy.os.interfaces.i_client_callback import IClientCallback
from binderpy.os.interfaces.i_service_callback import IServiceCallback
from binderpy.os.interfaces.i_service_manager import IServiceManager
from binderpy.wire.exceptions import DeadObjectException, RemoteException
from binderpy.wire.ibinder import IBinder

_I = TypeVar("_I")

GET_SERVICE_SECONDS = 5.0  # Real seconds.
_RETRY_SECONDS = 1.0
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
        with events.step("ServiceManager.addService", name=name):
            _manager().add_service(name, service, allow_isolated, dump_priority)

    @staticmethod
    def check_service(name: str) -> IBinder | None:
        """The service, or None at once. This does not start a lazy HAL."""
        with layers.step(steps.LOOK_UP, name=name):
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

        If an `.rc` service has this `interface`, init starts it.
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
        binder, waiter.binder = waiter.binder, None  # Or the waiter would count as a client.
        if waiter.done.is_set() and binder is None:
            raise DeadObjectException(f"the device went away while waiting for {name!r}")
        return binder

    @staticmethod
    def is_declared(name: str) -> bool:
        """Whether a VINTF manifest has this name, such as `android.hardware.foo.IFoo/default`."""
        return bool(_manager().is_declared(name))

    @staticmethod
    def get_declared_instances(interface: str) -> list[str]:
        """The declared instances of `android.hardware.foo.IFoo`, such as `["default"]`."""
        return list(_manager().get_declared_instances(interface))

    @staticmethod
    def wait_for_declared_service(name: str, timeout: float | None = None) -> IBinder | None:
        """None at once if the name is not declared; otherwise as `wait_for_service`."""
        if not ServiceManager.is_declared(name):
            log.write(log.INFO, _TAG, declarations.read(current.directory()).explain_missing(name))
            return None
        return ServiceManager.wait_for_service(name, timeout)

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
    def register_client_callback(
        name: str, service: IBinder, callback: IClientCallback | Callable[[IBinder, bool], object]
    ) -> None:
        """Hear when a service that this process added has clients, and when it has none left.

        `callback` is an IClientCallback, or a function of the binder and that truth value.
        """
        if not isinstance(callback, IClientCallback):
            callback = _FunctionClientCallback(callback)
        _manager().register_client_callback(name, service, callback)

    @staticmethod
    def try_unregister_service(name: str, service: IBinder) -> None:
        """Take back a name that this process added. IllegalStateException while it has clients."""
        _manager().try_unregister_service(name, service)


def system_interface(name: str, interface: type[_I]) -> _I:
    """The proxy for one of system_server's services, looked up once for each system_server."""
    state = ProcessState.self()
    cache = state.singleton(_system_proxies)
    start = None
    if not current.dies_with_framework:
        start = properties.read_all(state.directory).get(properties.SYSTEM_SERVER_STARTS)
    cached_start, proxy = cache.get(interface, (None, None))
    if proxy is None or cached_start != start or not proxy.as_binder().is_binder_alive():
        if (binder := ServiceManager.get_service(name)) is None:
            raise DeviceError(f"the {name} manager is not running; see `amctl logcat -d`")
        proxy = interface.Stub.as_interface(binder)  # type: ignore[attr-defined]
        cache[interface] = start, proxy
    return cast("_I", proxy)


class _FunctionCallback(IServiceCallback.Stub):
    def __init__(self, function: Callable[[str, IBinder], object]) -> None:
        super().__init__()
        self._function = function

    def on_registration(self, name: str, binder: IBinder) -> None:
        if binder.is_binder_alive():
            self._function(name, binder)


class _FunctionClientCallback(IClientCallback.Stub):
    def __init__(self, function: Callable[[IBinder, bool], object]) -> None:
        super().__init__()
        self._function = function

    def on_clients(self, registered: IBinder, has_clients: bool) -> None:
        self._function(registered, has_clients)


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
        """Wait until the name is added or the time is up. Log each new reason why it is missing."""
        left = call_limit.remaining()
        limit = min(math.inf if each is None else each for each in (timeout, left))
        end, logged = time.monotonic() + limit, ""
        # Unlike check_service, get_service has init start a lazy HAL.
        if _manager().get_service(name) is not None and self.done.wait(_RETRY_SECONDS):
            return
        pause = _RETRY_SECONDS
        while not self.done.wait(min(pause, end - time.monotonic(), threading.TIMEOUT_MAX)):
            reason, has_rc_service = _why_missing(name)
            if reason != logged:
                waited = "one second" if limit > _RETRY_SECONDS else f"{limit:g} s"
                text = "Still waiting" if logged else f"Waited {waited}"
                log.write(log.WARN, _TAG, f"{text} for {name} (is service started?): {reason}")
                logged = reason
            if time.monotonic() >= end:
                if limit != timeout:
                    raise call_limit.CallTimeoutException(
                        f"the time was up before {name!r} was added: {reason}"
                    )
                return
            # A lazy HAL that was on its way out ignored the request to start, so libbinder asks
            # again every second. That helps only a HAL, and otherwise an idle device never wakes.
            if has_rc_service or "/" in name:
                _manager().get_service(name)
            else:
                pause = math.inf


def _why_missing(name: str) -> tuple[str, bool]:
    """Ask init why nobody has added this name, and whether an `.rc` service should."""
    try:
        answer = requests.request(current.directory(), "init", {"op": "explain", "name": name})
    except DeviceError as error:
        return str(error), False
    return answer["reason"], answer["has_rc_service"]


def _manager() -> Any:
    return ProcessState.self().singleton(_manager_proxy)


def _manager_proxy(state: ProcessState) -> Any:
    return IServiceManager.Stub.as_interface(state.context_object())


def _system_proxies(state: ProcessState) -> dict[type, tuple[str | None, Any]]:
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
