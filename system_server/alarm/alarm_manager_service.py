"""AlarmManagerService: the Binder calls about alarms and the wall clock."""

from typing import Any

from binderpy.app.alarm_clock_info import AlarmClockInfo
from binderpy.app.alarm_manager import AlarmManager, is_time_zone
from binderpy.app.interfaces.i_alarm_manager import IAlarmManager
from binderpy.app.pending_intent import PendingIntent
from binderpy.base.clock import Clock
from binderpy.content.intent import Intent
from binderpy.os.interfaces.i_remote_callback import IRemoteCallback
from binderpy.wire.exceptions import IllegalArgumentException
from system_server.alarm.alarms import Alarms, Listener
from system_server.alarm.dump import dump_alarms
from system_server.core import permissions
from system_server.core.calls import Calls
from system_server.core.dumps import packages_in
from system_server.core.pending_intents import record_of

_LAST_MILLIS = 7_258_118_400_000  # The year 2200. The clock counts nanoseconds in 64 bits.
_MAX_TAG_LENGTH = 500


class AlarmManagerService(IAlarmManager.Stub):
    def __init__(self, calls: Calls, alarms: Alarms, clock: Clock) -> None:
        super().__init__()
        self._calls = calls
        self._alarms = alarms
        self._clock = clock

    def set(
        self,
        type: int,
        trigger_at_time: int,
        window_length: int,
        operation: PendingIntent | None,
        calling_package: str,
    ) -> None:
        self._set(calling_package, type, trigger_at_time, window_length, 0, operation)

    def set_repeating(
        self,
        type: int,
        trigger_at_time: int,
        interval: int,
        operation: PendingIntent | None,
        calling_package: str,
    ) -> None:
        self._set(calling_package, type, trigger_at_time, None, interval, operation)

    def set_inexact_repeating(
        self,
        type: int,
        trigger_at_time: int,
        interval: int,
        operation: PendingIntent | None,
        calling_package: str,
    ) -> None:
        window = self.WINDOW_HEURISTIC
        self._set(calling_package, type, trigger_at_time, window, interval, operation)

    def set_allow_while_idle(
        self,
        type: int,
        trigger_at_time: int,
        window_length: int,
        operation: PendingIntent | None,
        calling_package: str,
    ) -> None:
        self._set(calling_package, type, trigger_at_time, window_length, 0, operation, True)

    def set_alarm_clock(
        self, info: AlarmClockInfo, operation: PendingIntent | None, calling_package: str
    ) -> None:
        type, window = AlarmManager.RTC_WAKEUP, self.WINDOW_EXACT
        self._set(calling_package, type, info.trigger_time, window, 0, operation, clock=info)

    def get_next_alarm_clock(self) -> AlarmClockInfo | None:
        with self._calls.serving():
            return self._alarms.next_clock

    def _set(
        self,
        package: str,
        type: int,
        when: int,
        window: int | None,
        interval: int,
        operation: PendingIntent | None,
        while_idle: bool = False,
        clock: AlarmClockInfo | None = None,
    ) -> None:
        with self._calls.serving(package) as who:
            if operation is not None:
                record = record_of(operation.get_target())
                self._alarms.set_locked(
                    who, type, when, window, interval, record, while_idle, clock
                )

    def remove(self, operation: PendingIntent | None) -> None:
        with self._calls.serving():
            if operation is not None:
                self._alarms.remove_locked(record_of(operation.get_target()))

    def set_listener(
        self,
        type: int,
        trigger_at_time: int,
        window_length: int,
        tag: str | None,
        listener: IRemoteCallback,
        calling_package: str,
    ) -> None:
        with self._calls.serving(calling_package) as who:
            self._alarms.remove_dead_listeners_locked()
            operation = Listener(listener.as_binder(), tag and tag[:_MAX_TAG_LENGTH])
            self._alarms.set_locked(who, type, trigger_at_time, window_length, 0, operation)

    def remove_listener(self, listener: IRemoteCallback) -> None:
        with self._calls.serving():
            self._alarms.remove_locked(Listener(listener.as_binder()))

    def remove_all(self, calling_package: str) -> None:
        with self._calls.serving(calling_package) as who:
            self._alarms.remove_all_locked(who.uid)

    def can_schedule_exact_alarms(self, calling_package: str) -> bool:
        with self._calls.serving(calling_package) as who:
            return self._alarms.may_be_exact(who)

    def set_time(self, millis: int) -> None:
        with self._calls.requiring(permissions.SET_TIME, "setTime()"):
            if not 0 <= millis < _LAST_MILLIS:
                raise IllegalArgumentException(f"The time {millis} is not between 1970 and 2200")
            self._clock.set_wall(millis / 1000)
            self._alarms.time_changed_locked()
            self._alarms.announce_locked(Intent(Intent.ACTION_TIME_CHANGED))

    def set_time_zone(self, zone: str | None) -> None:
        with self._calls.requiring(permissions.SET_TIME_ZONE, "setTimeZone()"):
            if not zone:
                return
            zone = zone if is_time_zone(zone) else "GMT"  # As java.util.TimeZone has it.
            if zone != self._clock.time_zone:
                self._clock.time_zone = zone
                intent = Intent(Intent.ACTION_TIMEZONE_CHANGED).put_extra("time-zone", zone)
                self._alarms.announce_locked(intent)

    def dump(self, fd: int, writer: Any, args: list[str]) -> None:
        if not permissions.check_dump_permission(self._calls.packages, "AlarmManager", writer):
            return
        packages = packages_in(args, "alarm")
        with self._calls.locked():
            self._alarms.remove_dead_listeners_locked()
            dump = dump_alarms(self._alarms, self._clock.time_zone, packages)
        writer.write(dump.render(args))
