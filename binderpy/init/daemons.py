"""How init runs users' daemons: each has its own process, and is restarted when it dies."""

from __future__ import annotations

import os
import signal
from typing import TYPE_CHECKING, NoReturn

from binderpy.base import current, starting
from binderpy.base.errors import DeviceError
from binderpy.base.platform.processes import group_dies_with
from binderpy.base.records import events, log
from binderpy.supervise.child import SYSTEM_PROCESSES

if TYPE_CHECKING:
    from binderpy.base.clock import Clock
    from binderpy.base.requests import Message
    from binderpy.supervise.child import Child
    from binderpy.supervise.request_server import Request
    from binderpy.supervise.supervisor import Supervisor

MAX_DAEMONS = 256
MAX_NAME_LENGTH = 127
FIRST_DELAY, LONGEST_DELAY = 1.0, 64.0
HEALTHY_SECONDS = 60.0  # A run this long starts the back-off afresh.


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


def next_delay(last_delay: float, seconds_run: float) -> float:
    if not last_delay or seconds_run >= HEALTHY_SECONDS:
        return FIRST_DELAY
    return min(last_delay * 2, LONGEST_DELAY)


class Daemon:
    def __init__(self, request: Request) -> None:
        self.name = request.get("name", str)
        self.uid = request.get("uid", int)
        self.restart = request.get("restart", bool)
        self.command = request.strings("command")
        self.folder = request.get("folder", str)
        self.environment: dict[str, str] = request.get("environment", dict)
        self.child: Child | None = None
        self.started_at = 0.0
        self.starts = 0
        self.delay = 0.0
        self.due: float | None = None  # When it starts again, on the device clock.
        self.cause = 0
        self.last_exit = ""

    def run(self, group_pipe: int) -> None:
        group_dies_with(group_pipe)  # Nobody else would kill its helpers after a SIGKILL of init.
        if os.path.isdir(self.folder):
            os.chdir(self.folder)
        execute(self.command, self.environment, self.name, self.uid)


class Daemons:
    def __init__(self, supervisor: Supervisor, clock: Clock) -> None:
        self._supervisor, self._clock = supervisor, clock
        self._daemons: dict[str, Daemon] = {}
        supervisor.server.handlers.update(
            start_daemon=self._start_requested, stop_daemon=self._stop, daemons=self._list
        )

    def next_deadline(self) -> float | None:
        dues = (daemon.due for daemon in self._daemons.values() if daemon.due is not None)
        return min(dues, default=None)

    def start_those_due(self) -> None:
        for daemon in self._daemons.values():
            if daemon.due is not None and daemon.due <= self._clock.now():
                try:
                    with events.caused_by(daemon.cause):
                        self._start(daemon)
                except DeviceError as error:
                    self._ended(daemon, str(error))

    def all_were_killed(self) -> None:
        """Note that a restart of the device killed the daemons. They start again once it is up."""
        for daemon in self._daemons.values():
            self._forget_child(daemon)
            daemon.due = 0.0 if daemon.restart else None

    def _start(self, daemon: Daemon) -> Child:
        daemon.started_at, daemon.due = self._clock.now(), None
        try:
            read_end, write_end = os.pipe()
        except OSError as error:
            raise DeviceError(f"init cannot start {daemon.name}: {error.strerror}") from None
        try:
            child = self._supervisor.fork(daemon.name, daemon.uid, lambda: daemon.run(read_end))
        except DeviceError:
            os.close(write_end)
            raise
        finally:
            os.close(read_end)
        daemon.child, child.group_pipe = child, write_end
        child.on_exit = lambda child: self._ended(daemon, child.ending())
        daemon.starts += 1
        starting.began(current.directory(), child.pid)
        log.write(log.INFO, "init", f"Started daemon {daemon.name} (pid {child.pid})", "system")
        return child

    def _forget_child(self, daemon: Daemon) -> None:
        if daemon.child:
            starting.forget(current.directory(), daemon.child.pid)
        daemon.child = None

    def _ended(self, daemon: Daemon, how: str) -> None:
        self._forget_child(daemon)
        daemon.last_exit, daemon.cause = how, events.cause()
        if daemon.restart:
            now = self._clock.now()
            daemon.delay = next_delay(daemon.delay, now - daemon.started_at)
            daemon.due = now + daemon.delay
            how += f"; restarting it in {daemon.delay:g} s"
        log.write(log.WARN, "init", f"Daemon {how}", "system")

    def _start_requested(self, request: Request) -> None:
        """Answers with the pid, and again when the daemon exits if the requester still listens."""
        daemon = Daemon(request)
        name, old = daemon.name, self._daemons.get(daemon.name)
        if not (0 < len(name) <= MAX_NAME_LENGTH and name.isprintable()):
            raise DeviceError(f"a daemon's name is 1 to {MAX_NAME_LENGTH} printable characters")
        if not 0 <= daemon.uid < 2**31:
            raise DeviceError(f"a uid is a number from 0 to 2147483647, not {daemon.uid}")
        if name in ("init", *SYSTEM_PROCESSES):
            raise DeviceError(f"{name} is one of the device's own processes; choose another name")
        if old and old.child:
            raise DeviceError(f"the daemon {name} is already running (pid {old.child.pid})")
        if not old and len(self._daemons) >= MAX_DAEMONS:
            raise DeviceError(f"init has {MAX_DAEMONS} daemons already; stop one first")
        child = self._start(daemon)
        self._daemons[name] = daemon
        request.send({"pid": child.pid})
        request.wait_in(child.awaiting_exit)

    def _stop(self, request: Request) -> Message:
        name = request.get("name", str)
        daemon = self._daemons.pop(name, None)
        if daemon is None:
            known = ", ".join(self._daemons) or "none"
            raise DeviceError(f"there is no daemon {name!r}; the device has: {known}")
        log.write(log.INFO, "init", f"Stopping daemon {name}", "system")
        if daemon.child is None:
            return {"pid": None}
        daemon.child.on_exit = None
        self._supervisor.kill_and_reap(daemon.child, "stop daemon")
        starting.forget(current.directory(), daemon.child.pid)
        return {"pid": daemon.child.pid}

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
