"""The commonest exchange, at one send and one receive a side: a two-way call of plain data.

Nothing here is a rule of its own. At the first sign of anything else, the session or its
dispatcher carries on from the same point.
"""

from __future__ import annotations

from threading import get_ident
from typing import TYPE_CHECKING, Any

from binderpy.binder import call_limit, identity
from binderpy.rpc.frames import (
    DEC_STRONG,
    PLAIN_ANSWER,
    REPLY,
    REPLY_FIELDS_SIZE,
    TRANSACT,
    TRANSACT_FIELDS_SIZE,
    TRANSACT_HEAD,
)
from binderpy.wire.parcel.parcel import Parcel

if TYPE_CHECKING:
    from binderpy.rpc.connection import Connection
    from binderpy.rpc.session import RpcSession
    from binderpy.rpc.state import Node
    from binderpy.wire.parcel.buffer import Bytes

_CALL_SIZE, _ANSWER_SIZE = TRANSACT_HEAD.size, PLAIN_ANSWER.size
_pack_call, _unpack_call = TRANSACT_HEAD.pack, TRANSACT_HEAD.unpack_from
_pack_answer, _unpack_answer = PLAIN_ANSWER.pack, PLAIN_ANSWER.unpack_from


def call(
    session: RpcSession, node: Node, code: int, parcel: Bytes
) -> tuple[int, bytes, dict[int, Any]] | None:
    """The reply's status, Parcel and descriptors; or None if the call must take the long way."""
    pool, state, address, size = session.pool, session.state, node.address, len(parcel)
    serving = session.dispatcher.serving
    if call_limit.current() or (serving and get_ident() in serving):
        return None
    with session.lock:
        if not pool.idle or state.due or session.dropped:
            return None
        connection = pool.idle[0]
        if connection.unsent or connection.reader.pending:
            return None
        pool.idle.popleft()
        node.sent += 1
    try:
        connection.replies_to_come = 1
        head = _pack_call(TRANSACT, TRANSACT_FIELDS_SIZE + size, address, code, 0, 0, size)
        data = connection.exchange(head + parcel)
        size = len(data) - _ANSWER_SIZE
        usual = (DEC_STRONG, 16, address, 1, REPLY, REPLY_FIELDS_SIZE + size, 0, size)
        if 0 <= size <= session.call_room and _unpack_answer(data) == usual:
            with session.lock:
                quiet = not (pool.waiting or pool.cause_of_end or state.lingering or state.due)
                if quiet and node.sent == 1:
                    node.sent = connection.replies_to_come = 0
                    node.pinned = False
                    pool.idle.appendleft(connection)
                    return 0, data[_ANSWER_SIZE:], {}
        connection.reader.feed(data)
        session.send(connection, b"", [])
        reply = session.wait_for_reply(connection)
    except BaseException as error:
        refusal = session.refusal_for(connection, error)
        session.release(connection, last=False)
        raise refusal from None
    session.release(connection, last=False)
    return reply


def serve(session: RpcSession, connection: Connection) -> None:
    """Answer calls until something else comes, which is left with the connection's reader."""
    state, dialect, lock, room = session.state, session.dialect, session.lock, session.call_room
    dispatcher, serving, me = session.dispatcher, session.dispatcher.serving, get_ident()
    thread, answer = identity.thread, b""
    while True:
        request = connection.exchange(answer)
        size = len(request) - _CALL_SIZE
        if not 0 <= size <= room or session.stopped:
            break
        command, body_size, address, code, flags, _, parcel_size = _unpack_call(request)
        if command or flags or not parcel_size == size == body_size - TRANSACT_FIELDS_SIZE:
            break
        with lock:
            if (node := state.nodes.get(address)) is None or (binder := node.binder) is None:
                break
            node.received += 1
        data, reply = Parcel(request[_CALL_SIZE:], dialect), Parcel(b"", dialect)
        thread.caller = dispatcher.caller
        serving[me] = connection
        try:
            result = binder.exec_transact(code, data, reply, 0)
        finally:
            del serving[me], binder
            thread.caller = None
        size = len(reply.data)
        with lock:
            amount = node.received
            plain = not (
                result or data.objects or reply.objects or reply.failure or size > room
                or connection.unsent or connection.replies_to_come or connection.reader.pending
                or state.due or session.dropped or session.freed or not amount
            )  # fmt: skip
            if plain:
                node.received = 0
        if not plain:
            dispatcher.reply(connection, node, result, data, reply)
            return
        body_size = REPLY_FIELDS_SIZE + size
        answer = _pack_answer(DEC_STRONG, 16, address, amount, REPLY, body_size, 0, size)
        answer += reply.data
    connection.reader.feed(request)
