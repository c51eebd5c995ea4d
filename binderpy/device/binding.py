"""Binding in one blocking call, for tests and scripts: what `Device.bind` does."""

from contextlib import suppress
from typing import Any

from binderpy.app.outcome import Outcome
from binderpy.app.runtime.activity_thread import ActivityThread
from binderpy.base.errors import DeviceError
from binderpy.content.component_name import ComponentName
from binderpy.content.context import Context
from binderpy.content.intent import Intent
from binderpy.device.pending_outcome import PendingOutcome
from binderpy.ipc.process_state import ProcessState
from binderpy.os.system_failures import DeadSystemRuntimeException
from binderpy.wire.exceptions import (
    IllegalArgumentException,
    RemoteException,
)
from binderpy.wire.ibinder import IBinder


class _Connection(PendingOutcome):
    """A ServiceConnection to wait for. As an observer, it hears why the service cannot connect."""

    service: IBinder | None = None

    def on_service_connected(self, name: ComponentName, service: IBinder) -> None:
        if self.service is None:
            self.service = service
            self.finished(Outcome())

    def on_null_binding(self, name: ComponentName) -> None:
        self.finished(Outcome(error="its on_bind returned None"))

    def wait_for_error(self, timeout: float) -> str | None:
        """Wait for the connection. Returns why it failed, or None."""
        try:
            return self.wait("the bind", timeout).error
        except TimeoutError:
            return f"it did not connect within {timeout:g} s"


def bind(target: str | ComponentName | Intent, interface: Any, timeout: float) -> Any:
    """Bind with auto-create. Returns the connected `interface`, or with None the bare binder."""
    intent = _intent_for(target)
    thread = ActivityThread.current()
    if thread.looper.is_current_thread():
        raise DeviceError("bind would wait for the thread that it is called on; use bind_service")
    context, connection = thread.system_context, _Connection(thread.manager.as_binder())
    try:
        flags = Context.BIND_AUTO_CREATE
        if not context.bind_service_common(intent, connection, flags, observer=connection):
            why = context.get_package_manager().explain_unresolved("service", intent)
            raise DeviceError(f"cannot bind {intent}: {why}")
        if error := connection.wait_for_error(timeout):
            raise DeviceError(f"cannot bind {intent}: {error}")
    except BaseException:
        # It may not be bound.
        with suppress(IllegalArgumentException, RemoteException, DeadSystemRuntimeException):
            context.unbind_service(connection)
        raise
    service = connection.service
    bound = service if interface is None else interface.Stub.as_interface(service)
    ProcessState.self().singleton(_connections).append((bound, connection))
    return bound


def unbind(bound: Any) -> None:
    """Undo the `bind` that returned this."""
    connections = ProcessState.self().singleton(_connections)
    for index, (each, connection) in enumerate(connections):
        if each is bound:
            del connections[index]
            ActivityThread.current().system_context.unbind_service(connection)
            return
    raise IllegalArgumentException(f"Service not registered: {bound}")


def _connections(state: ProcessState) -> list[tuple[Any, _Connection]]:
    """Make the list of what `bind` has returned on an attachment, each with its connection."""
    return []


def _intent_for(target: str | ComponentName | Intent) -> Intent:
    if isinstance(target, Intent):
        return target
    name = ComponentName.unflatten_from_string(target) if isinstance(target, str) else target
    if not isinstance(name, ComponentName):
        raise IllegalArgumentException(f"Bad component name: {target}; write package/.Class")
    return Intent().set_component(name)
