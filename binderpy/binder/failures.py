"""The exception that Java makes of each transport status, with a message that gives the cause."""

from binderpy.binder.call_limit import CallTimeoutException
from binderpy.wire import exceptions, status
from binderpy.wire.status import Failure, Reason

# Java cannot tell why a transaction failed, and guesses from the size of the request alone.
LARGE_REQUEST = 200 * 1024

_EXCEPTION_OF: dict[int, type[exceptions.JavaException]] = {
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
INJECTABLE: dict[Reason, type[exceptions.RemoteException]] = {
    Reason.INJECTED_REMOTE: exceptions.RemoteException,
    Reason.INJECTED_DEAD_OBJECT: exceptions.DeadObjectException,
    Reason.INJECTED_TOO_LARGE: exceptions.TransactionTooLargeException,
    Reason.INJECTED_TIMEOUT: CallTimeoutException,
}


def injected(error: Exception) -> Failure | None:
    """Make the failure for which a call raises the class of `error`. None if no failure does."""
    for reason, kind in INJECTABLE.items():
        if type(error) is kind:
            detail = f": {error!s:.1000}" if str(error) else ""
            text = f"a fault raised {kind.__name__}{detail}"
            return Failure(status.FAILED_TRANSACTION, reason, text)
    return None


def exception_for(failure: Failure, call: str, request_size: int = 0) -> exceptions.JavaException:
    """Make the exception that the caller of `call` gets. It keeps the failure, as `failure`."""
    text = f"{call} {'timed out' if failure.status == status.TIMED_OUT else 'failed'}: {failure}"
    kind = _EXCEPTION_OF.get(failure.status, exceptions.RemoteException)
    if failure.reason in INJECTABLE:
        kind = INJECTABLE[failure.reason]
    elif failure.status == status.FAILED_TRANSACTION:
        if request_size > LARGE_REQUEST:
            kind = exceptions.TransactionTooLargeException
            text = f"data parcel size {request_size} bytes. {text}"
        else:
            kind = exceptions.DeadObjectException
            text += ". This is no death: the proxy still works"
        if failure.reason is Reason.NO_ROOM:
            text += ". Send bulk data through SharedMemory or a pipe"
    error = kind(text)
    error.failure = failure
    return error
