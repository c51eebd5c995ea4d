"""Which apps are idle. An idle app that targets SDK 26 or later may not have started services."""

from collections.abc import Callable, Iterable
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
        self.apps: set[ProcessRecord] = set()
        self.in_foreground: set[ProcessRecord] = set()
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
            self._uids.setdefault(app.uid, UidRecord()).apps.add(app)

    def forget(self, app: ProcessRecord) -> None:
        record = self._uids.get(app.uid)
        if record is not None and app in record.apps:
            record.apps.remove(app)
            record.in_foreground.discard(app)
            if not record.apps:
                cancel(self._uids.pop(app.uid).going_idle)

    def activate(self, uid: int) -> None:
        """Treat the app as if it had been in the foreground just now."""
        if record := self._uids.get(uid):
            cancel(record.going_idle)
            record.idle, record.going_idle = False, None

    def update_locked(
        self, apps: Iterable[ProcessRecord], priority: Callable[[ProcessRecord], Priority]
    ) -> None:
        """Start the idle timer of each of these apps whose processes are all in the background."""
        changed = {}
        for app in apps:
            if record := self._uids.get(app.uid):
                changed[app.uid] = record
                record.in_foreground.discard(app)
                if app in record.apps and not priority(app).in_background:
                    record.in_foreground.add(app)
        for uid, record in changed.items():
            if record.in_foreground or self._allow_lists.has(uid):
                self.activate(uid)
            elif not record.idle and record.going_idle is None:
                go_idle = partial(self._go_idle, uid, record)
                record.going_idle = self._timers.after(BACKGROUND_SETTLE_TIME, go_idle)

    def _go_idle(self, uid: int, record: UidRecord) -> None:
        record.idle, record.going_idle = True, None
        self._on_idle(uid)
