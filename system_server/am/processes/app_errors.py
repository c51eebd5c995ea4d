"""AppErrors: crashes, processes that crash too often, and ANRs."""

from __future__ import annotations

from typing import TYPE_CHECKING

from system_server.am.processes.priority import ProcessState
from system_server.core.host import WARN

if TYPE_CHECKING:
    from system_server.am.processes.process_list import ProcessList
    from system_server.am.processes.process_record import ProcessRecord

MIN_CRASH_INTERVAL = 120.0


class AppErrors:
    def __init__(self, processes: ProcessList) -> None:
        self._processes = processes
        self._host = processes.host
        self._crash_times: dict[tuple[str, int], float] = {}
        self.bad_processes: set[tuple[str, int]] = set()

    def may_launch(self, key: tuple[str, int], from_background: bool) -> bool:
        """A bad process stays down until somebody asks for it on purpose, which forgives it."""
        if from_background:
            return key not in self.bad_processes
        running = self._processes.by_name.get(key)
        if running is None or running.thread is None:
            self._crash_times.pop(key, None)
            self.bad_processes.discard(key)
        return True

    def forgive_uid(self, uid: int) -> None:
        """New code is not blamed for what the old code did."""
        self.bad_processes = {key for key in self.bad_processes if key[1] != uid}

    def reset_crash_times(self, uid: int) -> None:
        self._crash_times = {key: at for key, at in self._crash_times.items() if key[1] != uid}

    def crash_application_locked(self, app: ProcessRecord, summary: str) -> None:
        """The process has told us of an uncaught exception. It then kills itself."""
        if app.dead or app.crash is not None:
            return
        app.crash = summary
        now = self._host.now()
        last_crash = self._crash_times.get(app.key)
        self._crash_times[app.key] = now
        if last_crash is not None and now < last_crash + MIN_CRASH_INTERVAL:
            self._host.log(WARN, f"Process {app.process_name} has crashed too many times, killing!")
            if not app.info.persistent:
                self.bad_processes.add(app.key)
                del self._crash_times[app.key]
        for manager in self._processes.managers:
            manager.process_crashed_locked(app)

    def app_not_responding_locked(self, app: ProcessRecord, reason: str) -> None:
        if not (app.dead or app.outside or app.crash or app.anr):
            app.anr = reason
            self._host.report_anr(app, reason)

    def anr_reported_locked(self, app: ProcessRecord) -> None:
        """Where Android would show its dialog, the process lives, as if the user chose Wait."""
        reason, app.anr = app.anr, None
        if app.dead or reason is None:
            return
        for manager in self._processes.managers:
            manager.process_not_responding_locked(app, reason)
        visible = self._processes.priority(app).state == ProcessState.TOP
        if not (visible or app.has_foreground_service):
            self._processes.kill_locked(app, "bg anr")
