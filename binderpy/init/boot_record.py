"""What a device was booted with, and why it gave up, for commands that come later."""

from __future__ import annotations

import os
import sys
import zlib
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Any

import msgpack

from binderpy.base.files import replace_file

if TYPE_CHECKING:
    from binderpy.base.directory import DeviceDirectory

_FORMAT = 1
_ROOT = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))  # It holds the packages.
_PACKAGES = ("binderpy", "servicemanager", "system_server", "zygote")
# These folders have no code that the device's processes run.
_NOT_STAMPED = {"__pycache__", "_apps", "android", "amctl", "device", "testing", "trace"}


def write(directory: DeviceDirectory, failure: str = "") -> None:
    record = {
        "format": _FORMAT,
        "python": sys.executable,
        "prefix": os.path.realpath(sys.prefix),
        "code": loaded_code_stamp(),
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
    if record["code"] != _code_stamp():
        return f"binderpy has changed since the device booted. To run the new code: {remedy}."
    return None


@cache
def loaded_code_stamp() -> int:
    """The stamp of the code that this process runs, which a later edit does not change."""
    return _code_stamp()


def _code_stamp() -> int:
    """A checksum of the sizes and times of the source files that the device runs."""
    folders, stamp = [os.path.join(_ROOT, package) for package in _PACKAGES], 0
    while folders:
        with suppress(OSError), os.scandir(folders.pop()) as entries:
            for entry in entries:
                if entry.name.endswith(".py"):
                    status = entry.stat()
                    stamp += zlib.crc32(b"%d %d" % (status.st_size, status.st_mtime_ns))
                elif entry.name not in _NOT_STAMPED and entry.is_dir():
                    folders.append(entry.path)
    return stamp
