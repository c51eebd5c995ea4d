"""The pytest plugin. It imports nothing of the stack until a test asks for a device."""

from __future__ import annotations

import os
import sys
from importlib.machinery import ModuleSpec, PathFinder
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from collections.abc import Callable, Generator

    from binderpy.device.device import Device
    from binderpy.testing.early_boot import EarlyBoot
    from binderpy.testing.reruns import Reruns
    from binderpy.testing.run import Run

_RUN: pytest.StashKey[Run] = pytest.StashKey()
_RERUNS: pytest.StashKey[Reruns] = pytest.StashKey()
_EARLY_BOOT: pytest.StashKey[EarlyBoot] = pytest.StashKey()
_NEXT_TEST: pytest.StashKey[pytest.Item | None] = pytest.StashKey()
_IN_BODY: pytest.StashKey[bool] = pytest.StashKey()
_TIMEOUT: pytest.StashKey[Any] = pytest.StashKey()


class _PlainFinder:
    """Imports binderpy's modules from their bytecode.

    pytest would rewrite the asserts of a plugin's whole package. That takes over a second, in each
    run where Python may not cache the result.
    """

    def find_spec(self, name: str, path: Any, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, path) if name.startswith("binderpy.") else None


def pytest_load_initial_conftests(early_config: pytest.Config) -> None:
    sys.meta_path.insert(0, finder := _PlainFinder())
    early_config.add_cleanup(lambda: sys.meta_path.remove(finder))


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("binderpy")
    group.addoption(
        "--kill-at",
        metavar="POINT",
        help="replay one point of a kill_sweep, as its report names it",
    )
    group.addoption(
        "--schedule",
        metavar="MESSAGES",
        help="replay one order of a test that has the explore marker, as its report names it",
    )
    group.addoption(
        "--device-traces",
        metavar="DIR",
        help="where a failing test's HTML trace is saved (default: pytest's temporary directory)",
    )
    parser.addini("device_apps", "app folders to install on every test's device", type="paths")


def pytest_configure(config: pytest.Config) -> None:
    for marker in (
        "device_apps(*folders, **options): install these apps on the test's device",
        "device_vendor(folder): boot the test's device with the .rc and VINTF files there",
        "device_expects(*troubles): allow a 'crash', 'anr', 'exception' or 'oneway_exception'",
        "kill_sweep(process, only='*'): rerun the test for each call boundary, killing the process",
        "explore(runs=100, seed=0): rerun the test with its messages in other legal orders",
    ):
        config.addinivalue_line("markers", marker)
    _use_templates(config)
    if point := config.getoption("kill_at"):
        from binderpy.testing.kill_points import KillPoint

        _check_replay(config, "--kill-at", point, KillPoint.parse, "kill_sweep")
    if (schedule := config.getoption("schedule")) is not None:
        from binderpy.wire.schedule import parse_schedule

        _check_replay(config, "--schedule", schedule, parse_schedule, "explore")


def _check_replay(
    config: pytest.Config, option: str, value: str, parse: Callable[[str], object], marker: str
) -> None:
    from binderpy.testing.reruns import ReplayCheck

    try:
        parse(value)
    except ValueError as error:
        raise pytest.UsageError(f"{option}: {error}") from None
    if not hasattr(config, "workerinput"):  # An xdist worker sees only some of the tests.
        config.pluginmanager.register(ReplayCheck(option, marker))


def _use_templates(config: pytest.Config) -> None:
    """Until pytest ends, this process's devices are forks of a template (device/templates.py)."""

    def stop() -> None:
        patch.undo()
        if templates := sys.modules.get("binderpy.device.templates"):
            templates.stop_idle()

    patch = pytest.MonkeyPatch()
    patch.setenv("BINDERPY_TEMPLATE_PID", str(os.getpid()))
    config.add_cleanup(stop)


@pytest.fixture
def device(request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory) -> Device:
    """A private device, with this process attached to it, for one test."""
    from binderpy.device.device import Device
    from binderpy.testing.run import Run, boot, vendor_folder

    item, early = request.node, _early_boot(request.config)
    vendor = vendor_folder(item)
    private = Device(vendor=vendor) if vendor else early.new_device(item)
    request.addfinalizer(private.close)
    run = item.stash[_RUN] = Run(item, boot(private), tmp_path_factory)
    request.addfinalizer(lambda: item.stash.__delitem__(_RUN))
    request.addfinalizer(run.check_teardown)
    if not vendor and (next_test := item.stash.get(_NEXT_TEST, None)):
        early.begin(item, next_test)
    run.install_apps()
    if item.stash.get(_IN_BODY, False):  # The test has asked for its device only now.
        run.begin()
    return private


def _early_boot(config: pytest.Config) -> EarlyBoot:
    from binderpy.testing.early_boot import EarlyBoot

    if _EARLY_BOOT not in config.stash:
        early = config.stash[_EARLY_BOOT] = EarlyBoot()
        config.add_cleanup(early.discard)
    return config.stash[_EARLY_BOOT]


@pytest.hookimpl(wrapper=True, trylast=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, None, None]:
    __tracebackhide__ = True
    if run := item.stash.get(_RUN, None):
        run.begin()
    item.stash[_IN_BODY] = True
    try:
        yield
        if run := item.stash.get(_RUN, None):
            run.check()
    finally:
        del item.stash[_IN_BODY]
        if run := item.stash.get(_RUN, None):
            run.stop()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item, call: pytest.CallInfo[None]
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.failed and (run := item.stash.get(_RUN, None)):
        run.explain(report)
    if call.excinfo and (reruns := item.stash.get(_RERUNS, None)):
        reruns.note_exception(call.excinfo)
    return report


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_protocol(item: pytest.Item, nextitem: pytest.Item | None) -> bool | None:
    if item.get_closest_marker("explore"):
        from binderpy.testing.exploration import explore as make_reports
    elif item.get_closest_marker("kill_sweep"):
        from binderpy.testing.sweep import sweep_test as make_reports
    else:
        item.stash[_NEXT_TEST] = nextitem
        return None
    from binderpy.testing.reruns import Reruns

    item.stash[_NEXT_TEST] = item
    reruns = item.stash[_RERUNS] = Reruns(item, item.stash.get(_TIMEOUT, None))
    reruns.publish(make_reports, nextitem)
    return True


@pytest.hookimpl(wrapper=True, specname="pytest_runtest_protocol")
def pytest_discard_unused_device(
    item: pytest.Item, nextitem: pytest.Item | None
) -> Generator[None, object, object]:
    """A device that has booted early is left over after a skipped test, and after a last rerun."""
    result = yield
    if early := item.config.stash.get(_EARLY_BOOT, None):
        early.discard(unless_for=nextitem)
    return result


@pytest.hookimpl(tryfirst=True, optionalhook=True)
def pytest_timeout_set_timer(item: pytest.Item, settings: Any) -> None:
    """Keep pytest-timeout's settings, so that each rerun of a test gets the whole time."""
    item.stash[_TIMEOUT] = settings


def pytest_report_teststatus(report: pytest.TestReport) -> tuple[str, str, str] | None:
    points = getattr(report, "kill_points", None)
    return ("passed", ".", f"PASSED ({points} kill points)") if points and report.passed else None


def pytest_terminal_summary(terminalreporter: Any) -> None:
    for report in terminalreporter.stats.get("passed", ()):
        if summary := getattr(report, "explored", None):
            terminalreporter.line(f"explored {report.nodeid}: {summary}")
