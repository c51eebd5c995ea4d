"""android.os.SystemProperties: the device's named strings, which init keeps."""

import re

from binderpy.base import current, properties
from binderpy.base.errors import DeviceError
from binderpy.wire.exceptions import IllegalArgumentException, RuntimeException

_TRUE, _FALSE = ("1", "y", "yes", "on", "true"), ("0", "n", "no", "off", "false")
_NUMBER = re.compile(r"\s*(?:(?P<hexadecimal>0[xX][0-9a-fA-F]+)|[+-]?[0-9]{1,30})", re.ASCII)


class SystemProperties:
    """An empty property counts as one that is not set."""

    PROP_VALUE_MAX = properties.VALUE_MAX

    @staticmethod
    def get(key: str, default: str | None = "") -> str:
        return properties.read_all(current.directory()).get(key) or default or ""

    @staticmethod
    def get_int(key: str, default: int) -> int:
        """The value as a decimal or hexadecimal number; `default` if it is none, or too large."""
        return _number(SystemProperties.get(key), 32, default)

    @staticmethod
    def get_long(key: str, default: int) -> int:
        return _number(SystemProperties.get(key), 64, default)

    @staticmethod
    def get_boolean(key: str, default: bool) -> bool:
        value = SystemProperties.get(key)
        return value in _TRUE or (value not in _FALSE and default)

    @staticmethod
    def set(key: str, value: str | None) -> None:
        """Set a property. Raises RuntimeException if init refuses, as for a second `ro.` value."""
        if not isinstance(key, str) or not isinstance(value, str | None):
            raise TypeError(f"a property's name and value are strings, not {key!r} and {value!r}")
        value = value or ""
        size = len(value.encode(errors="replace"))
        if size > properties.VALUE_MAX and not key.startswith("ro."):
            raise IllegalArgumentException(
                f"value of system property '{key}' is longer than {properties.VALUE_MAX} bytes:"
                f" {value}"
            )
        try:
            properties.ask_to_set(current.directory(), key, value)
        except DeviceError as error:
            raise RuntimeException(
                f'failed to set system property "{key}" to "{value}": {error}'
            ) from None


def _number(text: str, bits: int, default: int) -> int:
    if not (match := _NUMBER.fullmatch(text)):
        return default
    number = int(text, 16 if match["hexadecimal"] else 10)
    return number if -(1 << bits - 1) <= number < 1 << bits - 1 else default
