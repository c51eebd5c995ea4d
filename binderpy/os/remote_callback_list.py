"""RemoteCallbackList: a service's listeners, each dropped when its process dies."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from binderpy.base.records import log
from binderpy.base.spelling import SpellingChecked, call_overload
from binderpy.wire.exceptions import IllegalStateException, NullPointerException, RemoteException
from binderpy.wire.ibinder import IBinder

_E = TypeVar("_E")


def _binder_of(callback: Any) -> IBinder:
    if callback is None:
        raise NullPointerException("the callback is None")
    return callback if isinstance(callback, IBinder) else callback.as_binder()


class _Entry(Generic[_E]):
    def __init__(self, owner: RemoteCallbackList[_E], callback: _E, cookie: Any) -> None:
        self.owner = owner
        self.callback = callback
        self.cookie = cookie
        self.binder = _binder_of(callback)

    def binder_died(self) -> None:
        self.owner._drop_dead(self)


class RemoteCallbackList(SpellingChecked, Generic[_E]):
    """Holds listeners by their binder, since each call wraps a listener in a new proxy."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._entries: dict[int, _Entry[_E]] = {}  # By the binder's id: a Stub may define ==.
        self._broadcast: list[_Entry[_E]] | None = None
        self._killed = False

    def register(self, callback: _E, cookie: Any = None) -> bool:
        """Add a listener, or replace it. False after `kill()`, or if it is known to be dead."""
        entry = _Entry(self, callback, cookie)
        with self._lock:
            if self._killed:
                return False
            self.unregister(callback)
            try:
                entry.binder.link_to_death(entry)
            except RemoteException:
                return False
            self._entries[id(entry.binder)] = entry
            return True

    def unregister(self, callback: _E) -> bool:
        with self._lock:
            entry = self._entries.pop(id(_binder_of(callback)), None)
            if entry is not None:
                entry.binder.unlink_to_death(entry)
            return entry is not None

    def kill(self) -> None:
        """Drop every listener, and refuse new ones."""
        with self._lock:
            self._killed = True
            for entry in list(self._entries.values()):
                self.unregister(entry.callback)

    def on_callback_died(self, callback: _E, cookie: Any = None) -> None:
        """Runs on a binder thread, after the removal. An override may leave `cookie` out."""

    def _drop_dead(self, entry: _Entry[_E]) -> None:
        with self._lock:
            if self._entries.get(id(entry.binder)) is entry:
                del self._entries[id(entry.binder)]
        call_overload(self.on_callback_died, entry.callback, entry.cookie)

    def begin_broadcast(self) -> int:
        """Take a snapshot for `get_broadcast_item`. Returns its size."""
        with self._lock:
            if self._broadcast:
                raise IllegalStateException("beginBroadcast() called while already in a broadcast")
            self._broadcast = list(self._entries.values())
            return len(self._broadcast)

    def get_broadcast_item(self, index: int) -> _E:
        return self._snapshot("getBroadcastItem")[index].callback

    def get_broadcast_cookie(self, index: int) -> Any:
        return self._snapshot("getBroadcastCookie")[index].cookie

    def finish_broadcast(self) -> None:
        with self._lock:
            self._snapshot("finishBroadcast")
            self._broadcast = None

    def _snapshot(self, method: str) -> list[_Entry[_E]]:
        if self._broadcast is None:
            raise IllegalStateException(f"{method}() called outside of a broadcast")
        return self._broadcast

    def broadcast(self, action: Callable[[_E], object]) -> None:
        """Call `action` with each listener. One that cannot be reached is logged and skipped."""
        for entry in self._registered():
            try:
                action(entry.callback)
            except RemoteException as error:
                log.write(log.WARN, "RemoteCallbackList", f"A listener missed a call: {error}")

    def get_registered_callback_count(self) -> int:
        return len(self._entries)

    def get_registered_callback_item(self, index: int) -> _E | None:
        return None if self._killed else self._registered()[index].callback

    def get_registered_callback_cookie(self, index: int) -> Any:
        return None if self._killed else self._registered()[index].cookie

    def _registered(self) -> list[_Entry[_E]]:
        with self._lock:
            return list(self._entries.values())
