"""Which apps are idle. An idle app that targets SDK 26 or later may not have started services."""

from collections.abc import Callable
from functools import partial

from binderpy.content.package_info import ApplicationInfo
from binderpy.os.build import Build
from system_server.am.processes.allow_lists import AllowLists
from system_server.am.processes.priority import Priority
from system_server.am.processes.process_record import ProcessRecord
from system_server.core.timers import Timer, Timers, cancel

BACKGROUND_SETTLE_TIME = 60.0


def is_limited(info: ApplicationInfo) -> bool:
    return info.target_sdk_version >= Build.VERSION_CODES.O and not info.persistent


class UidRecord:
    """A limited app that has processes. It is idle until it first comes to the foreground."""

    def __init__(self) -> None:
        self.apps: list[ProcessRecord] = []
        self.idle = True
        self.going_idle: Timer | None = None


class BackgroundLimits:
    def __init__(
        self, timers: Timers, allow_lists: AllowLists, on_idle: Callable[[int], None]
    ) -> None:
        self._timers, self._allow_lists, self._on_idle = timers, allow_lists, on_idle
        self._uids: dict[int, UidRecord] = {}

    def is_active(self, uid: int) -> bool:
        return self._allow_lists.has(uid) or (uid in self._uids and not self._uids[uid].idle)

    def watch(self, app: ProcessRecord) -> None:
        if is_limited(app.info) and not app.isolated:
            self._uids.setdefault(app.uid, UidRecord()).apps.append(app)

    def forget(self, app: ProcessRecord) -> None:
        record = self._uids.get(app.uid)
        if record is not None and app in record.apps:
            record.apps.remove(app)
            if not record.apps:
                cancel(self._uids.pop(app.uid).going_idle)

    def activate(self, uid: int) -> None:
        """Treat the app as if it had been in the foreground just now."""
        if record := self._uids.get(uid):
            cancel(record.going_idle)
            record.idle, record.going_idle = False, None

    def update_locked(self, priority: Callable[[ProcessRecord], Priority]) -> None:
        """Start the idle timer of each app whose processes are all in the background."""
        for uid, record in self._uids.items():
            in_background = all(priority(app).in_background for app in record.apps)
            if self._allow_lists.has(uid) or not in_background:
                self.activate(uid)
            elif not record.idle and record.going_idle is None:
                go_idle = partial(self._go_idle, uid, record)
                record.going_idle = self._timers.after(BACKGROUND_SETTLE_TIME, go_idle)

    def _go_idle(self, uid: int, record: UidRecord) -> None:
        record.idle, record.going_idle = True, None
        self._on_idle(uid)
