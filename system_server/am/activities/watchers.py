"""Commands that wait: for a launch to complete, or for every activity to come to rest."""

from typing import NamedTuple

from binderpy.app.outcome import Outcome, Report
from binderpy.app.result_info import START_ABORTED, START_DELIVERED_TO_TOP
from binderpy.wire.exceptions import IllegalStateException
from system_server.am.activities.activity_supervisor import ActivitySupervisor
from system_server.am.activities.lifecycle import State
from system_server.am.processes.component_manager import ComponentManager
from system_server.am.processes.process_record import ProcessRecord

MAX_WATCHERS = 100


class _Launch(NamedTuple):
    report: Report
    activity: str
    launch_state: str
    started: float


def why_gone(app: ProcessRecord) -> str:
    if app.crash is not None:
        return f"{app.process_name} crashed: {app.crash}"
    return f"{app.process_name} died" + (f": {app.killed}" if app.killed else "")


class Watchers(ComponentManager):
    def __init__(self, supervisor: ActivitySupervisor) -> None:
        self._supervisor = supervisor
        self._launches: list[_Launch] = []
        self._until_rest: list[Report] = []
        supervisor.listeners.append(self._check)

    def check_limit(self) -> None:
        if len(self._launches) + len(self._until_rest) >= MAX_WATCHERS:
            raise IllegalStateException(f"{MAX_WATCHERS} commands are waiting already")

    def watch_launch_locked(self, report: Report, result: int) -> None:
        """Report the launch when the top activity is idle, or when its process has gone."""
        if result == START_ABORTED:
            report(Outcome(error="Background activity launch blocked"))
            return
        top = self._supervisor.tasks.top_running_activity()
        assert top is not None
        if top.app is None or top.app.thread is None:
            launch_state = "COLD"
        elif result == START_DELIVERED_TO_TOP:
            launch_state = "UNKNOWN (0)"
        else:  # Is an instance being made for it?
            launch_state = "WARM" if top.launch_count else "HOT"
        now = self._supervisor.host.now()
        self._launches.append(_Launch(report, top.short_name, launch_state, now))
        self._check()

    def watch_rest_locked(self, report: Report) -> None:
        self.check_limit()
        self._until_rest.append(report)
        self._check()

    def process_start_failed_locked(self, app: ProcessRecord) -> None:
        self._fail_launches(app, why_gone(app))

    def process_died_locked(self, app: ProcessRecord) -> None:
        top = self._supervisor.tasks.top_running_activity()
        if top and (app.crash or not top.outlives_its_process):  # Else it is launched again.
            self._fail_launches(app, why_gone(app))

    def force_stop_package_locked(self, package: str) -> None:
        for app in self._supervisor.processes.of_package(package):
            self._fail_launches(app, f"{package} was force-stopped")

    def _fail_launches(self, app: ProcessRecord, error: str) -> None:
        top = self._supervisor.tasks.top_running_activity()
        while self._launches and top and top.app is app:
            self._launches.pop(0).report(Outcome(error=error))

    def _check(self) -> None:
        top = self._supervisor.tasks.top_running_activity()
        if (top and not top.idle) or self._supervisor.in_state(State.PAUSING):
            return
        while self._launches:
            launch = self._launches.pop(0)
            launch.report(
                Outcome(
                    activity=top.short_name if top else launch.activity,
                    launch_state=launch.launch_state,
                    total_millis=int((self._supervisor.host.now() - launch.started) * 1000),
                )
            )
        while self._until_rest and not self._supervisor.in_state(State.STOPPING, State.DESTROYING):
            self._until_rest.pop(0)(Outcome())
