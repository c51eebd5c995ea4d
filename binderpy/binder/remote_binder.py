"""What every proxy does, whether its calls go through the driver or over an RPC socket."""

from __future__ import annotations

import os
import threading
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NoReturn, Self, TypeVar

from binderpy.base.records import log
from binderpy.base.spelling import refuse_async
from binderpy.binder import failed_assertions
from binderpy.binder.call_limit import CallTimeoutException
from binderpy.binder.failures import exception_for
from binderpy.wire import call_names
from binderpy.wire.exceptions import DeadObjectException, NoSuchElementException, RemoteException
from binderpy.wire.ibinder import DeathRecipient, IBinder
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.status import DEAD_OBJECT, UNKNOWN_TRANSACTION, Failure

_T = TypeVar("_T")

# For each method name, the AIDL interfaces that have it. Each generated Stub adds its own.
interfaces_by_method: dict[str, dict[str, None]] = {}


def _read_any_exception(reply: Parcel) -> None:
    """A native service answers a dump with an empty Parcel, which Java reads as no exception."""
    if reply.data_avail():
        reply.read_exception()


class RemoteBinder(IBinder):
    """A transport supplies `transact`, and calls `_send_obituary` when it hears of the death."""

    _stays_dead = True  # Whether one DEAD_OBJECT answer marks this proxy as dead.

    def __init__(self) -> None:
        self._death: str | None = None  # Why it is dead, once this process knows.
        self._dead_pid = 0  # Its owner, if that was a process of the device.
        self._obituary_sent = False
        self._recipients: list[Any] = []
        self._descriptor: str | None = None
        self._links_lock = threading.RLock()

    def __reduce__(self) -> Any:
        raise TypeError("a binder cannot be pickled or copied; send it in a Parcel")

    def __deepcopy__(self, memo: object) -> Self:
        return self

    if not TYPE_CHECKING:  # Or a type checker would accept any name on a proxy.

        def __getattr__(self, name: str) -> NoReturn:
            """Explain the common mistake of calling the object's own methods on its binder."""
            if any(name in vars(cls) for cls in type(self).__mro__):
                object.__getattribute__(self, name)  # It has an explanation of its own.
            interfaces = " or ".join(
                f"{each}.Stub.as_interface(binder)"
                for each in interfaces_by_method.get(name, ["IFoo"])
            )
            raise AttributeError(
                f"this binder is a proxy for an object in another process, so it has no {name}."
                " A local binder's own methods work only in its own process. From here, call"
                f" the methods of an AIDL interface, on {interfaces}"
            )

    @abstractmethod
    def _watch_death(self, wanted: bool) -> None:
        """Start watching for the death at the first link, or stop at the last unlink."""

    def _failed(self, failure: Failure, code: int, data: Parcel, reply: Parcel | None) -> bool:
        """End a `transact` that failed: return False if it was not handled, or else raise."""
        if failure.status == UNKNOWN_TRANSACTION:
            if reply is not None:
                reply.recycle()
                reply.failure = failure
            return False
        if failure.status == DEAD_OBJECT and self._death is None and self._stays_dead:
            self._death, self._dead_pid = failure.text, failure.dead_pid
        name = call_names.label(data.call_name, code, data.data)
        raise exception_for(failure, name, len(data.data))

    def query_local_interface(self, descriptor: str) -> Any:
        return None

    def is_binder_alive(self) -> bool:
        return self._death is None

    # Meta transactions

    def ping_binder(self) -> bool:
        try:
            return self.transact(IBinder.PING_TRANSACTION, self._request("pingBinder"), None)
        except CallTimeoutException:
            raise
        except RemoteException:
            return False

    def get_interface_descriptor(self) -> str | None:
        if self._descriptor is None:
            request = self._request("getInterfaceDescriptor")
            self._descriptor = self._ask(IBinder.INTERFACE_TRANSACTION, request, Parcel.read_string)
        return self._descriptor

    def get_extension(self) -> IBinder | None:
        request = self._request("getExtension")
        return self._ask(IBinder.EXTENSION_TRANSACTION, request, Parcel.read_strong_binder)

    def get_debug_pid(self) -> int:
        request = self._request("getDebugPid")
        return self._ask(IBinder.DEBUG_PID_TRANSACTION, request, Parcel.read_int) or 0

    def dump(self, fd: int, args: Sequence[str] = ()) -> None:
        """Have the object write its state to `fd`."""
        with self._request("dump") as request:
            request.write_file_descriptor(fd)
            request.write_string_array(args)
            self._ask(IBinder.DUMP_TRANSACTION, request, _read_any_exception)

    def dump_async(self, fd: int, args: Sequence[str] = ()) -> None:
        """Like `dump`, but the call is oneway, so this does not wait."""
        with self._request("dump") as request:
            request.write_file_descriptor(fd)
            request.write_string_array(args)
            self.transact(IBinder.DUMP_TRANSACTION, request, None, IBinder.FLAG_ONEWAY)

    def dump_text(self, args: Sequence[str] = ()) -> str:
        from binderpy.base.platform.memory import anonymous_file

        with os.fdopen(anonymous_file("dump"), "r+b") as file:
            self.dump(file.fileno(), args)
            file.seek(0)
            return file.read().decode(errors="backslashreplace")

    def shell_command(self, stdin: int, out: int, err: int, args: Sequence[str]) -> int:
        """Run the object's `handle_shell_command` on these descriptors."""

        def read_result(reply: Parcel) -> int:
            _read_any_exception(reply)
            return reply.read_int() if reply.data_avail() else -1

        with self._request("shellCommand") as request:
            for fd in (stdin, out, err):
                request.write_file_descriptor(fd)
            request.write_string_array(args)
            result = self._ask(IBinder.SHELL_COMMAND_TRANSACTION, request, read_result)
        return -1 if result is None else result

    def _request(self, method: str) -> Parcel:
        request = Parcel.obtain(self)
        request.call_name = f"IBinder.{method}"
        return request

    def _ask(self, code: int, request: Parcel, read: Callable[[Parcel], _T]) -> _T | None:
        with Parcel.obtain(self) as reply:
            return read(reply) if self.transact(code, request, reply) else None

    # Death

    def link_to_death(
        self, recipient: DeathRecipient | Callable[[], object], flags: int = 0
    ) -> None:
        """Have `recipient` called at the death. Keep this proxy, or the link ends with it."""
        function = getattr(recipient, "binder_died", recipient)
        if not callable(function):
            raise TypeError(f"{recipient!r} is not callable, and has no binder_died method")
        refuse_async(function, getattr(function, "__qualname__", "the recipient"))
        with self._links_lock:
            if self._obituary_sent:
                raise DeadObjectException(f"cannot link to a dead binder: {self._death}")
            if not self._recipients:
                self._watch_death(True)
            self._recipients.append(recipient)

    def unlink_to_death(
        self, recipient: DeathRecipient | Callable[[], object], flags: int = 0
    ) -> bool:
        with self._links_lock:
            if self._obituary_sent:
                return False
            if recipient not in self._recipients:
                raise NoSuchElementException("Death link does not exist")
            self._recipients.remove(recipient)
            if not self._recipients:
                self._watch_death(False)
        return True

    def _send_obituary(self, why: str, dead_pid: int = 0) -> None:
        with self._links_lock:
            self._death, self._dead_pid, self._obituary_sent = why, dead_pid, True
            recipients, self._recipients = self._recipients, []
        for recipient in recipients:
            try:
                getattr(recipient, "binder_died", recipient)()
            except Exception as error:
                text = "*** Uncaught exception returned from death notification!"
                log.write_exception(log.ERROR, "JavaBinder", text, error)
                failed_assertions.mark_if_failed(error)
