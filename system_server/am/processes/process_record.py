"""ProcessRecord: what the activity manager knows about one process."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from binderpy.base.uids import APP_ZYGOTE_UIDS, ISOLATED_UIDS
from system_server.core.dumps import format_uid, identity_hash

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.app.interfaces.i_application_thread import IApplicationThread
    from binderpy.content.package_info import ApplicationInfo
    from system_server.am.processes.app_zygotes import AppZygote
    from system_server.am.processes.exit_reason import ExitReason
    from system_server.am.services.service_record import ConnectionRecord, ServiceRecord
    from system_server.core.timers import Timer


class ProcessRecord:
    """One OS process, from the request for its fork to its death. A restart is a new record."""

    def __init__(self, process_name: str, info: ApplicationInfo, uid: int) -> None:
        self.process_name = process_name
        self.info = info
        self.uid = uid
        self.packages = {info.package_name}  # Packages that share a uid can share a process.
        self.pid = 0  # Until the zygote has answered.
        self.thread: IApplicationThread | None = None  # From the attach to the death.
        self.death_recipient: Callable[[], None] | None = None
        self.outside = False  # A client that we did not fork, and never kill.

        self.start_seq = 0
        self.app_zygote: AppZygote | None = None  # Its parent, unless that is the main zygote.
        self.hosting = ""  # What it was started for: "service {pkg/Class}".
        self.attach_timeout: Timer | None = None

        self.has_shown_ui = False
        self.crash: str | None = None  # The last line of its traceback.
        self.crash_stack_trace = ""
        self.anr: str | None = None  # The reason, while its stacks are being collected.
        self.killed: str | None = None  # The reason, if we killed it.
        self.exit_reason: ExitReason | None = None  # The same, for ApplicationExitInfo.
        self.frozen = False
        self.dead = False
        self.last_adj = 0  # Its adj as it died.

        # Dicts stand for ordered sets.
        self.services: dict[ServiceRecord, None] = {}
        self.executing_services: dict[ServiceRecord, float] = {}  # With the real time of each call.
        self.service_timeout: Timer | None = None
        self.connections: dict[ConnectionRecord, None] = {}  # Its bindings, as a client.
        self.provider_clients: Counter[ProcessRecord] = Counter()  # Who uses its providers.

    @property
    def key(self) -> tuple[str, int]:
        """The name and the app's uid. An isolated process's own uid changes at each start."""
        return self.process_name, self.info.uid

    @property
    def isolated(self) -> bool:
        return (self.uid in ISOLATED_UIDS or self.uid in APP_ZYGOTE_UIDS) and not self.outside

    @property
    def has_foreground_service(self) -> bool:
        return any(service.is_foreground for service in self.services)

    def short_string(self) -> str:
        return f"{self.pid}:{self.process_name}/{format_uid(self.uid)}"

    def __repr__(self) -> str:
        return f"ProcessRecord{{{identity_hash(self)} {self.short_string()}}}"
