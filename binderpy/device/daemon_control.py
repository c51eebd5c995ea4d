"""Asking init to start and stop a user's daemon."""

from __future__ import annotations

import math
import os
import shutil
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing, suppress

from binderpy.base import requests
from binderpy.base.directory import DeviceDirectory
from binderpy.base.errors import DeviceError
from binderpy.base.platform.polling import WakeupFd, wait_readable
from binderpy.base.records import unreported_failures
from binderpy.base.uids import SYSTEM_UID
from binderpy.device import control, killing
from binderpy.device.tracing import call_naming
from binderpy.init.daemon_site import with_site
from binderpy.native.command import launcher_command
from binderpy.os.service_manager import ServiceManager
from binderpy.supervise import line_coverage
from binderpy.wire.exceptions import RemoteException
from binderpy.wire.ibinder import IBinder

Path = str | os.PathLike[str]

_STOPPED = "the device stopped while the daemon started"


def default_name(script: Path) -> str:
    return os.path.splitext(os.path.basename(os.path.abspath(script)))[0]


def start(
    directory: DeviceDirectory,
    script: Path,
    *,
    name: str,
    args: Sequence[object],
    provides: str | None,
    restart: bool,
    env: Mapping[str, object] | None = None,
    python: Path | None = None,
    api: int | None = None,
    uid: int = SYSTEM_UID,
    timeout: float = 30.0,
    watch: float = 0.0,
) -> int:
    """Start a daemon and return its pid. One that fails to start is not restarted.

    Without `provides`, only a failure within `watch` seconds counts as a failure to start. With an
    `api` level, the script is a native program.
    """
    if not 0 <= timeout < math.inf:
        raise DeviceError(f"a timeout is a number of seconds, not {timeout}")
    variables = {key: str(value) for key, value in (env or {}).items()}
    if isinstance(args, str):
        raise TypeError(f"args is a list of arguments, such as {args.split()}, not one string")
    environment = {**os.environ, **variables}
    if api is None:
        command = _script_command(directory, python, script, args)
    else:
        command = _native_command(python, script, args, api)
    request = {
        "op": "start_daemon",
        "name": name,
        "command": command,
        "environment": with_site(environment) if api is None else environment,
        "folder": os.getcwd(),
        "uid": uid,
        "restart": restart,
    }
    control.await_ready(directory)
    if api is not None:
        call_naming.name_loaded_interfaces()
    with ExitStack() as stack:
        registered = stack.enter_context(closing(WakeupFd()))
        if provides is not None:
            _wake_on_registration(provides, registered, stack)
            before = set(ServiceManager.list_services())
        init = stack.enter_context(requests.Client(directory, "init"))
        init.send(request)
        pid: int = init.answer(_STOPPED)["pid"]

        waited = watch if provides is None else timeout
        ready = wait_readable([registered.fileno(), init.socket.fileno()], waited)
        if registered.fileno() in ready or (provides is None and not ready):
            return pid
        ending = init.answer(_STOPPED) if ready else None
        if ending and provides is None and ending["exit_code"] == 0:
            return pid
        if ending:
            unreported_failures.excuse_crash(directory, pid)
            stop(directory, name, gently=False)
            raise DeviceError(f"the daemon failed to start: {ending['exit_report']}")
        added = ", ".join(sorted(set(ServiceManager.list_services()) - before))
        stop(directory, name, gently=False)
        others = f" (added meanwhile: {added})" if added else ""
        raise DeviceError(
            f"the daemon {name} did not add the service {provides!r} within {timeout:g} s{others},"
            f" so {init.answer(_STOPPED)['exit_report']}"
        )


def stop(directory: DeviceDirectory, name: str, gently: bool = True) -> None:
    """Stop a daemon, and return once servicemanager has dropped its services."""
    with requests.Client(directory, "init") as init:
        init.send({"op": "stop_daemon", "name": name, "gently": gently})
        if pid := init.answer()["pid"]:
            init.answer()
            killing.await_death(pid)


def load_rc(directory: DeviceDirectory, file: Path, programs: Mapping[str, Path]) -> list[str]:
    """Have init take the services and actions of an `.rc` file. Returns the services' names."""
    paths = {service: os.path.abspath(program) for service, program in programs.items()}
    control.await_ready(directory)
    call_naming.name_loaded_interfaces()
    message = {"op": "load_rc", "path": os.path.abspath(file), "programs": paths}
    return list(control.ask_init(directory, message)["services"])


def declare(directory: DeviceDirectory, what: Path, for_fake: bool = False) -> list[str]:
    """Declare one instance by name, or those of the VINTF files at a path. Returns the names."""
    source = {"name": what} if isinstance(what, str) else {"path": os.path.abspath(what)}
    message = {"op": "declare", "for_fake": for_fake, **source}
    return list(control.ask_init(directory, message)["names"])


def _native_command(
    python: Path | None, program: Path, args: Sequence[object], api: int
) -> list[str]:
    if python is not None:
        raise DeviceError("a native program has no interpreter, so leave out `python`")
    path = program if os.path.exists(program) else shutil.which(program)
    if path is None:
        raise DeviceError(f"there is no program {os.path.abspath(program)}")
    return launcher_command([os.path.abspath(path), *map(str, args)], api, in_place=True)


def _script_command(
    directory: DeviceDirectory, python: Path | None, script: Path, args: Sequence[object]
) -> list[str]:
    if not os.path.exists(script):
        raise DeviceError(f"there is no script {os.path.abspath(script)}")
    interpreter = shutil.which(python or sys.executable)
    if interpreter is None:
        raise DeviceError(f"there is no interpreter {python}")
    runner = line_coverage.interpreter_options(directory)
    return [os.path.abspath(interpreter), *runner, os.path.abspath(script), *map(str, args)]


def _wake_on_registration(name: str, wakeup: WakeupFd, stack: ExitStack) -> None:
    earlier = ServiceManager.check_service(name)  # Another process's, which is to be replaced.

    def on_registration(name: str, binder: IBinder) -> None:
        if binder is not earlier:
            wakeup.wake()

    def unregister() -> None:
        with suppress(RemoteException):
            ServiceManager.unregister_for_notifications(name, callback)

    callback = ServiceManager.register_for_notifications(name, on_registration)
    stack.callback(unregister)
