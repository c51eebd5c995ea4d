"""The Binders that this process has sent to others.

A Binder can be on its way to a new holder while the driver reports that the last holder has gone.
So this process counts how often it sent each one, and the driver says how often it saw it.
"""

import threading

from binderpy.binder.binder import Binder


class ExportedBinders:
    """Keeps each Binder alive for as long as another process may call it."""

    def __init__(self) -> None:
        self.by_address: dict[int, Binder] = {}
        self._times_sent: dict[int, int] = {}
        self._lock = threading.RLock()  # Reentrant, because a finalizer may make a call.

    def add(self, binder: Binder) -> int:
        """Count the Binder as sent once more. Returns its address."""
        address = id(binder)
        with self._lock:
            self.by_address[address] = binder
            self._times_sent[address] = self._times_sent.get(address, 0) + 1
        return address

    def release(self, address: int, count: int) -> None:
        """Take back `count` sends, and forget the Binder if none is left."""
        with self._lock:
            self._times_sent[address] = left = self._times_sent.get(address, 0) - count
            if left > 0:
                return
            del self._times_sent[address]
            binder = self.by_address.pop(address, None)
        del binder  # Its finalizer runs here, outside the lock.
