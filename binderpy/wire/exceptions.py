"""Android's exceptions, in Java's hierarchy, and the nine kinds that can cross in a reply."""

from binderpy.wire.status import UNKNOWN_TRANSACTION, Failure, Reason


class JavaException(Exception):
    """java.lang.Exception. Like Java's, it may have no message."""

    failure: Failure | None = None  # Set if the exception stands for a transport's failure.

    @property
    def message(self) -> str | None:
        """What Java's getMessage() gives."""
        return str(self) or ("" if self.args == ("",) else None)

    def __str__(self) -> str:
        return "" if self.args == (None,) else super().__str__()


class AndroidException(JavaException):
    """The base of the framework's checked exceptions."""


class RemoteException(AndroidException):
    """A call to another process failed on the way there, or on the way back."""

    @property
    def is_unimplemented(self) -> bool:
        """Whether the service has no such method, as an older HAL. False if the method failed."""
        failure = self.failure
        if failure is None or failure.status != UNKNOWN_TRANSACTION:
            return False
        # A native service answers with the status alone.
        return failure.reason in (Reason.UNIMPLEMENTED, Reason.OTHER)


class DeadObjectException(RemoteException):
    """The process behind a binder has gone, or a small transaction did not fit its buffer."""


class TransactionTooLargeException(RemoteException):
    """A large transaction did not fit the receiver's buffer."""


class RuntimeException(JavaException):
    """The base of Java's unchecked exceptions. Only the subclasses with a code can cross."""


class AndroidRuntimeException(RuntimeException):
    """The base of the framework's unchecked exceptions."""


class NoSuchElementException(RuntimeException):
    """What was to be removed is not there."""


class SecurityException(RuntimeException):
    """The caller may not do this."""


class BadParcelableException(AndroidRuntimeException):
    """A Parcel does not hold what its reader expects."""


class IllegalArgumentException(RuntimeException):
    """An argument makes no sense."""


class NullPointerException(RuntimeException):
    """None was given where a value is needed."""


class IllegalStateException(RuntimeException):
    """The call came at the wrong time."""


class NetworkOnMainThreadException(RuntimeException):
    """The main thread tried to use the network."""


class UnsupportedOperationException(RuntimeException):
    """The object does not do this."""


class ServiceSpecificException(RuntimeException):
    """A failure with a code whose meaning the service's interface defines."""

    def __init__(self, code: int, message: str | None = None) -> None:
        super().__init__(code, message)
        self.error_code = code
        self._message = message

    @property
    def message(self) -> str | None:
        return self._message

    def __str__(self) -> str:
        return self._message or f"code {self.error_code}"


class ParcelableException(RuntimeException):
    """Stands for a platform exception that travels as a Parcelable. Only its message is kept."""


class ServiceStartNotAllowedException(IllegalStateException):
    """An app in the background may not start this service."""


class ForegroundServiceStartNotAllowedException(ServiceStartNotAllowedException):
    """An app that targets SDK 31 or later is in the background, and has no exemption."""


class ForegroundServiceTypeException(ServiceStartNotAllowedException):
    """The type of a foreground service is refused."""


class MissingForegroundServiceTypeException(ForegroundServiceTypeException):
    """The manifest gives the service no type, and the app targets SDK 34 or later."""


class InvalidForegroundServiceTypeException(ForegroundServiceTypeException):
    """`start_foreground` was given a type that Android 14 does not have."""


class StartForegroundCalledOnStoppedServiceException(IllegalStateException):
    """A short service must be started: to be bound is not enough."""


# These travel under EX_PARCELABLE with their Java names, and so arrive as the same class.
PARCELABLE_EXCEPTIONS: dict[str, type[RuntimeException]] = {
    f"android.app.{kind.__name__}": kind
    for kind in (
        ForegroundServiceStartNotAllowedException,
        MissingForegroundServiceTypeException,
        InvalidForegroundServiceTypeException,
        StartForegroundCalledOnStoppedServiceException,
    )
}


class UnknownCodeException(RuntimeException):
    """A reply holds an exception whose code Parcel does not know. The interface may know it."""

    def __init__(self, code: int, text: str | None) -> None:
        super().__init__(code, text)
        self.code, self.text = code, text

    def __str__(self) -> str:
        return f"Unknown exception code: {self.code} msg {self.text}"


EX_NONE = 0
EX_SERVICE_SPECIFIC = -8
EX_PARCELABLE = -9
EX_HAS_STRICTMODE_REPLY_HEADER = -128

EXCEPTION_OF_CODE: dict[int, type[RuntimeException]] = {
    -1: SecurityException,
    -2: BadParcelableException,
    -3: IllegalArgumentException,
    -4: NullPointerException,
    -5: IllegalStateException,
    -6: NetworkOnMainThreadException,
    -7: UnsupportedOperationException,
    EX_SERVICE_SPECIFIC: ServiceSpecificException,
    EX_PARCELABLE: ParcelableException,
}


def exception_code(error: BaseException) -> int:
    """The code that `error` travels under, a subclass as its ancestor; EX_NONE if it has none."""
    if type(error) in PARCELABLE_EXCEPTIONS.values():
        return EX_PARCELABLE
    for code, kind in EXCEPTION_OF_CODE.items():
        if isinstance(error, kind):
            return code
    return EX_NONE


def can_cross(error: BaseException) -> bool:
    return exception_code(error) != EX_NONE
