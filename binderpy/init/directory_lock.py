"""init's hold on the device's directory, which the user may move or delete at any time."""

from __future__ import annotations

import fcntl
import os
import signal
from contextlib import suppress
from typing import TYPE_CHECKING

from binderpy.base.errors import DeviceError
from binderpy.base.platform.polling import FolderWatch

if TYPE_CHECKING:
    from binderpy.base.directory import DeviceDirectory

LOCK_SECONDS = 10  # For an init that is shutting down to let go of the directory.


class DirectoryLock:
    """Holds the directory until this process ends. The descriptor does not survive an exec."""

    def __init__(self, directory: DeviceDirectory) -> None:
        def give_up(signum: int, frame: object) -> None:
            raise DeviceError(f"another init holds {directory.path} and does not answer")

        self._directory = directory
        self._path = os.path.join(directory.path, "lock")
        signal.signal(signal.SIGALRM, give_up)
        signal.alarm(LOCK_SECONDS)
        self._fd = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o600)
        fcntl.flock(self._fd, fcntl.LOCK_EX)
        signal.alarm(0)

    def is_in_place(self) -> bool:
        """False once the path has stopped leading to our directory. It may be a new device's."""
        try:
            return os.path.samestat(os.stat(self._path), os.fstat(self._fd))
        except OSError:
            return False

    def is_reachable(self) -> bool:
        """Whether a command that is given the device's path can still find init."""
        return self.is_in_place() and os.path.exists(self._directory.run_path("init"))

    def watch(self) -> FolderWatch:
        """A watch that turns readable whenever `is_reachable` may have changed."""
        changes = FolderWatch.FILE_REMOVED | FolderWatch.FOLDER_MOVED
        folder = os.path.realpath(self._directory.path)
        watch = FolderWatch(folder, changes)
        watch.add(self._directory.run_path(), changes)
        while (folder := os.path.dirname(folder)) != "/":
            with suppress(PermissionError):  # We may not read it, so we will hardly move it.
                watch.add(folder, FolderWatch.FOLDER_MOVED)
        return watch
