"""How a fork of init becomes the driver, servicemanager or the zygote.

Android's init runs a new program for each. Here that would start Python three more times, so the
fork keeps what init has imported, and drops everything else that was init's. init even runs the
zygote's `preload` itself, because the other two need much of the same code.
"""

import gc
import importlib
import os
import signal
from functools import cache
from types import ModuleType

from binderpy.base import current, ready, starting
from binderpy.base.clock import Clock
from binderpy.base.platform.memory import importing_much
from binderpy.base.platform.processes import close_descriptors, set_title
from binderpy.base.records import events
from binderpy.init.daemons import identity_variables

MAIN_MODULES = {
    "binder": "binderpy.driver.main",
    "servicemanager": "servicemanager.main",
    "zygote": "zygote.zygote_init",
}


def import_system_module(name: str) -> ModuleType:
    with importing_much():
        return importlib.import_module(name)


@cache  # A restart needs it no more, and neither does a fork of a template.
def preload() -> None:
    import_system_module(MAIN_MODULES["zygote"])
    import_system_module("zygote.preload").preload()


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
