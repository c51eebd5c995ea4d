"""SharedPreferences: a few named values in a file of the app's, which outlive its processes."""

from __future__ import annotations

import json
import threading
from typing import TYPE_CHECKING, Any, Self

from binderpy.base.files import replace_file
from binderpy.os.log import Log
from binderpy.wire.exceptions import IllegalStateException

if TYPE_CHECKING:
    from collections.abc import Iterable
    from pathlib import Path

FORMAT = 1

_lock = threading.RLock()
_open: dict[Path, SharedPreferences] = {}


class SharedPreferences:
    """As on Android, a process reads the file once: it sees no later change by another.

    Only MODE_MULTI_PROCESS reads it again, at each `get_shared_preferences`.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._values = _read(path)  # Each with its Java type's name. Replaced, never changed.

    def contains(self, key: str) -> bool:
        return key in self._values

    def get_all(self) -> dict[str, Any]:
        return {key: self._get(key, kind, None) for key, (kind, _) in self._values.items()}

    def get_boolean(self, key: str, def_value: bool = False) -> bool:
        return bool(self._get(key, "boolean", def_value))

    def get_int(self, key: str, def_value: int = 0) -> int:
        return int(self._get(key, "int", def_value))

    def get_long(self, key: str, def_value: int = 0) -> int:
        return int(self._get(key, "long", def_value))

    def get_float(self, key: str, def_value: float = 0.0) -> float:
        return float(self._get(key, "float", def_value))

    def get_string(self, key: str, def_value: str | None = None) -> str | None:
        value: str | None = self._get(key, "string", def_value)
        return value

    def get_string_set(self, key: str, def_values: set[str] | None = None) -> set[str] | None:
        values: set[str] | None = self._get(key, "set", def_values)
        return values

    def edit(self) -> Editor:
        return self.Editor(self)

    def _get(self, key: str, wanted: str, default: object) -> Any:
        if (entry := self._values.get(key)) is None:
            return default
        kind, value = entry
        if kind != wanted:  # Java's ClassCastException.
            raise TypeError(f"the preference {key!r} was put as {kind}, and is read as {wanted}")
        return set(value) if kind == "set" else value

    def _commit(self, clear: bool, changes: dict[str, tuple[str, Any]]) -> bool:
        with _lock:
            merged = changes if clear else self._values | changes
            self._values = {key: entry for key, entry in merged.items() if entry[1] is not None}
            content = json.dumps({"format": FORMAT, "values": self._values}).encode()
            try:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                replace_file(self._path, content)
            except OSError as error:
                Log.e("SharedPreferences", f"Couldn't write {self._path}: {error.strerror}")
                return False
            return True

    class Editor:
        """Nothing changes until `commit` or `apply`."""

        def __init__(self, preferences: SharedPreferences) -> None:
            self._preferences = preferences
            self._changes: dict[str, tuple[str, Any]] = {}
            self._clear = False

        def put_boolean(self, key: str, value: bool) -> Self:
            return self._put(key, "boolean", value, isinstance(value, bool))

        def put_int(self, key: str, value: int) -> Self:
            return self._put(
                key, "int", value, isinstance(value, int) and -(2**31) <= value < 2**31
            )

        def put_long(self, key: str, value: int) -> Self:
            return self._put(
                key, "long", value, isinstance(value, int) and -(2**63) <= value < 2**63
            )

        def put_float(self, key: str, value: float) -> Self:
            return self._put(key, "float", value, isinstance(value, int | float))

        def put_string(self, key: str, value: str | None) -> Self:
            return self._put(key, "string", value, isinstance(value, str | None))

        def put_string_set(self, key: str, values: Iterable[str] | None) -> Self:
            if values is None or isinstance(values, str):
                return self._put(key, "set", values, values is None)
            strings = list(values)  # An iterator can be read only once.
            return self._put(key, "set", strings, all(isinstance(s, str) for s in strings))

        def remove(self, key: str) -> Self:
            return self.put_string(key, None)

        def clear(self) -> Self:
            """Empty the file ahead of this editor's puts, whichever was called first."""
            self._clear = True
            return self

        def commit(self) -> bool:
            """Apply and save the changes. Returns False if they are applied but not saved."""
            clear, changes, self._clear, self._changes = self._clear, self._changes, False, {}
            return self._preferences._commit(clear, changes)

        def apply(self) -> None:
            self.commit()

        def _put(self, key: str, kind: str, value: object, fits: bool) -> Self:
            if not isinstance(key, str):
                raise TypeError(f"a preference's key is a string, not {key!r}")
            if not fits:
                raise TypeError(f"the preference {key!r} cannot be put as {kind}: {value!r}")
            self._changes[key] = kind, value
            return self


def open_preferences(path: Path, reload: bool = False) -> SharedPreferences:
    """This process's one SharedPreferences for the file."""
    with _lock:
        if path not in _open:
            _open[path] = SharedPreferences(path)
        elif reload:
            _open[path]._values = _read(path)
        return _open[path]


def forget_preferences(*paths: Path) -> None:
    """These files are about to be moved or deleted, so the next use must read them again."""
    with _lock:
        for path in paths:
            _open.pop(path, None)


def _read(path: Path) -> dict[str, tuple[str, Any]]:
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] > FORMAT:
            raise IllegalStateException(f"{path} is from a newer binderpy. Upgrade this one.")
        return {key: (kind, value) for key, (kind, value) in stored["values"].items()}
    except FileNotFoundError:
        return {}
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        raise IllegalStateException(
            f"{path} is damaged, and was left as it is. Mend it or remove it."
        ) from None
