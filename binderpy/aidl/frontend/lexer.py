"""From a file's bytes to tokens: encodings, comments, and the limits that stop a file early."""

import json
import re
from collections.abc import Iterable, Iterator

from lark import Token

from binderpy.aidl import limits
from binderpy.aidl.errors import Source

_DEPTH_CHANGE = {"{": 1, "(": 1, "[": 1, "}": -1, ")": -1, "]": -1}


def decode(path: str, content: bytes) -> Source:
    """A file's text, however it was saved. Only comments can hold more than ASCII."""
    if len(content) > limits.MAX_FILE_BYTES:
        raise Source(path, "").error(0, f"the file is larger than {limits.MAX_FILE_BYTES} bytes")
    # json's function tells UTF-8, UTF-16 and UTF-32 apart, with or without a byte order mark.
    text = content.decode(json.detect_encoding(content), "replace")
    return Source(path, re.sub(r"\r+\n|\r", "\n", text).rstrip("\x1a"))


def sift(source: Source, tokens: Iterable[Token], docs: dict[int, str]) -> Iterator[Token]:
    """Yield the tokens of code. A comment goes into `docs`, under the next token's offset."""
    comments: list[Token] = []
    depth = run = line = 0
    for token in tokens:
        offset = token.start_pos or 0
        if token.type == "COMMENT":
            if token.startswith("/*") and not token[2:].endswith("*/"):
                raise source.error(offset, "this comment is never closed")
            if token.line != line or token.startswith("/*"):  # Else it is about the code before it.
                comments.append(token)
            continue
        line = token.line or 0
        if comments:
            docs[offset] = _documentation(comments, line)
            comments = []
        depth += _DEPTH_CHANGE.get(token, 0)
        run = 0 if token in (";", ",", "{") else run + 1
        if problem := _problem(token, depth, run):
            raise source.error(offset, problem)
        yield token


def _problem(token: Token, depth: int, run: int) -> str | None:
    if depth > limits.MAX_NESTING:
        return f"nested more than {limits.MAX_NESTING} deep"
    if run > limits.MAX_EXPRESSION_TOKENS:
        return f"an expression has at most {limits.MAX_EXPRESSION_TOKENS} tokens"
    if token.type not in ("STRING", "CHAR"):
        too_long = len(token) > limits.MAX_NAME_LENGTH
        return f"longer than {limits.MAX_NAME_LENGTH} characters" if too_long else None
    if "\\" in token:
        return "a literal cannot hold a backslash: AIDL has no escapes"
    if not (token.isascii() and token.isprintable()):
        return "a literal can hold only printable ASCII"
    if token.type == "CHAR" and len(token) != 3:
        return "a char literal holds one character"
    return None


def _documentation(comments: list[Token], line: int) -> str:
    """The text of the comments that lead up to `line`, without their `/*` and `//` marks."""
    parts: list[str] = []
    for comment in reversed(comments):
        is_javadoc = comment.startswith("/**")
        if (comment.end_line or 0) < line - 1 and (parts or not is_javadoc):
            break
        line = comment.line or 0
        if comment.startswith("//"):
            parts.append(comment.lstrip("/").removeprefix(" "))
        else:
            lines = comment[2:-2].strip("*").split("\n")
            parts.append("\n".join(each.lstrip().lstrip("*").removeprefix(" ") for each in lines))
        if is_javadoc:
            break
    return "\n".join(reversed(parts)).strip()
