"""The Python stacks of another process, even one that is stuck in C.

They come from faulthandler, whose signal handlers need no GIL. It lists at most 100 threads, the
newest first, so a second signal asks for the main thread alone when that one was left out. It also
escapes all but ASCII and cuts long paths, which we undo in order to show each frame's source.
"""

import functools
import glob
import linecache
import os
import re
import signal
import time
from contextlib import suppress
from itertools import takewhile

from binderpy.base import current, requests
from binderpy.base.errors import DeviceError
from binderpy.base.platform.polling import wait_readable
from binderpy.base.platform.processes import blocks_signal

MAX_DUMP_BYTES = 8 << 20

# In a fork of the zygote, the main thread's stack ends with this frame.
_LAST_FRAME = b" in _run_module_as_main\n"
_MORE_THREADS = b"\n...\n"
_CUT = "..."
_THREAD = re.compile(
    r"(?:(?:Current thread|Thread) (0x[0-9a-f]+.*?)|Stack) \(most recent call first\):"
)
_FRAME = re.compile(r'  File "(.*)", line (\d+) in (.*)')
_INIT_FRAME = re.compile(r'/binderpy/init/launch.py", line \d+ in become$')
_ESCAPE = re.compile(r"\\(?:x[0-9a-f]{2}|u[0-9a-f]{4}|U000[0-9a-f]{5})")


def dump_stacks(pid: int, timeout: float = 2.0) -> str:
    """The stacks of a child of the zygote, the main thread's first; or why there are none.

    This blocks, for `timeout` real seconds if the process is suspended: hold no lock.
    """
    dump, problem = _ask_zygote(pid, timeout, main_only=False)
    threads, notes = _threads_in(dump), []
    if _MORE_THREADS in dump and _LAST_FRAME not in dump:
        notes.append(f"The process has more threads than these {len(threads) + 1}.")
        # faulthandler ignores a signal that comes before its last handler has returned.
        deadline = time.monotonic() + timeout
        while blocks_signal(pid, signal.SIGQUIT) and time.monotonic() < deadline:
            time.sleep(0.001)
        dump, problem = _ask_zygote(pid, timeout, main_only=True)
        threads.append((_threads_in(dump) or [["", f"  No stack: {problem}"]])[-1])
    if not threads:
        return f"No stacks of pid {pid}: {problem}"
    threads[-1][0] = 'Thread "main" (most recent call first):'
    threads[-1] = _since_the_zygote_began(threads[-1])
    with_source = functools.cache(_with_source)  # Many threads stand on the same lines.
    stacks = ["\n".join(map(with_source, lines)) for lines in reversed(threads)]
    return "\n\n".join(stacks + notes)


def _ask_zygote(pid: int, timeout: float, main_only: bool) -> tuple[bytes, str]:
    """Ask the zygote to signal the process. Returns its output, and why that may be empty."""
    dump, problem = bytearray(), "it did not answer SIGQUIT"
    try:
        with requests.Client(current.directory(), _zygote_of(pid)) as zygote:
            zygote.send({"op": "stacks", "pid": pid, "main_only": main_only})
            while len(dump) < MAX_DUMP_BYTES and wait_readable([zygote.socket.fileno()], timeout):
                output = zygote.answer(if_gone="it has died")["output"]
                dump += output
                newest = dump[-len(output) - len(_LAST_FRAME) :]
                cut_short = _MORE_THREADS in newest and _THREAD.search(_text(dump))
                if _LAST_FRAME in newest or cut_short:
                    break
    except DeviceError as error:
        problem = str(error)
    return bytes(dump), problem


def _zygote_of(pid: int) -> str:
    for name in requests.app_zygotes(current.directory()):
        with suppress(DeviceError):
            children = requests.request(current.directory(), name, {"op": "list"})["children"]
            if any(child == pid for child, _, _ in children):
                return name
    return "zygote"


def _text(dump: bytes | bytearray) -> str:
    return dump.decode(errors="replace")


def _threads_in(dump: bytes) -> list[list[str]]:
    """Each thread's heading and frames, without what else the process wrote meanwhile."""
    threads: list[list[str]] = []
    for line in _text(dump).splitlines():
        if header := _THREAD.search(line):
            threads.append([f"Thread {header[1]} (most recent call first):"])
        elif threads and line.startswith("  "):
            threads[-1].append(line)
    return threads


def _since_the_zygote_began(stack: list[str]) -> list[str]:
    """Drop the frames of init, of which the zygote is a fork. They say nothing about the app."""
    return list(takewhile(lambda line: not _INIT_FRAME.search(line), stack))


def _with_source(line: str) -> str:
    if not (frame := _FRAME.fullmatch(line)):
        return line
    path, number, function = frame[1], int(frame[2]), _unescape(frame[3])
    if not os.path.exists(path):  # A path may really hold what looks like an escape.
        path = _unescape(path)
    if path.endswith(_CUT):
        path = _whole_path(path.removesuffix(_CUT), number, function) or path
    linecache.checkcache(path)
    source = linecache.getline(path, number).strip()
    shown = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in path)
    return f'  File "{shown}", line {number} in {function}' + (f"\n    {source}" if source else "")


def _unescape(text: str) -> str:
    return _ESCAPE.sub(lambda escape: chr(int(escape[0][2:], 16)), text)


def _whole_path(start: str, number: int, function: str) -> str | None:
    """The only Python file whose path begins so, and in which this function has this line."""
    pattern = glob.escape(start)
    files = glob.glob(f"{pattern}*.py") + glob.glob(f"{pattern}*/**/*.py", recursive=True)
    files += [file for file in (start + "y", start + "py") if os.path.isfile(file)]
    found = [file for file in set(files) if _function_has_line(file, function, number)]
    return found[0] if len(found) == 1 else None


def _function_has_line(file: str, function: str, number: int) -> bool:
    with suppress(OSError, SyntaxError, ValueError), open(file, "rb") as source:
        codes = [compile(source.read(), file, "exec")]
        for code in codes:
            if code.co_name == function and any(line == number for *_, line in code.co_lines()):
                return True
            codes += [inner for inner in code.co_consts if isinstance(inner, type(code))]
    return False
