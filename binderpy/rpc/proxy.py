"""RpcProxy: stands for an object of the peer's. A session has one proxy for each object."""

from __future__ import annotations

from typing import TYPE_CHECKING

from binderpy.binder.remote_binder import RemoteBinder
from binderpy.rpc.failures import CallRefused, read_failure
from binderpy.rpc.state import describe
from binderpy.wire import status
from binderpy.wire.exceptions import (
    DeadObjectException,
    IllegalArgumentException,
    TransactionTooLargeException,
)
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.status import Failure

if TYPE_CHECKING:
    from binderpy.rpc.session import RpcSession
    from binderpy.rpc.state import Node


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
        session = self.session  # Read once: RemoteBinder's `__getattr__` slows every attribute.
        try:
            answer = session.transact(self.node, code, data, flags)
        except CallRefused as refusal:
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
                    reply.dialect = session.dialect
                return True
            failure = read_failure(result, parcel)
        too_large = len(data.data) > session.terms.max_request_size
        if failure.status == status.FAILED_TRANSACTION and too_large:
            error = TransactionTooLargeException(f"{data.call_name or 'A call'} failed: {failure}")
            error.failure = failure
            raise error
        return self._failed(failure, code, data, reply)

    def is_binder_alive(self) -> bool:
        return self._death is None and self.session.pool.cause_of_end is None

    def on_session_ended(self) -> None:
        self._send_obituary(self.session.pool.obituary())

    def _watch_death(self, wanted: bool) -> None:
        """Nothing is sent: the session's monitor watches its sockets anyway."""
        if wanted and self.session.pool.cause_of_end is not None:
            why = self.session.pool.obituary()
            raise DeadObjectException(f"cannot link to a dead binder: {why}")

    def _binder_flatten(self) -> tuple[bool, int]:
        raise IllegalArgumentException(
            f"{self!r} can go only in a Parcel for its own session, from Parcel.obtain(binder); "
            "`amctl rpc import` brings it to a device"
        )
