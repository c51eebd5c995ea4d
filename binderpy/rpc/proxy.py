"""RpcProxy: the one stand-in, in a session, for an object of the peer's."""

from __future__ import annotations

from typing import TYPE_CHECKING

from binderpy.base.safe_text import one_line
from binderpy.binder.remote_binder import RemoteBinder
from binderpy.rpc import fast_path
from binderpy.rpc.state import describe
from binderpy.wire import status
from binderpy.wire.exceptions import (
    BadParcelableException,
    DeadObjectException,
    IllegalArgumentException,
    TransactionTooLargeException,
)
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.status import Failure, Reason

if TYPE_CHECKING:
    from binderpy.rpc.session import RpcSession
    from binderpy.rpc.state import Node

# A failed call comes back with a status alone, for these.
MEANINGS = {
    status.UNKNOWN_TRANSACTION: (
        "the method is unimplemented, or raised an exception that cannot cross (see the peer's log)"
    ),
    status.BAD_TYPE: "BAD_TYPE: the object has another interface than the one that was called",
    status.WOULD_BLOCK: "WOULD_BLOCK: the peer needs this side to have incoming threads",
}


class Refusal(Exception):
    """A call that fails with a transport status, and leaves the session as it was."""

    def __init__(self, code: int, cause: str) -> None:
        super().__init__(cause)
        self.status = code


class RpcProxy(RemoteBinder):
    """Safe to share between threads. It dies when its session ends."""

    def __init__(self, session: RpcSession, node: Node) -> None:
        super().__init__()
        self.session, self.node = session, node
        self._binder_dialect = session.dialect

    def __repr__(self) -> str:
        dead = "" if self.is_binder_alive() else ", dead"
        return f"<RpcProxy {describe(self.node.address)} of {self.session.peer.name}{dead}>"

    def transact(self, code: int, data: Parcel, reply: Parcel | None, flags: int = 0) -> bool:
        if (code | flags) >> 32:
            raise ValueError(f"a code and flags are unsigned 32-bit numbers, not {code}, {flags}")
        session, parcel = self.session, data.data
        try:
            answer = None
            plain = not (flags or data.objects) and data.dialect is self._binder_dialect
            if plain and len(parcel) <= session.call_room and session.terms.version:
                answer = fast_path.call(session, self.node, code, parcel)
            if answer is None:
                answer = session.transact(self.node, code, data, flags)
        except Refusal as refusal:
            failure = Failure(refusal.status, text=str(refusal))
        else:
            if answer is None:
                return True
            result, parcel, descriptors = answer
            if result == status.OK:
                if not parcel and code == self.DUMP_TRANSACTION:
                    parcel = bytes(4)  # C++ leaves out the header that says "no exception".
                if reply is not None:
                    reply.adopt(parcel, descriptors, None)
                    reply.dialect = self._binder_dialect
                return True
            failure = _read_failure(result, parcel)
        if failure.status == status.FAILED_TRANSACTION and len(data.data) > session.call_room:
            error = TransactionTooLargeException(f"{data.call_name or 'A call'} failed: {failure}")
            error.failure = failure
            raise error
        return self._failed(failure, code, data, reply)

    def is_binder_alive(self) -> bool:
        return self._death is None and self.session.pool.cause_of_end is None

    def on_session_ended(self) -> None:
        self._send_obituary(self.session.obituary())

    def _watch_death(self, wanted: bool) -> None:
        """Nothing is sent: the session's keeper watches its sockets anyway."""
        if wanted and self.session.pool.cause_of_end is not None:
            raise DeadObjectException(f"cannot link to a dead binder: {self.session.obituary()}")

    def _binder_flatten(self) -> tuple[bool, int]:
        raise IllegalArgumentException(
            f"{self!r} can go only in a Parcel for its own session, from Parcel.obtain(binder); "
            "`amctl rpc import` brings it to a device"
        )


def _read_failure(result: int, parcel: bytes) -> Failure:
    """Our own server puts the cause in the Parcel, which libbinder would discard."""
    try:
        cause = Parcel(parcel).read_string()
    except BadParcelableException:
        cause = None
    if not cause:
        text = MEANINGS.get(result) or f"the peer answered {status.status_name(result)}"
        return Failure(result, text=text)
    # With UNKNOWN_TRANSACTION, our server sends a cause only if the method raised.
    reason = Reason.RAISED if result == status.UNKNOWN_TRANSACTION else Reason.OTHER
    return Failure(result, reason, one_line(cause[:2000]))  # It must not steer a terminal.
