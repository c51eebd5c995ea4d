"""ServiceRecord, and the records of who is bound to it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field

from binderpy.app.interfaces.i_service_connection import IServiceConnection
from binderpy.app.notification import Notification
from binderpy.app.outcome import Outcome, Report
from binderpy.binder.binder import Binder
from binderpy.content.component_name import ComponentName
from binderpy.content.context import Context
from binderpy.content.intent import Intent
from binderpy.content.package_info import ServiceInfo
from binderpy.wire.ibinder import IBinder
from system_server.am.processes.process_record import ProcessRecord
from system_server.am.services.service_states import State
from system_server.am.services.started_state import StartedState
from system_server.core.dumps import identity_hash
from system_server.core.privileges import Privilege
from system_server.core.timers import Timer


class ServiceRecord(Binder):
    """A service from its first start or bind until it is brought down, across process deaths.

    It is a Binder so that it can be its own token: the app hands it back with every call.
    """

    def __init__(
        self, name: ComponentName, info: ServiceInfo, intent: Intent, from_foreground: bool
    ) -> None:
        super().__init__()
        self.name = info.get_component_name()
        self.instance_name = name  # The same, unless bindIsolatedService has added ":instance".
        self.short_name = name.flatten_to_short_string()
        self.info = info
        self.app_info = info.application_info
        self.process_name = info.process_name
        if info.isolated_process:  # An isolated service shares its process with no other.
            self.process_name += f":{name.get_class_name()}"
        self.process_key = self.process_name, self.app_info.uid
        self.intent = intent
        self.created_from_foreground = from_foreground

        self.state = State.INACTIVE
        self.app: ProcessRecord | None = None  # Set while it is RUNNING or DESTROYING.
        self.last_activity = 0.0
        self.group = self.importance = 0  # From updateServiceGroup. The group 0 is none.

        self.starts = StartedState()
        self.bindings: dict[Hashable, IntentBindRecord] = {}  # By the intent's filter key.
        self.connections: dict[ConnectionRecord, None] = {}
        # The number of connections for each client and flags, which is all that OomAdjuster reads.
        self.clients: Counter[tuple[ProcessRecord, int]] = Counter()

        self.execute_nesting = 0  # Callbacks sent that have not been answered.
        self.execute_foreground = False
        self.executing_start = 0.0

        self.restart_time = 0.0  # When the instance was created.
        self.restart_delay = 0.0
        self.restart_count = 0
        self.crash_count = 0
        self.deaths_in_callbacks = 0  # How often in a row its process died while it was busy.
        self.may_restart = True

        self.is_foreground = False
        self.foreground_id = 0
        self.notification: Notification | None = None
        self.foreground_type = 0
        self.demoted = False  # It is a short service, and has overrun its time.
        self.foreground_required = False
        self.foreground_timeout: Timer | None = None

        # Whether it may enter the foreground; see start_exemptions.py.
        self.restricted = False  # It and its latest caller both target SDK 31 or later.
        self.privileges = Privilege.NONE
        self.privileges_expire: float | None = None

    @property
    def is_short(self) -> bool:
        short = ServiceInfo.FOREGROUND_SERVICE_TYPE_SHORT_SERVICE
        return self.is_foreground and self.foreground_type == short

    @property
    def brought_down(self) -> bool:
        return self.state in (State.DESTROYING, State.DESTROYED)

    @property
    def has_auto_create_connections(self) -> bool:
        return any(flags & Context.BIND_AUTO_CREATE for _, flags in self.clients)

    @property
    def is_needed(self) -> bool:
        return self.starts.requested or self.has_auto_create_connections

    def find_binding(self, intent: Intent) -> IntentBindRecord | None:
        return self.bindings.get(intent.filter_key())

    def binding_for(self, intent: Intent) -> IntentBindRecord:
        return self.bindings.setdefault(intent.filter_key(), IntentBindRecord(intent))

    def forget_instance(self) -> None:
        """Forget the Service object and its binders. Starts and connections are kept."""
        assert self.app is not None
        self.app.services.pop(self, None)
        self.app = None
        for binding in self.bindings.values():
            binding.binder = None
            binding.requested = binding.received = binding.has_bound = binding.do_rebind = False

    def __repr__(self) -> str:
        return f"ServiceRecord{{{identity_hash(self)} u0 {self.short_name}}}"


@dataclass(eq=False)
class IntentBindRecord:
    """The binder that a service gave for one intent, which all clients of that intent share."""

    intent: Intent
    connections: dict[ConnectionRecord, None] = field(default_factory=dict)
    binder: IBinder | None = None
    requested: bool = False  # onBind has been sent.
    received: bool = False  # onBind has returned.
    has_bound: bool = False  # onUnbind must be sent when the last client leaves.
    do_rebind: bool = False  # onUnbind asked for onRebind.


@dataclass(eq=False)
class ConnectionRecord:
    """One call of bindService."""

    service: ServiceRecord
    binding: IntentBindRecord
    client: ProcessRecord
    conn: IServiceConnection
    flags: int
    report: Report | None = None  # Set if a tool wants to hear of a failure.
    process_deaths: int = 0

    def report_failure(self, error: str) -> None:
        """Tell the tool, if one made this bind. Only the tool knows whether it has connected."""
        report, self.report = self.report, None
        if report is not None:
            report(Outcome(error=error))

    @property
    def auto_create(self) -> bool:
        return bool(self.flags & Context.BIND_AUTO_CREATE)

    def __repr__(self) -> str:
        marks = ("CR " if self.auto_create else "") + ("DEAD " if self.service.brought_down else "")
        return f"ConnectionRecord{{{identity_hash(self)} u0 {marks}{self.service.short_name}}}"
