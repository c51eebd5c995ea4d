"""Which apps have a zygote of their own, for their isolated services with `useAppZygote`.

An app zygote begins with the first such service, and ends five seconds after the last one. It has
a range of uids for its children. `am/child_zygote_process.py` runs the process itself.
"""

import itertools
from collections.abc import Callable

from binderpy.base.uids import APP_ZYGOTE_UIDS, UIDS_PER_APP_ZYGOTE
from binderpy.content.package_info import ApplicationInfo
from system_server.core.timers import Timer, Timers, cancel

KILL_APP_ZYGOTE_DELAY = 5.0
_FIRST_UIDS = APP_ZYGOTE_UIDS[::UIDS_PER_APP_ZYGOTE]


class AppZygote:
    def __init__(self, info: ApplicationInfo, first_uid: int) -> None:
        self.info, self.first_uid = info, first_uid
        self.used_uids: set[int] = set()
        self.kill_timer: Timer | None = None
        self._uids = itertools.cycle(range(first_uid, first_uid + UIDS_PER_APP_ZYGOTE))

    def take_uid(self) -> int | None:
        """Reserve a uid for a new child. Returns None if all are in use."""
        if len(self.used_uids) == UIDS_PER_APP_ZYGOTE:
            return None
        cancel(self.kill_timer)
        uid = next(uid for uid in self._uids if uid not in self.used_uids)
        self.used_uids.add(uid)
        return uid


class AppZygotes:
    def __init__(self, timers: Timers, stop: Callable[[AppZygote], None]) -> None:
        self._timers, self._stop = timers, stop
        self._by_package: dict[str, AppZygote] = {}
        # The ranges are used in turn, since a zygote that is ending still has its range's socket.
        self._first_uids = itertools.cycle(_FIRST_UIDS)

    def get_or_create_locked(self, info: ApplicationInfo) -> AppZygote | None:
        """Return the app's zygote, or None if no range of uids is left for it."""
        if info.package_name not in self._by_package:
            taken = {zygote.first_uid for zygote in self._by_package.values()}
            if len(taken) == len(_FIRST_UIDS):
                return None
            first_uid = next(uid for uid in self._first_uids if uid not in taken)
            self._by_package[info.package_name] = AppZygote(info, first_uid)
        return self._by_package[info.package_name]

    def release_uid_locked(self, zygote: AppZygote, uid: int) -> None:
        zygote.used_uids.remove(uid)
        if not zygote.used_uids:
            zygote.kill_timer = self._timers.after(
                KILL_APP_ZYGOTE_DELAY, lambda: self.stop_package_locked(zygote.info.package_name)
            )

    def stop_package_locked(self, package: str) -> None:
        """End the package's zygote, if it has one. Its children have ended already."""
        if zygote := self._by_package.pop(package, None):
            cancel(zygote.kill_timer)
            self._stop(zygote)
