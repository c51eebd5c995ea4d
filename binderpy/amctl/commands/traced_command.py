"""Runs what comes after `amctl trace --`: an amctl command, the boot, or any program."""

import os
import shlex
import shutil
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from binderpy.amctl import main
from binderpy.amctl.commands.exec import run_program
from binderpy.amctl.errors import UsageError
from binderpy.amctl.session import session
from binderpy.base import current
from binderpy.base.errors import DeviceError
from binderpy.base.suggestions import did_you_mean
from binderpy.device import control
from binderpy.device.device_clock import DeviceClock
from binderpy.device.tracing import capture
from binderpy.trace.trace import Trace
from binderpy.wire.envelope import Depth

TIMEOUT = 30.0  # Long enough for a hung service's ANR.
_UNTRACEABLE = ("demo", "trace")


class Options(NamedTuple):
    timeout: float = TIMEOUT
    advance: float = 0.0
    layers: bool = False
    include: Sequence[str] = ()


def _is_amctl(words: list[str]) -> bool:
    """Whether the words are for amctl. A program with a command's name needs its path."""
    ours = ("amctl", "am", "cmd", "adb", "shell", "help", *main.COMMANDS, *main.ALIASES)
    return words[0] in ours or words[0].startswith("-")


def run(words: list[str], options: Options) -> tuple[Trace, int]:
    """Return the trace of a command or a program, and its exit status."""
    if not _is_amctl(words):
        program = _command_line(words)
        with session(None, None, warn=False):
            return _capture(shlex.join(words), lambda: run_program(program), options)
    # Changing device or uid means opening the driver anew, which would end the capture.
    own, words = main.take_options(words[1:] if words[0] == "amctl" else words)
    words = main.without_shell(words)
    if not words or words[0] in _UNTRACEABLE:
        raise UsageError("after `--` comes a program, or a command other than demo and trace")
    title = f"amctl {shlex.join(words)}"
    with session(own.get("--device"), own.get("--as"), warn=False):
        if words[0] == "boot":
            return _boot(title, words, options)
        # Moving the clock sets off work that earlier commands caused, and waits for it.
        return _capture(
            title, lambda: main.run_or_refuse(words), options, everything=words[0] == "clock"
        )


def _capture(
    title: str, act: Callable[[], int], options: Options, everything: bool = False
) -> tuple[Trace, int]:
    directory, status = current.directory(), 130
    running = capture.Capture(directory, title[:500], everything, options.layers, options.include)
    with running, suppress(KeyboardInterrupt):
        with running.causing():
            status = act()
        if options.advance:
            with running.reading():
                DeviceClock(directory).advance(options.advance)
        running.await_effects(0 if everything else options.timeout, _say_what_is_awaited)
    return running.trace, status


def _boot(title: str, words: list[str], options: Options) -> tuple[Trace, int]:
    directory = current.directory()
    if control.is_running(directory):
        if options.layers or options.include:
            raise DeviceError("--layers and -I need a new boot: run `amctl shutdown` first")
        status = main.run_or_refuse(words)
        trace = Trace() if status else capture.of_earlier_boot(directory)
    else:
        depth = Depth.LAYERS if options.layers else Depth.FUNCTIONS
        status = main.run_or_refuse([*words, f"--capture={depth}"])
        with capture.of_new_boot(directory, options.layers, options.include) as trace:
            if status == 0:
                DeviceClock(directory).advance(options.advance)  # This also waits for the daemons.
    trace.title = title
    return trace, status


def _command_line(words: list[str]) -> list[str]:
    if words[0].endswith(".py") and os.path.isfile(words[0]):
        return [sys.executable, *words]
    if shutil.which(words[0]) is None:
        hint = did_you_mean(words[0], [*main.COMMANDS, *main.ALIASES])
        raise UsageError(f"{words[0]} is neither an amctl command nor a program to run.{hint}")
    return words


def _say_what_is_awaited(what: str) -> None:
    print(f"amctl: waiting for {what}; Ctrl-C shows the trace so far", file=sys.stderr)
