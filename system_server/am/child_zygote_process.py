"""ChildZygoteProcess: system_server's end of one app zygote (zygote/app_zygote_init.py).

A preload is the app's code, and may be slow. So each app zygote has a thread here, which does its
work in order, and no caller of the activity manager waits for it.
"""

import os
import queue
import signal
import threading
from collections.abc import Callable
from contextlib import suppress

from binderpy.base import current, requests
from binderpy.base.errors import DeviceError
from binderpy.base.platform.polling import wait_readable
from binderpy.base.platform.processes import open_process
from binderpy.base.records import events
from binderpy.os.process import Process
from binderpy.wire.parcel.parcel import Parcel
from system_server.am.processes.app_zygotes import AppZygote

ENTRY = "zygote.app_zygote_init:main"


class ChildZygoteProcess:
    def __init__(self, zygote: AppZygote) -> None:
        self._info = zygote.info
        self._name = f"{zygote.info.process_name}_zygote"
        self._directory = current.directory()
        self._socket = requests.zygote_for(zygote.first_uid)
        self._pid = 0
        self._exited: int | None = None  # A descriptor that is readable once the process has ended.
        self._stopped = False
        self._work: queue.SimpleQueue[tuple[int, Callable[[], None]]] = queue.SimpleQueue()
        threading.Thread(target=self._run, name="AppZygote", daemon=True).start()

    def post(self, work: Callable[[], None]) -> None:
        self._work.put((events.cause(), work))

    def start(self, entry: str, name: str, uid: int, gids: list[int], args: list[str]) -> int:
        """Do what `Process.start` does, after starting the zygote if needed. Use it in `post`."""
        if self._exited is None or wait_readable([self._exited], 0):
            self._start_zygote()
        fork = {"op": "fork", "entry": entry, "name": name, "uid": uid, "gids": gids, "args": args}
        with events.step("Process.start", socket=self._socket, process=name):
            return int(requests.request(self._directory, self._socket, fork)["pid"])

    def stop(self, then: Callable[[], None]) -> None:
        def finish() -> None:
            self._stopped = True
            self._kill()
            then()

        self.post(finish)

    def _run(self) -> None:
        while not self._stopped:
            cause, work = self._work.get()
            with events.caused_by(cause):
                work()

    def _start_zygote(self) -> None:
        self._kill()
        info, ready = Parcel(), f"ready-{self._socket}"
        info.write_parcelable(self._info, 0)
        args = [self._socket, ready, info.marshall().hex()]
        with self._directory.listen(ready) as listener:
            try:
                self._pid = Process.start(ENTRY, self._name, self._info.uid, args=args)
                self._exited = open_process(self._pid)
                readable = wait_readable([listener.fileno(), self._exited], requests.TIMEOUT)
            finally:
                os.unlink(self._directory.run_path(ready))
            if listener.fileno() not in readable:
                self._kill()
                how = "died in" if readable else f"took over {requests.TIMEOUT:g} s for"
                raise DeviceError(f"{self._name} {how} its preload; see `amctl logcat -d`")

    def _kill(self) -> None:
        if self._exited is None:
            return
        if not wait_readable([self._exited], 0):
            requests.signal_process(self._directory, self._pid, signal.SIGKILL, "stop app zygote")
            wait_readable([self._exited], requests.TIMEOUT)
        os.close(self._exited)
        self._exited = None
        with suppress(FileNotFoundError):
            os.unlink(self._directory.run_path(self._socket))
