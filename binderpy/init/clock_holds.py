"""The pause that an advance needs. init keeps it, and only while the one who asked is connected.

So a command that is killed in mid-advance, even by SIGKILL, leaves the clock as it found it.
"""

from __future__ import annotations

import socket
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from binderpy.base import requests

if TYPE_CHECKING:
    from collections.abc import Iterator

    from binderpy.base.clock import Clock
    from binderpy.base.directory import DeviceDirectory
    from binderpy.supervise.request_server import Request


@contextmanager
def holding(directory: DeviceDirectory) -> Iterator[None]:
    """The clock is paused in the block. Afterwards it runs again, if it ran before."""
    with requests.Client(directory, "init") as init:
        try:
            init.send({"op": "hold_clock"})
            init.answer(if_gone=str(directory.not_running()))
            yield
        finally:
            _release(init.socket)


def _release(init: socket.socket) -> None:
    with suppress(OSError):
        init.shutdown(socket.SHUT_WR)
        while requests.receive(init) is not None:  # init hangs up once it has released the clock.
            pass


class ClockHolds:
    """Counts, in init, the connections that hold the clock."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._holders = 0
        self._was_running = False

    def hold(self, request: Request) -> None:
        if not self._holders:
            self._was_running = not self._clock.paused
        self._holders += 1
        self._clock.pause()
        request.on_close = self._release
        request.send({})

    def _release(self) -> None:
        self._holders -= 1
        if self._was_running and not self._holders:
            self._clock.resume()
