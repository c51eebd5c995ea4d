"""PackageEvents: stops what a change to a package invalidates, and tells the other managers."""

from dataclasses import dataclass

from system_server.am.processes.exit_reason import ExitReason
from system_server.am.processes.process_list import ProcessList
from system_server.am.services.active_services import ActiveServices
from system_server.core.package_change import PackageChange, PackageMonitor

_EXIT_REASONS = {"replaced": ExitReason.PACKAGE_UPDATED, "changed": ExitReason.PACKAGE_STATE_CHANGE}


@dataclass
class PackageEvents:
    processes: ProcessList
    services: ActiveServices
    monitors: list[PackageMonitor]

    def force_stop_locked(self, package: str, uid: int, reason: str) -> None:
        """Serve `am force-stop`. Unlike an update, it also drops alarms, jobs and the like."""
        self.processes.force_stop_package_locked(package, uid, reason, ExitReason.FORCE_STOP)
        self._announce_restart(package, uid)

    def stop_affected_locked(self, change: PackageChange) -> None:
        if change.kind == "revoked":
            self.processes.kill_for_permission_locked(change.package, "permissions revoked")
        elif change.kill:
            if change.kind in ("replaced", "removed"):
                self.processes.errors.forgive_uid(change.uid)
            kind = _EXIT_REASONS.get(change.kind, ExitReason.USER_REQUESTED)
            self.processes.force_stop_package_locked(
                change.package, change.uid, f"package {change.kind}", kind
            )
        else:  # The process is spared, but not a service that has been disabled.
            for service in self.services.of_package(change.package):
                if self.processes.packages.get_service_info(service.name) is None:
                    self.services.force_stop_service_locked(service)

    def announce_locked(self, change: PackageChange) -> None:
        self.processes.enqueue_uid_oom_adj_targets(change.uid)  # Its permissions may have changed.
        if change.kind == "cleared":  # Clearing an app's data counts as a force-stop.
            self._announce_restart(change.package, change.uid)
        for monitor in self.monitors:
            monitor.package_changed_locked(change)

    def _announce_restart(self, package: str, uid: int) -> None:
        for monitor in self.monitors:
            monitor.package_restarted_locked(package, uid)
