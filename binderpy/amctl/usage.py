"""Reading a command's arguments, and saying what is wrong with them."""

from __future__ import annotations

import argparse
import sys
from typing import NoReturn, cast

from binderpy.amctl.errors import UsageError
from binderpy.base.uids import USER_NAMES, parse_id


class _Formatter(argparse.RawDescriptionHelpFormatter):
    def __init__(self, prog: str) -> None:
        super().__init__(prog, width=96)  # Asking the terminal would import shutil on every run.


class Parser(argparse.ArgumentParser):
    """The arguments of `amctl <command>`. `examples` has one command a line."""

    def __init__(self, command: str, description: str = "", examples: str = "") -> None:
        lines = "".join(f"\n  {line.strip()}" for line in examples.strip().splitlines())
        super().__init__(
            prog=f"amctl {command}",
            description=description,
            epilog=f"examples:{lines}" if lines else None,
            formatter_class=_Formatter,
            allow_abbrev=False,
        )

    def add_actions(self, required: bool = True) -> argparse._SubParsersAction[Parser]:
        """For a command with actions of its own, as in `amctl clock pause`; sets `action`."""

        def make(prog: str, **ignored: object) -> Parser:
            return Parser(prog.removeprefix("amctl "))

        return self.add_subparsers(
            dest="action", required=required, parser_class=cast("type[Parser]", make)
        )

    def add_user_option(self, *aliases: str, choices: tuple[str, ...] = USER_NAMES) -> None:
        """Accept `--user`, so that a line from Android's shell works."""
        self.add_argument(*aliases, "--user", choices=choices, help="a device has one user")

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}\n{self.format_usage().rstrip()}")


def count(text: str) -> int:
    if not (text.isascii() and text.isdigit() and 0 < int(text) <= sys.maxsize):
        raise argparse.ArgumentTypeError(f"{text!r} is not a count of 1 or more")
    return int(text)


def natural(text: str, least: int = 0) -> int:
    """A number that fits a Java int, so that it can go in a Parcel."""
    if (number := parse_id(text)) is None or number < least:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} up")
    return number


def positive(text: str) -> int:
    return natural(text, 1)


def name_and_value(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    return name, value


def split_at_dashes(argv: list[str]) -> tuple[list[str], list[str]]:
    """The words before `--`, and those after it."""
    index = argv.index("--") if "--" in argv else len(argv)
    return argv[:index], argv[index + 1 :]
