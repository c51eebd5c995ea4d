"""The MIME type that goes with an Intent, when the system is asked to resolve it."""

from typing import Any

from binderpy.content.intent import Intent
from binderpy.wire.exceptions import IllegalStateException


def resolved_type(context: Any, intent: Intent) -> str | None:
    """Return the type that filters are matched against: its own, or that of its content URI."""
    try:
        return intent.resolve_type_if_needed(context)
    except IllegalStateException:  # The provider has no Python class, so the type is unknown.
        return None
