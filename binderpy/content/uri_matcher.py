"""UriMatcher: tells a provider which of its kinds of URI it has been given."""

from __future__ import annotations

from binderpy.content.uri import Uri
from binderpy.wire.exceptions import IllegalArgumentException


class UriMatcher:
    """A tree with a node for each segment. `#` matches a number, and `*` any one segment."""

    NO_MATCH = -1

    def __init__(self, code: int = NO_MATCH) -> None:
        self._code = code
        self._children: dict[str, UriMatcher] = {}

    def add_uri(self, authority: str, path: str | None, code: int) -> None:
        if code < 0:
            raise IllegalArgumentException(f"code {code} is invalid: it must be positive")
        segments = [] if path is None else (path.removeprefix("/").rstrip("/")).split("/")
        node = self
        for segment in (authority, *segments):
            node = node._children.setdefault(segment, UriMatcher())
        node._code = code

    def match(self, uri: Uri) -> int:
        """Return the URI's code. As on Android, the first branch that fits is never left again."""
        authority, segments = uri.get_authority(), uri.get_path_segments()
        if authority is None and not segments:
            return self._code
        node = self
        for segment in (authority or "", *segments):
            fitting = (child for text, child in node._children.items() if _fits(text, segment))
            if (found := next(fitting, None)) is None:
                return self.NO_MATCH
            node = found
        return node._code


def _fits(pattern: str, segment: str) -> bool:
    if pattern == "#":
        return segment.isascii() and segment.isdigit()
    return pattern in ("*", segment)
