"""How a fresh fork of the zygote becomes one particular process."""

from __future__ import annotations

import importlib
import os
import sys
from contextlib import suppress
from importlib.machinery import ModuleSpec
from typing import TYPE_CHECKING, NamedTuple

from setproctitle import setproctitle

from binderpy.base import current
from binderpy.base.errors import DeviceError
from binderpy.base.platform.memory import importing_much
from binderpy.base.platform.sockets import folder_for_sockets
from binderpy.base.records import journal
from binderpy.supervise import line_coverage
from binderpy.supervise.leftovers import temporary_folder
from zygote.log_stream import redirect_log_streams

if TYPE_CHECKING:
    from binderpy.supervise.request_server import Request

MAX_NAME_LENGTH = 255
_LONGEST_SOCKET_NAME = 40  # multiprocessing binds to `pymp-XXXXXXXX/listener-XXXXXXXX`.
_MAIN_OF_WORKERS = ModuleSpec("zygote.worker_main", None)


class ZygoteArguments(NamedTuple):
    entry: str  # "module:function"
    nice_name: str
    uid: int
    gids: list[int]
    args: list[str]

    @classmethod
    def parse(cls, request: Request) -> ZygoteArguments:
        entry, name = request.get("entry", str), request.get("name", str)
        uid, gids = request.get("uid", int), request.get("gids", list, [])
        if not all(entry.partition(":")):
            raise DeviceError(f"an entry point is 'module:function', not {entry!r:.80}")
        if not (0 < len(name) <= MAX_NAME_LENGTH and name.isprintable()):
            raise DeviceError(f"a process name is 1 to {MAX_NAME_LENGTH} printable characters")
        if not all(isinstance(number, int) and 0 <= number < 2**31 for number in (uid, *gids)):
            raise DeviceError("a uid or gid is a number from 0 to 2147483647")
        return cls(entry, name, uid, gids, request.strings("args"))


def specialize_app_process(arguments: ZygoteArguments) -> None:
    """Take on the name and the uid, then run the entry point.

    The supervisor has already reset the signals and closed the zygote's descriptors, and `random`
    reseeds itself at every fork.
    """
    setproctitle(arguments.nice_name)
    sys.argv = [arguments.nice_name]
    current.set_process_name(arguments.nice_name)
    current.select(current.directory(), arguments.uid)
    current.gids, current.dies_with_framework = tuple(arguments.gids), True
    # A program that this process runs is the same app.
    os.environ["BINDERPY_UID"] = str(arguments.uid)
    redirect_log_streams()
    _make_temporary_folder()
    sys.modules["__main__"].__spec__ = _MAIN_OF_WORKERS
    os.register_at_fork(after_in_child=journal.close_kept)
    line_coverage.record_if_wanted()

    module, _, function = arguments.entry.partition(":")
    with importing_much():  # system_server does. An app's entry point is preloaded.
        main = getattr(importlib.import_module(module), function)
    try:
        main(arguments.args)
    finally:
        for stream in (sys.stdout, sys.stderr):
            with suppress(Exception):  # The app may have closed or replaced it.
                stream.flush()


def _make_temporary_folder() -> None:
    """Give the process a TMPDIR that the zygote deletes. A killed app cannot clean up."""
    folder = temporary_folder(current.directory(), os.getpid())
    with suppress(FileExistsError):
        os.mkdir(folder)
    os.environ["TMPDIR"] = folder_for_sockets(folder, _LONGEST_SOCKET_NAME)
    if tempfile := sys.modules.get("tempfile"):
        vars(tempfile)["tempdir"] = None  # It remembers the folder that it found.
