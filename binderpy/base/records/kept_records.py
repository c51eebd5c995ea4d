"""Reading journals whose records must outlive the device that they are about."""

from __future__ import annotations

import os
import threading
from typing import Any

from binderpy.base.records.journal import JournalReader


class KeptRecords:
    """Holds the journals open between `follow` and `close`, so their deletion loses nothing."""

    def __init__(self, *paths: str) -> None:
        self._paths = paths
        self._reader: JournalReader | None = None
        self._records: list[Any] = []
        self._lock = threading.RLock()

    def follow(self) -> None:
        with self._lock:
            for path in self._paths:
                os.close(os.open(path, os.O_WRONLY | os.O_CREAT, 0o600))
            self._reader = self._reader or JournalReader(*self._paths)
            self.read()

    def read(self, start: int = 0) -> list[Any]:
        """The records so far, from number `start` on."""
        with self._lock:
            if self._reader:
                self._records += self._reader.read()
            return self._records[start:]

    def close(self) -> None:
        with self._lock:
            if reader := self._reader:
                self.read()
                self._reader = None
                reader.close()
