"""The command line that runs a program with the device's /dev/binder."""

import sys
from collections.abc import Sequence

from binderpy.base.errors import DeviceError

DEFAULT_LEVEL = 34
LEVELS = range(30, 37)


def launcher_command(
    argv: Sequence[str], api: object, *, in_place: bool, errors: int | None = None
) -> list[str]:
    """With `in_place`, the program gets the pid of the process that runs the command.

    If the program cannot start, the descriptor `errors` gets an errno, a space and a sentence.
    """
    if type(api) is not int or api not in LEVELS:
        raise DeviceError(f"an API level is from {LEVELS[0]} to {LEVELS[-1]}, not {api!r}")
    arrangement = "in-place" if in_place else "as-parent"
    options = [arrangement, str(api), "" if errors is None else str(errors)]
    return [sys.executable, "-P", "-m", "binderpy.native", *options, *argv]
