"""The alarms that are set, and when each one fires. Times are milliseconds."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from binderpy.app.alarm_clock_info import AlarmClockInfo
from binderpy.app.alarm_manager import AlarmManager
from binderpy.base.uids import FIRST_APPLICATION_UID
from binderpy.content.intent import Intent
from binderpy.os.build import Build
from binderpy.os.bundle import Bundle
from binderpy.os.interfaces.i_remote_callback import IRemoteCallback
from binderpy.wire.exceptions import (
    IllegalArgumentException,
    IllegalStateException,
    RemoteException,
    SecurityException,
)
from binderpy.wire.ibinder import IBinder
from system_server.core.caller import Caller
from system_server.core.dumps import format_uid
from system_server.core.host import WARN, Host
from system_server.core.package_change import PackageMonitor
from system_server.core.pending_intents import PendingIntentController, PendingIntentRecord
from system_server.core.permissions import SCHEDULE_EXACT_ALARM, USE_EXACT_ALARM
from system_server.core.privileges import Allowance, Privilege
from system_server.core.timers import Timer, Timers, cancel
from system_server.pm.package_queries import PackageQueries

TAG = "AlarmManager"
TYPE_NAMES = ("RTC_WAKEUP", "RTC", "ELAPSED_WAKEUP", "ELAPSED")
MIN_FUTURITY = 5_000
MIN_INTERVAL = 60_000
MAX_INTERVAL = 365 * AlarmManager.INTERVAL_DAY
MIN_FUZZABLE_INTERVAL = 10_000
MAX_ALARMS_PER_UID = 500
ALLOWANCE_SECONDS = 10.0
NEVER = 100 * MAX_INTERVAL  # No timer is set for a time since the boot that is beyond this.


@dataclass(frozen=True)
class Listener:
    """What an alarm calls, in place of a PendingIntent."""

    binder: IBinder
    tag: str | None = field(default=None, compare=False)


Operation = PendingIntentRecord | Listener


@dataclass(eq=False)
class Alarm:
    """One alarm that an app has set."""

    type: int
    when: int  # On the clock that its type names.
    when_elapsed: float  # Since the boot, and no sooner than its app may be woken.
    window: int  # How late Android may be. Here it fires as the window opens.
    interval: int  # 0: once.
    operation: Operation
    caller: Caller
    cause: int
    timer: Timer | None = None
    exact: bool = False
    clock: AlarmClockInfo | None = None
    allowance: Allowance | None = None  # What its receiver is lent as it fires.

    @property
    def is_rtc(self) -> bool:
        return self.type in (AlarmManager.RTC_WAKEUP, AlarmManager.RTC)


class Alarms(PackageMonitor):
    def __init__(
        self,
        host: Host,
        timers: Timers,
        packages: PackageQueries,
        pending_intents: PendingIntentController,
        boot_time_ns: Callable[[], int],
        broadcast: Callable[[Intent], None],
    ) -> None:
        """`boot_time_ns` gives the wall clock's reading for the moment of the boot."""
        self._host = host
        self._timers = timers
        self._packages = packages
        self._pending_intents = pending_intents
        self._boot_time_ns = boot_time_ns
        self._broadcast = broadcast
        self.next_clock: AlarmClockInfo | None = None
        self.by_operation: dict[Operation, Alarm] = {}
        self._count_of_uid: Counter[int] = Counter()
        self._pending_intents.cancel_listeners.append(self.remove_locked)

    def now(self) -> int:
        return round(self._host.now() * 1e9) // 1_000_000

    def now_rtc(self) -> int:
        return (self._boot_time_ns() + round(self._host.now() * 1e9)) // 1_000_000

    def set_locked(
        self,
        caller: Caller,
        type: int,
        when: int,
        window: int | None,
        interval: int,
        operation: Operation,
        while_idle: bool = False,
        clock: AlarmClockInfo | None = None,
    ) -> None:
        """Set an alarm. The system chooses a negative `window`; the target SDK decides None."""
        uid, package = caller.uid, caller.package
        if window is None:
            window = 0 if self._target_of(caller) < Build.VERSION_CODES.KITKAT else -1
        if window == 0 and not isinstance(operation, Listener) and not self.may_be_exact(caller):
            refusal = (
                f"Caller {package} needs to hold {SCHEDULE_EXACT_ALARM} or {USE_EXACT_ALARM} "
                "to set exact alarms. Request one. From target SDK 33 the first also needs "
                f"`amctl appops set {package} SCHEDULE_EXACT_ALARM allow`."
            )
            self._host.log(WARN, refusal, TAG)
            raise SecurityException(refusal)
        if not 0 <= type < len(TYPE_NAMES):
            raise IllegalArgumentException(f"Invalid alarm type {type}")
        if 0 < interval < MIN_INTERVAL:
            warning = f"Suspiciously short interval {interval} millis; expanding to 60 seconds"
            self._host.log(WARN, warning, TAG)
        interval = min(max(interval, MIN_INTERVAL), MAX_INTERVAL) if interval > 0 else 0
        if self._count_of_uid[uid] >= MAX_ALARMS_PER_UID:
            raise IllegalStateException(
                f"Maximum limit of concurrent alarms {MAX_ALARMS_PER_UID} reached for uid: "
                f"{format_uid(uid)}, callingPackage: {package}"
            )
        if isinstance(operation, PendingIntentRecord) and operation.canceled:
            return
        replaced = self._remove(operation)
        not_before = self.now() + (MIN_FUTURITY if uid >= FIRST_APPLICATION_UID else 0)
        cause = self._host.mark("setAlarm", type=TYPE_NAMES[type], when=when, interval=interval)
        window = min(window, AlarmManager.INTERVAL_DAY)
        alarm = Alarm(type, max(when, 0), not_before, window, interval, operation, caller, cause)
        alarm.when_elapsed = max(self._requested(alarm), not_before)
        alarm.exact, alarm.clock = window == 0, clock
        alarm.allowance = self._allowance(alarm, while_idle)
        if window < 0:
            alarm.window = _heuristic_window(int(alarm.when_elapsed) - self.now(), interval)
        self.by_operation[operation] = alarm
        self._count_of_uid[uid] += 1
        self._schedule(alarm)
        if clock or (replaced and replaced.clock):
            self._update_next_clock()

    def _allowance(self, alarm: Alarm, while_idle: bool) -> Allowance | None:
        """Decide whether the alarm puts its receiver on the temporary allow list."""
        if self._packages.targets(alarm.caller.uid, Build.VERSION_CODES.S):
            lends_all = alarm.exact
        else:
            lends_all = while_idle or alarm.clock is not None
        if lends_all:
            return Allowance(Privilege.ALLOW_LISTED, ALLOWANCE_SECONDS)
        return Allowance(Privilege.SERVICES, ALLOWANCE_SECONDS) if while_idle else None

    def may_be_exact(self, caller: Caller) -> bool:
        target = self._target_of(caller)
        return (
            caller.uid < FIRST_APPLICATION_UID
            or target < Build.VERSION_CODES.S
            or self._packages.holds(caller.uid, SCHEDULE_EXACT_ALARM)
            or self._packages.is_allow_listed(caller.uid)
            or (
                target >= Build.VERSION_CODES.TIRAMISU
                and self._packages.holds(caller.uid, USE_EXACT_ALARM)
            )
        )

    def _target_of(self, caller: Caller) -> int:
        info = self._packages.get_application_info(caller.package)
        return info.target_sdk_version if info else 0

    def remove_locked(self, operation: Operation) -> None:
        if (alarm := self._remove(operation)) and alarm.clock:
            self._update_next_clock()

    def _remove(self, operation: Operation) -> Alarm | None:
        if alarm := self.by_operation.pop(operation, None):
            self._count_of_uid[alarm.caller.uid] -= 1
            cancel(alarm.timer)
        return alarm

    def _update_next_clock(self) -> None:
        clocks = (alarm.clock for alarm in self.by_operation.values() if alarm.clock)
        earliest = min(clocks, key=AlarmClockInfo.get_trigger_time, default=None)
        if earliest != self.next_clock:
            self.next_clock = earliest
            self.announce_locked(Intent(AlarmManager.ACTION_NEXT_ALARM_CLOCK_CHANGED))

    def announce_locked(self, intent: Intent) -> None:
        """Broadcast a change of the time, the time zone or the next alarm clock."""
        flags = Intent.FLAG_RECEIVER_REPLACE_PENDING | Intent.FLAG_RECEIVER_INCLUDE_BACKGROUND
        self._broadcast(intent.add_flags(flags))

    def time_changed_locked(self) -> None:
        for alarm in self.by_operation.values():
            if alarm.is_rtc:
                alarm.when_elapsed = self._requested(alarm)
                self._schedule(alarm)

    def package_restarted_locked(self, package: str, uid: int) -> None:
        """A force-stop drops alarms. An update of the app, which also kills it, does not."""
        for operation in list(self.by_operation):
            if isinstance(operation, PendingIntentRecord) and operation.key.package == package:
                self.remove_locked(operation)

    def remove_all_locked(self, uid: int) -> None:
        for operation, alarm in list(self.by_operation.items()):
            if alarm.caller.uid == uid:
                self.remove_locked(operation)

    def remove_dead_listeners_locked(self) -> None:
        for operation in list(self.by_operation):
            if isinstance(operation, Listener) and not operation.binder.is_binder_alive():
                self.remove_locked(operation)

    def _requested(self, alarm: Alarm) -> float:
        return (alarm.when * 1_000_000 - self._boot_time_ns()) / 1e6 if alarm.is_rtc else alarm.when

    def _schedule(self, alarm: Alarm) -> None:
        cancel(alarm.timer)
        if alarm.when_elapsed < NEVER:
            # Half a nanosecond sooner, or rounding could leave it just ahead of a paused clock.
            due = alarm.when_elapsed / 1000 - 0.5e-9
            with self._host.caused_by(alarm.cause):
                alarm.timer = self._timers.at(due, lambda: self._fire(alarm))

    def _fire(self, alarm: Alarm) -> None:
        count = 1
        if alarm.interval:
            count += max(0, int(self.now() - alarm.when_elapsed)) // alarm.interval
            alarm.when += count * alarm.interval
            alarm.when_elapsed += count * alarm.interval
            alarm.cause = 0  # Else the trace of the command that set it would never end.
            self._schedule(alarm)
        else:
            self.remove_locked(alarm.operation)
        with self._host.step("deliverAlarmLocked", package=alarm.caller.package, count=count):
            if isinstance(alarm.operation, Listener):
                with suppress(RemoteException):  # Its process has died.
                    IRemoteCallback.Stub.as_interface(alarm.operation.binder).send_result(Bundle())
                return
            fill_in = Intent().add_flags(Intent.FLAG_FROM_BACKGROUND)
            fill_in.put_extra(Intent.EXTRA_ALARM_COUNT, min(count, 2**31 - 1))
            send = self._pending_intents.send_locked
            if not send(alarm.operation, fill_in=fill_in, allowance=alarm.allowance):
                self.remove_locked(alarm.operation)  # Its repeats would fail too.


def _heuristic_window(delay: int, interval: int) -> int:
    futurity = interval or delay
    if futurity < MIN_FUZZABLE_INTERVAL:
        return 0
    window = futurity * 3 // 4
    return window if interval else min(window, AlarmManager.INTERVAL_HOUR)
