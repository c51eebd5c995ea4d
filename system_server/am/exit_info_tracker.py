"""AppExitInfoTracker: remembers why each package's latest processes ended."""

import signal
from collections.abc import Callable
from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from functools import partial

from binderpy.app.application_exit_info import ApplicationExitInfo as Info
from system_server.am.processes.component_manager import ComponentManager
from system_server.am.processes.process_list import ProcessList
from system_server.am.processes.process_record import ProcessRecord
from system_server.am.running_info import process_info
from system_server.core import permissions
from system_server.core.caller import Caller
from system_server.core.dumps import Dump, dump_of
from system_server.core.package_change import PackageChange, PackageMonitor
from system_server.core.stored import Format, Record, checked_fields

HISTORY = 16  # For each package.
FORMAT = Format("exits", version=1)
_NATIVE_CRASHES = (signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGILL, signal.SIGFPE)


class AppExitInfoTracker(ComponentManager, PackageMonitor):
    def __init__(self, processes: ProcessList, boot_time_ns: Callable[[], int]) -> None:
        self._processes = processes
        self._host = processes.host
        self._packages = processes.packages
        self._boot_time_ns = boot_time_ns
        self._by_package: dict[str, list[Info]] = {}  # Newest first. Read from disk at first use.

    def process_died_locked(self, app: ProcessRecord) -> None:
        if app.outside or not app.pid:
            return
        reason, sub_reason, description = Info.REASON_UNKNOWN, 0, None
        if app.crash is not None:
            reason, description = Info.REASON_CRASH, "crash"
        elif app.exit_reason is not None:
            (reason, sub_reason), description = app.exit_reason.value, app.killed
        info = Info(
            pid=app.pid,
            real_uid=app.uid,
            package_uid=app.info.uid,
            process_name=app.process_name,
            reason=reason,
            sub_reason=sub_reason,
            status=0,
            importance=process_info(app, self._processes.priority(app)).importance,
            timestamp=self._boot_time_ns() // 1_000_000 + int(self._host.now() * 1000),
            description=description,
        )
        for package in app.packages:
            self._by_package[package] = [info, *self._history(package)][:HISTORY]
        if reason == Info.REASON_UNKNOWN:  # Only the zygote knows how its child ended.
            self._host.ask_exit_code(app, partial(self._exit_code_known_locked, app, info))
        else:
            self._save(app)

    def _exit_code_known_locked(self, app: ProcessRecord, info: Info, code: int | None) -> None:
        if code is not None and code >= 0:
            info.reason, info.status = Info.REASON_EXIT_SELF, code
        elif code is not None:
            info.status = -code
            crashed = info.status in _NATIVE_CRASHES
            info.reason = Info.REASON_CRASH_NATIVE if crashed else Info.REASON_SIGNALED
        self._save(app)

    def package_changed_locked(self, change: PackageChange) -> None:
        if change.kind == "removed":
            self._by_package.pop(change.package, None)
            self._host.store.save(FORMAT, change.package, [])

    def get_historical_process_exit_reasons_locked(
        self, caller: Caller, package: str | None, pid: int, max_num: int
    ) -> list[Info]:
        packages = own = self._packages.get_packages_for_uid(caller.uid)
        if package:
            if package not in own:
                call = "getHistoricalProcessExitReasons()"
                permissions.enforce(self._packages, caller, permissions.DUMP, call)
            packages = [package] if self._packages.get_package_uid(package) >= 0 else []
        # A process that two packages share is in the history of both.
        found = {(info.pid, info.timestamp): info for p in packages for info in self._history(p)}
        chosen = [info for info in found.values() if pid in (0, info.pid)]
        if len(packages) > 1:
            chosen.sort(key=lambda info: -info.timestamp)
        return chosen[:max_num] if max_num > 0 else chosen

    def dump(self, packages: list[str]) -> Dump:
        """Write `dumpsys activity exit-info`."""
        names = {v: k.removeprefix("REASON_") for k, v in vars(Info).items() if "REASON_" in k}
        lines = ["ACTIVITY MANAGER PROCESS EXIT INFO (dumpsys activity exit-info)"]
        data = {}
        for package in sorted({*self._by_package, *self._host.store.packages(FORMAT)}):
            if (packages and package not in packages) or not self._history(package):
                continue
            data[package] = [asdict(info) for info in self._history(package)]
            lines.append(f"  package: {package}")
            for index, info in enumerate(self._history(package)):
                time = datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=info.timestamp)
                lines += [
                    f"    ApplicationExitInfo #{index}:",
                    f"      timestamp={time:%Y-%m-%d %H:%M:%S} UTC pid={info.pid}"
                    f" realUid={info.real_uid} packageUid={info.package_uid}",
                    f"      process={info.process_name} reason={info.reason}"
                    f" ({names.get(info.reason)}) subreason={info.sub_reason} status={info.status}",
                    f"      importance={info.importance} description={info.description or 'null'}",
                ]
        return dump_of(lines, data)

    def _history(self, package: str) -> list[Info]:
        if package not in self._by_package:
            self._by_package[package] = self._host.store.load(FORMAT, package, _decode)
        return self._by_package[package]

    def _save(self, app: ProcessRecord) -> None:
        for package in app.packages:
            self._host.store.save(FORMAT, package, [vars(i).copy() for i in self._history(package)])


def _decode(record: Record) -> Info:
    return checked_fields(Info(**record))
