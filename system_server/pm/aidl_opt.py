"""AidlOptimizer: compiles an app's AIDL ahead of its start, as dexopt compiles its code on Android.

A new process that has to compile must first load the compiler, which takes ten times as long as a
cold start. system_server loads it at most once, and the app finds the result in the cache.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice

from binderpy.aidl import loader
from binderpy.aidl.errors import AidlError

MAX_FILES = 64  # With more, the app compiles only the types that it loads, when it loads them.
MAX_FOLDERS = 256


class AidlOptimizer:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._compiled: dict[str, dict[str, tuple[int, int]]] = {}  # Each folder's files, as seen.
        self._starts: dict[int, threading.Event] = {}  # By their number, while they compile.

    @contextmanager
    def compiling_for_start(self, source_dir: str, start_seq: int) -> Iterator[None]:
        """Compile after the block has forked an app, so that both work at the same time."""
        compiled = self._starts[start_seq] = threading.Event()
        try:
            yield
            self.compile_if_changed(source_dir)
        finally:
            self._starts.pop(start_seq)
            compiled.set()

    def await_compiled(self, start_seq: int) -> None:
        """Wait until the new process may run the app's code, which loads its AIDL."""
        if compiled := self._starts.get(start_seq):
            compiled.wait()

    def compile_if_changed(self, source_dir: str) -> None:
        """Compile what has changed in the app's `aidl/`. The app reports errors as it loads."""
        root = os.path.join(source_dir, "aidl")
        with suppress(OSError):  # A file went while we looked.
            files = _types_in(root)
            if files and files != self._compiled.get(root):
                with self._lock:
                    for name in files:
                        with suppress(AidlError):
                            loader.compile_ahead(name, root)
                    self._compiled[root] = files


def _types_in(root: str) -> dict[str, tuple[int, int]]:
    """The time and the size of each type's file, by the type's name. Empty if they are too many."""
    found = {}
    for folder, _, names in islice(os.walk(root), MAX_FOLDERS):
        for path in (os.path.join(folder, name) for name in names if name.endswith(".aidl")):
            status = os.stat(path)
            name = path.removeprefix(root + os.sep).removesuffix(".aidl").replace(os.sep, ".")
            found[name] = status.st_mtime_ns, status.st_size
            if len(found) > MAX_FILES:
                return {}
    return found
