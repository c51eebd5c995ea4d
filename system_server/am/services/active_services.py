"""ActiveServices: starts, binds, stops and restarts services.

A start reads from top to bottom, and the methods have Android's names:

1. `start_service_locked` finds the ServiceRecord, and queues the Intent in it.
2. `bring_up_service_locked` asks `processes/process_list.py` for a process, if there is none.
3. The service is pending until that process reports in, through `am/attach.py`.
4. `real_start_service_locked` tells the app to create the service.
5. `send_service_args_locked` sends it the Intent.

Every call into an app is oneway, and the app reports back when the callback has returned.
`service_states.py` has the life cycle as a table.
"""

from collections.abc import Iterator
from typing import NamedTuple

from binderpy.app.activity_service import (
    NO_PERMISSION,
    NOT_ALLOWED,
    NOT_EXEMPT,
    TOO_MANY_STARTS,
    UNABLE,
)
from binderpy.app.interfaces.i_service_connection import IServiceConnection
from binderpy.app.oneway_size import why_too_large
from binderpy.app.outcome import Report
from binderpy.content.component_name import ComponentName
from binderpy.content.context import Context
from binderpy.content.intent import Intent
from binderpy.content.package_info import ServiceInfo
from binderpy.os.build import Build
from binderpy.wire.exceptions import (
    DeadObjectException,
    RemoteException,
    RuntimeException,
    SecurityException,
)
from binderpy.wire.ibinder import IBinder
from system_server.am.app_calls import AppCaller
from system_server.am.processes.background_limits import is_limited
from system_server.am.processes.component_manager import ComponentManager
from system_server.am.processes.oom_adjuster import service_priorities
from system_server.am.processes.priority import Priority
from system_server.am.processes.process_list import ProcessList
from system_server.am.processes.process_record import ProcessRecord
from system_server.am.providers.uri_grants import NeededGrant, UriGrants
from system_server.am.services.foreground_services import ForegroundServices, Notifier
from system_server.am.services.instance_names import check_instance_name, name_instance
from system_server.am.services.service_bindings import ServiceBindings
from system_server.am.services.service_record import ConnectionRecord, ServiceRecord
from system_server.am.services.service_restarts import ServiceRestarts
from system_server.am.services.service_states import NEXT_STATE, Event, State
from system_server.am.services.service_timeouts import ServiceTimeouts
from system_server.am.services.start_exemptions import StartExemptions
from system_server.am.services.started_state import StartItem
from system_server.core.dumps import format_uid
from system_server.core.host import INFO, WARN
from system_server.pm.package_manager_service import PackageManagerService


class Denial(NamedTuple):
    """Why a caller may not use a service: Android's text, and our advice on how to fix it."""

    permission: str
    advice: str


class ActiveServices(ComponentManager):
    def __init__(
        self,
        processes: ProcessList,
        uri_grants: UriGrants,
        exemptions: StartExemptions,
        notifier: Notifier,
    ) -> None:
        self.processes = processes
        self.host = processes.host
        self.packages = processes.packages
        self.uri_grants = uri_grants
        self.by_name: dict[ComponentName, ServiceRecord] = {}
        self.pending: dict[ServiceRecord, None] = {}  # In the order in which they will be created.
        self.timeouts = ServiceTimeouts(processes)
        self.bindings = ServiceBindings(processes, self.timeouts)
        self.exemptions = exemptions
        self.foreground = ForegroundServices(
            processes, exemptions, notifier, self.by_name.values(), self.stop_locked
        )
        self.restarts = ServiceRestarts(self.host, processes.timers, self._perform_restart_locked)

    # Starting

    def start_service_locked(
        self,
        caller: AppCaller,
        intent: Intent,
        resolved_type: str | None,
        require_foreground: bool = False,
        report: Report | None = None,
    ) -> ComponentName | None:
        """Start a service. Returns its name, a refusal, or None if there is no such service.

        A tool gives `report`, which is called when onStartCommand has returned or has failed.
        """
        with self.host.step("startServiceLocked", intent=str(intent)):
            foreground = self._is_foreground_caller(caller)
            service = self.retrieve_service_locked(caller, intent, resolved_type, foreground)
            if service is None:
                return None
            if isinstance(service, Denial):
                return ComponentName(NO_PERMISSION, f"{service.permission}\n{service.advice}")
            if refusal := self._refuse_start(service, require_foreground):
                self.host.log(WARN, f"Not starting {intent}: {refusal.get_class_name()}")
                self._forget_if_unused_locked(service)
                return refusal
            grants = self._check_grants_locked(caller, service, intent)

            self._unschedule_restart_locked(service, caller.uid)
            service.last_activity = self.host.now()
            service.foreground_required = (
                require_foreground and service.app_info.target_sdk_version >= Build.VERSION_CODES.O
            )
            item = service.starts.start(intent)
            for grant in grants:  # Each lasts until this start is stopped.
                self.uri_grants.grant_locked(grant, lambda: service.starts.retired_id < item.id)
            app = self.processes.by_name.get(service.process_key)
            if app is not None and app.thread is None:
                item.cause = self.host.cause()  # An earlier caller asked for the process.
            if report is not None:
                service.starts.waiters[item.id] = report, (app.pid if app and app.thread else 0)
            return self.start_service_inner_locked(service, intent, foreground)

    def retrieve_service_locked(
        self,
        caller: AppCaller,
        intent: Intent,
        resolved_type: str | None,
        from_foreground: bool,
        instance: str | None = None,
    ) -> ServiceRecord | Denial | None:
        """Resolve the intent, check the caller's right to it, and find or make the record."""
        with self.host.step("retrieveServiceLocked"):
            info = self._resolve(caller, intent, resolved_type)
            if info is None:
                self.host.log(WARN, f"Unable to start service {intent} U=0: not found")
                return None
            name = info.get_component_name() if instance is None else name_instance(info, instance)
            if denial := _check_access(self.packages, info, caller.uid):
                self.host.log(
                    WARN,
                    f"Permission Denial: Accessing service {name.flatten_to_short_string()} from "
                    f"pid={caller.pid}, uid={caller.uid} requires {denial.permission}",
                )
                return denial
            self.packages.visibility.reveal(caller.uid, to=info.application_info.uid)
            if name not in self.by_name:
                first_intent = intent.clone_filter()
                self.by_name[name] = ServiceRecord(name, info, first_intent, from_foreground)
            self.exemptions.note_caller(self.by_name[name], caller.uid)
            return self.by_name[name]

    def start_service_inner_locked(
        self, service: ServiceRecord, intent: Intent, foreground: bool
    ) -> ComponentName:
        with self.host.step("startServiceInnerLocked", component=service.short_name):
            error = self.bring_up_service_locked(service, intent.get_flags(), foreground)
            if service.foreground_required:
                self.processes.background_limits.activate(service.app_info.uid)
                self.processes.enqueue_uid_oom_adj_targets(service.app_info.uid)
            return service.name if error is None else ComponentName(UNABLE, error)

    def bring_up_service_locked(
        self, service: ServiceRecord, intent_flags: int, foreground: bool
    ) -> str | None:
        """Run the service now, or when its process attaches. Returns an error text, or None."""
        with self.host.step("bringUpServiceLocked", component=service.short_name):
            if service.app is not None:  # The service is running already.
                self.send_service_args_locked(service, foreground)
                return None

            app = self.processes.by_name.get(service.process_key)
            if app is not None and app.thread is not None:  # Its process is running.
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
                use_app_zygote=bool(service.info.flags & service.info.FLAG_USE_APP_ZYGOTE),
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
            self.exemptions.note_process_start(service)
            self.change_state_locked(service, Event.AWAIT_PROCESS)  # This adds it to `pending`.
            return None

    def attach_application_locked(self, app: ProcessRecord) -> None:
        """Create the services that were waiting for this process, which has just attached."""
        for service in self._pending_in(app):
            if not self.real_start_service_locked(service, app, service.created_from_foreground):
                return
            self.bring_down_service_if_needed_locked(service)  # It may have been stopped meanwhile.
        # The process is there, so its restarting services need not wait for their delay.
        for service in [each for each in self.restarts.waiting if each.process_key == app.key]:
            if service.state is State.RESTARTING and not app.dead:
                self._perform_restart_locked(service)
        self.processes.kill_if_isolated_and_unused_locked(app)

    def real_start_service_locked(
        self, service: ServiceRecord, app: ProcessRecord, foreground: bool
    ) -> bool:
        """Create the service in this process. Returns False if the process died first."""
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
            self.change_state_locked(service, Event.CREATE)
            service.app = app
            app.services[service] = None
            self.processes.activity_lru.service_created_locked(app)
            self.processes.add_package_locked(app, service.app_info)
            service.restart_time = service.last_activity = self.host.now()
            self.timeouts.bump_service_executing_locked(service, foreground)
            self.foreground.post_notification_locked(service)

            self.bindings.request_service_bindings_locked(service, foreground)
            service.starts.add_null_start_if_sticky()
            self.send_service_args_locked(service, foreground)
            return True

    def send_service_args_locked(self, service: ServiceRecord, foreground: bool) -> None:
        """Send the app one onStartCommand for each pending start."""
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
        """Send one start. Returns False if earlier calls have filled the app's receive buffer."""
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

    def _check_grants_locked(
        self, caller: AppCaller, service: ServiceRecord, intent: Intent
    ) -> list[NeededGrant]:
        """List the URIs that the Intent grants. If one is not allowed, nothing is started."""
        package = service.info.package_name
        try:
            return self.uri_grants.check_intent_locked(caller.uid, package, intent)
        except RuntimeException:
            self._forget_if_unused_locked(service)
            raise

    def _is_foreground_caller(self, caller: AppCaller) -> bool:
        return caller.app is None or self.processes.priority(caller.app).foreground

    def _refuse_start(
        self, service: ServiceRecord, require_foreground: bool
    ) -> ComponentName | None:
        info = service.app_info
        if service.starts.is_full or self.timeouts.is_overloaded(service):
            return ComponentName(TOO_MANY_STARTS, "it has too many starts that it has not finished")
        if require_foreground:
            why = self.exemptions.refusal(service, "startForegroundService()")
            return None if why is None else ComponentName(NOT_EXEMPT, why)
        if service.starts.requested or not is_limited(info):
            return None
        if self.processes.background_limits.is_active(info.uid):
            return None
        return ComponentName(
            NOT_ALLOWED,
            f"app is in background uid {format_uid(info.uid)}\n"
            f"It targets SDK {info.target_sdk_version}. Use startForegroundService, bind to it, "
            "start one of its activities first, or `amctl deviceidle whitelist +PACKAGE`.",
        )

    # Binding

    def bind_service_locked(
        self,
        caller: AppCaller,
        intent: Intent,
        resolved_type: str | None,
        conn: IServiceConnection,
        flags: int,
        report: Report | None = None,
        instance: str | None = None,
    ) -> bool:
        """Connect a client to a service. Returns what bindService returns."""
        client = caller.app
        if client is None:
            raise SecurityException(f"Unable to find app for pid {caller.pid} binding to {intent}")
        if instance is not None:
            check_instance_name(instance, intent)
        if not self.bindings.client_has_room(client, intent):
            return False

        with self.host.step("bindServiceLocked", intent=str(intent)):
            foreground = self._is_foreground_caller(caller)
            service = self.retrieve_service_locked(
                caller, intent, resolved_type, foreground, instance
            )
            if service is None:
                return False
            if isinstance(service, Denial):
                advice = service.advice
                raise SecurityException(f"Not allowed to bind to service {intent}\n{advice}")
            if not self.bindings.service_has_room(service, intent):
                self._forget_if_unused_locked(service)
                return False

            self._unschedule_restart_locked(service, caller.uid)
            binding = service.binding_for(intent)
            connection = ConnectionRecord(service, binding, client, conn, flags, report)
            self.bindings.add_connection(connection)
            if flags & Context.BIND_AUTO_CREATE:
                service.last_activity = self.host.now()
                if self.bring_up_service_locked(service, intent.get_flags(), foreground):
                    return False
            if service.app is not None:
                self.processes.activity_lru.service_bound_locked(service.app, client)
            self.bindings.connect_locked(connection, foreground)
            return True

    def unbind_service_locked(self, conn: IServiceConnection) -> bool:
        """Undo every bind that was made with this connection. Returns False if there was none."""
        connections = list(self.bindings.by_binder.get(conn.as_binder(), ()))
        with self.host.step("unbindServiceLocked"):
            for connection in connections:
                self._remove_connection_locked(connection)
        return bool(connections)

    def _remove_connection_locked(self, connection: ConnectionRecord) -> None:
        service = connection.service
        self.bindings.remove_connection_locked(connection)
        if service.state is State.PENDING and not (service.connections or service.starts.requested):
            self.change_state_locked(service, Event.STOP_WAITING)
        if connection.auto_create or not service.connections:
            self.bring_down_service_if_needed_locked(service)

    # The app reports that a callback has returned

    def start_finished_locked(self, service: ServiceRecord, start_id: int, result: int) -> None:
        """Record what onStartCommand returned."""
        assert service.app is not None
        service.starts.finished(start_id, result)
        service.starts.answer(start_id, service.app.pid)
        self.service_done_executing_locked(service)

    def publish_service_locked(
        self, service: ServiceRecord, intent: Intent, binder: IBinder | None
    ) -> None:
        """Give the clients the binder that onBind returned."""
        self.bindings.publish_locked(service, intent, binder)
        self.service_done_executing_locked(service)

    def peek_service_locked(
        self, caller: AppCaller, intent: Intent, resolved_type: str | None
    ) -> IBinder | None:
        """Return the binder that the service has published for this Intent, if it has."""
        info = self._resolve(caller, intent, resolved_type)
        if info is not None and (denial := _check_access(self.packages, info, caller.uid)):
            raise SecurityException(f"Permission Denial: Accessing {intent}\n{denial.advice}")
        service = None if info is None else self.by_name.get(info.get_component_name())
        binding = None if service is None else service.find_binding(intent)
        return None if binding is None else binding.binder

    def unbind_finished_locked(self, service: ServiceRecord, intent: Intent) -> None:
        """Record that onUnbind returned True, which asks for onRebind."""
        self.bindings.request_rebind_locked(service, intent)
        self.service_done_executing_locked(service)

    def service_done_executing_locked(self, service: ServiceRecord) -> None:
        """Stop timing one callback, and send the starts that did not fit in the app's buffer."""
        app, foreground = service.app, service.execute_foreground
        if app is None or not service.execute_nesting:
            return
        service.execute_nesting -= 1
        if not service.execute_nesting:
            self.timeouts.forget_callbacks(service)
            if service.state is State.DESTROYING:
                self.change_state_locked(service, Event.INSTANCE_GONE)
        for delayed in [each for each in app.services if each.starts.pending]:
            self.send_service_args_locked(delayed, foreground)
        self.processes.kill_if_isolated_and_unused_locked(app)

    # Stopping

    def stop_service_locked(
        self, caller: AppCaller, intent: Intent, resolved_type: str | None
    ) -> bool:
        """Undo every start of the service. Returns whether the service had a record."""
        info = self._resolve(caller, intent, resolved_type)
        service = None if info is None else self.by_name.get(info.get_component_name())
        if service is None:
            return False
        if denial := _check_access(self.packages, service.info, caller.uid):
            raise SecurityException(f"Not allowed to stop service {intent}\n{denial.advice}")
        self.stop_locked(service)
        return True

    def stop_service_token_locked(self, service: ServiceRecord, start_id: int) -> bool:
        """Serve stopSelf. With a start id, the service stops only if that start is the latest."""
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
            self.processes.enqueue_oom_adj_target(service.app)
            self.bring_down_service_if_needed_locked(service)

    def _forget_if_unused_locked(self, service: ServiceRecord) -> None:
        """Remove the record, if it was made only for a request that has been refused."""
        if service.app is None and not service.connections:
            self.bring_down_service_if_needed_locked(service)

    def bring_down_service_if_needed_locked(self, service: ServiceRecord) -> None:
        # A pending service is created first, so that a start is never lost to a quick stop.
        if not (service.is_needed or service.state is State.PENDING or service.brought_down):
            self.bring_down_service_locked(service)

    def bring_down_service_locked(self, service: ServiceRecord, reason: str = "") -> None:
        """Remove the service's record, and send onDestroy if it has an instance."""
        with self.host.step("bringDownServiceLocked", component=service.short_name):
            self.bindings.bring_down_locked(service, reason)
            self.foreground.bring_down_locked(service)
            self.change_state_locked(service, Event.BRING_DOWN)
            del self.by_name[service.instance_name]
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
        if service.state is State.RUNNING:  # Forget the instance first: it gets no onDestroy.
            self.change_state_locked(service, Event.INSTANCE_GONE)
        self.bring_down_service_locked(service)

    def force_stop_package_locked(self, package: str) -> None:
        for service in self.of_package(package):
            self.force_stop_service_locked(service)

    def uid_idle_locked(self, uid: int) -> None:
        for service in list(self.by_name.values()):
            if service.app_info.uid == uid and service.starts.requested:
                self.host.log(WARN, f"Stopping service due to app idle: {service.short_name}")
                self.stop_locked(service)

    def clean_up_services_locked(self, package: str, root_intent: Intent) -> None:
        """Stop or notify the package's started services, since one of its tasks was removed."""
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

    # When a process fails

    def process_start_failed_locked(self, app: ProcessRecord) -> None:
        for service in self._pending_in(app):
            self.host.log(WARN, f"Forcing bringing down service: {service}")
            reason = f"its process {app.killed}"
            service.starts.fail_waiters(app.pid, reason)
            self.bring_down_service_locked(service, reason)

    def process_crashed_locked(self, app: ProcessRecord) -> None:
        self.restarts.count_crash_locked(app, is_bad=app.key in self.processes.errors.bad_processes)

    def process_not_responding_locked(self, app: ProcessRecord, reason: str) -> None:
        for service in app.executing_services:
            service.starts.fail_waiters(app.pid, f"ANR in {app.process_name}: {reason}")

    def process_died_locked(self, app: ProcessRecord) -> None:
        """Unbind the process's connections, and restart or bring down each of its services.

        This is Android's killServicesLocked. Clients learn of the death from the service's binder.
        """
        hosted = [*app.services, *self._pending_in(app)]
        why = app.crash or f"its process died ({app.killed or 'killed, or exited'})"
        for service in dict.fromkeys([*hosted, *app.executing_services]):
            was_idle = service.app is not None and not service.execute_nesting
            service.deaths_in_callbacks = 0 if was_idle else service.deaths_in_callbacks + 1
            service.starts.fail_waiters(app.pid, why)
            self.bindings.process_died_locked(service, app)
            event = Event.STOP_WAITING if service.state is State.PENDING else Event.INSTANCE_GONE
            self.change_state_locked(service, event)
            self.foreground.process_died_locked(service)

        for connection in list(app.connections):
            self._remove_connection_locked(connection)
        for service in [each for each in hosted if not each.brought_down]:
            if self.restarts.schedule_service_restart_locked(service):
                self.change_state_locked(service, Event.AWAIT_RESTART)
            else:
                self.bring_down_service_locked(service)

    def _perform_restart_locked(self, service: ServiceRecord) -> None:
        self.change_state_locked(service, Event.STOP_WAITING)
        with self.host.step("performServiceRestartLocked", component=service.short_name):
            self.bring_up_service_locked(service, 0, service.created_from_foreground)

    def _unschedule_restart_locked(self, service: ServiceRecord, calling_uid: int) -> None:
        """Cancel a planned restart for a new start or bind, and reset the delay as Android does."""
        restarting = service.state is State.RESTARTING
        if service.restart_delay and (restarting or calling_uid != service.app_info.uid):
            service.restart_delay = service.restart_time = service.restart_count = 0
        if restarting:
            self.change_state_locked(service, Event.STOP_WAITING)

    # States and queries

    def change_state_locked(self, service: ServiceRecord, event: Event) -> None:
        """Move the service to its next state. No other code changes a service's state."""
        if (service.state, event) not in NEXT_STATE:
            raise AssertionError(f"{service} cannot {event.name} while it is {service.state.name}")
        service.state = NEXT_STATE[service.state, event]
        if service.state is State.PENDING and service not in self.pending:
            self.pending[service] = None
            self.host.mark("mPendingServices.add", component=service.short_name)
        elif service.state is not State.PENDING and service in self.pending:
            del self.pending[service]
            self.host.mark("mPendingServices.remove", component=service.short_name)
        if service.state is not State.RESTARTING:
            self.restarts.cancel(service)
        if event is Event.INSTANCE_GONE:
            self.timeouts.forget_callbacks(service)
            service.forget_instance()

    def priorities_locked(self, app: ProcessRecord) -> Iterator[Priority]:
        return service_priorities(app, self.host.now())

    def _resolve(
        self, caller: AppCaller, intent: Intent, resolved_type: str | None
    ) -> ServiceInfo | None:
        found = self.packages.resolve_service(intent, resolved_type)
        info = None if found is None else found.service_info
        return None if info is None or self.packages.hides(caller.uid, info.package_name) else info

    def _pending_in(self, app: ProcessRecord) -> list[ServiceRecord]:
        return [each for each in self.pending if each.process_key == app.key and not app.outside]

    def of_package(self, package: str) -> list[ServiceRecord]:
        return [each for each in self.by_name.values() if each.app_info.package_name == package]


def _check_access(packages: PackageManagerService, info: ServiceInfo, uid: int) -> Denial | None:
    owner = info.application_info.uid
    if packages.may_access(uid, info.permission, owner, info.exported):
        return None
    if not info.exported:
        return Denial(
            f"not exported from uid {owner}",
            'Give the <service> android:exported="true", or call it from its own package.',
        )
    return Denial(
        str(info.permission),
        f"Uid {uid} needs {info.permission}: ask for it with <uses-permission>, "
        "and if it is dangerous, grant it with `amctl pm grant`.",
    )
