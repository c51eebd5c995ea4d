"""LazyServiceRegistrar: adds a HAL's services, and ends the process when nobody uses them.

servicemanager reports when a service has lost its last client. The registrar then asks it to
remove each name. If a new client came in between, servicemanager refuses, and the process goes on.
"""

from __future__ import annotations

import atexit
import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

from binderpy.base import starting
from binderpy.base.records import log
from binderpy.ipc.process_state import ProcessState
from binderpy.os.service_manager import ServiceManager
from binderpy.wire.exceptions import IllegalStateException
from binderpy.wire.ibinder import IBinder


class LazyServiceRegistrar:
    """Use the one from `get_instance()`."""

    def __init__(self) -> None:
        self._lock = threading.RLock()  # The active-services callback calls back into this object.
        self._services: dict[str, tuple[IBinder, bool, int]] = {}
        self._unregistered: set[str] = set()
        self._services_in_use = 0
        self._persist = False
        self._callback: Callable[[bool], bool] | None = None
        self._last_reported: bool | None = None

    @staticmethod
    def get_instance() -> LazyServiceRegistrar:
        return ProcessState.self().singleton(_registrar)

    def register_service(
        self,
        service: IBinder,
        name: str = "default",
        allow_isolated: bool = False,
        dump_flags: int = ServiceManager.DUMP_FLAG_PRIORITY_DEFAULT,
    ) -> None:
        """Add a service. The binder comes first here, as in libbinder."""
        if isinstance(service, str):
            raise TypeError("register_service takes the binder first, and then its name")
        with self._lock:
            ServiceManager.add_service(name, service, allow_isolated, dump_flags)
            if name not in self._services:
                ServiceManager.register_client_callback(name, service, self._on_clients)
            self._services[name] = service, allow_isolated, dump_flags
            self._unregistered.discard(name)

    def force_persist(self, persist: bool) -> None:
        """Keep the process alive without clients, until this is called with False."""
        with self._lock:
            self._persist = persist
            if not persist:
                self._exit_if_unused()

    def set_active_services_callback(self, callback: Callable[[bool], bool]) -> None:
        """Hear whether any service has clients. If it returns True, the process does not exit."""
        self._callback = callback

    def try_unregister(self) -> bool:
        """Remove every name. Returns False at the first that has a client; `re_register` then."""
        with self._lock:
            for name, (service, *_) in self._services.items():
                try:
                    ServiceManager.try_unregister_service(name, service)
                except IllegalStateException as error:
                    _log(f"Failed to unregister service {name} ({error})")
                    return False
                self._unregistered.add(name)
            return True

    def re_register(self) -> None:
        """Add again the names that `try_unregister` removed."""
        with self._lock:
            for name in sorted(self._unregistered):
                service, allow_isolated, dump_flags = self._services[name]
                self.register_service(service, name, allow_isolated, dump_flags)

    def _on_clients(self, service: IBinder, has_clients: bool) -> None:
        with self._lock:
            self._services_in_use += 1 if has_clients else -1
            _log(f"{self._services_in_use} of {len(self._services)} service(s) have clients")
            self._exit_if_unused()

    def _exit_if_unused(self) -> None:
        if self._persist:
            _log("Shutdown prevented by forcePersist override flag.")
            return
        in_use, handled = self._services_in_use > 0, False
        if self._callback and in_use != self._last_reported:
            self._last_reported = in_use
            handled = self._callback(in_use)
        if not (handled or in_use):
            if self.try_unregister():
                _log("Unregistered all clients and exiting")
                _exit()
            self.re_register()


def _registrar(state: ProcessState) -> LazyServiceRegistrar:
    return LazyServiceRegistrar()


def _log(text: str) -> None:
    log.write(log.INFO, "AidlLazyServiceRegistrar", text)


def _exit() -> NoReturn:
    """Do what C's `exit` does. On a binder thread, `sys.exit` would end only that thread."""
    starting.now_exiting()
    atexit.unregister(ProcessState.detach)  # It would wake the main thread, which would exit too.
    atexit._run_exitfuncs()
    with suppress(OSError, ValueError):
        sys.stdout.flush()
    os._exit(0)
