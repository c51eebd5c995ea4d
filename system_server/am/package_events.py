"""PackageEvents: stops what a change to a package invalidates, and tells the other managers."""

from dataclasses import dataclass

from system_server.am.processes.component_manager import ComponentManager
from system_server.am.processes.exit_reason import ExitReason
from system_server.am.processes.process_list import ProcessList
from system_server.am.services.active_services import ActiveServices
from system_server.core.package_change import PackageChange, PackageMonitor

_EXIT_REASONS = {"replaced": ExitReason.PACKAGE_UPDATED, "changed": ExitReason.PACKAGE_STATE_CHANGE}


@dataclass
class PackageEvents(ComponentManager):
    processes: ProcessList
    services: ActiveServices
    monitors: list[PackageMonitor]

    def stop_affected_locked(self, change: PackageChange) -> None:
        if change.kind == "revoked":
            self.processes.kill_for_permission_locked(change.package, "permissions revoked")
        elif change.kill:
            if change.kind in ("replaced", "removed"):
                self.processes.errors.forgive_uid(change.uid)
            kind = _EXIT_REASONS.get(change.kind, ExitReason.USER_REQUESTED)
            self.processes.force_stop_package_locked(
                change.package, change.uid, f"package {change.kind}", kind, announce=False
            )
        else:  # The process is spared, but not a service that has been disabled.
            for service in self.services.of_package(change.package):
                if self.processes.packages.get_service_info(service.name) is None:
                    self.services.force_stop_service_locked(service)

    def announce_locked(self, change: PackageChange) -> None:
        if change.kind == "cleared":  # Clearing an app's data counts as a force-stop.
            self.package_restarted_locked(change.package, change.uid)
        for monitor in self.monitors:
            monitor.package_changed_locked(change)

    def package_restarted_locked(self, package: str, uid: int) -> None:
        for monitor in self.monitors:
            monitor.package_restarted_locked(package, uid)
