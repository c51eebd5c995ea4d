"""The template: a process with the whole system imported, of which each test's init is a fork.

It does for devices what the zygote does for apps. It never runs a device itself, so nothing passes
from one device to the next. `binderpy/device/templates.py` starts it, and is its only client:

    python -P -u -m binderpy.init.template OWNER

A request comes on the standard input, with two descriptors: a pipe for init's output, and a socket
that stands for that init. The template writes one byte to the socket once init has the request. It
takes each byte that it reads as a signal for init, and closes the socket when it has reaped init.

The template ends with the process OWNER or with its input, and each init ends with the template.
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

from binderpy.base.platform.memory import share_heap_with_forks, use_huge_pages
from binderpy.base.platform.polling import EventLoop
from binderpy.base.platform.processes import (
    close_descriptors,
    leave_terminal,
    open_process,
    set_title,
)
from binderpy.base.platform.sockets import receive_with_descriptors, send_with_descriptors
from binderpy.base.requests import MAX_MESSAGE
from binderpy.init import boot_record, init, launch, own_modules


class Spare:
    """A fork that waits to become the next init. It is made early, so no test waits for it."""

    def __init__(self) -> None:
        self._socket, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        template = os.getpid()
        # A SIGTERM must wait for init's loop, or nobody would delete the device's directory.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
        self.pid = os.fork()
        if self.pid == 0:
            _become_init(theirs, template)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])
        theirs.close()

    def start(self, request: bytes, output: int) -> None:
        with self._socket:
            send_with_descriptors(self._socket, request, [output])

    def kill(self) -> None:
        os.kill(self.pid, signal.SIGKILL)
        os.waitpid(self.pid, 0)


class TemplateServer:
    def __init__(self, owner: int) -> None:
        self._loop = EventLoop()
        self._requests = socket.socket(fileno=os.dup(0))
        self._spare: Spare | None = None
        self._starts = 0
        self._loop.watch(self._requests.fileno(), self._start_init)
        self._loop.watch(open_process(owner), self._exit)

    def run(self) -> NoReturn:
        while True:
            self._loop.run_once()

    def _exit(self) -> NoReturn:
        spare, self._spare = self._spare, None
        if spare:
            spare.kill()
        os._exit(0)

    def _start_init(self) -> None:
        request, descriptors = receive_with_descriptors(self._requests, MAX_MESSAGE)
        if not request:
            self._exit()
        output, link = descriptors[0], socket.socket(fileno=descriptors[1])
        self._starts += 1
        if self._starts == 2:  # A run with only one device would gain nothing from this.
            _warm_up()
        spare, self._spare = self._spare or Spare(), None
        spare.start(request, output)
        os.close(output)
        self._supervise(spare.pid, link)
        if self._starts >= 2:
            self._spare = Spare()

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


def _become_init(requests: socket.socket, template: int) -> NoReturn:
    status = 1
    try:
        os.dup2(os.open(os.devnull, os.O_RDWR), 0)
        close_descriptors(keep=requests.fileno())
        request, descriptors = receive_with_descriptors(requests, MAX_MESSAGE)
        if not request:  # The template has died.
            os._exit(0)
        requests.close()
        for stream in (1, 2):
            os.dup2(descriptors[0], stream)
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
    own_modules.install_finder()
    launch.preload()
    for module in (*launch.MAIN_MODULES.values(), "system_server.main"):
        launch.import_system_module(module)
    boot_record.loaded_code_stamp()
    share_heap_with_forks()


def _warm_up() -> None:
    """Do once the slow work that most devices would do on first use."""
    launch.import_system_module("system_server.warm_up").warm_up()
    gc.collect()
    share_heap_with_forks()
    use_huge_pages()


def main(owner: int) -> None:
    leave_terminal()
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])
    close_descriptors()
    os.chdir("/")
    set_title("binderpy template")
    server = TemplateServer(owner)
    if os.getppid() == owner:
        _preload()
        server.run()


if __name__ == "__main__":
    main(int(sys.argv[1]))
