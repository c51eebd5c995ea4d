"""servicemanager's rules, without I/O: who may add and find what, and who is told."""

from collections import Counter
from typing import NamedTuple

from binderpy.os.process import Process
from binderpy.wire.exceptions import (
    IllegalArgumentException,
    IllegalStateException,
    NullPointerException,
    SecurityException,
    UnsupportedOperationException,
)
from binderpy.wire.ibinder import IBinder

MAX_NAME_LENGTH = 127
MAX_SERVICES = 16_384
MAX_CALLBACKS_PER_PROCESS = 1_024
_NAME_CHARACTERS = frozenset("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-./")


class Caller(NamedTuple):
    pid: int
    uid: int


class Service(NamedTuple):
    binder: IBinder
    allow_isolated: bool
    dump_priority: int
    pid: int

    def is_visible_to(self, caller: Caller) -> bool:
        return self.allow_isolated or not Process.is_isolated_uid(caller.uid)


class Listener(NamedTuple):
    callback: IBinder
    caller: Caller


class OnRegistration(NamedTuple):
    """An effect: tell `callback`, oneway, that `name` is now `binder`."""

    callback: IBinder
    name: str
    binder: IBinder


class Registry:
    def __init__(self) -> None:
        self.services: dict[str, Service] = {}
        self._listeners: dict[str, list[Listener]] = {}
        self._listeners_by_pid: Counter[int] = Counter()
        # The names that each binder serves or listens for, so that a death searches nothing.
        self._names: dict[IBinder, Counter[str]] = {}

    def holds(self, binder: IBinder) -> bool:
        """Whether this binder's death would change anything."""
        return binder in self._names

    def find(self, caller: Caller, name: str) -> IBinder | None:
        service = self.services.get(name)
        return service.binder if service and service.is_visible_to(caller) else None

    def names(self, dump_priority: int) -> list[str]:
        return sorted(name for name, s in self.services.items() if s.dump_priority & dump_priority)

    def add(
        self,
        caller: Caller,
        name: str,
        binder: IBinder | None,
        allow_isolated: bool,
        dump_priority: int,
    ) -> list[OnRegistration]:
        _refuse_apps(caller)
        if binder is None:
            raise IllegalArgumentException(f"Null binder for the service {name!r}")
        _check_name(name)
        if name in self.services:
            self._remove(name)
        elif len(self.services) >= MAX_SERVICES:
            raise IllegalStateException(f"servicemanager is full: it holds {MAX_SERVICES} services")
        service = self.services[name] = Service(binder, allow_isolated, dump_priority, caller.pid)
        self._hold(binder, name)
        return [
            OnRegistration(listener.callback, name, binder)
            for listener in self._listeners.get(name, ())
            if service.is_visible_to(listener.caller)
        ]

    def try_unregister(
        self, caller: Caller, name: str, binder: IBinder | None, clients: int
    ) -> None:
        """Remove an unused service. `clients` counts its holders other than servicemanager."""
        if binder is None:
            raise NullPointerException(f"Null binder for the service {name!r}")
        _refuse_apps(caller)
        service = self.services.get(name)
        if service is None:
            raise IllegalStateException(f"The service {name!r} is not registered")
        if service.pid != caller.pid:
            raise UnsupportedOperationException(
                f"Only the process that added {name!r} (pid {service.pid}) can unregister it"
            )
        if service.binder is not binder:
            raise IllegalStateException(f"Another binder is registered as {name!r}")
        if clients:
            raise IllegalStateException(f"Can't unregister {name!r}: it has {clients} client(s)")
        self._remove(name)

    def listen(self, caller: Caller, name: str, callback: IBinder | None) -> list[OnRegistration]:
        _check_name(name)
        if callback is None:
            raise NullPointerException(f"Null callback for the service {name!r}")
        if self._listeners_by_pid[caller.pid] >= MAX_CALLBACKS_PER_PROCESS:
            raise IllegalStateException(
                f"pid {caller.pid} has {MAX_CALLBACKS_PER_PROCESS} service callbacks registered"
            )
        self._listeners.setdefault(name, []).append(Listener(callback, caller))
        self._listeners_by_pid[caller.pid] += 1
        self._hold(callback, name)
        binder = self.find(caller, name)
        return [] if binder is None else [OnRegistration(callback, name, binder)]

    def stop_listening(self, name: str, callback: IBinder | None) -> None:
        if not self._drop_listeners(name, callback):
            raise IllegalStateException(f"No such callback is registered for {name!r}")

    def binder_died(self, binder: IBinder) -> None:
        for name in list(self._names.get(binder, ())):
            self._drop_listeners(name, binder)
            if name in self.services and self.services[name].binder is binder:
                self._remove(name)

    def _remove(self, name: str) -> None:
        self._release(self.services.pop(name).binder, name)

    def _drop_listeners(self, name: str, callback: IBinder | None) -> bool:
        listeners = self._listeners.pop(name, [])
        kept = []
        for listener in listeners:
            if listener.callback is callback:
                self._release(listener.callback, name)
                self._listeners_by_pid -= Counter([listener.caller.pid])
            else:
                kept.append(listener)
        if kept:
            self._listeners[name] = kept
        return len(kept) < len(listeners)

    def _hold(self, binder: IBinder, name: str) -> None:
        self._names.setdefault(binder, Counter())[name] += 1

    def _release(self, binder: IBinder, name: str) -> None:
        names = self._names[binder]
        names[name] -= 1
        if not names[name]:
            del names[name]
        if not names:
            del self._names[binder]


def _refuse_apps(caller: Caller) -> None:
    if caller.uid % Process.PER_USER_RANGE >= Process.FIRST_APPLICATION_UID:
        raise SecurityException(
            f"App UIDs cannot add or remove services (uid {caller.uid}). "
            "An app publishes a binder by returning it from a Service's on_bind."
        )


def _check_name(name: str | None) -> None:
    if not name or len(name) > MAX_NAME_LENGTH or not _NAME_CHARACTERS.issuperset(name):
        raise IllegalArgumentException(
            f"Invalid service name {name and name[: MAX_NAME_LENGTH + 1]!r}: "
            f"use 1 to {MAX_NAME_LENGTH} of the ASCII letters, digits and _-./"
        )
