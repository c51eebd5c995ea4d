"""Calls into the C library of the machine that we run on."""

import os
from functools import cache
from typing import Any


@cache
def _library() -> Any:
    import ctypes

    return ctypes.CDLL(None, use_errno=True)


def call(function: str, *arguments: int | bytes) -> int:
    """Call a function that returns -1 and sets errno when it fails. That raises OSError."""
    import ctypes

    # `syscall` and `prctl` read each of their arguments as a long.
    words = [ctypes.c_long(each) if isinstance(each, int) else each for each in arguments]
    result: int = getattr(_library(), function)(*words)
    if result < 0:
        number = ctypes.get_errno()
        raise OSError(number, os.strerror(number))
    return result
