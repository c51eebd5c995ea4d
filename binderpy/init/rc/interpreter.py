"""Keeps the services of the `.rc` files that a device has loaded, and runs their commands."""

from __future__ import annotations

from typing import TYPE_CHECKING

from binderpy.base.errors import DeviceError
from binderpy.base.records import log
from binderpy.init.daemon import AfterExit, Daemon
from binderpy.init.property_rules import expand
from binderpy.init.rc.actions import BOOT_EVENTS, ActionQueue
from binderpy.init.rc.service import MAX_CRASHES, RcService

if TYPE_CHECKING:
    from collections.abc import Callable, Mapping

    from binderpy.init.daemons import Daemons
    from binderpy.init.property_service import PropertyService
    from binderpy.init.rc.script import Action, Command, Script, Service

MAX_COMMANDS_IN_A_ROW = 2000  # More than this, and actions are triggering each other for good.


class Interpreter:
    def __init__(self, daemons: Daemons, properties: PropertyService) -> None:
        self.services: dict[str, RcService] = {}
        self.failure = ""  # Why the device cannot go on.
        self.waiting_at: Command | None = None  # The queue stands still at this command.
        self._may_go_on: Callable[[], bool] = lambda: True
        self._daemons, self._properties = daemons, properties
        self._actions: list[Action] = []
        self._queue = ActionQueue(self._values)
        self._exported: dict[str, str] = {}
        self._passed_over: set[str] = set()
        daemons.on_restart = self._on_restart
        properties.on_change = lambda name, value: self._queue.property_changed(name, value)

    def why_refused(self, new: Service) -> str:
        """Say why init ignores this definition. Empty if it takes it."""
        if (old := self.services.get(new.name)) and not new.override:
            return (
                f"{new.place}: ignored duplicate definition of service '{new.name}', which"
                f" {old.definition.place} defines; add `override` to replace that one"
            )
        if old and old.child:
            return f"{new.place}: stop the service '{new.name}' before you override it"
        refusal = "" if old else self._daemons.why_name_is_taken(new.name)
        return refusal and f"{new.place}: {refusal}"

    def load(
        self, script: Script, folder: str, program_of: Callable[[Service], str | None]
    ) -> None:
        for new in script.services:
            if refusal := self.why_refused(new):
                _log(log.ERROR, refusal)
                continue
            self.services.pop(new.name, None)
            for interface in list(new.interfaces):
                if (owner := self.provider_of(interface)) and not new.override:
                    _log(log.ERROR, f"{new.place}: '{interface}' is already {owner.name}'s")
                    new.interfaces.remove(interface)
            service = RcService(new, program_of(new), folder, self._values, self._exported)
            self._daemons.add(service)
            self.services[new.name] = service
        self._actions += script.actions

    def boot(self, script: Script) -> None:
        """Run the events of a boot for a script that has been loaded."""
        if words := ", ".join(sorted(script.passed_over - self._passed_over)):
            _log(log.INFO, f"Passed over, since they need a real kernel or phone: {words}")
        self._passed_over |= script.passed_over
        self._queue.boot(script.actions)

    def reboot(self) -> None:
        for service in self.services.values():
            service.reset()
        self._exported.clear()
        self.waiting_at, self._queue = None, ActionQueue(self._values)
        self._queue.boot(self._actions)

    def provider_of(self, interface: str) -> RcService | None:
        found = (s for s in self.services.values() if interface in s.definition.interfaces)
        return next(found, None)

    def why_not_started(self, service: RcService) -> str:
        classes = service.definition.classes
        if service.disabled:
            return "it is disabled"
        if not any(name in started for name in classes for started in BOOT_EVENTS.values()):
            return f"a boot does not start the class {classes[0]}; give it `class hal`"
        return ""

    def run_commands(self) -> None:
        """Run what is in the queue. A command that fails is logged, and the next one runs."""
        for _ in range(MAX_COMMANDS_IN_A_ROW):
            if self.waiting_at and not self._may_go_on():
                return
            self.waiting_at = None
            if (command := self._queue.next_command()) is None:
                return
            try:
                self._execute(command, [expand(arg, self._values()) for arg in command.args])
            except DeviceError as error:
                _log(log.ERROR, f"{command.place}: Command '{command.name}' failed: {error}")
        self._queue.drop_pending()
        _log(log.ERROR, f"{command and command.place}: actions trigger each other without end")

    def _execute(self, command: Command, args: list[str]) -> None:
        match [command.name, *args]:
            case ["setprop", name, _] if name.startswith("ctl."):
                raise DeviceError("an .rc file cannot set ctl. properties; use start or stop")
            case ["setprop", name, value]:
                self._properties.set(name, value)
            case ["export", name, value]:
                self._exported[name] = value
            case ["trigger", event]:
                self._queue.trigger(event)
            case ["wait_for_prop", name, value]:
                self._wait(command, lambda: self._values().get(name, "") == value)
            case ["exec_start", name]:
                service = self._daemons.find(name)
                service.oneshot = True
                self._daemons.start(service)
                self._wait(command, lambda: service.child is None)
            case ["restart", "--only-if-running", name]:
                if self._values().get(f"init.svc.{name}") == "running":
                    self.control("restart", name)
            case ["class_restart", "--only-enabled", name]:
                self._control_class("restart_enabled", name)
            case [verb, name] if verb.startswith("class_"):
                self._control_class(verb.removeprefix("class_"), name)
            case [verb, name]:
                self.control(verb, name)
            case _:
                raise DeviceError(f"unknown argument {args[0]!r}")

    def control(self, verb: str, name: str) -> None:
        """Start, stop, restart or enable a service; with `interface_`, the one that has `name`."""
        if verb.startswith("interface_"):
            if (provider := self.provider_of(name)) is None:
                raise DeviceError(f"no .rc service has the interface '{name}'")
            verb, name = verb.removeprefix("interface_"), provider.name
        service = self.services.get(name)
        if service and verb == "enable":
            service.disabled = False
            if service.starts_when_enabled:
                self._daemons.start(service)
        elif service and verb == "stop":
            service.disabled, service.starts_when_enabled = True, False
            self._daemons.stop(service, AfterExit.STAY_STOPPED, service.definition.gentle_kill)
        elif service and verb == "restart" and service.child:
            self._daemons.stop(service, AfterExit.RESTART, service.definition.gentle_kill)
        else:
            self._daemons.control(verb, name)

    def _control_class(self, verb: str, name: str) -> None:
        for service in [s for s in self.services.values() if name in s.definition.classes]:
            try:
                if verb == "start" and service.disabled:
                    service.starts_when_enabled = True
                elif verb == "reset":  # It stops, but its class can start it again.
                    self.control("stop", service.name)
                    service.disabled = service.definition.disabled
                elif verb != "restart_enabled" or not service.disabled:
                    self.control(verb.removesuffix("_enabled"), service.name)
            except DeviceError as error:
                _log(log.ERROR, str(error))

    def _wait(self, command: Command, may_go_on: Callable[[], bool]) -> None:
        if not may_go_on():
            _log(log.INFO, f"{command.place}: waiting at `{command.name} {' '.join(command.args)}`")
            self.waiting_at, self._may_go_on = command, may_go_on

    def _on_restart(self, service: Daemon) -> None:
        if not isinstance(service, RcService):
            return
        self._queue.run_first(service.definition.onrestart)
        if service.crashes > MAX_CRASHES:
            self.failure = (
                f"init gave up after the critical service {service.name} died {service.crashes}"
                f" times. The last time, {service.last_failure or service.last_exit}"
            )

    def _values(self) -> Mapping[str, str]:
        return self._properties.values


def _log(level: int, text: str) -> None:
    log.write(level, "init", text, "system")
