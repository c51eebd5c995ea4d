"""How often each step has finished since the boot, however long ago.

The journal of steps drops its oldest file from time to time. The writer that drops it first adds
that file's steps to a file of totals. So a count is the total and what the journal still has.
"""

import os
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import msgpack

from binderpy.base.files import replace_file
from binderpy.base.records import journal
from binderpy.base.records.steps import BEGIN, StepRecord

MAX_COUNTS = 65_536  # Past this, the totals give up their oldest counts, those by pid first.

_Counts = Counter[tuple[str, str | int | None]]  # By step, and by a process's name or pid, or None.


def keep(path: str) -> None:
    """Add the oldest file of the journal at `path` to the totals."""
    last_added, totals = _load(path)
    with open(journal.files_of(path)[-1], "rb", 0) as oldest:
        if (file_id := journal.id_of(oldest)) == last_added:
            return  # A writer was killed between this and the drop.
        # Any process may do this, and it would keep the memory that a whole file's records need.
        _add(journal.records_of(oldest), totals)
    keys = sorted(totals, key=lambda key: not isinstance(key[1], int))[-MAX_COUNTS:]
    content = file_id, [(*key, totals[key]) for key in keys]
    replace_file(path + ".totals", msgpack.packb(content, unicode_errors="surrogatepass"))


class StepCounts:
    """Each `count` reads only the steps that have come since the last one."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._bookmark = journal.Bookmark(*journal.files_of(path))
        self._by_file: dict[bytes, _Counts] = {}
        self._totals: _Counts = Counter()
        self._last_added = b""
        self._version: tuple[int, int] | None = None

    def count(self, name: str, process: str | int | None) -> int:
        while True:
            self._read_totals()
            batch = self._bookmark.read()
            self._by_file = {file_id: self._by_file.get(file_id, Counter()) for file_id in batch}
            for file_id, records in batch.items():
                _add(records, self._by_file[file_id])
            if not self._read_totals():  # Or a file was dropped while we read.
                break
        files = (counts for key, counts in self._by_file.items() if key != self._last_added)
        return sum(counts[name, process] for counts in (self._totals, *files))

    def _read_totals(self) -> bool:
        """Load the totals again if their file has changed. Returns whether it had."""
        version = None
        with suppress(FileNotFoundError, NotADirectoryError):
            status = os.stat(self._path + ".totals")
            version = status.st_ino, status.st_mtime_ns
        if version == self._version:
            return False
        self._version, (self._last_added, self._totals) = version, _load(self._path)
        return True


def _add(records: Iterable[Any], counts: _Counts) -> None:
    """Count each finished step in all, and under its pid, its process and its socket."""
    for step in map(StepRecord._make, records):
        if step.phase != BEGIN:
            for who in {None, step.pid, step.process, step.details.get("socket")}:
                counts[step.name, who] += 1


def _load(path: str) -> tuple[bytes, _Counts]:
    """The id of the last file that was added to the totals, and the totals."""
    try:
        with open(path + ".totals", "rb") as file:
            last_added, rows = msgpack.unpackb(file.read(), unicode_errors="surrogatepass")
    except (FileNotFoundError, NotADirectoryError):
        return b"", Counter()
    return last_added, Counter({(name, who): count for name, who, count in rows})
