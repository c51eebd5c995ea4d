"""The bridge between a device and RPC sessions.

Neither side can hold the other's proxies, so each binder that crosses is wrapped in a Forwarder,
and unwrapped when it returns to its own side.
"""

from __future__ import annotations

import threading
import time
import weakref
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Protocol

from binderpy.base.records import log
from binderpy.binder.binder import Binder
from binderpy.ipc.process_state import ProcessState
from binderpy.rpc.dialect import RpcDialect
from binderpy.rpc.failures import CallRefused
from binderpy.rpc.proxy import RpcProxy
from binderpy.rpc.rewriter import Rewriter
from binderpy.wire import call_names, status
from binderpy.wire.envelope import Ioctl
from binderpy.wire.exceptions import DeadObjectException, JavaException, RemoteException, can_cross
from binderpy.wire.ibinder import IBinder
from binderpy.wire.parcel.dialect import KERNEL, Dialect
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.status import Failure, Reason

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.marshalling.interface import Method

TAG = "RpcBridge"
WAIT_FOR_ROOM = 30.0  # Real seconds that one oneway call waits for a full buffer.
_FIRST_PAUSE, _LONGEST_PAUSE = 0.005, 0.25

# A shell command needs a caller of the device, so it is not passed on.
_META_CALLS = call_names.META_CALLS.keys() - {IBinder.SHELL_COMMAND_TRANSACTION}


class Catalogue(Protocol):
    """The AIDL that the bridge has been given."""

    def method(self, descriptor: str, code: int) -> tuple[str, Method]:
        """A call's name, such as "IFoo.bar", and its method. Raises LookupError with the cause."""

    def structure(self, name: str) -> Any:
        """The class of a structured parcelable or a union, or None."""


class Bridge:
    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue
        self._attachment = ProcessState.self()
        # The key is the id of the Forwarder's target, which the Forwarder keeps alive.
        self._forwarders = weakref.WeakValueDictionary[int, Forwarder]()
        self._lock = threading.Lock()

    def wrap(self, target: IBinder, descriptor: str | None = None) -> Forwarder:
        """The one Forwarder for a proxy, so that binders can still be compared after crossing."""
        with self._lock:
            forwarder = self._forwarders.get(id(target))
            if forwarder is not None:
                return forwarder
            forwarder = self._forwarders[id(target)] = Forwarder(self, target, descriptor)
        if isinstance(target, RpcProxy):
            weak = weakref.ref(forwarder)
            with suppress(DeadObjectException):
                target.link_to_death(lambda: self.report_if_dead(weak()))
        return forwarder

    def translate(self, binder: IBinder, dialect: Dialect) -> IBinder:
        """The binder that stands for this one in a Parcel of `dialect`."""
        target = binder.target if isinstance(binder, Forwarder) else binder
        return target if (target._binder_dialect or KERNEL) is dialect else self.wrap(target)

    def report_if_dead(self, binder: object) -> None:
        """Tell the driver if an RPC peer's object has died: its Forwarder's process lives on."""
        if isinstance(binder, Forwarder) and isinstance(target := binder.target, RpcProxy):
            with suppress(DeadObjectException):
                if not target.is_binder_alive():
                    who = target.pool.peer.name
                    self._attachment.ioctl(Ioctl.DECLARE_DEAD, address=id(binder), who=who)


class Forwarder(Binder):
    """Passes each call on to `target`, and its answer back, a failure's status included."""

    def __init__(self, bridge: Bridge, target: IBinder, descriptor: str | None) -> None:
        super().__init__(descriptor)
        self.target = target
        self._bridge = bridge
        self._binder_stability = target._binder_stability

    def exec_transact(self, code: int, data: Parcel, reply: Parcel, flags: int) -> int:
        try:
            with Parcel.obtain(self.target) as request, Parcel.obtain(self.target) as answer:
                rewrite_results = self._rewrite_request(code, data, request)
                handled = self._transact(code, request, answer, flags)
                for item in request.objects.values():  # It may have died before the driver knew it.
                    self._bridge.report_if_dead(item)
                if not handled:
                    reply.failure = answer.failure
                    return status.UNKNOWN_TRANSACTION
                if not flags & IBinder.FLAG_ONEWAY:
                    rewrite_results(self._rewriter(answer, reply))
                return status.OK
        except Exception as error:
            if flags & IBinder.FLAG_ONEWAY and code <= IBinder.LAST_CALL_TRANSACTION:
                self._end_session(data, error)
            return self._fail(error, reply, flags)

    def _transact(self, code: int, request: Parcel, answer: Parcel, flags: int) -> bool:
        """Call the target. A oneway call is tried again while the target's buffer is full.

        An RPC client expects a full socket to make it wait, and cannot be told that a oneway call
        failed. So the bridge waits for it. It polls, since the driver does not announce free room.
        """
        deadline, pause = time.monotonic() + WAIT_FOR_ROOM, _FIRST_PAUSE
        while True:
            try:
                return self.target.transact(code, request, answer, flags)
            except RemoteException as error:
                may_wait = flags & IBinder.FLAG_ONEWAY and time.monotonic() < deadline
                if not (may_wait and error.failure and error.failure.reason is Reason.NO_ROOM):
                    raise
            time.sleep(pause)
            pause = min(pause * 2, _LONGEST_PAUSE)

    def _end_session(self, data: Parcel, error: Exception) -> None:
        """End the session of a oneway call that is lost, so that no later call arrives without it.

        A oneway call has no reply, so a death is the only failure that its sender can be told of.
        """
        if not self.target.is_binder_alive():  # No later call can arrive.
            return
        for dialect in (data.dialect, self.target._binder_dialect):
            if isinstance(dialect, RpcDialect):
                dialect.pool.end(f"a oneway call could not be passed on: {error}")
                log.write(log.ERROR, TAG, dialect.pool.obituary())

    def _rewriter(self, source: Parcel, target: Parcel) -> Rewriter:
        return Rewriter(source, target, self._bridge.translate, self._bridge.catalogue.structure)

    def _rewrite_request(
        self, code: int, data: Parcel, request: Parcel
    ) -> Callable[[Rewriter], None]:
        """Copy `data` into `request`. Returns the function that will copy the reply."""
        rewriter = self._rewriter(data, request)
        if code in _META_CALLS:
            request.call_name = call_names.META_CALLS[code]
            if code == IBinder.DUMP_TRANSACTION:
                rewriter.descriptor()
                rewriter.rest()
            return Rewriter.binder if code == IBinder.EXTENSION_TRANSACTION else Rewriter.rest
        if code > IBinder.LAST_CALL_TRANSACTION:
            raise CallRefused(status.UNKNOWN_TRANSACTION, f"the code {code:#x} is not passed on")
        if descriptor := self._binder_descriptor:
            data.enforce_interface(descriptor)
        else:  # A plain IBinder may be anything. Its target checks that the token is right.
            descriptor, data.failure = data.dialect.read_token(data) or "", None
        try:
            request.call_name, method = self._bridge.catalogue.method(descriptor, code)
        except LookupError as error:
            raise CallRefused(status.UNKNOWN_TRANSACTION, str(error)) from None
        request.write_interface_token(descriptor)
        rewriter.arguments(method)
        return lambda results: results.results(method)

    def _fail(self, error: Exception, reply: Parcel, flags: int) -> int:
        reply.recycle()
        failure = error.failure if isinstance(error, JavaException) else None
        text = str(error) or repr(error)
        # The target's own failure is for its caller to report, if there is one.
        if failure is None or flags & IBinder.FLAG_ONEWAY:
            log.write(log.WARN, TAG, f"Could not pass on a call: {text}")
        if isinstance(error, CallRefused):
            failure = Failure(error.status, text=text)
        elif failure is None and can_cross(error):
            reply.write_exception(error)
            failure = Failure(status.OK, Reason.RAISED, text)
        reply.failure = failure or Failure(status.UNKNOWN_ERROR, text=text)
        return reply.failure.status
