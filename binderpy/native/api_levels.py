"""What differs between Android's releases, translated to and from the device's Android 14.

IServiceManager is not a stable interface: most releases insert a method, which moves the later
codes. Android 12 writes a binder's stability in another way. And a token names its partition.
"""

import re
import struct
from collections.abc import Sequence

from binderpy.native.command import DEFAULT_LEVEL
from binderpy.wire.ibinder import IBinder
from binderpy.wire.parcel.dialect import BINDER_TYPE_FD, FLAT_BINDER_OBJECT, PARTITIONS

# The methods of IServiceManager in order, each with the level that added it.
_METHODS = {
    "getService": 30, "getService2": 35, "checkService": 30, "checkService2": 36,
    "addService": 30, "listServices": 30, "registerForNotifications": 30,
    "unregisterForNotifications": 30, "isDeclared": 30, "getDeclaredInstances": 31,
    "updatableViaApex": 31, "getUpdatableNames": 34, "getConnectionInfo": 33,
    "registerClientCallback": 30, "tryUnregisterService": 30, "getServiceDebugInfo": 31,
}  # fmt: skip

_PARTITION = slice(8, 12)  # Its place in a token.
_SYSTEM = PARTITIONS[0]
# A null binder, and handle 0, are in no table of offsets. This finds them, up to their stability.
_UNLISTED_BINDER = re.compile(rb"\x85\*[bh]s.{4}\0{16}(?=.{4})", re.DOTALL)
_ANDROID_12_VERSION = 1  # Its word is this version in the low byte, and the level in the high one.


def _codes(level: int) -> dict[str, int]:
    names = (name for name, since in _METHODS.items() if since <= level)
    return {name: code for code, name in enumerate(names, IBinder.FIRST_CALL_TRANSACTION)}


# Our IServiceManager is Android 14's, with the two newer methods at its end.
_OUR_CODES = _codes(DEFAULT_LEVEL) | {"getService2": 15, "checkService2": 16}


class ApiLevel:
    """The level of one process."""

    def __init__(self, level: int) -> None:
        self._is_android_12 = level in (31, 32)
        self._partition = _SYSTEM  # That of the program's first token. It refuses any other.
        self._knows_partition = False
        self._methods = {code: name for name, code in _codes(level).items()}
        if level == 35:  # Its checkService returns what checkService2 does.
            self._methods[_codes(level)["checkService"]] = "checkService2"

    def manager_call(self, code: int) -> tuple[int, str]:
        """Our servicemanager's code for one of the program's, and the name of the call."""
        if not IBinder.FIRST_CALL_TRANSACTION <= code <= IBinder.LAST_CALL_TRANSACTION:
            return code, ""
        if (method := self._methods.get(code)) is None:
            return IBinder.LAST_CALL_TRANSACTION, f"IServiceManager.{code}"  # Unknown there too.
        return _OUR_CODES[method], f"IServiceManager.{method}"

    def from_program(self, data: bytes, offsets: Sequence[int], is_request: bool) -> bytes:
        if is_request and (partition := data[_PARTITION]) in PARTITIONS:
            if not self._knows_partition:
                self._partition, self._knows_partition = partition, True
            if partition != _SYSTEM:
                data = _with_partition(data, _SYSTEM)
        if self._is_android_12:
            words = _stabilities(data, offsets)
            levels = {at: w >> 24 for at, w in words.items() if w & 0xFF == _ANDROID_12_VERSION}
            return _with_words(data, levels)
        return data

    def to_program(self, data: bytes, offsets: Sequence[int], is_request: bool) -> bytes:
        if is_request and self._partition != _SYSTEM and data[_PARTITION] == _SYSTEM:
            data = _with_partition(data, self._partition)
        if self._is_android_12:
            levels = _stabilities(data, offsets)
            words = {at: w << 24 | _ANDROID_12_VERSION for at, w in levels.items() if w <= 0xFF}
            return _with_words(data, words)
        return data


def _with_partition(data: bytes, partition: bytes) -> bytes:
    return data[: _PARTITION.start] + partition + data[_PARTITION.stop :]


def _stabilities(data: bytes, offsets: Sequence[int]) -> dict[int, int]:
    """The word that follows each binder, by its position."""
    binders = (
        at for at in offsets if FLAT_BINDER_OBJECT.unpack_from(data, at)[0] != BINDER_TYPE_FD
    )
    ends = {at + FLAT_BINDER_OBJECT.size for at in binders}
    ends |= {found.end() for found in _UNLISTED_BINDER.finditer(data) if found.start() % 4 == 0}
    words = (at for at in ends.difference(offsets) if at + 4 <= len(data))
    return {at: int.from_bytes(data[at : at + 4], "little") for at in words}


def _with_words(data: bytes, words: dict[int, int]) -> bytes:
    changed = bytearray(data)
    for at, word in words.items():
        struct.pack_into("<I", changed, at, word)
    return bytes(changed)
