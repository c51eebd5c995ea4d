"""The broadcasts that the system itself sends."""

from __future__ import annotations

from collections.abc import Container

from binderpy.base.uids import SYSTEM_UID
from binderpy.content.intent import Intent
from binderpy.content.uri import Uri
from binderpy.wire.parcel.value_types import StringArray
from system_server.am.app_calls import AppCaller
from system_server.am.broadcasts.broadcast_controller import BroadcastController
from system_server.am.broadcasts.broadcast_record import BroadcastRecord
from system_server.core.package_change import PackageChange, PackageMonitor
from system_server.core.permissions import RECEIVE_BOOT_COMPLETED
from system_server.core.privileges import BOOT_ALLOWANCE
from system_server.pm.package_queries import PackageQueries

_REACHES_EVERY_MANIFEST = Intent.FLAG_RECEIVER_INCLUDE_BACKGROUND


class SystemBroadcasts(PackageMonitor):
    def __init__(
        self, broadcasts: BroadcastController, packages: PackageQueries, system_pid: int
    ) -> None:
        self._packages = packages
        self._broadcasts = broadcasts
        self._system = AppCaller(system_pid, SYSTEM_UID, "android")

    def send_locked(self, intent: Intent, hidden_from: Container[int] = ()) -> None:
        record = BroadcastRecord(self._system, intent, hidden_from=hidden_from)
        self._broadcasts.broadcast_intent_locked(record)

    def send_with_allowance_locked(self, intent: Intent, permission: str | None = None) -> None:
        """Send a broadcast whose receivers may start services for a while, as after the boot."""
        required = [permission] if permission else []
        record = BroadcastRecord(self._system, intent, None, required, allowance=BOOT_ALLOWANCE)
        self._broadcasts.broadcast_intent_locked(record)

    def boot_completed_locked(self) -> None:
        intent = Intent(Intent.ACTION_BOOT_COMPLETED)
        intent.add_flags(Intent.FLAG_RECEIVER_NO_ABORT | _REACHES_EVERY_MANIFEST)
        self.send_with_allowance_locked(intent, RECEIVE_BOOT_COMPLETED)

    def package_restarted_locked(self, package: str, uid: int) -> None:
        intent = _about(Intent.ACTION_PACKAGE_RESTARTED, package, uid)
        self.send_locked(intent, self._packages.hidden_from(package))

    def package_changed_locked(self, change: PackageChange) -> None:
        for intent in _announcements(change):
            self.send_locked(intent, change.hidden_from)
        if change.kind == "replaced":
            own = Intent(Intent.ACTION_MY_PACKAGE_REPLACED).set_package(change.package)
            self.send_with_allowance_locked(own)


def _about(action: str, package: str, uid: int) -> Intent:
    return Intent(action, Uri.from_parts("package", package, None)).put_extra(Intent.EXTRA_UID, uid)


def _announcements(change: PackageChange) -> list[Intent]:
    def about(action: str) -> Intent:
        return _about(action, change.package, change.uid)

    def removed() -> Intent:
        intent = about(Intent.ACTION_PACKAGE_REMOVED)
        return intent.put_extra(Intent.EXTRA_DATA_REMOVED, change.data_removed)

    match change.kind:
        case "added":
            return [about(Intent.ACTION_PACKAGE_ADDED)]
        case "replaced":
            steps = (
                removed(),
                about(Intent.ACTION_PACKAGE_ADDED),
                about(Intent.ACTION_PACKAGE_REPLACED),
            )
            return [step.put_extra(Intent.EXTRA_REPLACING, True) for step in steps]
        case "removed" if change.data_removed:
            fully = removed().set_action(Intent.ACTION_PACKAGE_FULLY_REMOVED)
            return [removed(), fully.add_flags(_REACHES_EVERY_MANIFEST)]
        case "removed":
            return [removed()]
        case "cleared":
            return [about(Intent.ACTION_PACKAGE_DATA_CLEARED).add_flags(_REACHES_EVERY_MANIFEST)]
        case "changed":
            names = StringArray(change.components or [change.package])
            intent = about(Intent.ACTION_PACKAGE_CHANGED)
            intent.put_extra(Intent.EXTRA_CHANGED_COMPONENT_NAME_LIST, names)
            return [intent.put_extra(Intent.EXTRA_DONT_KILL_APP, not change.kill)]
    return []
