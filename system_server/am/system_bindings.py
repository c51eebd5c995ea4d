"""SystemBindings: system_server as a client of apps' services, as the job scheduler needs it."""

from collections.abc import Callable

from binderpy.app.interfaces.i_service_connection import IServiceConnection
from binderpy.base.uids import SYSTEM_UID
from binderpy.content.component_name import ComponentName
from binderpy.content.intent import Intent
from binderpy.content.package_info import ApplicationInfo, ServiceInfo
from binderpy.wire.ibinder import IBinder
from system_server.am.activities.tasks import TaskList
from system_server.am.app_calls import AppCaller
from system_server.am.processes.component_manager import ComponentManager
from system_server.am.processes.process_record import ProcessRecord
from system_server.am.services.active_services import ActiveServices
from system_server.core.system_binding import SystemConnection
from system_server.core.timers import Timers


class _Dispatcher(IServiceConnection.Stub):
    """Calls a connection from a timer, since the activity manager is in the midst of a change."""

    def __init__(self, name: ComponentName, conn: SystemConnection, timers: Timers) -> None:
        super().__init__()
        self.name, self._timers = name, timers
        self.conn: SystemConnection | None = conn  # None once it is unbound.
        self.is_connected = False

    def connected(self, name: ComponentName, service: IBinder | None, dead: bool) -> None:
        if dead:
            self.lost()
        elif not self.is_connected:
            self.is_connected = True
            self._post(lambda conn: conn.on_service_connected_locked(service))

    def lost(self) -> None:
        self._post(lambda conn: conn.on_service_lost_locked())

    def _post(self, callback: Callable[[SystemConnection], None]) -> None:
        self._timers.after(0, lambda: callback(self.conn) if self.conn else None)


class SystemBindings(ComponentManager):
    def __init__(self, services: ActiveServices, tasks: TaskList, system_pid: int) -> None:
        self._services, self._processes, self._tasks = services, services.processes, tasks
        info = ApplicationInfo(package_name="android", uid=SYSTEM_UID)
        client = ProcessRecord("system_server", info, SYSTEM_UID)
        client.pid, client.outside = system_pid, True
        self._caller = AppCaller(system_pid, SYSTEM_UID, "android", client)
        self._dispatchers: dict[SystemConnection, _Dispatcher] = {}
        self.top_uid: int | None = None
        self.on_top_changed: Callable[[], None] = lambda: None

    def bind_locked(self, name: ComponentName, conn: SystemConnection, flags: int) -> bool:
        dispatcher = self._dispatchers[conn] = _Dispatcher(name, conn, self._processes.timers)
        intent = Intent().set_component(name).add_flags(Intent.FLAG_FROM_BACKGROUND)
        bound = self._services.bind_service_locked(self._caller, intent, None, dispatcher, flags)
        if not bound:
            self.unbind_locked(conn)
        return bound

    def unbind_locked(self, conn: SystemConnection) -> None:
        dispatcher = self._dispatchers.pop(conn)
        dispatcher.conn = None
        self._services.unbind_service_locked(dispatcher)

    def not_responding_locked(self, conn: SystemConnection, reason: str) -> None:
        if app := self._host_of(self._dispatchers[conn]):
            self._processes.app_not_responding_locked(app, reason)

    def is_bad(self, service: ServiceInfo) -> bool:
        key = service.process_name, service.application_info.uid
        return key in self._processes.errors.bad_processes

    def process_died_locked(self, app: ProcessRecord) -> None:
        for dispatcher in self._dispatchers.values():
            if dispatcher.is_connected and self._host_of(dispatcher) is app:
                dispatcher.lost()

    def priorities_changed_locked(self) -> None:
        top = self._tasks.top_running_activity()
        uid = top.info.application_info.uid if top else None
        if uid != self.top_uid:
            self.top_uid = uid
            self.on_top_changed()

    def _host_of(self, dispatcher: _Dispatcher) -> ProcessRecord | None:
        service = self._services.by_name.get(dispatcher.name)
        return service.app if service else None
