"""amctl exec: runs a Linux program with the device's /dev/binder."""

import os
import subprocess
import sys
from contextlib import suppress
from typing import NoReturn

from binderpy.amctl.usage import Parser
from binderpy.base import current
from binderpy.device import control
from binderpy.device.native_programs import identified
from binderpy.native.command import DEFAULT_LEVEL, LEVELS, launcher_command


def replace_amctl(argv: list[str]) -> NoReturn:
    """Become the program's launcher, so that whoever ran amctl deals with the program itself."""
    command = _command(argv)
    os.execve(command[0], command, identified(os.environ))


def run_as_child(argv: list[str]) -> int:
    """Run the program and come back, as `amctl trace -- exec` needs."""
    return run_program(_command(argv))


def run_program(command: list[str]) -> int:
    """Run a program on this device, and return its exit status as a shell would."""
    sys.stdout.flush()
    output = None
    with suppress(OSError, ValueError):  # A stream in memory has no descriptor.
        output = sys.stdout.fileno()  # This is stderr's, while a trace goes to stdout.
    status = subprocess.call(command, env=identified(os.environ), stdout=output)
    return status if status >= 0 else 128 - status


def _command(argv: list[str]) -> list[str]:
    parser = Parser(
        "exec",
        "Run a Linux program with this device's /dev/binder. Its input, output, signals and exit\n"
        "status are its own. The status is 125 if this machine cannot do that.",
        examples="""amctl exec -- ./my_client --verbose
        amctl --as shell exec --api 33 -- binder-list -d /dev/binder""",
    )
    about_api = "the API level that the program was built for: 30 to 36 (default: 34)"
    add = parser.add_argument
    add("--api", type=int, choices=LEVELS, default=DEFAULT_LEVEL, metavar="LEVEL", help=about_api)
    add("program", nargs="...", metavar="-- PROGRAM [ARGUMENT...]")
    options = parser.parse_args(argv)
    program = options.program[1:] if options.program[:1] == ["--"] else options.program
    if not program:
        parser.error("which program?")
    control.await_ready(current.directory())
    return launcher_command(program, options.api, in_place=False)
