"""RpcSession: all the connections between one client and one server, and calls to the peer."""

from __future__ import annotations

import os
import threading
import weakref
from collections import deque
from threading import get_ident
from typing import TYPE_CHECKING, Any, NamedTuple

from binderpy.base.records import log
from binderpy.rpc import frames
from binderpy.rpc.connection import Connection, Disconnected, GaveUp
from binderpy.rpc.dialect import RpcDialect
from binderpy.rpc.dispatcher import TAG, Dispatcher
from binderpy.rpc.frames import DecStrong, FrameReader, ProtocolError, Reply
from binderpy.rpc.pool import ConnectionPool
from binderpy.rpc.proxy import Refusal, RpcProxy
from binderpy.rpc.session_monitor import Keeper
from binderpy.rpc.state import Node, RpcState
from binderpy.wire import status
from binderpy.wire.exceptions import BadParcelableException, DeadObjectException
from binderpy.wire.ibinder import IBinder

if TYPE_CHECKING:
    import socket

    from binderpy.wire.parcel.parcel import Parcel


_sessions: weakref.WeakSet[RpcSession] = weakref.WeakSet()


class Terms(NamedTuple):
    """What the two sides have agreed on, or are set up for."""

    version: int
    descriptors: bool
    max_message_size: int


class Peer(NamedTuple):
    name: str
    pid: int  # 0 over TCP.
    uid: int  # What its calls count as. The protocol carries none.


def check_options(version: int, max_message_size: int, **counts: int) -> None:
    if version not in range(frames.LATEST_VERSION + 1):
        raise ValueError(f"RPC Binder has the versions 0 and 1, not {version!r}")
    for name, value in {"max_message_size": max_message_size, **counts}.items():
        if not (isinstance(value, int) and 0 < value < 2**31):
            raise ValueError(f"{name} must be a positive int, not {value!r}")


class RpcSession:
    def __init__(self, terms: Terms, peer: Peer, is_server: bool) -> None:
        self.terms, self.peer = terms, peer
        self.lock = threading.Lock()  # Guards `state` and `pool`. Never held while blocking.
        self.state = RpcState(is_server)
        self.pool = ConnectionPool(self.lock)
        self.dialect = RpcDialect(self)
        self.dispatcher = Dispatcher(self)
        self.keeper = Keeper(self)
        self.stopped = False  # Ended from this side, so not even what has arrived is served.
        # Objects that the peer has let go. Their finalizers may make calls, so they are dropped
        # only where the thread holds neither the lock nor a connection that awaits a reply.
        self.freed: list[Any] = []
        self.dropped: deque[Node] = deque()
        self.call_room = terms.max_message_size - frames.TRANSACT_FIELDS_SIZE
        _sessions.add(self)

    # What a client and a server do differently

    def answer_built_in(self, code: int, reply: Parcel) -> int:
        """Serve a call to address zero."""
        return status.UNKNOWN_TRANSACTION

    def prepare_to_serve(self) -> None:
        """One of our objects is about to be handed to the peer."""

    # Beginning and end

    def add_connection(self, link: socket.socket, outgoing: bool, first: bytes = b"") -> Connection:
        """Take over a socket. `first` is sent before any call can use it."""
        reader = FrameReader(self.terms.version, self.terms.max_message_size)
        connection = Connection(link, reader, self.terms.descriptors)
        connection.is_outgoing = outgoing
        with self.lock:
            if self.keeper.thread.ident is None:
                self.keeper.thread.start()
            self.pool.add(connection)
            connection.post(first)
        self.keeper.wake()
        return connection

    def end(self, cause: Exception | str) -> None:
        """The one way out, safe to take twice. Calls fail from here on, and proxies die."""
        with self.lock:
            is_news = not self.stopped
            # The last oneway calls of a peer that has gone are still delivered.
            self.stopped |= not isinstance(cause, Disconnected)
            if self.pool.cause_of_end is None:
                self.pool.end(str(cause))
        self.keeper.wake()
        if is_news and isinstance(cause, ProtocolError):
            log.write(log.WARN, TAG, f"Ended the session with {self.peer.name}: {cause}")

    def wait_until_closed(self, seconds: float) -> None:
        if self.keeper.thread.ident not in (None, get_ident()):
            self.keeper.thread.join(seconds)

    def send_obituaries(self) -> None:
        with self.lock:
            proxies = [node.proxy() for node in self.state.nodes.values() if node.proxy]
        for proxy in filter(None, proxies):
            proxy.on_session_ended()

    def obituary(self) -> str:
        return f"the RPC session with {self.peer.name} has ended: {self.pool.cause_of_end}"

    def abandon(self) -> None:
        """In a forked child. Closing its copies lets the peer see the parent's death."""
        self.lock = threading.Lock()
        self.pool.cause_of_end = "it belongs to the process that forked this one; connect again"
        self.keeper.abandon()
        for connection in self.pool.open:
            connection.socket.close()
        self.pool.open.clear()
        self.pool.idle.clear()

    # Binders and their counts

    def binder_at(self, address: int) -> IBinder:
        """The binder that an address in a received Parcel stands for. It is counted."""
        try:
            with self.lock:
                return self._binder_at_locked(address)
        except ProtocolError as error:
            if self.pool.cause_of_end is not None:
                raise DeadObjectException(self.obituary()) from None
            self.end(error)
            raise BadParcelableException(f"{self.peer.name} sent {error}") from None

    def _binder_at_locked(self, address: int) -> IBinder:
        if self.state.is_own(address):
            node = self.state.receive_own(address)
            self.state.hand_back(node)
            if get_ident() not in self.dispatcher.serving:  # Else the reply takes it along.
                self.keeper.wake()
            binder: IBinder = node.binder
            return binder
        node = self.state.receive_theirs(address)
        proxy: RpcProxy | None = node.proxy() if node.proxy else None
        if proxy is None:
            proxy = RpcProxy(self, node)
            node.proxy = weakref.ref(proxy, lambda _: self._on_proxy_dropped(node))
        return proxy

    def _on_proxy_dropped(self, node: Node) -> None:
        # A finalizer can run anywhere, under our lock too, so it only leaves a note.
        self.dropped.append(node)
        self.keeper.wake()

    def collect_dropped(self) -> None:
        while self.dropped:
            node = self.dropped.popleft()
            if node.proxy and node.proxy() is None:
                self.state.drop_proxy(node)

    def dec_strong(self, frame: DecStrong) -> None:
        with self.lock:
            self.dec_strong_locked(frame)

    def dec_strong_locked(self, frame: DecStrong) -> None:
        freed = self.state.dec_strong(*frame)
        if freed is not None:
            self.freed.append(freed)
        if self.state.due:
            self.keeper.wake()

    def take_due_locked(self) -> bytes:
        if self.dropped:
            self.collect_dropped()
        return self.state.take_due() if self.state.due else b""

    def hand_back_locked(self, serving: Connection | None) -> None:
        """Send the counts that are due, if that takes no waiting. Otherwise they add up."""
        connection = self.pool.idle[0] if self.pool.idle else None
        if not self.pool.outgoing_count:  # A last resort: the peer reads it only during a call.
            connection = serving
        if connection is not None and not connection.unsent:
            connection.post(self.take_due_locked())
            if connection.unsent and connection is not serving:
                self.keeper.wake()

    # Calls to the peer

    def transact(self, node: Node | None, code: int, data: Parcel, flags: int) -> Reply | None:
        """Call one of the peer's objects, or with no node the peer itself. Raises Refusal."""
        if self.pool.cause_of_end is not None:
            raise Refusal(status.DEAD_OBJECT, self.obituary())
        if data.objects or data.dialect is not self.dialect or len(data.data) > self.call_room:
            self.dialect.validate(data, self.call_room)
        oneway = bool(flags & IBinder.FLAG_ONEWAY)
        served = self.dispatcher.serving.get(get_ident())
        # A two-way call goes back on the connection being served, for the waiting thread to run.
        # A oneway call does so only if the connection is one that this thread has taken.
        nested = served is not None and (served.is_outgoing or not oneway)
        connection = served if served and nested else self._take()
        try:
            self.settle(connection)
            return self._exchange(connection, node, code, data, flags)
        except BaseException as error:
            raise self.refusal_for(connection, error) from None
        finally:
            if not nested:
                self.release(connection, last=oneway)

    def refusal_for(self, connection: Connection, error: BaseException) -> BaseException:
        """What to raise for whatever has cut an exchange short."""
        resumable, connection.resumable = connection.resumable, False
        if isinstance(error, GaveUp):
            return Refusal(status.TIMED_OUT, str(error))
        if isinstance(error, Disconnected | ProtocolError):
            self.end(error)
            return Refusal(status.DEAD_OBJECT, self.obituary())
        if not resumable:
            self.end(f"{error!r} came in the middle of a message")
        return error

    def _take(self) -> Connection:
        if not self.pool.outgoing_count:
            raise Refusal(
                status.WOULD_BLOCK,
                f"{self.peer.name} has no incoming threads, so it takes only two-way calls, and "
                "only from the thread that is serving one of its own",
            )
        try:
            with self.lock:
                return self.pool.take()
        except GaveUp as error:
            raise Refusal(status.TIMED_OUT, str(error)) from None
        except Disconnected:
            raise Refusal(status.DEAD_OBJECT, self.obituary()) from None

    def _exchange(
        self, connection: Connection, node: Node | None, code: int, data: Parcel, flags: int
    ) -> Reply | None:
        oneway = bool(flags & IBinder.FLAG_ONEWAY)
        with self.lock:
            connection.unsent += self.take_due_locked()
            parcel, offsets, fds = self.dialect.flatten(data)
            number = self.state.send_call(node, oneway) if node else 0
        message = frames.encode_transact(
            node.address if node else 0, code, flags, number, parcel, offsets
        )
        connection.replies_to_come += not oneway
        self.send(connection, message, fds)
        return None if oneway else self.wait_for_reply(connection)

    def send(self, connection: Connection, message: bytes, fds: list[int]) -> None:
        try:
            connection.send(message, fds, self.dec_strong)
        except BaseException as error:
            if fds and not isinstance(error, Disconnected | ProtocolError):
                self.end("a message with file descriptors was given up before it was sent")
            raise

    def wait_for_reply(self, connection: Connection) -> Reply:
        """There are no call ids: a reply answers the latest call on its connection."""
        while True:
            frame = connection.receive()
            if type(frame) is DecStrong:
                self.dec_strong(frame)
            elif isinstance(frame, Reply):
                connection.replies_to_come -= 1
                return frame
            else:
                self.dispatcher.dispatch(connection, frame)  # type: ignore[arg-type]

    def settle(self, connection: Connection) -> None:
        """Finish the calls that were given up on a connection, and drop their replies."""
        if connection.replies_to_come or connection.unsent:
            self.send(connection, b"", [])
            while connection.replies_to_come:
                self.wait_for_reply(connection)

    def release(self, connection: Connection, last: bool) -> None:
        if (connection.replies_to_come or connection.unsent) and self.pool.cause_of_end is None:
            # Closing one connection would end the whole session, so it is waited out.
            threading.Thread(
                target=self._settle_and_release, args=(connection,), name="rpc-late", daemon=True
            ).start()
            return
        with self.lock:
            self.pool.give_back(connection, last)
        if self.state.lingering or self.state.due:
            self.keeper.wake()
        if self.freed:
            self.freed.clear()

    def _settle_and_release(self, connection: Connection) -> None:
        try:
            self.settle(connection)
        except (Disconnected, ProtocolError) as error:
            self.end(error)
        finally:
            self.release(connection, last=True)


def _abandon_all() -> None:
    for session in list(_sessions):
        session.abandon()


os.register_at_fork(after_in_child=_abandon_all)
