"""Shows a native process to `ps`, and signals it for `kill` and for faults.

init and the zygote answer these two requests for their children. We answer them for the processes
that we launched, each at a socket that is named after its pid.
"""

import os
import signal
import socket
from contextlib import suppress

from binderpy.base import current, requests
from binderpy.base.errors import DeviceError
from binderpy.base.platform.polling import EventLoop
from binderpy.base.platform.processes import send_signal
from binderpy.base.records import events, steps
from binderpy.base.requests import Message
from binderpy.native.program import Program

_READ_SECONDS = 1.0  # A requester sends its one message as soon as it has connected.


class Registration:
    def __init__(self, program: Program, loop: EventLoop) -> None:
        self._program, self._loop = program, loop
        directory, name = current.directory(), f"{requests.LAUNCHER}{program.pid}"
        self._path = directory.run_path(name)
        self._listener = directory.listen(name, socket.SOCK_SEQPACKET)
        self._listener.setblocking(False)
        loop.watch(self._listener.fileno(), self._accept)

    def close(self) -> None:
        self._loop.forget(self._listener.fileno())
        self._listener.close()
        with suppress(OSError):
            os.unlink(self._path)

    def _accept(self) -> None:
        bad_requests = (OSError, ValueError, KeyError, TypeError, DeviceError)
        with suppress(*bad_requests), self._listener.accept()[0] as connection:
            connection.settimeout(_READ_SECONDS)
            if request := requests.receive(connection):
                answer = self._signal(request) if request["op"] == "signal" else self._list()
                requests.send(connection, answer)

    def _list(self) -> Message:
        child = [self._program.pid, current.uid(), self._program.executable]
        return {"pid": os.getpid(), "children": [child]}

    def _signal(self, request: Message) -> Message:
        if request["uid"] not in (-1, current.uid()):
            return {"signalled": False}
        program, signum = self._program, request["signal"]
        if signum == signal.SIGKILL:
            details = {"process": program.name, "signal": "SIGKILL", "reason": request["reason"]}
            with events.caused_by(request["cause"]):
                events.mark(steps.KILL, victim=program.pid, **details)
        send_signal(program.pidfd, signum)  # A pidfd cannot reach another process with this pid.
        return {"signalled": True}
