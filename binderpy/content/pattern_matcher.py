"""android.os.PatternMatcher: how a filter's paths are compared with an Intent's."""

from __future__ import annotations

from binderpy.wire.exceptions import IllegalArgumentException

# One character or set, with its repeat. The last choice takes all the rest of a malformed
# pattern, so that the search does not try again at each later character.
_ADVANCED_TOKEN = r"(\\.|\[(?:\\.|[^\]\\])+\]|[^\\\[*+{])([*+]|\{\d{1,9}(?:,\d{0,9})?\})?|.+"


class PatternMatcher:
    """A pattern, and the way in which it is read. Neither kind of glob ever backtracks."""

    PATTERN_LITERAL = 0
    PATTERN_PREFIX = 1
    PATTERN_SIMPLE_GLOB = 2
    PATTERN_ADVANCED_GLOB = 3
    PATTERN_SUFFIX = 4
    _NAMES = ("LITERAL", "PREFIX", "GLOB", "ADVANCED", "SUFFIX")

    def __init__(self, pattern: str, type: int) -> None:
        if not 0 <= type < len(self._NAMES):
            raise IllegalArgumentException(f"Unknown pattern type {type}")
        self._pattern, self._type = pattern, type
        if type == self.PATTERN_ADVANCED_GLOB:
            _match_advanced_glob(pattern, "")  # Refuses a malformed pattern now.

    def get_path(self) -> str:
        return self._pattern

    def get_type(self) -> int:
        return self._type

    def match(self, text: str | None) -> bool:
        if text is None:
            return False
        if self._type == self.PATTERN_PREFIX:
            return text.startswith(self._pattern)
        if self._type == self.PATTERN_SUFFIX:
            return text.endswith(self._pattern)
        if self._type == self.PATTERN_SIMPLE_GLOB:
            return _match_simple_glob(self._pattern, text)
        if self._type == self.PATTERN_ADVANCED_GLOB:
            return _match_advanced_glob(self._pattern, text)
        return text == self._pattern

    def __repr__(self) -> str:
        return f"PatternMatcher{{{self._NAMES[self._type]}: {self._pattern}}}"


def _split_first(pattern: str) -> tuple[str, str]:
    """The pattern's first character, without its backslash, and the rest."""
    pattern = pattern.removeprefix("\\")
    return pattern[:1], pattern[1:]


def _match_simple_glob(pattern: str, text: str) -> bool:
    while pattern and text:
        if pattern == ".*":
            return True
        if pattern.startswith(".*"):
            # It stops at the first such character, so `.*\.pdf` misses "a.b.pdf", as on Android.
            stop, pattern = _split_first(pattern[2:])
            if stop not in text:
                return False
            text = text[text.index(stop) + 1 :]
            continue
        char, pattern = _split_first(pattern)
        if pattern.startswith("*"):
            pattern, text = pattern[1:], text.lstrip(char)
        elif char in (".", text[0]):  # Here even an escaped dot matches anything, as on Android.
            text = text[1:]
        else:
            return False
    return not text and pattern in ("", ".*")


def _match_advanced_glob(pattern: str, text: str) -> bool:
    import re

    def literal(chars: str) -> str:
        return re.sub(r"\\?(.)", lambda m: "-" if m[0] == "-" else re.escape(m[1]), chars)

    tokens = re.findall(_ADVANCED_TOKEN, pattern, re.DOTALL)
    expression = ""
    for atom, repeat in tokens:
        if atom.startswith("["):
            start = "[^" if atom.startswith("[^") else "["
            expression += f"{start}{literal(atom[len(start) : -1])}]"
        else:
            expression += "." if atom == "." else re.escape(atom[-1:])
        expression += repeat and f"{repeat}+"  # Possessive.
    try:
        if "".join(atom + repeat for atom, repeat in tokens) != pattern:
            raise re.error("a set is left open, or a repeat follows nothing")
        return re.fullmatch(expression, text, re.DOTALL) is not None
    except re.error as error:
        raise IllegalArgumentException(f"Bad pattern {pattern}: {error.msg}") from None
