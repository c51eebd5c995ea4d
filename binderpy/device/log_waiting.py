"""Waiting for a line in the log."""

import re
import threading
import time
from contextlib import closing
from datetime import tzinfo

from binderpy.base.directory import DeviceDirectory
from binderpy.base.errors import DeviceError
from binderpy.base.records import journal, log
from binderpy.base.safe_text import spelled_out
from binderpy.device import control, logcat, unreported_failures

LAST_LINES = 20


class _Lines:
    """What one file of the log holds, as text."""

    def __init__(self) -> None:
        self.texts: list[str] = []
        self.orders: list[int] = []  # Of each line's message.


class LogWaiter:
    """Keeps the lines that it has made, so that each message is read and formatted only once."""

    def __init__(self, directory: DeviceDirectory) -> None:
        self._directory = directory
        self._lock = threading.Lock()
        self._start_over(None)

    def wait_for(self, regex: str | re.Pattern[str], timeout: float) -> str:
        pattern, zone = re.compile(regex), logcat.zone_of(self._directory)
        deadline = time.monotonic() + timeout
        searched: dict[_Lines, int] = {}
        with (
            control.watching_init(self._directory) as device_ended,
            closing(log.LogReader(self._directory)) as reader,
        ):
            stopped = False
            while (found := self._search(pattern, zone, searched)) is None:
                left = deadline - time.monotonic()
                if stopped or left <= 0:
                    raise self._no_match_error(pattern, timeout)
                stopped = bool(reader.wait(left, device_ended))
        return found

    def _start_over(self, zone: tzinfo | None) -> None:
        self._zone = zone
        self._bookmark = journal.Bookmark(*log.files(self._directory))
        self._files: dict[bytes, _Lines] = {}

    def _search(
        self, pattern: re.Pattern[str], zone: tzinfo | None, searched: dict[_Lines, int]
    ) -> str | None:
        """The oldest line that matches, among those that this wait has not searched."""
        found = []
        with self._lock:
            if zone != self._zone:
                self._start_over(zone)
            self._read()
            for lines in self._files.values():
                start, searched[lines] = searched.get(lines, 0), len(lines.texts)
                if text := next(filter(pattern.search, lines.texts[start:]), None):
                    found.append((lines.orders[lines.texts.index(text, start)], text))
            for dropped in searched.keys() - self._files.values():
                del searched[dropped]
        return min(found)[1] if found else None

    def _read(self) -> None:
        batch = self._bookmark.read()
        self._files = {file_id: self._files.get(file_id) or _Lines() for file_id in batch}
        for file_id, records in batch.items():
            lines = self._files[file_id]
            for record in sorted(map(log.LogRecord._make, records)):
                texts = logcat.format_lines(record, zone=self._zone)
                lines.texts += texts
                lines.orders += [record.order] * len(texts)

    def _no_match_error(self, pattern: re.Pattern[str], timeout: float) -> Exception:
        lines = [
            line
            for file in self._files.values()
            for line in zip(file.orders[-LAST_LINES:], file.texts[-LAST_LINES:], strict=False)
        ]
        lines.sort(key=lambda line: line[0])
        last = [spelled_out(text) for _, text in lines[-LAST_LINES:]]
        missed = f"no log line matched {pattern.pattern!r}"
        before = unreported_failures.for_a_timeout(self._directory)
        ending = "\n".join([f".{before}", "The log ends with:", *last])
        if control.is_running(self._directory):
            return TimeoutError(f"{missed} within {timeout:g} s{ending}")
        return DeviceError(f"{missed} before the device stopped{ending}")
