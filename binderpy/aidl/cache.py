"""Compiled AIDL kept between processes, so that most never import the parser.

An entry holds the bytes of every file that went into it, and the paths at which no file was found.
It is used only while all of that is still true.
"""

import marshal
import os
import stat
import sys
import zlib
from contextlib import suppress
from typing import Any

from binderpy.aidl import limits
from binderpy.base.files import replace_file

MAX_ENTRIES = 2000

Inputs = dict[str, bytes | None]


def read_input(path: str) -> bytes | None:
    """A source file's bytes, up to just past the limit. None if there is no such file."""
    try:
        fd = os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_CLOEXEC)  # A FIFO must not hang us.
    except (FileNotFoundError, NotADirectoryError):
        return None
    try:
        status = os.fstat(fd)
        if not stat.S_ISREG(status.st_mode):
            return None
        return os.read(fd, min(status.st_size, limits.MAX_FILE_BYTES) + 1)
    finally:
        os.close(fd)


def is_current(inputs: Inputs) -> bool:
    try:
        return all(read_input(path) == content for path, content in inputs.items())
    except OSError:
        return False


def folder() -> str:
    base = os.environ.get("XDG_CACHE_HOME", "")
    return os.path.join(
        base if os.path.isabs(base) else os.path.expanduser("~/.cache"), "binderpy", "aidl"
    )


def get(key: str) -> tuple[Inputs, Any] | None:
    """What was stored under `key`, unless an input or the compiler has changed since."""
    try:
        with open(_path(key), "rb") as file:
            if not _is_private(os.fstat(file.fileno())):  # An entry is code that we will run.
                return None
            content = file.read()
    except OSError:
        return None
    if content[:4] != _checksum(content[4:]):
        return None
    stamp, inputs, value = marshal.loads(content[4:])
    return (inputs, value) if stamp == (key, _COMPILER) and is_current(inputs) else None


def put(key: str, inputs: Inputs, value: Any) -> None:
    """Store an entry if that is possible: a read-only home only makes loading slower."""
    content = marshal.dumps(((key, _COMPILER), inputs, value))
    with suppress(OSError):
        os.makedirs(os.path.dirname(folder()), 0o700, exist_ok=True)
        os.makedirs(folder(), 0o700, exist_ok=True)
        if not _is_private(os.stat(folder())):
            return
        with suppress(FileNotFoundError):
            os.unlink(_path(key))  # An entry that is not private must not pass its mode on.
        replace_file(_path(key), _checksum(content) + content, mode=0o600)
        _prune()


def fingerprint(text: str) -> str:
    """A short, cheap hash of the text. Nothing relies on its being unique."""
    content = text.encode(errors="backslashreplace")
    return f"{zlib.crc32(content):08x}{zlib.adler32(content):08x}"


def _path(key: str) -> str:
    return os.path.join(folder(), f"{fingerprint(key + __file__)}.{sys.implementation.cache_tag}")


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4)


def _is_private(status: os.stat_result) -> bool:
    return status.st_uid == os.geteuid() and not status.st_mode & 0o022


def stamp_of(source_folder: str) -> str:
    """A text that changes when any source file under the folder is edited."""
    files = [
        (name, os.stat(os.path.join(parent, name)))
        for parent, _, names in os.walk(source_folder)
        for name in names
        if name.endswith((".py", ".lark"))
    ]
    return repr(sorted((name, status.st_mtime_ns, status.st_size) for name, status in files))


# It is taken on import, so that the zygote does the work once for all apps.
_COMPILER = stamp_of(os.path.dirname(__file__))


def _prune() -> None:
    paths = [os.path.join(folder(), name) for name in os.listdir(folder())]
    if len(paths) > MAX_ENTRIES:
        for path in sorted(paths, key=os.path.getmtime)[: len(paths) // 2]:
            os.unlink(path)
