"""In a pytest process, each device's init is a fork of a template (binderpy/init/template.py).

A fork can be given a new environment, but not what Python and the C library read only as they
start, nor what a process inherits, such as its umask. A test that changes one of those gets a
template that started with them.
"""

from __future__ import annotations

import os
import signal
import socket
import sys
import threading
from contextlib import suppress

import msgpack

from binderpy.base.platform.polling import wait_readable
from binderpy.base.platform.processes import inherited_settings
from binderpy.base.platform.sockets import send_with_descriptors
from binderpy.base.requests import MAX_MESSAGE
from binderpy.device.control import SHUTDOWN_SECONDS
from binderpy.device.own_child import OwnChild

USER_PID = "BINDERPY_TEMPLATE_PID"  # The pytest plugin puts its process's pid in this variable.
FORK_SECONDS, EXIT_SECONDS = 30.0, 1.0
# The variables whose names begin like this are read once, when a process or a library starts.
_READ_AT_START = (
    *("PYTHON", "COVERAGE_", "MSGPACK_", "HOME", "LANG", "LC_", "TZ"),
    *("LD_", "GLIBC_", "MALLOC_"),
)

_lock = threading.RLock()
_templates: dict[object, _Template] = {}  # By what each started with. The last used comes last.


class ForkedInit:
    """An init whose parent is a template. Only the parent signals it, when we ask."""

    def __init__(self, template: _Template, link: socket.socket) -> None:
        self._template, self._link = template, link
        template.inits.add(self)

    def stop(self) -> None:
        """Return once it has ended, and is reaped."""
        try:
            for signums in ([signal.SIGTERM, signal.SIGCONT], [signal.SIGKILL]):
                with suppress(ConnectionError):  # It has ended already.
                    self._link.send(bytes(signums), socket.MSG_NOSIGNAL)
                if wait_readable([self._link.fileno()], SHUTDOWN_SECONDS):
                    break
        finally:
            self._link.close()
            self._template.inits.discard(self)
            if not are_wanted():
                stop_idle()


class _Template:
    def __init__(self, environment: dict[str, str]) -> None:
        self.inits: set[ForkedInit] = set()
        self._requests, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            owner = [str(os.getpid())]
            self._process = OwnChild("binderpy.init.template", owner, environment, theirs.fileno())

    def fork(self, request: bytes, output: int) -> ForkedInit | None:
        """Returns None if the template has died, or does not answer."""
        link, theirs = socket.socketpair()
        with link, suppress(ConnectionError):
            with theirs:
                send_with_descriptors(self._requests, request, [output, theirs.fileno()])
            if wait_readable([link.fileno()], FORK_SECONDS) and link.recv(1):
                return ForkedInit(self, link.dup())
        return None

    def stop(self) -> None:
        with self._requests, suppress(ConnectionError):
            self._requests.shutdown(socket.SHUT_WR)  # It reaps its spare child, and exits.
            wait_readable([self._requests.fileno()], EXIT_SECONDS)
        self._process.stop()


def are_wanted() -> bool:
    return os.environ.get(USER_PID) == str(os.getpid())


def key_for(environment: dict[str, str]) -> object:
    """A value that changes with all that a fork cannot be given afterwards."""
    read_at_start = {item for item in environment.items() if item[0].startswith(_READ_AT_START)}
    return sys.executable, frozenset(read_at_start), inherited_settings()


def fork_init(args: list[str], environment: dict[str, str], output: int) -> ForkedInit | None:
    """Have a template fork an init, whose owner it then is.

    Returns None if that fails. A boot with no template then either works, or says what is wrong.
    """
    variables = {os.fsencode(name): os.fsencode(value) for name, value in environment.items()}
    request = msgpack.packb(([os.fsencode(arg) for arg in args], variables))
    if len(request) > MAX_MESSAGE:
        return None
    key = key_for(environment)
    with _lock:
        template = _templates.pop(key, None) or _Template(environment)
        _templates[key] = template
        init = None
        try:
            init = template.fork(request, output)
        finally:
            if init is None:
                _templates.pop(key).stop()
            else:
                stop_idle(keep=1)  # The usual one is kept while a test uses another.
        return init


def stop_idle(keep: int = 0) -> None:
    """Stop the templates that have no device, except for the `keep` that were used last."""
    with _lock:
        idle = [key for key, template in reversed(_templates.items()) if not template.inits]
        for key in idle[keep:]:
            _templates.pop(key).stop()
