"""android.os.Process: who this process is, and asking the zygote for another."""

import os
import signal
import threading
from collections.abc import Sequence

from binderpy.base import current, requests, uids
from binderpy.base.records import events


class Process:
    ROOT_UID = uids.ROOT_UID
    SYSTEM_UID = uids.SYSTEM_UID
    SHELL_UID = uids.SHELL_UID
    INVALID_UID = -1
    FIRST_APPLICATION_UID = uids.APP_UIDS[0]
    LAST_APPLICATION_UID = uids.APP_UIDS[-1]
    FIRST_APP_ZYGOTE_ISOLATED_UID = 90000
    FIRST_ISOLATED_UID = uids.ISOLATED_UIDS[0]
    LAST_ISOLATED_UID = uids.ISOLATED_UIDS[-1]
    PER_USER_RANGE = 100000

    # For HandlerThread. The host's scheduler is not told.
    THREAD_PRIORITY_FOREGROUND = -2
    THREAD_PRIORITY_DEFAULT = 0
    THREAD_PRIORITY_BACKGROUND = 10
    THREAD_PRIORITY_LOWEST = 19

    SIGNAL_QUIT = 3
    SIGNAL_KILL = 9
    SIGNAL_USR1 = 10

    @staticmethod
    def start(
        entry: str, nice_name: str, uid: int, gids: Sequence[int] = (), args: Sequence[str] = ()
    ) -> int:
        """Have the zygote fork a process that calls `entry` ("module:function") with `args`.

        Returns its pid; raises DeviceError if there is none.
        """
        request = {"entry": entry, "name": nice_name, "uid": uid, "gids": [*gids], "args": [*args]}
        with events.step("Process.start", socket="zygote", process=nice_name):
            answer = requests.request(current.directory(), "zygote", {"op": "fork", **request})
        return int(answer["pid"])

    @staticmethod
    def my_pid() -> int:
        return os.getpid()

    @staticmethod
    def my_tid() -> int:
        return threading.get_native_id()

    @staticmethod
    def my_uid() -> int:
        """The Android uid. To the host, every process belongs to the user who booted the device."""
        return current.uid()

    @staticmethod
    def my_gids() -> tuple[int, ...]:
        """The groups that the app's permissions gave it when it was forked."""
        return current.gids

    @staticmethod
    def my_process_name() -> str:
        return current.process_name()

    @staticmethod
    def is_application_uid(uid: int) -> bool:
        app_id = uid % Process.PER_USER_RANGE
        return Process.FIRST_APPLICATION_UID <= app_id <= Process.LAST_APPLICATION_UID

    @staticmethod
    def is_isolated_uid(uid: int) -> bool:
        return uid >= 0 and uid % Process.PER_USER_RANGE >= Process.FIRST_APP_ZYGOTE_ISOLATED_UID

    @staticmethod
    def is_isolated() -> bool:
        return Process.is_isolated_uid(current.uid())

    @staticmethod
    def send_signal(pid: int, signum: int, reason: str = "Process.sendSignal") -> bool:
        """Signal a process of this device. False, and no signal, for any other pid.

        As under the kernel's rule, only root and the system can reach another uid's processes.
        """
        uid = current.uid()
        only_uid = -1 if uid in (Process.ROOT_UID, Process.SYSTEM_UID) else uid
        if requests.signal_process(current.directory(), pid, signum, reason, only_uid):
            return True
        if pid == os.getpid():  # An outside process, or one whose parent no longer answers.
            signal.raise_signal(signum)
        return pid == os.getpid()

    @staticmethod
    def kill_process(pid: int, reason: str = "Process.killProcess") -> bool:
        """Send SIGKILL, by the rules of `send_signal`."""
        return Process.send_signal(pid, signal.SIGKILL, reason)
