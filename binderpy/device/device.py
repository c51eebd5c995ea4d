"""Device: boots one running stack, attaches this process to it, and controls it."""

from __future__ import annotations

import os
import tempfile
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, Self, TypeVar, overload

from binderpy.base.directory import DeviceDirectory
from binderpy.base.errors import DeviceError
from binderpy.base.files import delete_tree
from binderpy.base.records.fault_outcomes import FaultOutcomes
from binderpy.base.records.unreported_failures import FailureReader, declare_test
from binderpy.device import booting, control, coverage, daemon_control, killing, logcat
from binderpy.device.attachment import Attachment
from binderpy.device.device_clock import DeviceClock
from binderpy.device.faults.faults import DeviceFaults
from binderpy.device.log_waiting import LogWaiter
from binderpy.device.tracing import call_naming
from binderpy.device.tracing.device_trace import DeviceTrace
from binderpy.ipc import driver_control
from binderpy.native.command import DEFAULT_LEVEL
from binderpy.os.process import Process

if TYPE_CHECKING:
    import re
    import subprocess
    from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

    from binderpy.content.component_name import ComponentName
    from binderpy.content.context import Context
    from binderpy.content.intent import Intent
    from binderpy.device.daemon_control import Path
    from binderpy.device.fakes.fake import Fake
    from binderpy.marshalling.interface import IInterface
    from binderpy.wire.ibinder import IBinder

_I = TypeVar("_I", bound="IInterface")


class Device:
    """`with Device() as device:` boots a private device with no apps, and leaves nothing behind.

    With a `path` the device lives in that directory, where amctl can reach it, and its installed
    apps stay for the next boot. If one is running there already, it is used and left running.
    With a `vendor` folder, it boots with the `.rc` and VINTF files under that folder.
    """

    def __init__(
        self,
        path: Path | None = None,
        *,
        system_services: Iterable[Path] = (),
        vendor: Path | None = None,
    ) -> None:
        self._private = path is None
        if path is None:
            path = os.path.join(tempfile.gettempdir(), f"binderpy-{os.urandom(6).hex()}")
        self.directory = DeviceDirectory(path)
        self.path = self.directory.path
        self.clock = DeviceClock(self.directory)
        self.trace = DeviceTrace(self.directory, self.attach)
        self.unreported_failures = FailureReader(self.directory)
        self.fault_outcomes = FaultOutcomes(self.directory)
        self.before_close: Callable[[], object] | None = None
        self.faults = DeviceFaults(self.directory, self.attach, self.fault_outcomes)
        self._boot_args = booting.system_server_args(system_services=system_services, vendor=vendor)
        self._has_vendor = vendor is not None
        self._log_waiter = LogWaiter(self.directory)
        self._attachment = Attachment(self.directory)
        self._init: booting.OwnInit | None = None
        self._owner_pid: int | None = None  # From `boot` until `close`.

    def __repr__(self) -> str:
        return f"Device({self.path!r})"

    def __enter__(self) -> Self:
        return self.boot()

    def __exit__(self, kind: object, *exception: object) -> None:
        try:
            if kind is None and self._owner_pid == os.getpid():
                self.faults.check()
        finally:
            self.close()

    def boot(self) -> Self:
        """Return once the device is ready. It ends with `close`, or else with this process."""
        if self._owner_pid is None:
            self._owner_pid = os.getpid()
            try:
                args = [*self._boot_args, *coverage.boot_options()]
                self._init = self._init or booting.boot(
                    self.directory, args, owned=True, private=self._private
                )
                if self._private:
                    self.directory.mark_temporary()
                declare_test(self.directory, True)
                self.unreported_failures.follow()
            except BaseException:
                self.close()
                raise
        self._attachment.attach()
        if self._has_vendor:  # Its HALs may be native programs.
            call_naming.name_loaded_interfaces()
        return self

    def adopt(self, init: booting.OwnInit) -> None:
        """Have `boot` use this init, which was started early in this device's directory."""
        self._init = init

    def close(self) -> None:
        """Detach, and shut the device down if `boot` started it."""
        if self._owner_pid != os.getpid():  # A fork of the owner must leave it alone.
            return
        try:
            if self.before_close:
                self.before_close()
            if self._init is None:  # The device runs on, and nobody else would clear these.
                self.faults.clear()
            else:
                coverage.collect(self.directory)
        finally:
            self._release()

    def _release(self) -> None:
        self._owner_pid = None
        try:
            self._attachment.detach()
        finally:
            if self._init is not None:
                self._init.stop()
                self._init = None
            declare_test(self.directory, False)
            self.unreported_failures.close()
            self.fault_outcomes.close()
            if self._private:
                with suppress(OSError):
                    delete_tree(self.path)

    def install(
        self,
        folder: Path,
        *,
        package: str | None = None,
        target_sdk: int | None = None,
        stand_ins: bool = False,
        grant: bool = False,
        signer: str | None = None,
        placeholders: Mapping[str, object] | None = None,
    ) -> str:
        """Install the app in `folder`, or replace it, and return its package name.

        The options are those of `amctl install`.
        """
        from binderpy.content import package_installer

        self.attach()
        return package_installer.install(
            folder,
            package=package,
            target_sdk=target_sdk,
            stand_ins=stand_ins,
            grant=grant,
            signer=signer,
            placeholders=placeholders,
        ).package_name

    def uninstall(self, package: str, keep_data: bool = False) -> None:
        """Stop an app and forget it. Its folder is left alone."""
        from binderpy.content import package_installer

        self.attach()
        package_installer.uninstall(package, keep_data)

    @property
    def context(self) -> Context:
        """A Context of this process. Its callbacks run on a looper thread of their own."""
        from binderpy.app.runtime.activity_thread import ActivityThread

        self.attach()
        return ActivityThread.current().system_context

    @overload
    def bind(
        self, service: str | ComponentName | Intent, interface: type[_I], timeout: float = 30.0
    ) -> _I: ...
    @overload
    def bind(
        self, service: str | ComponentName | Intent, interface: None = None, timeout: float = 30.0
    ) -> IBinder: ...
    def bind(
        self, service: str | ComponentName | Intent, interface: Any = None, timeout: float = 30.0
    ) -> Any:
        """Bind with auto-create, and return the connected `interface`; with none, the binder.

        DeviceError says why if the service is unknown, crashes, or has no binder to give.
        """
        from binderpy.device import binding

        self.attach()
        return binding.bind(service, interface, timeout)

    def unbind(self, service: Any) -> None:
        """Undo the `bind` that returned `service`."""
        from binderpy.device import binding

        self.attach()
        binding.unbind(service)

    def tap(self, name: str, timeout: float = 30.0) -> None:
        """Call `on_click(name)` of the activity in front, and wait until activities are at rest."""
        self._screen().tap(name, timeout)

    def back(self, timeout: float = 30.0) -> None:
        self._screen().back(timeout)

    def home(self, timeout: float = 30.0) -> None:
        self._screen().home(timeout)

    def remove_task(self, task: int | str, timeout: float = 30.0) -> None:
        """Swipe the task with this id, or each of this package's, out of the recent apps."""
        self._screen().remove_task(task, timeout)

    def _screen(self) -> Any:
        from binderpy.device import screen

        self.attach()
        return screen

    def pid_of(self, process: str) -> int | None:
        """The pid of the process with this name; None where it does not run."""
        found = [p.pid for p in control.processes(self.directory) if p.name == process]
        return found[-1] if found else None

    def kill(self, process: str | int) -> None:
        """SIGKILL a process, and return once servicemanager and the activity manager know.

        For one of the system's own processes, that is once the device has restarted.
        """
        self.attach()
        killing.kill(self.directory, process)

    def reboot(self) -> None:
        """Restart the device, and return once it is ready. It keeps what a phone keeps."""
        self.attach()
        control.reboot(self.directory)

    def shell(self, line: str, timeout: float = 120.0) -> str:
        """Run a line of amctl on this device, and return its output; DeviceError if it fails."""
        from binderpy.device import shell

        self.attach()
        return shell.run(self.directory, line, timeout)

    def logcat(self) -> list[str]:
        """The log's lines so far, in the `threadtime` format."""
        self.attach()
        return logcat.lines(self.directory)

    def wait_for_log(self, regex: str | re.Pattern[str], timeout: float = 10.0) -> str:
        """The first `threadtime` line, earlier or to come, that matches; else TimeoutError."""
        return self._log_waiter.wait_for(regex, timeout)

    def start_daemon(
        self,
        script: Path,
        name: str | None = None,
        args: Sequence[object] = (),
        env: Mapping[str, object] | None = None,
        python: Path | None = None,
        uid: int = Process.SYSTEM_UID,
        provides: str | None = None,
        restart: bool = True,
        timeout: float = 30.0,
        *,
        native: bool = False,
        api: int = DEFAULT_LEVEL,
    ) -> int:
        """Have init run `script`, log its output and restart it when it dies. Returns its pid.

        With `provides`, this returns once the script has added that service. If it exits first,
        or takes longer than `timeout`, it is stopped, and DeviceError has its last output.
        With `native`, it is any Linux program that was built for the API level `api`.
        """
        self.attach()
        return daemon_control.start(
            self.directory,
            script,
            name=daemon_control.default_name(script) if name is None else name,
            args=args,
            env=env,
            python=python,
            api=api if native else None,
            uid=uid,
            provides=provides,
            restart=restart,
            timeout=timeout,
        )

    def run_native(
        self, argv: Any, *, api: int = DEFAULT_LEVEL, uid: int | None = None, **options: Any
    ) -> subprocess.CompletedProcess[Any]:
        """Run a program with this device's /dev/binder. The rest is as in `subprocess.run`."""
        from binderpy.device import native_programs

        self.attach()
        call_naming.name_loaded_interfaces()
        return native_programs.run(argv, api, uid, **options)

    def stop_daemon(self, name: str) -> None:
        """Send SIGTERM, and SIGKILL after a grace. Returns once servicemanager knows."""
        self.attach()
        daemon_control.stop(self.directory, name)

    def load_rc(self, file: Path, programs: Mapping[str, Path] | None = None) -> list[str]:
        """Take the services and actions of an `.rc` file, and return the services' names.

        `programs` has the file to run for a service. Any other is looked for beside `file`.
        """
        self.attach()
        return daemon_control.load_rc(self.directory, file, programs or {})

    def declare(self, what: Path) -> list[str]:
        """Declare a HAL instance by its name, or all those of a VINTF file or folder (a Path)."""
        self.attach()
        return daemon_control.declare(self.directory, what)

    def fake(self, name: str, interface: Any) -> Fake:
        """Add a recording, scripted `interface` to servicemanager, in a process of its own."""
        from binderpy.device.fakes.fake import Fake

        fake = Fake(self.directory, self.attach, name, interface)
        fake.restart()
        return fake

    @contextmanager
    def calling_as(self, who: str | int) -> Iterator[None]:
        """This thread's calls in the block come from a package, a uid, "shell" or "system"."""
        from binderpy.device.callers import uid_of

        self.attach()
        with driver_control.calling_as(uid_of(who, "calling_as")):
            yield

    @property
    def is_booted(self) -> bool:
        return self._owner_pid is not None

    def attach(self) -> None:
        """Point this process's Binder at this device. It reaches one device at a time."""
        if not self.is_booted:
            raise DeviceError("this Device is not booted: use it in a `with` block, or call boot()")
        self._attachment.attach()
