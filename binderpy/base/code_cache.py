"""Compiled code that is kept between processes, as in Android's dalvik-cache.

An entry holds the bytes of every file that went into it, and the paths at which no file was found.
It is used only while all of that is still true. So, unlike a .pyc, it is never fooled by an edit
that keeps a file's size and its time.
"""

import marshal
import os
import stat
import sys
import zlib
from contextlib import suppress
from typing import Any

from binderpy.base.files import replace_file

MAX_ENTRIES = 2000  # In each cache.

Inputs = dict[str, bytes | None]


def read_regular_file(path: str, limit: int) -> bytes | None:
    """A file's bytes, up to one more than `limit`. None if there is no such file."""
    try:
        fd = os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_CLOEXEC)  # A FIFO must not hang us.
    except (FileNotFoundError, NotADirectoryError):
        return None
    try:
        status = os.fstat(fd)
        if not stat.S_ISREG(status.st_mode):
            return None
        return os.read(fd, min(status.st_size, limit) + 1)
    finally:
        os.close(fd)


def is_current(inputs: Inputs) -> bool:
    try:
        return all(read_regular_file(path, len(old or b"")) == old for path, old in inputs.items())
    except OSError:
        return False


def fingerprint(text: str) -> str:
    """A short, cheap hash of the text. Nothing relies on its being unique."""
    content = text.encode(errors="backslashreplace")
    return f"{zlib.crc32(content):08x}{zlib.adler32(content):08x}"


class CodeCache:
    """One folder of the user's cache. `compiler` is a text that changes when the compiler does."""

    def __init__(self, name: str, compiler: str) -> None:
        self._name, self.compiler = name, compiler

    def folder(self) -> str:
        base = os.environ.get("XDG_CACHE_HOME", "")
        if not base.startswith("/"):
            base = os.path.expanduser("~/.cache")
        return f"{base}/binderpy/{self._name}"

    def get(self, key: str) -> tuple[Inputs, Any] | None:
        """What was stored under `key`, unless an input or the compiler has changed since."""
        try:
            with open(self._path(key), "rb", 0) as file:
                if not _is_private(os.fstat(file.fileno())):  # An entry is code that we will run.
                    return None
                content = file.read()
        except OSError:
            return None
        if content[:4] != _checksum(content[4:]):
            return None
        stamp, inputs, value = marshal.loads(content[4:])
        return (inputs, value) if stamp == (key, self.compiler) and is_current(inputs) else None

    def put(self, key: str, inputs: Inputs, value: Any) -> None:
        """Store an entry if that is possible: a read-only home only makes loading slower."""
        content, folder = marshal.dumps(((key, self.compiler), inputs, value)), self.folder()
        with suppress(OSError):
            os.makedirs(os.path.dirname(folder), 0o700, exist_ok=True)
            os.makedirs(folder, 0o700, exist_ok=True)
            if not _is_private(os.stat(folder)):
                return
            with suppress(FileNotFoundError):
                os.unlink(self._path(key))  # Or an entry that is not private would keep its mode.
            replace_file(self._path(key), _checksum(content) + content, mode=0o600)
            _prune(folder)

    def _path(self, key: str) -> str:
        return f"{self.folder()}/{fingerprint(key + __file__)}.{sys.implementation.cache_tag}"


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4)


def _is_private(status: os.stat_result) -> bool:
    return status.st_uid == os.geteuid() and not status.st_mode & 0o022


def _prune(folder: str) -> None:
    if len(names := os.listdir(folder)) > MAX_ENTRIES:
        paths = [os.path.join(folder, name) for name in names]
        for path in sorted(paths, key=os.path.getmtime)[: len(paths) // 2]:
            os.unlink(path)
