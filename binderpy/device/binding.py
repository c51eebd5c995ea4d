"""Binding in one blocking call, for tests and scripts: what `Device.bind` does."""

from __future__ import annotations

import threading
import time
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Any

from binderpy.app.activity_manager import ActivityManager
from binderpy.app.runtime.activity_thread import ActivityThread
from binderpy.base import current
from binderpy.base.errors import DeviceError
from binderpy.base.platform.polling import Doorbell
from binderpy.base.records import events
from binderpy.base.records.log import LogReader
from binderpy.content.component_name import ComponentName
from binderpy.content.context import Context
from binderpy.content.intent import Intent
from binderpy.content.package_manager import PackageManager
from binderpy.content.service_connection import ServiceConnection
from binderpy.ipc.process_state import ProcessState
from binderpy.wire.exceptions import (
    IllegalArgumentException,
    NoSuchElementException,
    RemoteException,
)

if TYPE_CHECKING:
    from binderpy.wire.ibinder import IBinder

_QUICK = 0.2  # Most binds are over by then, and are spared the cost of following the trace.


class _Waiting(ServiceConnection):
    def __init__(self) -> None:
        self.since = time.monotonic_ns()
        self.outcome: IBinder | str | None = None  # The first binder, or why there will be none.
        self.told = threading.Event()
        self.doorbell = Doorbell()

    def on_service_connected(self, name: ComponentName, service: IBinder) -> None:
        self._tell(service)

    def on_null_binding(self, name: ComponentName) -> None:
        self._tell("its on_bind returned None")

    def on_binding_died(self, name: ComponentName) -> None:
        self._tell("it was brought down before it connected")

    def binder_died(self) -> None:
        self._tell("the activity manager has died (the device was shut down, or is restarting)")

    def _tell(self, outcome: IBinder | str) -> None:
        if not self.told.is_set():
            self.outcome = outcome
            self.told.set()
            self.doorbell.ring()


def bind(target: str | ComponentName | Intent, interface: Any, timeout: float) -> Any:
    """Bind with auto-create. Returns the connected `interface`, or with None the bare binder."""
    intent = _intent_for(target)
    thread = ActivityThread.current()
    if thread.looper.is_current_thread():
        raise DeviceError("bind would wait for the thread that it is called on; use bind_service")
    manager = ActivityManager.get_service().as_binder()
    context, connection = thread.system_context, _Waiting()
    steps = events.StepReader(current.directory())
    try:
        steps.skip_the_past()
        manager.link_to_death(connection)
        if not context.bind_service(intent, connection, Context.BIND_AUTO_CREATE):
            why = context.get_package_manager().explain_unresolved("service", intent)
            raise DeviceError(f"cannot bind {intent}: {why}")
        service = _wait_for(connection, intent, steps, timeout)
    except BaseException:
        with suppress(IllegalArgumentException, RemoteException):  # It never got that far.
            context.unbind_service(connection)
        raise
    finally:
        steps.close()
        connection.doorbell.close()
        with suppress(NoSuchElementException):
            manager.unlink_to_death(connection)
    bound = service if interface is None else interface.Stub.as_interface(service)
    _connections().append((bound, connection))
    return bound


def unbind(bound: Any) -> None:
    """Undo the `bind` that returned this."""
    connections = _connections()
    for index, (each, connection) in enumerate(connections):
        if each is bound:
            del connections[index]
            ActivityThread.current().system_context.unbind_service(connection)
            return
    raise IllegalArgumentException(f"Service not registered: {bound}")


def _connections() -> list[tuple[Any, _Waiting]]:
    connections: list[tuple[Any, _Waiting]] = ProcessState.self().cache.setdefault(__name__, [])
    return connections


def _intent_for(target: str | ComponentName | Intent) -> Intent:
    if isinstance(target, Intent):
        return target
    name = ComponentName.unflatten_from_string(target) if isinstance(target, str) else target
    if not isinstance(name, ComponentName):
        raise IllegalArgumentException(f"Bad component name: {target}; write package/.Class")
    return Intent().set_component(name)


def _wait_for(
    connection: _Waiting, intent: Intent, steps: events.StepReader, timeout: float
) -> IBinder:
    crash = None
    if not connection.told.wait(min(_QUICK, timeout)):
        crash = _follow_steps(connection, intent, steps, time.monotonic() + timeout - _QUICK)
    outcome = connection.outcome
    if outcome is None or isinstance(outcome, str):
        why = crash or outcome or f"it did not connect within {timeout:g} s"
        raise DeviceError(f"cannot bind {intent}: {why}{_refused_fork(connection.since)}")
    return outcome


def _refused_fork(since: int) -> str:
    """The activity manager's line, if the zygote has had no room for a process."""
    with closing(LogReader()) as reader:
        lines = (r.text for r in reader.read() if r.order >= since and r.buffer == "system")
        return next((f"\n{line}" for line in lines if " failed to start: " in line), "")


def _follow_steps(
    connection: _Waiting, intent: Intent, steps: events.StepReader, deadline: float
) -> str | None:
    """Wait for the connection. If the service's process is past hope, returns why."""
    found = PackageManager().resolve_service(intent, 0)
    if found is None or (info := found.service_info) is None:
        return "it has been uninstalled or disabled"
    process = info.process_name + f":{info.name}" * info.isolated_process
    deaths = 0
    while not connection.told.is_set() and (left := deadline - time.monotonic()) > 0:
        for step in steps.read():
            if step.name == "crash" and step.process == process:
                return f"its process crashed\n{_crash_report(step)}"
            deaths += step.name == "appDiedLocked" and step.details.get("process") == process
            if deaths > 1:  # One death may be a kill, which the restart makes up for.
                return "its process died twice before it connected; see `amctl logcat -d`"
        steps.wait(left, connection.doorbell.fileno())
    return None


def _crash_report(crash: events.StepRecord) -> str:
    """The traceback, which a process logs just before it marks its crash."""
    with closing(LogReader()) as reader:
        reports = [r.text for r in reader.read() if r.pid == crash.pid and r.buffer == "crash"]
    return reports[-1] if reports else str(crash.details["reason"])
