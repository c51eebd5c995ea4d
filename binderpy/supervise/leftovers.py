"""What a child of init or the zygote leaves when it is killed: helpers and temporary files."""

from __future__ import annotations

import os
import time
from typing import TYPE_CHECKING

from binderpy.base.platform.polling import wait_readable
from binderpy.base.platform.processes import command_line, open_process

if TYPE_CHECKING:
    from binderpy.base.directory import DeviceDirectory

TRACKER_SECONDS = 5.0  # Real seconds.


def temporary_folder(directory: DeviceDirectory, pid: int) -> str:
    """The folder that is deleted when this process and its helpers have ended."""
    return directory.run_path(f"tmp-{pid}")


def is_resource_tracker(pid: int) -> bool:
    """Whether this is the helper that deletes multiprocessing's shared memory and semaphores.

    It does so when all their users have died, and then exits. If it is killed with them, the
    entries stay in /dev/shm until the host restarts.
    """
    return b".resource_tracker import main" in command_line(pid)


def await_resource_trackers(pids: list[int]) -> None:
    """Give these children time to finish. They are left for the caller to reap."""
    deadline = time.monotonic() + TRACKER_SECONDS
    for pid in pids:
        exited = open_process(pid)
        try:
            wait_readable([exited], deadline - time.monotonic())
        finally:
            os.close(exited)
