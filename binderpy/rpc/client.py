"""The client's side of a session: it opens every connection."""

from __future__ import annotations

import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from binderpy.base.platform.sockets import peer_pid
from binderpy.base.records import log
from binderpy.base.uids import NOBODY_UID
from binderpy.binder.call_limit import call_timeout
from binderpy.rpc import frames
from binderpy.rpc.address import Address, AddressLike, dial, normalize, to_text
from binderpy.rpc.connection import STALL_SECONDS, TAG, Disconnected, receive_exactly
from binderpy.rpc.failures import CallRefused
from binderpy.rpc.frames import Hello, ProtocolError
from binderpy.rpc.proxy import RpcProxy
from binderpy.rpc.session import RpcSession
from binderpy.rpc.terms import Peer, Terms, check_options
from binderpy.wire.exceptions import BadParcelableException
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.status import TIMED_OUT

if TYPE_CHECKING:
    from binderpy.marshalling.interface import IInterface
    from binderpy.wire.ibinder import IBinder

ON_DEMAND_INCOMING_THREADS = 2
CLOSE_SECONDS = 1.0


def connect(
    address: AddressLike,
    *,
    incoming_threads: int | None = None,
    max_connections: int = 10,
    file_descriptors: bool | None = None,
    uid: int = NOBODY_UID,
    version: int = frames.LATEST_VERSION,
    max_message_size: int = frames.MAX_MESSAGE_SIZE,
) -> IBinder:
    """The root binder of the server at a Unix socket's path, or at `(host, port)`.

    `incoming_threads` serve the calls that the server starts; by default two are started when the
    server is first handed a Binder. Those calls count as coming from `uid`. `file_descriptors`
    are by default on wherever the server has them.

    The session lasts until `disconnect`, or until neither side holds a binder of the other's.
    Raises OSError if there is no server there, or ConnectionError if it is no RPC Binder server.
    """
    where = normalize(address)
    check_options(version, max_message_size, max_connections=max_connections)
    if file_descriptors and not isinstance(where, str):
        raise ValueError("file descriptors can cross only a Unix socket")
    terms = Terms(
        version, isinstance(where, str) and file_descriptors is not False, max_message_size
    )
    try:
        try:
            return _ClientSession.open(where, terms, uid, max_connections, incoming_threads)
        except _HungUpAfterHandshake:
            if file_descriptors or not terms.descriptors:
                raise
        terms = terms._replace(descriptors=False)  # libbinder's servers refuse them by default.
        return _ClientSession.open(where, terms, uid, max_connections, incoming_threads)
    except (Disconnected, ProtocolError, CallRefused, BadParcelableException) as error:
        silent = isinstance(error, CallRefused) and error.status == TIMED_OUT
        cause = "it did not answer in time" if silent else error
        raise ConnectionError(f"no RPC Binder session with {to_text(where)}: {cause}") from None


def disconnect(binder: IBinder | IInterface) -> None:
    """End the session that a proxy belongs to. All its proxies die, on both sides."""
    proxy = binder.as_binder() if hasattr(binder, "as_binder") else binder
    if not isinstance(proxy, RpcProxy):
        raise TypeError(f"{binder!r} is not a proxy of an RPC session")
    proxy.pool.end("it was disconnected from this side")
    proxy.wait_until_closed(CLOSE_SECONDS)


class _HungUpAfterHandshake(Disconnected):
    """The server agreed on a version and then hung up, as it does on a mode that it lacks."""


class _ClientSession(RpcSession):
    def __init__(self, address: Address, terms: Terms, peer: Peer, on_demand: bool) -> None:
        super().__init__(terms, peer)
        self._address = address
        self._id = b""
        self._serves_on_demand = on_demand
        self._opening = threading.Lock()

    @classmethod
    def open(
        cls, address: Address, terms: Terms, uid: int, most: int, incoming: int | None
    ) -> IBinder:
        hello = Hello(terms.version, descriptors=terms.descriptors)
        with _opened(address, hello) as (link, answer):
            (version,) = frames.VERSION_RESPONSE.unpack(answer)
            if version > terms.version:
                raise ProtocolError(f"it answered version {terms.version} with {version}")
            pid = peer_pid(link) if isinstance(address, str) else 0
            peer = Peer(f"the server at {to_text(address)}", pid, uid)
            session = cls(address, terms._replace(version=version), peer, incoming is None)
        try:
            session.add_connection(link, outgoing=True)
            return session._set_up(most, incoming or 0)
        except BaseException:
            session.pool.end("it could not be set up")
            raise

    def _set_up(self, most: int, incoming: int) -> IBinder:
        try:
            threads = self._ask(frames.GET_MAX_THREADS).read_int()
        except CallRefused:
            if self.pool.stopped or self.pool.cause_of_end is None:
                raise
            raise _HungUpAfterHandshake(
                "it hung up: it is full, or does not take file descriptors"
            ) from None
        self._id = self._ask(frames.GET_SESSION_ID).read_byte_array() or b""
        if threads < 1 or len(self._id) != frames.SESSION_ID_SIZE:
            raise ProtocolError(f"it has {threads} threads and an id of {len(self._id)} bytes")
        for _ in range(min(threads, most) - 1):
            self._open_connection(incoming=False)
        for _ in range(incoming):
            self._open_connection(incoming=True)
        root = self._ask(frames.GET_ROOT).read_strong_binder()
        if root is None:
            raise ProtocolError("it has no root object")
        return root

    def _ask(self, code: int) -> Parcel:
        with call_timeout(STALL_SECONDS):
            reply = self.call(None, code, Parcel(b"", self.dialect), 0)
        assert reply is not None
        result, parcel, _ = reply
        if result:
            raise ProtocolError(f"it answered a built-in call with the status {result}")
        return Parcel(parcel, self.dialect)

    def _open_connection(self, incoming: bool) -> None:
        hello = Hello(self.terms.version, incoming, self.terms.descriptors, self._id)
        with _opened(self._address, hello) as (link, answer):
            if incoming:
                frames.check_init(answer)
        self.add_connection(link, outgoing=not incoming)

    def prepare_to_serve(self) -> None:
        with self._opening:
            wanted, self._serves_on_demand = self._serves_on_demand, False
            try:
                for _ in range(ON_DEMAND_INCOMING_THREADS if wanted else 0):
                    self._open_connection(incoming=True)
            except (OSError, Disconnected, ProtocolError) as error:
                log.write(log.WARN, TAG, f"No incoming connection from {self.peer.name}: {error}")


@contextmanager
def _opened(address: Address, hello: Hello) -> Iterator[tuple[socket.socket, bytes]]:
    """Connect and send a header. Gives the socket and any answer. An error closes the socket."""
    with ExitStack() as on_error:
        link = on_error.enter_context(dial(address, STALL_SECONDS))
        try:
            link.sendall(hello.encode(), socket.MSG_NOSIGNAL)
        except ConnectionError:
            raise Disconnected("it closed the connection") from None
        yield link, receive_exactly(link, 8) if hello.incoming or not hello.session_id else b""
        on_error.pop_all()
