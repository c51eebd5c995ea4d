"""The activity manager's rules for all but services: activities, broadcasts, PendingIntents."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from system_server.am.broadcasts.broadcast_controller import BroadcastController
from system_server.am.broadcasts.system_broadcasts import SystemBroadcasts
from system_server.am.component_manager import ComponentManager, Section

if TYPE_CHECKING:
    from system_server.am.activities.activities import Activities
    from system_server.am.pending_intents import PendingIntentController
    from system_server.am.services.active_services import ActiveServices
    from system_server.pm.package_change import PackageChange


class Components(ComponentManager):
    """What a boot does not need is made at its first use, which is always under the lock."""

    def __init__(self, services: ActiveServices, system_pid: int) -> None:
        self.services = services
        self.processes = services.processes
        self.broadcasts = BroadcastController(self.processes)
        self.system_broadcasts = SystemBroadcasts(self.broadcasts, system_pid)
        for manager in self, self.broadcasts, self.system_broadcasts:
            self.processes.add_manager(manager)

    @cached_property
    def activities(self) -> Activities:
        from system_server.am.activities.activities import Activities

        return Activities(self.services)

    @cached_property
    def pending_intents(self) -> PendingIntentController:
        from system_server.am.pending_intents import PendingIntentController

        return PendingIntentController(self)

    def package_changed_locked(self, change: PackageChange) -> None:
        """Its processes have been killed by now, if the change calls for that."""
        if change.kind == "removed":
            self.pending_intents.remove_package_locked(change.package)
        elif change.kind == "cleared":  # This one counts as a force-stop that was asked for.
            for manager in self.processes.managers:
                manager.package_restarted_locked(change.package, change.uid)
        self.system_broadcasts.package_changed_locked(change)

    def dump_sections(self) -> dict[str, Section]:
        return {"activities": lambda args: self.activities.dump(args)}
