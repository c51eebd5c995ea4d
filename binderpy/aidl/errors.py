"""What the compiler says about a bad file, and where."""

from binderpy.base.safe_text import one_line

_EXCERPT_WIDTH = 160


class AidlError(Exception):
    """AIDL that cannot be compiled. A fault in a file reads `file:line:column: message`."""


class Source:
    """The text of one file, with `\\n` for every line ending."""

    def __init__(self, path: str, text: str) -> None:
        self.path = path
        self.text = text

    def place(self, offset: int) -> str:
        """`file:line:column`, both counted from 1."""
        line = self.text.count("\n", 0, offset) + 1
        column = offset - self.text.rfind("\n", 0, offset)
        return f"{self.path}:{line}:{column}"

    def error(self, offset: int, message: str) -> AidlError:
        """An error at this character, with its line quoted and the place marked."""
        start = self.text.rfind("\n", 0, offset) + 1
        first = max(start, offset - _EXCERPT_WIDTH // 2)
        line = self.text[first : first + _EXCERPT_WIDTH].partition("\n")[0]
        line = line.replace("\t", " ")
        marker = " " * len(one_line(line[: offset - first])) + "^"
        heading = f"{self.place(offset)}: {message}"
        return AidlError(f"{one_line(heading)}\n    {one_line(line)}\n    {marker}")
