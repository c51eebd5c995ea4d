"""Names a call that no generated proxy has named, for traces, faults and error messages."""

import re
from typing import Any

from binderpy.wire.ibinder import IBinder

META_CALLS = {
    IBinder.PING_TRANSACTION: "IBinder.pingBinder",
    IBinder.INTERFACE_TRANSACTION: "IBinder.getInterfaceDescriptor",
    IBinder.DEBUG_PID_TRANSACTION: "IBinder.getDebugPid",
    IBinder.EXTENSION_TRANSACTION: "IBinder.getExtension",
    IBinder.DUMP_TRANSACTION: "IBinder.dump",
    IBinder.SHELL_COMMAND_TRANSACTION: "IBinder.shellCommand",
}

# The bytes before a token's descriptor: 12 since Android 11, 8 in Android 10, and 4 before that.
_HEADER_SIZES = (12, 8, 4)
_MAX_DESCRIPTOR = 200
_DESCRIPTOR = r"(?a)(?:[\w.@/-]*[.:/]:?)?([A-Za-z_]\w*)"


def name_of(code: int, request: Any) -> str:
    """Return `IFoo.1` for the code 1 and bytes that begin with IFoo's token, or else ""."""
    if code > IBinder.LAST_CALL_TRANSACTION or request is None:
        return META_CALLS.get(code, "")
    start = bytes(memoryview(request)[: 20 + 2 * _MAX_DESCRIPTOR])
    for header in _HEADER_SIZES:
        text = header + 4
        end = text + 2 * int.from_bytes(start[header:text], "little")
        if start[end : end + 2] == b"\0\0":
            descriptor = start[text:end].decode("utf-16-le", "replace")
            if found := re.fullmatch(_DESCRIPTOR, descriptor):
                return f"{found[1]}.{code}"
    return ""


def token_of(request: bytes) -> bytes:
    """The bytes that a token of Android 11 or later would take at the start of the request."""
    text = _HEADER_SIZES[0] + 4
    length = min(int.from_bytes(request[text - 4 : text], "little"), _MAX_DESCRIPTOR)
    return request[: text + 2 * length + 2]


def label(name: str, code: int, request: Any = None) -> str:
    """What people call a transaction: its name, else `IFoo.1`, else `transaction 1`."""
    return name or name_of(code, request) or f"transaction {code}"
