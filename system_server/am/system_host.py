"""SystemHost: the lock, the device clock, the zygote, the log and the trace, for the rules.

Each use of `locked()` is one event. The rules only ask for a fork, a kill or an ANR report, since
those can block. The same thread performs them after it has released the lock. One more thread
sleeps until the next timer is due.
"""

from __future__ import annotations

import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING

from binderpy.base import current
from binderpy.base.clock import Clock
from binderpy.base.errors import DeviceError
from binderpy.base.platform.polling import wait_readable
from binderpy.base.platform.processes import is_exiting, open_process
from binderpy.base.records import events, log, steps, unreported_failures
from binderpy.base.requests import request, signal_process, zygote_for
from binderpy.base.sleeper import Busy, Owed, Sleeper
from binderpy.ipc import driver_control
from binderpy.os.process import Process
from binderpy.wire.exceptions import NoSuchElementException, RemoteException
from system_server.am.processes.component_manager import ComponentManager
from system_server.am.processes.process_list import ProcessList
from system_server.am.processes.process_record import ProcessRecord
from system_server.core.file_store import FileStore
from system_server.core.host import TAG
from system_server.core.stored import Store

if TYPE_CHECKING:
    from system_server.am.child_zygote_process import ChildZygoteProcess
    from system_server.am.processes.app_zygotes import AppZygote

APP_ENTRY = "binderpy.app.runtime.activity_thread:main"
KILL_TIMEOUT = 5.0  # Real seconds for a process to vanish after SIGKILL.
DRAIN_TIMEOUT = 0.1  # Real seconds for its open calls to end, before it can be frozen.
_PROCESS_GONE = (NoSuchElementException, RemoteException)


class SystemHost(ComponentManager):
    step = staticmethod(events.step)
    mark = staticmethod(events.mark)
    cause = staticmethod(events.cause)
    caused_by = staticmethod(events.caused_by)

    def __init__(self) -> None:
        self._clock = Clock.current()
        self._lock = threading.Condition(threading.RLock())  # Notified at each death.
        self._depth = 0
        self._effects: list[tuple[int, Callable[[], None]]] = []
        self._in_flight: dict[ProcessRecord, Busy] = {}  # Waiting for an attach or a death.
        self._dying: set[int] = set()  # Forgotten by the rules, but not yet gone.
        self._app_zygotes: dict[AppZygote, ChildZygoteProcess] = {}
        self._sleeper = Sleeper(self._clock)
        self._sleeping_until: float | None = None
        self.store: Store = FileStore(current.directory().path, self.after_unlock)
        for pid in self._clock.frozen_pids():  # Left by the last system_server.
            self._clock.set_frozen(pid, False)

    def start(self, processes: ProcessList) -> None:
        """Begin to run timers, and report the results of forks to these rules."""
        self.processes = processes
        threading.Thread(target=self._run_timers, name="ActivityManager", daemon=True).start()

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the lock for one event. Uses may nest: the outermost one ends the event."""
        effects = []
        try:
            with self._lock:
                self._depth += 1
                try:
                    yield
                finally:
                    try:
                        if self._depth == 1:
                            self._end_event_locked()
                            effects, self._effects = self._effects, []
                    finally:
                        self._depth -= 1
        finally:
            for cause, effect in effects:
                with events.caused_by(cause):
                    effect()

    def wait_for_death(self, pid: int, timeout: float) -> bool:
        def gone() -> bool:
            app = self.processes.by_pid.get(pid)
            return app is None or app.thread is None

        with self._lock:
            return self._lock.wait_for(gone, timeout)

    def await_kill(self, pid: int) -> None:
        with self._lock:
            self._lock.wait_for(lambda: pid not in self._dying, KILL_TIMEOUT)

    def now(self) -> float:
        return self._clock.now()

    def real_now(self) -> float:
        return time.monotonic()

    def timeouts_enabled(self) -> bool:
        return self._clock.timeouts_enabled

    def log(self, priority: int, text: str, tag: str = TAG) -> None:
        log.write(priority, tag, text, buffer="system")

    def write_event(self, tag: str, *values: object) -> None:
        log.write(log.INFO, tag, f"[{','.join(map(str, values))}]", buffer="events")

    def fork(self, app: ProcessRecord) -> None:
        """Have `_fork` ask the zygote for the process, once the lock is released."""
        self._in_flight[app] = Busy(self._clock)
        if app.app_zygote is None:
            self.after_unlock(lambda: self._fork(app, Process.start))
            return
        from system_server.am.child_zygote_process import ChildZygoteProcess  # Few apps have one.

        if app.app_zygote not in self._app_zygotes:
            self._app_zygotes[app.app_zygote] = ChildZygoteProcess(app.app_zygote)
        zygote = self._app_zygotes[app.app_zygote]
        zygote.post(lambda: self._fork(app, zygote.start))

    def stop_app_zygote(self, zygote: AppZygote) -> None:
        process, busy = self._app_zygotes.pop(zygote), Busy(self._clock)
        self.after_unlock(lambda: process.stop(then=busy.close))

    def kill(self, app: ProcessRecord, reason: str) -> None:
        busy = Busy(self._clock)
        self._dying.add(app.pid)
        self.after_unlock(lambda: self._kill(app.pid, reason, busy))

    def ask_exit_code(self, app: ProcessRecord, answer: Callable[[int | None], None]) -> None:
        def ask() -> None:
            code = None
            with suppress(DeviceError):
                if is_exiting(app.pid):  # Or else it has only closed the driver, and lives on.
                    wait = {"op": "wait", "pid": app.pid}
                    code = request(current.directory(), zygote_for(app.uid), wait).get("exit_code")
            with self.locked():
                answer(code)

        self.after_unlock(ask)

    # A freeze and a thaw are done under the lock, as on Android, so that neither overtakes the
    # other. A process that is not known to the driver has just died.

    def freeze(self, app: ProcessRecord) -> bool:
        with suppress(*_PROCESS_GONE):
            # A paused clock is moved only when all that can finish has finished.
            if driver_control.freeze(app.pid, 0 if self._clock.paused else DRAIN_TIMEOUT):
                self._clock.set_frozen(app.pid, True)
                signal_process(current.directory(), app.pid, signal.SIGSTOP, "freeze")
                return True
        return False

    def was_called_while_frozen(self, app: ProcessRecord) -> bool:
        with suppress(*_PROCESS_GONE):
            return "sync" in driver_control.frozen_info(app.pid)
        return False

    def thaw(self, app: ProcessRecord) -> None:
        with suppress(*_PROCESS_GONE):
            driver_control.thaw(app.pid)
        signal_process(current.directory(), app.pid, signal.SIGCONT, "thaw")
        self._clock.set_frozen(app.pid, False)
        self._clock.wake_sleepers()  # The clock may have passed their deadlines meanwhile.

    def report_anr(self, app: ProcessRecord, reason: str) -> None:
        unreported_failures.report(
            unreported_failures.Kind.ANR, f"ANR in {app.process_name}: {reason}"
        )
        # On a thread of its own, since a stuck process is slow to show its stacks.
        limit = self.processes.timers.expired_limit
        arguments = app, reason, limit, events.cause(), Busy(self._clock)
        reporter = threading.Thread(None, self._report_anr, "AnrConsumer", arguments, daemon=True)
        self.after_unlock(reporter.start)

    def process_attached_locked(self, app: ProcessRecord) -> None:
        self._stop_awaiting_locked(app)

    def process_crashed_locked(self, app: ProcessRecord) -> None:
        self._in_flight[app] = Busy(self._clock)

    def process_died_locked(self, app: ProcessRecord) -> None:
        if app.frozen:
            self.after_unlock(lambda: self._clock.set_frozen(app.pid, False))
        self._stop_awaiting_locked(app)
        self._lock.notify_all()

    def _stop_awaiting_locked(self, app: ProcessRecord) -> None:
        if busy := self._in_flight.pop(app, None):
            self.after_unlock(busy.close)

    def after_unlock(self, effect: Callable[[], None]) -> None:
        self._effects.append((events.cause(), effect))

    def _end_event_locked(self) -> None:
        self.processes.update_oom_adj_locked()
        awaiting = self.processes.timers.awaiting_answers()
        self._sleeper.owed = Owed(
            asked=max((timer.asked for timer in awaiting), default=-math.inf),
            due=min((t.when for t in awaiting if self.timeouts_enabled()), default=math.inf),
        )
        # Wake the timer thread for a later deadline too, or it would wake at the old one in vain.
        if (deadline := self.processes.timers.next_deadline()) != self._sleeping_until:
            self._sleeping_until = deadline
            self._sleeper.wake()

    def _run_timers(self) -> None:
        while True:
            self._sleep()
            deadline = self._sleeping_until
            if deadline is not None and deadline <= self.now():
                try:
                    with self.locked():
                        self.processes.timers.run_due()
                except Exception as error:  # Without this thread, no deadline would ever pass.
                    log.write_exception(log.ERROR, TAG, "A timer failed", error, "system")
                    unreported_failures.report_crash(error, TAG)

    def _sleep(self) -> None:
        """Sleep until the next deadline, or until a process dies before it has attached.

        Such a process sends no death notice. As on Android, the rules learn of it only by their
        timeout, but an advance of the clock must stop waiting for it.
        """
        with ExitStack() as stack:
            exits: dict[int, ProcessRecord] = {}
            lost = []
            for app in [app for app in list(self._in_flight) if app.pid and app.thread is None]:
                try:
                    exits[exited := open_process(app.pid)] = app
                    stack.callback(os.close, exited)
                except OSError:
                    lost.append(app)
            lost = lost or [exits[fd] for fd in self._sleeper.wait(self._sleeping_until, *exits)]
        for app in lost:
            with self.locked():
                if app.thread is None:
                    self._stop_awaiting_locked(app)

    def _fork(
        self, app: ProcessRecord, start: Callable[[str, str, int, list[int], list[str]], int]
    ) -> None:
        """Call `Process.start`. The child runs APP_ENTRY, which calls attachApplication."""
        packages = self.processes.packages
        gids = [] if app.isolated else packages.get_package_gids(app.info.package_name)
        start_seq = app.start_seq
        try:
            with packages.aidl_optimizer.compiling_for_start(app.info.source_dir, start_seq):
                pid = start(APP_ENTRY, app.process_name, app.uid, gids, [str(start_seq)])
        except (DeviceError, OSError) as error:
            with self.locked():
                self.processes.process_start_failed_locked(app, f"failed to start: {error}")
        else:
            with self.locked():
                self.processes.process_started_locked(app, pid)
                self._sleeper.wake()

    def _report_anr(
        self, app: ProcessRecord, reason: str, limit: float, cause: int, busy: Busy
    ) -> None:
        with events.caused_by(cause):
            who = {"process": app.process_name, "pid": app.pid}
            anr = events.mark(steps.ANR, limit=f"{limit:g} s", **who, reason=reason)
        with events.caused_by(anr):
            try:
                from binderpy.os.stack_dump import dump_stacks

                heading = f"ANR in {app.process_name}\nPID: {app.pid}\nReason: {reason}"
                stacks = dump_stacks(app.pid)  # The main thread's comes first.
                events.mark(steps.ANR_STACK, stack=stacks.partition("\n\n")[0])
                self.log(log.ERROR, f"{heading}\n{stacks}")
            finally:
                with self.locked():
                    self.processes.anr_reported_locked(app)
                busy.close()

    def _kill(self, pid: int, reason: str, busy: Busy) -> None:
        """Kill the process and wait for its exit, so that its successor never runs beside it."""
        with suppress(OSError):
            exited = open_process(pid)
            try:
                if signal_process(current.directory(), pid, signal.SIGKILL, reason):
                    wait_readable([exited], KILL_TIMEOUT)
            finally:
                os.close(exited)
        with self._lock:
            self._dying.discard(pid)
            self._lock.notify_all()
        busy.close()
