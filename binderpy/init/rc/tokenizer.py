"""Splits the text of an `.rc` file into lines of words, by init's rules.

A `#` begins a comment only at the start of a word. Double quotes keep spaces and backslashes. A
backslash outside them escapes one character, and at the end of a line it joins the next line.
"""

import re
from collections.abc import Iterator

from binderpy.base.errors import DeviceError

_PART = re.compile(
    r"""(?P<newline>\n) | (?P<space>[ \t]+) | (?P<joint>\\(?:\n[ \t]*|\Z)) | \\(?P<escaped>.)
    | "(?P<quoted>[^"]*)" | (?P<plain>[^ \t\n"\\]+) | (?P<unclosed>")""",
    re.VERBOSE,
)
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t"}


def lines_of(text: str, path: str) -> Iterator[tuple[str, list[str]]]:
    """Yield each line that has words, with its place as `path:line`."""
    text = re.sub(r"\r\n?", "\n", text) + "\n"
    words: list[list[str]] = []  # Each word is a list of its parts.
    position, line, first_line, in_word = 0, 1, 1, False
    while part := _PART.match(text, position):
        kind, position = str(part.lastgroup), part.end()
        if kind == "unclosed":
            raise DeviceError(f"{path}:{line}: this quote is never closed")
        if kind == "plain" and not in_word and part[0].startswith("#"):
            position = text.index("\n", position)
        elif kind in ("newline", "space"):
            in_word = False
        elif kind != "joint":
            if not in_word:
                first_line = first_line if words else line
                words.append([])
            words[-1].append(_ESCAPES.get(part["escaped"], part[kind]))
            in_word = True
        if words and (kind == "newline" or position == len(text)):
            yield f"{path}:{first_line}", ["".join(parts) for parts in words]
            words = []
        line += part[0].count("\n")
