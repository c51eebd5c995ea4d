"""What a failing test's report says of its device."""

from __future__ import annotations

from typing import TYPE_CHECKING

from binderpy.base.errors import DeviceError
from binderpy.base.records.unreported_failures import Kind
from binderpy.base.safe_text import spelled_out
from binderpy.binder.call_limit import call_timeout
from binderpy.device import binder_state, control, logcat
from binderpy.ipc import driver_control
from binderpy.wire.exceptions import RemoteException

if TYPE_CHECKING:
    from collections.abc import Callable, Collection

    from binderpy.device.device import Device

LOG_LINES = 200
TRACE_EVENTS = 40
_SECTION_TIMEOUT = 5.0  # Seconds. The test may have failed because the device hangs.
_MAX_FAILURES = 10
EXPECTABLE = tuple(kind.value for kind in Kind if kind != Kind.TEST_BUG)


def unexpected_failures(device: Device, expected: Collection[str]) -> list[str]:
    """The crashes, ANRs and lost exceptions that `device_expects` does not allow."""
    hint = '\n  If that is meant: @pytest.mark.device_expects("{}")'
    return [
        text + hint.format(kind) if kind in EXPECTABLE else text
        for kind, text in device.unreported_failures.read()
        if kind not in expected
    ][:_MAX_FAILURES]


def sections(
    device: Device, expected: Collection[str], save_trace: Callable[[], str]
) -> list[tuple[str, str]]:
    """The report's titles and texts, the most useful last. A text that is missing says why."""
    if not device.is_booted:
        return []
    makers: dict[str, Callable[[], str]] = {
        "device log": lambda: _log(device),
        "device trace": lambda: device.trace.snapshot().tail_with_failures(TRACE_EVENTS).text(),
        "blocked calls": lambda: _blocked_calls(device),
        "device troubles": lambda: "\n".join(unexpected_failures(device, expected)),
        "faults that never fired": lambda: "\n".join(device.faults.never_fired()),
        "saved trace": save_trace,
    }
    made = []
    for title, make in makers.items():
        try:
            with call_timeout(_SECTION_TIMEOUT):
                text = make()
        except (DeviceError, RemoteException, OSError) as error:
            text = f"(not available: {error})"
        if text:
            made.append((title, spelled_out(text)))
    return made


def _log(device: Device) -> str:
    lines = logcat.lines(device.directory, with_events=False)
    earlier = [f"({len(lines) - LOG_LINES} earlier lines)"] if len(lines) > LOG_LINES else []
    return "\n".join(earlier + lines[-LOG_LINES:])


def _blocked_calls(device: Device) -> str:
    device.attach()
    control.await_ready(device.directory)  # It may be restarting.
    return "\n".join(binder_state.calls_in_flight(driver_control.state()))
