"""An Intent as a URI, for `Intent.to_uri` and `Intent.parse_uri`.

The data comes first, and the other fields follow in a fragment, as in
`intent://host/path#Intent;scheme=https;action=OPEN;i.page=3;end`. The `android-app:` form starts
with the package instead. Only extras that are strings or primitives are written.
"""

from __future__ import annotations

import math
import re
import struct
from collections.abc import Iterator

from binderpy.content.component_name import ComponentName
from binderpy.content.intent import Intent
from binderpy.content.java_numbers import NumberFormatException, parse_double, parse_integer
from binderpy.content.uri import Uri
from binderpy.wire.exceptions import IllegalArgumentException, JavaException
from binderpy.wire.parcel.tagged import Tag, tag_of
from binderpy.wire.parcel.value_types import Byte, Char, Float, Long, Short

# A URI may come from anywhere, so these are dropped from it unless URI_ALLOW_UNSAFE is given.
_GRANT_FLAGS = (
    Intent.FLAG_GRANT_READ_URI_PERMISSION
    | Intent.FLAG_GRANT_WRITE_URI_PERMISSION
    | Intent.FLAG_GRANT_PERSISTABLE_URI_PERMISSION
    | Intent.FLAG_GRANT_PREFIX_URI_PERMISSION
)
_LETTERS = {
    Tag.STRING: "S",
    Tag.BOOLEAN: "B",
    Tag.BYTE: "b",
    Tag.CHAR: "c",
    Tag.DOUBLE: "d",
    Tag.FLOAT: "f",
    Tag.INTEGER: "i",
    Tag.LONG: "l",
    Tag.SHORT: "s",
}
_INTEGERS = {"b": (Byte, 8), "s": (Short, 16), "i": (int, 32), "l": (Long, 64)}
_OLD_FIELDS = "action", "categories", "type", "launchFlags", "component", "extras"


class URISyntaxException(JavaException):
    """The text is not an Intent's URI."""


# Writing


def to_uri(intent: Intent, flags: int) -> str:
    data, package = intent.get_data(), intent.get_package()
    if flags & Intent.URI_ANDROID_APP_SCHEME:
        if package is None:
            raise IllegalArgumentException(
                f"Intent must include an explicit package name to build an android-app: {intent}"
            )
        path = _as_app_path(data)
        implied = Intent.ACTION_VIEW if path else Intent.ACTION_MAIN
        return f"android-app://{package}{path}{_fragment(intent, None, implied, package)}"
    text, scheme = "" if data is None else str(data), None
    if flags & Intent.URI_INTENT_SCHEME:
        if found := re.match(r"([A-Za-z0-9.+-]+):", text):
            scheme, text = found[1], f"intent:{text[found.end() :]}"
        elif data is None:
            text = "intent:"
    return text + _fragment(intent, scheme, Intent.ACTION_VIEW, None)


def _as_app_path(data: Uri | None) -> str:
    if data is None or data.get_scheme() is None:
        return ""
    if data.get_encoded_authority() is None:
        return f"/{data.get_scheme()}"
    return f"/{data.get_scheme()}{str(data).partition(':')[2][1:]}"


def _fragment(intent: Intent, scheme: str | None, action: str, package: str | None) -> str:
    """The fields, but for an action and a package that the rest of the URI implies."""
    fields = list(_fields(intent, scheme, action, package))
    if selector := intent.get_selector():
        fields += ["SEL", *_fields(selector, selector.get_scheme(), None, None)]
    return f"#Intent;{';'.join(fields)};end" if fields else ""


def _fields(
    intent: Intent, scheme: str | None, implied_action: str | None, implied_package: str | None
) -> Iterator[str]:
    action, package, flags = intent.get_action(), intent.get_package(), intent.get_flags()
    component, bounds = intent.get_component(), intent.get_source_bounds()
    for name, value in [
        ("scheme", scheme),
        ("action", None if action == implied_action else action),
        *(("category", category) for category in intent.get_categories() or ()),
        ("type", intent.get_type()),
        ("identifier", intent.get_identifier()),
        ("launchFlags", hex(flags % 2**32) if flags else None),
        ("package", None if package == implied_package else package),
        ("component", None if component is None else component.flatten_to_short_string()),
        ("sourceBounds", None if bounds is None else " ".join(map(str, bounds))),
    ]:
        if value is not None:
            allowed = "/" if name in ("type", "identifier", "component") else ""
            yield f"{name}={Uri.encode(value, allowed)}"
    for key, extra in (intent.get_extras() or {}).items():
        if letter := _LETTERS.get(tag_of(extra)):
            yield f"{letter}.{Uri.encode(key)}={Uri.encode(_java_text(extra))}"


def _java_text(value: object) -> str:
    """A primitive or a string, as Java's toString writes it."""
    if not isinstance(value, float):
        return str(value).lower() if isinstance(value, bool) else str(value)
    if not math.isfinite(value):
        return repr(float(value)).replace("inf", "Infinity").replace("nan", "NaN")
    rounded = _to_float if isinstance(value, Float) else float
    texts = (f"{value:.{digits}e}" for digits in range(1, 17))
    shortest = next(text for text in texts if rounded(float(text)) == rounded(value))
    if value == 0 or 1e-3 <= abs(value) < 1e7:
        return repr(float(shortest))
    mantissa, _, exponent = shortest.partition("e")
    return f"{mantissa}E{int(exponent)}"


def _to_float(value: float) -> Float:
    try:
        return Float(*struct.unpack("<f", struct.pack("<f", value)))
    except OverflowError:
        return Float(math.copysign(math.inf, value))


# Reading


def parse_uri(text: str, flags: int) -> Intent:
    is_app = text.startswith("android-app:")
    needs_scheme = flags & (Intent.URI_INTENT_SCHEME | Intent.URI_ANDROID_APP_SCHEME)
    if needs_scheme and not (is_app or text.startswith("intent:")):
        return Intent(Intent.ACTION_VIEW, Uri.parse(text))
    data, hash_sign, fragment = text.rpartition("#")
    if not (hash_sign and fragment.startswith("Intent;")):
        if not is_app:
            return parse_old_uri(text, flags)
        data, fragment = text, "Intent;end"
    intent, scheme, selector = _read_fields(fragment, flags)
    if data.startswith("intent:"):
        data = ("" if scheme is None else f"{scheme}:") + data.removeprefix("intent:")
    elif is_app:
        data = _read_app_path(intent, data)
    if data:
        intent.set_data_and_type(Uri.parse(data), intent.get_type())
    if intent.get_action() is None:
        intent.set_action(Intent.ACTION_MAIN if is_app and not data else Intent.ACTION_VIEW)
    if intent.get_package() is None:
        intent.set_selector(selector)
    return intent


def _read_fields(fragment: str, flags: int) -> tuple[Intent, str | None, Intent | None]:
    """An Intent with no data, the scheme of its data, and its selector."""
    intent, scheme, selector = Intent(), None, None
    for field in fragment.split(";")[1:]:
        name, equals, value = field.partition("=")
        if field.startswith("end"):
            return intent, scheme, selector
        if field == "SEL":  # The rest is the selector's.
            selector = Intent()
        elif not equals:
            raise URISyntaxException(f"illegal Intent URI format: {fragment}")
        elif name != "scheme":
            _set_field(selector or intent, name, Uri.decode(value), flags)
        elif selector is None:
            scheme = Uri.decode(value)
        else:
            selector.set_data_and_type(Uri.parse(f"{Uri.decode(value)}:"), selector.get_type())
    raise URISyntaxException(f"uri end not found: {fragment}")


def _read_app_path(intent: Intent, text: str) -> str:
    """Set the package from `android-app://package/scheme/host/path`, and return the data."""
    if not text.startswith("android-app://"):
        return ""
    package, *rest = text.removeprefix("android-app://").split("/", 3)
    intent.set_package(package)
    if len(rest) == 3:
        return "{}://{}/{}".format(*rest)
    return f"{rest[0]}:" if any(rest) else ""  # As on Android, a host with no path is lost.


def _set_field(intent: Intent, name: str, value: str, flags: int) -> None:
    match name:
        case "action":
            intent.set_action(value)
        case "category":
            intent.add_category(value)
        case "type":
            intent.set_data_and_type(intent.get_data(), value)
        case "identifier":
            intent.set_identifier(value)
        case "launchFlags":
            dropped = 0 if flags & Intent.URI_ALLOW_UNSAFE else _GRANT_FLAGS
            intent.set_flags(_parse_flags(value) & ~dropped)
        case "package":
            intent.set_package(value)
        case "component":
            intent.set_component(ComponentName.unflatten_from_string(value))
        case "sourceBounds":
            if found := re.fullmatch(" ".join(["(-?[0-9]+)"] * 4), value):
                left, top, right, bottom = (parse_integer(side, 32) for side in found.groups())
                intent.set_source_bounds((left, top, right, bottom))
        case _:
            letter, dot, key = name.partition(".")
            intent.put_extra(Uri.decode(key), _parse_extra(letter if dot else "", value))


def _parse_extra(letter: str, text: str) -> object:
    if letter == "S":
        return text
    if letter == "B":
        return text.lower() == "true"
    if letter == "c" and text:
        return Char(text[0])
    if letter in _INTEGERS:
        kind, bits = _INTEGERS[letter]
        return kind(parse_integer(text, bits))
    if letter not in ("d", "f"):
        raise URISyntaxException(f"unknown EXTRA type: {letter}")
    number = parse_double(text)
    return number if letter == "d" else _to_float(number)


def _parse_flags(text: str) -> int:
    is_hex = re.fullmatch(r"0[xX]0*[0-9a-fA-F]{1,8}", text)
    return int(text, 16) if is_hex else parse_integer(text, 32)


def parse_old_uri(text: str, flags: int) -> Intent:
    """Android 1.0's form, `data#action(A)categories(B!C)extras(ipage=3)`, or a plain URI."""
    data, hash_sign, fragment = text.rpartition("#")
    found = re.match("".join(rf"(?:{name}\(([^)]*)(\)?))?" for name in _OLD_FIELDS), fragment)
    if not (hash_sign and found and found[0]):
        return Intent(Intent.ACTION_VIEW, Uri.parse(text))
    if "" in found.groups()[1::2]:
        raise URISyntaxException(f"missing trailing ')': {text}")
    action, categories, mime_type, launch_flags, component, extras = found.groups()[::2]
    intent = Intent(Intent.ACTION_VIEW if action is None else action)
    intent.set_data_and_type(Uri.parse(data), mime_type)
    for category in filter(None, (categories or "").split("!")):
        intent.add_category(category)
    if launch_flags is not None:
        _set_field(intent, "launchFlags", launch_flags, flags)
    if "!" in (component or ""):
        intent.set_class_name(*component.split("!", 1))
    for extra in extras.split("!") if extras else ():
        name, _, value = extra.partition("=")
        if len(name) < 2 or not value:
            raise URISyntaxException(f"EXTRA missing '=': {text}")
        try:
            intent.put_extra(name[1:], _parse_extra(name[0], Uri.decode(value)))
        except NumberFormatException:
            raise URISyntaxException(f"EXTRA value can't be parsed: {text}") from None
    return intent
