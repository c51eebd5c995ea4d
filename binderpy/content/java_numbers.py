"""Reads numbers as Java does. Python's `int` and `float` take more, such as "1_0" and "inf"."""

import re

from binderpy.wire.exceptions import IllegalArgumentException

_INTEGER = r"[+-]?\d{1,40}"
_DECIMAL = r"[+-]?(NaN|Infinity|([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?[dDfF]?)"


class NumberFormatException(IllegalArgumentException):
    """The text is not a number of the type that is needed."""


def parse_integer(text: str, bits: int = 64) -> int:
    limit = 1 << bits - 1
    if not (re.fullmatch(_INTEGER, text) and -limit <= int(text) < limit):
        raise NumberFormatException(f'For input string: "{text}"')
    return int(text)


def parse_double(text: str) -> float:
    if not re.fullmatch(_DECIMAL, text.strip()):
        raise NumberFormatException(f'For input string: "{text}"')
    return float(text.strip().rstrip("dDfF"))
