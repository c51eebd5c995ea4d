"""ActivityManagerService: the Binder calls of apps and their services, handed on to the rules."""

from __future__ import annotations

import os
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from binderpy.app.interfaces.i_activity_manager import IActivityManager
from binderpy.base.records import events
from binderpy.binder.binder import Binder
from binderpy.wire.exceptions import (
    IllegalArgumentException,
    RemoteException,
    SecurityException,
)
from system_server.am.broadcast_calls import BroadcastCalls
from system_server.am.components import Components
from system_server.am.dumps import dump_activity
from system_server.am.process_control import ProcessControl
from system_server.am.services.active_services import ActiveServices
from system_server.am.services.service_record import ServiceRecord
from system_server.am.system_host import SystemHost
from system_server.core import permissions
from system_server.core.admission import admit_for_service
from system_server.core.caller import Caller, binder_caller, verified
from system_server.core.host import WARN

if TYPE_CHECKING:
    from collections.abc import Iterator

    from binderpy.app.interfaces.i_application_thread import IApplicationThread
    from binderpy.app.interfaces.i_service_connection import IServiceConnection
    from binderpy.app.interfaces.i_start_observer import IStartObserver
    from binderpy.app.notification import Notification
    from binderpy.content.component_name import ComponentName
    from binderpy.content.intent import Intent
    from binderpy.wire.ibinder import IBinder
    from system_server.am.processes.process_record import ProcessRecord
    from system_server.pm.package_manager_service import PackageManagerService


class ActivityManagerService(ProcessControl, BroadcastCalls, IActivityManager.Stub):
    def __init__(self, packages: PackageManagerService) -> None:
        super().__init__()
        self.packages = packages
        self.host = SystemHost(packages)
        self.locked = self.host.locked
        self.processes = self.host.processes
        self.services = ActiveServices(self.processes)
        self.components = Components(self.services, os.getpid())
        packages.add_listener(self.on_package_changed)
        packages.add_listener(self.announce_package_change)

    # Starting and stopping a service

    def start_service(
        self,
        caller: IApplicationThread | None,
        service: Intent,
        resolved_type: str | None,
        require_foreground: bool,
        calling_package: str,
    ) -> ComponentName | None:
        with events.step("ActivityManagerService.startService"):
            admit_for_service(service, "startService")
            with self.serving(caller, calling_package) as who:
                return self.services.start_service_locked(
                    who, service, resolved_type, require_foreground
                )

    def start_service_and_observe(
        self,
        service: Intent,
        resolved_type: str | None,
        require_foreground: bool,
        observer: IStartObserver,
    ) -> ComponentName | None:
        def report(pid: int, error: str | None) -> None:
            try:
                observer.finished(pid, bool(pid) and pid not in attached, error)
            except RemoteException:
                self.host.log(WARN, f"Nobody is waiting any longer for the start of {service}")

        with events.step("ActivityManagerService.startService"):
            admit_for_service(service, "startService")
            with self.serving(None) as who:
                attached = {app.pid for app in self.processes.by_thread.values()}
                return self.services.start_service_locked(
                    who, service, resolved_type, require_foreground, report
                )

    def stop_service(
        self, caller: IApplicationThread | None, service: Intent, resolved_type: str | None
    ) -> int:
        admit_for_service(service, "stopService")
        with self.serving(caller) as who:
            return int(self.services.stop_service_locked(who, service, resolved_type))

    def bind_service(
        self,
        caller: IApplicationThread,
        service: Intent,
        resolved_type: str | None,
        connection: IServiceConnection,
        flags: int,
        calling_package: str,
    ) -> int:
        admit_for_service(service, "bindService")
        with self.serving(caller, calling_package) as who:
            bindings = self.services.bindings
            return int(bindings.bind_service_locked(who, service, resolved_type, connection, flags))

    def unbind_service(self, connection: IServiceConnection) -> bool:
        with self.serving(None):
            return self.services.bindings.unbind_service_locked(connection)

    # A process reports

    def attach_application(self, app: IApplicationThread, start_seq: int) -> None:
        with self.serving(None) as who:
            record = self.processes.attach_application_locked(app, who.pid, start_seq)
            if record is None:
                raise SecurityException(f"No pending application record for pid {who.pid}")
            self._link_to_death_locked(record, app)

    def attach_outside_process(self, app: IApplicationThread, process_name: str) -> None:
        info = self.packages.get_application_info("android")
        assert info is not None
        with self.serving(None) as who:
            if app.as_binder() not in self.processes.by_thread:
                record = self.processes.add_outside_locked(
                    app, process_name, info, who.pid, who.uid
                )
                self._link_to_death_locked(record, app)

    def handle_application_crash(self, app: IApplicationThread, summary: str) -> None:
        with self.serving(app) as who:
            if who.app is not None and not who.app.outside:
                self.processes.errors.crash_application_locked(who.app, summary)

    # A service reports

    def service_done_executing(self, token: IBinder, type: int, start_id: int, res: int) -> None:
        with self._serving_service(token) as service:
            if service is not None and type == self.SERVICE_DONE_EXECUTING_START:
                self.services.start_finished_locked(service, start_id, res)
            elif service is not None:
                self.services.timeouts.done_executing_locked(service)

    def publish_service(self, token: IBinder, intent: Intent, service: IBinder | None) -> None:
        with self._serving_service(token) as record:
            if record is not None:
                self.services.bindings.publish_service_locked(record, intent, service)

    def unbind_finished(self, token: IBinder, service: Intent) -> None:
        with self._serving_service(token) as record:
            if record is not None:
                self.services.bindings.unbind_finished_locked(record, service)

    def stop_service_token(self, token: IBinder, start_id: int) -> bool:
        with self._serving_service(token) as record:
            return record is not None and self.services.stop_service_token_locked(record, start_id)

    def set_service_foreground(
        self,
        token: IBinder,
        id: int,
        notification: Notification | None,
        flags: int,
        foreground_service_type: int,
    ) -> None:
        with self._serving_service(token) as service:
            if service is not None and not service.brought_down:
                foreground = self.services.foreground
                foreground.set_service_foreground_locked(
                    service, id, notification, flags, foreground_service_type
                )

    def dump(self, fd: Any, writer: Any, args: list[str]) -> None:
        if permissions.check_dump_permission(self.packages, "ActivityManager", writer):
            writer.write(dump_activity(self, args))

    # What every call begins with

    @contextmanager
    def serving(
        self, thread: IApplicationThread | None, package: str = "android"
    ) -> Iterator[Caller]:
        """Take the lock, and yield the caller. The body runs with system_server's own identity."""
        caller = binder_caller(package)
        identity = Binder.clear_calling_identity()
        try:
            with self.locked():
                app = None if thread is None else self.processes.by_thread.get(thread.as_binder())
                if thread is None or app is not None:
                    yield verified(self.packages, caller._replace(app=app))
                    return
            self.host.await_kill(caller.pid)  # Or a process that we are killing would crash first.
            raise SecurityException(f"Unable to find app for caller (pid={caller.pid})")
        finally:
            Binder.restore_calling_identity(identity)

    @contextmanager
    def _serving_service(self, token: IBinder) -> Iterator[ServiceRecord | None]:
        """None: these are the last words of a process that no longer has the service."""
        if not isinstance(token, ServiceRecord):
            raise IllegalArgumentException("Invalid service token")
        with self.serving(None) as who:
            yield token if token.app is not None and token.app.pid == who.pid else None

    def _link_to_death_locked(self, app: ProcessRecord, thread: IApplicationThread) -> None:
        def binder_died() -> None:
            with self.locked():
                self.processes.app_died_locked(app)

        if app.dead:
            return
        try:
            thread.as_binder().link_to_death(binder_died)
            app.death_recipient = binder_died
        except RemoteException:
            self.processes.app_died_locked(app)
