"""Reads a session's messages, runs the peer's calls, and replies to each call once.

A call is run by the thread that read it. That is a serving thread, or a thread that waits for the
reply to a call of its own.
"""

from __future__ import annotations

import select
import threading
from collections.abc import Callable
from functools import partial
from threading import get_ident
from typing import TYPE_CHECKING

from binderpy.base.records import log
from binderpy.binder import identity
from binderpy.binder.binder import Binder
from binderpy.rpc import frames
from binderpy.rpc.connection import TAG, Connection, Disconnected, receive_exactly
from binderpy.rpc.failures import CallRefused, write_cause
from binderpy.rpc.frames import (
    DEC_STRONG,
    REPLY,
    TRANSACT_FIELDS_SIZE,
    DecStrong,
    ProtocolError,
    Reply,
    Transact,
)
from binderpy.wire import status
from binderpy.wire.ibinder import IBinder
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.status import Failure, Reason

if TYPE_CHECKING:
    from binderpy.rpc.dialect import RpcDialect
    from binderpy.rpc.pool import ConnectionPool
    from binderpy.rpc.references import References
    from binderpy.rpc.state import Node, RpcState
    from binderpy.rpc.terms import Terms

MAX_NESTING = 32  # Calls served one inside the other, well short of Python's recursion limit.
ONEWAY_GAP_SECONDS = 2.0  # How long a full queue waits for the call that is missing from it.

BuiltIn = Callable[[int, Parcel], int]  # Takes a code and the reply, and returns a status.

_CALL_SIZE, _REPLY_FIELDS = frames.TRANSACT_HEAD.size, frames.REPLY_FIELDS_SIZE
_REQUEST = slice(_CALL_SIZE, None)
_unpack_call, _pack_answer = frames.TRANSACT_HEAD.unpack_from, frames.PLAIN_ANSWER.pack


class Dispatcher:
    def __init__(
        self,
        terms: Terms,
        state: RpcState,
        pool: ConnectionPool,
        references: References,
        dialect: RpcDialect,
        answer_built_in: BuiltIn | None,
    ) -> None:
        self._terms, self._peer, self._state, self._pool = terms, pool.peer, state, pool
        self._references, self._dialect = references, dialect
        self._answer_built_in = answer_built_in
        self._caller = pool.peer.pid, pool.peer.uid, True, False
        self._oneway_ended = threading.Condition(pool.lock)

    def start_serving(self, connection: Connection, expect_init: bool) -> None:
        serve = partial(self._serve, connection, expect_init)
        try:
            threading.Thread(target=serve, name="rpc-binder", daemon=True).start()
        except RuntimeError as error:  # The process may have no more threads.
            self._pool.end(str(error))
            with self._pool.lock:
                self._pool.close_locked(connection)
            raise ProtocolError(str(error)) from None

    def _serve(self, connection: Connection, expect_init: bool) -> None:
        try:
            if expect_init:
                frames.check_init(receive_exactly(connection.socket, len(frames.INIT)))
            while not self._pool.stopped:
                if self._terms.version and not (connection.unsent or connection.reader.pending):
                    connection.depth = 1
                    self._serve_plain_calls(connection)
                    connection.depth, identity.thread.caller = 0, None
                else:
                    self._serve_one(connection)
                self._references.freed.clear()
        except (Disconnected, ProtocolError) as error:
            self._pool.end(error)
        except BaseException as error:
            self._pool.end(f"a serving thread was ended by {error!r}")
            raise
        finally:
            with self._pool.lock:
                self._pool.close_locked(connection)

    def _serve_plain_calls(self, connection: Connection) -> None:
        """The fast path: answer two-way calls of plain data, with one read and one write each.

        Any other message is left with the connection's reader, for `_serve_one`. The frames are
        handled in line, because calling helpers for them costs a tenth of the time. The count of a
        call's target goes straight back with the answer, so it needs no table and no lock.
        """
        state, pool, references, dialect = self._state, self._pool, self._references, self._dialect
        room, me = self._terms.max_request_size, get_ident()
        serving, reader = pool.serving, connection.reader
        while True:  # Python 3.11 optimises a function in such a loop, but not in `while x`.
            if connection.unsent:
                return None
            # This is done first, while the peer is still busy with the last answer.
            data, reply = Parcel(b"", dialect), Parcel(b"", dialect)
            identity.thread.caller = self._caller
            request = connection.exchange(b"")
            size = len(request) - _CALL_SIZE
            if size < 0 or size > room or pool.stopped:
                return reader.feed(request)
            command, body_size, address, code, flags, _, parcel_size = _unpack_call(request)
            if command or flags or parcel_size != size or body_size != size + TRANSACT_FIELDS_SIZE:
                return reader.feed(request)
            if (node := state.nodes.get(address)) is None or (binder := node.binder) is None:
                return reader.feed(request)
            data.data, serving[me], connection.uncounted = request[_REQUEST], connection, node
            try:
                result = binder.exec_transact(code, data, reply, 0)
            finally:
                del serving[me], binder
            size = len(reply.data)
            if (
                result or reply.failure or data.objects or reply.objects or size > room
                or connection.uncounted is None or connection.unsent or reader.pending
                or node.received or state.due or references.dropped or references.freed
            ):  # fmt: skip
                self.count_target(connection)
                return self._reply(connection, node, result, data, reply)
            head = _pack_answer(DEC_STRONG, 16, address, 1, REPLY, _REPLY_FIELDS + size, 0, size)
            connection.post(head + reply.data)
            connection.uncounted = None

    def count_target(self, connection: Connection) -> None:
        """Count the target of a call on the fast path, which now goes on as an ordinary call."""
        node, connection.uncounted = connection.uncounted, None
        if node is not None:
            with self._pool.lock:
                self._state.receive_late(node)

    def _serve_one(self, connection: Connection) -> None:
        while connection.unsent and not connection.reader.pending:
            if connection.wait(select.POLLIN | select.POLLOUT) != select.POLLOUT:
                break
            connection.post()
            self._hand_back(connection)
        frame = connection.receive()
        if type(frame) is Transact:
            self._dispatch(connection, frame)
        elif type(frame) is DecStrong:
            self._references.dec_strong(frame)
            self._hand_back(connection)
        else:
            raise ProtocolError("a REPLY to no call")

    def _hand_back(self, connection: Connection) -> None:
        with self._pool.lock:
            self._references.hand_back_locked(connection)

    def send(self, connection: Connection, message: bytes, fds: list[int]) -> None:
        """Write a message, and read the counts that the peer sends meanwhile."""
        try:
            connection.send(message, fds, self._references.dec_strong)
        except BaseException as error:
            if fds and not isinstance(error, Disconnected | ProtocolError):
                self._pool.end("a message with file descriptors was given up before it was sent")
            raise

    def wait_for_reply(self, connection: Connection) -> Reply:
        """Serve nested calls until a reply comes. A reply answers its connection's latest call."""
        while True:
            frame = connection.receive()
            if isinstance(frame, DecStrong):
                self._references.dec_strong(frame)
            elif isinstance(frame, Reply):
                connection.replies_to_come -= 1
                return frame
            else:
                self._dispatch(connection, frame)

    def finish_abandoned_calls(self, connection: Connection) -> None:
        """Finish the calls that were given up on a connection, and drop their replies."""
        if connection.replies_to_come or connection.unsent:
            self.send(connection, b"", [])
            while connection.replies_to_come:
                self.wait_for_reply(connection)

    def _dispatch(self, connection: Connection, call: Transact) -> None:
        if self._pool.stopped:
            raise Disconnected(self._pool.cause_of_end)
        node = binder = None
        if call.address:
            with self._pool.lock:
                node = self._state.receive_own(call.address)
                binder = node.binder
        if call.flags & IBinder.FLAG_ONEWAY:
            if node is not None and binder is not None:
                self._dispatch_oneway(connection, node, binder, call)
            return
        # The replies to this side's outer calls can come only after this call is answered.
        outer_replies, connection.replies_to_come = connection.replies_to_come, 0
        data, reply = self._parcels_for(call)
        try:
            result = self._execute(connection, binder, call, data, reply)
            self._reply(connection, node, result, data, reply)
        except (Disconnected, ProtocolError):
            raise
        except BaseException as error:  # A reply answers the latest call, so none can be skipped.
            self._pool.end(f"{error!r} came while this side owed the peer a reply")
            raise
        connection.replies_to_come = outer_replies

    def _parcels_for(self, call: Transact) -> tuple[Parcel, Parcel]:
        data = Parcel(call.parcel, self._dialect)
        data.objects = dict(call.descriptors)  # Binders are added as they are read.
        return data, Parcel(b"", self._dialect)

    def _execute(
        self,
        connection: Connection,
        binder: Binder | None,
        call: Transact,
        data: Parcel,
        reply: Parcel,
    ) -> int:
        if binder is None:
            answer = self._answer_built_in
            return answer(call.code, reply) if answer else status.UNKNOWN_TRANSACTION
        if connection.depth >= MAX_NESTING:
            text = f"calls are nested more than {MAX_NESTING} deep"
            reply.failure = Failure(status.FAILED_TRANSACTION, text=text)
            log.write(log.WARN, TAG, f"Refused a call from {self._peer.name}: {reply.failure}")
            return status.FAILED_TRANSACTION
        thread, serving = get_ident(), self._pool.serving
        outermost, outer = thread not in serving, serving.get(thread)
        serving[thread] = None if call.flags & IBinder.FLAG_ONEWAY else connection
        connection.depth += 1
        outer_caller, identity.thread.caller = identity.thread.caller, self._caller
        try:
            return binder.exec_transact(call.code, data, reply, call.flags)
        finally:
            identity.thread.caller = outer_caller
            connection.depth -= 1
            if outermost:
                del serving[thread]
            else:
                serving[thread] = outer

    def _reply(
        self, connection: Connection, node: Node | None, result: int, data: Parcel, reply: Parcel
    ) -> None:
        """Answer a two-way call that has run, and recycle both its Parcels."""
        if reply.failure and data.failure and data.failure.reason is Reason.WRONG_TOKEN:
            result = status.BAD_TYPE
        data.recycle()
        with reply:
            if result == status.OK:
                result = self._validate(reply)
            if result != status.OK:
                write_cause(reply, result)
            self.finish_abandoned_calls(connection)
            with self._pool.lock:
                parcel, offsets, fds = self._dialect.flatten(reply)
                connection.unsent += self._references.take_due_locked()
                if node is not None and result == status.OK:
                    connection.unsent += self._state.take_received(node)
            message = frames.encode_reply(self._terms.version, result, parcel, offsets)
            self.send(connection, message, fds)

    def _validate(self, reply: Parcel) -> int:
        try:
            self._dialect.validate(reply, self._terms.max_message_size)
        except CallRefused as refusal:
            text = f"the method ran, but its reply cannot be sent: {refusal}"
            reply.failure = Failure(refusal.status, text=text)
            log.write(log.WARN, TAG, f"Failed a call from {self._peer.name}: {reply.failure}")
            return refusal.status
        return status.OK

    def _dispatch_oneway(
        self, connection: Connection, node: Node, binder: Binder, call: Transact
    ) -> None:
        with self._pool.lock:
            if not self._state.begin_oneway(node, call):
                self._wait_for_room()
                return
        following: Transact | None = call
        while following is not None and not self._pool.stopped:
            try:
                data, unsent_reply = self._parcels_for(following)
                with data, unsent_reply:
                    self._execute(connection, binder, following, data, unsent_reply)
            except BaseException as error:
                self._pool.end(f"a oneway call was ended by {error!r}")
                raise
            with self._pool.lock:
                following = self._state.end_oneway(node)
                self._oneway_ended.notify_all()
                if following is None:
                    self._references.hand_back_locked(connection)

    def _wait_for_room(self) -> None:
        """Stop reading while too many calls are held, which slows an honest sender down."""
        state = self._state
        while state.holds_too_much() and not self._pool.stopped:
            finished = state.oneway_finished
            self._oneway_ended.wait(ONEWAY_GAP_SECONDS)
            if not state.oneway_running and finished == state.oneway_finished:
                raise ProtocolError("too many oneway calls wait for one that never came")
