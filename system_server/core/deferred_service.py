"""DeferredService: lets a boot publish a service without importing or building it."""

import threading
from collections.abc import Callable

from binderpy.binder.binder import Binder
from binderpy.wire.parcel.parcel import Parcel


class DeferredService(Binder):
    """Builds the real service at the first call, and hands it every call."""

    def __init__(self, descriptor: str, build: Callable[[], Binder]) -> None:
        super().__init__(descriptor)
        self._build = build
        self._service: Binder | None = None
        self._building = threading.Lock()

    def get(self) -> Binder:
        with self._building:
            if self._service is None:
                self._service = self._build()
            return self._service

    def on_transact(self, code: int, data: Parcel, reply: Parcel, flags: int) -> bool:
        if code == self.INTERFACE_TRANSACTION:  # `service list` asks every service for this.
            return super().on_transact(code, data, reply, flags)
        return self.get().on_transact(code, data, reply, flags)
