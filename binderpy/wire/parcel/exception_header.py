"""How an exception is laid out at the start of a reply, as in Java's `writeException`.

The header has a code, a message and a stack trace. A ServiceSpecificException then adds its error
code, and a parcelable exception adds a sized block that begins with the name of its class.
"""

from typing import Protocol

from binderpy.wire import exceptions
from binderpy.wire.exceptions import (
    BadParcelableException,
    RuntimeException,
    ServiceSpecificException,
)


class _Parcel(Protocol):
    """What this module needs of Parcel, which imports it."""

    position: int

    def write_int(self, value: int) -> None: ...
    def read_int(self) -> int: ...
    def write_string(self, value: str | None) -> None: ...
    def read_string(self) -> str | None: ...
    def begin_sized(self) -> int: ...
    def end_sized(self, start: int) -> None: ...
    def read_sized(self) -> int: ...


def write(parcel: _Parcel, error: BaseException) -> None:
    code = exceptions.exception_code(error)
    if code == exceptions.EX_NONE or not isinstance(error, RuntimeException):
        raise error  # As Java does with an exception that has no encoding.
    message = error.message
    parcel.write_int(code)
    parcel.write_string(None if message is None else str(message))
    parcel.write_int(0)  # No stack trace.
    if isinstance(error, ServiceSpecificException):
        parcel.write_int(error.error_code)
    elif type(error) in exceptions.PARCELABLE_EXCEPTIONS.values():
        start = parcel.begin_sized()
        parcel.write_string(f"android.app.{type(error).__name__}")
        parcel.write_string(message)
        parcel.end_sized(start)
    elif code == exceptions.EX_PARCELABLE:
        parcel.write_int(0)  # No parcelable, as from C++.


def read(parcel: _Parcel, code: int) -> RuntimeException | None:
    """Read the rest of a header. Its `code` has been read already, and is not 0."""
    if code == exceptions.EX_HAS_STRICTMODE_REPLY_HEADER:
        _skip_sized(parcel)
        return None
    message = parcel.read_string()
    stack_trace = parcel.read_string() if parcel.read_int() > 0 else None
    error = exception_for(parcel, code, message)
    if stack_trace:
        error.add_note(f"Remote stack trace:\n{stack_trace}")
    return error


def exception_for(parcel: _Parcel, code: int, message: str | None) -> RuntimeException:
    """Make the exception, and read the fields that only its kind has."""
    if code == exceptions.EX_SERVICE_SPECIFIC:
        return ServiceSpecificException(parcel.read_int(), message)
    kind = exceptions.EXCEPTION_OF_CODE.get(code)
    if code == exceptions.EX_PARCELABLE:
        kind = exceptions.PARCELABLE_EXCEPTIONS.get(_read_class_name(parcel), kind)
    if kind is None:
        return exceptions.UnknownCodeException(code, message)
    return kind(*([] if message is None else [message]))


def _read_class_name(parcel: _Parcel) -> str:
    """Step over the parcelable of an exception, and return the name of its class, if it has one."""
    start = parcel.position + 4
    _skip_sized(parcel)
    end, parcel.position = parcel.position, start
    try:
        return (end > start and parcel.read_string()) or ""
    except BadParcelableException:
        return ""
    finally:
        parcel.position = end


def _skip_sized(parcel: _Parcel) -> None:
    """Step over a block whose size counts itself, or is 0."""
    if parcel.read_int() != 0:
        parcel.position -= 4
        parcel.position = parcel.read_sized()
