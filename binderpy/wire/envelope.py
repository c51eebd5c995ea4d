"""What a process and the driver say to each other (binder.h's BC_ and BR_ commands).

An envelope is a msgpack array that starts with one of these numbers. A *parcel* in it is three
fields: the bytes, the offsets of the objects in them, and how many descriptors came on the
process's connection. Large bytes follow as a second frame and leave nil in their place; bytes that
no buffer could hold are not sent, and leave their size. A *failure* is nil, or an array of the
three fields of a Failure.
"""

from typing import Any

from binderpy.wire.status import Failure, Reason

PROTOCOL = 2

DRIVER_SOCKET = "binder"  # The ROUTER. Each thread has a DEALER to it.
OPEN_SOCKET = "binder-open"  # One connection for each process, as /dev/binder is.

BUFFER_SIZE = 1024 * 1024 - 2 * 4096
DEFAULT_MAX_THREADS = 15  # That the driver may ask one process for.
MAX_INLINE = 16 * 1024  # Past this, a frame of its own saves copying the Parcel twice.
MAX_FRAME = 2 * 1024 * 1024
MAX_DESCRIPTORS = 1024  # In one Parcel.
MAX_NOTE = 2000  # Characters that say why a call failed.

# From a thread
BC_TRANSACTION = 0  # handle, code, flags, name, cause, parcel
BC_REPLY = 1  # failure, parcel. Acknowledged only if the parcel has objects.
BC_DONE = 2  # failure. A oneway call or a notice has been handled.
BC_HELLO = 3  # token, thread number, tid. Acknowledged.
BC_ENTER_LOOPER = 4  # whether the driver asked for this thread
BC_GIVE_UP = 5  # how many answers the thread is waiting for
BC_REQUEST_DEATH = 6  # handle, cookie
BC_IOCTL = 7  # name, arguments. Answered with BR_RESULT.

# From a thread, or on the process's connection
BC_FREE_BUFFER = 8  # buffer
BC_RELEASE = 9  # handle, how often it was received, the cookie of its death link or 0
BC_THREAD_EXIT = 11  # thread number, the buffer of the last reply that it took

# On the process's connection
BC_OPEN = 10  # protocol, uid, name. Answered with BR_RESULT: the token.
DESCRIPTORS = 12  # thread number; the descriptors ride on it. Goes both ways.

# To a thread
BR_TRANSACTION = 20  # spawn, id, address, code, flags, pid, uid, traced, parcel
BR_REPLY = 21  # failure, buffer or 0, parcel. An empty one is an acknowledgement.
BR_DEAD_BINDER = 22  # spawn, cause, cookie, who died
BR_RELEASE = 23  # spawn, cause, address, how often it was sent
BR_RESULT = 24  # status, the value or why it failed
BR_DISCONNECTED = 25  # why


def read_failure(fields: Any) -> Failure | None:
    """Decode an envelope's failure. Raises TypeError or ValueError if it is malformed."""
    if fields is None:
        return None
    status, reason, text = fields
    if type(status) is not int or not -(2**31) <= status < 2**31 or type(text) is not str:
        raise ValueError("a failure has a field out of range")
    return Failure(status, Reason(reason), text[:MAX_NOTE])
