"""init: starts a device's daemons, restarts them all when one dies, and leaves nothing behind.

    python -P -u -m binderpy.init.init DIRECTORY OWNER LIFETIME [SYSTEM_SERVER_ARGUMENT…]

OWNER is a pid that the device must not outlive, or 0. LIFETIME is `private` if the directory goes
with the device. init writes `ready`, or else why it failed, to its standard output.
"""

from __future__ import annotations

import os
import signal
import sys
import time
from contextlib import suppress

from binderpy import __version__
from binderpy.base import current, ready
from binderpy.base.clock import Clock
from binderpy.base.directory import DeviceDirectory
from binderpy.base.errors import DeviceError
from binderpy.base.files import delete_tree
from binderpy.base.platform.polling import wait_readable
from binderpy.base.platform.processes import leave_terminal, open_process, set_title
from binderpy.base.records import events, log, steps, unreported_failures
from binderpy.base.requests import Message
from binderpy.base.sleeper import Sleeper
from binderpy.init import boot_record
from binderpy.init.clock_holds import ClockHolds
from binderpy.init.daemons import Daemons
from binderpy.init.directory_lock import DirectoryLock
from binderpy.init.system_processes import Death, SystemProcesses
from binderpy.supervise.request_server import Request
from binderpy.supervise.supervisor import Supervisor

QUIET_SECONDS = 0.2  # With no deletion for this long, the user has finished deleting.
# Android's rule for a critical service: more than four deaths in four minutes.
MAX_DEATHS, DEATHS_WINDOW_SECONDS = 4, 240


class Init:
    def __init__(self, directory: DeviceDirectory, system_server_args: list[str]) -> None:
        self.directory = directory
        self.clock = Clock.create(directory)
        self.supervisor = Supervisor(directory, "init")
        self.daemons = Daemons(self.supervisor, self.clock)
        self.supervisor.server.handlers.update(
            status=self._status,
            await_ready=self._await_ready,
            boot_completed=self._boot_completed,
            hold_clock=ClockHolds(self.clock).hold,
            reboot=self._reboot,
            shutdown=self._shutdown,
        )
        self.failure = ""
        self._system_server_args = system_server_args
        self._system = SystemProcesses(self.supervisor, directory, system_server_args)
        self._boots = 0  # Those that completed.
        self._started = time.monotonic()
        self._deaths: dict[str, list[float]] = {}
        self._awaiting_ready: list[Request] = []

    def run(self) -> None:
        sleeper = Sleeper(self.clock)
        try:
            self._system.start()
            boot_record.write(self.directory)
            while not self.supervisor.stopping and not self.failure:
                # During a boot init stays out of the sleeper, so that an advance waits for it.
                if self._system.is_up:
                    sleeper.wait(self.daemons.next_deadline(), self.supervisor.loop.fileno())
                self.supervisor.loop.run_once(self._system.seconds_left_to_boot())
                if death := self._system.find_death():
                    self._restart(death)
                elif self._system.is_up:
                    self.daemons.start_those_due()
        except (DeviceError, OSError) as error:  # Such as a fork that the host refuses.
            self.failure = f"init could not go on: {error}"
            unreported_failures.report(unreported_failures.Kind.CRASH, self.failure)
        finally:
            self._system.stop()
            sleeper.close()

    def _restart(self, death: Death) -> None:
        name, now = death.name, self.clock.now()
        deaths = [at for at in self._deaths.get(name, []) if at > now - DEATHS_WINDOW_SECONDS]
        self._deaths[name] = [*deaths, now]
        if not self._boots:
            self.failure = f"the device failed to boot: {death.how}"
        elif len(deaths) >= MAX_DEATHS:
            self.failure = (
                f"init gave up after {name} died {len(deaths) + 1} times in"
                f" {DEATHS_WINDOW_SECONDS // 60} minutes. The last time, {death.how}"
            )
        else:
            log.write(log.ERROR, "init", f"Restarting the device: {death.how}", "system")
            with events.caused_by(death.cause), events.step(steps.RESTART_DEVICE, died=name):
                self._system.stop()
                self._start_again()

    def _start_again(self) -> None:
        self.daemons.all_were_killed()
        self._system = SystemProcesses(self.supervisor, self.directory, self._system_server_args)
        self._system.start()

    def _reboot(self, request: Request) -> Message:
        """Restart as a phone does, with a new log and uptime. A test's verdicts stay in `run/`."""
        self._system.stop()
        self._deaths.clear()
        self.clock.restart()
        log.clear(self.directory)
        self._start_again()
        return {}

    def _boot_completed(self, request: Request) -> Message:
        if self._system.complete_boot():
            self._boots += 1
            log.write(log.INFO, "init", "The device is ready", "system")
            self.daemons.start_those_due()
            _report_to_starter(ready.READY.decode())
            waiting, self._awaiting_ready = self._awaiting_ready, []
            for waiter in waiting:
                if answer := self._await_ready(waiter):
                    waiter.answer(answer)
        return {}

    def _await_ready(self, request: Request) -> Message | None:
        """Answered once the device is up, in a boot later than number `after`."""
        self.supervisor.reap()  # A death may have come in the same turn as this request.
        if not self._system.is_up or self._boots <= request.get("after", int, 0):
            request.wait_in(self._awaiting_ready)
            return None
        return self._status(request)

    def _status(self, request: Request) -> Message:
        return {
            "pid": os.getpid(),
            "version": __version__,
            "ready": self._system.is_up,
            "boots": self._boots,
            "real_uptime": time.monotonic() - self._started,
            "system_server_args": self._system_server_args,
        }

    def _shutdown(self, request: Request) -> Message:
        self.supervisor.stopping = True
        return {}


def _report_to_starter(text: str) -> None:
    """Write to the process that started init, and close its pipe."""
    with suppress(OSError):
        os.write(1, text.encode(errors="backslashreplace"))
    os.dup2(0, 1)  # /dev/null
    os.dup2(0, 2)


def _stop_when_unreachable(supervisor: Supervisor, lock: DirectoryLock) -> None:
    """Stop when the directory is moved, or loses init's socket.

    Nobody could shut the device down then. Its processes also know it only by its path, where they
    could meet another device.
    """

    def changed() -> None:
        watch.clear()
        if not lock.is_reachable():
            # Let an `rm -r` finish first: stopping makes and removes files, which would fail it.
            while wait_readable([watch.fileno()], QUIET_SECONDS):
                watch.clear()
            supervisor.stopping = True

    try:
        watch = lock.watch()
    except OSError as error:  # The user has all the watches that the kernel allows.
        log.write(log.WARN, "init", f"Cannot watch the directory: {error.strerror}", "system")
    else:
        supervisor.loop.watch(watch.fileno(), changed)
        changed()


def _serve(directory: DeviceDirectory, owner: int, system_server_args: list[str]) -> str:
    """Run the device to its end, and return why it failed, if it did."""
    lock = DirectoryLock(directory)
    directory.reset_run()
    init = Init(directory, system_server_args)
    try:
        if owner:
            # Not PR_SET_PDEATHSIG, which fires when the thread that booted the device ends.
            owner_exit = open_process(owner)
            init.supervisor.loop.watch(owner_exit, lambda: signal.raise_signal(signal.SIGTERM))
            if os.getppid() != owner:
                return ""
        else:
            _stop_when_unreachable(init.supervisor, lock)
        init.run()
        if init.failure and lock.is_in_place():
            log.write(log.FATAL, "init", init.failure, "system")
            boot_record.write(directory, failure=init.failure)
        return init.failure
    except ProcessLookupError:  # The owner has gone already.
        return ""
    finally:
        for name in ("init", "zygote", "clock") if lock.is_in_place() else ():
            with suppress(OSError):
                os.unlink(directory.run_path(name))


def main(path: str, owner: str, lifetime: str, *system_server_args: str) -> int:
    leave_terminal()
    os.closerange(3, os.sysconf("SC_OPEN_MAX"))  # Or `amctl boot | cat` could hang on a pipe.
    os.chdir("/")
    os.environ["BINDERPY_DEVICE"] = path
    current.set_process_name("init")
    set_title(f"init {path}")
    try:
        failure = _serve(DeviceDirectory(path), int(owner), list(system_server_args))
    except (DeviceError, OSError) as error:
        failure = f"the device failed to boot: {error}"
    # After a failure the owner may still want the log, and removes the directory itself.
    if lifetime == "private" and (not failure or os.getppid() != int(owner)):
        with suppress(OSError):
            delete_tree(path)
    _report_to_starter(failure or "the device was shut down while it booted")
    return 1 if failure else 0


if __name__ == "__main__":
    os._exit(main(*sys.argv[1:]))
