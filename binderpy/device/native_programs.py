"""Running a native program to its end, with this device's /dev/binder."""

import os
import subprocess
from collections.abc import Mapping
from typing import Any

from binderpy.base import current
from binderpy.base.errors import DeviceError
from binderpy.base.records import events
from binderpy.native.command import launcher_command


def identified(environment: Mapping[str, str]) -> dict[str, str]:
    """Add the variables that give a program this process's device, uid and place in a trace."""
    return {
        **environment,
        "BINDERPY_DEVICE": current.directory().path,
        "BINDERPY_UID": str(current.uid()),
        events.CAUSE_VARIABLE: str(events.cause()),
    }


def run(argv: Any, api: int, uid: int | None, **options: Any) -> subprocess.CompletedProcess[Any]:
    """As `subprocess.run`. DeviceError says why, if this machine cannot run native programs."""
    words = [argv] if isinstance(argv, str | bytes | os.PathLike) else list(argv)
    if not words:
        raise ValueError("argv is empty: it begins with the program to run")
    if options.pop("shell", False):
        words = ["/bin/sh", "-c", *words]
    words[0] = options.pop("executable", None) or words[0]
    check, given = options.pop("check", False), options.get("env")
    options["env"] = identified(os.environ if given is None else given)
    if uid is not None:
        options["env"]["BINDERPY_UID"] = str(uid)

    read_end, write_end = os.pipe2(os.O_CLOEXEC | os.O_NONBLOCK)
    options["pass_fds"] = (*options.get("pass_fds", ()), write_end)
    with open(read_end, "rb", 0) as errors, open(write_end, "wb", 0):
        command = launcher_command(
            [*map(os.fsdecode, words)], api, in_place=False, errors=write_end
        )
        try:
            done = subprocess.run(command, check=False, **options)
        except subprocess.TimeoutExpired as late:
            late.cmd = argv
            raise
        number, _, why = os.fsdecode(errors.read() or b"").partition(" ")
    if number == "0":
        raise DeviceError(why)
    if number:
        raise OSError(int(number), os.strerror(int(number)), os.fspath(words[0]))
    done.args = argv
    if check:
        done.check_returncode()
    return done
