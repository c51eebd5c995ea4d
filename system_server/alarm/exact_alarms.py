"""What happens when the user switches the permission to set exact alarms."""

from collections.abc import Callable

from binderpy.app.alarm_manager import AlarmManager
from binderpy.content.intent import Intent
from system_server.alarm.alarms import Alarms
from system_server.core.caller import Caller
from system_server.core.package_change import PackageChange, PackageMonitor
from system_server.core.permissions import SCHEDULE_EXACT_ALARM
from system_server.pm.package_queries import PackageQueries


class ExactAlarmSwitch(PackageMonitor):
    def __init__(
        self,
        alarms: Alarms,
        packages: PackageQueries,
        announce: Callable[[Intent], None],
        kill: Callable[[str, str], None],
    ) -> None:
        """`announce` sends a broadcast with the boot's allowance. `kill` takes a package."""
        self._alarms, self._packages = alarms, packages
        self._announce, self._kill = announce, kill

    def package_changed_locked(self, change: PackageChange) -> None:
        switched = change.permission == SCHEDULE_EXACT_ALARM
        if not (switched or change.kind == "replaced"):  # An update can lose the permission too.
            return
        if not self._alarms.may_be_exact(Caller(0, change.uid, change.package)):
            for operation, alarm in list(self._alarms.by_operation.items()):
                if alarm.exact and alarm.caller.package == change.package:
                    self._alarms.remove_locked(operation)
            if switched:
                self._kill(change.package, "schedule_exact_alarm revoked")
        elif switched and self._packages.holds(change.uid, SCHEDULE_EXACT_ALARM):
            intent = Intent(AlarmManager.ACTION_SCHEDULE_EXACT_ALARM_PERMISSION_STATE_CHANGED)
            intent.set_package(change.package).add_flags(Intent.FLAG_RECEIVER_FOREGROUND)
            self._announce(intent)
