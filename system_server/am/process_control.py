"""The calls of ActivityManagerService that list processes and services, or end them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from binderpy.app.running_info import RunningAppProcessInfo, RunningServiceInfo
from binderpy.binder.binder import Binder
from binderpy.os.process import Process
from system_server.am.processes.priority import (
    CACHED_APP_MIN_ADJ,
    SERVICE_ADJ,
    Priority,
    ProcessState,
)
from system_server.core import permissions
from system_server.core.caller import binder_caller

if TYPE_CHECKING:
    from system_server.am.processes.process_list import ProcessList
    from system_server.am.processes.process_record import ProcessRecord
    from system_server.am.services.active_services import ActiveServices
    from system_server.am.services.service_record import ServiceRecord
    from system_server.am.system_host import SystemHost
    from system_server.pm.package_change import PackageChange
    from system_server.pm.package_manager_service import PackageManagerService


class ProcessControl:
    host: SystemHost
    packages: PackageManagerService
    processes: ProcessList
    services: ActiveServices

    def get_services(self, max_num: int) -> list[RunningServiceInfo]:
        uid, sees_all = Binder.get_calling_uid(), self._caller_has(permissions.REAL_GET_TASKS)
        with self.host.locked():
            records = self.services.by_name.values()
            seen = [each for each in records if sees_all or each.app_info.uid == uid]
            return [self._service_info(service) for service in seen[: max(max_num, 0)]]

    def get_running_app_processes(self) -> list[RunningAppProcessInfo]:
        uid, sees_all = Binder.get_calling_uid(), self._caller_has(permissions.REAL_GET_TASKS)
        with self.host.locked():
            return [
                _process_info(app, priority)
                for app, priority in self.processes.oom_adjuster.ranking()
                if app.thread is not None and (sees_all or app.uid == uid)
            ]

    def force_stop_package(self, package_name: str) -> None:
        self._enforce(permissions.FORCE_STOP_PACKAGES, "forceStopPackage()")
        uid = self.packages.get_package_uid(package_name)
        if uid < Process.FIRST_APPLICATION_UID and not self.processes.of_package(package_name):
            return
        with self.host.locked():
            self.packages.set_package_stopped_state(package_name, True)
            reason = f"from pid {Binder.get_calling_pid()}"
            self.processes.force_stop_package_locked(package_name, uid, reason)

    def kill_background_processes(self, package_name: str | None) -> None:
        self._enforce(permissions.KILL_BACKGROUND_PROCESSES, "killBackgroundProcesses()")
        own = self.packages.get_packages_for_uid(Binder.get_calling_uid()) or ()
        # An app may kill only its own.
        if package_name in own or self._caller_has(permissions.FORCE_STOP_PACKAGES):
            with self.host.locked():
                min_adj = CACHED_APP_MIN_ADJ if package_name is None else SERVICE_ADJ
                self.processes.kill_background_locked(package_name, min_adj)

    def crash_application(self, pid: int, package_name: str | None, message: str) -> int:
        self._enforce(permissions.FORCE_STOP_PACKAGES, "crashApplication()")
        with self.host.locked():
            apps = [
                app
                for app in self.processes
                if app.thread and (app.pid == pid or package_name in app.packages)
            ]
            if not apps:
                return 0
            victim = min(apps, key=lambda app: app.process_name != package_name)  # The main one.
            with self.processes.calling(victim) as thread:
                thread.schedule_crash(message, "CrashedByAdbException")
            return victim.pid

    def kill_for_low_memory(self, count: int, min_adj: int) -> list[RunningAppProcessInfo]:
        self._enforce(permissions.FORCE_STOP_PACKAGES, "killForLowMemory()")
        with self.host.locked():
            killed = self.processes.oom_adjuster.kill_for_memory_locked(count, min_adj)
            return [_process_info(app, priority) for app, priority in killed]

    def wait_for_process_death(self, pid: int, timeout_millis: int) -> bool:
        self._enforce(permissions.FORCE_STOP_PACKAGES, "waitForProcessDeath()")
        return self.host.wait_for_death(pid, timeout_millis / 1000)

    def on_package_changed(self, change: PackageChange) -> None:
        with self.host.locked():
            if change.kind == "revoked":
                for app in self.processes.of_package(change.package):
                    self.processes.kill_locked(app, "permissions revoked")
            elif change.kill:
                if change.kind in ("replaced", "removed"):
                    self.processes.errors.forgive_uid(change.uid)
                self.processes.force_stop_package_locked(
                    change.package, change.uid, f"package {change.kind}", announce=False
                )
            else:  # The process is spared, but not a service that has been disabled.
                for service in self.services.of_package(change.package):
                    if self.packages.get_service_info(service.name) is None:
                        self.services.force_stop_service_locked(service)

    def _service_info(self, service: ServiceRecord) -> RunningServiceInfo:
        restart = self.services.restarts.waiting.get(service)
        return RunningServiceInfo(
            service=service.name,
            pid=service.app.pid if service.app else 0,
            uid=service.app_info.uid,
            process=service.process_name,
            started=service.starts.requested,
            foreground=service.is_foreground,
            client_count=len({each.conn.as_binder() for each in service.connections}),
            crash_count=service.crash_count,
            last_activity_time=round(service.last_activity * 1000),
            restarting=round(restart.when * 1000) if restart else 0,
        )

    def _caller_has(self, permission: str) -> bool:
        return permissions.holds(self.packages, Binder.get_calling_uid(), permission)

    def _enforce(self, permission: str, call: str) -> None:
        permissions.enforce(self.packages, binder_caller(), permission, call)


_IMPORTANCE_FROM_STATE = (
    (ProcessState.HOME, RunningAppProcessInfo.IMPORTANCE_CACHED),
    (ProcessState.SERVICE, RunningAppProcessInfo.IMPORTANCE_SERVICE),
    (ProcessState.TRANSIENT_BACKGROUND, RunningAppProcessInfo.IMPORTANCE_PERCEPTIBLE),
    (ProcessState.IMPORTANT_FOREGROUND, RunningAppProcessInfo.IMPORTANCE_VISIBLE),
    (ProcessState.FOREGROUND_SERVICE, RunningAppProcessInfo.IMPORTANCE_FOREGROUND_SERVICE),
    (ProcessState.PERSISTENT, RunningAppProcessInfo.IMPORTANCE_FOREGROUND),
)


def _process_info(app: ProcessRecord, priority: Priority) -> RunningAppProcessInfo:
    return RunningAppProcessInfo(
        process_name=app.process_name,
        pid=app.pid,
        uid=app.uid,
        pkg_list=sorted(app.packages),
        importance=next(rank for state, rank in _IMPORTANCE_FROM_STATE if priority.state >= state),
        oom_adj=priority.adj,
    )
