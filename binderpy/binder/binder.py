"""Binder: an object of this process that others can call.

A call from another process enters at `exec_transact`, and a call from this process at `transact`.
Both reach `on_transact`, which a subclass or a generated Stub defines. `exec_transact` also decides
what the caller hears of an exception, as Java's `execTransact` does.
"""

import os
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import wraps
from importlib import import_module
from typing import Any, TextIO, TypeVar

from binderpy.base import current
from binderpy.base.errors import summary, without_middle
from binderpy.base.left_out import explains_left_out
from binderpy.base.records import events, log, steps, unreported_failures
from binderpy.base.spelling import refuse_async, refuse_java_spellings
from binderpy.base.uids import ROOT_UID, SHELL_UID
from binderpy.binder import failed_assertions, identity
from binderpy.wire.exceptions import IllegalArgumentException, SecurityException, can_cross
from binderpy.wire.ibinder import STABILITY_VINTF, DeathRecipient, IBinder
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.status import OK, UNKNOWN_TRANSACTION, Failure, Reason

_T = TypeVar("_T")

_MAX_SUMMARY = 1500  # Characters. Each call in a failing chain adds to the text.
_LAST_CALL = IBinder.LAST_CALL_TRANSACTION  # Every call reads it, and a global is quicker.
_SEE_LOG = " (the log has its traceback)"


def _with_ibinders_overload(dump: Callable[..., None]) -> Callable[..., None]:
    """Java has `dump(fd, args)` beside the `dump(fd, writer, args)` that a subclass overrides."""

    @wraps(dump)
    def either(self: "Binder", *arguments: Any, **keywords: Any) -> None:
        if len(arguments) != 2 or keywords:
            dump(self, *arguments, **keywords)
            return
        with _dump_request(*arguments) as request:
            self._binder_dump(request)

    return either


@explains_left_out
class Binder(IBinder):
    """Subclass it and define `on_transact`, or subclass the Stub of an AIDL interface."""

    # Defaults on the class, so that a subclass's __init__ need not call this one.
    _binder_descriptor: str | None = None
    _binder_owner: Any = None
    _binder_extension: IBinder | None = None

    get_calling_pid = staticmethod(identity.get_calling_pid)
    get_calling_uid = staticmethod(identity.get_calling_uid)
    get_calling_uid_or_throw = staticmethod(identity.get_calling_uid_or_throw)
    is_directly_handling_transaction = staticmethod(identity.is_directly_handling_transaction)
    clear_calling_identity = staticmethod(identity.clear_calling_identity)
    restore_calling_identity = staticmethod(identity.restore_calling_identity)

    def __init__(self, descriptor: str | None = None) -> None:
        if descriptor is not None:
            self._binder_descriptor = descriptor

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        refuse_java_spellings(cls)
        for name in ("on_transact", "dump", "handle_shell_command"):
            refuse_async(getattr(cls, name), f"{cls.__qualname__}.{name}")
        if "dump" in vars(cls):
            cls.dump = _with_ibinders_overload(cls.dump)  # type: ignore[method-assign]

    @staticmethod
    def join_thread_pool() -> None:
        """Serve calls on this thread too. Returns when the process detaches or the device stops."""
        # The pool belongs to a higher layer, which a program that uses only RPC never loads.
        import_module("binderpy.ipc.process_state").ProcessState.self().join_thread_pool()

    @staticmethod
    def flush_pending_commands() -> None:
        """Has nothing to wait for, because each command goes to the driver as it is made."""

    @staticmethod
    def with_clean_calling_identity(action: Callable[[], _T]) -> _T:
        """Run `action` with this process as the caller, and return its result."""
        token = identity.clear_calling_identity()
        try:
            return action()
        finally:
            identity.restore_calling_identity(token)

    def attach_interface(self, owner: object, descriptor: str | None) -> None:
        self._binder_owner, self._binder_descriptor = owner, descriptor

    def get_interface_descriptor(self) -> str | None:
        return self._binder_descriptor

    def query_local_interface(self, descriptor: str) -> Any:
        return self._binder_owner if descriptor == self._binder_descriptor else None

    def set_extension(self, extension: IBinder | None) -> None:
        self._binder_extension = extension

    def get_extension(self) -> IBinder | None:
        return self._binder_extension

    def get_debug_pid(self) -> int:
        return os.getpid()

    def mark_vintf_stability(self) -> None:
        self._binder_stability = STABILITY_VINTF

    def ping_binder(self) -> bool:
        return True

    def is_binder_alive(self) -> bool:
        return True

    def link_to_death(
        self, recipient: DeathRecipient | Callable[[], object], flags: int = 0
    ) -> None:
        """Does nothing: a recipient in this process would die together with the object."""

    def unlink_to_death(
        self, recipient: DeathRecipient | Callable[[], object], flags: int = 0
    ) -> bool:
        return True

    def transact(self, code: int, data: Parcel, reply: Parcel | None, flags: int = 0) -> bool:
        """Call the object on this thread, with this thread's identity. A oneway call blocks too."""
        data.position = 0
        reply = Parcel() if reply is None else reply
        is_answered = code > _LAST_CALL and self._binder_answer_built_in(code, reply)
        if not (handled := is_answered or self.on_transact(code, data, reply, flags)):
            self._binder_explain_unhandled(code, reply, handled)
        reply.position = 0
        return bool(handled)

    def exec_transact(self, code: int, data: Parcel, reply: Parcel, flags: int) -> int:
        """Serve a call from another process. Returns its status; `reply.failure` explains it."""
        caller = identity.thread.caller  # Read now, because the method may clear it.
        try:
            if code > _LAST_CALL and self._binder_answer_built_in(code, reply):
                return OK
            if handled := self.on_transact(code, data, reply, flags):
                return OK
            self._binder_explain_unhandled(code, reply, handled)
            return UNKNOWN_TRANSACTION
        except Exception as error:
            reply.recycle()  # A partly written reply is discarded.
            description = _summary(error)
            reply.failure = Failure(OK, Reason.RAISED, description)
            where = events.place_of(self._binder_handler(code)).get("function", type(self).__name__)
            if flags & IBinder.FLAG_ONEWAY:
                text = f"Caught an exception from the oneway method {where}; no caller hears of it."
                log.write_exception(log.WARN, "Binder", text, error)
                events.mark(steps.ONEWAY_EXCEPTION, method=where, error=description)
                _report(
                    unreported_failures.Kind.ONEWAY_EXCEPTION, f"the oneway method {where}", error
                )
                return OK
            if can_cross(error):
                with suppress(Exception):  # A user's exception may have broken fields.
                    reply.write_exception(error)
                    return OK
                reply.recycle()
            text = f"*** Uncaught remote exception in {where}! Its type cannot cross processes."
            log.write_exception(log.ERROR, "JavaBinder", text, error)
            if not (caller and unreported_failures.is_test(caller[0])):
                _report(unreported_failures.Kind.EXCEPTION, f"the method {where}", error)
            text = f"{where} raised {description.removesuffix(_SEE_LOG)}{_SEE_LOG}"
            reply.failure = Failure(UNKNOWN_TRANSACTION, Reason.RAISED, text)
            return UNKNOWN_TRANSACTION

    def on_transact(self, code: int, data: Parcel, reply: Parcel, flags: int) -> bool:
        """Handle a call and return True. Leave the codes that you do not know to `super()`."""
        if code == IBinder.INTERFACE_TRANSACTION:
            reply.write_string(self.get_interface_descriptor())
        elif code == IBinder.DUMP_TRANSACTION:
            self._binder_dump(data)
            reply.write_no_exception()
        elif code == IBinder.SHELL_COMMAND_TRANSACTION:
            result = self._binder_shell_command(data)
            reply.write_no_exception()
            reply.write_int(result)
        else:
            return False
        return True

    @_with_ibinders_overload
    def dump(self, fd: int, writer: TextIO, args: list[str]) -> None:
        """Write this object's state for `dumpsys`."""

    def dump_async(self, fd: int, args: Sequence[str] = ()) -> None:
        """Have `dump` write to a copy of `fd`, on a thread of its own."""

        def run() -> None:
            with request:
                self._binder_dump(request)

        request = _dump_request(fd, args)
        threading.Thread(target=run, name="Binder.dumpAsync", daemon=True).start()

    def handle_shell_command(self, stdin: TextIO, out: TextIO, err: TextIO, args: list[str]) -> int:
        """Run a command for root or the shell, and return its exit status."""
        err.write("No shell command implementation.\n")
        return 0

    def _binder_flatten(self) -> tuple[bool, int]:
        return False, id(self)

    def _binder_handler(self, code: int) -> object:
        """Find the function that serves `code`, so that traces and messages can name it."""
        return self.on_transact

    def _binder_explain_unhandled(self, code: int, reply: Parcel, handled: bool | None) -> None:
        if not reply.failure:
            hint = ", or its on_transact forgot to return True" if handled is None else ""
            text = f"{type(self).__name__} has no method with the code {code}{hint}"
            reply.failure = Failure(UNKNOWN_TRANSACTION, Reason.UNIMPLEMENTED, text)

    def _binder_answer_built_in(self, code: int, reply: Parcel) -> bool:
        """Answer a code that a subclass cannot override. Returns False for any other code."""
        if code == IBinder.EXTENSION_TRANSACTION:
            reply.write_strong_binder(self._binder_extension)
        elif code == IBinder.DEBUG_PID_TRANSACTION:
            reply.write_int(os.getpid())
        else:
            return code == IBinder.PING_TRANSACTION
        return True

    def _binder_dump(self, data: Parcel) -> None:
        with _text_file(data, "w") as writer:
            args = [arg or "" for arg in data.read_string_array() or ()]
            try:
                self.dump(writer.fileno(), writer, args)
            except SecurityException as error:
                writer.write(f"Security exception: {error}\n")
                raise
            except IllegalArgumentException:  # The caller's mistake, such as an unknown name.
                raise
            except Exception as error:
                import traceback

                writer.write("\nException occurred while dumping:\n")
                traceback.print_exception(error, file=writer)

    def _binder_shell_command(self, data: Parcel) -> int:
        if identity.get_calling_uid() not in (ROOT_UID, SHELL_UID):
            raise SecurityException("Shell commands are only callable by ADB")
        with ExitStack() as files:
            stdin, out, err = (files.enter_context(_text_file(data, mode)) for mode in "rww")
            args = [arg or "" for arg in data.read_string_array() or ()]
            return self.handle_shell_command(stdin, out, err, args)


def _dump_request(fd: int, args: Sequence[str] | None) -> Parcel:
    request = Parcel()
    request.write_file_descriptor(fd)
    request.write_string_array(args)
    request.set_data_position(0)
    return request


def _report(kind: unreported_failures.Kind, method: str, error: Exception) -> None:
    if not failed_assertions.mark_if_failed(error):
        unreported_failures.report(
            kind, f"{method} in {current.process_name()} raised {_summary(error)}"
        )


def _summary(error: Exception) -> str:
    return without_middle(summary(error), _MAX_SUMMARY)


def _text_file(data: Parcel, mode: Any) -> Any:
    return open(data.read_file_descriptor(), mode, encoding="utf-8", errors="backslashreplace")
