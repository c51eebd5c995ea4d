"""What the managers' dumps and log lines share."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any, NamedTuple

from binderpy.base.uids import FIRST_APPLICATION_UID, ISOLATED_UIDS


class Dump(NamedTuple):
    """The output of `dumpsys`: its text, and the same facts for `--json`."""

    text: str
    data: Any

    def render(self, args: list[str]) -> str:
        text = json.dumps(self.data, indent=2) if "--json" in args else self.text.rstrip("\n")
        return text + "\n"


Section = Callable[[list[str]], Dump]  # Takes the packages to show. An empty list shows all.


def without_options(args: list[str]) -> list[str]:
    """Remove the options that every dump accepts."""
    return [arg for arg in args if arg not in ("--json", "-a")]


def format_uid(uid: int) -> str:
    if uid in ISOLATED_UIDS:
        return f"u0i{uid - ISOLATED_UIDS.start}"
    return f"u0a{uid - FIRST_APPLICATION_UID}" if uid >= FIRST_APPLICATION_UID else str(uid)


def identity_hash(record: object) -> str:
    """The hex number by which dumps and logs tell two records of one name apart."""
    return f"{id(record) >> 4 & 0xFFFFFFF:x}"
