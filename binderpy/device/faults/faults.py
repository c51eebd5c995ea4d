"""`device.faults`: making a chosen call go wrong. The driver does it; see `driver.faults`."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Literal, Self, SupportsFloat

from binderpy.base import current, idle, requests
from binderpy.base.clock import Clock
from binderpy.base.errors import DeviceError
from binderpy.binder import failures
from binderpy.binder.call_limit import CallTimeoutException, call_timeout
from binderpy.device import control
from binderpy.ipc import driver_control
from binderpy.wire.exceptions import DeadObjectException, can_cross
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.status import OK

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.base.directory import DeviceDirectory
    from binderpy.base.records.fault_outcomes import FaultOutcomes

When = Literal["before_dispatch", "before_reply"]
MOMENTS: tuple[When, When] = ("before_dispatch", "before_reply")


class Fault:
    """One fault that has been set. As a context manager, it is released after the block."""

    def __init__(
        self, faults: DeviceFaults, setting: dict[str, Any], number: int, boot: object
    ) -> None:
        self._faults, self._setting, self._number, self._boot = faults, setting, number, boot
        self._action = setting["action"]
        self._cancelled = False

    def __repr__(self) -> str:
        return f"<Fault {self._number}: {self._action}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()

    @property
    def fired(self) -> bool:
        """Whether its call has come."""
        return self._outcome() is True

    def wait(self, timeout: float = 10.0) -> None:
        """Return once it has fired; after a kill, once the system knows of the death."""
        with suppress(DeadObjectException, DeviceError):  # It may take the driver with it.
            if self._state() is not None:
                await_fault(self._number, timeout)
        if not self.fired:
            raise DeviceError("the fault is gone: it was cancelled, or the device has restarted")

    def release(self) -> None:
        """Let a held or delayed call go on, empty a filled buffer, or thaw a frozen process."""
        if self._state() is not None:
            driver_control.release_fault(self._number)

    def cancel(self) -> None:
        """Release it and forget it, so that it is no error if it has not fired."""
        self._cancelled = True
        if self._state() is not None:
            driver_control.release_fault(self._number, remove=True)

    def _outcome(self) -> bool | None:
        return self._faults._outcomes.of(self._setting["token"])

    def _is_owed(self) -> bool:
        return not self._cancelled and self._outcome() is None

    def _state(self) -> dict[str, Any] | None:
        return self._faults._states(self._boot).get(self._number)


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
        return self._add("kill", call, when, nth, process, who=who)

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
        return self._add("fail", call, when, nth, process, **failure(exception))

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
        if not isinstance(seconds, SupportsFloat):
            raise TypeError(f"a delay is a number of seconds, not {seconds!r}")
        if not 0 <= seconds < 1e9:
            raise ValueError(f"a delay is 0 to 1e9 seconds, not {seconds!r}")
        return self._add("delay", call, when, nth, process, seconds=seconds)

    def hold(
        self,
        call: str,
        when: When = "before_dispatch",
        nth: int = 1,
        *,
        process: str | int | None = None,
    ) -> Fault:
        """Keep the call, or its reply, until the fault is released."""
        return self._add("hold", call, when, nth, process)

    def fill(self, call: str, nth: int = 1, *, process: str | int | None = None) -> Fault:
        """From this call until the fault is released, the callee's buffer has room for nothing."""
        return self._add("fill", call, "before_dispatch", nth, process)

    def freeze(self, call: str, nth: int = 1, *, process: str | int | None = None) -> Fault:
        """From this call until `thaw`, two-way calls to the callee fail and oneway ones wait."""
        return self._add("freeze", call, "before_dispatch", nth, process)

    def thaw(self) -> None:
        """Release every freeze that has fired."""
        for fault in self._all:
            if fault._action == "freeze" and fault.fired:
                fault.release()

    def clear(self) -> None:
        """Cancel every fault that was set here."""
        while self._all:
            self._all.pop().cancel()

    def check(self) -> None:
        """DeviceError if a fault has not fired. The end of a test, or of `with`, calls this."""
        if any(fault._is_owed() for fault in self._unchecked):
            with suppress(DeviceError):  # The device may have been shut down.
                control.await_ready(self._directory)
                idle.wait_until_idle(Clock.open(self._directory))  # Its call may be on its way.
        lines, self._unchecked = self._never_fired(), []
        if lines:
            raise DeviceError("\n".join(lines))

    def _never_fired(self) -> list[str]:
        from binderpy.device.faults.wording import lost, never_fired

        owed = [(fault, fault._state()) for fault in self._unchecked if fault._is_owed()]
        return [
            never_fired(state) if state else lost(fault._setting)
            for fault, state in owed
            if fault._is_owed()  # It may have fired just now.
        ]

    def _add(
        self,
        action: str,
        call: str,
        when: When,
        nth: int,
        process: str | int | None,
        **options: Any,
    ) -> Fault:
        self._attach()
        boot, token = self._boot(), os.urandom(8).hex()
        self._outcomes.follow()  # Each time, so that the journal never gets far ahead of us.
        number = add_fault(action, call, when, nth, process, token=token, **options)
        setting = {"action": action, "call": call, "when": when, "nth": nth, "involving": process}
        fault = Fault(self, {**setting, **options, "token": token}, number, boot)
        self._all.append(fault)
        self._unchecked.append(fault)
        return fault

    def _boot(self) -> object:
        status = control.await_ready(self._directory)
        return status["pid"], status["boots"]

    def _states(self, boot: object) -> dict[int, dict[str, Any]]:
        """Faults end with their driver, and the next one counts from 1 again."""
        with suppress(DeadObjectException, DeviceError), call_timeout(requests.TIMEOUT):
            self._attach()
            if self._boot() == boot:
                return {state["id"]: state for state in driver_control.faults()}
        return {}


def add_fault(
    action: str, call: str, when: str, nth: int, process: str | int | None, **options: Any
) -> int:
    # An interface may come with its package. A call made without AIDL is named by its code.
    named = isinstance(call, str) and re.fullmatch(r"(?:\w+\.)*(\w+\.\w+)|(transaction \d+)", call)
    if not named:
        raise ValueError(f"a call is named as in AIDL, such as 'IFoo.method', not {call!r}")
    if when not in MOMENTS:
        raise ValueError(f"`when` is 'before_dispatch' or 'before_reply', not {when!r}")
    if not (isinstance(nth, int) and 1 <= nth < 2**63):
        raise ValueError(f"`nth` counts from 1, not {nth!r}")
    return driver_control.add_fault(
        action, named[1] or named[2], when=when, nth=nth, involving=process or "", **options
    )


def await_fault(number: int, timeout: float) -> None:
    """As `Fault.wait`. TimeoutError says why it has not fired."""
    from binderpy.device import troubles
    from binderpy.device.faults.wording import never_fired

    with suppress(CallTimeoutException), call_timeout(timeout):
        driver_control.await_fault(number)
    state = next((state for state in driver_control.faults() if state["id"] == number), None)
    if state is None:
        raise DeviceError(f"the fault {number} was cleared while this waited for it")
    if not state["fired"]:
        verdict = "never fired" if state["released"] else f"did not fire within {timeout:g} s"
        text = never_fired(state, verdict)
        raise TimeoutError(text + troubles.for_a_timeout(current.directory()))
    if state["action"] == "kill":
        with call_timeout(requests.TIMEOUT), suppress(DeadObjectException):
            driver_control.await_kill(number)


def failure(exception: Exception | type[Exception]) -> dict[str, Any]:
    """The options of a fault that gives the caller this exception."""
    error = exception() if isinstance(exception, type) else exception
    if can_cross(error):
        with Parcel() as reply:
            reply.write_exception(error)
            return {"status": OK, "reply": reply.marshall()}
    if injected := failures.injected(error):
        return {"status": injected.status, "reason": injected.reason, "message": injected.text}
    raise TypeError(
        f"no call can fail with {error!r}: give a RemoteException, or an exception that can cross"
        " processes, such as SecurityException or ServiceSpecificException"
    )
