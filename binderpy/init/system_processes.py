"""The four processes that a device cannot do without, from their start to the driver's end.

The zygote and system_server are the framework, which can restart while the other two run on.
"""

from __future__ import annotations

import os
import signal
import socket
import time
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from binderpy.base import ready, requests
from binderpy.base.records import events, unreported_failures
from binderpy.base.uids import ROOT_UID, SYSTEM_UID
from binderpy.init import boot_record, launch

if TYPE_CHECKING:
    from binderpy.base.directory import DeviceDirectory
    from binderpy.supervise.child import Child
    from binderpy.supervise.request_server import Request
    from binderpy.supervise.supervisor import Supervisor

BOOT_SECONDS = 60  # Real seconds.
# One death brings on others. Of those noticed together, the first in this order is the cause.
_CAUSE_ORDER = ("binder", "zygote", "servicemanager", "system_server")


class Death(NamedTuple):
    name: str
    how: str
    cause: int  # The step that recorded it.


class SystemProcesses:
    def __init__(
        self, supervisor: Supervisor, directory: DeviceDirectory, system_server_args: list[str]
    ) -> None:
        self._supervisor, self._directory = supervisor, directory
        self._system_server_args = system_server_args
        self._deadline = time.monotonic() + BOOT_SECONDS
        self._not_ready = {*_CAUSE_ORDER}
        self._ready_pipes: dict[str, int] = {}
        # servicemanager opens the driver only once this pipe is closed.
        self._start_pipe: int | None = None
        self._zygote: Child | None = None
        self._asked_for_system_server = False
        self._system_server_link: socket.socket | None = None
        self._awaiting_turn: list[Request] = []
        supervisor.server.handlers["await_turn"] = lambda asked: asked.wait_in(self._awaiting_turn)
        self._deaths: dict[str, Death] = {}
        self._cause = events.cause()

    @property
    def is_up(self) -> bool:
        return not self._not_ready and not self._deaths

    @property
    def has_servicemanager(self) -> bool:
        """Whether Binder works: the driver and servicemanager are ready, and have not died."""
        return not {"binder", "servicemanager"} & {*self._not_ready, *self._deaths}

    def start(self) -> None:
        """The three daemons start side by side. The driver is first, as the others wait for it."""
        launch.preload()
        self._spawn("binder", ROOT_UID)
        self._start_zygote()
        read_end, self._start_pipe = os.pipe()
        self._spawn("servicemanager", SYSTEM_UID, stdin=read_end)
        os.close(read_end)

    def restart_framework(self) -> None:
        """Kill the zygote, system_server and the apps, and start the first two again."""
        self._stop_zygote()
        self._supervisor.reap_orphans()
        self._close_system_server_link()
        if "zygote" in self._ready_pipes:
            self._close_ready_pipe("zygote")
        for name in ("zygote", "system_server"):
            self._deaths.pop(name, None)
            self._not_ready.add(name)
        self._asked_for_system_server = False
        self._deadline, self._cause = time.monotonic() + BOOT_SECONDS, events.cause()
        self._start_zygote()

    def _start_zygote(self) -> None:
        unreported_failures.set_going_down(False)
        # On SIGTERM the zygote takes along whatever its children have started.
        self._zygote = self._spawn("zygote", ROOT_UID, death_signal=signal.SIGTERM)

    def _stop_zygote(self) -> None:
        unreported_failures.set_going_down(True)
        if self._zygote is not None:
            self._supervisor.kill_and_reap(self._zygote, "the device is stopping")

    def complete_boot(self) -> bool:
        """Note that system_server is ready. Returns False if that was known, or comes too late."""
        if self._not_ready != {"system_server"}:
            return False
        self._not_ready.clear()
        return self.is_up

    def seconds_left_to_boot(self) -> float:
        return max(self._deadline - time.monotonic(), 0.0) if self._not_ready else 0.0

    def find_death(self) -> Death | None:
        if self._deaths:
            self._supervisor.reap()
            return self._deaths[min(self._deaths, key=_CAUSE_ORDER.index)]
        if self._not_ready and not self.seconds_left_to_boot():
            late = min(self._not_ready, key=_CAUSE_ORDER.index)
            return Death(late, f"{late} was not ready within {BOOT_SECONDS} s", 0)
        return None

    def stop(self) -> None:
        """Kill and reap every process of the device but init."""
        self._stop_zygote()  # The apps go first, or they would crash on the loss of the driver.
        self._supervisor.kill_all()
        for name in list(self._ready_pipes):
            self._close_ready_pipe(name)
        self._release_servicemanager()
        self._close_system_server_link()

    def _spawn(
        self, name: str, uid: int, stdin: int = 0, death_signal: int = signal.SIGKILL
    ) -> Child:
        read_end, write_end = os.pipe()

        def run() -> None:
            os.dup2(stdin, 0)
            launch.become(name, uid, write_end)

        child = self._supervisor.fork(name, uid, run, death_signal)
        child.on_exit = lambda child: self._died(name, child.exit_report(), events.cause())
        os.close(write_end)
        os.set_blocking(read_end, False)
        self._ready_pipes[name] = read_end
        self._supervisor.loop.watch(read_end, lambda: self._announced(name))
        return child

    def _announced(self, name: str) -> None:
        announcement = os.read(self._ready_pipes[name], len(ready.READY))
        self._close_ready_pipe(name)
        if announcement:  # Otherwise it has died, and its exit will say how.
            self._not_ready.remove(name)
            if name == "binder":
                self._release_servicemanager()

    def start_system_server_if_due(self) -> None:
        """system_server is forked early, to save time. It then waits for its turn to begin."""
        if "zygote" not in self._not_ready and not self._asked_for_system_server:
            self._fork_system_server()
        while self._awaiting_turn and self.has_servicemanager:
            self._awaiting_turn.pop().answer({})

    def _fork_system_server(self) -> None:
        """Ask the zygote to fork system_server. It answers only when system_server has died."""
        self._asked_for_system_server = True
        request = {
            "op": "fork",
            "entry": "system_server.main:main",
            "name": "system_server",
            "uid": SYSTEM_UID,
            "args": self._system_server_args,
            "await_exit": True,
            "cause": self._cause,
        }
        with suppress(OSError):  # The zygote has died, and its exit will say how.
            link = self._directory.connect("zygote", socket.SOCK_SEQPACKET, timeout=0)
            self._system_server_link = link
            self._supervisor.loop.watch(link.fileno(), lambda: self._system_server_died(link))
            requests.send(link, request)
        boot_record.write(self._directory)  # init has nothing else to do while system_server loads.

    def _system_server_died(self, link: socket.socket) -> None:
        if answer := requests.receive(link):
            how = answer.get("exit_report") or answer["error"]
            self._died("system_server", how, answer.get("cause", 0))
        self._close_system_server_link()

    def _died(self, name: str, how: str, cause: int) -> None:
        self._deaths[name] = Death(name, how, cause)

    def _close_ready_pipe(self, name: str) -> None:
        pipe = self._ready_pipes.pop(name)
        self._supervisor.loop.forget(pipe)
        os.close(pipe)

    def _release_servicemanager(self) -> None:
        if self._start_pipe is not None:
            os.close(self._start_pipe)
            self._start_pipe = None

    def _close_system_server_link(self) -> None:
        if self._system_server_link is not None:
            self._supervisor.loop.forget(self._system_server_link.fileno())
            self._system_server_link.close()
            self._system_server_link = None
