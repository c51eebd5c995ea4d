"""Bounded files that any process appends records to, and that any process can follow.

A record is one `write` to a file opened for appending. So writers need no lock, a stalled reader or
writer stalls nobody, and what was written outlives a SIGKILL. A full file becomes `NAME.old`.

There are two ways to read. A `JournalReader` holds the files open, so it can finish a file that has
been dropped or deleted; it must be closed. A `Bookmark` holds nothing open, and says which file
each record is in. So a long-lived cache can forget what the journal has dropped.
"""

import fcntl
import os
import struct
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, BinaryIO

import msgpack

from binderpy.base.files import touch
from binderpy.base.platform.polling import FolderWatch, wait_readable

_MARK = b"\xc1BJ\x01"  # A byte that msgpack never uses, a name, and the format's version.
_HEADER = struct.Struct("<4sI")
_MAX_RECORD = 4 << 20
_PIECE_BYTES = 32 << 10
_ID_BYTES = 24  # A file's first bytes identify it, since they hold its first record's time.

_kept_open: dict[str, int] = {}  # Descriptors, by path.


def append(
    path: str, record: Sequence[Any], limit: int, before_drop: Callable[[str], object] | None = None
) -> bool:
    """Add a record. A value that msgpack lacks goes as text. Returns False if writing fails.

    `before_drop(path)` is called, by one writer at a time, before the oldest file is lost.
    """
    body = msgpack.packb(record, default=str, unicode_errors="surrogatepass")
    data, kept = _HEADER.pack(_MARK, len(body)) + body, _kept_open.get(path)
    try:
        if kept is not None and os.lseek(kept, 0, os.SEEK_END) + len(data) <= limit:
            os.write(kept, data)
            return True
        fd = _open_for_appending(path)
        try:
            os.write(fd, data)
            if os.lseek(fd, 0, os.SEEK_CUR) > limit:
                _rotate(path, fd, before_drop)
            elif kept is not None:  # That file was full, and this is its successor.
                os.dup2(fd, kept, inheritable=False)
        finally:
            os.close(fd)
    except OSError:
        return False
    return True


def keep_open(path: str) -> None:
    """Spare this process and its forks an `open` for each record. Nobody may remove the journal."""
    with suppress(OSError):  # `append` then reports it.
        _kept_open[path] = _open_for_appending(path)


def close_kept() -> None:
    """Undo `keep_open`, in a new fork that might close descriptors and use their numbers again."""
    while _kept_open:
        os.close(_kept_open.popitem()[1])


def _open_for_appending(path: str) -> int:
    return os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600)


def files_of(path: str) -> tuple[str, str]:
    """The two files of a journal, newest first: a rotation between two opens then skips nothing."""
    return path, path + ".old"


def remove(path: str) -> None:
    for name in (*files_of(path), path + ".dropped"):
        with suppress(FileNotFoundError):
            os.unlink(name)


def _rotate(path: str, fd: int, before_drop: Callable[[str], object] | None) -> None:
    with suppress(BlockingIOError, FileNotFoundError):  # Another writer rotates it, or just has.
        fcntl.flock(fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if os.path.samestat(os.fstat(fd), os.stat(path)):
            if os.path.exists(path + ".old"):
                if before_drop:
                    with suppress(OSError):  # A full disk must not make the journal endless.
                        before_drop(path)
                touch(path + ".dropped")
            os.rename(path, path + ".old")


def _parse(data: bytes) -> tuple[list[Any], int]:
    """The whole records in `data`, and where the next record begins."""
    start, records = 0, []
    while start + _HEADER.size <= len(data):
        mark, size = _HEADER.unpack_from(data, start)
        end = start + _HEADER.size + size
        if mark == _MARK and size <= _MAX_RECORD:
            if end > len(data):
                break
            with suppress(ValueError, TypeError):
                body = data[start + _HEADER.size : end]
                records.append(
                    msgpack.unpackb(body, unicode_errors="surrogatepass", strict_map_key=False)
                )
                start = end
                continue
        # A full disk cut this record short: go on from the next one.
        found = data.find(_MARK, start + 1)
        start = found if found >= 0 else len(data)
    return records, start


def id_of(file: BinaryIO) -> bytes:
    return os.pread(file.fileno(), _ID_BYTES, 0)


def records_of(file: BinaryIO) -> Iterator[Any]:
    """Yield a file's records, with only a few of them in memory at a time."""
    segment = _Segment(file)
    while piece := file.read(_PIECE_BYTES):
        yield from segment.parse(piece)


class Bookmark:
    """A place in a journal whose records begin with their time. It keeps no file open."""

    def __init__(self, *paths: str) -> None:
        self._paths = paths  # From `files_of`.
        self._offsets: dict[bytes, int] = {}

    def read(self) -> dict[bytes, list[Any]]:
        """The new records of each file that is there now, oldest file first, by the file's id."""
        records, offsets = {}, {}
        for path in self._paths:
            with suppress(FileNotFoundError, NotADirectoryError), open(path, "rb", 0) as file:
                file_id = id_of(file)
                if len(file_id) == _ID_BYTES and file_id not in records:
                    start = file.seek(self._offsets.get(file_id, 0))
                    records[file_id], size = _parse(file.read())
                    offsets[file_id] = start + size
        self._offsets = offsets
        return dict(reversed(records.items()))


class _Segment:
    """One file of a journal, open for reading."""

    def __init__(self, file: BinaryIO) -> None:
        self.file = file
        self.inode = os.fstat(file.fileno()).st_ino
        self._unread = b""

    def read(self) -> list[Any]:
        return self.parse(self.file.read())

    def parse(self, piece: bytes) -> list[Any]:
        """The records that end in this next piece of the file."""
        data = self._unread + piece
        records, size = _parse(data)
        self._unread = data[size:]
        return records


class JournalReader:
    """Reads journals of one folder from their oldest record on, a batch at a time."""

    def __init__(self, *paths: str) -> None:
        self.dropped = False  # Whether records were overwritten before they were read.
        self._segments: dict[str, list[_Segment]] = {path: [] for path in paths}
        self._watch: FolderWatch | None = None

    def read(self) -> list[Any]:
        """The records that have come since the last call, journal by journal."""
        return [record for path in self._segments for record in self._read(path)]

    def skip_the_past(self) -> None:
        """Go to the end, at a cost that does not depend on how much there is."""
        for path in self._segments:
            for segment in self._open(path):
                segment.file.seek(0, os.SEEK_END)

    def wait(self, timeout: float | None, *fds: int) -> list[int]:
        """Block until there may be more to read, or one of `fds` is readable (returned)."""
        if self._watch is None:
            # Records may have come before the watch began, so the caller must look once more.
            self._watch = FolderWatch(os.path.dirname(next(iter(self._segments))))
            return []
        ready = wait_readable([self._watch.fileno(), *fds], timeout)
        self._watch.clear()
        return [fd for fd in ready if fd in fds]

    def close(self) -> None:
        for segments in self._segments.values():
            while segments:
                segments.pop().file.close()
        if self._watch is not None:
            self._watch.close()

    def _read(self, path: str) -> list[Any]:
        segments = self._open(path)
        records = [record for segment in segments for record in segment.read()]
        while len(segments) > 2:
            segments.pop(0).file.close()
        return records

    def _open(self, path: str) -> list[_Segment]:
        segments = self._segments[path]
        known = {segment.inode for segment in segments}
        present: dict[int, _Segment] = {}
        for name in files_of(path):
            with suppress(FileNotFoundError, NotADirectoryError):
                segment = _Segment(open(name, "rb", 0))  # noqa: SIM115
                if present.setdefault(segment.inode, segment) is not segment:
                    segment.file.close()
        if not known & present.keys() and os.path.exists(path + ".dropped"):
            self.dropped = True
        for segment in reversed(present.values()):
            if segment.inode in known:
                segment.file.close()
            else:
                segments.append(segment)
        return segments


class KeptRecords:
    """Holds the journals open between `follow` and `close`, so their deletion loses nothing."""

    def __init__(self, *paths: str) -> None:
        self._paths = paths
        self._reader: JournalReader | None = None
        self._records: list[Any] = []
        self._lock = threading.RLock()

    def follow(self) -> None:
        with self._lock:
            for path in self._paths:
                touch(path)
            self._reader = self._reader or JournalReader(*self._paths)
            self.read()

    def read(self, start: int = 0) -> list[Any]:
        """The records so far, from number `start` on."""
        with self._lock:
            if self._reader:
                self._records += self._reader.read()
            return self._records[start:]

    def close(self) -> None:
        with self._lock:
            if reader := self._reader:
                self.read()
                self._reader = None
                reader.close()
