"""What tools and tests can ask of the driver. The waits obey `call_timeout`."""

from __future__ import annotations

from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from binderpy.binder.call_limit import CallTimeoutException, call_timeout
from binderpy.ipc.binder_proxy import BinderProxy
from binderpy.ipc.process_state import ProcessState
from binderpy.wire.exceptions import DeadObjectException

if TYPE_CHECKING:
    from collections.abc import Iterator

    from binderpy.wire.ibinder import IBinder


def _ask(request: str, /, **arguments: Any) -> Any:
    return ProcessState.self().ioctl(request, **arguments)


def state() -> dict[str, Any]:
    """Processes with their nodes, handles and buffers, and the open calls: see `driver.state`."""
    return dict(_ask("state"))


def holders(binder: IBinder) -> list[int]:
    """The pids that hold a proxy to this remote object, this process among them."""
    if not isinstance(binder, BinderProxy):
        return []
    return list(_ask("holders", handle=binder._binder_flatten()[1]))


def await_death(pid: int) -> None:
    """Return once `pid` is gone, and servicemanager and system_server have handled that."""
    _ask("await_death", pid=pid)


def await_return(call: int) -> None:
    """Return once the call with this id is over, or its reply is with a fault."""
    _ask("await_return", call=call)


@contextmanager
def calling_as(uid: int) -> Iterator[None]:
    """This thread's calls in the block come from `uid`. Only a process with uid 0 may do this."""
    attachment = ProcessState.self()
    before = attachment.ioctl("act_as", uid=uid)
    try:
        yield
    finally:
        with suppress(DeadObjectException):
            attachment.ioctl("act_as", uid=before)


# Freezing


def freeze(pid: int, timeout: float = 0.0) -> bool:
    """Refuse two-way calls to `pid`, and keep its oneway ones until `thaw`.

    False is Android's EAGAIN: it still had calls queued or open after `timeout`, and is not frozen.
    """
    try:
        with call_timeout(timeout):
            _ask("freeze", pid=pid)
    except CallTimeoutException:
        return False
    return True


def thaw(pid: int) -> None:
    _ask("thaw", pid=pid)


def frozen_info(pid: int) -> set[str]:
    """Which kinds of call, of "sync" and "oneway", have come since the freeze."""
    return set(_ask("frozen_info", pid=pid))


# Traces


def finished_calls() -> dict[str, int]:
    """How many calls have finished, in whatever way, by "IFoo.method"."""
    return dict(_ask("finished"))


def await_finished(name: str, count: int) -> None:
    _ask("await_finished", name=name, count=count)


@contextmanager
def capture() -> Iterator[str]:
    """Have the driver copy its events and Parcels to the journal at this path, for the block."""
    attachment = ProcessState.self()
    path = attachment.ioctl("start_capture")
    try:
        yield path
    finally:
        with suppress(DeadObjectException):
            attachment.ioctl("stop_capture")


# Faults


def add_fault(action: str, call: str, **options: Any) -> int:
    """Returns its number. `driver.faults.Fault` has the options."""
    return int(_ask("add_fault", action=action, call=call, **options))


def faults() -> list[dict[str, Any]]:
    return list(_ask("faults"))


def await_fault(number: int) -> None:
    _ask("await_fault", number=number)


def await_kill(number: int) -> None:
    """`await_death` for the victim of a fault that has fired."""
    _ask("await_kill", number=number)


def release_fault(number: int, remove: bool = False) -> None:
    _ask("release_fault", number=number, remove=remove)
