"""init: starts a device's processes, restarts those that die, and leaves nothing behind.

    python -P -u -m binderpy.init DIRECTORY OWNER LIFETIME [OPTION=VALUE…]

OWNER is a pid that the device must not outlive, or 0. LIFETIME is `private` if the directory goes
with the device. init writes `ready`, or else why it failed, to its standard output. It reads
the options `vendor`, `coverage` and `capture` itself, and passes all on to system_server.
"""

from __future__ import annotations

import os
import signal
import time
from contextlib import suppress

from binderpy import __version__
from binderpy.base import current, ready
from binderpy.base.clock import Clock
from binderpy.base.directory import DeviceDirectory
from binderpy.base.errors import DeviceError
from binderpy.base.files import delete_tree
from binderpy.base.platform.polling import wait_readable
from binderpy.base.platform.processes import (
    close_descriptors,
    leave_terminal,
    open_process,
    set_title,
)
from binderpy.base.properties import SYSTEM_SERVER_STARTS
from binderpy.base.records import boot_capture, events, log, steps, unreported_failures
from binderpy.base.requests import Message
from binderpy.base.sleeper import Sleeper
from binderpy.init import boot_record
from binderpy.init.clock_holds import ClockHolds
from binderpy.init.daemons import Daemons
from binderpy.init.directory_lock import DirectoryLock
from binderpy.init.property_service import PropertyService
from binderpy.init.system_processes import Death, SystemProcesses
from binderpy.init.vendor import Vendor
from binderpy.supervise import line_coverage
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
        self.properties = PropertyService(directory)
        self.daemons = Daemons(self.supervisor, self.clock, self.properties)
        self.vendor = Vendor(directory, self.daemons, self.properties)
        self.supervisor.server.handlers.update(
            self.vendor.handlers,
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
        self._reboot_wanted = False

    def read_files(self) -> None:
        """Read the stored properties and the vendor folder. DeviceError if a file is wrong."""
        self.properties.reset()
        for option, _, value in (arg.partition("=") for arg in self._system_server_args):
            if option == "vendor":
                self.vendor.load_folder(value)
            elif option == "coverage":  # A HAL starts before the test could ask for this.
                line_coverage.begin(self.directory)
            elif option == "capture":
                boot_capture.request(self.directory, value)

    def run(self) -> None:
        sleeper = Sleeper(self.clock)
        try:
            self._start_system()
            while not self.supervisor.stopping and not self.failure:
                self._handle_events(sleeper)
                if self._reboot_wanted:
                    self._restart_from_power_off()
                elif death := self._system.find_death():
                    self._restart(death)
                else:
                    self._start_what_is_due()
            self._terminate_daemons()
        except (DeviceError, OSError) as error:  # Such as a fork that the host refuses.
            self.failure = f"init could not go on: {error}"
            unreported_failures.report(unreported_failures.Kind.CRASH, self.failure)
        finally:
            self._system.stop()
            sleeper.close()

    def _handle_events(self, sleeper: Sleeper) -> None:
        deadline = self.daemons.next_deadline()
        limits = [self.daemons.seconds_of_grace()]
        if not self._system.is_up:
            limits.append(self._system.seconds_left_to_boot())
        # During a boot or a grace init stays out of the sleeper, so that an advance waits for it.
        if limits == [None]:
            sleeper.wait(deadline, self.supervisor.loop.fileno())
            self.supervisor.loop.run_once(0)
        else:
            limits.append(self.clock.real_seconds_until(deadline))
            self.supervisor.loop.run_once(min(each for each in limits if each is not None))

    def _start_what_is_due(self) -> None:
        """The order of a boot: servicemanager, then the HALs, and system_server last."""
        self.daemons.may_start = self._system.has_servicemanager
        self.vendor.run_commands()
        self.daemons.meet_deadlines()
        self.vendor.run_commands()  # A start changes a property, which may trigger an action.
        self._system.start_system_server_if_due()
        self.failure = self.vendor.failure

    def _start_system(self) -> None:
        self._system.start()
        running = {"init.svc.servicemanager": "running", "init.svc.zygote": "running"}
        self.properties.set_all(self._next_system_server_start() | running)

    def _next_system_server_start(self) -> dict[str, str]:
        """By this number, a process that outlives the framework knows that its proxies are old."""
        starts = self.properties.values.get(SYSTEM_SERVER_STARTS, "")
        return {SYSTEM_SERVER_STARTS: str(int(starts) + 1 if starts.isdecimal() else 1)}

    def _terminate_daemons(self) -> None:
        unreported_failures.set_going_down(True)  # Their clients may fail from now on.
        self.daemons.terminate_all()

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
            what = "framework" if self._system.has_servicemanager else "device"
            log.write(log.ERROR, "init", f"Restarting the {what}: {death.how}", "system")
            with events.caused_by(death.cause), events.step(steps.RESTART_DEVICE, died=name):
                self.properties.set_state("zygote", "restarting")
                if self._system.has_servicemanager:
                    self._system.restart_framework()
                    self.properties.set_all(self._next_system_server_start())
                    self.properties.set_state("zygote", "running")
                else:
                    self._system.stop()
                    self._start_again()

    def _start_again(self) -> None:
        self.daemons.all_were_killed()
        self._system = SystemProcesses(self.supervisor, self.directory, self._system_server_args)
        self._start_system()

    def _reboot(self, request: Request) -> Message:
        self._reboot_wanted = True
        return {}

    def _restart_from_power_off(self) -> None:
        """Restart as a phone does, with a new log and uptime. A test's verdicts stay in `run/`."""
        self._terminate_daemons()
        self._system.stop()
        self._deaths.clear()
        self.clock.restart()
        log.clear(self.directory)
        self.properties.reset()
        self._start_again()
        self.vendor.reboot()
        self._reboot_wanted = False

    def _boot_completed(self, request: Request) -> Message:
        if self._system.complete_boot():
            self._boots += 1
            events.mark(steps.BOOT_COMPLETED)
            log.write(log.INFO, "init", "The device is ready", "system")
            with suppress(DeviceError):  # The disk is full.
                self.properties.set("sys.boot_completed", "1")
            self.daemons.boot_completed()
            self.vendor.run_commands()
            _report_to_starter(ready.READY.decode())
            waiting, self._awaiting_ready = self._awaiting_ready, []
            for waiter in waiting:
                if answer := self._await_ready(waiter):
                    waiter.answer(answer)
        return {}

    def _await_ready(self, request: Request) -> Message | None:
        """Answered once the device is up, in a boot later than number `after`."""
        self.supervisor.reap()  # A death may have come in the same turn as this request.
        ending = self.supervisor.stopping or self._reboot_wanted
        if ending or not self._system.is_up or self._boots <= request.get("after", int, 0):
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
        init.read_files()
        init.run()
        if init.failure and lock.is_in_place():
            log.write(log.FATAL, "init", init.failure, "system")
            boot_record.write(directory, failure=init.failure)
        return init.failure
    except ProcessLookupError:  # The owner has gone already.
        return ""
    finally:
        for name in ("init", "zygote", "clock", "properties") if lock.is_in_place() else ():
            with suppress(OSError):
                os.unlink(directory.run_path(name))


def main(path: str, owner: str, lifetime: str, *system_server_args: str) -> int:
    leave_terminal()
    close_descriptors()  # Or `amctl boot | cat` could hang on a pipe.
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
