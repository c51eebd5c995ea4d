"""Which clients are bound to a service, and when its onBind, onUnbind and onRebind run."""

from binderpy.app.interfaces.i_service_connection import IServiceConnection
from binderpy.content.intent import Intent
from binderpy.wire.exceptions import IllegalArgumentException, RemoteException
from binderpy.wire.ibinder import IBinder
from system_server.am.processes.process_list import ProcessList
from system_server.am.processes.process_record import ProcessRecord
from system_server.am.services.service_record import (
    ConnectionRecord,
    IntentBindRecord,
    ServiceRecord,
)
from system_server.am.services.service_timeouts import ServiceTimeouts
from system_server.core.host import WARN

MAX_CONNECTIONS_PER_PROCESS = 3000
MAX_INTENTS_PER_SERVICE = 3000  # A service keeps a binder for each Intent until it is destroyed.


class ServiceBindings:
    def __init__(self, processes: ProcessList, timeouts: ServiceTimeouts) -> None:
        self._processes = processes
        self._timeouts = timeouts
        self._host = processes.host
        self.by_binder: dict[IBinder, dict[ConnectionRecord, None]] = {}  # By IServiceConnection.

    def client_has_room(self, client: ProcessRecord, intent: Intent) -> bool:
        limit = MAX_CONNECTIONS_PER_PROCESS
        if len(client.connections) < limit:
            return True
        self._host.log(WARN, f"bindService exceeded {limit} connections in {client}: {intent}")
        return False

    def service_has_room(self, service: ServiceRecord, intent: Intent) -> bool:
        if len(service.bindings) >= MAX_INTENTS_PER_SERVICE and not service.find_binding(intent):
            limit = f"{MAX_INTENTS_PER_SERVICE} intents"
        elif self._timeouts.is_overloaded(service):
            limit = "the unanswered callbacks"
        else:
            return True
        self._host.log(WARN, f"bindService exceeded {limit} in {service}: {intent}")
        return False

    def add_connection(self, record: ConnectionRecord) -> None:
        record.service.connections[record] = None
        record.service.clients[record.client, record.flags] += 1
        record.binding.connections[record] = record.client.connections[record] = None
        self.by_binder.setdefault(record.conn.as_binder(), {})[record] = None
        self._processes.enqueue_oom_adj_target(record.service.app)

    def connect_locked(self, record: ConnectionRecord, foreground: bool) -> None:
        """Give a new client the service's binder, or ask the service for one."""
        binding = record.binding
        if not binding.received:
            self._request_binding_locked(record.service, binding, foreground)
            return
        if record.service.app is not None:  # Thaw it first, since the client may call at once.
            self._processes.freezer.update_locked([record.service.app])
        self._send_connected(record, binding.binder)
        if binding.do_rebind:
            self._request_binding_locked(record.service, binding, foreground, rebind=True)

    def update_service_group_locked(
        self, conn: IServiceConnection, group: int, importance: int
    ) -> None:
        """Put the connection's isolated services in a group, which ActivityLru keeps together."""
        if conn.as_binder() not in self.by_binder:
            raise IllegalArgumentException(f"Could not find connection for {conn.as_binder()}")
        for record in self.by_binder[conn.as_binder()]:
            if record.service.info.isolated_process:
                record.service.group, record.service.importance = max(group, 0), importance

    def request_service_bindings_locked(self, service: ServiceRecord, foreground: bool) -> None:
        for binding in service.bindings.values():
            self._request_binding_locked(service, binding, foreground)

    def publish_locked(
        self, service: ServiceRecord, intent: Intent, binder: IBinder | None
    ) -> None:
        """Keep the binder that onBind returned, and send it to the clients that wait for it."""
        binding = service.find_binding(intent)
        if binding is not None and not binding.received:
            with self._host.step("publishServiceLocked", component=service.short_name):
                binding.binder, binding.received = binder, True
                for connection in binding.connections:
                    self._send_connected(connection, binder)

    def remove_connection_locked(self, record: ConnectionRecord) -> None:
        """Forget one connection, and send onUnbind if it was the last for its Intent."""
        binder = record.conn.as_binder()
        service, client = record.service, (record.client, record.flags)
        service.clients[client] -= 1
        if not service.clients[client]:
            del service.clients[client]
        self._processes.enqueue_oom_adj_target(service.app)
        del service.connections[record]
        del record.binding.connections[record], record.client.connections[record]
        del self.by_binder[binder][record]
        if not self.by_binder[binder]:
            del self.by_binder[binder]
        if not (record.binding.connections or service.brought_down):
            self._unbind_locked(service, record.binding)

    def request_rebind_locked(self, service: ServiceRecord, intent: Intent) -> None:
        """Send onRebind when the next client binds, or now if one bound while onUnbind ran."""
        binding = service.find_binding(intent)
        if binding is not None and binding.connections:
            foreground = any(
                self._processes.priority(each.client).foreground for each in binding.connections
            )
            self._request_binding_locked(service, binding, foreground, rebind=True)
        elif binding is not None:
            binding.do_rebind = True

    def process_died_locked(self, service: ServiceRecord, app: ProcessRecord) -> None:
        """Fail the binds that tools wait for, unless a restart is likely to complete them."""
        for connection in service.connections:
            connection.process_deaths += 1
            if app.crash is not None:
                connection.report_failure(
                    f"its process crashed\n{app.crash_stack_trace or app.crash}"
                )
            elif connection.process_deaths > 1:
                connection.report_failure(
                    "its process died twice before it connected; see `amctl logcat -d`"
                )

    def bring_down_locked(self, service: ServiceRecord, reason: str = "") -> None:
        """Tell the remaining clients that their binding has died, and send onUnbind."""
        why = f"it was brought down before it connected: {reason}".removesuffix(": ")
        for connection in service.connections:
            connection.report_failure(why)
            self._send_connected(connection, None, dead=True)
        for binding in service.bindings.values():
            self._unbind_locked(service, binding)
            binding.binder = None
        service.bindings.clear()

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
        self._timeouts.bump_service_executing_locked(service, foreground)
        with self._processes.calling(service.app) as thread:
            thread.schedule_bind_service(service, binding.intent, rebind)

    def _unbind_locked(self, service: ServiceRecord, binding: IntentBindRecord) -> None:
        if service.app is None or service.app.dead or not binding.has_bound:
            return
        binding.has_bound = binding.do_rebind = False
        self._timeouts.bump_service_executing_locked(service, foreground=False)
        with self._processes.calling(service.app) as thread:
            thread.schedule_unbind_service(service, binding.intent)

    def _send_connected(
        self, record: ConnectionRecord, binder: IBinder | None, dead: bool = False
    ) -> None:
        if record.client.dead:
            return
        try:
            record.conn.connected(record.service.name, binder, dead)
        except RemoteException as error:
            name = record.service.short_name
            self._host.log(WARN, f"Failure sending service {name} to {record.client}: {error}")
