"""A session's own thread. It does what no caller is there to do, and sleeps otherwise."""

from __future__ import annotations

import select
import threading
from typing import TYPE_CHECKING

from binderpy.base.platform.polling import WakeupFd
from binderpy.rpc.connection import Disconnected
from binderpy.rpc.frames import ProtocolError

if TYPE_CHECKING:
    from binderpy.rpc.session import RpcSession

_HUNG_UP = select.POLLHUP | select.POLLERR | select.POLLRDHUP


class Keeper:
    """Notices the peer's death, hands back the counts of dropped proxies, and ends the session."""

    def __init__(self, session: RpcSession) -> None:
        self._session = session
        self._wakeup = WakeupFd()
        self.thread = threading.Thread(target=self._run, name="rpc-keeper", daemon=True)

    def wake(self) -> None:
        self._wakeup.wake()

    def abandon(self) -> None:
        """In a forked child, where the thread does not exist."""
        self._wakeup.close()

    def _run(self) -> None:
        session = self._session
        try:
            while session.pool.cause_of_end is None:
                self._sleep()
                self._tidy()
        except (Disconnected, ProtocolError) as error:
            session.end(error)
        finally:
            self._wakeup.close()
        session.send_obituaries()
        with session.lock:
            session.pool.wait_until_closed(None)
            freed = session.state.clear()
        session.freed.clear()
        del freed

    def _sleep(self) -> None:
        session, poller = self._session, select.poll()
        poller.register(self._wakeup, select.POLLIN)
        with session.lock:
            for connection in session.pool.open:
                # A serving thread finds the end of its own input, after answering what came first.
                events = select.POLLRDHUP if connection.is_outgoing else 0
                if connection in session.pool.idle:
                    events |= select.POLLIN if session.state.lingering else 0
                    events |= select.POLLOUT if connection.unsent else 0
                poller.register(connection.socket, events)
        if any(events & _HUNG_UP for _, events in poller.poll()):
            raise Disconnected("it closed the connection")
        self._wakeup.clear()

    def _tidy(self) -> None:
        session = self._session
        with session.lock:
            session.collect_dropped()
            for connection in session.pool.idle:
                connection.post()
                if session.state.lingering:
                    connection.drain(session.dec_strong_locked)
            if session.state.is_spent():
                raise Disconnected("no binder is left in the session")
            session.hand_back_locked(None)
        session.freed.clear()
