"""From target SDK 31, only an exempt app may start a foreground service. These are the rules.

Each start and bind leaves its caller's privileges on the ServiceRecord, and `startForeground` needs
one of those or one of the service's own app. Android calls this mAllowStartForeground.
"""

import math
from collections.abc import Callable, Iterator

from binderpy.base.uids import FIRST_APPLICATION_UID
from binderpy.os.build import Build
from system_server.am.processes.priority import ProcessState
from system_server.am.processes.process_list import ProcessList
from system_server.am.processes.process_record import ProcessRecord
from system_server.am.services.service_record import ServiceRecord
from system_server.core import permissions
from system_server.core.privileges import Allowance, Privilege

START_FOREGROUND_TIMEOUT = 30.0
FIRST_START_FOREGROUND_TIMEOUT = 10.0
_FROM_PERMISSION = {
    permissions.START_ACTIVITIES_FROM_BACKGROUND: Privilege.IN_USE,
    permissions.START_FOREGROUND_SERVICES_FROM_BACKGROUND: Privilege.FOREGROUND_SERVICES,
    permissions.SYSTEM_ALERT_WINDOW: Privilege.FOREGROUND_SERVICES,
}


class StartExemptions:
    def __init__(self, processes: ProcessList, from_screen: Callable[[int], Privilege]) -> None:
        self._processes, self._from_screen = processes, from_screen
        self._host, self._packages = processes.host, processes.packages

    def note_caller(self, service: ServiceRecord, uid: int) -> None:
        """Record a start or a bind."""
        if service.app_info.target_sdk_version < Build.VERSION_CODES.S:
            return
        service.restricted = self._packages.targets(uid, Build.VERSION_CODES.S)
        service.privileges |= self.privileges_of(uid)
        if service.privileges_expire is None:
            service.privileges_expire = self._host.now() + FIRST_START_FOREGROUND_TIMEOUT

    def note_process_start(self, service: ServiceRecord) -> None:
        """A new process may be slow, so its app is exempt while startForeground is awaited."""
        if service.foreground_required:
            allowance = Allowance(Privilege.ALLOW_LISTED, START_FOREGROUND_TIMEOUT)
            self._processes.allow_lists.allow_locked(service.app_info.uid, allowance)

    def keep(self, service: ServiceRecord) -> None:
        """Let the service's privileges last until it leaves the foreground."""
        if service.privileges_expire is not None:
            service.privileges_expire = math.inf

    def renew(self, service: ServiceRecord) -> None:
        """Drop the privileges that are too old, and add those that the service's app has now."""
        if service.privileges_expire is None:
            return  # It targets an older SDK.
        if self._host.now() > service.privileges_expire:
            service.privileges = Privilege.NONE
        if service.is_short:  # It must not make its time longer on the strength of its start.
            service.privileges &= ~Privilege.FOREGROUND_SERVICES
        service.privileges |= self.privileges_of(service.app_info.uid)

    def refusal(self, service: ServiceRecord, call: str) -> str | None:
        if not service.restricted or Privilege.FOREGROUND_SERVICES in service.privileges:
            return None
        return (
            f"{call} not allowed due to mAllowStartForeground false: service {service.short_name}. "
            "The app is in the background: start the service from a visible activity or an exact "
            "alarm, schedule a job, or exempt the app with `amctl deviceidle whitelist +PACKAGE`."
        )

    def privileges_of(self, uid: int) -> Privilege:
        held = self._own_privileges(uid)
        if Privilege.FOREGROUND_SERVICES not in held and any(
            Privilege.FOREGROUND_SERVICES in self._own_privileges(client)
            for client in self._clients_of(uid)
        ):
            held |= Privilege.FOREGROUND_SERVICES
        return held

    def _own_privileges(self, uid: int) -> Privilege:
        if uid < FIRST_APPLICATION_UID:
            return Privilege.IN_USE
        held = self._from_screen(uid) | self._processes.allow_lists.privileges_of(uid)
        for permission, privilege in _FROM_PERMISSION.items():
            if self._packages.holds(uid, permission):
                held |= privilege
        if any(each.is_foreground and not each.is_short for each in self._services_of(uid)):
            held |= Privilege.FOREGROUND_SERVICES
        return held

    def _clients_of(self, uid: int) -> Iterator[int]:
        """Yield the uids that are bound to this one, directly or through others."""
        uids = [uid]
        for server in uids:  # The list grows in the loop.
            for service in self._services_of(server):
                for client, _ in service.clients:
                    if client.uid not in uids and not self._is_persistent(client):
                        uids.append(client.uid)
                        yield client.uid

    def _is_persistent(self, app: ProcessRecord) -> bool:
        return self._processes.priority(app).state == ProcessState.PERSISTENT

    def _services_of(self, uid: int) -> Iterator[ServiceRecord]:
        return (service for app in self._processes if app.uid == uid for service in app.services)
