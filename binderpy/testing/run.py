"""One run of one test on its device: what comes before its body, and what comes after."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zlib import crc32

import pytest

from binderpy.base.errors import DeviceError
from binderpy.base.records import ring
from binderpy.base.safe_text import spelled_out
from binderpy.content.install_failure import InstallCode, InstallError
from binderpy.device import control, killing
from binderpy.ipc import driver_control
from binderpy.testing import report as reporting
from binderpy.testing.reruns import VARIATION

if TYPE_CHECKING:
    from binderpy.device.device import Device

_OPTIONS_HINT = (
    '\nIf that advises an option, give it in the marker: device_apps("app", package=...)'
)
# The failures whose texts may advise an option of `amctl install`.
_FIXED_BY_OPTIONS = {
    InstallCode.INSTALL_FAILED_DUPLICATE_PERMISSION,
    InstallCode.INSTALL_FAILED_SHARED_USER_INCOMPATIBLE,
    InstallCode.INSTALL_FAILED_UPDATE_INCOMPATIBLE,
    InstallCode.INSTALL_PARSE_FAILED_BAD_PACKAGE_NAME,
    InstallCode.INSTALL_PARSE_FAILED_MANIFEST_MALFORMED,
}


def vendor_folder(item: pytest.Item) -> Path | None:
    if (marker := item.get_closest_marker("device_vendor")) is None:
        return None
    given = [*marker.args, *marker.kwargs.values()]
    if len(given) != 1 or not isinstance(given[0], str | os.PathLike):
        pytest.fail(f"device_vendor takes one folder, not {given}", pytrace=False)
    return _locate(item, given[0])


def boot(device: Device) -> Device:
    try:
        return device.boot()
    except DeviceError as error:  # It names the user's file. Our traceback would add nothing.
        raise pytest.fail.Exception(str(error), pytrace=False) from None


def _locate(item: pytest.Item, folder: str | os.PathLike[str]) -> Path:
    """Find a relative folder beside the test's file, or else in pytest's root."""
    places = (item.path.parent / folder, item.config.rootpath / folder)
    return next(filter(Path.exists, places), places[0])


class Run:
    def __init__(self, item: pytest.Item, device: Device, folders: pytest.TempPathFactory) -> None:
        self._item, self._device, self._folders = item, device, folders
        self._variation = item.stash.get(VARIATION, None)
        self._passed_at: int | None = None  # Where the driver's ring stood after the body.
        markers = item.iter_markers("device_expects")
        self._expected = [kind for marker in markers for kind in marker.args]
        if unknown := [kind for kind in self._expected if kind not in reporting.EXPECTABLE]:
            kinds = ", ".join(map(repr, reporting.EXPECTABLE))
            pytest.fail(f"device_expects takes {kinds}, not {unknown[0]!r}", pytrace=False)
        device.before_close = self._await_idle  # A test that closes its device is checked too.
        driver_control.keep_parcels()  # For the page that a failure leaves.

    def install_apps(self) -> None:
        item = self._item
        everywhere = item.config.getini("device_apps")
        apps: list[tuple[Path, dict[str, Any]]] = [(folder, {}) for folder in everywhere]
        for marker in reversed(list(item.iter_markers("device_apps"))):
            for folder in marker.args:
                if not isinstance(folder, str | os.PathLike):
                    pytest.fail(f"device_apps takes folders, not {folder!r}", pytrace=False)
                apps.append((_locate(item, folder), dict(marker.kwargs)))
        try:
            for folder, options in apps:
                self._device.install(folder, **options)
        except DeviceError as error:
            option_may_help = isinstance(error, InstallError) and error.code in _FIXED_BY_OPTIONS
            hint = _OPTIONS_HINT if option_may_help else ""
            raise pytest.fail.Exception(f"device_apps: {error}{hint}", pytrace=False) from None

    def begin(self) -> None:
        if self._variation:
            self._variation.begin(self._device)

    def stop(self) -> None:
        if self._variation:
            self._variation.stop()

    def check(self) -> None:
        """After the test's body has passed, fail it for what went wrong on the device."""
        if self._await_idle() and self._variation:
            self._variation.end(self._device)
        self._fail_for_problems()
        self._passed_at = ring.events_written(self._device.directory)

    def check_teardown(self) -> None:
        """Check again after the other fixtures: a service may crash when one of them unbinds."""
        self._device.before_close = None
        if self._passed_at is not None:
            if self._passed_at != ring.events_written(self._device.directory):
                self._await_idle()
            self._fail_for_problems()

    def _fail_for_problems(self) -> None:
        problems = reporting.unexpected_failures(self._device, self._expected)
        try:
            self._device.faults.check()
        except DeviceError as error:
            problems.append(str(error))
        if problems:
            pytest.fail(spelled_out("\n".join(problems)), pytrace=False)

    def _await_idle(self) -> bool:
        """Let the device finish its work. Returns False if the test has shut it down."""
        if not control.is_running(self._device.directory):
            return False
        with suppress(DeviceError):
            self._device.clock.advance(0)  # The test may have ended with a oneway call.
            killing.await_dying(self._device.directory)
        return True

    def explain(self, report: pytest.TestReport) -> None:
        sections = reporting.sections(self._device, self._expected, self._save_trace)
        # In the failure itself where it has room, so that a JUnit file carries them too.
        add = getattr(report.longrepr, "addsection", lambda *both: report.sections.append(both))
        for title, text in sections:
            add(title, text)

    def _save_trace(self) -> str:
        from binderpy.device.tracing.capture import recent_with_kept_parcels

        item = self._item
        self._device.attach()
        trace = recent_with_kept_parcels(self._device.directory)
        trace.opens_at_failure = True
        option = self._variation and self._variation.replay_option
        trace.title = f"{item.nodeid} {option}" if option else item.nodeid
        if chosen := item.config.getoption("device_traces"):
            folder = Path(item.config.invocation_params.dir, chosen)
            folder.mkdir(parents=True, exist_ok=True)
        else:
            folder = self._folders.mktemp("trace")
        path = folder / _file_name(trace.title)
        trace.save(path)
        return str(path)


def _file_name(title: str) -> str:
    """Make a file name. A checksum keeps titles apart that differ only in punctuation."""
    plain = re.sub(r"[^A-Za-z0-9_.]+", "-", title).strip("-.")[-150:]
    return f"{plain}-{crc32(title.encode(errors='replace')):08x}.html"
