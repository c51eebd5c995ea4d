"""How init starts and stops the processes of users' daemons and of `.rc` services."""

from __future__ import annotations

import os
import signal
import time
from typing import TYPE_CHECKING, NoReturn

from binderpy.base import current, starting
from binderpy.base.errors import DeviceError
from binderpy.base.platform.processes import group_dies_with, is_exiting
from binderpy.base.records import events, log
from binderpy.init.daemon import AfterExit, Daemon
from binderpy.supervise.child import SYSTEM_PROCESSES

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from binderpy.base.clock import Clock
    from binderpy.base.requests import Message
    from binderpy.init.property_service import PropertyService
    from binderpy.supervise.child import Child
    from binderpy.supervise.request_server import Request
    from binderpy.supervise.supervisor import Supervisor

MAX_DAEMONS = 256
MAX_NAME_LENGTH = 127
GRACE_SECONDS = 2.0  # Real seconds between SIGTERM and SIGKILL.


def identity_variables(name: str, uid: int) -> dict[str, str]:
    """The variables that tell a new child of init which device it is on, and who it is there."""
    return {
        "BINDERPY_DEVICE": os.environ["BINDERPY_DEVICE"],
        "BINDERPY_PROCESS_NAME": name,
        "BINDERPY_UID": str(uid),
        starting.DAEMON_PID: str(os.getpid()),
        "PYTHONUNBUFFERED": "1",  # C's stdio too: a line is in the log once it is printed.
    }


def execute(command: list[str], environment: dict[str, str], name: str, uid: int) -> NoReturn:
    """Turn this new child of init into `command`, as a process of the device."""
    for signum in (signal.SIGPIPE, signal.SIGXFSZ):  # Python ignores these, and exec keeps that.
        signal.signal(signum, signal.SIG_DFL)
    try:
        os.execve(command[0], command, {**environment, **identity_variables(name, uid)})
    except OSError as error:
        raise SystemExit(f"cannot run {command[0]}: {error.strerror}") from None


def _run(daemon: Daemon, group_pipe: int) -> None:
    group_dies_with(group_pipe)  # Nobody else would kill its helpers after a SIGKILL of init.
    if os.path.isdir(daemon.folder):
        os.chdir(daemon.folder)
    cause = {events.CAUSE_VARIABLE: str(events.cause())}  # Its calls are effects of its fork.
    execute(daemon.command, daemon.environment | cause, daemon.name, daemon.uid)


class Daemons:
    def __init__(self, supervisor: Supervisor, clock: Clock, properties: PropertyService) -> None:
        self.may_start = False  # True while there is a servicemanager to add services to.
        self.on_restart: Callable[[Daemon], object] | None = None
        self._supervisor, self._clock, self._properties = supervisor, clock, properties
        self._daemons: dict[str, Daemon] = {}
        self._stopping: set[Daemon] = set()  # They have had SIGTERM.
        self._awaiting_boot: list[Daemon] = []
        supervisor.server.handlers.update(
            start_daemon=self._start_requested, stop_daemon=self._stop_requested, daemons=self._list
        )

    def __iter__(self) -> Iterator[Daemon]:
        return iter(list(self._daemons.values()))

    def find(self, name: str) -> Daemon:
        if name not in self._daemons:
            known = ", ".join(self._daemons) or "none"
            raise DeviceError(f"there is no daemon {name!r}; the device has: {known}")
        return self._daemons[name]

    def why_name_is_taken(self, name: str) -> str:
        """Say why no new daemon can have this name. Empty if one can."""
        old = self._daemons.get(name)
        if name in ("init", *SYSTEM_PROCESSES):
            return f"{name} is one of the device's own processes; choose another name"
        if old and old.child:
            return f"the daemon {name} is already running (pid {old.child.pid})"
        if old and old.is_rc_service:
            return f"{name} is an .rc service; start it with `setprop ctl.start {name}`"
        if not old and len(self._daemons) >= MAX_DAEMONS:
            return f"init has {MAX_DAEMONS} daemons already; stop one first"
        return ""

    def add(self, daemon: Daemon) -> None:
        self._daemons[daemon.name] = daemon

    # Starting and stopping

    def control(self, verb: str, name: str) -> None:
        """Do what `ctl.start`, `ctl.stop` or `ctl.restart` asks."""
        if verb.startswith("interface_"):
            raise DeviceError(f"no .rc service has the interface '{name}'")
        if name in ("zygote", "servicemanager"):
            return self._control_system_process(verb, name)
        daemon = self.find(name)
        if verb == "stop":
            self.stop(daemon, AfterExit.STAY_STOPPED, gently=False)
        elif verb == "restart" and daemon.child:
            self.stop(daemon, AfterExit.RESTART, gently=False)
        elif verb == "start" or (verb == "restart" and daemon.due is None):
            self.start(daemon)
        return None

    def _control_system_process(self, verb: str, name: str) -> None:
        if verb == "stop":
            raise DeviceError(f"the device cannot run without {name}; it can only restart it")
        for child in self._supervisor.children.values():
            if child.name == name and verb == "restart":
                self._supervisor.send_signal(child, signal.SIGKILL, "restart")

    def start(self, daemon: Daemon) -> None:
        """Start it now, unless it runs. Raises DeviceError if it has no program."""
        if daemon.child:
            if daemon.after_exit or (daemon.oneshot and is_exiting(daemon.child.pid)):
                daemon.after_exit = AfterExit.START_AT_ONCE
        elif not self.may_start:
            daemon.due = 0.0
        else:
            daemon.due = None
            try:
                daemon.prepare()
            except DeviceError as error:
                daemon.last_exit = daemon.last_failure = f"{daemon.name} could not start: {error}"
                raise DeviceError(daemon.last_failure) from None
            self._fork(daemon)

    def stop(self, daemon: Daemon, after_exit: AfterExit, gently: bool) -> None:
        """Kill it; or if `gently`, send SIGTERM now, and SIGKILL when the grace has passed."""
        daemon.due = None
        if daemon.child:
            daemon.after_exit = after_exit
        self._properties.set_state(daemon.name, daemon.state)
        if daemon.child and not gently:
            self._supervisor.kill_and_reap(daemon.child, "stop daemon")
        elif daemon.child and daemon.kill_at is None:
            daemon.kill_at = time.monotonic() + GRACE_SECONDS
            self._stopping.add(daemon)
            self._supervisor.send_signal(daemon.child, signal.SIGTERM, "stop daemon")

    def terminate_all(self) -> None:
        """Give every daemon its grace, while the rest of the device still serves it."""
        self.may_start = False
        for daemon in self:
            if daemon.child:
                self.stop(daemon, AfterExit.STAY_STOPPED, gently=True)
        while (seconds := self.seconds_of_grace()) is not None:
            self._supervisor.loop.run_once(seconds)
            self.meet_deadlines()

    def all_were_killed(self) -> None:
        """Note that the device restarts. Scripts may use the framework, so they wait for it."""
        self.may_start = False
        for daemon in self:
            if daemon.child:
                self._forget_child(daemon)
                daemon.ended(self._clock.now())
                self._properties.set_state(daemon.name, daemon.state)
            if daemon.is_rc_service:
                daemon.due = None if daemon.due is None else 0.0
            elif not daemon.oneshot:
                daemon.due = None
                self._awaiting_boot.append(daemon)
        self._stopping.clear()

    def boot_completed(self) -> None:
        while self._awaiting_boot:
            if not (daemon := self._awaiting_boot.pop()).child:
                daemon.due = 0.0
        self.meet_deadlines()

    # Time

    def next_deadline(self) -> float | None:
        """The next start or time limit, on the device clock."""
        deadlines = (_deadline(daemon) for daemon in self._daemons.values() if self.may_start)
        return min((each for each in deadlines if each is not None), default=None)

    def seconds_of_grace(self) -> float | None:
        """Real seconds until the next SIGKILL. None if no daemon is being stopped."""
        ends = [daemon.kill_at for daemon in self._stopping if daemon.kill_at is not None]
        return max(min(ends) - time.monotonic(), 0.0) if ends else None

    def meet_deadlines(self) -> None:
        for daemon in list(self._stopping):
            if daemon.child and daemon.kill_at and daemon.kill_at <= time.monotonic():
                _log(
                    log.WARN,
                    f"Killing {daemon.name}: SIGTERM did not end it in {GRACE_SECONDS:g} s",
                )
                self._supervisor.kill_and_reap(daemon.child, "stop daemon")
        for daemon in self if self.may_start else ():
            if (deadline := _deadline(daemon)) is None or deadline > self._clock.now():
                continue
            if daemon.child:
                self._supervisor.kill_and_reap(daemon.child, "timeout_period")
            else:
                with events.caused_by(daemon.cause):
                    self._start_again(daemon)

    def _start_again(self, daemon: Daemon) -> None:
        try:
            self.start(daemon)
        except DeviceError as error:
            daemon.started_at = self._clock.now()
            self._ended(daemon, str(error))

    # The process

    def _fork(self, daemon: Daemon) -> Child:
        daemon.started_at = self._clock.now()
        try:
            read_end, write_end = os.pipe()
        except OSError as error:
            raise DeviceError(f"init cannot start {daemon.name}: {error.strerror}") from None
        try:
            child = self._supervisor.fork(daemon.name, daemon.uid, lambda: _run(daemon, read_end))
        except DeviceError:
            os.close(write_end)
            raise
        finally:
            os.close(read_end)
        daemon.child, child.group_pipe = child, write_end
        child.on_exit = lambda child: self._exited(daemon, child)
        daemon.starts += 1
        starting.began(current.directory(), child.pid)
        _log(log.INFO, f"Started daemon {daemon.name} (pid {child.pid})")
        self._properties.set_state(daemon.name, daemon.state)
        return child

    def _forget_child(self, daemon: Daemon) -> None:
        self._stopping.discard(daemon)
        if daemon.child:
            starting.forget(current.directory(), daemon.child.pid)

    def _exited(self, daemon: Daemon, child: Child) -> None:
        failed = child.exit_code != 0 and not child.killed_by
        *_, last_line = child.exit_report().partition("\n")[2].rpartition("\n")
        daemon.last_failure = f"{child.ending()}: {last_line}".removesuffix(": ") if failed else ""
        self._ended(daemon, child.ending())

    def _ended(self, daemon: Daemon, how: str) -> None:
        now, asked = self._clock.now(), daemon.after_exit
        self._forget_child(daemon)
        daemon.last_exit, daemon.cause = how, events.cause()
        daemon.ended(now)
        if daemon.due is not None:
            how += f"; restarting it in {round(daemon.due - now, 1):g} s"
            if self.on_restart and asked is not AfterExit.START_AT_ONCE:
                self.on_restart(daemon)
        _log(log.INFO if asked else log.WARN, f"Daemon {how}")
        self._properties.set_state(daemon.name, daemon.state)

    # Requests

    def _start_requested(self, request: Request) -> None:
        """Answers with the pid, and again when the daemon exits if the requester still listens."""
        name, uid = request.get("name", str), request.get("uid", int)
        daemon = Daemon(name, uid, not request.get("restart", bool), request.get("folder", str))
        daemon.command = request.strings("command")
        daemon.environment = request.get("environment", dict)
        if not (0 < len(name) <= MAX_NAME_LENGTH and name.isprintable()):
            raise DeviceError(f"a daemon's name is 1 to {MAX_NAME_LENGTH} printable characters")
        if not 0 <= uid < 2**31:
            raise DeviceError(f"a uid is a number from 0 to 2147483647, not {uid}")
        if refusal := self.why_name_is_taken(name):
            raise DeviceError(refusal)
        child = self._fork(daemon)
        self.add(daemon)
        request.send({"pid": child.pid})
        request.wait_in(child.awaiting_exit)

    def _stop_requested(self, request: Request) -> Message | None:
        """Answers with the pid. If there is one, it answers again when that process has ended."""
        daemon = self.find(request.get("name", str))
        _log(log.INFO, f"Stopping daemon {daemon.name}")
        if not daemon.is_rc_service:  # A look-up or a property can start a service again.
            del self._daemons[daemon.name]
        request.send({"pid": daemon.child and daemon.child.pid})
        if child := daemon.child:
            request.wait_in(child.awaiting_exit)
        self.stop(daemon, AfterExit.STAY_STOPPED, request.get("gently", bool, True))
        return None if child else {}

    def _list(self, request: Request) -> Message:
        now = self._clock.now()
        return {
            "daemons": [
                {
                    "name": daemon.name,
                    "pid": daemon.child.pid if daemon.child else None,
                    "uid": daemon.uid,
                    "starts": daemon.starts,
                    "restarts_in": None if daemon.due is None else max(daemon.due - now, 0.0),
                    "last_exit": daemon.last_exit,
                }
                for daemon in self._daemons.values()
            ]
        }


def _deadline(daemon: Daemon) -> float | None:
    if daemon.child and daemon.time_limit is not None:
        return daemon.started_at + daemon.time_limit
    return daemon.due


def _log(level: int, text: str) -> None:
    log.write(level, "init", text, "system")
