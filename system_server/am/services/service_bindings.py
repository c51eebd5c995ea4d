"""The bound half of a service: who is connected, and when onBind, onUnbind and onRebind run."""

from __future__ import annotations

from typing import TYPE_CHECKING

from binderpy.content.context import Context
from binderpy.wire.exceptions import RemoteException, SecurityException
from system_server.am.services.service_lookup import Denial
from system_server.am.services.service_record import ConnectionRecord, IntentBindRecord
from system_server.core.host import WARN

if TYPE_CHECKING:
    from binderpy.app.interfaces.i_service_connection import IServiceConnection
    from binderpy.content.intent import Intent
    from binderpy.wire.ibinder import IBinder
    from system_server.am.processes.process_record import ProcessRecord
    from system_server.am.services.active_services import ActiveServices
    from system_server.am.services.service_record import ServiceRecord
    from system_server.core.caller import Caller

MAX_CONNECTIONS_PER_PROCESS = 3000
MAX_INTENTS_PER_SERVICE = 3000  # Each one's binder is kept for as long as the service lives.


class ServiceBindings:
    def __init__(self, services: ActiveServices) -> None:
        self._services = services
        self._processes = services.processes
        self._host = services.host
        self.by_binder: dict[IBinder, dict[ConnectionRecord, None]] = {}  # By IServiceConnection.

    def bind_service_locked(
        self,
        caller: Caller,
        intent: Intent,
        resolved_type: str | None,
        conn: IServiceConnection,
        flags: int,
    ) -> bool:
        client = caller.app
        if client is None:
            raise SecurityException(f"Unable to find app for pid {caller.pid} binding to {intent}")
        if len(client.connections) >= MAX_CONNECTIONS_PER_PROCESS:
            limit = MAX_CONNECTIONS_PER_PROCESS
            self._host.log(WARN, f"bindService exceeded {limit} connections in {client}: {intent}")
            return False

        with self._host.step("bindServiceLocked", intent=str(intent)):
            foreground = self._services.is_foreground_caller(caller)
            service = self._services.retrieve_service_locked(
                caller, intent, resolved_type, foreground
            )
            if isinstance(service, Denial):
                raise SecurityException(
                    f"Not allowed to bind to service {intent}\n{service.advice}"
                )
            if service is None:
                return False
            if reached := self._limit_reached(service, intent):
                self._host.log(WARN, f"bindService exceeded {reached} in {service}: {intent}")
                self._services.forget_if_unused_locked(service)
                return False
            self._services.restarts.unschedule_service_restart_locked(service, caller.uid)
            connection = self._add_connection(service, intent, client, conn, flags)
            binding = connection.binding

            if flags & Context.BIND_AUTO_CREATE:
                service.last_activity = self._host.now()
                if self._services.bring_up_service_locked(service, intent.get_flags(), foreground):
                    return False
            if binding.received:
                self._connected(connection, binding.binder)
                if binding.do_rebind:
                    self._request_binding_locked(service, binding, foreground, rebind=True)
            else:
                self._request_binding_locked(service, binding, foreground)
            return True

    def request_service_bindings_locked(self, service: ServiceRecord, foreground: bool) -> None:
        for binding in service.bindings.values():
            self._request_binding_locked(service, binding, foreground)

    def publish_service_locked(
        self, service: ServiceRecord, intent: Intent, binder: IBinder | None
    ) -> None:
        """onBind has returned: keep its binder, and pass it to all who wait."""
        binding = service.find_binding(intent)
        if binding is not None and not binding.received:
            with self._host.step("publishServiceLocked", component=service.short_name):
                binding.binder, binding.received = binder, True
                for connection in binding.connections:
                    self._connected(connection, binder)
        self._services.timeouts.done_executing_locked(service)

    def unbind_service_locked(self, conn: IServiceConnection) -> bool:
        connections = list(self.by_binder.get(conn.as_binder(), ()))
        with self._host.step("unbindServiceLocked"):
            for connection in connections:
                self._remove_connection_locked(connection)
        return bool(connections)

    def unbind_finished_locked(self, service: ServiceRecord, intent: Intent) -> None:
        """onUnbind has returned True, to ask for onRebind."""
        binding = service.find_binding(intent)
        if binding is not None and binding.connections:  # A client came while it ran.
            foreground = any(
                self._processes.priority(each.client).foreground for each in binding.connections
            )
            self._request_binding_locked(service, binding, foreground, rebind=True)
        elif binding is not None:
            binding.do_rebind = True
        self._services.timeouts.done_executing_locked(service)

    def bring_down_locked(self, service: ServiceRecord) -> None:
        """Clients that are left hear that their binding has died. It never connects again."""
        for connection in service.connections:
            self._connected(connection, None, dead=True)
        for binding in service.bindings.values():
            self._unbind_locked(service, binding)
            binding.binder = None
        service.bindings.clear()

    def client_died_locked(self, client: ProcessRecord) -> None:
        for connection in list(client.connections):
            self._remove_connection_locked(connection)

    def _limit_reached(self, service: ServiceRecord, intent: Intent) -> str | None:
        if len(service.bindings) >= MAX_INTENTS_PER_SERVICE and not service.find_binding(intent):
            return f"{MAX_INTENTS_PER_SERVICE} intents"
        return "the unanswered callbacks" if self._services.timeouts.is_swamped(service) else None

    def _add_connection(
        self,
        service: ServiceRecord,
        intent: Intent,
        client: ProcessRecord,
        conn: IServiceConnection,
        flags: int,
    ) -> ConnectionRecord:
        binding = service.find_binding(intent)
        if binding is None:
            binding = service.bindings[intent.filter_key()] = IntentBindRecord(intent)
        record = ConnectionRecord(service, binding, client, conn, flags)
        service.add_connection(record)
        binding.connections[record] = client.connections[record] = None
        self.by_binder.setdefault(conn.as_binder(), {})[record] = None
        return record

    def _remove_connection_locked(self, record: ConnectionRecord) -> None:
        service, binder = record.service, record.conn.as_binder()
        service.remove_connection(record)
        del record.binding.connections[record], record.client.connections[record]
        del self.by_binder[binder][record]
        if not self.by_binder[binder]:
            del self.by_binder[binder]
        if service.brought_down:
            return
        if not record.binding.connections:
            self._unbind_locked(service, record.binding)
        if not service.connections and not service.starts.requested:
            self._services.pending.pop(service, None)  # Nobody is left to create it for.
        if record.auto_create or not service.connections:
            self._services.bring_down_service_if_needed_locked(service)

    def _request_binding_locked(
        self,
        service: ServiceRecord,
        binding: IntentBindRecord,
        foreground: bool,
        rebind: bool = False,
    ) -> None:
        if service.app is None or not binding.connections or (binding.requested and not rebind):
            return
        binding.requested = binding.has_bound = True
        binding.do_rebind = False
        self._services.timeouts.bump_service_executing_locked(service, foreground)
        with self._processes.calling(service.app) as thread:
            thread.schedule_bind_service(service, binding.intent, rebind)

    def _unbind_locked(self, service: ServiceRecord, binding: IntentBindRecord) -> None:
        if service.app is None or service.app.dead or not binding.has_bound:
            return
        binding.has_bound = binding.do_rebind = False
        self._services.timeouts.bump_service_executing_locked(service, foreground=False)
        with self._processes.calling(service.app) as thread:
            thread.schedule_unbind_service(service, binding.intent)

    def _connected(
        self, record: ConnectionRecord, binder: IBinder | None, dead: bool = False
    ) -> None:
        if record.client.dead:
            return
        try:
            record.conn.connected(record.service.name, binder, dead)
        except RemoteException as error:
            name = record.service.short_name
            self._host.log(WARN, f"Failure sending service {name} to {record.client}: {error}")
