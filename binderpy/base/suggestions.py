"""Finds the known name that a mistyped one was probably meant to be."""

from collections.abc import Iterable

_LONGEST_NAME = 300  # Comparing takes quadratic time, and a peer may choose the name.


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name most like `name`. None if no likeness reaches `cutoff`, from 0 to 1."""
    return next(iter(_close_matches(name, known, 1, cutoff)), None)


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest choice, with a space before it; or "" if none is near."""
    near = nearest(name, known)
    return f" Did you mean '{near}'?" if near else ""


def did_you_mean_dotted(name: str, known: Iterable[str]) -> str:
    """Like `did_you_mean`, for the names of packages, components, actions and permissions.

    Their long shared prefixes would make any two look alike, so the last word is compared first.
    """
    choices = list(known)
    words = _close_matches(_last_word(name), set(map(_last_word, choices)), 3, 0.6)
    near = nearest(name, [choice for choice in choices if _last_word(choice) in words], cutoff=0)
    return f" Did you mean {near}?" if near else ""


def _last_word(name: str) -> str:
    return name.replace("/", ".").rpartition(".")[2].lower()


def _close_matches(name: str, known: Iterable[str], most: int, cutoff: float) -> list[str]:
    from difflib import get_close_matches

    return get_close_matches(name[:_LONGEST_NAME], known, most, cutoff)
