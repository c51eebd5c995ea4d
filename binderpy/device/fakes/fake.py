"""A recording, scripted service for any AIDL interface.

Its clients hold a binder of a process of its own (`relay`), which can die. The record and the
script stay in the test's process, so arguments are real objects and a reply may be any function.
"""

import itertools
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from binderpy.base.directory import DeviceDirectory
from binderpy.base.errors import DeviceError, summary
from binderpy.base.records import events, log
from binderpy.base.records.unreported_failures import Kind, report
from binderpy.base.suggestions import did_you_mean
from binderpy.binder import identity
from binderpy.binder.binder import Binder
from binderpy.binder.call_limit import call_timeout
from binderpy.device import daemon_control, unreported_failures
from binderpy.device.fakes import relay
from binderpy.init.daemons import MAX_NAME_LENGTH
from binderpy.ipc import driver_control
from binderpy.marshalling.interface import IInterface, Method, methods_of
from binderpy.os.service_manager import ServiceManager
from binderpy.wire.exceptions import RemoteException, can_cross
from binderpy.wire.ibinder import IBinder
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.status import UNKNOWN_TRANSACTION, Failure, Reason

_FUNCTION_TIMEOUT = 0.5  # A function that takes longer may be waiting for the test itself.
_numbers = itertools.count(1)


class FakeCall(NamedTuple):
    """One call that a fake has received. An argument of an interface type is a proxy."""

    method: str  # As AIDL spells it.
    args: tuple[Any, ...]
    calling_pid: int
    calling_uid: int


class Fake:
    """What `Device.fake` returns. A method is named as in AIDL, or as in Python."""

    def __init__(
        self, directory: DeviceDirectory, attach: Callable[[], None], name: str, interface: Any
    ) -> None:
        if not (isinstance(interface, type) and issubclass(interface, IInterface)):
            raise TypeError(f"a fake needs an AIDL interface, as from aidl.load, not {interface!r}")
        self.name = name
        self.process = f"{relay.FAKE_PREFIX}{name}"[:MAX_NAME_LENGTH]
        self._directory, self._attach = directory, attach
        self._methods = methods_of(interface)
        self._scripts: dict[str, list[Any]] = {}
        self._calls: dict[int, FakeCall] = {}  # By the driver's id, oldest first.
        self._changed = threading.Condition()
        self._pid: int | None = None
        self._in_functions: set[int] = set()  # The ids of the calls whose function is running.
        self._backend_name = f"binderpy.fake/{next(_numbers)}"
        body = {m.python_name: staticmethod(partial(self._answer, m)) for m in self._methods}
        self._stub = type(f"Fake{interface.__name__}", (interface.Stub,), body)()  # type: ignore[attr-defined]

    def __repr__(self) -> str:
        return f"<Fake {self._stub.DESCRIPTOR} as {self.name!r}>"

    def script(self, method: str, /, *replies: Any) -> None:
        """Answer its next calls with these in turn, and all later ones with the last.

        A reply is a value, an exception to raise, or a function of the call's arguments. With no
        script, a method returns 0, False, or an empty string, list or parcelable.
        """
        found = self._method(method)
        answers = [each() if _is_exception_class(each) else each for each in replies]
        for answer in answers:
            _check_reply(found, answer)
        with self._changed:
            self._scripts[found.name] = answers

    def calls(self, method: str | None = None) -> list[FakeCall]:
        """What it has received since it last started, oldest first."""
        name = method and self._method(method).name
        with self._changed:
            return [call for call in self._calls.values() if name in (None, call.method)]

    def wait_for(self, method: str, count: int = 1, timeout: float = 10.0) -> FakeCall:
        """Its `count`th call since the fake last started, earlier or to come; else TimeoutError.

        The caller has its reply by then, unless a fault or a slow function of the script keeps it.
        """
        if count < 1:
            raise ValueError(f"a count is 1 or more, not {count}")
        deadline = time.monotonic() + timeout
        with self._changed:
            if not self._changed.wait_for(lambda: len(self.calls(method)) >= count, timeout):
                received = ", ".join(call.method for call in self.calls()[-20:]) or "none"
                raise TimeoutError(
                    f"the fake {self.name!r} got {len(self.calls(method))} of {count} calls of"
                    f" {method} within {timeout:g} s. Its last calls: {received}"
                    + unreported_failures.for_a_timeout(self._directory)
                )
            found = self.calls(method)[count - 1]
            number = next(number for number, call in self._calls.items() if call is found)
            left = max(deadline - time.monotonic(), 0)
            if number in self._in_functions:
                left = min(left, _FUNCTION_TIMEOUT)
        # A call is recorded two hops before its reply arrives. A kill in between would fail it.
        with suppress(DeviceError, RemoteException), call_timeout(left):
            driver_control.await_return(number)
        return found

    def kill(self) -> None:
        """SIGKILL its process, and return once servicemanager knows. It stays down."""
        if self._pid:
            self._pid = None
            self._attach()
            daemon_control.stop(self._directory, self.process, gently=False)

    def restart(self) -> None:
        """Kill it if it runs, and start a new process, which has the script but no calls yet."""
        self._attach()
        self.kill()
        with self._changed:
            self._calls.clear()
        ServiceManager.add_service(self._backend_name, _Backend(self.name, self._stub))
        vintf = ["vintf"] if self._stub._aidl_vintf else []
        if vintf or "/" in self.name:
            daemon_control.declare(self._directory, self.name, for_fake=True)
        args = [self.name, self._backend_name, self._stub.DESCRIPTOR, *vintf]
        self._pid = daemon_control.start(
            self._directory,
            relay.__file__,
            name=self.process,
            args=args,
            provides=self.name,
            restart=False,
        )

    def _method(self, name: str) -> Method:
        names = {each.python_name: each for each in self._methods}
        names |= {each.name: each for each in self._methods}
        if name not in names:
            hint = did_you_mean(name, names)
            raise ValueError(f"{self._stub.DESCRIPTOR} has no method {name!r}.{hint}")
        return names[name]

    def _answer(self, method: Method, *args: Any) -> Any:
        call = FakeCall(method.name, args, Binder.get_calling_pid(), Binder.get_calling_uid())
        number = events.cause()
        with self._changed:
            self._calls[number] = call
            self._changed.notify_all()
            script = self._scripts.get(method.name) or [_unscripted(method)]
            reply = script.pop(0) if len(script) > 1 else script[0]
            if callable(reply):
                self._in_functions.add(number)
        if isinstance(reply, Exception):
            raise reply.with_traceback(None)
        if not callable(reply):
            return reply
        try:
            return reply(*args)
        finally:
            with self._changed:
                self._in_functions.discard(number)


class _Backend(Binder):
    """Serves what the relay passes on, as if the first caller had called the stub."""

    def __init__(self, name: str, stub: Binder) -> None:
        super().__init__("binderpy.IFake")
        self._name, self._stub = name, stub

    def on_transact(self, code: int, data: Parcel, reply: Parcel, flags: int) -> bool:
        if code > IBinder.LAST_CALL_TRANSACTION:
            return super().on_transact(code, data, reply, flags)
        call, flags = data.read_long(), data.read_int()
        try:
            with events.caused_by(call), identity.called_by(data.read_int(), data.read_int()):
                return self._stub.on_transact(code, data, reply, flags)
        except BaseException as error:  # pytest.fail raises no Exception.
            if can_cross(error) and not flags & IBinder.FLAG_ONEWAY:
                raise
            log.write_exception(log.ERROR, "Fake", f"The script of {self._name} failed", error)
            reply.recycle()
            what = summary(error).removesuffix(": ")
            text = f"the script of the fake {self._name!r} raised {what}"
            reply.failure = Failure(UNKNOWN_TRANSACTION, Reason.RAISED, text)
            events.mark("fakeError", reason=text)
            report(Kind.TEST_BUG, text)
            return False


def _is_exception_class(reply: object) -> bool:
    return isinstance(reply, type) and issubclass(reply, Exception)


def _unscripted(method: Method) -> Any:
    kind = method.returns
    return kind and (kind.empty() if kind.has_empty else kind.default())


def _check_reply(method: Method, reply: Any) -> None:
    """Refuse a wrong reply now, so that the error is at the script and not in the client."""
    if isinstance(reply, Exception):
        if method.oneway:
            raise TypeError(f"{method.name} is oneway, so no caller would hear of {reply!r}")
        if not can_cross(reply):
            raise TypeError(
                f"a service cannot send {reply!r}: script one such as IllegalStateException or"
                " ServiceSpecificException. For a RemoteException, use device.faults.fail"
            )
    elif not callable(reply) and reply is not None:
        if method.returns is None:
            raise TypeError(f"{method.name} is void, so it cannot return {reply!r}")
        with Parcel() as trial:
            method.returns.write(trial, reply)
