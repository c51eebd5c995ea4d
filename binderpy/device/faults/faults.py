"""`device.faults`: making a chosen call go wrong. `driver.rules.faults` carries the faults out."""

from __future__ import annotations

import os
from contextlib import suppress
from typing import TYPE_CHECKING, Self

from binderpy.base import current, idle, requests
from binderpy.base.clock import Clock
from binderpy.base.errors import DeviceError
from binderpy.binder import failures
from binderpy.binder.call_limit import CallTimeoutException, call_timeout
from binderpy.device import control
from binderpy.device.tracing import call_naming
from binderpy.ipc import driver_control
from binderpy.wire.exceptions import DeadObjectException, can_cross
from binderpy.wire.fault_spec import FaultSpec
from binderpy.wire.parcel.parcel import Parcel

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.base.directory import DeviceDirectory
    from binderpy.base.records.fault_outcomes import FaultOutcomes
    from binderpy.wire.fault_spec import FaultStatus, When


class Fault:
    """One fault that has been set. As a context manager, it is released after the block."""

    def __init__(self, faults: DeviceFaults, spec: FaultSpec, number: int, boot: object) -> None:
        self._faults, self._spec, self._number, self._boot = faults, spec, number, boot
        self._cancelled = False

    def __repr__(self) -> str:
        return f"<Fault {self._number}: {self._spec.action}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()

    @property
    def fired(self) -> bool:
        """Whether the fault has acted on its call."""
        return self._outcome() is True

    def wait(self, timeout: float = 10.0) -> None:
        """Return once it has fired; after a kill, once the system knows of the death."""
        with suppress(DeadObjectException, DeviceError):  # A kill may restart the driver.
            if self._status() is not None:
                await_fault(self._number, timeout)
        if not self.fired:
            raise DeviceError("the fault is gone: it was cancelled, or the device has restarted")

    def release(self) -> None:
        """Let a held or delayed call go on, empty a filled buffer, or thaw a frozen process."""
        if self._status() is not None:
            driver_control.release_fault(self._number)

    def cancel(self) -> None:
        """Release it and forget it, so that it is no error if it has not fired."""
        self._cancelled = True
        if self._status() is not None:
            driver_control.release_fault(self._number, remove=True)

    def _outcome(self) -> bool | None:
        return self._faults._outcomes.of(self._spec.token)

    def _is_pending(self) -> bool:
        return not self._cancelled and self._outcome() is None

    def _status(self) -> FaultStatus | None:
        return self._faults._statuses(self._boot).get(self._number)


class DeviceFaults:
    """Each fault acts once, on the `nth` call from now that is named `call`, as "IFoo.method".

    With `process`, only the calls to or from the process of that name or pid count.
    """

    def __init__(
        self, directory: DeviceDirectory, attach: Callable[[], None], outcomes: FaultOutcomes
    ) -> None:
        self._directory, self._attach, self._outcomes = directory, attach, outcomes
        self._unchecked: list[Fault] = []
        self._all: list[Fault] = []

    def kill(
        self,
        call: str,
        when: When = "before_dispatch",
        who: str | int = "callee",
        nth: int = 1,
        *,
        process: str | int | None = None,
    ) -> Fault:
        """SIGKILL the "callee", the "caller", or the process with the name or pid `who`."""
        return self._add(FaultSpec("kill", call, when, nth, process, who=who))

    def fail(
        self,
        call: str,
        exception: Exception | type[Exception],
        when: When = "before_dispatch",
        nth: int = 1,
        *,
        process: str | int | None = None,
    ) -> Fault:
        """The caller gets `exception`: a RemoteException, or one that a service could raise."""
        return self._add(failing_with(exception, FaultSpec("fail", call, when, nth, process)))

    def delay(
        self,
        call: str,
        seconds: float,
        when: When = "before_dispatch",
        nth: int = 1,
        *,
        process: str | int | None = None,
    ) -> Fault:
        """Keep the call, or its reply, for `seconds` of the device clock."""
        return self._add(FaultSpec("delay", call, when, nth, process, seconds=seconds))

    def hold(
        self,
        call: str,
        when: When = "before_dispatch",
        nth: int = 1,
        *,
        process: str | int | None = None,
    ) -> Fault:
        """Keep the call, or its reply, until the fault is released."""
        return self._add(FaultSpec("hold", call, when, nth, process))

    def fill(self, call: str, nth: int = 1, *, process: str | int | None = None) -> Fault:
        """From this call until the fault is released, the callee's buffer has room for nothing."""
        return self._add(FaultSpec("fill", call, nth=nth, involving=process))

    def freeze(self, call: str, nth: int = 1, *, process: str | int | None = None) -> Fault:
        """From this call until `thaw`, two-way calls to the callee fail and oneway ones wait."""
        return self._add(FaultSpec("freeze", call, nth=nth, involving=process))

    def thaw(self) -> None:
        """Release every freeze that has fired."""
        for fault in self._all:
            if fault._spec.action == "freeze" and fault.fired:
                fault.release()

    def clear(self) -> None:
        """Cancel every fault that was set here."""
        while self._all:
            self._all.pop().cancel()

    def check(self) -> None:
        """Raise DeviceError if a fault has not fired. The end of a test or `with` calls this."""
        if any(fault._is_pending() for fault in self._unchecked):
            with suppress(DeviceError):  # The device may have been shut down.
                control.await_ready(self._directory)
                idle.wait_until_idle(Clock.open(self._directory))  # Its call may be on its way.
        lines, self._unchecked = self.never_fired(), []
        if lines:
            raise DeviceError("\n".join(lines))

    def never_fired(self) -> list[str]:
        from binderpy.device.faults.wording import lost, never_fired

        pending = [(fault, fault._status()) for fault in self._unchecked if fault._is_pending()]
        return [
            never_fired(status) if status else lost(fault._spec)
            for fault, status in pending
            if fault._is_pending()  # It may have fired just now.
        ]

    def _add(self, spec: FaultSpec) -> Fault:
        self._attach()
        boot, spec = self._boot(), spec._replace(token=os.urandom(8).hex())
        call_naming.name_interface_of(spec.call)
        self._outcomes.follow()  # Each time, so that the journal drops no outcome unread.
        fault = Fault(self, spec, driver_control.add_fault(spec), boot)
        self._all.append(fault)
        self._unchecked.append(fault)
        return fault

    def _boot(self) -> object:
        status = control.await_ready(self._directory)
        return status["pid"], status["boots"]

    def _statuses(self, boot: object) -> dict[int, FaultStatus]:
        """The driver's faults by number, or none after a restart, which reuses the numbers."""
        with suppress(DeadObjectException, DeviceError), call_timeout(requests.TIMEOUT):
            self._attach()
            if self._boot() == boot:
                return {status.number: status for status in driver_control.faults()}
        return {}


def await_fault(number: int, timeout: float) -> None:
    """Wait for a fault as `Fault.wait` does. A TimeoutError says why it has not fired."""
    from binderpy.device import unreported_failures
    from binderpy.device.faults.wording import never_fired

    with suppress(CallTimeoutException), call_timeout(timeout):
        driver_control.await_fault(number)
    status = next((each for each in driver_control.faults() if each.number == number), None)
    if status is None:
        raise DeviceError(f"the fault {number} was cleared while this waited for it")
    if not status.fired:
        verdict = "never fired" if status.released else f"did not fire within {timeout:g} s"
        text = never_fired(status, verdict)
        raise TimeoutError(text + unreported_failures.for_a_timeout(current.directory()))
    if status.spec.action == "kill":
        with call_timeout(requests.TIMEOUT), suppress(DeadObjectException):
            driver_control.await_kill(number)


def failing_with(exception: Exception | type[Exception], spec: FaultSpec) -> FaultSpec:
    """Complete a "fail" spec, so that it gives the caller this exception."""
    error = exception() if isinstance(exception, type) else exception
    if can_cross(error):
        with Parcel() as reply:
            reply.write_exception(error)
            return spec._replace(reply=reply.marshall())
    if injected := failures.injected(error):
        return spec._replace(failure=injected)
    raise TypeError(
        f"no call can fail with {error!r}: give a RemoteException, or an exception that can cross"
        " processes, such as SecurityException or ServiceSpecificException"
    )
