"""Builds Python source: indents it, breaks long lines, and escapes users' text."""

import re
import textwrap
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from itertools import pairwise

from binderpy.base.safe_text import one_line

WIDTH = 100


class Writer:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self._indent = ""

    def line(self, text: str) -> None:
        self.lines += _wrapped(self._indent, text)

    def items(self, opening: str, items: list[str], closing: str) -> None:
        """A collection with one item a line."""
        self.lines.append(self._indent + opening)
        for item in items:
            self.lines += _wrapped(self._indent + "    ", f"{item},")
        self.lines.append(self._indent + closing)

    def blank(self, count: int = 1) -> None:
        """Make sure of this many empty lines, except at the start of a block."""
        while self.lines and not self.lines[-1]:
            self.lines.pop()
        if self.lines and not self.lines[-1].endswith(":"):
            self.lines += [""] * count

    def block(self, header: str) -> AbstractContextManager[None]:
        self.line(f"{header}:")
        return self.indented()

    @contextmanager
    def indented(self) -> Iterator[None]:
        self._indent += "    "
        yield
        self._indent = self._indent[:-4]

    def docstring(self, text: str) -> None:
        width = max(WIDTH - len(self._indent) - 6, 40)
        lines = [
            one_line(part).rstrip().replace("\\", "\\\\").replace('"""', '\\"\\"\\"')
            for line in text.expandtabs(4).split("\n")
            for part in ([line] if len(line) <= width else textwrap.wrap(line, width))
        ]
        if not any(lines):
            return
        if len(lines) == 1 and not lines[0].endswith('"'):
            lines[0] += '"""'
        else:
            lines.append('"""')
        lines[0] = ('""" ' if lines[0].startswith('"') else '"""') + lines[0]
        self.lines += [self._indent + line if line else "" for line in lines]


def literal(value: object) -> str:
    """Source for a number, a string, bytes or a bool."""
    if isinstance(value, str):
        return '"' + value.encode("unicode_escape").decode().replace('"', '\\"') + '"'
    if isinstance(value, bytes):
        return 'b"' + "".join(f"\\x{byte:02x}" for byte in value) + '"'
    return repr(value)


_DEPTH_CHANGE = dict.fromkeys("([{", 1) | dict.fromkeys(")]}", -1)
_PUNCTUATION = re.compile(r'"(?:[^"\\]|\\.)*"|[][(){},]')


def _wrapped(indent: str, text: str) -> list[str]:
    """Break a long line at its widest brackets: all items on one line, or else one a line."""
    if len(indent) + len(text) <= WIDTH:
        return [indent + text]
    widest: list[int] = []
    cuts: list[int] = []
    depth = 0
    for mark in _PUNCTUATION.finditer(text):
        depth += _DEPTH_CHANGE.get(mark[0], 0)
        if depth == 1 and (mark[0] == "," or (not cuts and mark[0] in ("(", "[", "{"))):
            cuts.append(mark.start())
        elif depth == 0 and cuts:
            cuts.append(mark.start())
            is_subscript = text[cuts[0]] == "[" and text[cuts[0] - 1] != " " and cuts[0] > 0
            if not is_subscript and cuts[-1] - cuts[0] > (widest[-1] - widest[0] if widest else 1):
                widest = cuts
            cuts = []
    if not widest:
        return [indent + text]
    items = [text[start + 1 : end].strip() for start, end in pairwise(widest)]
    inner = [indent + "    " + text[widest[0] + 1 : widest[-1]]]
    if len(inner[0]) > WIDTH:
        inner = [line for item in items if item for line in _wrapped(indent + "    ", f"{item},")]
    return [indent + text[: widest[0] + 1], *inner, indent + text[widest[-1] :]]
