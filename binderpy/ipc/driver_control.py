"""What tools and tests can ask of the driver. The waits obey `call_timeout`."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from binderpy.binder.call_limit import CallTimeoutException, call_timeout
from binderpy.ipc.binder_proxy import BinderProxy
from binderpy.ipc.process_state import ProcessState
from binderpy.wire.envelope import Depth, Ioctl, decode_faults
from binderpy.wire.exceptions import DeadObjectException
from binderpy.wire.fault_spec import FaultSpec, FaultStatus
from binderpy.wire.ibinder import IBinder


def _ask(request: Ioctl, /, **arguments: Any) -> Any:
    return ProcessState.self().ioctl(request, **arguments)


def state() -> dict[str, Any]:
    """The processes, with their nodes, handles and buffers, and the open calls."""
    return dict(_ask(Ioctl.STATE))


def holders(binder: IBinder) -> list[int]:
    """The pids that hold a proxy to this remote object, this process among them."""
    if not isinstance(binder, BinderProxy):
        return []
    return list(_ask(Ioctl.HOLDERS, handle=binder._binder_flatten()[1]))


def await_death(pid: int) -> None:
    """Return once `pid` is gone, and servicemanager and system_server have handled that."""
    _ask(Ioctl.AWAIT_DEATH, pid=pid)


def await_return(call: int) -> None:
    """Return once the call with this id is over, or a fault is keeping its reply."""
    _ask(Ioctl.AWAIT_RETURN, call=call)


@contextmanager
def calling_as(uid: int) -> Iterator[None]:
    """This thread's calls in the block come from `uid`. Only a process with uid 0 may do this."""
    attachment = ProcessState.self()
    before = attachment.ioctl(Ioctl.ACT_AS, uid=uid)
    try:
        yield
    finally:
        with suppress(DeadObjectException):
            attachment.ioctl(Ioctl.ACT_AS, uid=before)


# Freezing


def freeze(pid: int, timeout: float = 0.0) -> bool:
    """Refuse two-way calls to `pid`, and keep its oneway ones until `thaw`.

    Returns False (Android's EAGAIN), and freezes nothing, if calls are still open after `timeout`.
    """
    try:
        with call_timeout(timeout):
            _ask(Ioctl.FREEZE, pid=pid)
    except CallTimeoutException:
        return False
    return True


def thaw(pid: int) -> None:
    _ask(Ioctl.THAW, pid=pid)


def frozen_info(pid: int) -> set[str]:
    """Which kinds of call, of "sync" and "oneway", have come since the freeze."""
    return set(_ask(Ioctl.FROZEN_INFO, pid=pid))


# Traces


def finished_calls() -> dict[str, int]:
    """How many calls have finished, in whatever way, by "IFoo.method"."""
    return dict(_ask(Ioctl.FINISHED))


def await_finished(name: str, count: int) -> None:
    _ask(Ioctl.AWAIT_FINISHED, name=name, count=count)


@contextmanager
def capture(depth: Depth = Depth.FUNCTIONS) -> Iterator[str]:
    """Have the driver copy its events and Parcels to the journal at this path, for the block."""
    attachment = ProcessState.self()
    path = attachment.ioctl(Ioctl.START_CAPTURE, depth=depth)
    try:
        yield path
    finally:
        with suppress(DeadObjectException):
            attachment.ioctl(Ioctl.STOP_CAPTURE, path=path)


def stop_capture(path: str) -> None:
    """End the capture that began with the boot, and remove its journal."""
    _ask(Ioctl.STOP_CAPTURE, path=path)


def keep_parcels() -> None:
    """Have the driver keep its most recent Parcels, until it exits."""
    _ask(Ioctl.KEEP_PARCELS)


def save_kept_parcels() -> str:
    """Return the path of a journal of those Parcels, which is read as a capture's is."""
    return str(_ask(Ioctl.SAVE_KEPT_PARCELS))


# Faults


def name_calls(names: dict[str, str]) -> None:
    """Have the driver call "IFoo.1" by its method's name, "IFoo.bar", from now on."""
    _ask(Ioctl.NAME_CALLS, names=names)


def add_fault(spec: FaultSpec) -> int:
    """Set a fault, and return its number. Raises ValueError or TypeError if the spec is wrong."""
    return int(_ask(Ioctl.ADD_FAULT, spec=spec.checked()))


def faults() -> list[FaultStatus]:
    return decode_faults(_ask(Ioctl.FAULTS))


def await_fault(number: int) -> None:
    _ask(Ioctl.AWAIT_FAULT, number=number)


def await_kill(number: int) -> None:
    """`await_death` for the victim of a fault that has fired."""
    _ask(Ioctl.AWAIT_KILL, number=number)


def release_fault(number: int, remove: bool = False) -> None:
    _ask(Ioctl.RELEASE_FAULT, number=number, remove=remove)


# Exploration


def start_schedule(schedule: str) -> None:
    """Have the driver record the order of messages from now on, and delay those of the schedule."""
    _ask(Ioctl.START_SCHEDULE, schedule=schedule)


def stop_schedule() -> None:
    _ask(Ioctl.STOP_SCHEDULE)
