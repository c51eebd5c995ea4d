"""The layouts of a Parcel's scalars: little-endian, each padded to four bytes."""

from struct import Struct

from binderpy.wire.parcel.write_errors import shown, wrong_type

Bytes = bytes | bytearray | memoryview

INT32 = Struct("<i")
INT32_MAX = 0x7FFFFFFF
NULL = INT32.pack(-1)
PADDING = (b"", b"\0\0\0", b"\0\0", b"\0")  # By the length's remainder of 4.

INT64 = Struct("<q")
FLOAT = Struct("<f")
DOUBLE = Struct("<d")
LOW_BYTE = Struct("<b3x")
LOW_SHORT = Struct("<h2x")
LOW_CHAR = Struct("<H2x")

# A string's terminator and padding, by the remainder of 4 of its length in bytes.
STRING_END = (b"\0\0\0\0", b"\0\0\0", b"\0\0", b"\0")


def boolean_word(value: object) -> int:
    """0 or 1 for a boolean. Other objects, such as "false" or None, raise TypeError."""
    if isinstance(value, float) or hasattr(value, "__len__") or value not in (False, True):
        raise wrong_type(value, "a boolean")
    return 1 if value else 0


def char_word(value: object) -> int:
    if not isinstance(value, str):
        raise wrong_type(value, "a char")
    if len(value) != 1 or value > "\uffff":
        raise ValueError(f"{shown(value)} is not a char, which is one UTF-16 code unit")
    return ord(value)
