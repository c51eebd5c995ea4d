"""What reaches the terminal: apps' text as text, and colour only where we ask for it."""

from __future__ import annotations

import io
import os
import sys
from typing import Any, TextIO

from binderpy.base.safe_text import one_line, spelled_out

_STYLES = {"bold": 1, "dim": 2, "red": 31, "green": 32, "yellow": 33, "blue": 34, "cyan": 36}


class _Painted(str):
    """Text whose escape codes are ours."""

    def __str__(self) -> str:
        return self  # `print` must hand this very object to `write`.


class SafeStream:
    """Stands in for stdout or stderr, and spells out what a terminal would obey or choke on.

    When the reader leaves, as `head` does, the rest of the output is thrown away. The command
    still does its work, and exits with its own status.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.reader_left = False

    @classmethod
    def over(cls, stream: Any) -> Any:
        return stream if isinstance(stream, cls) else cls(stream)

    def write(self, text: str) -> int:
        try:
            self._stream.write(
                text if isinstance(text, _Painted) else _safe_for(self._stream, text)
            )
        except BrokenPipeError:
            self._discard_the_rest()
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except BrokenPipeError:
            self._discard_the_rest()

    def use_utf8(self) -> None:
        """For output that is a file's content, which must not depend on the locale."""
        if isinstance(self._stream, io.TextIOWrapper):
            self.flush()
            self._stream.reconfigure(encoding="utf-8")

    def _discard_the_rest(self) -> None:
        self.reader_left = True
        discard(self._stream)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def discard(stream: TextIO) -> None:
    """Point a stream at /dev/null. Python flushes it as it exits, and would fail there too."""
    with open(os.devnull, "wb") as null:
        os.dup2(null.fileno(), stream.fileno())


def still_read() -> bool:
    """Flush stdout, and say whether it has a reader. A command that follows for ever asks this."""
    stream = SafeStream.over(sys.stdout)
    stream.flush()
    return not stream.reader_left


def _safe_for(stream: TextIO, text: str) -> str:
    return spelled_out(text, stream.encoding or "utf-8")


def paint(text: str, style: str) -> str:
    """`text` in a colour, if stdout is a terminal. Give it to `print` as an argument of its own."""
    if not sys.stdout.isatty() or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb":
        return text
    return _Painted(f"\x1b[{_STYLES[style]}m{_safe_for(sys.stdout, text)}\x1b[0m")


def print_json(value: object) -> None:
    import json

    print(json.dumps(value, indent=2))


def print_table(header: list[str], rows: list[list[str]], right: set[int]) -> None:
    """Columns as wide as their cells; those numbered in `right` are aligned right."""
    rows = [[one_line(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]

    def line(cells: list[str]) -> str:
        padded = (
            cell.rjust(width) if index in right else cell.ljust(width)
            for index, (cell, width) in enumerate(zip(cells, widths, strict=True))
        )
        return " ".join(padded).rstrip()

    if any(header):
        print(paint(line(header), "bold"))
    for row in rows:
        print(line(row))
