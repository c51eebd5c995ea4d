"""How often each step has finished since the boot, however long ago.

The journal of steps drops its oldest file from time to time. The writer that drops it first adds
that file's steps to a file of totals. So a count is the total and what the journal still has.
"""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import msgpack

from binderpy.base.files import replace_file
from binderpy.base.records import journal
from binderpy.base.records.steps import BEGIN, StepRecord

MAX_COUNTS = 65_536  # Past this, the totals give up their oldest counts, those by pid first.

_Counts = Counter[tuple[str, str | int | None]]  # By step, and by a process's name or pid, or None.
_Row = tuple[str, str | int | None, int]  # Such a key, and its count.


def keep(path: str) -> None:
    """Add the oldest file of the journal at `path` to the totals.

    Any process may have to do this, and it would keep the memory that it used. So neither that
    file nor the totals are loaded whole.
    """
    added: _Counts = Counter()
    with open(journal.files_of(path)[-1], "rb", 0) as oldest:
        if (file_id := journal.id_of(oldest)) == next(_stored(path), None):
            return  # A writer was killed between this and the drop.
        _add(journal.records_of(oldest), added)

    pack = msgpack.Packer(unicode_errors="surrogatepass").pack
    content = bytearray(pack(file_id))
    for row in _kept_sums(path, added):
        content += pack(row)
    replace_file(path + ".totals", content)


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
        stored = _stored(self._path)
        self._version, self._last_added = version, next(stored, b"")
        self._totals = Counter({(name, who): count for name, who, count in stored})
        return True


def _add(records: Iterable[Any], counts: _Counts) -> None:
    """Count each finished step in all, and under its pid, its process and its socket."""
    for step in map(StepRecord._make, records):
        if step.phase != BEGIN:
            for who in {None, step.pid, step.process, step.details.get("socket")}:
                counts[step.name, who] += 1


def _kept_sums(path: str, added: _Counts) -> Iterator[_Row]:
    """Yield the sums that fit in MAX_COUNTS. A first pass counts them, so that none is held."""
    rows = pid_rows = 0
    for _, who, _ in _sums(path, added):
        rows += 1
        pid_rows += isinstance(who, int)
    excess = max(rows - MAX_COUNTS, 0)
    pids_to_drop = min(excess, pid_rows)
    names_to_drop = excess - pids_to_drop
    for name, who, count in _sums(path, added):
        if isinstance(who, int) and pids_to_drop:
            pids_to_drop -= 1
        elif not isinstance(who, int) and names_to_drop:
            names_to_drop -= 1
        else:
            yield name, who, count


def _sums(path: str, added: _Counts) -> Iterator[_Row]:
    """Yield each of the totals with its added count, and then the counts that are new."""
    new = dict(added)
    for name, who, count in islice(_stored(path), 1, None):
        yield name, who, count + new.pop((name, who), 0)
    for (name, who), count in new.items():
        yield name, who, count


def _stored(path: str) -> Iterator[Any]:
    """Yield the id of the last file that was added to the totals, and then each of their rows."""
    with suppress(FileNotFoundError, NotADirectoryError), open(path + ".totals", "rb") as file:
        yield from msgpack.Unpacker(file, read_size=16 << 10, unicode_errors="surrogatepass")
