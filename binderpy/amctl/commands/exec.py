"""amctl exec."""

import os
import subprocess
import sys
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
    command = _command(argv)
    sys.stdout.flush()
    status = subprocess.call(command, env=identified(os.environ))
    return status if status >= 0 else 128 - status


def _command(argv: list[str]) -> list[str]:
    parser = Parser(
        "exec",
        "Run a Linux program with this device's /dev/binder. Its input, output, signals and exit\n"
        "status are its own. The status is 125 if this machine cannot do that.",
        examples="""amctl exec -- ./my_client --verbose
        amctl --as shell exec --api 33 -- binder-list -d /dev/binder""",
    )
    add = parser.add_argument
    add("--api", type=int, choices=LEVELS, default=DEFAULT_LEVEL, metavar="LEVEL", help=_API)
    add("program", nargs="...", metavar="-- PROGRAM [ARGUMENT...]")
    options = parser.parse_args(argv)
    program = options.program[options.program[:1] == ["--"] :]
    if not program:
        parser.error("which program?")
    control.await_ready(current.directory())
    return launcher_command(program, options.api, in_place=False)


_API = "the API level that the program was built for: 30 to 36 (default: 34)"
