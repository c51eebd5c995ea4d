"""The test's side of its peer processes. `support.remote` says how code gets there."""

import os
import signal
import threading
import time
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial

import psutil
import pytest

from binderpy import CallTimeoutException, Parcel, ServiceManager, call_timeout
from binderpy.ipc import driver_control
from support.processes import await_blocked
from support.remote import PATIENCE, Function, Raw, call, pack, send


class Peer:
    def __init__(self, pid):
        self.pid = pid
        self.root = ServiceManager.check_service(f"peer{pid}")

    def run(self, function):
        return call(self.root, *pack(function))

    def start(self, function):
        """Run it as a oneway call."""
        send(self.root, *pack(function))

    def serve(self, function=None):
        """A proxy for a new object of the peer's, for `call` and `send`."""
        return self.run(partial(Function, function) if function else Function)

    def serve_raw(self, handler=None):
        return self.run(partial(Raw, handler) if handler else Raw)

    def kill(self):
        os.kill(self.pid, signal.SIGKILL)
        driver_control.await_death(self.pid)

    @property
    def state(self):
        return state_of(self.pid)


def state_of(pid):
    return next(each for each in driver_control.state()["processes"] if each["pid"] == pid)


def calls_to(pid, state):
    return [c for c in driver_control.state()["calls"] if (c["to_pid"], c["state"]) == (pid, state)]


def until(condition):
    """For what no event announces: the driver's tables, and descriptors that others close."""
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.002)


def in_background(function, *arguments):
    future = Future()

    def run():
        try:
            future.set_result(function(*arguments))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def of_size(size):
    return Parcel(bytes(size))


def stopped(pid):
    os.kill(pid, signal.SIGSTOP)
    until(lambda: psutil.Process(pid).status() == psutil.STATUS_STOPPED)


@contextmanager
def interrupted_after(event):
    """The block must end by the Ctrl-C that it gets once `event()` has returned."""

    def interrupt():
        try:
            event()
            await_blocked(os.getpid())
        finally:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        interrupter = in_background(interrupt)
        yield
    interrupter.result(PATIENCE)


def timed_out(function, *arguments):
    """The exception of a call that was sent, and then ran out of time."""
    for attempt in range(10):
        with pytest.raises(CallTimeoutException) as caught, call_timeout(0.02 * 2**attempt):
            function(*arguments)
        if "before it was sent" not in str(caught.value):
            return caught.value
    raise AssertionError("the call was never sent")
