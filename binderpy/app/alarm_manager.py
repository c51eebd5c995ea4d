"""AlarmManager: what `get_system_service(Context.ALARM_SERVICE)` returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

from binderpy.app import alarm_clock_info
from binderpy.app.interfaces.i_alarm_manager import IAlarmManager
from binderpy.base.left_out import explains_left_out
from binderpy.os.build import Build
from binderpy.os.handler import Handler, runner_of
from binderpy.os.interfaces.i_remote_callback import IRemoteCallback
from binderpy.os.system_failures import manager_calls_system
from binderpy.wire.exceptions import IllegalArgumentException, NullPointerException

if TYPE_CHECKING:
    from binderpy.app.pending_intent import PendingIntent
    from binderpy.content.context import Context
    from binderpy.wire.ibinder import IBinder


class _ListenerWrapper(IRemoteCallback.Stub):
    """Takes system_server's call for an OnAlarmListener, and passes it to the chosen thread."""

    executor: Any

    def __init__(self, listener: Any) -> None:
        super().__init__()
        self._on_alarm = getattr(listener, "on_alarm", listener)
        if not callable(self._on_alarm):
            raise TypeError(f"an OnAlarmListener is a function or has on_alarm, not {listener!r}")

    def send_result(self, data: object) -> None:
        runner_of(self.executor)(self._on_alarm)


# One for each listener, so that its new alarm replaces its old one. Each lives while it is set.
_wrappers: WeakValueDictionary[Any, _ListenerWrapper] = WeakValueDictionary()


@explains_left_out
@manager_calls_system
class AlarmManager:
    """Sends a PendingIntent at a time on the device clock, even if its app is not running then.

    An alarm replaces any other with an equal PendingIntent. In place of the PendingIntent, `set`,
    `set_exact` and `set_window` take `tag, listener, handler`, or `tag, executor, listener`.
    """

    AlarmClockInfo = alarm_clock_info.AlarmClockInfo

    ACTION_NEXT_ALARM_CLOCK_CHANGED = "android.app.action.NEXT_ALARM_CLOCK_CHANGED"
    ACTION_SCHEDULE_EXACT_ALARM_PERMISSION_STATE_CHANGED = (
        "android.app.action.SCHEDULE_EXACT_ALARM_PERMISSION_STATE_CHANGED"
    )

    RTC_WAKEUP = 0  # Times of these two are `SystemClock.current_time_millis()`,
    RTC = 1
    ELAPSED_REALTIME_WAKEUP = 2  # and of these `SystemClock.elapsed_realtime()`.
    ELAPSED_REALTIME = 3

    INTERVAL_FIFTEEN_MINUTES = 15 * 60 * 1000
    INTERVAL_HALF_HOUR = 2 * INTERVAL_FIFTEEN_MINUTES
    INTERVAL_HOUR = 2 * INTERVAL_HALF_HOUR
    INTERVAL_HALF_DAY = 12 * INTERVAL_HOUR
    INTERVAL_DAY = 2 * INTERVAL_HALF_DAY

    def __init__(self, context: Context, binder: IBinder) -> None:
        self._service = IAlarmManager.Stub.as_interface(binder)
        self._main_looper = context.get_main_looper()
        self._package = context.get_package_name()
        self._target = context.get_application_info().target_sdk_version

    def set(self, type: int, trigger_at_millis: int, operation: Any, *more: Any) -> None:
        exact = self._target < Build.VERSION_CODES.KITKAT
        window = IAlarmManager.WINDOW_EXACT if exact else IAlarmManager.WINDOW_HEURISTIC
        self.set_window(type, trigger_at_millis, window, operation, *more)

    def set_exact(self, type: int, trigger_at_millis: int, operation: Any, *more: Any) -> None:
        self.set_window(type, trigger_at_millis, IAlarmManager.WINDOW_EXACT, operation, *more)

    def set_and_allow_while_idle(
        self, type: int, trigger_at_millis: int, operation: PendingIntent | None
    ) -> None:
        window = IAlarmManager.WINDOW_HEURISTIC
        self._service.set_allow_while_idle(
            type, trigger_at_millis, window, operation, self._package
        )

    def set_exact_and_allow_while_idle(
        self, type: int, trigger_at_millis: int, operation: PendingIntent | None
    ) -> None:
        window = IAlarmManager.WINDOW_EXACT
        self._service.set_allow_while_idle(
            type, trigger_at_millis, window, operation, self._package
        )

    def set_alarm_clock(
        self, info: alarm_clock_info.AlarmClockInfo, operation: PendingIntent | None
    ) -> None:
        self._service.set_alarm_clock(info, operation, self._package)

    def get_next_alarm_clock(self) -> alarm_clock_info.AlarmClockInfo | None:
        """Return the earliest alarm clock of any app."""
        return self._service.get_next_alarm_clock()

    def set_window(
        self,
        type: int,
        window_start_millis: int,
        window_length_millis: int,
        operation: Any,
        *more: Any,
    ) -> None:
        when = type, window_start_millis, window_length_millis
        if not more:
            self._service.set(*when, operation, self._package)
            return
        first, second = more  # `operation` is now the tag.
        if second is None or isinstance(second, Handler):
            listener, executor = first, (second or Handler(self._main_looper)).post
        else:
            executor, listener = first, second
        wrapper = _wrappers.setdefault(listener, _ListenerWrapper(listener))
        wrapper.executor = executor
        self._service.set_listener(*when, operation, wrapper, self._package)

    def set_repeating(
        self,
        type: int,
        trigger_at_millis: int,
        interval_millis: int,
        operation: PendingIntent | None,
    ) -> None:
        self._service.set_repeating(
            type, trigger_at_millis, interval_millis, operation, self._package
        )

    def set_inexact_repeating(
        self,
        type: int,
        trigger_at_millis: int,
        interval_millis: int,
        operation: PendingIntent | None,
    ) -> None:
        self._service.set_inexact_repeating(
            type, trigger_at_millis, interval_millis, operation, self._package
        )

    def cancel(self, operation: Any) -> None:
        """Remove the alarm of a PendingIntent, which stays valid, or of a listener."""
        if operation is None and self._target >= Build.VERSION_CODES.N:
            raise NullPointerException("cancel() called with a null PendingIntent")
        if not (callable(operation) or hasattr(operation, "on_alarm")):
            self._service.remove(operation)
        elif wrapper := _wrappers.get(operation):
            self._service.remove_listener(wrapper)

    def cancel_all(self) -> None:
        """Remove every alarm that this app has set."""
        self._service.remove_all(self._package)

    def can_schedule_exact_alarms(self) -> bool:
        return self._service.can_schedule_exact_alarms(self._package)

    def set_time(self, millis: int) -> None:
        """Set the device's wall clock, never the host's."""
        self._service.set_time(millis)

    def set_time_zone(self, time_zone: str | None) -> None:
        if time_zone and self._target >= Build.VERSION_CODES.M and not is_time_zone(time_zone):
            raise IllegalArgumentException(f"Timezone: {time_zone} is not an Olson ID")
        self._service.set_time_zone(time_zone)


def is_time_zone(name: str) -> bool:
    """Look the name up in the host's tz database. A host that has none checks only its shape."""
    import re
    import zoneinfo

    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        shaped = re.fullmatch(r"UTC|GMT|[A-Z][a-z]+(/[A-Z][A-Za-z0-9_+-]{1,30}){1,2}", name)
        return bool(shaped) and "Europe/London" not in zoneinfo.available_timezones()
    return True
