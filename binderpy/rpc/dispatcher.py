"""Calls from the peer: each is run by the thread that read it, and answered once."""

from __future__ import annotations

import select
import threading
from threading import get_ident
from typing import TYPE_CHECKING

from binderpy.base.records import log
from binderpy.binder import identity
from binderpy.binder.binder import Binder
from binderpy.rpc import fast_path, frames
from binderpy.rpc.connection import Connection, Disconnected, receive_exactly
from binderpy.rpc.frames import DecStrong, ProtocolError, Transact
from binderpy.rpc.proxy import MEANINGS, Refusal
from binderpy.wire import status
from binderpy.wire.ibinder import IBinder
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.status import Failure, Reason

if TYPE_CHECKING:
    from binderpy.rpc.session import RpcSession
    from binderpy.rpc.state import Node

TAG = "RpcBinder"
MAX_NESTING = 32  # Calls served one inside the other, well short of Python's recursion limit.
ONEWAY_GAP_SECONDS = 2.0  # How long a full queue waits for the call that is missing from it.


def _is_uncaught(failure: Failure) -> bool:
    """Whether the method raised an exception that cannot cross processes."""
    return failure.reason is Reason.RAISED and failure.status != status.OK


class Dispatcher:
    def __init__(self, session: RpcSession) -> None:
        self._session = session
        # By thread: the connection on which its caller waits. None while it runs a oneway call.
        self.serving: dict[int, Connection | None] = {}
        self.caller = session.peer.pid, session.peer.uid, True, False
        self._oneway_ended = threading.Condition(session.lock)

    def start_serving(self, connection: Connection, expect_init: bool) -> None:
        arguments = connection, expect_init
        thread = threading.Thread(target=self._serve, args=arguments, name="rpc-binder")
        thread.daemon = True
        try:
            thread.start()
        except RuntimeError as error:  # The process may have no more threads.
            self._session.end(str(error))
            with self._session.lock:
                self._session.pool.close(connection)
            raise ProtocolError(str(error)) from None

    def _serve(self, connection: Connection, expect_init: bool) -> None:
        session = self._session
        try:
            if expect_init:
                frames.check_init(receive_exactly(connection.socket, len(frames.INIT)))
            while not session.stopped:
                if session.terms.version and not (connection.unsent or connection.reader.pending):
                    connection.depth = 1
                    fast_path.serve(session, connection)
                    connection.depth = 0
                else:
                    self._serve_one(connection)
                if session.freed:
                    session.freed.clear()
        except (Disconnected, ProtocolError) as error:
            session.end(error)
        except BaseException as error:
            session.end(f"a serving thread was ended by {error!r}")
            raise
        finally:
            with session.lock:
                session.pool.close(connection)

    def _serve_one(self, connection: Connection) -> None:
        session = self._session
        while connection.unsent and not connection.reader.pending:
            if connection.wait(select.POLLIN | select.POLLOUT) != select.POLLOUT:
                break
            connection.post()
            self._hand_back(connection)
        frame = connection.receive()
        if type(frame) is Transact:
            self.dispatch(connection, frame)
        elif type(frame) is DecStrong:
            session.dec_strong(frame)
            self._hand_back(connection)
        else:
            raise ProtocolError("a REPLY to no call")

    def _hand_back(self, connection: Connection) -> None:
        with self._session.lock:
            self._session.hand_back_locked(connection)

    def dispatch(self, connection: Connection, call: Transact) -> None:
        session = self._session
        if session.stopped:
            raise Disconnected(session.pool.cause_of_end)
        node = binder = None
        if call.address:
            with session.lock:
                node = session.state.receive_own(call.address)
                binder = node.binder
        if call.flags & IBinder.FLAG_ONEWAY:
            if node is not None and binder is not None:
                self._dispatch_oneway(connection, node, binder, call)
            return
        # Calls of ours further out wait for their replies until this one has had its own.
        outer_replies, connection.replies_to_come = connection.replies_to_come, 0
        data, reply = self._parcels_for(call)
        try:
            result = self._execute(connection, binder, call, data, reply)
            self.reply(connection, node, result, data, reply)
        except (Disconnected, ProtocolError):
            raise
        except BaseException as error:  # A reply answers the latest call, so none can be skipped.
            session.end(f"{error!r} came while this side owed the peer a reply")
            raise
        connection.replies_to_come = outer_replies

    def _parcels_for(self, call: Transact) -> tuple[Parcel, Parcel]:
        data = Parcel(call.parcel, self._session.dialect)
        data.objects = dict(call.descriptors)  # Binders join them as they are read.
        return data, Parcel(b"", self._session.dialect)

    def _execute(
        self,
        connection: Connection,
        binder: Binder | None,
        call: Transact,
        data: Parcel,
        reply: Parcel,
    ) -> int:
        session = self._session
        if binder is None:
            return session.answer_built_in(call.code, reply)
        if connection.depth >= MAX_NESTING:
            text = f"calls are nested more than {MAX_NESTING} deep"
            reply.failure = Failure(status.FAILED_TRANSACTION, text=text)
            log.write(log.WARN, TAG, f"Refused a call from {session.peer.name}: {reply.failure}")
            return status.FAILED_TRANSACTION
        thread, serving = get_ident(), self.serving
        outermost, outer = thread not in serving, serving.get(thread)
        serving[thread] = None if call.flags & IBinder.FLAG_ONEWAY else connection
        connection.depth += 1
        outer_caller, identity.thread.caller = identity.thread.caller, self.caller
        try:
            return binder.exec_transact(call.code, data, reply, call.flags)
        finally:
            identity.thread.caller = outer_caller
            connection.depth -= 1
            if outermost:
                del serving[thread]
            else:
                serving[thread] = outer

    def reply(
        self, connection: Connection, node: Node | None, result: int, data: Parcel, reply: Parcel
    ) -> None:
        """Answer a two-way call that has run, and recycle both its Parcels."""
        session = self._session
        if reply.failure and data.failure and data.failure.reason is Reason.WRONG_TOKEN:
            result = status.BAD_TYPE
        data.recycle()
        with reply:
            if result == status.OK:
                result = self._validate(reply)
            if result != status.OK:
                reply.recycle()
                failure = reply.failure
                if failure and (result not in MEANINGS or _is_uncaught(failure)):
                    # libbinder discards the Parcel of a failed call. Our own client shows it.
                    reply.write_string(failure.text[:2000])
            session.settle(connection)
            with session.lock:
                parcel, offsets, fds = session.dialect.flatten(reply)
                connection.unsent += session.take_due_locked()
                if node is not None and result == status.OK:
                    connection.unsent += session.state.take_received(node)
            message = frames.encode_reply(session.terms.version, result, parcel, offsets)
            session.send(connection, message, fds)

    def _validate(self, reply: Parcel) -> int:
        session = self._session
        try:
            session.dialect.validate(reply, session.terms.max_message_size)
        except Refusal as refusal:
            text = f"the method ran, but its reply cannot be sent: {refusal}"
            reply.failure = Failure(refusal.status, text=text)
            log.write(log.WARN, TAG, f"Failed a call from {session.peer.name}: {reply.failure}")
            return refusal.status
        return status.OK

    def _dispatch_oneway(
        self, connection: Connection, node: Node, binder: Binder, call: Transact
    ) -> None:
        session = self._session
        with session.lock:
            if not session.state.begin_oneway(node, call):
                self._wait_for_room()
                return
        following: Transact | None = call
        while following is not None and not session.stopped:
            try:
                data, unsent_reply = self._parcels_for(following)
                with data, unsent_reply:
                    self._execute(connection, binder, following, data, unsent_reply)
            except BaseException as error:
                session.end(f"a oneway call was ended by {error!r}")
                raise
            with session.lock:
                following = session.state.end_oneway(node)
                self._oneway_ended.notify_all()
                if following is None:
                    session.hand_back_locked(connection)

    def _wait_for_room(self) -> None:
        """Stop reading while too many calls are held, which slows an honest sender down."""
        session, state = self._session, self._session.state
        while state.holds_too_much() and not session.stopped:
            finished = state.oneway_finished
            self._oneway_ended.wait(ONEWAY_GAP_SECONDS)
            if not state.oneway_running and finished == state.oneway_finished:
                raise ProtocolError("too many oneway calls wait for one that never came")
