"""The rules for system properties, without I/O: legal names and values, and `${name}`."""

import re
from collections.abc import Mapping

from binderpy.base.errors import DeviceError
from binderpy.base.properties import VALUE_MAX

MAX_PROPERTIES = 4096
MAX_LENGTH = 4096  # Of a name, and of a read-only value.
_NAME = re.compile(r"[\w@:-]+(\.[\w@:-]+)*", re.ASCII)
_NOT_TEXT = re.compile("[\0\ud800-\udfff]")
_REFERENCE = re.compile(r"\$(?:(?P<dollar>\$)|\{(?P<inside>[^}]*)\}|\Z|(?P<wrong>))")


def is_legal_name(name: str) -> bool:
    return len(name) <= MAX_LENGTH and bool(_NAME.fullmatch(name))


def check_change(values: Mapping[str, str], name: str, value: str) -> None:
    """Raise DeviceError if this property may not get this value."""
    if not is_legal_name(name):
        raise DeviceError(f"{name!r:.100} is not a legal property name")
    if _NOT_TEXT.search(value):
        raise DeviceError(f"the value of {name} is not UTF-8 text")
    read_only = name.startswith("ro.")
    if len(value.encode()) > (limit := MAX_LENGTH if read_only else VALUE_MAX):
        raise DeviceError(f"the value of {name} is longer than {limit} bytes")
    if read_only and name in values:
        raise DeviceError(f"{name} is read-only, and was already set")
    if name not in values and len(values) >= MAX_PROPERTIES:
        raise DeviceError(f"the device has {MAX_PROPERTIES} properties already")


def expand(text: str, values: Mapping[str, str]) -> str:
    """Fill in each `${name}` and `${name:-default}`. `$$` is a dollar sign."""

    def value_of(reference: re.Match[str]) -> str:
        if reference["wrong"] is not None:
            raise DeviceError(f"write a property as ${{name}}, and a dollar sign as $$: {text!r}")
        if reference["inside"] is None:
            return reference["dollar"] or ""
        name, _, default = reference["inside"].partition(":-")
        if value := values.get(name) or default:
            return value
        raise DeviceError(f"property {name!r} doesn't exist while expanding {text!r}")

    return _REFERENCE.sub(value_of, text)
