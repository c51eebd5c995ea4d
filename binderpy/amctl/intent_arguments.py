"""An Intent from the arguments that Android's `am` takes. Nothing is silently ignored."""

from __future__ import annotations

import re
import struct
from collections.abc import Callable, Iterator
from typing import Any

from binderpy.amctl.errors import UsageError
from binderpy.base.suggestions import did_you_mean
from binderpy.base.uids import USER_NAMES
from binderpy.content.component_name import ComponentName
from binderpy.content.intent import Intent
from binderpy.content.uri import Uri
from binderpy.wire.parcel import value_types as java

INTENT_HELP = """\
INTENT is PACKAGE/.Class, a package or a URI, or any of:
  -a ACTION   -d URI   -t MIME_TYPE   -i IDENTIFIER   -c CATEGORY (repeatable)
  -n PACKAGE/CLASS   -p PACKAGE   -f FLAGS (replaces the flags before it)
  -e, --es KEY STRING      --esn KEY (null)      --ez KEY BOOLEAN
  --ei, --el, --ef, --ed KEY NUMBER              int, long, float, double
  --eu KEY URI             --ecn KEY PACKAGE/CLASS
  --eia, --ela, --efa, --eda, --esa KEY A,B,...  arrays; with a final l (--eial), ArrayLists
  --activity-single-top, --receiver-foreground, --include-stopped-packages, ...
                           an Intent flag, by its name
  --selector               what follows describes the selector"""
_MAX_DIGITS = 100  # For a huge text, the error of `int` would be about Python's own settings.


def _in_range(value: int, bits: int) -> int:
    if not -(2 ** (bits - 1)) <= value < 2 ** (bits - 1):
        raise ValueError(f"it does not fit in {bits} bits")
    return value


def _from_digits(text: str, base: int = 10) -> int:
    if len(text) > _MAX_DIGITS:
        raise ValueError("it has too many digits")
    return int(text, base)


def _decode(text: str) -> int:
    """Java's Integer.decode: 0x or # is hexadecimal, and a leading 0 is octal."""
    found = re.fullmatch(r"([+-]?)(?:(?:0[xX]|#)([0-9a-fA-F]+)|(0[0-7]*)|([1-9][0-9]*))", text)
    if found is None:
        raise ValueError("expected an integer: 42, 0x2a or, in octal, 052")
    sign, hexadecimal, octal, decimal = found.groups("")
    base = 16 if hexadecimal else 8 if octal else 10
    return _from_digits(sign + hexadecimal + octal + decimal, base)


def _int(text: str) -> int:
    return _in_range(_decode(text), 32)


def _flags(text: str) -> int:
    flags = _decode(text)
    return flags if 0 <= flags < 2**32 else _in_range(flags, 32)


def _long(text: str) -> int:
    if not re.fullmatch(r"[+-]?[0-9]+", text):
        raise ValueError("expected a decimal integer")
    return java.Long(_in_range(_from_digits(text), 64))


def _double(text: str) -> float:
    number = r"([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?[fFdD]?"
    if not re.fullmatch(rf"[+-]?(NaN|Infinity|{number})", text.strip()):
        raise ValueError("expected a number such as 1.5")
    return float(text.strip().rstrip("fFdD"))


def _float(text: str) -> float:
    value = _double(text)
    try:
        return java.Float(struct.unpack("<f", struct.pack("<f", value))[0])
    except OverflowError:
        return java.Float(value * float("inf"))


def _boolean(text: str) -> bool:
    if text.lower() in ("true", "t", "false", "f"):
        return text[0] in "tT"
    try:
        return _int(text) != 0
    except ValueError:
        raise UsageError(f"Invalid boolean value: {text}") from None


def _component(text: str) -> ComponentName:
    component = ComponentName.unflatten_from_string(text)
    if component is None or not component.get_package_name():
        raise UsageError(f"Bad component name: {text} (write PACKAGE/.Class)")
    return component


def _many(read: Callable[[str], Any], container: type) -> Callable[[str], Any]:
    def read_all(text: str) -> Any:
        items = re.split(r"(?<!\\),", text)
        while text and items and not items[-1]:  # Java's split drops empty items at the end.
            items.pop()
        return container(map(read, items))

    return read_all


_EXTRAS: dict[str, Callable[[str], Any]] = {
    "-e": str,
    "--es": str,
    "--ez": _boolean,
    "--ei": _int,
    "--el": _long,
    "--ef": _float,
    "--ed": _double,
    "--eu": Uri.parse,
    "--ecn": _component,
    "--eia": _many(_int, java.IntArray),
    "--ela": _many(_long, java.LongArray),
    "--efa": _many(_float, java.FloatArray),
    "--eda": _many(_double, java.DoubleArray),
    "--esa": _many(str, java.StringArray),
    "--eial": _many(_int, list),
    "--elal": _many(_long, list),
    "--efal": _many(_float, list),
    "--edal": _many(_double, list),
    "--esal": _many(str, list),
}
_FIELDS: dict[str, Callable[[Intent, str], object]] = {
    "-a": Intent.set_action,
    "-d": lambda intent, text: intent.set_data_and_type(Uri.parse(text), intent.get_type()),
    "-t": lambda intent, text: intent.set_data_and_type(intent.get_data(), text),
    "-i": Intent.set_identifier,
    "-n": lambda intent, text: intent.set_component(_component(text)),
    "-p": Intent.set_package,
}
_FLAGS = {
    "--" + name.removeprefix("FLAG_").lower().replace("_", "-"): getattr(Intent, name)
    for name in dir(Intent)
    if name.startswith("FLAG_")
}
_OTHERS = ("-c", "-f", "--esn", "--selector", "--user")


class _IntentReader:
    def __init__(self, argv: list[str], options: dict[str, int]) -> None:
        self.words: Iterator[str] = iter(argv)
        self.options = options
        self.found: dict[str, Any] = {}
        self.base = self.intent = Intent()
        self.given: set[str] = set()  # The fields of `intent` that an argument has set.

    def read(self) -> Intent:
        bare: list[str] = []
        for word in self.words:
            if word == "--":
                bare.extend(self.words)
            elif word.startswith("-"):
                self._read_option(word)
            else:
                bare.append(word)
        if self.intent is not self.base:
            if self.base.get_package() is not None or not self.given:
                raise UsageError("--selector needs an Intent after it, and no -p before it")
            self.base.set_selector(self.intent)
        if len(bare) > 1:
            raise UsageError(f"Unexpected argument: {bare[1]} (the Intent is already {bare[0]})")
        if bare and bare[0]:
            self._read_bare(bare[0])
        elif not self.given:
            raise UsageError("No intent supplied")
        return self.base

    def _value_after(self, word: str) -> str:
        value = next(self.words, None)
        if value is None:
            raise UsageError(f'Argument expected after "{word}"')
        return value

    def _converted(self, option: str, previous: str, read: Callable[[str], Any]) -> Any:
        text = self._value_after(previous)
        try:
            return read(text)
        except ValueError as error:
            raise UsageError(f'Bad number for {option}: "{text}": {error}') from None

    def _read_option(self, option: str) -> None:
        if option in self.options:
            self.found[option] = self._value_after(option) if self.options[option] else True
        elif option in _FIELDS:
            self._set_field(option, self._value_after(option))
        elif option in _EXTRAS:
            key = self._value_after(option)
            self.intent.put_extra(key, self._converted(option, key, _EXTRAS[option]))
        elif option in _FLAGS:
            self.intent.add_flags(_FLAGS[option])
        elif option == "-c":
            self.intent.add_category(self._value_after(option))
            self.given.add(option)
        elif option == "-f":
            self.intent.set_flags(self._converted(option, option, _flags))
        elif option == "--esn":
            self.intent.put_extra(self._value_after(option), None)
        elif option == "--selector" and self.intent is self.base:
            self.intent, self.given = Intent(), set()
        elif option == "--user":
            if self._value_after(option) not in USER_NAMES:
                raise UsageError("A device has one user: --user takes 0, current or all")
        else:
            known = [*self.options, *_FIELDS, *_EXTRAS, *_FLAGS, *_OTHERS]
            hint = did_you_mean(option, [name for name in known if name != option])
            raise UsageError(f"Unknown option: {option}{hint and '.'}{hint}")

    def _set_field(self, option: str, value: str) -> None:
        if option in self.given:
            raise UsageError(f"{option} is given twice, and an Intent has room for one: {value}")
        self.given.add(option)
        _FIELDS[option](self.intent, value)

    def _read_bare(self, word: str) -> None:
        intent = self.base
        taken: object
        if word.startswith(("intent:", "android-app:")):
            raise UsageError(
                f"{word} spells a whole Intent: give its parts as -a, -d, -n and so on"
            )
        if ":" in word:
            option, taken = "-d", intent.get_data()
        elif "/" in word:
            option, taken = "-n", intent.get_component()
        else:
            option, taken = "-p", intent.get_package() or intent.get_selector()
        if taken is not None:
            raise UsageError(f"Unexpected argument: {word} (it would be a second {option})")
        _FIELDS[option](intent, word)
        if intent.get_action() is None:
            intent.set_action(Intent.ACTION_VIEW if option == "-d" else Intent.ACTION_MAIN)
            if option != "-d" and intent.get_categories() is None:
                intent.add_category(Intent.CATEGORY_LAUNCHER)


def parse_intent(
    argv: list[str], options: dict[str, int] | None = None
) -> tuple[Intent, dict[str, Any]]:
    """The Intent, and those of the command's own `options` that were given.

    `options` maps each to the number of values it takes: 0 (it comes back as True) or 1.
    """
    reader = _IntentReader(argv, options or {})
    return reader.read(), reader.found


def wants_help(argv: list[str]) -> bool:
    """Look for `-h` in the first two words. Further on, it may be the value of an extra."""
    return any(word in ("-h", "--help") for word in argv[:2])
