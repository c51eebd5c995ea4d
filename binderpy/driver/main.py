"""The driver as a process, which init starts."""

import gc
import os
import threading

from binderpy.base import current, ready
from binderpy.base.platform.memory import warm_up_malloc
from binderpy.base.records.call_counts import keep_keys_open
from binderpy.driver.loop import Loop


def _exit_when_a_thread_fails(failure: threading.ExceptHookArgs) -> None:
    # Without the watcher, no death would be noticed again. init restarts a driver that exits.
    threading.__excepthook__(failure)
    os._exit(1)


def main() -> None:
    threading.excepthook = _exit_when_a_thread_fails
    try:
        loop = Loop(current.directory())
    except OSError as error:  # Such as a full disk.
        raise SystemExit(f"cannot set up in {current.directory().path}: {error}") from None
    keep_keys_open(current.directory())
    warm_up_malloc()
    gc.freeze()
    ready.announce()
    loop.run()
