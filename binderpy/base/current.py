"""Which device this process uses, and who it is there.

This module alone decides the device: the one given to `select`, or else `$BINDERPY_DEVICE`. Clock
and ProcessState only cache what they opened, and compare it with `directory()` before they use it.
"""

import os
import sys
from functools import lru_cache

from binderpy.base.directory import DeviceDirectory
from binderpy.base.errors import DeviceError
from binderpy.base.uids import parse_id

_directory: DeviceDirectory | None = None
_uid: int | None = None
_name: str | None = None
gids: tuple[int, ...] = ()  # The zygote sets an app's groups when it forks the app.
dies_with_framework = False  # True in the zygote's children, which never see it restart.


def select(chosen: DeviceDirectory | None, uid: int | None = None) -> None:
    """Use this device, with this Android uid. None goes back to what the environment says."""
    global _directory, _uid
    _directory, _uid = chosen, uid


def selected() -> tuple[DeviceDirectory | None, int | None]:
    """The arguments of the last `select`, for putting them back."""
    return _directory, _uid


def directory() -> DeviceDirectory:
    return _directory or DeviceDirectory.default()


def uid() -> int:
    if _uid is not None:
        return _uid
    asked = os.environ.get("BINDERPY_UID") or "0"
    if (number := parse_id(asked)) is None:
        raise DeviceError(f"BINDERPY_UID must be an Android uid such as 2000, not {asked!r}")
    return number


def process_name() -> str:
    """The name that traces and error messages give this process."""
    if _name is not None:
        return _name
    return os.environ.get("BINDERPY_PROCESS_NAME") or _name_of(sys.argv[0] if sys.argv else "")


@lru_cache(maxsize=1)  # Each step asks for it.
def _name_of(program: str) -> str:
    folder, script = os.path.split(program)
    if script == "__main__.py":
        script = os.path.basename(folder)
    return script if script and not script.startswith("-") else "python"


def set_process_name(name: str) -> None:
    global _name
    _name = name
