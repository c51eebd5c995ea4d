"""The binders that this process has sent out, and its proxies for those that it has received.

Each side counts the messages that carried an object; `driver.objects` says why.
"""

from __future__ import annotations

import itertools
import threading
from typing import TYPE_CHECKING, Any

from binderpy.base.records import log
from binderpy.binder.remote_binder import RemoteBinder
from binderpy.ipc.binder_proxy import BinderProxy, Handle
from binderpy.wire import envelope
from binderpy.wire.channel import close_all
from binderpy.wire.parcel.descriptor import Descriptor
from binderpy.wire.parcel.dialect import BINDER_TYPE_FD, BINDER_TYPE_HANDLE, FLAT_BINDER_OBJECT

if TYPE_CHECKING:
    from binderpy.binder.binder import Binder
    from binderpy.ipc.process_state import ProcessState
    from binderpy.wire.parcel.parcel import Parcel


class Unsendable(Exception):
    """A Parcel holds an object that cannot go to the driver, or one that did not arrive."""


class ObjectTable:
    def __init__(self, state: ProcessState) -> None:
        self.exported: dict[int, Binder] = {}  # By address. This is what keeps them alive.
        self._state = state
        self._times_sent: dict[int, int] = {}
        self._handles: dict[int, Handle] = {}  # A collected proxy's stays until it is reused.
        self._linked: dict[int, Handle] = {}  # By cookie.
        self._cookies = itertools.count(1)
        self._lock = threading.RLock()  # Reentrant, because a finalizer may make a call.

    def flatten(self, parcel: Parcel) -> tuple[list[int], list[int]]:
        """Count the Parcel's own binders as sent. Returns its offsets and its descriptors."""
        offsets, fds = sorted(parcel.objects), []
        local: list[Any] = []
        for offset in offsets:
            item = parcel.objects[offset]
            if isinstance(item, Descriptor):
                if item.closed:
                    raise Unsendable("a file descriptor in it is closed")
                fds.append(item.fileno())
            elif not isinstance(item, RemoteBinder):
                local.append(item)
            elif not isinstance(item, BinderProxy):
                raise Unsendable("it holds an RPC proxy, which cannot go through the driver")
            elif item._state is not self._state:
                raise Unsendable(f"it holds a proxy from another attachment: {item._state.ended}")
        if len(fds) > envelope.MAX_DESCRIPTORS:
            raise Unsendable(f"it holds over {envelope.MAX_DESCRIPTORS} file descriptors")
        if local:
            self._state.serve_when_needed()
        for binder in local:
            self.export(binder)
        return offsets, fds

    def export(self, binder: Binder) -> int:
        address = id(binder)
        with self._lock:
            self.exported[address] = binder
            self._times_sent[address] = self._times_sent.get(address, 0) + 1
        return address

    def release(self, address: int, count: int) -> None:
        """The last remote holder has let go, as of the `count` times that the driver saw it."""
        with self._lock:
            self._times_sent[address] = left = self._times_sent.get(address, 0) - count
            if left > 0:
                return
            del self._times_sent[address]
            binder = self.exported.pop(address, None)
        del binder  # Its finalizer runs here, outside the lock.

    def resolve(self, data: bytearray, offsets: list[int], fds: list[int]) -> dict[int, Any]:
        """The objects of a received Parcel. It takes over `fds`."""
        objects: dict[int, Any] = {}
        slots = []
        for offset in offsets:
            kind, _, value, _ = FLAT_BINDER_OBJECT.unpack_from(data, offset)
            if kind == BINDER_TYPE_FD:
                slots.append(offset)
            elif kind == BINDER_TYPE_HANDLE:
                objects[offset] = self.proxy_for(value, received=1)
            else:
                objects[offset] = self.exported.get(value)
        if len(slots) != len(fds):
            close_all(fds)
            raise Unsendable("its receiver has no room for more file descriptors")
        for offset, fd in zip(slots, fds, strict=True):
            FLAT_BINDER_OBJECT.pack_into(data, offset, BINDER_TYPE_FD, 0, fd, 1)
            objects[offset] = Descriptor(fd)
        return objects

    def proxy_for(self, number: int, received: int) -> BinderProxy:
        with self._lock:
            handle = self._handles.get(number)
            proxy = handle() if handle is not None else None
            if proxy is None:
                proxy = BinderProxy(self._state, number)
                self._handles[number] = proxy._handle
            proxy._handle.received += received
            return proxy

    def proxy_count(self) -> int:
        return sum(handle() is not None for handle in list(self._handles.values()))

    def on_collected(self, handle: Any) -> None:
        """A finalizer: it runs on any thread, at any point, and so takes no lock."""
        if self._linked.pop(handle.cookie, None) is not None and not self._state.ended:
            text = "A BinderProxy was collected with a death link, which will now never fire."
            log.write(log.WARN, "JavaBinder", f"{text} Keep the proxy, or call unlink_to_death.")
        self._state.post(envelope.BC_RELEASE, handle.number, handle.received, handle.cookie)

    # Death links

    def link(self, handle: Handle) -> None:
        handle.cookie = next(self._cookies)
        self._linked[handle.cookie] = handle
        self._state.request_death(handle.number, handle.cookie)

    def unlink(self, handle: Handle) -> None:
        cookie, handle.cookie = handle.cookie, 0
        self._linked.pop(cookie, None)
        self._state.post(envelope.BC_RELEASE, handle.number, 0, cookie)

    def take_linked(self, cookie: int) -> BinderProxy | None:
        handle = self._linked.pop(cookie, None)
        return handle() if handle is not None else None

    def clear(self) -> list[BinderProxy]:
        """Let go of everything. Returns the proxies that had death links."""
        linked = [self.take_linked(cookie) for cookie in list(self._linked)]
        self._handles.clear()
        self.exported.clear()
        return [proxy for proxy in linked if proxy is not None]
