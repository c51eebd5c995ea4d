"""The exception that Java makes of each transport status, with a message that gives the cause."""

from __future__ import annotations

from binderpy.binder.call_limit import CallTimeoutException
from binderpy.wire import exceptions, status

# Java cannot tell why a transaction failed, and guesses from the size of the request alone.
LARGE_REQUEST = 200 * 1024

_EXCEPTION_OF: dict[int, type[Exception]] = {
    status.DEAD_OBJECT: exceptions.DeadObjectException,
    status.TIMED_OUT: CallTimeoutException,
    status.UNKNOWN_ERROR: exceptions.RuntimeException,
    status.FDS_NOT_ALLOWED: exceptions.RuntimeException,
    status.INVALID_OPERATION: exceptions.UnsupportedOperationException,
    status.BAD_VALUE: exceptions.IllegalArgumentException,
    status.BAD_TYPE: exceptions.IllegalArgumentException,
    status.NAME_NOT_FOUND: exceptions.NoSuchElementException,
    status.PERMISSION_DENIED: exceptions.SecurityException,
    status.NOT_ENOUGH_DATA: exceptions.BadParcelableException,
    status.UNEXPECTED_NULL: exceptions.NullPointerException,
}

# A test's fault can choose among these, whatever the size of the request.
INJECTABLE = (
    exceptions.RemoteException,
    exceptions.DeadObjectException,
    exceptions.TransactionTooLargeException,
    CallTimeoutException,
)


def injected(error: Exception) -> str:
    """The driver's reason for a call that is to fail with `error`."""
    return _fault_raised(type(error)) + (f": {error!s:.1000}" if str(error) else "")


def _fault_raised(kind: type[Exception]) -> str:
    return f"a fault raised {kind.__name__}"


def exception_for(code: int, call: str, why: str, request_size: int = 0) -> Exception:
    """The exception also has the transport status, as `status`."""
    text = f"{call} {'timed out' if code == status.TIMED_OUT else 'failed'}: "
    text += why or status.status_name(code)
    kind = _EXCEPTION_OF.get(code, exceptions.RemoteException)
    if chosen := [each for each in INJECTABLE if why.startswith(_fault_raised(each))]:
        kind = chosen[0]
    elif code == status.FAILED_TRANSACTION:
        if request_size > LARGE_REQUEST:
            kind = exceptions.TransactionTooLargeException
            text = f"data parcel size {request_size} bytes. {text}"
        else:
            kind = exceptions.DeadObjectException
            text += ". This is no death: the proxy still works"
        if status.means_no_room(why):
            text += ". Send bulk data through SharedMemory or a pipe"
    error = kind(text)
    vars(error).update(status=code, _bare_cause=why)
    return error


def bare_cause(error: Exception) -> str:
    """Why a call failed, without the words that `exception_for` puts round it for each caller."""
    return getattr(error, "_bare_cause", "") or str(error) or repr(error)
