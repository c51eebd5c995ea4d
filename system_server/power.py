"""PowerManagerService: who holds which wake lock. `dumpsys power` shows a leak."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from binderpy.os.interfaces.i_power_manager import IPowerManager
from binderpy.os.power_manager import LEVEL_MASK, LEVEL_NAMES, validate_wake_lock
from binderpy.os.system_clock import SystemClock
from binderpy.wire.exceptions import (
    DeadObjectException,
    IllegalArgumentException,
    IllegalStateException,
)
from binderpy.wire.ibinder import IBinder
from system_server.core import permissions
from system_server.core.caller import Caller
from system_server.core.calls import Calls
from system_server.core.dumps import dump_of
from system_server.pm.package_manager_service import PackageManagerService

MAX_PER_UID = 1000
MAX_TAG_LENGTH = 500  # The rest of a longer tag is not kept.


class _WakeLock(NamedTuple):
    level: str
    tag: str
    owner: Caller
    since: int
    on_death: Callable[[], None]


class PowerManagerService(IPowerManager.Stub):
    def __init__(self, calls: Calls, packages: PackageManagerService) -> None:
        super().__init__()
        self._calls, self._packages = calls, packages
        self._held: dict[IBinder, _WakeLock] = {}
        self._count_of_uid: Counter[int] = Counter()

    def acquire_wake_lock(self, lock: IBinder, flags: int, tag: str, package_name: str) -> None:
        validate_wake_lock(flags, tag)
        with self._calls.serving(package_name) as who:
            permissions.enforce(self._packages, who, permissions.WAKE_LOCK, "acquireWakeLock()")
            if lock in self._held:
                return
            if self._count_of_uid[who.uid] >= MAX_PER_UID:
                raise IllegalStateException(
                    f"{who.package} holds {MAX_PER_UID} wake locks. Release those it is done with."
                )
            on_death = partial(self._holder_died, lock)
            try:
                lock.link_to_death(on_death, 0)
            except DeadObjectException:
                raise IllegalArgumentException("Wake lock is already dead.") from None
            level, now = LEVEL_NAMES[flags & LEVEL_MASK], SystemClock.elapsed_realtime()
            self._held[lock] = _WakeLock(level, tag[:MAX_TAG_LENGTH], who, now, on_death)
            self._count_of_uid[who.uid] += 1

    def release_wake_lock(self, lock: IBinder) -> None:
        with self._calls.requiring(permissions.WAKE_LOCK, "releaseWakeLock()"):
            if removed := self._remove_locked(lock):
                lock.unlink_to_death(removed.on_death, 0)

    def _holder_died(self, lock: IBinder) -> None:
        with self._calls.locked():
            self._remove_locked(lock)

    def _remove_locked(self, lock: IBinder) -> _WakeLock | None:
        if removed := self._held.pop(lock, None):
            self._count_of_uid[removed.owner.uid] -= 1
        return removed

    def is_ignoring_battery_optimizations(self, package_name: str) -> bool:
        return self._packages.is_allow_listed(self._packages.get_package_uid(package_name))

    def dump(self, fd: Any, writer: Any, args: list[str]) -> None:
        if not permissions.check_dump_permission(self._packages, "PowerManager", writer):
            return
        with self._calls.locked():
            now = SystemClock.elapsed_realtime()
            locks = [
                {"level": held.level, "tag": held.tag, "heldMillis": now - held.since}
                | vars(held.owner)
                for held in self._held.values()
            ]
        line = "  {level} '{tag}' ACQ=-{heldMillis}ms (uid={uid} pid={pid} pkg={package})"
        lines = [f"Wake Locks: size={len(locks)}", *map(line.format_map, locks)]
        writer.write(dump_of(lines, {"wakeLocks": locks}).render(args))
