"""The program that init runs as. `init.py` describes its arguments."""

import importlib
import os
import sys

from binderpy.base.platform.memory import importing_much
from binderpy.init import own_modules

# The zygote needs these, and their imports leave many holes in the heap. They come first, so that
# init's own code fills the holes. An app would copy a whole page for each hole that it used.
_LIBRARIES = ("dataclasses", "setproctitle", "pathlib", "ctypes", "queue", "socket", "msgpack")

if __name__ == "__main__":
    own_modules.install_finder()
    with importing_much():
        for library in _LIBRARIES:
            importlib.import_module(library)
        from binderpy.init.init import main

    os._exit(main(*sys.argv[1:]))
