"""ProcessList: the life of app processes, from the fork through the attach to the death.

`start_process_locked` makes a ProcessRecord, and has the host ask the zygote for a fork. The child
reports in through `am/attach.py`. Every end of a process leads to `app_died_locked`.
The managers of activities, services and broadcasts are told of each step, as ComponentManagers.
"""

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol

from binderpy.app.interfaces.i_application_thread import IApplicationThread
from binderpy.base.records import steps
from binderpy.base.uids import ISOLATED_UIDS
from binderpy.content.component_name import ComponentName
from binderpy.content.package_info import ApplicationInfo, ProviderInfo
from binderpy.wire.exceptions import RemoteException, SecurityException
from binderpy.wire.ibinder import IBinder
from system_server.am.processes.activity_lru import ActivityLru
from system_server.am.processes.allow_lists import AllowLists
from system_server.am.processes.app_errors import AppErrors, RootCause
from system_server.am.processes.app_zygotes import AppZygote, AppZygotes
from system_server.am.processes.background_limits import BackgroundLimits
from system_server.am.processes.component_manager import ComponentManager
from system_server.am.processes.exit_reason import ExitReason
from system_server.am.processes.freezer import Freezer, FreezerHost
from system_server.am.processes.oom_adjuster import compute_priority, rank, with_their_servers
from system_server.am.processes.priority import FOREGROUND_APP_ADJ, Priority, ProcessState
from system_server.am.processes.process_record import ProcessRecord
from system_server.core.host import ERROR, INFO, WARN
from system_server.core.stored import Store
from system_server.core.timers import Timers, cancel
from system_server.pm.package_manager_service import PackageManagerService

PROC_START_TIMEOUT = 10.0
# A long-running service loses its priority by time alone, so no event names its process.
# An event therefore looks at every process, if none has done so for this long.
FULL_UPDATE_INTERVAL = 1.0


class ProcessHost(FreezerHost, Protocol):
    """What the rules ask of the OS. `SystemHost`, in am/system_host.py, does it unlocked."""

    store: Store

    def after_unlock(self, effect: Callable[[], None]) -> None: ...

    def fork(self, app: ProcessRecord) -> None:
        """Ask the zygote. Answered by `process_started_locked` or `process_start_failed_locked`."""

    def kill(self, app: ProcessRecord, reason: str) -> None:
        """Have the process's parent send it SIGKILL."""

    def stop_app_zygote(self, zygote: AppZygote) -> None:
        """End the process that the first `fork` from this app zygote started."""

    def ask_exit_code(self, app: ProcessRecord, answer: Callable[[int | None], None]) -> None:
        """Ask the zygote how the process ended. A signal is a negative code."""

    def report_anr(self, app: ProcessRecord, reason: str) -> None:
        """Log every thread's stack. Answered by `anr_reported_locked`."""


class ProcessList:
    def __init__(self, host: ProcessHost, packages: PackageManagerService) -> None:
        self.host = host
        self.packages = packages
        self.timers = Timers(host)
        self.managers: list[ComponentManager] = []  # `Managers` fills it in.
        self.errors = AppErrors(host)
        self.app_zygotes = AppZygotes(self.timers, lambda zygote: host.stop_app_zygote(zygote))
        self.allow_lists = AllowLists(self.timers, packages, self.enqueue_uid_oom_adj_targets)
        self.background_limits = BackgroundLimits(
            self.timers, self.allow_lists, self._uid_idle_locked
        )
        self.freezer = Freezer(
            host, self.timers, packages, self.allow_lists, self.priority, self.kill_locked
        )

        self.by_name: dict[tuple[str, int], ProcessRecord] = {}  # Least recently used first.
        self.activity_lru = ActivityLru(
            lambda: {app for manager in self.managers for app in manager.activity_hosts_locked()}
        )
        self.by_pid: dict[int, ProcessRecord] = {}
        self.starting: dict[int, ProcessRecord] = {}  # By start_seq, until they attach.
        self.by_thread: dict[IBinder, ProcessRecord] = {}  # Outside clients are only here.
        self._oom_adj_targets: dict[ProcessRecord, None] = {}
        self._next_full_update = 0.0
        self._start_seqs = itertools.count(1)
        self._isolated_uids = itertools.cycle(ISOLATED_UIDS)

    def __iter__(self) -> Iterator[ProcessRecord]:
        return iter(list(self.by_name.values()))

    def of_package(self, package: str) -> list[ProcessRecord]:
        return [app for app in self if package in app.packages]

    # Starting

    def start_process_locked(
        self,
        process_name: str,
        info: ApplicationInfo,
        hosting_type: str,
        component: ComponentName,
        from_background: bool = False,
        isolated: bool = False,
        use_app_zygote: bool = False,
    ) -> ProcessRecord | None:
        """Return the process of this name, and fork it if needed. None means it may not start."""
        key = process_name, info.uid
        app = self.by_name.get(key)
        if from_background and key in self.errors.bad_processes:
            return None
        if not from_background and (app is None or app.thread is None):
            self.errors.forgive_process(key)  # A deliberate launch gives it another chance.
        if app is not None:  # Requests that come before it attaches share the one process.
            self.add_package_locked(app, info)
            return app
        zygote, uid = self._isolate(info, use_app_zygote) if isolated else (None, info.uid)
        if uid is None:
            return None
        with self.host.step("startProcessLocked", process=process_name):
            app = self.by_name[key] = ProcessRecord(process_name, info, uid)
            app.app_zygote = zygote
            self.add_package_locked(app, info)
            app.hosting = f"{hosting_type} {{{component.flatten_to_string()}}}"
            # The child may attach before the zygote's answer gives us its pid, so it brings this.
            app.start_seq = next(self._start_seqs)
            self.starting[app.start_seq] = app
            self.background_limits.watch(app)
            self.host.fork(app)  # SystemHost calls Process.start, which asks the zygote.
        return app

    def process_started_locked(self, app: ProcessRecord, pid: int) -> None:
        """Record the pid of a forked process, and start the time in which it must attach."""
        if app.pid:
            return
        app.pid = pid
        if app.dead:
            self.host.kill(app, app.killed or "no longer wanted")
            return
        self.by_pid[pid] = app
        self.host.log(INFO, f"Start proc {app.short_string()} for {app.hosting}")
        hosting = app.hosting.rsplit(" ", 1)
        self.host.write_event("am_proc_start", 0, pid, app.uid, app.process_name, *hosting)
        app.attach_timeout = self.timers.unawaited_timeout(
            PROC_START_TIMEOUT, lambda: self._start_timed_out_locked(app)
        )

    def _start_timed_out_locked(self, app: ProcessRecord) -> None:
        self.host.write_event("am_process_start_timeout", 0, app.pid, app.uid, app.process_name)
        self.process_start_failed_locked(app, "failed to attach")

    def process_start_failed_locked(self, app: ProcessRecord, why: str) -> None:
        if app.dead:
            return
        self.host.log(WARN if app.pid else ERROR, f"Process {app} {why}")
        app.killed = why
        for manager in self.managers:
            manager.process_start_failed_locked(app)
        self.kill_locked(app, "start timeout", ExitReason.INITIALIZATION_FAILURE)

    def find_starting_locked(self, pid: int, start_seq: int) -> ProcessRecord | None:
        """Return the record of a process that wants to attach, or None if nobody asked for it."""
        if pid and start_seq in self.starting:  # A caller that has died meanwhile has the pid 0.
            self.process_started_locked(self.starting[start_seq], pid)
        app = self.by_pid.get(pid)
        if app is None or self.starting.get(start_seq) is not app:
            self.host.log(WARN, f"No pending application record for pid {pid}; dropping process")
            return None
        return app

    def bind_application_locked(
        self, app: ProcessRecord, thread: IApplicationThread, providers: list[ProviderInfo]
    ) -> None:
        """Record that the process has attached, and tell it which application it is."""
        del self.starting[app.start_seq]
        cancel(app.attach_timeout)
        self.host.write_event("am_proc_bound", 0, app.pid, app.process_name)
        app.thread = thread
        self.by_thread[thread.as_binder()] = app
        with self.calling(app):
            thread.bind_application(app.process_name, app.info, providers)
        for manager in self.managers:
            manager.process_attached_locked(app)

    def add_package_locked(self, app: ProcessRecord, info: ApplicationInfo) -> None:
        """Record that a component of this package is about to run in the process."""
        app.packages.add(info.package_name)
        self.enqueue_oom_adj_target(app)
        self.set_stopped_locked(info.package_name, False)

    def set_stopped_locked(self, package: str, stopped: bool) -> None:
        """Change the package's stopped mark now, and save it after the lock is released."""
        if self.packages.set_package_stopped_state(package, stopped):
            self.host.after_unlock(lambda: self.packages.save_stopped_state(package))

    def _isolate(
        self, info: ApplicationInfo, use_app_zygote: bool
    ) -> tuple[AppZygote | None, int | None]:
        """Choose an isolated process's zygote and uid. The uid is None if all are in use."""
        if use_app_zygote:
            zygote = self.app_zygotes.get_or_create_locked(info)
            uid = zygote.take_uid() if zygote else None
        else:
            zygote, taken = None, {app.uid for app in self}
            candidates = itertools.islice(self._isolated_uids, len(ISOLATED_UIDS))
            uid = next((uid for uid in candidates if uid not in taken), None)
        if uid is not None:
            self.packages.visibility.add_isolated_uid(uid, owner=info.uid)
        return zygote, uid

    def add_outside_locked(
        self, thread: IApplicationThread, name: str, info: ApplicationInfo, pid: int, uid: int
    ) -> ProcessRecord:
        """Make a record for a client that we did not fork, so that its death undoes its work."""
        if pid in self.by_pid:
            raise SecurityException(f"{self.by_pid[pid]} is an app, and is attached already")
        for earlier in [app for app in self.by_thread.values() if app.pid == pid]:
            self.app_died_locked(earlier)  # It has detached, and we have yet to hear of that.
        app = self.by_thread[thread.as_binder()] = ProcessRecord(name, info, uid)
        app.pid, app.thread, app.outside = pid, thread, True
        return app

    # Priorities

    def priority(self, app: ProcessRecord) -> Priority:
        return compute_priority(app, self.managers)

    def ranking(self) -> list[tuple[ProcessRecord, Priority]]:
        """List the app processes, the last to be killed first. Recent use decides a tie."""
        recent_first = dict.fromkeys([*self.activity_lru.recent_first(), *reversed(list(self))])
        return rank([(app, self.priority(app)) for app in recent_first])

    def enqueue_oom_adj_target(self, app: ProcessRecord | None) -> None:
        """Note that this event may have changed the process's priority."""
        if app is not None and not app.outside:
            self._oom_adj_targets[app] = None

    def enqueue_uid_oom_adj_targets(self, uid: int) -> None:
        for app in self:
            if app.uid == uid:
                self.enqueue_oom_adj_target(app)

    def update_oom_adj_locked(self) -> None:
        """Act on changed priorities. The host calls this at the end of every event."""
        for manager in self.managers:
            manager.priorities_changed_locked()
        targets, self._oom_adj_targets = self._oom_adj_targets, {}
        if (now := self.host.now()) >= self._next_full_update:
            self._next_full_update = now + FULL_UPDATE_INTERVAL
            targets = dict.fromkeys([*self, *targets])
        apps = with_their_servers(targets, self.managers)
        self.background_limits.update_locked(apps, self.priority)
        self.freezer.update_locked(apps)

    def unfreeze_locked(self, app: ProcessRecord) -> None:
        """Thaw the process for some work. If it stays cached, it is frozen again later."""
        self.freezer.unfreeze_locked(app)
        self.enqueue_oom_adj_target(app)

    def _uid_idle_locked(self, uid: int) -> None:
        for manager in self.managers:
            manager.uid_idle_locked(uid)

    # Calls, crashes and ANRs

    @contextmanager
    def calling(self, app: ProcessRecord) -> Iterator[IApplicationThread]:
        """Yield the app's thread for a oneway call. If the call fails, the process is killed."""
        assert app.thread is not None
        if self.by_name.get(app.key) is app:
            self.by_name[app.key] = self.by_name.pop(app.key)  # It is now the most recently used.
        self.unfreeze_locked(app)
        try:
            yield app.thread
        except RemoteException as error:
            self.host.log(WARN, f"Failure calling into {app}: {error}")
            if app.thread is not None and app.thread.as_binder().is_binder_alive():
                # Kill it from a timer, because our caller has not finished changing the records.
                self.timers.after(0, lambda: self.kill_locked(app, "missed a transaction"))

    def handle_app_crash_locked(
        self, app: ProcessRecord, summary: str, stack_trace: str = "", root: RootCause | None = None
    ) -> None:
        """Record the uncaught exception that a process reports. The process then kills itself."""
        if app.dead or app.crash is not None:
            return
        app.crash, app.crash_stack_trace = summary, stack_trace
        root = root or RootCause(summary)
        kind, _, message = root.summary.partition(": ")
        # Android writes the pid first here, although its list of tags names the user first.
        who = app.pid, 0, app.process_name, app.info.flags
        self.host.write_event("am_crash", *who, kind, message, root.file, root.line, 0)
        self.errors.count_crash(app)
        for manager in self.managers:
            manager.process_crashed_locked(app)

    def app_not_responding_locked(self, app: ProcessRecord, reason: str) -> None:
        if not (app.dead or app.outside or app.crash or app.anr):
            app.anr = reason
            self.host.write_event("am_anr", 0, app.pid, app.process_name, app.info.flags, reason)
            self.host.report_anr(app, reason)

    def anr_reported_locked(self, app: ProcessRecord) -> None:
        """Kill the process, unless Android would show its dialog. Then the answer is Wait."""
        reason, app.anr = app.anr, None
        if app.dead or reason is None:
            return
        for manager in self.managers:
            manager.process_not_responding_locked(app, reason)
        if not (self.priority(app).state == ProcessState.TOP or app.has_foreground_service):
            self.kill_locked(app, "bg anr", ExitReason.ANR)

    # Killing and death

    def kill_locked(
        self, app: ProcessRecord, reason: str, kind: ExitReason = ExitReason.OTHER
    ) -> None:
        """Kill the process, and clean up now: nothing more is to be sent to it."""
        if app.dead or app.outside:
            return
        app.killed, app.exit_reason = app.killed or reason, kind
        if app.pid:
            adj = self.priority(app).adj
            self.host.log(INFO, f"Killing {app.short_string()} (adj {adj}): {reason}")
            self.host.write_event("am_kill", 0, app.pid, app.process_name, adj, reason)
            self.host.kill(app, reason)
        self.app_died_locked(app)

    def kill_if_isolated_and_unused_locked(self, app: ProcessRecord) -> None:
        if app.isolated and not (app.services or app.executing_services):
            self.kill_locked(app, "isolated not needed", ExitReason.ISOLATED_NOT_NEEDED)

    def app_died_locked(self, app: ProcessRecord) -> None:
        """Remove the record of a process, however it ended. A second call does nothing."""
        if app.dead:
            return
        with self.host.step(steps.APP_DIED, process=app.process_name):
            if app.pid and not app.outside:
                app.last_adj, number, state, *_ = self.priority(app)
                who = 0, app.pid, app.process_name
                self.host.write_event("am_proc_died", *who, app.last_adj, number.value)
                self.host.log(INFO, f"Process {app.process_name} (pid {app.pid}) has died: {state}")
            if app.thread is not None:
                del self.by_thread[app.thread.as_binder()]
                if app.death_recipient is not None:
                    app.thread.as_binder().unlink_to_death(app.death_recipient)
            app.dead, app.thread, app.death_recipient = True, None, None
            cancel(app.attach_timeout)
            self.starting.pop(app.start_seq, None)
            if self.by_pid.get(app.pid) is app:
                del self.by_pid[app.pid]
            if not app.outside:
                del self.by_name[app.key]
            for manager in self.managers:
                manager.process_died_locked(app)
            self.background_limits.forget(app)
            self.enqueue_oom_adj_target(app)  # Its app may now be in the background.
            self.freezer.forget(app)
            self.activity_lru.forget(app)
            if app.app_zygote is not None:
                self.app_zygotes.release_uid_locked(app.app_zygote, app.uid)

    def force_stop_package_locked(
        self, package: str, uid: int, reason: str, kind: ExitReason
    ) -> None:
        with self.host.step("forceStopPackageLocked", package=package):
            self.host.log(INFO, f"Force stopping {package} appid={uid} user=0: {reason}")
            self.errors.reset_crash_times(uid)
            for manager in self.managers:
                manager.force_stop_package_locked(package)
            for app in self.of_package(package):
                self.kill_locked(app, f"stop {package} due to {reason}", kind)
            self.app_zygotes.stop_package_locked(package)

    def kill_for_permission_locked(self, package: str, reason: str) -> None:
        for app in self.of_package(package):
            self.kill_locked(app, reason, ExitReason.PERMISSION_CHANGE)

    def kill_background_locked(self, package: str | None, min_adj: int) -> None:
        """Kill the processes, of one package or of all, that the user would not miss."""
        apps = self if package is None else self.of_package(package)
        for app in [app for app in apps if self.priority(app).adj >= min_adj]:
            self.kill_locked(app, "kill background", ExitReason.KILL_BACKGROUND)

    def kill_for_memory_locked(
        self, count: int, min_adj: int
    ) -> list[tuple[ProcessRecord, Priority]]:
        """Kill the least important processes, as Android's lmkd does, and return them."""
        killed: list[tuple[ProcessRecord, Priority]] = []
        while len(killed) < count:  # Rank again each time, since a death removes bindings.
            running = [pair for pair in self.ranking() if pair[0].thread is not None]
            if not running or running[-1][1].adj < max(min_adj, FOREGROUND_APP_ADJ):
                break
            killed.append(running[-1])
            self.kill_locked(running[-1][0], "low memory", ExitReason.LOW_MEMORY)
        return killed
