"""Finds and reads the `.rc` files, VINTF files and programs under a folder."""

import json
import os
from functools import cached_property
from itertools import takewhile

from binderpy.base.errors import DeviceError
from binderpy.init import vintf
from binderpy.init.rc import parser
from binderpy.init.rc.script import Script

MAX_FILE_BYTES = 1 << 20
MAX_FILES = 100_000


class VendorFolder:
    def __init__(self, path: str) -> None:
        if not os.path.isdir(path):
            raise DeviceError(f"there is no folder {path}")
        self.path = path

    @cached_property
    def _files(self) -> list[str]:
        """A folder's own files come before its subfolders', each by name, as init reads them."""
        found: list[str] = []
        for folder, subfolders, names in os.walk(self.path):
            subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
            found += [os.path.join(folder, n) for n in sorted(names) if not n.startswith(".")]
            if len(found) > MAX_FILES:
                raise DeviceError(f"{self.path} has more than {MAX_FILES} files")
        return found

    def script(self) -> Script:
        """All of its `.rc` files as one. ueventd's have the same ending, but another language."""
        whole = Script([], [], set())
        for path in self._files:
            if path.lower().endswith(".rc") and not os.path.basename(path).startswith("ueventd"):
                services, actions, passed_over = read_rc(path)
                whole.services.extend(services)
                whole.actions.extend(actions)
                whole.passed_over.update(passed_over)
        return whole

    def hals(self) -> list[vintf.Hal]:
        paths = [p for p in self._files if p.lower().endswith(".xml") and os.path.isfile(p)]
        texts = ((p, _read_text(p)) for p in paths if os.path.getsize(p) <= MAX_FILE_BYTES)
        return [hal for p, text in texts if vintf.is_manifest(text) for hal in vintf.parse(text, p)]

    def find_program(self, path_on_phone: str) -> str | None:
        """The file with the program's name, or that and `.py`. The closest path wins."""
        name = os.path.basename(path_on_phone)
        found = [p for p in self._files if os.path.basename(p) in (name, f"{name}.py")]

        def shared_ending(path: str) -> int:
            folders = path.split("/")[-2::-1], path_on_phone.split("/")[-2::-1]
            return len(list(takewhile(bool, map(str.__eq__, *folders))))

        return max(found, key=shared_ending, default=None)


def read_rc(path: str) -> Script:
    return parser.parse(_read_text(path), path)


def read_hals(path: str) -> list[vintf.Hal]:
    """The entries of one VINTF file, or of all those under a folder."""
    return VendorFolder(path).hals() if os.path.isdir(path) else vintf.parse(_read_text(path), path)


def _read_text(path: str) -> str:
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # Opening a pipe would block.
            raise OSError(0, "it is not a regular file")
        with open(path, "rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise DeviceError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise DeviceError(f"{path} is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    return data.decode(json.detect_encoding(data), "replace")
