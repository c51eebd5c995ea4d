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
    from collections.abc import Callable

    from binderpy.rpc.frames import Reply
    from binderpy.rpc.pool import ConnectionPool
    from binderpy.rpc.state import Node
    from binderpy.wire.parcel.dialect import Dialect


class RpcProxy(RemoteBinder):
    """Safe to share between threads. It dies when its session ends."""

    def __init__(
        self,
        node: Node,
        send: Callable[[Node, int, Parcel, Parcel | None, int], Reply | None],
        pool: ConnectionPool,
        dialect: Dialect,
        max_request_size: int,
        wait_until_closed: Callable[[float], None],
    ) -> None:
        super().__init__()
        self.node, self.pool, self.wait_until_closed = node, pool, wait_until_closed
        self._send, self._binder_dialect, self._max_request_size = send, dialect, max_request_size

    def __repr__(self) -> str:
        dead = "" if self.is_binder_alive() else ", dead"
        return f"<RpcProxy {describe(self.node.address)} of {self.pool.peer.name}{dead}>"

    def transact(self, code: int, data: Parcel, reply: Parcel | None, flags: int = 0) -> bool:
        if (code | flags) >> 32:
            raise ValueError(f"a code and flags are unsigned 32-bit numbers, not {code}, {flags}")
        try:
            answer = self._send(self.node, code, data, reply, flags)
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
                    reply.dialect = self._binder_dialect
                return True
            failure = read_failure(result, parcel)
        too_large = len(data.data) > self._max_request_size
        if failure.status == status.FAILED_TRANSACTION and too_large:
            error = TransactionTooLargeException(f"{data.call_name or 'A call'} failed: {failure}")
            error.failure = failure
            raise error
        return self._failed(failure, code, data, reply)

    def is_binder_alive(self) -> bool:
        return self._death is None and self.pool.cause_of_end is None

    def on_session_ended(self) -> None:
        self._send_obituary(self.pool.obituary())

    def _watch_death(self, wanted: bool) -> None:
        """Nothing is sent: the session's monitor watches its sockets anyway."""
        if wanted and self.pool.cause_of_end is not None:
            why = self.pool.obituary()
            raise DeadObjectException(f"cannot link to a dead binder: {why}")

    def _binder_flatten(self) -> tuple[bool, int]:
        raise IllegalArgumentException(
            f"{self!r} can go only in a Parcel for its own session, from Parcel.obtain(binder); "
            "`amctl rpc import` brings it to a device"
        )
