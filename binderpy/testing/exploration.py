"""The `explore` marker: a plain run of a test, and then runs in which some messages are late.

`schedules` chooses the messages, and `driver/rules/scheduler.py` delays them.
"""

from __future__ import annotations

import shlex
from contextlib import suppress
from typing import TYPE_CHECKING

from binderpy.base import requests
from binderpy.base.errors import DeviceError
from binderpy.base.records import message_order
from binderpy.base.safe_text import spelled_out
from binderpy.binder.call_limit import call_timeout
from binderpy.ipc import driver_control
from binderpy.testing.order_wording import sentence
from binderpy.testing.reruns import VARIATION
from binderpy.testing.schedules import Order, Search, shrink
from binderpy.wire.exceptions import RemoteException
from binderpy.wire.schedule import format_schedule, parse_schedule

if TYPE_CHECKING:
    from binderpy.device.device import Device
    from binderpy.testing.reruns import Reports, Reruns, Result
    from binderpy.wire.schedule import Schedule

DEFAULT_RUNS = 100


class ScheduledRun:
    """Applies one schedule to a test's body. The messages of its fixtures are not delayed."""

    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule
        self.replay_option = f"--schedule={format_schedule(schedule)}" if schedule else ""
        self.has_begun = False
        self.order = Order([], {})
        self._device: Device | None = None

    def begin(self, device: Device) -> None:
        device.clock.advance(0)
        device.attach()
        self._records = message_order.follow(device.directory)
        self._device, self.has_begun = device, True
        driver_control.start_schedule(format_schedule(self.schedule))

    def end(self, device: Device) -> None:
        self.stop()

    def stop(self) -> None:
        device, self._device = self._device, None
        if device is not None:
            # The test may have shut its device down.
            with suppress(DeviceError, RemoteException), call_timeout(requests.TIMEOUT):
                device.attach()
                driver_control.stop_schedule()
            self._records.close()
            self.order = Order.of(self._records.read())

    @property
    def delayed(self) -> Schedule:
        """The messages of the schedule that the test came to."""
        return tuple(message for message in self.schedule if message in self.order.overtakers)


def explore(reruns: Reruns) -> Reports:
    marker = reruns.item.get_closest_marker("explore")
    runs, seed = marker.kwargs.get("runs", DEFAULT_RUNS), marker.kwargs.get("seed", 0)
    known = not marker.args and marker.kwargs.keys() <= {"runs", "seed"}
    if not (known and type(runs) is type(seed) is int and runs > 0):
        usage = "write explore, or explore(runs=100, seed=0), with at least one run"
        return reruns.failing(reruns.run().reports, usage)
    if reruns.item.get_closest_marker("kill_sweep"):
        return reruns.failing(reruns.run().reports, "a test has explore or kill_sweep, not both")
    if (replay := reruns.item.config.getoption("schedule")) is not None:
        return _replay(reruns, parse_schedule(replay))
    plain, result = _run(reruns, ())
    if result.failure is not None or result.skipped:
        return result.reports
    if not plain.has_begun:
        return reruns.failing(
            result.reports, "explore needs a test that takes the `device` fixture"
        )
    return _search(reruns, Search(plain.order, runs, seed), result.reports)


def _run(reruns: Reruns, schedule: Schedule) -> tuple[ScheduledRun, Result]:
    run = reruns.item.stash[VARIATION] = ScheduledRun(schedule)
    return run, reruns.run()


def _search(reruns: Reruns, search: Search, plain: Reports) -> Reports:
    failed: dict[Schedule, tuple[ScheduledRun, Result]] = {}

    def fails(schedule: Schedule) -> bool:
        run, result = _run(reruns, schedule)
        if result.failure is not None:
            failed[schedule] = run, result
        return result.failure is not None

    unsteady = ""  # The report of a failure that its schedule did not bring back.
    for schedule in search.schedules():
        run, result = _run(reruns, schedule)
        search.note(run.order)
        if result.failure is None:
            continue
        if run.delayed and fails(run.delayed):
            report = _failure(reruns, *failed[shrink(run.delayed, fails)])
            return reruns.failing(plain, f"Run {search.runs} found a race. {report}")
        unsteady = unsteady or _failure(reruns, run, result)
    if unsteady:
        doubt = "A run failed, but its replay did not: threads or timers may have a part in it."
        return reruns.failing(plain, f"{doubt} {unsteady}")
    return _passed(reruns, search, plain)


def _passed(reruns: Reruns, search: Search, plain: Reports) -> Reports:
    count = len(search.orders)
    summary = f"{count} distinct order{'s' * (count != 1)} in {search.runs} run"
    summary += "s" * (search.runs != 1)
    if search.never_delayed_alone:
        summary += f"; {search.never_delayed_alone} single delays need more runs"
    if not search.overtaken:
        text = f"explore could reorder nothing: no message overtook another ({summary})"
        if reruns.warn(text):
            return reruns.failing(plain, text)
    plain[1].explored = summary  # type: ignore[attr-defined]
    return plain


def _replay(reruns: Reruns, schedule: Schedule) -> Reports:
    run, result = _run(reruns, schedule)
    missing = ", ".join(str(message) for message in schedule if message not in run.delayed)
    if result.failure is None and result.skipped:
        return result.reports
    if result.failure is not None and not run.has_begun:  # A fixture has failed.
        return result.reports
    if missing:
        misfit = f"The schedule no longer fits this test, which did not come to {missing}."
        return reruns.failing(result.reports, f"{misfit}\n\n{result.text}".strip())
    if result.failure is None:
        return result.reports
    return reruns.failing(result.reports, _failure(reruns, run, result))


def _failure(reruns: Reruns, run: ScheduledRun, result: Result) -> str:
    if not run.delayed:
        return f"No message was late in it.\n\n{result.text}"
    sentences = "".join(f"  {sentence(message, run.order)}\n" for message in run.delayed)
    test = shlex.quote(reruns.item.config.cwd_relative_nodeid(reruns.item.nodeid))
    return spelled_out(
        f"The test fails in this order:\n\n{sentences}\n  {result.failure}\n"
        f"    replay it with: pytest {test} --schedule={format_schedule(run.delayed)}"
    ) + f"\n\n{result.text}"  # fmt: skip
