"""Starts a program under the filter, with a process that answers for it until it has gone.

There are two arrangements. As the program's parent, we may look into all its descendants even under
Yama, but must pass on its signals and its exit status. A daemon must be init's own child, so there
this process becomes the program, and the interceptor runs beside it.
"""

import gc
import os
import signal
import socket
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

from binderpy.base.errors import DeviceError
from binderpy.base.platform import other_process, seccomp
from binderpy.base.platform.processes import (
    CRASH_SIGNALS,
    adopt_orphans,
    close_descriptors,
    die_with_parent,
    raise_descriptor_limit,
    set_title,
)
from binderpy.base.platform.signals import SignalFd, end_as
from binderpy.base.platform.sockets import receive_with_descriptors, send_with_descriptors
from binderpy.base.records import unreported_failures
from binderpy.native import interceptor
from binderpy.native.interceptor import Interceptor

# The shell's statuses for a program that did not start.
CANNOT_INTERCEPT, CANNOT_RUN, NOT_FOUND = 125, 126, 127

_JOB_CONTROL = {signal.SIGTSTP, signal.SIGTTIN, signal.SIGTTOU}  # These stop both processes.
_SIGNALS = signal.valid_signals() - _JOB_CONTROL - {signal.SIGKILL, signal.SIGSTOP}

Complain = Callable[[int, str], None]  # With an errno, or 0 if native programs cannot run at all.


def run_as_parent(argv: list[str], level: int, complain: Complain) -> NoReturn:
    ours, theirs = socket.socketpair()
    mask, parent = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS), os.getpid()
    on_child = signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # If ignored, the status is lost.
    adopt_orphans()
    if (child := os.fork()) == 0:
        ours.close()
        die_with_parent(signal.SIGKILL)
        if os.getppid() != parent:
            os._exit(CANNOT_RUN)
        signal.signal(signal.SIGCHLD, on_child)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        _exec_program(argv, theirs, complain)
    theirs.close()
    served = _take_listener(ours, level)
    if served is None:
        end_as(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    exit_code = _serve_child(served, child)
    if -exit_code in CRASH_SIGNALS:
        text = f"{os.path.basename(argv[0])} crashed: {signal.Signals(-exit_code).name}"
        unreported_failures.report(unreported_failures.Kind.CRASH, text, child)
    served.run_once(wait=False)
    if not served.is_in_use:
        served.close()
    elif os.fork() == 0:  # Without us, what the program left running could open no file.
        os.setsid()
        os.dup2(1, 2)
        _serve_to_the_end(served)
    end_as(exit_code)


def run_in_place(argv: list[str], level: int, complain: Complain) -> NoReturn:
    ours, theirs = socket.socketpair()
    if (child := os.fork()) == 0:
        theirs.close()
        signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)
        if os.fork():  # The program must not find a child that it did not start.
            os._exit(0)
        ours.send(os.getpid().to_bytes(4))
        _serve_to_the_end(_take_listener(ours, level))
    ours.close()
    os.waitpid(child, 0)
    other_process.allow_debugger(int.from_bytes(theirs.recv(4)))
    # An .rc file also starts shell scripts, and those must work where native programs cannot.
    _exec_program(argv, theirs, complain, needs_binder=not _is_script(argv[0]))


def _is_script(path: str) -> bool:
    with suppress(OSError), open(path, "rb") as file:
        return file.read(2) == b"#!"
    return False


def _exec_program(
    argv: list[str], channel: socket.socket, complain: Complain, needs_binder: bool = True
) -> NoReturn:
    """Install the filter, send its listener to the interceptor, and run the program."""
    status = CANNOT_INTERCEPT
    try:
        environment = other_process.first_environment()
        try:
            send_with_descriptors(channel, b".", [seccomp.install(interceptor.traps())])
        except DeviceError as error:
            complain(0, str(error))
            if needs_binder:
                os._exit(status)
        for signum in (signal.SIGPIPE, signal.SIGXFSZ):  # Python ignores these; exec keeps that.
            signal.signal(signum, signal.SIG_DFL)
        os.execvpe(argv[0], argv, environment)
    except OSError as error:
        status = NOT_FOUND if isinstance(error, FileNotFoundError) else CANNOT_RUN
        complain(error.errno or 0, f"cannot run {argv[0]}: {error.strerror}")
    finally:
        os._exit(status)


def _take_listener(channel: socket.socket, level: int) -> Interceptor | None:
    """Get the listener, and let go of the program's files, whose readers may wait for their end."""
    with channel:
        _, fds = receive_with_descriptors(channel, 1)
    if not fds:
        return None
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(nothing, 1)
    raise_descriptor_limit()
    close_descriptors(keep=fds[0])
    set_title("dev-binder")
    gc.freeze()
    return Interceptor(fds[0], level)


def _serve_child(served: Interceptor, child: int) -> int:
    """Serve until the child has ended, and return its exit code."""
    signals, exit_codes = SignalFd(_SIGNALS), {}

    def on_signal() -> None:
        signum, is_for_program = signals.take()
        if signum == signal.SIGCHLD:
            with suppress(ChildProcessError):
                while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                    if ended[0] == child:
                        exit_codes[child] = os.waitstatus_to_exitcode(ended[1])
        elif is_for_program and child not in exit_codes:
            os.kill(child, signum)

    served.loop.watch(signals.fd, on_signal)
    while child not in exit_codes:
        served.run_once()
    served.loop.forget(signals.fd)
    return exit_codes[child]


def _serve_to_the_end(served: Interceptor | None) -> NoReturn:
    try:
        while served and served.is_in_use:
            served.run_once()
        if served:
            served.close()
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(0)  # A child never returns into its parent's code.
