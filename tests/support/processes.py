"""Checking a device against the OS, and running amctl as a user does."""

import os
import select
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

from binderpy.base.platform.processes import open_process

AMCTL = [sys.executable, "-m", "binderpy.amctl"]
PATIENCE = 60


def amctl(path, *words, **options):
    """Run amctl in a process of its own, on the device in `path`."""
    return subprocess.run(
        [*AMCTL, "--device", str(path), *map(str, words)],
        capture_output=True,
        text=True,
        timeout=PATIENCE,
        **options,
    )


def family(pid):
    """A process and all its descendants."""
    return [pid, *(child.pid for child in psutil.Process(pid).children(recursive=True))]


@contextmanager
def all_end(pids):
    """These processes run now, and have ended soon after the block."""
    exits = {open_process(pid): pid for pid in pids}
    try:
        yield
        for exited, pid in exits.items():
            poller = select.poll()
            poller.register(exited)
            assert poller.poll(PATIENCE * 1000), f"pid {pid} is still running"
    finally:
        for exited in exits:
            os.close(exited)


def await_blocked(pid):
    """Return once its main thread stays asleep.

    Python loses a Ctrl-C that comes in a finalizer, or just before a blocking system call.
    """
    process, deadline, before = psutil.Process(pid), time.monotonic() + PATIENCE, None
    while True:
        now = process.status(), process.num_ctx_switches()
        if now == before and now[0] in (psutil.STATUS_SLEEPING, psutil.STATUS_ZOMBIE):
            return
        assert time.monotonic() < deadline, f"pid {pid} never blocked"
        before = now
        time.sleep(0.01)


def ctrl_c(child):
    await_blocked(child.pid)
    child.send_signal(signal.SIGINT)


def still_running(pids):
    running = []
    for pid in pids:
        with suppress(psutil.NoSuchProcess):
            if psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
                running.append(pid)
    return running
