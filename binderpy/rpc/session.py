"""RpcSession: one side of the connections between a client and a server. It calls the peer.

A call takes an idle connection from the pool, writes its message, and waits there for the reply.
A two-way call of plain data has a fast path, with one write and one read. When anything else
arrives, that path carries on as an ordinary call from the same point.
"""

from __future__ import annotations

import os
import threading
import weakref
from threading import get_ident
from typing import TYPE_CHECKING

from binderpy.binder import call_limit
from binderpy.rpc import frames
from binderpy.rpc.connection import Connection, Disconnected, GaveUp
from binderpy.rpc.dialect import RpcDialect
from binderpy.rpc.dispatcher import BuiltIn, Dispatcher
from binderpy.rpc.failures import CallRefused
from binderpy.rpc.frames import DEC_STRONG, REPLY, TRANSACT, ProtocolError, Reply
from binderpy.rpc.pool import ConnectionPool
from binderpy.rpc.proxy import RpcProxy
from binderpy.rpc.references import References
from binderpy.rpc.session_monitor import SessionMonitor
from binderpy.rpc.state import Node, RpcState
from binderpy.wire import status
from binderpy.wire.ibinder import IBinder

if TYPE_CHECKING:
    import socket

    from binderpy.rpc.terms import Peer, Terms
    from binderpy.wire.parcel.parcel import Parcel


_ANSWER_SIZE = frames.PLAIN_ANSWER.size
_ANSWER_HEAD, _ANSWER_PARCEL = slice(_ANSWER_SIZE), slice(_ANSWER_SIZE, None)
_CALL_FIELDS, _REPLY_FIELDS = frames.TRANSACT_FIELDS_SIZE, frames.REPLY_FIELDS_SIZE
_pack_call, _pack_answer = frames.TRANSACT_HEAD.pack, frames.PLAIN_ANSWER.pack

_sessions: weakref.WeakSet[RpcSession] = weakref.WeakSet()


class RpcSession:
    """Only a server's session has `answer_built_in`, which serves the calls to address zero."""

    def __init__(self, terms: Terms, peer: Peer, answer_built_in: BuiltIn | None = None) -> None:
        self.terms, self.peer, self._is_server = terms, peer, answer_built_in is not None
        self._max_size = terms.max_request_size
        self._max_plain_size = self._max_size if terms.version else -1  # None in version 0.
        self.state = state = RpcState(self._is_server)
        self.pool = pool = ConnectionPool(peer)
        self._references = references = References(state, pool, self._new_proxy)
        self.dialect = dialect = RpcDialect(terms, state, pool, references, self.prepare_to_serve)
        self._dispatcher = Dispatcher(terms, state, pool, references, dialect, answer_built_in)
        self._monitor = SessionMonitor(state, pool, references)
        _sessions.add(self)

    def _new_proxy(self, node: Node) -> RpcProxy:
        return RpcProxy(
            node, self.transact, self.pool, self.dialect, self._max_size, self.wait_until_closed
        )

    def prepare_to_serve(self) -> None:
        """Get ready for calls from the peer, which is about to be sent one of our objects."""

    # Beginning and end

    def add_connection(self, link: socket.socket, outgoing: bool, first: bytes = b"") -> None:
        """Take over a socket, and serve it unless it is outgoing. `first` is sent at once."""
        connection = Connection(link, self.terms, outgoing)
        with self.pool.lock:
            if self._monitor.ident is None:
                self._monitor.start()
            self.pool.add_locked(connection)
            connection.post(first)
        self.pool.monitor_wakeup.wake()
        if not outgoing:
            self._dispatcher.start_serving(connection, expect_init=self._is_server)

    def wait_until_closed(self, seconds: float) -> None:
        if self._monitor.ident not in (None, get_ident()):
            self._monitor.join(seconds)

    # Calls to the peer

    def transact(
        self, node: Node, code: int, data: Parcel, reply: Parcel | None, flags: int
    ) -> Reply | None:
        """Make a call by the fast path if it can take that, and else by `call`.

        Returns the answer, or None if there is none or it is in `reply` already. As in the
        dispatcher's fast path, the frames and the counts are handled in line for speed.
        """
        pool, state, size = self.pool, self.state, len(data.data)
        if (
            reply is None or flags or data.objects or data.dialect is not self.dialect
            or size > self._max_plain_size or call_limit.current() is not None
            or (pool.serving and pool.serving.get(get_ident()))
        ):  # fmt: skip
            return self.call(node, code, data, flags)
        with pool.lock:
            connection = None if state.due or self._references.dropped else pool.take_ready_locked()
            if connection is not None:
                node.sent += 1
        if connection is None:
            return self.call(node, code, data, flags)
        is_done = False
        try:
            connection.replies_to_come, address = 1, node.address
            head = _pack_call(TRANSACT, _CALL_FIELDS + size, address, code, 0, 0, size)
            received = connection.exchange(head + data.data)
            size = len(received) - _ANSWER_SIZE
            if 0 <= size <= self._max_size and received[_ANSWER_HEAD] == _pack_answer(
                DEC_STRONG, 16, address, 1, REPLY, _REPLY_FIELDS + size, 0, size
            ):
                with pool.lock:
                    if node.sent == 1 and not (pool.cause_of_end or state.lingering or state.due):
                        node.sent, node.pinned, connection.replies_to_come = 0, False, 0
                        pool.give_back_locked(connection, False)
                        is_done = True
            if not is_done:
                connection.reader.feed(received)
                self._dispatcher.send(connection, b"", [])
                answer = self._dispatcher.wait_for_reply(connection)
        except BaseException as error:
            to_raise = self._error_to_raise(connection, error)
            if not is_done:
                self._release(connection, last=False)
            raise to_raise from None
        if is_done:
            if reply is not data:  # The request has no objects, and has this dialect already.
                reply.recycle()
                reply.dialect = self.dialect
            reply.data, reply.position = received[_ANSWER_PARCEL], 0
            return None
        self._release(connection, last=False)
        return answer

    def call(self, node: Node | None, code: int, data: Parcel, flags: int) -> Reply | None:
        """Call one of the peer's objects, or with no node the peer itself. Raises CallRefused."""
        pool = self.pool
        if pool.cause_of_end is not None:
            raise CallRefused(status.DEAD_OBJECT, pool.obituary())
        if data.objects or data.dialect is not self.dialect or len(data.data) > self._max_size:
            self.dialect.validate(data, self._max_size)
        if served := pool.serving.get(get_ident()):
            self._dispatcher.count_target(served)
        oneway = bool(flags & IBinder.FLAG_ONEWAY)
        # A two-way call goes back on the connection being served, for the waiting thread to run.
        # A oneway call does so only if the connection is one that this thread has taken.
        nested = served is not None and (served.is_outgoing or not oneway)
        connection = served if served and nested else self._take()
        try:
            self._dispatcher.finish_abandoned_calls(connection)
            return self._exchange(connection, node, code, data, flags)
        except BaseException as error:
            raise self._error_to_raise(connection, error) from None
        finally:
            if not nested:
                self._release(connection, last=oneway)

    def _take(self) -> Connection:
        if not self.pool.outgoing_count:
            raise CallRefused(
                status.WOULD_BLOCK,
                f"{self.peer.name} has no incoming threads, so it takes only two-way calls, and "
                "only from the thread that is serving one of its own",
            )
        try:
            with self.pool.lock:
                return self.pool.take_locked()
        except GaveUp as error:
            raise CallRefused(status.TIMED_OUT, str(error)) from None
        except Disconnected:
            raise CallRefused(status.DEAD_OBJECT, self.pool.obituary()) from None

    def _exchange(
        self, connection: Connection, node: Node | None, code: int, data: Parcel, flags: int
    ) -> Reply | None:
        oneway = bool(flags & IBinder.FLAG_ONEWAY)
        with self.pool.lock:
            connection.unsent += self._references.take_due_locked()
            parcel, offsets, fds = self.dialect.flatten(data)
            number = self.state.send_call(node, oneway) if node else 0
        message = frames.encode_transact(
            node.address if node else 0, code, flags, number, parcel, offsets
        )
        if not oneway:
            connection.replies_to_come += 1
        self._dispatcher.send(connection, message, fds)
        return None if oneway else self._dispatcher.wait_for_reply(connection)

    def _error_to_raise(self, connection: Connection, error: BaseException) -> BaseException:
        """Translate an error that interrupted a call. End the session if it cannot go on."""
        resumable, connection.resumable = connection.resumable, False
        if isinstance(error, GaveUp):
            return CallRefused(status.TIMED_OUT, str(error))
        if isinstance(error, Disconnected | ProtocolError):
            self.pool.end(error)
            return CallRefused(status.DEAD_OBJECT, self.pool.obituary())
        if not resumable:
            self.pool.end(f"{error!r} came in the middle of a message")
        return error

    def _release(self, connection: Connection, last: bool) -> None:
        if (connection.replies_to_come or connection.unsent) and self.pool.cause_of_end is None:
            # Closing one connection would end the whole session, so a thread waits for the reply.
            threading.Thread(
                target=self._finish_and_release, args=(connection,), name="rpc-late", daemon=True
            ).start()
            return
        with self.pool.lock:
            self.pool.give_back_locked(connection, last)
        if self.state.lingering or self.state.due:
            self.pool.monitor_wakeup.wake()
        self._references.freed.clear()

    def _finish_and_release(self, connection: Connection) -> None:
        try:
            self._dispatcher.finish_abandoned_calls(connection)
        except (Disconnected, ProtocolError) as error:
            self.pool.end(error)
        finally:
            self._release(connection, last=True)


def _close_all_after_fork() -> None:
    for session in list(_sessions):
        session.pool.close_after_fork()


os.register_at_fork(after_in_child=_close_all_after_fork)
