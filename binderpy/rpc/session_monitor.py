"""Watches an idle session's sockets, so that a disconnect is noticed between calls."""

from __future__ import annotations

import select
import threading
from typing import TYPE_CHECKING

from binderpy.rpc.connection import Disconnected
from binderpy.rpc.frames import ProtocolError

if TYPE_CHECKING:
    from binderpy.rpc.pool import ConnectionPool
    from binderpy.rpc.references import References
    from binderpy.rpc.state import RpcState

_HUNG_UP = select.POLLHUP | select.POLLERR | select.POLLRDHUP


class SessionMonitor(threading.Thread):
    """Notices the peer's death, hands back the counts of dropped proxies, and ends the session."""

    def __init__(self, state: RpcState, pool: ConnectionPool, references: References) -> None:
        super().__init__(name="rpc-monitor", daemon=True)
        self._state, self._pool, self._references = state, pool, references

    def run(self) -> None:
        try:
            while self._pool.cause_of_end is None:
                self._wait()
                self._exchange_counts()
        except (Disconnected, ProtocolError) as error:
            self._pool.end(error)
        finally:
            self._pool.monitor_wakeup.close()
        self._send_obituaries()
        self._pool.wait_until_closed()
        with self._pool.lock:
            self._references.freed += self._state.clear()
        self._references.freed.clear()

    def _send_obituaries(self) -> None:
        with self._pool.lock:
            proxies = [node.proxy() for node in self._state.nodes.values() if node.proxy]
        for proxy in filter(None, proxies):
            proxy.on_session_ended()

    def _wait(self) -> None:
        pool, poller = self._pool, select.poll()
        poller.register(self._pool.monitor_wakeup, select.POLLIN)
        with pool.lock:
            for connection in pool.open:
                # A serving thread finds the end of its own input, after answering what came first.
                events = select.POLLRDHUP if connection.is_outgoing else 0
                if connection in pool.idle:
                    events |= select.POLLIN if self._state.lingering else 0
                    events |= select.POLLOUT if connection.unsent else 0
                poller.register(connection.socket, events)
        if any(events & _HUNG_UP for _, events in poller.poll()):
            raise Disconnected("it closed the connection")
        self._pool.monitor_wakeup.clear()

    def _exchange_counts(self) -> None:
        references = self._references
        with self._pool.lock:
            references.collect_dropped_locked()
            for connection in self._pool.idle:
                connection.post()
                if self._state.lingering:
                    connection.drain(references.dec_strong_locked)
            if self._state.is_finished():
                raise Disconnected("no binder is left in the session")
            references.hand_back_locked(None)
        references.freed.clear()
