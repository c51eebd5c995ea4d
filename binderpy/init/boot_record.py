"""What a device was booted with, and why it gave up, for commands that come later."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Any

import msgpack

from binderpy.base.files import replace_file
from binderpy.init.own_modules import PACKAGES, ROOT

if TYPE_CHECKING:
    from binderpy.base.directory import DeviceDirectory

_FORMAT = 1
# These folders have no code that the device's processes run.
_NOT_STAMPED = {"__pycache__", "_apps", "android", "amctl", "device", "testing", "trace"}


def write(directory: DeviceDirectory, failure: str = "") -> None:
    files, stamp = loaded_code_stamp()
    record = {
        "format": _FORMAT,
        "python": sys.executable,
        "prefix": os.path.realpath(sys.prefix),
        "files": files,  # So that no command has to search the folders again.
        "code": stamp,
        "failure": failure,
    }
    content = msgpack.packb(record, unicode_errors="surrogatepass")
    with suppress(OSError):
        replace_file(directory.run_path("boot"), content)


def read(directory: DeviceDirectory) -> dict[str, Any]:
    """The record of the last boot. It is empty if this release cannot read one."""
    with suppress(OSError, ValueError), open(directory.run_path("boot"), "rb") as file:
        record = msgpack.unpackb(file.read(), unicode_errors="surrogatepass")
        if isinstance(record, dict) and record.get("format") == _FORMAT:
            return record
    return {}


def mismatch(directory: DeviceDirectory) -> str | None:
    """A warning, if the device's last boot was with other code than this process has."""
    record = read(directory)
    if not record:
        return None
    remedy = "`amctl shutdown`, then `amctl boot`"
    if record["prefix"] != os.path.realpath(sys.prefix):
        return (
            f"the device runs its apps on {record['python']}, with that interpreter's packages, not"
            f" on {sys.executable}. To change that: {remedy}."
        )
    if record["code"] != _code_stamp(record.get("files", [])):
        return f"binderpy has changed since the device booted. To run the new code: {remedy}."
    return None


@cache
def loaded_code_stamp() -> tuple[list[str], int | None]:
    """The files that this process runs, and their stamp, which a later edit does not change."""
    files = _source_files()
    return files, _code_stamp(files)


def _source_files() -> list[str]:
    """The source files that the device runs, as paths under `ROOT`."""
    folders, files = list(PACKAGES), []
    while folders:
        folder = folders.pop()
        with suppress(OSError), os.scandir(f"{ROOT}/{folder}") as entries:
            for entry in entries:
                if entry.name.endswith(".py") and entry.is_file():
                    files.append(f"{folder}/{entry.name}")
                elif entry.name not in _NOT_STAMPED and entry.is_dir():
                    folders.append(f"{folder}/{entry.name}")
    return files


def _code_stamp(files: list[str]) -> int | None:
    """A checksum of these files' sizes and times. None if one of them is gone."""
    root = os.open(ROOT, os.O_RDONLY | os.O_DIRECTORY)
    try:
        statuses = (os.stat(file, dir_fd=root) for file in files)
        return hash(tuple((status.st_size, status.st_mtime_ns) for status in statuses))
    except OSError:
        return None
    finally:
        os.close(root)
