"""Which daemons are still running the start of their script, so that the clock waits for them.

Each running daemon has a file that is named after its pid. The file is empty until the script
begins to serve. init and the daemon both create it, so it does not matter who comes first.
"""

import os
from contextlib import suppress

from binderpy.base import current
from binderpy.base.directory import DeviceDirectory

DAEMON_PID = "BINDERPY_DAEMON_PID"  # In a daemon's environment, which a wrapper script passes on.
_FOLDER = "starting"


def began(directory: DeviceDirectory, pid: int) -> None:
    _append(directory, pid, b"")


def ended(directory: DeviceDirectory, pid: int) -> None:
    _append(directory, pid, b".")


def now_serving() -> None:
    """If this process is a daemon, its start is over."""
    if pid := os.environ.get(DAEMON_PID):
        ended(current.directory(), int(pid))


def now_exiting() -> None:
    """If this process is a daemon, the clock waits for it again, until init has seen its exit."""
    if pid := os.environ.get(DAEMON_PID):
        with suppress(OSError):
            os.truncate(current.directory().run_path(f"{_FOLDER}/{pid}"), 0)


def forget(directory: DeviceDirectory, pid: int) -> None:
    with suppress(OSError):
        os.unlink(directory.run_path(f"{_FOLDER}/{pid}"))


def pids(directory: DeviceDirectory) -> set[int]:
    found = set()
    with suppress(FileNotFoundError), os.scandir(directory.run_path(_FOLDER)) as entries:
        for entry in entries:
            with suppress(FileNotFoundError):  # It has just exited.
                if not entry.stat().st_size:
                    found.add(int(entry.name))
    return found


def _append(directory: DeviceDirectory, pid: int, data: bytes) -> None:
    with suppress(OSError):  # The device is going, or its disk is full.
        with suppress(FileExistsError):
            os.mkdir(directory.run_path(_FOLDER))
        with open(directory.run_path(f"{_FOLDER}/{pid}"), "ab") as file:
            file.write(data)
