"""The template: a process with the whole system imported, of which each test's init is a fork.

It does for devices what the zygote does for apps. It never runs a device itself, so nothing passes
from one device to the next. `binderpy/device/templates.py` starts it, and is its only client:

    python -P -u -m binderpy.init.template OWNER

A request comes on the standard input, with two descriptors: a pipe for init's output, and a socket
that stands for that init. The template writes one byte to the socket once it has forked, takes each
byte that it reads as a signal for init, and closes the socket when it has reaped init.

The template ends with the process OWNER, and each init ends with the template.
"""

import gc
import importlib
import os
import signal
import socket
import sys
from contextlib import suppress
from typing import NoReturn

import msgpack

from binderpy.base.platform.memory import use_huge_pages, warm_up_malloc
from binderpy.base.platform.polling import EventLoop
from binderpy.base.platform.processes import leave_terminal, open_process, set_title
from binderpy.base.platform.sockets import receive_with_descriptors
from binderpy.base.requests import MAX_MESSAGE
from binderpy.init import boot_record, init, launch


class TemplateServer:
    def __init__(self, owner: int) -> None:
        self._loop = EventLoop()
        self._requests = socket.socket(fileno=os.dup(0))
        self._forks = 0
        self._loop.watch(self._requests.fileno(), self._fork_init)
        self._loop.watch(open_process(owner), sys.exit)

    def run(self) -> NoReturn:
        while True:
            self._loop.run_once()

    def _fork_init(self) -> None:
        request, descriptors = receive_with_descriptors(self._requests, MAX_MESSAGE)
        if not request:
            sys.exit()
        if self._forks == 1:  # A run with only one device would gain nothing from this.
            _warm_up()
        self._forks += 1
        output, link = descriptors[0], socket.socket(fileno=descriptors[1])
        template = os.getpid()
        if (pid := os.fork()) == 0:
            _become_init(request, output, template)
        os.close(output)
        self._supervise(pid, link)

    def _supervise(self, pid: int, link: socket.socket) -> None:
        def pass_on_signal() -> None:
            signums = b""
            with suppress(ConnectionError):
                signums = link.recv(1, socket.MSG_DONTWAIT)
            if not signums:  # Nobody could stop this device any more.
                self._loop.forget(link.fileno())
            os.kill(pid, signums[0] if signums else signal.SIGTERM)

        def reap() -> None:
            if not os.waitpid(pid, os.WNOHANG)[0]:
                return
            for fd in (exited, link.detach()):
                if fd in self._loop:
                    self._loop.forget(fd)
                os.close(fd)

        exited = open_process(pid)
        self._loop.watch(exited, reap)
        self._loop.watch(link.fileno(), pass_on_signal)
        with suppress(ConnectionError):
            link.send(b".", socket.MSG_NOSIGNAL)


def _become_init(request: bytes, output: int, template: int) -> NoReturn:
    status = 1
    try:
        os.dup2(os.open(os.devnull, os.O_RDWR), 0)
        os.dup2(output, 1)
        os.dup2(output, 2)
        arguments, environment = msgpack.unpackb(request)
        _adopt_environment(environment)
        path, *rest = map(os.fsdecode, arguments)
        status = init.main(path, str(template), *rest)
    except BaseException:
        sys.excepthook(*sys.exc_info())
    finally:
        os._exit(status)  # A child never returns into its parent's code.


def _adopt_environment(environment: dict[bytes, bytes]) -> None:
    for name in os.environb.keys() - environment.keys():
        del os.environb[name]
    os.environb.update(environment.items() - os.environb.items())
    if b"PYTHONPATH" in environment:  # Python remembers a folder that was missing.
        importlib.invalidate_caches()


def _preload() -> None:
    gc.disable()
    for module in (*launch.MAIN_MODULES.values(), "system_server.main"):
        launch.import_system_module(module)
    boot_record.loaded_code_stamp()
    warm_up_malloc()
    launch.import_system_module(launch.MAIN_MODULES["zygote"]).preload()
    gc.enable()


def _warm_up() -> None:
    """Do once the slow work that most devices would do on first use."""
    launch.import_system_module("system_server.warm_up").warm_up()
    gc.collect()
    gc.freeze()
    use_huge_pages()


def main(owner: int) -> None:
    leave_terminal()
    os.closerange(3, os.sysconf("SC_OPEN_MAX"))
    os.chdir("/")
    set_title("binderpy template")
    server = TemplateServer(owner)
    if os.getppid() == owner:
        _preload()
        server.run()


if __name__ == "__main__":
    main(int(sys.argv[1]))
