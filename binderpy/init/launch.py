"""How a fork of init becomes the driver, servicemanager or the zygote.

Android's init runs a new program for each. Here that would start Python three more times, so the
fork keeps what init has imported, and drops everything else that was init's. init even runs the
zygote's `preload` itself, because the other two need much of the same code.
"""

import gc
import importlib
import os
import signal
import sys
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType

import binderpy
from binderpy.base import current, ready, starting
from binderpy.base.clock import Clock
from binderpy.base.platform.processes import close_descriptors, set_title
from binderpy.base.records import events
from binderpy.init.daemons import identity_variables

MAIN_MODULES = {
    "binder": "binderpy.driver.main",
    "servicemanager": "servicemanager.main",
    "zygote": "zygote.zygote_init",
}
_PACKAGES = ("servicemanager", "system_server", "zygote")


class _SystemPackageFinder:
    """Takes the daemons' packages from beside `binderpy`: a user's `zygote.py` may come first."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name not in _PACKAGES:
            return None
        return PathFinder.find_spec(name, [os.path.dirname(binderpy.__path__[0])])


_FINDER = _SystemPackageFinder()


def import_system_module(name: str) -> ModuleType:
    if _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)
    return importlib.import_module(name)


def preload() -> None:
    import_system_module(MAIN_MODULES["zygote"]).preload()


def become(name: str, uid: int, ready_pipe: int) -> None:
    """Run the daemon `name` in this new child of init."""
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    Clock.forget()
    gc.freeze()  # A finalizer of init's must not close a descriptor whose number has been reused.
    close_descriptors(keep=ready_pipe)
    os.environ.update({**identity_variables(name, uid), ready.READY_FD: str(ready_pipe)})
    del os.environ[starting.DAEMON_PID]  # Or each app would report the start of the zygote.
    current.select(current.directory())  # Or each step would look it up in the environment.
    current.set_process_name(name)
    set_title(name)
    events.thread.cause = 0
    import_system_module(MAIN_MODULES[name]).main()
