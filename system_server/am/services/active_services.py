"""ActiveServices: a service's way up and down. The way up reads from top to bottom."""

from __future__ import annotations

from typing import TYPE_CHECKING

from binderpy.app.activity_manager import IN_BACKGROUND, NO_PERMISSION, NOT_ALLOWED, UNABLE
from binderpy.app.oneway_size import why_too_large
from binderpy.content.component_name import ComponentName
from binderpy.content.intent import Intent
from binderpy.os import version_codes
from binderpy.wire.exceptions import (
    DeadObjectException,
    RemoteException,
    SecurityException,
)
from system_server.am.processes.background_limits import is_limited
from system_server.am.processes.process_record import format_uid
from system_server.am.services.foreground_services import ForegroundServices
from system_server.am.services.service_bindings import ServiceBindings
from system_server.am.services.service_lookup import Denial, check_access, note_visibility, resolve
from system_server.am.services.service_processes import ServiceProcesses
from system_server.am.services.service_record import ServiceRecord
from system_server.am.services.service_restarts import ServiceRestarts
from system_server.am.services.service_timeouts import ServiceTimeouts
from system_server.core.host import INFO, WARN

if TYPE_CHECKING:
    from system_server.am.processes.process_list import ProcessList
    from system_server.am.processes.process_record import ProcessRecord
    from system_server.am.services.started_state import StartItem, StartWaiter
    from system_server.core.caller import Caller


class ActiveServices:
    def __init__(self, processes: ProcessList) -> None:
        self.processes = processes
        self.host = processes.host
        self.by_name: dict[ComponentName, ServiceRecord] = {}
        self.pending: dict[ServiceRecord, None] = {}  # Waiting for their process to attach.

        self.bindings = ServiceBindings(self)
        self.foreground = ForegroundServices(self)
        self.restarts = ServiceRestarts(self)
        self.timeouts = ServiceTimeouts(self)
        processes.add_manager(ServiceProcesses(self))

    # The way up

    def start_service_locked(
        self,
        caller: Caller,
        intent: Intent,
        resolved_type: str | None,
        require_foreground: bool = False,
        waiter: StartWaiter | None = None,
    ) -> ComponentName | None:
        """Returns the service's name, None if there is no such service, or a refusal."""
        with self.host.step("startServiceLocked", intent=str(intent)):
            foreground = self.is_foreground_caller(caller)
            service = self.retrieve_service_locked(caller, intent, resolved_type, foreground)
            if service is None:
                return None
            if isinstance(service, Denial):
                return ComponentName(NO_PERMISSION, f"{service.permission}\n{service.advice}")
            if refusal := self._refuse_start(service, require_foreground):
                self.host.log(WARN, f"Not starting {intent}: {refusal.get_class_name()}")
                self.forget_if_unused_locked(service)
                return refusal

            self.restarts.unschedule_service_restart_locked(service, caller.uid)
            service.last_activity = self.host.now()
            service.foreground_required = (
                require_foreground and service.app_info.target_sdk_version >= version_codes.OREO
            )
            item = service.starts.start(intent)
            host_app = self.processes.by_name.get(service.process_key)
            if host_app is not None and host_app.thread is None:
                item.cause = self.host.cause()  # It waits for a fork that another caller caused.
            if waiter is not None:
                service.starts.waiters[item.id] = waiter
            return self.start_service_inner_locked(service, intent, foreground)

    def retrieve_service_locked(
        self, caller: Caller, intent: Intent, resolved_type: str | None, from_foreground: bool
    ) -> ServiceRecord | Denial | None:
        """Resolve the intent, check the caller's right to it, and find or make the record."""
        with self.host.step("retrieveServiceLocked"):
            info = resolve(self.processes.packages, intent, resolved_type)
            if info is None:
                self.host.log(WARN, f"Unable to start service {intent} U=0: not found")
                return None
            name = info.get_component_name()
            if denial := check_access(self.processes.packages, info, caller.uid):
                self.host.log(
                    WARN,
                    f"Permission Denial: Accessing service {name.flatten_to_short_string()} from "
                    f"pid={caller.pid}, uid={caller.uid} requires {denial.permission}",
                )
                return denial
            note_visibility(self.processes.packages, info, caller.uid)
            if name not in self.by_name:
                first_intent = intent.clone_filter()
                self.by_name[name] = ServiceRecord(name, info, first_intent, from_foreground)
            return self.by_name[name]

    def start_service_inner_locked(
        self, service: ServiceRecord, intent: Intent, foreground: bool
    ) -> ComponentName:
        with self.host.step("startServiceInnerLocked", component=service.short_name):
            error = self.bring_up_service_locked(service, intent.get_flags(), foreground)
            if service.foreground_required:
                self.processes.background_limits.activate(service.app_info.uid)
            return service.name if error is None else ComponentName(UNABLE, error)

    def bring_up_service_locked(
        self, service: ServiceRecord, intent_flags: int, foreground: bool
    ) -> str | None:
        """Get the service running, now or once it has a process. Returns why not, if not."""
        with self.host.step("bringUpServiceLocked", component=service.short_name):
            if service.app is not None:
                self.send_service_args_locked(service, foreground)
                return None

            app = self.processes.by_name.get(service.process_key)
            if app is not None and app.thread is not None:
                if self.real_start_service_locked(service, app, foreground):
                    return None
                if service.brought_down:  # Its only client lived in the process that just died.
                    return "its client has died"

            app = self.processes.start_process_locked(
                service.process_name,
                service.app_info,
                "service",
                service.name,
                from_background=bool(intent_flags & Intent.FLAG_FROM_BACKGROUND),
                isolated=service.info.isolated_process,
            )
            if app is None:
                info = service.app_info
                error = (
                    f"Unable to launch app {info.package_name}/{info.uid} "
                    f"for service {service.intent}: process is bad"
                )
                self.host.log(WARN, error)
                service.starts.waiters.clear()  # The caller gets the refusal itself.
                self.bring_down_service_locked(service)
                return error
            self.pending[service] = None
            return None

    def attach_application_locked(self, app: ProcessRecord) -> None:
        """The process that the pending services waited for is here."""
        for service in [each for each in self.pending if each.process_key == app.key]:
            if not self.real_start_service_locked(service, app, service.created_from_foreground):
                return
            self.bring_down_service_if_needed_locked(service)  # It may have been stopped meanwhile.
        self.restarts.restart_all_in_locked(app)

    def real_start_service_locked(
        self, service: ServiceRecord, app: ProcessRecord, foreground: bool
    ) -> bool:
        """Create the instance, then bind and start it. False: the process has just died."""
        with self.host.step("realStartServiceLocked", component=service.short_name):
            with self.processes.calling(app) as thread:
                try:
                    thread.schedule_create_service(service, service.info)
                except DeadObjectException:
                    if thread.as_binder().is_binder_alive():
                        raise
                    self.host.log(WARN, f"Application dead when creating service {service}")
                    self.processes.app_died_locked(app)
                    return False
            self.pending.pop(service, None)
            service.app = app
            app.services[service] = None
            self.processes.add_package_locked(app, service.app_info)
            service.restart_time = service.last_activity = self.host.now()
            self.timeouts.bump_service_executing_locked(service, foreground)
            self.foreground.post_notification_locked(service)

            self.bindings.request_service_bindings_locked(service, foreground)
            service.starts.recreated()
            self.send_service_args_locked(service, foreground)
            return True

    def send_service_args_locked(self, service: ServiceRecord, foreground: bool) -> None:
        """One onStartCommand for each start that waits."""
        while service.starts.pending:
            item = service.starts.pending[0]
            with (
                self.host.caused_by(item.cause or self.host.cause()),
                self.host.step("sendServiceArgsLocked", start_id=item.id),
            ):
                if not self._schedule_service_args(service, item):
                    return
                service.starts.deliver(self.host.now())
                self.timeouts.bump_service_executing_locked(service, foreground)
                self.foreground.start_delivered_locked(service)

    def _schedule_service_args(self, service: ServiceRecord, item: StartItem) -> bool:
        """False: its buffer is full of earlier calls. We try again when one has been answered."""
        assert service.app is not None
        with self.processes.calling(service.app) as thread:
            try:
                thread.schedule_service_args(
                    service, item.task_removed, item.id, item.next_flags, item.intent
                )
            except RemoteException:
                if service.app.executing_services and thread.as_binder().is_binder_alive():
                    item.cause = self.host.cause()
                    return False
                raise
        return True

    def start_finished_locked(self, service: ServiceRecord, start_id: int, result: int) -> None:
        """onStartCommand has returned."""
        assert service.app is not None
        service.starts.finished(start_id, result)
        service.starts.answer(start_id, service.app.pid)
        self.timeouts.done_executing_locked(service)

    def is_foreground_caller(self, caller: Caller) -> bool:
        return caller.app is None or self.processes.priority(caller.app).foreground

    def _refuse_start(
        self, service: ServiceRecord, require_foreground: bool
    ) -> ComponentName | None:
        info = service.app_info
        if service.starts.is_full or self.timeouts.is_swamped(service):
            return ComponentName(NOT_ALLOWED, "it has too many starts that it has not finished")
        if service.starts.requested or require_foreground or not is_limited(info):
            return None
        if self.processes.background_limits.is_active(info.uid):
            return None
        return ComponentName(
            NOT_ALLOWED,
            f"{IN_BACKGROUND} uid {format_uid(info.uid)}\n"
            f"It targets SDK {info.target_sdk_version}. Use startForegroundService, bind to it, "
            "start one of its activities first, or install it with --target-sdk 25.",
        )

    # The way down

    def stop_service_locked(
        self, caller: Caller, intent: Intent, resolved_type: str | None
    ) -> bool:
        """One stop undoes every start. Returns whether the service had a record."""
        info = resolve(self.processes.packages, intent, resolved_type)
        service = None if info is None else self.by_name.get(info.get_component_name())
        if service is None:
            return False
        if denial := check_access(self.processes.packages, service.info, caller.uid):
            raise SecurityException(f"Not allowed to stop service {intent}\n{denial.advice}")
        self.stop_locked(service)
        return True

    def stop_service_token_locked(self, service: ServiceRecord, start_id: int) -> bool:
        """stopSelf. With an id, it stops only if no later start has been asked for."""
        if service.brought_down:
            return False
        if start_id >= 0:
            service.starts.retire(start_id)
            if start_id != service.starts.last_id:
                return False
        self.stop_locked(service)
        return True

    def stop_locked(self, service: ServiceRecord) -> None:
        with self.host.step("stopServiceLocked", component=service.short_name):
            service.starts.stop()
            self.bring_down_service_if_needed_locked(service)

    def forget_if_unused_locked(self, service: ServiceRecord) -> None:
        """A request that is refused leaves no record of its own behind."""
        if service.app is None and not service.connections:
            self.bring_down_service_if_needed_locked(service)

    def bring_down_service_if_needed_locked(self, service: ServiceRecord) -> None:
        # A pending service is created first, so that a start is never lost to a quick stop.
        if not (service.is_needed or service in self.pending or service.brought_down):
            self.bring_down_service_locked(service)

    def bring_down_service_locked(self, service: ServiceRecord) -> None:
        """The end of the record. The next start or bind makes a new one."""
        with self.host.step("bringDownServiceLocked", component=service.short_name):
            self.bindings.bring_down_locked(service)
            self.foreground.bring_down_locked(service)
            self.restarts.cancel(service)
            self.pending.pop(service, None)
            del self.by_name[service.name]
            service.brought_down = True
            service.starts.stop()
            for item in service.starts.pending:
                service.starts.answer(item.id, 0, "the service was stopped before it could start")

            if service.app is None or service.app.dead:
                return
            del service.app.services[service]
            self.timeouts.bump_service_executing_locked(service, foreground=False)
            with self.processes.calling(service.app) as thread:
                thread.schedule_stop_service(service)

    def force_stop_service_locked(self, service: ServiceRecord) -> None:
        self.host.log(INFO, f"  Force stopping service {service}")
        service.starts.fail_waiters(0, "it was force-stopped")
        self.timeouts.forget_instance(service)  # So it gets no callbacks.
        self.bring_down_service_locked(service)

    def clean_up_services_locked(self, package: str, root_intent: Intent) -> None:
        """One of the package's tasks has been removed."""
        for service in self.of_package(package):
            if service.starts.requested and service.info.stop_with_task:
                self.stop_locked(service)
            elif service.starts.requested and not service.starts.is_full:
                if problem := why_too_large(root_intent):
                    self.host.log(WARN, f"Failed delivering service starts: {problem}")
                    continue
                service.starts.task_removed(root_intent)
                if service.app is not None:
                    self.send_service_args_locked(service, foreground=True)

    def of_package(self, package: str) -> list[ServiceRecord]:
        return [each for each in self.by_name.values() if each.app_info.package_name == package]
