"""Records each step from line to line that a user's code takes, for coverage.py.

coverage.py saves as a process exits, but apps end by SIGKILL. So each step goes to a journal the
first time that it is taken, and the process that booted the device hands them to coverage.py.

    python -P -m binderpy.supervise.line_coverage SCRIPT [ARGUMENT…]    runs a daemon that way
"""

from __future__ import annotations

import os
import sys
import threading
from types import FrameType
from typing import Any

from binderpy.base import current
from binderpy.base.directory import DeviceDirectory
from binderpy.base.records import journal

JOURNAL = "executed-lines"  # It exists only while coverage is being measured.
_FILE_BYTES = 256 << 20


def begin(directory: DeviceDirectory) -> None:
    open(directory.run_path(JOURNAL), "ab").close()


def wanted(directory: DeviceDirectory) -> bool:
    return os.access(directory.run_path(JOURNAL), os.F_OK)


def interpreter_options(directory: DeviceDirectory) -> list[str]:
    """The words that go between `python` and a daemon's script, so that its lines are recorded."""
    return ["-P", "-m", __name__] if wanted(directory) else []


def record_if_wanted() -> None:
    if wanted(current.directory()):
        on_call = _Tracer(current.directory().run_path(JOURNAL)).on_call
        threading.settrace(on_call)
        sys.settrace(on_call)


class _Tracer:
    """As in coverage.py, a function's entry and exit are the negative of its first line."""

    def __init__(self, path: str) -> None:
        import opcode
        import sysconfig

        self._path = path
        self._seen: dict[str, set[tuple[int, int]] | None] = {}  # None for a library's file.
        # At a yield, 3.13 is on the next instruction already.
        self._yields = (opcode.opmap["YIELD_VALUE"], opcode.opmap["RESUME"])
        package = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
        daemons = (os.path.join(package, "..", name) for name in ("zygote", "system_server"))
        libraries = map(sysconfig.get_path, ("stdlib", "purelib", "platlib"))
        self._foreign = tuple(os.path.realpath(f) + os.sep for f in (package, *daemons, *libraries))

    def on_call(self, frame: FrameType, event: str, argument: object) -> Any:
        code = frame.f_code
        file = code.co_filename
        if file not in self._seen:
            path = os.path.realpath(file)
            foreign = file.startswith("<") or path.startswith(self._foreign)
            foreign |= f"{os.sep}site-packages{os.sep}" in path
            self._seen[file] = None if foreign else set()
        if (seen := self._seen[file]) is None or frame.f_trace is not None:
            return frame.f_trace  # A generator goes on from where it was.
        last = edge = -code.co_firstlineno

        def on_event(frame: FrameType, event: str, argument: object) -> Any:
            nonlocal last
            if event == "line":
                line = frame.f_lineno
            elif event == "return" and code.co_code[frame.f_lasti] not in self._yields:
                line = edge
            else:
                return on_event
            if (last, line) not in seen:
                journal.append(self._path, (os.path.realpath(file), last, line), _FILE_BYTES)
                seen.add((last, line))
            last = line
            return on_event

        return on_event


if __name__ == "__main__":
    import runpy

    del sys.argv[0]
    sys.path.insert(0, os.path.dirname(os.path.realpath(sys.argv[0])))
    record_if_wanted()
    runpy.run_path(sys.argv[0], run_name="__main__")
