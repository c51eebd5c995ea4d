"""What system_server accepts in an Intent or a Bundle, and which of them it can pass on.

An Intent arrives in a two-way call, which may fill the receive buffer. It leaves in a oneway call,
which may fill only half. One that is between those sizes is accepted and cannot be delivered:

- A service is not started or bound, and its process is left alone.
- An activity or a receiver has its process killed, as on Android, and is not tried again.
"""

from collections.abc import Sequence

from binderpy.app.oneway_size import why_too_large
from binderpy.content.intent import Intent
from binderpy.os.bundle import Bundle
from binderpy.os.process import Process
from binderpy.wire.exceptions import IllegalArgumentException, SecurityException
from system_server.core.caller import binder_caller


def admit(sent: Intent | Bundle | None) -> None:
    """Refuse descriptors: the system keeps these for long, and must not hold others' files open."""
    if sent is not None and sent.has_file_descriptors():
        kind = "Bundle" if isinstance(sent, Bundle) else "Intent"
        raise IllegalArgumentException(f"File descriptors passed in {kind}")


def admit_all(
    intents: Sequence[Intent], resolved_types: Sequence[str | None] | None
) -> list[tuple[Intent, str | None]]:
    """Check the Intents of one call, and pair each with its type."""
    if not intents:
        raise IllegalArgumentException("Must have at least one Intent")
    if resolved_types is None or len(resolved_types) != len(intents):
        raise IllegalArgumentException("Intent array length does not match resolvedTypes length")
    for intent in intents:
        admit(intent)
    return list(zip(intents, resolved_types, strict=True))


def admit_for_service(intent: Intent, call: str) -> None:
    """Check the Intent of a call that starts, stops or binds a service."""
    if Process.is_isolated_uid(binder_caller().uid):
        raise SecurityException(f"Isolated process not allowed to call {call}")
    admit(intent)
    # TransactionTooLargeException cannot cross Binder, so a Context raises it before it calls.
    if problem := why_too_large(intent):
        raise IllegalArgumentException(problem)
