"""ZygoteInit: with the framework loaded (`preload.py`), fork a process for each request.

The activity manager sends a "fork" request, which `process_command` serves. The child takes its
name and uid in `specialize_app_process`, and then runs the request's entry point. For an app, that
is `main` in binderpy/app/runtime/activity_thread.py.
"""

import faulthandler
import os
import signal

from binderpy.base import current, ready
from binderpy.base.clock import Clock
from binderpy.base.errors import DeviceError
from binderpy.base.platform.processes import thread_count
from binderpy.base.records import events, journal, layers, log
from binderpy.base.requests import Message
from binderpy.supervise.child import Child
from binderpy.supervise.request_server import Request
from binderpy.supervise.supervisor import Supervisor
from zygote.specialize import ZygoteArguments, specialize_app_process

# This signal dumps the stack of the thread that receives it. The kernel tries the main one first.
_MAIN_STACK_SIGNAL = signal.SIGRTMAX - 1


class ZygoteServer:
    def __init__(self, socket_name: str = "zygote") -> None:
        self._supervisor = Supervisor(current.directory(), socket_name)
        self._supervisor.server.handlers.update(fork=self.process_command, stacks=self._stacks)

    def run_select_loop(self) -> None:
        while not self._supervisor.stopping:
            self._supervisor.loop.run_once()
        self._supervisor.kill_all()

    def process_command(self, request: Request) -> Message | None:
        """Fork, and answer with the child's pid; or, if asked to, with how the child ended."""
        arguments = ZygoteArguments.parse(request)
        await_exit = request.get("await_exit", bool, False)
        child = self._supervisor.fork(
            arguments.nice_name, arguments.uid, lambda: specialize_app_process(arguments)
        )
        child.on_exit = _log_exit
        if await_exit:
            request.wait_in(child.awaiting_exit)
            return None
        return {"pid": child.pid}

    def _stacks(self, request: Request) -> None:
        """Send SIGQUIT, as Android does for an ANR, and pass on what the child then writes."""
        child = self._supervisor.children.get(request.get("pid", int))
        if child is None or child.pipe is None:
            raise DeviceError("it is no running child of the zygote")
        signum = _MAIN_STACK_SIGNAL if request.get("main_only", bool, False) else signal.SIGQUIT
        request.wait_in(child.awaiting_stacks)
        self._supervisor.send_signal(child, signum, "dump stacks")


def _log_exit(child: Child) -> None:
    if child.exit_code >= 0:
        how = f"cleanly ({child.exit_code})"
    else:
        how = f"due to signal {-child.exit_code} ({signal.strsignal(-child.exit_code)})"
    log.write(log.INFO, "Zygote", f"Process {child.pid} exited {how}")


def _open_for_children() -> None:
    """Open the device's files that each child would otherwise open as it starts."""
    directory = current.directory()
    Clock.current()
    layers.watch(directory)
    journal.keep_open(directory.run_path(events.STEPS))


def main() -> None:
    if thread_count() > 1:
        raise SystemExit("a preloaded module started a thread, whose locks no fork would survive")

    # Every child inherits these handlers. They are C, so they work whatever Python is stuck in.
    faulthandler.enable()
    faulthandler.register(signal.SIGQUIT, all_threads=True)
    faulthandler.register(_MAIN_STACK_SIGNAL, all_threads=False)
    del os.environ["BINDERPY_PROCESS_NAME"]  # Or a program that an app runs would be "zygote".
    _open_for_children()

    server = ZygoteServer()
    ready.announce()
    server.run_select_loop()
    os._exit(0)
