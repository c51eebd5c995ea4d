"""The numbers and structures of the kernel's Binder ABI (linux/android/binder.h), for 64 bits."""

from struct import Struct

PROTOCOL_VERSION = 8

U32, I32, U64 = Struct("<I"), Struct("<i"), Struct("<Q")
NOTHING = Struct("")
POINTER_AND_COOKIE = Struct("<QQ")
HANDLE_AND_COOKIE = Struct("<IQ")
# For writing, and then for reading: the buffer's size, the bytes consumed, and its address.
WRITE_READ = Struct("<6Q")
WRITE_CONSUMED_AT, READ_CONSUMED_AT = 8, 32
# Target, cookie, code, flags, sender's pid and uid, sizes of data and offsets, their addresses.
TRANSACTION = Struct("<QQIIiIQQQQ")
TRANSACTION_SG = Struct(TRANSACTION.format + "8x")  # The size of HIDL's extra buffers follows.
NODE_DEBUG_INFO = Struct("<QQII")
EXTENDED_ERROR = Struct("<IIi")

_WRITE, _READ, _BOTH = 1, 2, 3


def _number(direction: int, kind: str, index: int, size: int) -> int:
    """C's _IOC. A command's number says how many bytes follow it."""
    return (direction if size else 0) << 30 | size << 16 | ord(kind) << 8 | index


BINDER_WRITE_READ = _number(_BOTH, "b", 1, WRITE_READ.size)
BINDER_SET_MAX_THREADS = _number(_WRITE, "b", 5, 4)
BINDER_SET_CONTEXT_MGR = _number(_WRITE, "b", 7, 4)
BINDER_THREAD_EXIT = _number(_WRITE, "b", 8, 4)
BINDER_VERSION = _number(_BOTH, "b", 9, 4)
BINDER_GET_NODE_DEBUG_INFO = _number(_BOTH, "b", 11, NODE_DEBUG_INFO.size)
BINDER_GET_NODE_INFO_FOR_REF = _number(_BOTH, "b", 12, 24)
BINDER_SET_CONTEXT_MGR_EXT = _number(_WRITE, "b", 13, 24)
BINDER_ENABLE_ONEWAY_SPAM_DETECTION = _number(_WRITE, "b", 16, 4)
BINDER_GET_EXTENDED_ERROR = _number(_BOTH, "b", 17, EXTENDED_ERROR.size)

BC_TRANSACTION = _number(_WRITE, "c", 0, TRANSACTION.size)
BC_REPLY = _number(_WRITE, "c", 1, TRANSACTION.size)
BC_FREE_BUFFER = _number(_WRITE, "c", 3, 8)
BC_INCREFS = _number(_WRITE, "c", 4, 4)
BC_ACQUIRE = _number(_WRITE, "c", 5, 4)
BC_RELEASE = _number(_WRITE, "c", 6, 4)
BC_DECREFS = _number(_WRITE, "c", 7, 4)
BC_INCREFS_DONE = _number(_WRITE, "c", 8, 16)
BC_ACQUIRE_DONE = _number(_WRITE, "c", 9, 16)
BC_REGISTER_LOOPER = _number(_WRITE, "c", 11, 0)
BC_ENTER_LOOPER = _number(_WRITE, "c", 12, 0)
BC_EXIT_LOOPER = _number(_WRITE, "c", 13, 0)
BC_REQUEST_DEATH_NOTIFICATION = _number(_WRITE, "c", 14, 12)
BC_CLEAR_DEATH_NOTIFICATION = _number(_WRITE, "c", 15, 12)
BC_DEAD_BINDER_DONE = _number(_WRITE, "c", 16, 8)
BC_TRANSACTION_SG = _number(_WRITE, "c", 17, TRANSACTION_SG.size)
BC_REPLY_SG = _number(_WRITE, "c", 18, TRANSACTION_SG.size)

BR_OK = _number(_READ, "r", 1, 0)
BR_TRANSACTION = _number(_READ, "r", 2, TRANSACTION.size)
BR_TRANSACTION_SEC_CTX = _number(_READ, "r", 2, TRANSACTION.size + 8)
BR_REPLY = _number(_READ, "r", 3, TRANSACTION.size)
BR_DEAD_REPLY = _number(_READ, "r", 5, 0)
BR_TRANSACTION_COMPLETE = _number(_READ, "r", 6, 0)
BR_INCREFS = _number(_READ, "r", 7, 16)
BR_ACQUIRE = _number(_READ, "r", 8, 16)
BR_RELEASE = _number(_READ, "r", 9, 16)
BR_DECREFS = _number(_READ, "r", 10, 16)
BR_NOOP = _number(_READ, "r", 12, 0)
BR_SPAWN_LOOPER = _number(_READ, "r", 13, 0)
BR_DEAD_BINDER = _number(_READ, "r", 15, 8)
BR_CLEAR_DEATH_NOTIFICATION_DONE = _number(_READ, "r", 16, 8)
BR_FAILED_REPLY = _number(_READ, "r", 17, 0)
BR_FROZEN_REPLY = _number(_READ, "r", 18, 0)

TF_ONE_WAY, TF_STATUS_CODE, TF_ACCEPT_FDS = 0x01, 0x08, 0x10

# `wire.parcel.dialect` has the types of object that Python's Parcel knows too.
BINDER_TYPE_WEAK_BINDER = 0x77622A85
BINDER_TYPE_WEAK_HANDLE = 0x77682A85
BINDER_TYPE_FDA = 0x66646185
BINDER_TYPE_PTR = 0x70742A85
FLAT_BINDER_FLAG_TXN_SECURITY_CTX = 0x1000

MAX_MAPPING = 4 * 1024 * 1024
