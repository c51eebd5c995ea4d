"""What a vendor folder adds to init: `.rc` services, declared HALs, and control by properties.

A device that has no such files never imports their readers.
"""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from binderpy.base import declarations
from binderpy.base.errors import DeviceError
from binderpy.base.records import log
from binderpy.base.suggestions import did_you_mean, nearest
from binderpy.base.uids import FIRST_APPLICATION_UID

if TYPE_CHECKING:
    from collections.abc import Iterator

    from binderpy.base.directory import DeviceDirectory
    from binderpy.base.requests import Message
    from binderpy.init.daemons import Daemons
    from binderpy.init.property_service import PropertyService
    from binderpy.init.rc.interpreter import Interpreter
    from binderpy.init.rc.script import Script
    from binderpy.init.vintf import Hal
    from binderpy.supervise.request_server import Request

MAX_DECLARED = 16_384
_CONTROLS = ("start", "stop", "restart", "interface_start", "interface_stop", "interface_restart")
_FAILURES_SHOWN = 3


class Vendor:
    def __init__(
        self, directory: DeviceDirectory, daemons: Daemons, properties: PropertyService
    ) -> None:
        self._directory, self._daemons, self._properties = directory, daemons, properties
        self._declared = declarations.Declarations()
        self._rc: Interpreter | None = None
        self.handlers = {
            "setprop": self._setprop,
            "declare": self._declare,
            "load_rc": self._load_rc,
            "explain": self._explain,
        }

    @property
    def failure(self) -> str:
        return self._rc.failure if self._rc else ""

    def load_folder(self, path: str) -> None:
        """Read a vendor folder. Its services start once servicemanager is ready."""
        from binderpy.init.vendor_folder import VendorFolder

        folder = VendorFolder(path)
        script, hals = folder.script(), folder.hals()
        if not (hals or script.services or script.actions):
            text = f"The vendor folder {path} has no .rc service, and declares no AIDL HAL"
            log.write(log.WARN, "init", text, "system")
        if hals:
            self._add_declarations(hals, enforce=True)
        self._interpreter().load(script, path, lambda new: folder.find_program(new.program))
        self._interpreter().boot(script)

    def run_commands(self) -> None:
        if self._rc and self._daemons.may_start:
            self._rc.run_commands()

    def reboot(self) -> None:
        if self._rc:
            self._rc.reboot()

    def _interpreter(self) -> Interpreter:
        if self._rc is None:
            from binderpy.init.rc.interpreter import Interpreter

            self._rc = Interpreter(self._daemons, self._properties)
        return self._rc

    def _setprop(self, request: Request) -> Message:
        name, value = request.get("name", str), request.get("value", str)
        if (uid := request.get("uid", int)) >= FIRST_APPLICATION_UID:
            raise DeviceError(f"an app (uid {uid}) may not set system properties")
        if not name.startswith("ctl."):
            self._properties.set(name, value)
        elif (verb := name.removeprefix("ctl.")) not in _CONTROLS:
            raise DeviceError(f"init has no control {name!r}.{did_you_mean(verb, _CONTROLS)}")
        else:
            (self._rc or self._daemons).control(verb, value)
        self.run_commands()
        return {}

    def _load_rc(self, request: Request) -> Message:
        from binderpy.init.vendor_folder import VendorFolder, read_rc

        path, programs = request.get("path", str), request.get("programs", dict)
        script, rc = read_rc(path), self._interpreter()
        _check_programs(script, programs, path)
        if refusal := next(filter(None, map(rc.why_refused, script.services)), ""):
            raise DeviceError(refusal)
        beside = VendorFolder(os.path.dirname(path))
        found = {
            s.name: programs.get(s.name) or beside.find_program(s.program) for s in script.services
        }
        rc.load(script, beside.path, lambda new: found[new.name])
        rc.boot(script)
        self.run_commands()
        return {"services": list(found)}

    def _declare(self, request: Request) -> Message:
        from binderpy.init import vendor_folder, vintf

        if path := request.get("path", str, ""):
            hals = vendor_folder.read_hals(path)
        else:
            hals = [vintf.Hal("", [request.get("name", str)], override=False)]
        if not (for_fake := request.get("for_fake", bool, False)):
            for hal in hals:
                for name in hal.names:
                    vintf.check_instance_name(name)
        if not hals and os.path.isdir(path):
            raise DeviceError(f"no VINTF file under {path} declares an AIDL HAL")
        self._add_declarations(hals, enforce=bool(hals) and not for_fake)
        return {"names": sorted({name for hal in hals for name in hal.names})}

    def _add_declarations(self, hals: list[Hal], enforce: bool) -> None:
        from binderpy.init import vintf

        names = set(self._declared.names)
        vintf.apply(hals, names)
        if len(names) > MAX_DECLARED:
            raise DeviceError(f"a device may declare at most {MAX_DECLARED} instances")
        declared = declarations.Declarations(
            tuple(sorted(names)), enforce or self._declared.enforced
        )
        declarations.publish(self._directory, declared)
        self._declared = declared

    def _explain(self, request: Request) -> Message:
        """Say why nobody has added a service."""
        name = request.get("name", str)
        provider = self._rc.provider_of(f"aidl/{name}") if self._rc else None
        reasons = []
        if "/" in name and name not in self._declared.names:
            reasons.append(self._declared.explain_missing(name))
        if provider is None:
            reasons += self._guesses(name)
        elif provider.last_failure:
            reasons.append(f"its program failed: {provider.last_failure}")
        else:
            reasons.append(f"its service {provider.name} is {provider.state}, and has not added it")
        return {"reason": "; ".join(reasons), "has_rc_service": bool(provider and provider.program)}

    def _guesses(self, name: str) -> Iterator[str]:
        """A HAL that starts at boot needs no `interface` line, so any service may be the one."""
        services = list(self._rc.services.values()) if self._rc else []
        interfaces = [each for service in services for each in service.definition.interfaces]
        near = nearest(f"aidl/{name}", interfaces, cutoff=0.85)
        hint = f" (one has {near.removeprefix('aidl/')})" if near else ""
        yield f"no .rc service has `interface aidl {name}`{hint}"
        failures = [daemon.last_failure for daemon in self._daemons if daemon.last_failure]
        yield from (f"a program failed: {each}" for each in failures[:_FAILURES_SHOWN])
        if self._rc is None:
            return
        if command := self._rc.waiting_at:
            yield f"init is waiting at {command.place}"
        unstarted = [s for s in services if not (s.starts or s.definition.interfaces)]
        for service in unstarted[:_FAILURES_SHOWN]:
            if why := not service.last_failure and self._rc.why_not_started(service):
                yield f"{service.name} has not started: {why}"


def _check_programs(script: Script, programs: dict[str, str], path: str) -> None:
    names = [service.name for service in script.services]
    for name, program in programs.items():
        if name not in names:
            raise DeviceError(
                f"{path} has no service {name!r}; it has: {', '.join(names) or 'none'}"
            )
        if not os.path.isfile(program):
            raise DeviceError(f"there is no program {program}")
