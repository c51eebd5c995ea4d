"""RpcServer: serves one root object to any number of clients, each in a session of its own."""

from __future__ import annotations

import os
import resource
import threading
import time
import weakref
from collections import Counter
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Self

from binderpy.base.uids import NOBODY_UID
from binderpy.binder.binder import Binder
from binderpy.rpc import frames
from binderpy.rpc.acceptor import Acceptor, PendingHandshake
from binderpy.rpc.address import Address, AddressLike, Listener, normalize
from binderpy.rpc.frames import Hello, ProtocolError
from binderpy.rpc.session import RpcSession
from binderpy.rpc.terms import Peer, Terms, check_options
from binderpy.wire import status
from binderpy.wire.ibinder import IBinder
from binderpy.wire.parcel.write_errors import binder_advice

if TYPE_CHECKING:
    from binderpy.marshalling.interface import IInterface
    from binderpy.wire.parcel.parcel import Parcel

MAX_INCOMING_CONNECTIONS = 32  # Of one session.
MAX_EXCESS_CONNECTIONS = 64  # Accepted while the sessions that they replace are closing.
SHUTDOWN_SECONDS = 1.0  # How long running calls are waited for.

_running: weakref.WeakSet[RpcServer] = weakref.WeakSet()


class RpcServer:
    """Listens at once on a Unix socket's path, or on `(host, port)`; serves after `start()`.

    Each client may make `max_threads` calls at a time, which count as coming from `uid`. The
    protocol has no authentication, so a host that is not loopback needs `allow_remote`.
    """

    def __init__(
        self,
        address: AddressLike,
        root: IBinder | IInterface,
        *,
        max_threads: int = 4,
        max_connections: int = 1024,
        allow_remote: bool = False,
        file_descriptors: bool = True,
        uid: int = NOBODY_UID,
        version: int = frames.LATEST_VERSION,
        max_message_size: int = frames.MAX_MESSAGE_SIZE,
    ) -> None:
        binder: object = root
        if hasattr(root, "as_binder"):
            with suppress(TypeError, NotImplementedError):  # A class, or an object with no Stub.
                binder = root.as_binder()
        if not isinstance(binder, Binder):
            advice = (
                "; `amctl rpc export` serves a device's service"
                if isinstance(binder, IBinder)
                else binder_advice(root)
            )
            raise TypeError(f"the root must be a Binder of this process, not {root!r}{advice}")
        check_options(
            version, max_message_size, max_threads=max_threads, max_connections=max_connections
        )
        where = normalize(address)
        self._root, self._uid = binder, uid
        self._max_threads = max_threads
        self._max_connections = min(max_connections, _connection_limit())
        self._terms = Terms(version, file_descriptors and isinstance(where, str), max_message_size)
        self._sessions: dict[bytes, RpcSession] = {}  # The oldest first.
        self._listener = Listener(where, allow_remote)
        self._acceptor = Acceptor(self._listener, self._admit)
        self._thread: threading.Thread | None = None
        self._lock = threading.RLock()  # Reentrant, for `shutdown` in a signal handler.
        self._stopping = False
        self._stopped = threading.Event()

    @property
    def address(self) -> Address:
        """What to give `connect`. A port of 0 has been replaced by the one that was chosen."""
        return self._listener.address

    def start(self) -> Self:
        """Serve on threads of its own."""
        with self._lock:
            if self._stopping:
                raise RuntimeError("this RpcServer has been shut down")
            if self._thread is None:
                self._thread = threading.Thread(target=self._run, name="rpc-server", daemon=True)
                _running.add(self)
                self._thread.start()
        return self

    def join(self) -> None:
        """Serve, and return once it has been shut down."""
        with self._lock:
            if not self._stopping:
                self.start()
        self._stopped.wait()

    def shutdown(self) -> None:
        """Stop listening and end every session. Clients see the server die."""
        with self._lock:
            self._stopping = True
        if self._stopped.is_set():
            return
        if self._thread is None:
            self._acceptor.close()
            self._stopped.set()
        else:
            self._acceptor.stop()
            self._thread.join()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.shutdown()

    def _run(self) -> None:
        try:
            self._acceptor.run()
        finally:
            for session in self._sessions.values():
                session.pool.end("the server was shut down")
            deadline = time.monotonic() + SHUTDOWN_SECONDS
            while self._sessions:
                self._sessions.popitem()[1].wait_until_closed(deadline - time.monotonic())
            self._stopped.set()

    def _admit(self, handshake: PendingHandshake, hello: Hello) -> None:
        """Add a connection to its session. Only the acceptor's thread touches `_sessions`."""
        if not hello.session_id:
            self._begin_session(handshake, hello)
            return
        session = self._sessions.get(hello.session_id)
        if session is None:
            raise ProtocolError("its session id is unknown")
        try:
            outgoing = session.pool.outgoing_count
            if hello.incoming and outgoing >= MAX_INCOMING_CONNECTIONS:
                raise ProtocolError(f"more than {MAX_INCOMING_CONNECTIONS} incoming connections")
            if not hello.incoming and len(session.pool.open) - outgoing >= self._max_threads:
                raise ProtocolError(f"more connections than the {self._max_threads} threads")
            self._make_room(handshake, session)
        except ProtocolError as error:
            session.pool.end(str(error))
            raise
        first = frames.INIT if hello.incoming else b""
        session.add_connection(handshake.socket, outgoing=hello.incoming, first=first)

    def _begin_session(self, handshake: PendingHandshake, hello: Hello) -> None:
        version = min(hello.version, self._terms.version)
        response = frames.VERSION_RESPONSE.pack(version)
        if hello.descriptors and not self._terms.descriptors:
            handshake.socket.send(response)
            raise ProtocolError("it asks for file descriptors, which are off here")
        self._make_room(handshake, None)
        terms = self._terms._replace(version=version, descriptors=hello.descriptors)
        peer = Peer(f"the client at {handshake.origin}", handshake.pid, self._uid, handshake.origin)
        session_id = os.urandom(frames.SESSION_ID_SIZE)
        answer = partial(self._answer_built_in, session_id)
        session = self._sessions[session_id] = RpcSession(terms, peer, answer_built_in=answer)
        session.add_connection(handshake.socket, outgoing=False, first=response)

    def _make_room(self, handshake: PendingHandshake, joining: RpcSession | None) -> None:
        """If the server is full, end a session of the peer that has the most connections.

        So one peer's flood keeps nobody else out. Raises ProtocolError to refuse the connection.
        """
        self._sessions = {key: s for key, s in self._sessions.items() if s.pool.open}
        held: Counter[str] = Counter()
        for session in self._sessions.values():  # An ended one counts until its threads are done.
            held[session.peer.origin] += len(session.pool.open)
        if held.total() < self._max_connections:
            return
        full = f"the server has its {self._max_connections} connections"
        held[handshake.origin] += 1
        heaviest = max(held, key=lambda origin: (held[origin], origin == handshake.origin))
        live = (s for s in self._sessions.values() if s.pool.cause_of_end is None)
        theirs = [s for s in live if s.peer.origin == heaviest and s is not joining]
        # Over loopback all peers look alike, but most floods have not even asked for the root.
        unused = [s for s in theirs if not s.state.nodes]
        excess = held.total() - self._max_connections
        if heaviest == handshake.origin:
            refused = not unused or excess > MAX_EXCESS_CONNECTIONS // 2
        else:
            refused = not theirs or excess > MAX_EXCESS_CONNECTIONS
        if refused:
            raise ProtocolError(full)
        (unused[0] if unused else theirs[-1]).pool.end(
            ProtocolError(f"{full}, most of them this peer's")
        )

    def _answer_built_in(self, session_id: bytes, code: int, reply: Parcel) -> int:
        if code == frames.GET_ROOT:
            # The client does not wait to hear that its other connections have joined. If it sent
            # oneway calls on them and then exited, those calls would find their session gone.
            self._acceptor.catch_up()
            reply.write_strong_binder(self._root)
        elif code == frames.GET_MAX_THREADS:
            reply.write_int(self._max_threads)
        elif code == frames.GET_SESSION_ID:
            reply.write_byte_array(session_id)
        else:
            return status.UNKNOWN_TRANSACTION
        return status.OK

    def _close_after_fork(self) -> None:
        self._lock, self._stopping, self._stopped = threading.RLock(), True, threading.Event()
        self._stopped.set()
        self._acceptor.close_after_fork()


def _connection_limit() -> int:
    """How many connections leave the process some descriptors. A session needs one more."""
    return max(resource.getrlimit(resource.RLIMIT_NOFILE)[0] * 3 // 8, 1)


def _close_all_after_fork() -> None:
    for server in list(_running):
        server._close_after_fork()


os.register_at_fork(after_in_child=_close_all_after_fork)
