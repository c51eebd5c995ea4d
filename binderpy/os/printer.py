"""Java's Printer, to which dumps and message logging go a line at a time."""

from typing import Any

Printer = Any  # An object with `println`, a text file such as a dump's writer, or a function.


def println(printer: Printer, line: str) -> None:
    if hasattr(printer, "println"):
        printer.println(line)
    elif hasattr(printer, "write"):
        printer.write(f"{line}\n")
    else:
        printer(line)
