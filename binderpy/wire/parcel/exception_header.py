"""The header that opens a reply: 0, or an exception's code and message (binder::Status)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from binderpy.wire.exceptions import (
    EX_HAS_STRICTMODE_REPLY_HEADER,
    EX_NONE,
    EX_PARCELABLE,
    EX_SERVICE_SPECIFIC,
    EXCEPTION_OF_CODE,
    RuntimeException,
    ServiceSpecificException,
    exception_code,
)

if TYPE_CHECKING:
    from binderpy.wire.parcel.parcel import Parcel


def write_exception(parcel: Parcel, error: BaseException) -> None:
    code = exception_code(error)
    if code == EX_NONE or not isinstance(error, RuntimeException):
        raise error  # As Java does with an exception that has no encoding.
    message = error.message
    parcel.write_int(code)
    parcel.write_string(None if message is None else str(message))
    parcel.write_int(0)  # No stack trace.
    if isinstance(error, ServiceSpecificException):
        parcel.write_int(error.error_code)
    elif code == EX_PARCELABLE:
        parcel.write_int(0)  # No parcelable, as from C++.


def read_failure(parcel: Parcel, code: int) -> RuntimeException | None:
    """The exception whose header starts with `code`, which has been read and is not 0."""
    if code == EX_HAS_STRICTMODE_REPLY_HEADER:
        _skip_sized(parcel)
        return None
    message = parcel.read_string()
    stack_trace = parcel.read_string() if parcel.read_int() > 0 else None
    error: RuntimeException
    if code == EX_SERVICE_SPECIFIC:
        error = ServiceSpecificException(parcel.read_int(), message)
    elif code in EXCEPTION_OF_CODE:
        error = EXCEPTION_OF_CODE[code](*([] if message is None else [message]))
    else:
        error = RuntimeException(f"Unknown exception code: {code} msg {message}")
    if code == EX_PARCELABLE:
        _skip_sized(parcel)
    if stack_trace:
        error.add_note(f"Remote stack trace:\n{stack_trace}")
    return error


def _skip_sized(parcel: Parcel) -> None:
    """Step over a block whose size counts itself, or is 0."""
    if parcel.read_int() != 0:
        parcel.position -= 4
        parcel.position = parcel.read_sized()
