"""ActivityManagerService: the Binder calls of the `activity` service.

Each method checks what it was sent, takes the lock with `calls.serving`, and calls a rule whose
name ends in `_locked`. To follow a service's start, go from `start_service` into ActiveServices.
"""

from __future__ import annotations

from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from binderpy.app.activity_options import ActivityOptions
from binderpy.app.interfaces.i_activity_manager import IActivityManager
from binderpy.base.records import events
from binderpy.os.bundle import Bundle
from binderpy.os.process import Process
from binderpy.wire.exceptions import (
    IllegalArgumentException,
    RemoteException,
    SecurityException,
)
from system_server.am.broadcasts.broadcast_record import BroadcastRecord
from system_server.am.dumps import dump_activity
from system_server.am.processes.app_errors import RootCause
from system_server.am.processes.priority import CACHED_APP_MIN_ADJ, SERVICE_ADJ
from system_server.am.providers.provider_record import connection_of
from system_server.am.running_info import process_info, service_info
from system_server.am.services.service_record import ServiceRecord
from system_server.core import permissions
from system_server.core.admission import admit, admit_all, admit_for_service
from system_server.core.caller import binder_caller
from system_server.core.outcomes import reporting_to
from system_server.core.pending_intents import Sender, record_of

if TYPE_CHECKING:
    from collections.abc import Iterator

    from binderpy.app.application_exit_info import ApplicationExitInfo
    from binderpy.app.content_provider_holder import ContentProviderHolder
    from binderpy.app.interfaces.i_application_thread import IApplicationThread
    from binderpy.app.interfaces.i_outcome_observer import IOutcomeObserver
    from binderpy.app.interfaces.i_service_connection import IServiceConnection
    from binderpy.app.notification import Notification
    from binderpy.app.outcome import Report
    from binderpy.app.running_info import RunningAppProcessInfo, RunningServiceInfo
    from binderpy.content.component_name import ComponentName
    from binderpy.content.intent import Intent
    from binderpy.content.intent_filter import IntentFilter
    from binderpy.content.interfaces.i_intent_receiver import IIntentReceiver
    from binderpy.content.uri import Uri
    from binderpy.os.interfaces.i_remote_callback import IRemoteCallback
    from binderpy.wire.ibinder import IBinder
    from system_server.am.app_calls import AppCalls
    from system_server.am.attach import Attacher
    from system_server.am.broadcasts.broadcast_controller import BroadcastController
    from system_server.am.exit_info_tracker import AppExitInfoTracker
    from system_server.am.package_events import PackageEvents
    from system_server.am.processes.process_list import ProcessList
    from system_server.am.processes.process_record import ProcessRecord
    from system_server.am.providers.content_providers import ContentProviders
    from system_server.am.services.active_services import ActiveServices
    from system_server.am.system_host import SystemHost
    from system_server.core.dumps import Section
    from system_server.core.pending_intents import PendingIntentController


class ActivityManagerService(IActivityManager.Stub):
    def __init__(
        self,
        calls: AppCalls,
        host: SystemHost,
        processes: ProcessList,
        attacher: Attacher,
        services: ActiveServices,
        broadcasts: BroadcastController,
        providers: ContentProviders,
        pending_intents: PendingIntentController,
        exits: AppExitInfoTracker,
        package_events: PackageEvents,
        dump_sections: dict[str, Section],
    ) -> None:
        super().__init__()
        self.calls = calls
        self.host = host
        self.packages = processes.packages
        self.processes = processes
        self.attacher = attacher
        self.services = services
        self.broadcasts = broadcasts
        self.providers = providers
        self.pending_intents = pending_intents
        self.exits = exits
        self.package_events = package_events
        self._dump_sections = dump_sections

    # Starting and stopping a service

    def start_service(
        self,
        caller: IApplicationThread | None,
        service: Intent,
        resolved_type: str | None,
        require_foreground: bool,
        calling_package: str,
        observer: IOutcomeObserver | None = None,
    ) -> ComponentName | None:
        with events.step("ActivityManagerService.startService"):
            admit_for_service(service, "startService")
            with self.calls.serving(caller, calling_package) as who:
                return self.services.start_service_locked(
                    who, service, resolved_type, require_foreground, _report_of(observer)
                )

    def start_service_and_observe(
        self,
        service: Intent,
        resolved_type: str | None,
        require_foreground: bool,
        observer: IOutcomeObserver,
    ) -> ComponentName | None:
        """Start a service for amctl, which waits to hear how the start has ended."""
        return self.start_service(
            None, service, resolved_type, require_foreground, "android", observer
        )

    def stop_service(
        self, caller: IApplicationThread | None, service: Intent, resolved_type: str | None
    ) -> int:
        admit_for_service(service, "stopService")
        with self.calls.serving(caller) as who:
            return int(self.services.stop_service_locked(who, service, resolved_type))

    def peek_service(self, service: Intent, resolved_type: str | None) -> IBinder | None:
        admit_for_service(service, "peekService")
        with self.calls.serving(None) as who:
            return self.services.peek_service_locked(who, service, resolved_type)

    def bind_service(
        self,
        caller: IApplicationThread,
        service: Intent,
        resolved_type: str | None,
        connection: IServiceConnection,
        flags: int,
        calling_package: str,
        observer: IOutcomeObserver | None,
    ) -> int:
        admit_for_service(service, "bindService")
        with self.calls.serving(caller, calling_package) as who:
            return int(
                self.services.bind_service_locked(
                    who, service, resolved_type, connection, flags, _report_of(observer)
                )
            )

    def bind_service_instance(
        self,
        caller: IApplicationThread,
        service: Intent,
        resolved_type: str | None,
        connection: IServiceConnection,
        flags: int,
        instance_name: str,
        calling_package: str,
    ) -> int:
        admit_for_service(service, "bindService")
        with self.calls.serving(caller, calling_package) as who:
            return int(
                self.services.bind_service_locked(
                    who, service, resolved_type, connection, flags, instance=instance_name
                )
            )

    def update_service_group(
        self, connection: IServiceConnection, group: int, importance: int
    ) -> None:
        with self.calls.serving():
            self.services.bindings.update_service_group_locked(connection, group, importance)

    def unbind_service(self, connection: IServiceConnection) -> bool:
        with self.calls.serving():
            return self.services.unbind_service_locked(connection)

    # A process reports

    def attach_application(self, app: IApplicationThread, start_seq: int) -> None:
        """The first call of a new process. `attach.py` sends it the work that has waited for it."""
        self.packages.aidl_optimizer.await_compiled(start_seq)  # The app loads its AIDL next.
        with self.calls.serving() as who:
            record = self.attacher.attach_application_locked(app, who.pid, start_seq)
            if record is None:
                raise SecurityException(f"No pending application record for pid {who.pid}")
            self._link_to_death_locked(record, app)

    def attach_outside_process(self, app: IApplicationThread, process_name: str) -> None:
        info = self.packages.get_application_info("android")
        assert info is not None
        with self.calls.serving() as who:
            if app.as_binder() not in self.processes.by_thread:
                record = self.processes.add_outside_locked(
                    app, process_name, info, who.pid, who.uid
                )
                self._link_to_death_locked(record, app)

    def handle_application_crash(
        self,
        app: IApplicationThread,
        summary: str,
        stack_trace: str,
        root_cause: str,
        throw_file_name: str,
        throw_line_number: int,
    ) -> None:
        with self.calls.serving(app) as who:
            if who.app is not None and not who.app.outside:
                root = RootCause(root_cause or "", throw_file_name, throw_line_number)
                self.processes.handle_app_crash_locked(who.app, summary, stack_trace, root)

    # A service reports

    def service_done_executing(self, token: IBinder, type: int, start_id: int, res: int) -> None:
        with self._serving_service(token) as service:
            if service is not None and type == self.SERVICE_DONE_EXECUTING_START:
                self.services.start_finished_locked(service, start_id, res)
            elif service is not None:
                self.services.service_done_executing_locked(service)

    def publish_service(self, token: IBinder, intent: Intent, service: IBinder | None) -> None:
        with self._serving_service(token) as record:
            if record is not None:
                self.services.publish_service_locked(record, intent, service)

    def unbind_finished(self, token: IBinder, service: Intent) -> None:
        with self._serving_service(token) as record:
            if record is not None:
                self.services.unbind_finished_locked(record, service)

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
        admit(notification.extras if notification else None)
        with self._serving_service(token) as service:
            if service is not None and not service.brought_down:
                self.services.foreground.set_service_foreground_locked(
                    service, id, notification, flags, foreground_service_type
                )

    def get_foreground_service_type(self, token: IBinder) -> int:
        with self._serving_service(token) as service:
            return service.foreground_type if service and service.is_foreground else 0

    # Broadcasts

    def broadcast_intent(
        self,
        caller: IApplicationThread | None,
        calling_package: str,
        intent: Intent,
        resolved_type: str | None,
        result_to: IIntentReceiver | None,
        result_code: int,
        result_data: str | None,
        result_extras: Bundle | None,
        required_permissions: list[str | None] | None,
        ordered: bool,
        sticky: bool,
        observer: IOutcomeObserver | None,
    ) -> None:
        admit(intent)
        admit(result_extras)
        with self.calls.serving(caller, calling_package) as who:
            record = BroadcastRecord(
                who,
                intent,
                resolved_type,
                [name for name in required_permissions or () if name],
                ordered=ordered,
                sticky=sticky,
                result_to=result_to,
                report=_report_of(observer),
                result=(result_code, result_data, result_extras),
            )
            self.broadcasts.broadcast_intent_locked(record)

    def unbroadcast_intent(self, intent: Intent) -> None:
        admit(intent)
        with self.calls.serving() as who:
            self.broadcasts.unbroadcast_intent_locked(who, intent)

    def register_receiver(
        self,
        caller: IApplicationThread,
        calling_package: str,
        receiver: IIntentReceiver | None,
        intent_filter: IntentFilter,
        required_permission: str | None,
        flags: int,
    ) -> Intent | None:
        with self.calls.serving(caller, calling_package) as who:
            return self.broadcasts.register_receiver_locked(
                who, receiver, intent_filter, required_permission, flags
            )

    def unregister_receiver(self, receiver: IIntentReceiver) -> None:
        with self.calls.serving():
            self.broadcasts.unregister_receiver_locked(receiver)

    def finish_receiver(
        self,
        who: IApplicationThread,
        delivery_id: int,
        result_code: int,
        result_data: str | None,
        result_extras: Bundle | None,
        abort: bool,
    ) -> None:
        admit(result_extras)
        with self.calls.serving():
            if app := self.processes.by_thread.get(who.as_binder()):
                result = result_code, result_data, result_extras
                self.broadcasts.queue.finish_receiver_locked(app, delivery_id, result, abort)

    # Content providers

    def get_content_provider(
        self,
        caller: IApplicationThread,
        calling_package: str,
        name: str,
        stable: bool,
        request: int,
    ) -> ContentProviderHolder | None:
        def notify(holder: ContentProviderHolder | None) -> None:
            with suppress(RemoteException):
                caller.notify_content_provider_publish_status(request, holder)

        with self.calls.serving_app(caller, calling_package) as client:
            if client.isolated:
                raise SecurityException("Isolated process not allowed to call getContentProvider")
            return self.providers.get_content_provider_locked(client, name, stable, notify)

    def publish_content_providers(
        self, caller: IApplicationThread, providers: list[ContentProviderHolder]
    ) -> None:
        with self.calls.serving_app(caller) as app:
            self.providers.publish_content_providers_locked(app, providers)

    def ref_content_provider(self, connection: IBinder) -> bool:
        with self.calls.serving():
            return self.providers.add_stable_reference_locked(connection_of(connection))

    def remove_content_provider(self, connection: IBinder, stable: bool) -> None:
        with self.calls.serving():
            self.providers.remove_content_provider_locked(connection_of(connection), stable)

    def unstable_provider_died(self, caller: IApplicationThread, connection: IBinder) -> None:
        """Handle a death that a client has seen. If it kills that client, this never returns."""
        record = connection_of(connection).record
        dead = record.provider is not None and not record.provider.ping_binder()
        with self.calls.serving(caller):
            if dead and record.provider is not None and not record.provider.is_binder_alive():
                self.processes.app_died_locked(record.app)

    def get_mime_type_filter_async(
        self, caller: IApplicationThread, uri: Uri, callback: IRemoteCallback
    ) -> None:
        with self.calls.serving_app(caller) as client:
            self.providers.get_mime_type_locked(client, uri, callback)

    # PendingIntents

    def get_intent_sender(
        self,
        type: int,
        package_name: str,
        token: IBinder | None,
        request_code: int,
        intents: list[Intent],
        resolved_types: list[str | None] | None,
        flags: int,
    ) -> IBinder | None:
        *earlier, (intent, resolved_type) = admit_all(intents, resolved_types)
        with self.calls.serving(package=package_name) as who:
            return self.pending_intents.get_intent_sender_locked(
                who, type, request_code, intent, flags, resolved_type, earlier, token
            )

    def cancel_intent_sender(self, sender: IBinder) -> None:
        with self.calls.serving() as who:
            self.pending_intents.cancel_intent_sender_locked(who, record_of(sender))

    def send_intent_sender(
        self,
        sender: IBinder,
        code: int,
        intent: Intent | None,
        resolved_type: str | None,
        finished: IIntentReceiver | None,
        required_permission: str | None,
        options: Bundle | None,
    ) -> bool:
        admit(intent)
        mode = ActivityOptions(options).get_pending_intent_background_activity_start_mode()
        with self.calls.serving() as who:
            return self.pending_intents.send_locked(
                record_of(sender),
                code,
                intent,
                finished,
                required_permission,
                Sender(who.pid, who.uid, mode),
                fill_in_type=resolved_type,
            )

    def get_info_for_intent_sender(self, sender: IBinder) -> Bundle:
        with self.calls.serving():
            key = record_of(sender).key
        return Bundle({name: getattr(key, name) for name in ("package", "uid", "kind", "flags")})

    # Listing and ending processes

    def get_services(self, max_num: int) -> list[RunningServiceInfo]:
        with self.calls.serving() as who:
            sees_all = self.packages.holds(who.uid, permissions.REAL_GET_TASKS)
            records = self.services.by_name.values()
            seen = [each for each in records if sees_all or each.app_info.uid == who.uid]
            return [service_info(self.services, service) for service in seen[: max(max_num, 0)]]

    def get_running_app_processes(self) -> list[RunningAppProcessInfo]:
        with self.calls.serving() as who:
            sees_all = self.packages.holds(who.uid, permissions.REAL_GET_TASKS)
            return [
                process_info(app, priority)
                for app, priority in self.processes.ranking()
                if app.thread is not None and (sees_all or app.uid == who.uid)
            ]

    def get_historical_process_exit_reasons(
        self, package_name: str | None, pid: int, max_num: int
    ) -> list[ApplicationExitInfo]:
        with self.calls.serving() as who:
            return self.exits.get_historical_process_exit_reasons_locked(
                who, package_name, pid, max_num
            )

    def force_stop_package(self, package_name: str) -> None:
        with self.calls.requiring(permissions.FORCE_STOP_PACKAGES, "forceStopPackage()") as who:
            uid = self.packages.get_package_uid(package_name)
            if uid >= Process.FIRST_APPLICATION_UID or self.processes.of_package(package_name):
                self.processes.set_stopped_locked(package_name, True)
                self.package_events.force_stop_locked(package_name, uid, f"from pid {who.pid}")

    def kill_background_processes(self, package_name: str | None) -> None:
        permission = permissions.KILL_BACKGROUND_PROCESSES
        with self.calls.requiring(permission, "killBackgroundProcesses()") as who:
            own = self.packages.get_packages_for_uid(who.uid)  # An app may kill only its own.
            if package_name in own or self.packages.holds(who.uid, permissions.FORCE_STOP_PACKAGES):
                min_adj = CACHED_APP_MIN_ADJ if package_name is None else SERVICE_ADJ
                self.processes.kill_background_locked(package_name, min_adj)

    def crash_application(self, pid: int, package_name: str | None, message: str) -> int:
        with self.calls.requiring(permissions.FORCE_STOP_PACKAGES, "crashApplication()"):
            apps = [
                app
                for app in self.processes
                if app.thread and (app.pid == pid or package_name in app.packages)
            ]
            if not apps:
                return 0
            app = min(apps, key=lambda app: app.process_name != package_name)  # The main one.
            with self.processes.calling(app) as thread:
                thread.schedule_crash(message, "CrashedByAdbException")
            return app.pid

    def kill_for_low_memory(self, count: int, min_adj: int) -> list[RunningAppProcessInfo]:
        with self.calls.requiring(permissions.FORCE_STOP_PACKAGES, "killForLowMemory()"):
            killed = self.processes.kill_for_memory_locked(count, min_adj)
            return [process_info(app, priority) for app, priority in killed]

    def wait_for_process_death(self, pid: int, timeout_millis: int) -> bool:
        permission = permissions.FORCE_STOP_PACKAGES
        permissions.enforce(self.packages, binder_caller(), permission, "waitForProcessDeath()")
        return self.host.wait_for_death(pid, timeout_millis / 1000)

    def dump(self, fd: Any, writer: Any, args: list[str]) -> None:
        if permissions.check_dump_permission(self.packages, "ActivityManager", writer):
            writer.write(dump_activity(self.host, self.services, self._dump_sections, args))

    # Helpers

    @contextmanager
    def _serving_service(self, token: IBinder) -> Iterator[ServiceRecord | None]:
        """Yield the token's service, or None if the calling process no longer hosts it."""
        if not isinstance(token, ServiceRecord):
            raise IllegalArgumentException("Invalid service token")
        with self.calls.serving() as who:
            yield token if token.app is not None and token.app.pid == who.pid else None

    def _link_to_death_locked(self, app: ProcessRecord, thread: IApplicationThread) -> None:
        def binder_died() -> None:
            with self.host.locked():
                self.processes.app_died_locked(app)

        if app.dead:
            return
        try:
            thread.as_binder().link_to_death(binder_died)
            app.death_recipient = binder_died
        except RemoteException:
            self.processes.app_died_locked(app)


def _report_of(observer: IOutcomeObserver | None) -> Report | None:
    return None if observer is None else reporting_to(observer)
