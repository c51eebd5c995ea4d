"""What the managers' dumps and log lines share."""

import json
from collections.abc import Callable
from typing import Any, NamedTuple

from binderpy.base.safe_text import one_line
from binderpy.base.uids import APP_ZYGOTE_UIDS, FIRST_APPLICATION_UID, ISOLATED_UIDS
from binderpy.wire.exceptions import IllegalArgumentException


class Dump(NamedTuple):
    """The output of `dumpsys`: its text, and the same facts for `--json`."""

    text: str
    data: Any

    def render(self, args: list[str]) -> str:
        text = json.dumps(self.data, indent=2) if "--json" in args else self.text.rstrip("\n")
        return text + "\n"


Section = Callable[[list[str]], Dump]  # Takes the packages to show. An empty list shows all.


def dump_of(lines: list[str], data: Any) -> Dump:
    """Join the lines. An app's text in one of them cannot begin another."""
    return Dump("\n".join(map(one_line, lines)), data)


def format_fields(**fields: object) -> str:
    """Write `name=value` pairs, with booleans as Java spells them."""
    return " ".join(
        f"{name}={str(value).lower() if isinstance(value, bool) else value}"
        for name, value in fields.items()
    )


def without_options(args: list[str]) -> list[str]:
    """Remove the options that every dump accepts."""
    return [arg for arg in args if arg not in ("--json", "-a")]


def packages_in(args: list[str], service: str) -> list[str]:
    """Return the arguments of a dump that takes only packages."""
    packages = without_options(args)
    if any(arg.startswith("-") for arg in packages):
        raise IllegalArgumentException(f"dumpsys {service} takes packages and --json")
    return packages


def format_uid(uid: int) -> str:
    if uid in APP_ZYGOTE_UIDS:
        return f"u0ai{uid - APP_ZYGOTE_UIDS.start}"
    if uid in ISOLATED_UIDS:
        return f"u0i{uid - ISOLATED_UIDS.start}"
    return f"u0a{uid - FIRST_APPLICATION_UID}" if uid >= FIRST_APPLICATION_UID else str(uid)


def identity_hash(record: object) -> str:
    """The hex number by which dumps and logs tell two records of one name apart."""
    return f"{id(record) >> 4 & 0xFFFFFFF:x}"


def format_duration(millis: int) -> str:
    """Write a time as Android does: +1h2m3s4ms."""
    text, rest = "", abs(millis)
    for unit, size in ("d", 86_400_000), ("h", 3_600_000), ("m", 60_000), ("s", 1000), ("ms", 1):
        count, rest = divmod(rest, size)
        text += f"{count}{unit}" if count or text else ""
    return f"{'-' if millis < 0 else '+'}{text}" if text else "0"
