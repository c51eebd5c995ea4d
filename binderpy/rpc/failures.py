"""How a failed call is reported over RPC Binder.

The protocol carries only a status. Our server also writes the cause in the reply's Parcel, which
our client shows and libbinder discards.
"""

from binderpy.base.safe_text import one_line
from binderpy.wire import status
from binderpy.wire.exceptions import BadParcelableException
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.status import Failure, Reason

_MAX_CAUSE_LENGTH = 2000

# These statuses need no cause, since the client knows what they mean.
_MEANINGS = {
    status.UNKNOWN_TRANSACTION: (
        "the method is unimplemented, or raised an exception that cannot cross (see the peer's log)"
    ),
    status.BAD_TYPE: "BAD_TYPE: the object has another interface than the one that was called",
    status.WOULD_BLOCK: "WOULD_BLOCK: the peer needs this side to have incoming threads",
}


class CallRefused(Exception):
    """A call that fails with a transport status, and leaves the session as it was."""

    def __init__(self, code: int, cause: str) -> None:
        super().__init__(cause)
        self.status = code


def write_cause(reply: Parcel, result: int) -> None:
    """Replace what the reply to a failed call holds with the cause of the failure."""
    reply.recycle()
    if failure := reply.failure:
        uncaught = failure.reason is Reason.RAISED and failure.status != status.OK
        if uncaught or result not in _MEANINGS:
            reply.write_string(failure.text[:_MAX_CAUSE_LENGTH])


def read_failure(result: int, parcel: bytes) -> Failure:
    """The Failure that a reply with this status and Parcel reports."""
    try:
        cause = Parcel(parcel).read_string()
    except BadParcelableException:
        cause = None
    if not cause:
        text = _MEANINGS.get(result) or f"the peer answered {status.status_name(result)}"
        return Failure(result, text=text)
    # With UNKNOWN_TRANSACTION, our server sends a cause only if the method raised.
    reason = Reason.RAISED if result == status.UNKNOWN_TRANSACTION else Reason.OTHER
    # The text comes from the peer, and so must not control a terminal.
    return Failure(result, reason, one_line(cause[:_MAX_CAUSE_LENGTH]))
