"""servicemanager's rules, without I/O: who may add and find what, and who is told.

A lazy service asks to hear of its clients. It is told of the first one at once, and of the loss of
the last one only at a periodic check, so that it does not exit between two quick look-ups.
"""

from collections import Counter
from typing import NamedTuple

from binderpy.base.declarations import Declarations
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


class Service:
    def __init__(self, binder: IBinder, allow_isolated: bool, dump_priority: int, pid: int) -> None:
        self.binder, self.pid = binder, pid
        self.allow_isolated, self.dump_priority = allow_isolated, dump_priority
        self.has_clients = False  # What its client callbacks were last told.
        # It was handed out since the last check. The driver may not count that client yet.
        self.just_handed_out = False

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


class OnClients(NamedTuple):
    """An effect: tell `callback`, oneway, whether `binder` has clients."""

    callback: IBinder
    binder: IBinder
    has_clients: bool


Effect = OnRegistration | OnClients
_Listeners = dict[str, list[Listener]]  # By the name of the service.


class Registry:
    def __init__(self) -> None:
        self.services: dict[str, Service] = {}
        self._listeners: _Listeners = {}
        self._client_callbacks: _Listeners = {}
        self._listeners_by_pid: Counter[int] = Counter()
        # The names that each binder serves or listens for, so that a death searches nothing.
        self._names: dict[IBinder, Counter[str]] = {}

    def holds(self, binder: IBinder) -> bool:
        """Whether this binder's death would change anything."""
        return binder in self._names

    def find(self, caller: Caller, name: str) -> IBinder | None:
        service = self.services.get(name)
        return service.binder if service and service.is_visible_to(caller) else None

    def hand_out(self, name: str) -> list[Effect]:
        """Note that a client is being given this service."""
        self.services[name].just_handed_out = True
        return self._tell_of_clients(name, True)

    def names(self, dump_priority: int) -> list[str]:
        return sorted(name for name, s in self.services.items() if s.dump_priority & dump_priority)

    def add(
        self,
        caller: Caller,
        name: str,
        binder: IBinder | None,
        allow_isolated: bool,
        dump_priority: int,
    ) -> list[Effect]:
        _refuse_apps(caller)
        if binder is None:
            raise IllegalArgumentException(f"Null binder for the service {name!r}")
        _check_name(name)
        if old := self.services.get(name):
            self._remove(name)
        elif len(self.services) >= MAX_SERVICES:
            raise IllegalStateException(f"servicemanager is full: it holds {MAX_SERVICES} services")
        service = self.services[name] = Service(binder, allow_isolated, dump_priority, caller.pid)
        service.has_clients = old is not None and old.binder is binder and old.has_clients
        self._hold(binder, name)
        effects: list[Effect] = [
            OnRegistration(listener.callback, name, binder)
            for listener in self._listeners.get(name, ())
            if service.is_visible_to(listener.caller)
        ]
        if effects:  # A listener that is told gets the binder, and so becomes a client.
            effects += self.hand_out(name)
        return effects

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
        if name in self._client_callbacks and (service.has_clients or service.just_handed_out):
            raise IllegalStateException(f"Can't unregister {name!r}: a client has just got it")
        self._remove(name)

    def watch_clients(
        self, caller: Caller, name: str, binder: IBinder | None, callback: IBinder | None
    ) -> list[Effect]:
        """Tell `callback` from now on whether the caller's own service has clients."""
        if callback is None:
            raise NullPointerException(f"Null client callback for the service {name!r}")
        _refuse_apps(caller)
        service = self.services.get(name)
        if service is None:
            raise IllegalArgumentException(f"The service {name!r} is not registered")
        if service.pid != caller.pid:
            raise UnsupportedOperationException(
                f"Only the process that added {name!r} (pid {service.pid}) can hear of its clients"
            )
        if service.binder is not binder:
            raise IllegalArgumentException(f"Another binder is registered as {name!r}")
        self._add_listener(self._client_callbacks, name, Listener(callback, caller))
        if service.has_clients:
            return [OnClients(callback, service.binder, True)]
        return self._tell_of_clients(name, service.just_handed_out)

    def watched_names(self) -> list[str]:
        """The services that need the periodic check."""
        return [name for name in self._client_callbacks if name in self.services]

    def check_clients(self, name: str, clients: int) -> list[Effect]:
        """Make the periodic check of one service."""
        self.services[name].just_handed_out = False
        return self._tell_of_clients(name, clients > 0)

    def _tell_of_clients(self, name: str, has_clients: bool) -> list[Effect]:
        service, listeners = self.services[name], self._client_callbacks.get(name)
        if not listeners or service.has_clients == has_clients:
            return []
        service.has_clients = has_clients
        return [OnClients(each.callback, service.binder, has_clients) for each in listeners]

    def listen(self, caller: Caller, name: str, callback: IBinder | None) -> list[Effect]:
        _check_name(name)
        if callback is None:
            raise NullPointerException(f"Null callback for the service {name!r}")
        self._add_listener(self._listeners, name, Listener(callback, caller))
        binder = self.find(caller, name)
        if binder is None:
            return []
        return [OnRegistration(callback, name, binder), *self.hand_out(name)]

    def stop_listening(self, name: str, callback: IBinder | None) -> None:
        if not self._drop_listeners(self._listeners, name, callback):
            raise IllegalStateException(f"No such callback is registered for {name!r}")

    def binder_died(self, binder: IBinder) -> None:
        for name in list(self._names.get(binder, ())):
            self._drop_listeners(self._listeners, name, binder)
            self._drop_listeners(self._client_callbacks, name, binder)
            if name in self.services and self.services[name].binder is binder:
                self._remove(name)

    def _remove(self, name: str) -> None:
        self._release(self.services.pop(name).binder, name)

    def _add_listener(self, table: _Listeners, name: str, listener: Listener) -> None:
        pid = listener.caller.pid
        if self._listeners_by_pid[pid] >= MAX_CALLBACKS_PER_PROCESS:
            raise IllegalStateException(
                f"pid {pid} has {MAX_CALLBACKS_PER_PROCESS} service callbacks registered"
            )
        table.setdefault(name, []).append(listener)
        self._listeners_by_pid[pid] += 1
        self._hold(listener.callback, name)

    def _drop_listeners(self, table: _Listeners, name: str, callback: IBinder | None) -> bool:
        listeners = table.pop(name, [])
        kept = []
        for listener in listeners:
            if listener.callback is callback:
                self._release(listener.callback, name)
                self._listeners_by_pid -= Counter([listener.caller.pid])
            else:
                kept.append(listener)
        if kept:
            table[name] = kept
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


def check_declared(declarations: Declarations, name: str) -> None:
    """Refuse an undeclared name for a @VintfStability binder."""
    if declarations.enforced and name not in declarations.names:
        _check_name(name)
        raise IllegalArgumentException(
            f"VINTF declaration error: {declarations.explain_missing(name)}"
        )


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
