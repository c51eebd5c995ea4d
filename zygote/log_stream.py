"""An app's `print` goes to the log, as System.out does on Android.

The printing thread writes each line itself, so it stands in order with the app's other log lines.
What C code writes to descriptors 1 and 2 takes the slower way, through a pipe to the zygote.
"""

import io
import sys
import threading
from typing import Any, TextIO

from binderpy.base.records import log


class _Unfinished(threading.local):
    line = b""


class _LogLines(io.RawIOBase):
    def __init__(self, priority: int, name: str, fd: int) -> None:
        self._priority, self.name, self._fd = priority, name, fd
        self._unfinished = _Unfinished()

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._fd

    def write(self, data: Any) -> int:
        written = bytes(data)
        *lines, self._unfinished.line = (self._unfinished.line + written).split(b"\n")
        for line in lines:
            self._log(line)
        if len(self._unfinished.line) >= log.MAX_TEXT:
            self.flush()
        return len(written)

    def flush(self) -> None:
        line, self._unfinished.line = self._unfinished.line, b""
        if line:
            self._log(line)

    def close(self) -> None:
        """Stay open. An app that wraps `sys.stdout.buffer` drops our wrapper, which closes this."""
        self.flush()

    def _log(self, line: bytes) -> None:
        log.write(self._priority, self.name, line.decode(errors="backslashreplace"))


def _new_streams() -> list[TextIO]:
    return [
        io.TextIOWrapper(lines, "utf-8", "backslashreplace", write_through=True)
        for lines in (_LogLines(log.INFO, "System.out", 1), _LogLines(log.WARN, "System.err", 2))
    ]


_streams = _new_streams()  # Made once in the zygote, and not in each of its children.


def redirect_log_streams() -> None:
    global _streams
    sys.stdout, sys.stderr = _streams or _new_streams()
    _streams = []  # The children of an app zygote must not share its streams.
