"""A session's binders: makes the proxies, and sends and receives the reference counts."""

from __future__ import annotations

import weakref
from collections import deque
from threading import get_ident
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.rpc.connection import Connection
    from binderpy.rpc.frames import DecStrong
    from binderpy.rpc.pool import ConnectionPool
    from binderpy.rpc.state import Node, RpcState
    from binderpy.wire.ibinder import IBinder


class References:
    """Applies the rules of RpcState. Methods that end in `_locked` need the pool's lock."""

    def __init__(
        self, state: RpcState, pool: ConnectionPool, make_proxy: Callable[[Node], IBinder]
    ) -> None:
        self._state, self._pool, self._make_proxy = state, pool, make_proxy
        self._nodes: weakref.WeakKeyDictionary[IBinder, Node] = weakref.WeakKeyDictionary()
        self.dropped: deque[Node] = deque()  # Nodes whose proxies have been collected.
        # Objects that the peer has let go. Their finalizers may make calls, so a thread clears this
        # list only when it holds neither the lock nor a connection that awaits a reply.
        self.freed: list[Any] = []

    def node_of(self, binder: IBinder) -> Node | None:
        """The node of one of this session's proxies. None for any other binder."""
        return self._nodes.get(binder)

    def receive_locked(self, address: int) -> IBinder:
        """Count an address in a received Parcel, and return the binder that it stands for."""
        if self._state.is_own(address):
            node = self._state.receive_own(address)
            self._state.hand_back(node)
            if get_ident() not in self._pool.serving:  # Otherwise the count goes with the reply.
                self._pool.monitor_wakeup.wake()
            binder: IBinder = node.binder
            return binder
        node = self._state.receive_theirs(address)
        proxy: IBinder | None = node.proxy() if node.proxy else None
        if proxy is None:
            proxy = self._make_proxy(node)
            self._nodes[proxy] = node
            node.proxy = weakref.ref(proxy, lambda _: self._on_proxy_dropped(node))
        return proxy

    def _on_proxy_dropped(self, node: Node) -> None:
        # A finalizer can run anywhere, even under the lock, so it only queues the node.
        self.dropped.append(node)
        self._pool.monitor_wakeup.wake()

    def collect_dropped_locked(self) -> None:
        while self.dropped:
            node = self.dropped.popleft()
            if node.proxy and node.proxy() is None:
                self._state.drop_proxy(node)

    def dec_strong(self, frame: DecStrong) -> None:
        with self._pool.lock:
            self.dec_strong_locked(frame)

    def dec_strong_locked(self, frame: DecStrong) -> None:
        freed = self._state.dec_strong(*frame)
        if freed is not None:
            self.freed.append(freed)
        if self._state.due:
            self._pool.monitor_wakeup.wake()

    def take_due_locked(self) -> bytes:
        """The DEC_STRONG frames that are due. The caller must send them."""
        self.collect_dropped_locked()
        return self._state.take_due() if self._state.due else b""

    def hand_back_locked(self, serving: Connection | None) -> None:
        """Send the counts that are due, if that takes no waiting. Otherwise they add up."""
        connection = self._pool.idle[0] if self._pool.idle else None
        if not self._pool.outgoing_count:  # The peer reads this connection only during a call.
            connection = serving
        if connection is not None and not connection.unsent:
            connection.post(self.take_due_locked())
            if connection.unsent and connection is not serving:
                self._pool.monitor_wakeup.wake()
