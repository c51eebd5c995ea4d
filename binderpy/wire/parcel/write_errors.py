"""The errors for values that cannot be written. Each names the value; none is on the fast path."""

import struct
from collections.abc import Iterable

_INTEGER_BITS = {"b": 8, "h": 16, "i": 32, "q": 64}
_TYPE_NAMES = {"b": "byte", "h": "short", "i": "int", "q": "long", "f": "float", "d": "double"}

PACK_ERRORS = (struct.error, OverflowError, TypeError)


def shown(value: object) -> str:
    """A short repr, for a message."""
    if isinstance(value, int) and value.bit_length() > 256:
        return f"an integer of {value.bit_length()} bits"
    text = repr(value[:80] if isinstance(value, str | bytes) else value)
    return text if len(text) <= 80 else f"{text[:77]}..."


def wrong_type(value: object, wanted: str) -> TypeError:
    return TypeError(f"cannot write {shown(value)} ({type(value).__name__}) as {wanted}")


def binder_advice(value: object) -> str:
    """What was probably meant, where `value` was given for a binder. Empty if nothing is known."""
    if isinstance(value, type):
        return f": pass an instance, {value.__name__}()"
    stub = getattr(value, "Stub", None)
    if stub and hasattr(stub, "_aidl_interface") and not hasattr(value, "_aidl_remote"):
        interface = stub._aidl_interface.__name__
        return f": {type(value).__name__} must extend {interface}.Stub"
    return ": pass its as_binder()" if hasattr(value, "as_binder") else ""


def bad_number(value: object, code: str, place: str = "") -> Exception:
    """Why `value` is not a number of the struct format `code`."""
    name = _TYPE_NAMES.get(code, "number")
    wanted = f"{'an' if name == 'int' else 'a'} {name}{place}"
    bits = _INTEGER_BITS.get(code)
    if bits and hasattr(value, "__index__"):
        limit = 1 << bits - 1
        return ValueError(f"{shown(value)} is out of range for {wanted} ({-limit} to {limit - 1})")
    if not bits and isinstance(value, int | float):
        return ValueError(f"{shown(value)} is out of range for {wanted}")
    return wrong_type(value, wanted)


def first_bad_number(values: Iterable[object], codes: Iterable[str], place: str = "") -> Exception:
    """Find the culprit after a whole run of numbers has failed to pack."""
    for index, (value, code) in enumerate(zip(values, codes, strict=False)):
        try:
            struct.pack(f"<{code}", value)
        except PACK_ERRORS:
            return bad_number(value, code, place.format(index))
    return TypeError("the number of values does not match their layout")


def field_codes(layout: struct.Struct) -> str:
    """One format character for each value that `layout` packs: "<2iq" gives "iiq"."""
    import re

    runs = re.findall(r"(\d*)([a-zA-Z])", layout.format)
    return "".join(code * int(count or 1) for count, code in runs if code != "x")
