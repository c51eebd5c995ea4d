"""How often each call, and each other event of the driver, has finished since the boot.

The counters are in a mapped file, so they cost no system call and outlive the driver. A journal
says what each one counts: a name, and the processes at both ends.
"""

import sys
import time
from collections import defaultdict
from contextlib import suppress

from binderpy.base.directory import DeviceDirectory
from binderpy.base.platform.memory import map_file
from binderpy.base.records import journal

COUNTERS = 65_536
_WITH_PIDS = COUNTERS * 3 // 4  # The rest count by the names of processes alone.
_WORD = 8
_COUNTS, _KEYS = "counts", "counted"

_Key = tuple[str, int, int, str, str]  # The event's name, two pids, and their processes' names.


def keep_keys_open(directory: DeviceDirectory) -> None:
    """For the driver, which adds a key at each new process's first call of each method."""
    journal.keep_open(directory.run_path(_KEYS))


class CallCounters:
    """Holds the counters for the driver. After a restart they go on from their last values."""

    def __init__(self, directory: DeviceDirectory) -> None:
        self.counts = map_file(directory.run_path(_COUNTS), COUNTERS * _WORD).cast("Q")
        self._keys_path = directory.run_path(_KEYS)
        known = journal.Bookmark(self._keys_path).read().values()
        self._indexes: dict[_Key, int] = {tuple(key): i for file in known for _, i, *key in file}
        self._last_index = max(self._indexes.values(), default=0)

    def index_of(self, key: _Key) -> int:
        """The index of this key's counter in `counts`; 0, which nobody reads, if all are taken."""
        if index := self._indexes.get(key):
            return index
        index = self._last_index + 1
        if index >= _WITH_PIDS and (key[1] or key[2]):
            return self.index_of((key[0], 0, 0, key[3], key[4]))
        record = (time.monotonic_ns(), index, *key)
        if index >= COUNTERS or not journal.append(self._keys_path, record, sys.maxsize):
            return 0
        self._indexes[key] = self._last_index = index
        return index

    def forget(self, pids: set[int]) -> None:
        """Free the memory of these dead processes' keys. Their counts stay in the file."""
        self._indexes = {key: i for key, i in self._indexes.items() if pids.isdisjoint(key[1:3])}


class CallCounts:
    """Reads the counters from another process."""

    def __init__(self, directory: DeviceDirectory) -> None:
        self._path = directory.run_path(_COUNTS)
        self._bookmark = journal.Bookmark(directory.run_path(_KEYS))
        self._boot: bytes | None = None
        self._indexes: dict[tuple[str, str | int | None], list[int]] = defaultdict(list)

    def count(self, name: str, process: str | int | None) -> int:
        for file_id, records in self._bookmark.read().items():
            if file_id != self._boot:
                self._boot = file_id
                self._indexes.clear()
            for _, index, event, *ends in records:
                for who in {None, *ends}:
                    self._indexes[event, who].append(index)
        if indexes := self._indexes.get((name, process)):
            with suppress(FileNotFoundError, NotADirectoryError), open(self._path, "rb", 0) as file:
                counts = memoryview(file.read((indexes[-1] + 1) * _WORD)).cast("Q")
                return sum(map(counts.__getitem__, indexes))
        return 0
