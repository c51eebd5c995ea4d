"""Reads numbers as Java does. Python's `int` and `float` take more, such as "1_0" and "inf"."""

import math
import re
from array import array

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


def as_double(value: str | float) -> float:
    return parse_double(value) if isinstance(value, str) else float(value)


def to_float32(number: float) -> float:
    """Java's cast to `float`. A number that is too large becomes infinite."""
    return array("f", [number])[0]


def as_integer(value: str | float, bits: int) -> int:
    """Parse a text, or cast a number. A cast clamps a float, and keeps an integer's low bits."""
    if isinstance(value, str):
        return parse_integer(value, bits)
    if isinstance(value, float):  # Java casts it to an int first, if a short is wanted.
        value = 0 if math.isnan(value) else clamp(value, max(bits, 32))
    limit = 1 << bits - 1
    return (value + limit) % (2 * limit) - limit


def clamp(number: float, bits: int) -> int:
    limit = 1 << bits - 1
    return int(max(-limit, min(number, limit - 1)))
