"""BinderProxy, which stands for an object in another process (BpBinder), and the table of them.

A process has one proxy for each handle. The table refers to proxies only weakly: when the program
drops a proxy, the table tells the driver to release the handle.
"""

from __future__ import annotations

import itertools
import threading
import weakref
from typing import TYPE_CHECKING, Any

from binderpy.base.records import events, layers, log, steps
from binderpy.base.uids import FIRST_APPLICATION_UID
from binderpy.binder.remote_binder import RemoteBinder
from binderpy.ipc import call_layers
from binderpy.wire import call_names, envelope
from binderpy.wire.exceptions import DeadObjectException
from binderpy.wire.parcel.dialect import KERNEL
from binderpy.wire.status import BAD_TYPE, DEAD_OBJECT, Failure

if TYPE_CHECKING:
    from binderpy.ipc.process_state import ProcessState
    from binderpy.wire.parcel.parcel import Parcel

MAX_APP_PROXIES = 25_000  # Java's BinderProxy.ProxyMap stops an app here. Native code goes on.


class Handle(weakref.ref["BinderProxy"]):
    """A weak reference to a proxy, with what the driver must be told after the proxy is gone."""

    __slots__ = ("cookie", "number", "received")
    number: int
    received: int  # How often the driver sent it.
    cookie: int  # Of its death link; 0 if it has none.


class BinderProxy(RemoteBinder):
    """Safe to share between threads. The object lives at least as long as a proxy to it does."""

    def __init__(self, state: ProcessState, number: int) -> None:
        super().__init__()
        self._state = state
        self._handle = handle = Handle(self, state.proxies.on_collected)
        handle.number, handle.received, handle.cookie = number, 0, 0
        # Handle 0 is whoever is the context manager. Early in a boot there is none yet.
        self._stays_dead = number != 0

    def __repr__(self) -> str:
        dead = "" if self.is_binder_alive() else ", dead"
        return f"<BinderProxy handle {self._handle.number}{dead}>"

    def transact(self, code: int, data: Parcel, reply: Parcel | None, flags: int = 0) -> bool:
        if (code | flags) >> 32:
            raise ValueError(f"a code and flags are unsigned 32-bit numbers, not {code}, {flags}")
        state = self._state  # Read once: RemoteBinder's `__getattr__` slows every attribute.
        if why := state.ended or self._death:
            failure: Failure | None = Failure(DEAD_OBJECT, text=why)
            if not state.ended:  # The driver never sees this call, so it is recorded here.
                events.mark(
                    steps.DEAD_PROXY,
                    call=call_names.label(data.call_name, code, data.data),
                    why=why,
                    dead_pid=self._dead_pid,
                )
        elif data.dialect is not KERNEL:
            failure = Failure(BAD_TYPE, text="the Parcel was obtained for an RPC binder")
        else:
            if layers.on[0]:
                call_layers.note_transact(self._handle.number, code, data, flags)
            failure = state.transact(self._handle.number, code, data, reply, flags)
        return failure is None or self._failed(failure, code, data, reply)

    def is_binder_alive(self) -> bool:
        return self._death is None and not self._state.ended

    def _binder_flatten(self) -> tuple[bool, int]:
        return True, self._handle.number

    def _watch_death(self, wanted: bool) -> None:
        if not wanted:
            self._state.proxies.unlink(self._handle)
        elif self._state.ended:
            raise DeadObjectException(f"cannot link to a dead binder: {self._state.ended}")
        else:
            self._state.proxies.link(self._handle)


class ProxyTable:
    """The proxies of one attachment, and their death links."""

    def __init__(self, state: ProcessState) -> None:
        self._state = state
        self._handles: dict[int, Handle] = {}  # An entry stays until its number is used again.
        self._linked: dict[int, Handle] = {}  # By cookie.
        self._live: set[int] = set()  # The ids of the Handles whose proxies live.
        self._cookies = itertools.count(1)
        self._lock = threading.RLock()  # Reentrant, because a finalizer may make a call.

    def proxy_for(self, number: int, received: int) -> BinderProxy:
        """Get or make the proxy for a handle, which the driver has sent `received` more times."""
        with self._lock:
            handle = self._handles.get(number)
            proxy = handle() if handle is not None else None
            if proxy is None:
                proxy = BinderProxy(self._state, number)
                self._handles[number] = proxy._handle
                self._live.add(id(proxy._handle))
                if len(self._live) > MAX_APP_PROXIES and self._state.uid >= FIRST_APPLICATION_UID:
                    proxy._binder_refusal = (
                        f"Binder ProxyMap has too many entries: {len(self._live)}."
                        " BinderProxy leak? Drop the binders that the app no longer needs"
                    )
            proxy._handle.received += received
            return proxy

    def why_unsendable(self, proxy: RemoteBinder) -> str:
        """Say why a Parcel that holds this proxy cannot go to the driver. Empty if it can."""
        if not isinstance(proxy, BinderProxy):
            return "it holds an RPC proxy, which cannot go through the driver"
        if proxy._state is not self._state:
            return f"it holds a proxy from another attachment: {proxy._state.ended}"
        return ""

    def on_collected(self, handle: Any) -> None:
        """Release a proxy's handle. As a finalizer, this may run anywhere, so it takes no lock."""
        self._live.discard(id(handle))
        if self._linked.pop(handle.cookie, None) is not None and not self._state.ended:
            text = "A BinderProxy was collected with a death link, which will now never fire."
            log.write(log.WARN, "JavaBinder", f"{text} Keep the proxy, or call unlink_to_death.")
        self._state.post(envelope.bc_release(handle.number, handle.received, handle.cookie))

    def link(self, handle: Handle) -> None:
        handle.cookie = next(self._cookies)
        self._linked[handle.cookie] = handle
        self._state.request_death(handle.number, handle.cookie)

    def unlink(self, handle: Handle) -> None:
        cookie, handle.cookie = handle.cookie, 0
        self._linked.pop(cookie, None)
        self._state.post(envelope.bc_release(handle.number, 0, cookie))

    def take_linked(self, cookie: int) -> BinderProxy | None:
        """Remove a death link. Returns its proxy, unless the link or the proxy is gone already."""
        handle = self._linked.pop(cookie, None)
        return handle() if handle is not None else None

    def clear(self) -> list[BinderProxy]:
        """Forget every proxy. Returns those that had death links."""
        linked = [self.take_linked(cookie) for cookie in list(self._linked)]
        self._handles.clear()
        return [proxy for proxy in linked if proxy is not None]


def send_obituaries(proxies: list[BinderProxy], why: str, dead_pid: int = 0) -> None:
    """Mark the proxies as dead, and call their death recipients."""
    for proxy in proxies:
        proxy._send_obituary(why, dead_pid)
