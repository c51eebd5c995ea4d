"""servicemanager as a process, which init starts."""

import os

from binderpy.base import ready
from binderpy.binder.binder import Binder
from binderpy.ipc.process_state import ProcessState
from servicemanager.service import ServiceManagerService


def main() -> None:
    os.read(0, 1)  # We start beside the driver. init closes this pipe when the driver is ready.
    state = ProcessState.self()
    state.set_thread_pool_max_thread_count(0)
    manager = ServiceManagerService()
    manager.add_service("manager", manager, False, manager.DUMP_FLAG_PRIORITY_DEFAULT)
    state.become_context_manager(manager)
    ready.announce()
    Binder.join_thread_pool()
