"""The one directory that a device lives in. Its mode, 0700, is the security boundary."""

from __future__ import annotations

import os
import socket
import stat
from contextlib import AbstractContextManager, suppress

from binderpy.base.errors import DeviceError
from binderpy.base.files import touch
from binderpy.base.platform.sockets import BACKLOG, connect_unix, short_socket_path


class DeviceDirectory:
    """Paths and sockets of one device. Everything under `run/` lasts for one boot."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.path.abspath(path)

    @classmethod
    def default(cls) -> DeviceDirectory:
        """`$BINDERPY_DEVICE`, or else the user's own device."""
        if chosen := os.environ.get("BINDERPY_DEVICE"):
            return cls(chosen)
        state = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
        return cls(os.path.join(state, "binderpy", "device"))

    def __repr__(self) -> str:
        return f"DeviceDirectory({self.path!r})"

    def create(self) -> None:
        """Make the directory. One that exists is only checked: it may be somebody's own folder."""
        try:
            self.path.encode()  # ZeroMQ's addresses and the driver's answers are text.
            os.makedirs(self.path, mode=0o700, exist_ok=True)
            self.check()
        except UnicodeEncodeError:
            raise DeviceError(
                f"cannot use {self.path!a} as a device directory: its path is not valid UTF-8"
            ) from None
        except OSError as error:
            raise DeviceError(
                f"cannot use {self.path} as a device directory: {error.strerror}"
            ) from None

    def check(self) -> None:
        """Refuse a directory where another user could have planted a socket or an app."""
        status = os.stat(self.path)
        if status.st_uid != os.geteuid():
            raise DeviceError(
                f"the device directory {self.path} belongs to another user (uid {status.st_uid});"
                " choose one of your own"
            )
        if status.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
            raise DeviceError(
                f"other users can write to the device directory {self.path};"
                " run `chmod 700` on it, or choose another"
            )

    def run_path(self, name: str = "") -> str:
        return f"{self.path}/run/{name}"

    def reset_run(self) -> None:
        """Clear away the last boot's sockets, log and trace. The caller holds the device's lock."""
        if os.path.lexists(self.run_path()):
            import shutil

            shutil.rmtree(self.run_path().rstrip("/"), ignore_errors=True)
        os.makedirs(self.run_path(), mode=0o700, exist_ok=True)

    def mark_temporary(self) -> None:
        """Note that the directory is deleted with this boot, so no write need wait for the disk."""
        touch(self.run_path("temporary"))

    def is_temporary(self) -> bool:
        return os.path.exists(self.run_path("temporary"))

    def socket_address(self, name: str) -> AbstractContextManager[str]:
        return short_socket_path(self.run_path(name))

    def listen(self, name: str, kind: int = socket.SOCK_STREAM) -> socket.socket:
        """Listen on `name`, replacing a stale socket. It appears only once it accepts."""
        folder, _, base = name.rpartition("/")
        draft = os.path.join(folder, f".{base}")
        with suppress(FileNotFoundError):
            os.unlink(self.run_path(draft))
        listener = socket.socket(socket.AF_UNIX, kind)
        try:
            with self.socket_address(draft) as address:
                listener.bind(address)
            listener.listen(BACKLOG)
            os.rename(self.run_path(draft), self.run_path(name))
        except BaseException:
            listener.close()
            raise
        return listener

    def connect(
        self, name: str, kind: int = socket.SOCK_STREAM, timeout: float | None = None
    ) -> socket.socket:
        """Connect to `name`. Raises OSError where nothing listens."""
        return connect_unix(self.run_path(name), kind, timeout)

    def not_running(self) -> DeviceError:
        return DeviceError(f"no device is running in {self.path}; start one with `amctl boot`")
