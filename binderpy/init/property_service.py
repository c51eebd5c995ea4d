"""init's side of the system properties: it alone changes them, and stores the `persist.` ones."""

from __future__ import annotations

import os
from contextlib import suppress
from typing import TYPE_CHECKING

from binderpy.base import properties
from binderpy.base.errors import DeviceError
from binderpy.base.files import replace_file
from binderpy.init.property_rules import check_change

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.base.directory import DeviceDirectory

STORE_VERSION = 1
_AT_BOOT = {
    "ro.build.version.release": "14",
    "ro.build.version.sdk": "34",
    "ro.build.version.codename": "REL",
    "ro.vendor.api_level": "34",
    "ro.build.type": "userdebug",
    "ro.debuggable": "1",
    "ro.hardware": "binderpy",
}


class PropertyService:
    def __init__(self, directory: DeviceDirectory) -> None:
        self.values: dict[str, str] = {}
        self.on_change: Callable[[str, str], object] | None = None
        self._directory = directory
        self._store = os.path.join(directory.path, "system", "properties.json")

    def reset(self) -> None:
        """Begin a boot, with the built-in properties and the stored ones.

        Other processes see them with the first change, which init makes before any can ask.
        """
        self.values = {**_AT_BOOT, **self._load()}

    def set(self, name: str, value: str) -> None:
        self.set_all({name: value})

    def set_all(self, changes: dict[str, str]) -> None:
        """Make several changes with one write."""
        for name, value in changes.items():
            check_change(self.values, name, value)
        changed = {**self.values, **changes}
        try:
            if any(name.startswith("persist.") for name in changes):
                self._save(changed)
            properties.publish(self._directory, changed)
        except OSError as error:
            raise DeviceError(f"cannot write {error.filename}: {error.strerror}") from None
        self.values = changed
        if self.on_change:
            for name, value in changes.items():
                self.on_change(name, value)

    def set_state(self, service: str, state: str) -> None:
        with suppress(DeviceError):  # A daemon's name need not be legal in a property.
            self.set(f"init.svc.{service}", state)

    def _load(self) -> dict[str, str]:
        if not os.path.exists(self._store):
            return {}
        import json

        try:
            with open(self._store, "rb") as file:
                stored = json.load(file)
            if stored["version"] > STORE_VERSION:
                raise DeviceError(f"{self._store} is from a newer binderpy; upgrade binderpy")
            return {name: str(value) for name, value in stored["properties"].items()}
        except (ValueError, LookupError, TypeError, AttributeError):
            raise DeviceError(f"{self._store} is damaged; mend it, or delete it") from None

    def _save(self, values: dict[str, str]) -> None:
        import json

        kept = {name: value for name, value in values.items() if name.startswith("persist.")}
        text = json.dumps({"version": STORE_VERSION, "properties": kept}, indent=1)
        os.makedirs(os.path.dirname(self._store), exist_ok=True)
        replace_file(self._store, f"{text}\n".encode(), sync=not self._directory.is_temporary())
