"""FileStore: keeps the managers' records in the device's directory, in one file for a package."""

import json
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from binderpy.base.files import replace_file
from binderpy.base.records import log
from binderpy.wire.exceptions import JavaException
from system_server.core.stored import Format, Record

_T = TypeVar("_T")
_DAMAGE = (KeyError, TypeError, ValueError, OverflowError, RecursionError, JavaException)


class FileStore:
    def __init__(
        self, device_path: str, after_unlock: Callable[[Callable[[], None]], None]
    ) -> None:
        self._root = os.path.join(device_path, "system")
        self._after_unlock = after_unlock
        self._problems: dict[str, str] = {}  # By path.
        # Threads write after they have released the managers' lock, in any order. So each writes
        # the newest content, and not the content that it asked for.
        self._unwritten: dict[str, bytes | None] = {}
        self._writing = threading.Lock()

    def packages(self, format: Format) -> list[str]:
        try:
            names = os.listdir(os.path.join(self._root, format.name))
        except OSError:
            return []
        return sorted(name.removesuffix(".json") for name in names if name.endswith(".json"))

    def load(self, format: Format, package: str, decode: Callable[[Record], _T]) -> list[_T]:
        path = self._path(format, package)
        self._write(path)
        try:
            with open(path, "rb") as file:
                stored = json.load(file)
            if stored["format"] <= format.version:
                return [decode(record) for record in stored["records"]]
            problem = f"has format {stored['format']}, from a newer binderpy"
        except FileNotFoundError:
            return []
        except OSError as error:
            problem = f"cannot be read ({error.strerror})"
        except _DAMAGE as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            problem = f"is damaged ({cause})"
        self._problems[path] = f"{path} {problem}. It is left as it is: move it away, and reboot."
        log.write(log.ERROR, "SystemServer", self._problems[path], "system")
        return []

    def problem(self, format: Format, package: str) -> str | None:
        return self._problems.get(self._path(format, package))

    def save(self, format: Format, package: str, records: list[Record]) -> None:
        path = self._path(format, package)
        if path not in self._problems:
            content = json.dumps({"format": format.version, "records": records}) + "\n"
            self._unwritten[path] = content.encode() if records else None
            self._after_unlock(lambda: self._write(path))

    def _write(self, path: str) -> None:
        with self._writing:
            if path not in self._unwritten:
                return
            try:
                if content := self._unwritten.pop(path):
                    with suppress(FileExistsError):
                        os.mkdir(os.path.dirname(path))
                    replace_file(path, content)
                else:
                    with suppress(FileNotFoundError):
                        os.unlink(path)
            except OSError as error:
                text = f"Cannot save {path}: {error.strerror}"
                log.write(log.ERROR, "SystemServer", text, "system")

    def _path(self, format: Format, package: str) -> str:
        return os.path.join(self._root, format.name, f"{package}.json")
