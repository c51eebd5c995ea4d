"""A frozen version of an interface: the folder `aidl_api/NAME/VERSION`, with its `.hash` file."""

import re
from typing import NamedTuple

_PLACE = re.compile(r"(.*/)(aidl_api/[^/]+/([1-9][0-9]{0,8}))/")


class Snapshot(NamedTuple):
    place: str  # aidl_api/NAME/VERSION
    version: int
    hash_file: str


def snapshot_of(path: str) -> Snapshot | None:
    """The frozen version that the AIDL file at this absolute path is part of."""
    found = _PLACE.match(path)
    return Snapshot(found[2], int(found[3]), f"{found[0]}.hash") if found else None


def hash_in(content: bytes | None) -> str | None:
    """A `.hash` file gains a line when its version is edited. Android uses the last line."""
    lines = (content or b"").decode("utf-8-sig", "replace").split()
    return lines[-1] if lines else None
