"""BinderProxy: this process's one stand-in for an object in another process (BpBinder)."""

from __future__ import annotations

import weakref
from typing import TYPE_CHECKING

from binderpy.base.records import events
from binderpy.binder.remote_binder import RemoteBinder
from binderpy.wire.exceptions import DeadObjectException
from binderpy.wire.parcel.dialect import KERNEL
from binderpy.wire.status import BAD_TYPE, DEAD_OBJECT, Failure

if TYPE_CHECKING:
    from binderpy.ipc.process_state import ProcessState
    from binderpy.wire.parcel.parcel import Parcel


class Handle(weakref.ref["BinderProxy"]):
    """What must outlast a proxy, so that the driver can be told when it has been collected."""

    __slots__ = ("cookie", "number", "received")
    number: int
    received: int  # How often the driver sent it.
    cookie: int  # Of its death link; 0 if it has none.


class BinderProxy(RemoteBinder):
    """Safe to share between threads. The object lives at least as long as a proxy to it does."""

    def __init__(self, state: ProcessState, number: int) -> None:
        super().__init__()
        self._state = state
        self._handle = handle = Handle(self, state.objects.on_collected)
        handle.number, handle.received, handle.cookie = number, 0, 0
        # Handle 0 is a role, which in a boot is taken a moment after the driver opens.
        self._stays_dead = number != 0

    def __repr__(self) -> str:
        dead = "" if self.is_binder_alive() else ", dead"
        return f"<BinderProxy handle {self._handle.number}{dead}>"

    def transact(self, code: int, data: Parcel, reply: Parcel | None, flags: int = 0) -> bool:
        if (code | flags) >> 32:
            raise ValueError(f"a code and flags are unsigned 32-bit numbers, not {code}, {flags}")
        if why := self._state.ended or self._death:
            failure: Failure | None = Failure(DEAD_OBJECT, text=why)
            if not self._state.ended:  # The driver never sees this call, so it is recorded here.
                events.mark("deadProxy", call=data.call_name or f"transaction {code}", why=why)
        elif data.dialect is not KERNEL:
            failure = Failure(BAD_TYPE, text="the Parcel was obtained for an RPC binder")
        else:
            failure = self._state.transact(self._handle.number, code, data, reply, flags)
        return failure is None or self._failed(failure, code, data, reply)

    def is_binder_alive(self) -> bool:
        return self._death is None and not self._state.ended

    def _binder_flatten(self) -> tuple[bool, int]:
        return True, self._handle.number

    def _watch_death(self, wanted: bool) -> None:
        if not wanted:
            self._state.objects.unlink(self._handle)
        elif self._state.ended:
            raise DeadObjectException(f"cannot link to a dead binder: {self._state.ended}")
        else:
            self._state.objects.link(self._handle)
