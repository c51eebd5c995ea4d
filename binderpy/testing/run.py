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
from binderpy.device import control, killing
from binderpy.testing import report as reporting
from binderpy.testing import sweep, troubles

if TYPE_CHECKING:
    from binderpy.device.device import Device

_OPTIONS_HINT = '\nHere an option goes in the marker: device_apps("app", package="com.example.app")'


class Run:
    def __init__(self, item: pytest.Item, device: Device, folders: pytest.TempPathFactory) -> None:
        self._item, self._device, self._folders = item, device, folders
        self._sweep = item.stash.get(sweep.SWEEP, None)
        self._passed_at: int | None = None  # Where the driver's ring stood after the body.
        markers = item.iter_markers("device_expects")
        self._expected = [kind for marker in markers for kind in marker.args]
        if unknown := [kind for kind in self._expected if kind not in troubles.EXPECTABLE]:
            kinds = ", ".join(map(repr, troubles.EXPECTABLE))
            pytest.fail(f"device_expects takes {kinds}, not {unknown[0]!r}", pytrace=False)
        device._before_close = self._settle  # A test that closes its device is judged alike.

    def install_apps(self) -> None:
        item = self._item
        everywhere = item.config.getini("device_apps")
        apps: list[tuple[Path, dict[str, Any]]] = [(folder, {}) for folder in everywhere]
        for marker in reversed(list(item.iter_markers("device_apps"))):
            for folder in marker.args:
                if not isinstance(folder, str | os.PathLike):
                    pytest.fail(f"device_apps takes folders, not {folder!r}", pytrace=False)
                # A relative folder lies beside the test's file, or else in pytest's root.
                places = (item.path.parent / folder, item.config.rootpath / folder)
                apps.append((next(filter(Path.exists, places), places[0]), dict(marker.kwargs)))
        try:
            for folder, options in apps:
                self._device.install(folder, **options)
        except DeviceError as error:
            hint = _OPTIONS_HINT if re.search(r"\s--\w", str(error)) else ""
            raise pytest.fail.Exception(f"device_apps: {error}{hint}", pytrace=False) from None

    def begin(self) -> None:
        if self._sweep:
            self._sweep.begin(self._device)

    def judge(self) -> None:
        """The test's body has passed. Fail it for what went wrong out of its sight."""
        if self._settle() and self._sweep:
            self._sweep.end(self._device)
        self._fail_for_complaints()
        self._passed_at = ring.events_written(self._device.directory)

    def judge_teardown(self) -> None:
        """The other fixtures have ended, and a service may crash when one of them unbinds."""
        self._device._before_close = None
        if self._passed_at is not None:
            if self._passed_at != ring.events_written(self._device.directory):
                self._settle()
            self._fail_for_complaints()

    def _fail_for_complaints(self) -> None:
        complaints = troubles.unexpected(self._device, self._expected)
        try:
            self._device.faults.check()
        except DeviceError as error:
            complaints.append(str(error))
        if complaints:
            pytest.fail(spelled_out("\n".join(complaints)), pytrace=False)

    def _settle(self) -> bool:
        """Let the device finish what was begun. False if the test has shut it down."""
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
        item = self._item
        trace = self._device.trace.snapshot()
        point = self._sweep and self._sweep.point
        trace.title = f"{item.nodeid} --kill-at {point}" if point else item.nodeid
        if chosen := item.config.getoption("device_traces"):
            folder = Path(item.config.invocation_params.dir, chosen)
            folder.mkdir(parents=True, exist_ok=True)
        else:
            folder = self._folders.mktemp("trace")
        path = folder / _file_name(trace.title)
        trace.save(path)
        return str(path)


def _file_name(title: str) -> str:
    """Titles that differ only in what a file's name cannot hold still get a file each."""
    plain = re.sub(r"[^A-Za-z0-9_.]+", "-", title).strip("-.")[-150:]
    return f"{plain}-{crc32(title.encode(errors='replace')):08x}.html"
