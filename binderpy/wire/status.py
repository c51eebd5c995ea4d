"""Transport statuses (utils/Errors.h), and Failure, which says why a call has its status.

Both travel beside a Parcel, never inside it.
"""

from enum import IntEnum
from typing import NamedTuple

OK = 0
PERMISSION_DENIED = -1
NAME_NOT_FOUND = -2
WOULD_BLOCK = -11
NO_MEMORY = -12
ALREADY_EXISTS = -17
NO_INIT = -19
BAD_VALUE = -22
DEAD_OBJECT = -32
INVALID_OPERATION = -38
NOT_ENOUGH_DATA = -61
UNKNOWN_TRANSACTION = -74
BAD_INDEX = -75
TIMED_OUT = -110

# A status is a signed 32-bit word, so Android's 0x80000000 and up are negative.
UNKNOWN_ERROR = -0x80000000
BAD_TYPE = UNKNOWN_ERROR + 1
FAILED_TRANSACTION = UNKNOWN_ERROR + 2
FDS_NOT_ALLOWED = UNKNOWN_ERROR + 7
UNEXPECTED_NULL = UNKNOWN_ERROR + 8

_NAMES = {value: name for name, value in list(globals().items()) if name.isupper()}


def status_name(status: int) -> str:
    return _NAMES.get(status, f"status {status}")


class Reason(IntEnum):
    """Tells apart the causes that share one status in Android."""

    OTHER = 0  # The status says all that code needs to know.
    NO_ROOM = 1  # The request or the reply did not fit in the receiver's buffer.
    RAISED = 2  # The method raised an exception.
    UNIMPLEMENTED = 3  # The object has no method with this code.
    WRONG_TOKEN = 4  # The request has the token of another interface.
    # A test's fault chose the exception that the caller gets.
    INJECTED_REMOTE = 5
    INJECTED_DEAD_OBJECT = 6
    INJECTED_TOO_LARGE = 7
    INJECTED_TIMEOUT = 8
    FROZEN = 9  # The receiver is frozen, and takes no two-way call.


class Failure(NamedTuple):
    """Why a call failed. Code reads the status and the reason; the text is only for people.

    The status is OK if the transport did its part: the reply holds the exception that the method
    raised, or the call was oneway.
    """

    status: int
    reason: Reason = Reason.OTHER
    text: str = ""
    dead_pid: int = 0  # With DEAD_OBJECT: the process that died, where the driver knows it.

    def __str__(self) -> str:
        return self.text or status_name(self.status)
