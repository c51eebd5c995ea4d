"""The file `format`, which says that a directory is a device's, and how it is laid out.

Format 1: `system/` has the installed packages, `data/` their files, and `run/` lasts for one boot.
"""

from __future__ import annotations

import os
import re
from itertools import filterfalse
from typing import TYPE_CHECKING

from binderpy.base.errors import DeviceError
from binderpy.base.files import replace_file

if TYPE_CHECKING:
    from binderpy.base.directory import DeviceDirectory

FORMAT = 1
_HEADING = "binderpy device"
# What a first boot leaves if it is killed, and what a new file system starts with.
_NOT_THE_USERS = re.compile(r"\.format\.[0-9a-f]+\.new|lost\+found")


def claim(directory: DeviceDirectory) -> None:
    """Mark an empty directory as a device's; refuse one that a boot could damage."""
    path = os.path.join(directory.path, "format")
    try:
        with open(path, encoding="utf-8-sig", errors="replace") as file:
            heading, _, number = file.read(100).strip().rpartition(" ")
    except FileNotFoundError:
        return _mark(directory, path)
    except OSError as error:
        raise DeviceError(f"cannot read {path}: {error.strerror}") from None
    if heading != _HEADING or not (number.isascii() and number.isdigit()):
        raise DeviceError(
            f"{path} is damaged, or is not ours, and was left as it is. It should say"
            f" '{_HEADING} {FORMAT}'. Mend it, or choose another directory."
        )
    if int(number) > FORMAT:
        raise DeviceError(
            f"the device in {directory.path} has format {number}, from a newer binderpy; this one"
            f" reads up to format {FORMAT}. Upgrade binderpy, or choose another directory."
        )
    return None


def _mark(directory: DeviceDirectory, path: str) -> None:
    # A device empties and deletes folders by itself, so it must not start among other files.
    if others := sorted(filterfalse(_NOT_THE_USERS.fullmatch, os.listdir(directory.path))):
        more = f" and {len(others) - 1} more" if others[1:] else ""
        raise DeviceError(
            f"{directory.path} is not a device directory, and was left as it is: it holds"
            f" {others[0]!r}{more}. Choose a new or an empty directory."
        )
    try:
        replace_file(path, f"{_HEADING} {FORMAT}\n".encode())
    except OSError as error:
        raise DeviceError(f"cannot write {path}: {error.strerror}") from None
