"""The device's own error, as opposed to Android's exceptions, and any exception in one line."""

from contextlib import suppress


class DeviceError(Exception):
    """The device cannot do what was asked. The message names the cause and what to do."""


def summary(error: BaseException) -> str:
    """The exception's class and message, such as "ValueError: bad port"."""
    with suppress(Exception):  # A user's __str__ may raise.
        return f"{type(error).__name__}: {error}"
    return type(error).__name__


def without_middle(text: str, limit: int) -> str:
    """Shorten a long error text. Both ends stay, because the original cause is at the end."""
    return text if len(text) <= limit else f"{text[: limit // 2]} ... {text[-limit // 2 :]}"
