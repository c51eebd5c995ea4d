"""An init or a template that this process has started, and will stop."""

import os
import signal
import sys
from contextlib import suppress

from binderpy.base.platform.polling import wait_readable
from binderpy.base.platform.processes import (
    is_own_child,
    open_process,
    reap,
    send_signal,
    spawn_detached,
)
from binderpy.device.control import SHUTDOWN_SECONDS


class OwnChild:
    def __init__(
        self,
        module: str,
        args: list[str],
        environment: dict[str, str],
        stdin: int | None = None,
        output: int | None = None,
    ) -> None:
        # With -u, C's stdio is unbuffered too: a line is in the log once it is printed.
        command = [sys.executable, "-P", "-u", "-m", module, *args]
        self._pid = spawn_detached(command, environment, stdin, output)

    def stop(self) -> None:
        """Return once it has ended, and is reaped."""
        with suppress(ProcessLookupError):
            exited = open_process(self._pid)
            try:
                if is_own_child(exited):  # A program may reap its children by itself.
                    for signum in (signal.SIGTERM, signal.SIGCONT):
                        send_signal(exited, signum)
                    if not wait_readable([exited], SHUTDOWN_SECONDS):
                        send_signal(exited, signal.SIGKILL)
                    reap(exited)
            finally:
                os.close(exited)
