"""A Parcel's numbers and strings: little-endian, each padded to four bytes."""

from __future__ import annotations

from codecs import utf_8_decode, utf_8_encode, utf_16_le_decode, utf_16_le_encode
from operator import index
from struct import Struct
from struct import error as StructError

from binderpy.wire.exceptions import BadParcelableException
from binderpy.wire.parcel.buffer import INT32, NULL, ParcelBuffer
from binderpy.wire.parcel.write_errors import PACK_ERRORS, bad_number, shown, wrong_type

_INT64 = Struct("<q")
_FLOAT = Struct("<f")
_DOUBLE = Struct("<d")
_LOW_BYTE = Struct("<b3x")
_LOW_SHORT = Struct("<h2x")
_LOW_CHAR = Struct("<H2x")
_pack_int = INT32.pack
_unpack_int = INT32.unpack_from
_pack_long = _INT64.pack
_unpack_long = _INT64.unpack_from

# A string's terminator and padding, by the remainder of 4 of its length in bytes.
_STRING_END = (b"\0\0\0\0", b"\0\0\0", b"\0\0", b"\0")


def boolean_word(value: object) -> int:
    """0 or 1. Nothing is true merely by being something: "false" is refused, and so is None."""
    if isinstance(value, float) or hasattr(value, "__len__") or value not in (False, True):
        raise wrong_type(value, "a boolean")
    return 1 if value else 0


def char_word(value: object) -> int:
    if not isinstance(value, str):
        raise wrong_type(value, "a char")
    if len(value) != 1 or value > "\uffff":
        raise ValueError(f"{shown(value)} is not a char, which is one UTF-16 code unit")
    return ord(value)


class ParcelScalars(ParcelBuffer):
    __slots__ = ()

    def write_int(self, value: int) -> None:
        try:
            chunk = _pack_int(value)
        except PACK_ERRORS:
            raise bad_number(value, "i") from None
        data = self.data
        if self.position == len(data) and type(data) is bytearray:  # write_raw, without the call.
            data += chunk
            self.position = len(data)
        else:
            self.write_raw(chunk)

    def read_int(self) -> int:
        try:
            value: int = _unpack_int(self.data, self.position)[0]
        except StructError:
            raise self.past_end(4, "an int") from None
        self.position += 4
        return value

    def write_long(self, value: int) -> None:
        try:
            chunk = _pack_long(value)
        except PACK_ERRORS:
            raise bad_number(value, "q") from None
        self.write_raw(chunk)

    def read_long(self) -> int:
        try:
            value: int = _unpack_long(self.data, self.position)[0]
        except StructError:
            raise self.past_end(8, "a long") from None
        self.position += 8
        return value

    def write_float(self, value: float) -> None:
        self.pack(_FLOAT, value)

    def read_float(self) -> float:
        value: float = self.unpack(_FLOAT)[0]
        return value

    def write_double(self, value: float) -> None:
        self.pack(_DOUBLE, value)

    def read_double(self) -> float:
        value: float = self.unpack(_DOUBLE)[0]
        return value

    def write_boolean(self, value: bool) -> None:
        self.write_raw(_pack_int(value if type(value) is bool else boolean_word(value)))

    def read_boolean(self) -> bool:
        return self.read_int() != 0

    def write_byte(self, value: int) -> None:
        """Java's byte is signed: -128 to 127."""
        self._write_narrow(value, 0x80, "b")

    def read_byte(self) -> int:
        value: int = self.unpack(_LOW_BYTE)[0]
        return value

    def write_short(self, value: int) -> None:
        self._write_narrow(value, 0x8000, "h")

    def read_short(self) -> int:
        value: int = self.unpack(_LOW_SHORT)[0]
        return value

    def _write_narrow(self, value: int, limit: int, code: str) -> None:
        try:
            fits = -limit <= index(value) < limit
        except TypeError:
            fits = False
        if not fits:
            raise bad_number(value, code)
        self.write_raw(_pack_int(value))

    def write_char(self, value: str) -> None:
        self.write_raw(_pack_int(char_word(value)))

    def read_char(self) -> str:
        return chr(self.unpack(_LOW_CHAR)[0])

    def write_string(self, value: str | None) -> None:
        """A String16: the count of UTF-16 units, the units, and a zero unit."""
        if value is None:
            self.write_raw(NULL)
            return
        try:
            units = utf_16_le_encode(value, "surrogatepass")[0]
        except TypeError:
            raise wrong_type(value, "a String") from None
        size = len(units)
        chunk = _pack_int(size >> 1) + units + _STRING_END[size & 3]
        data = self.data
        if self.position == len(data) and type(data) is bytearray:  # write_raw, without the call.
            data += chunk
            self.position = len(data)
        else:
            self.write_raw(chunk)

    def read_string(self) -> str | None:
        data, start = self.data, self.position + 4
        if start > len(data):
            raise self.past_end(4, "a string")
        (count,) = _unpack_int(data, start - 4)
        end = start + 2 * count
        after = start + (2 * count + 5 & ~3)
        if count < 0 or after > len(data) or data[end] or data[end + 1]:
            self.position = start
            if count == -1:
                return None
            raise self._bad_string(count, 2)
        self.position = after
        return utf_16_le_decode(data[start:end], "surrogatepass", True)[0]

    def write_string8(self, value: str | None) -> None:
        """A String8: the count of UTF-8 bytes, the bytes, and a zero byte."""
        if value is None:
            self.write_raw(NULL)
            return
        try:
            encoded = utf_8_encode(value, "surrogatepass")[0]
        except TypeError:
            raise wrong_type(value, "a String8") from None
        size = len(encoded)
        self.write_raw(_pack_int(size) + encoded + _STRING_END[size & 3])

    def read_string8(self) -> str | None:
        count = self.read_int()
        if count == -1:
            return None
        data, start = self.data, self.position
        after = start + (count + 4 & ~3)
        if count < 0 or after > len(data) or data[start + count]:
            raise self._bad_string(count, 1)
        self.position = after
        try:
            return utf_8_decode(data[start : start + count], "surrogatepass", True)[0]
        except UnicodeDecodeError:
            raise BadParcelableException(f"the String8 at {start - 4} is not UTF-8") from None

    def _bad_string(self, count: int, unit: int) -> BadParcelableException:
        size = (count + 1) * unit + 3 & ~3
        if count >= 0 and size > self.data_avail():
            return self.past_end(size, f"a string of length {count}")
        fault = "a negative length" if count < 0 else "no terminator"
        return BadParcelableException(f"the string at position {self.position - 4} has {fault}")

    def write_char_sequence(self, value: str | None) -> None:
        """Plain text, as TextUtils.writeToParcel writes it."""
        if not isinstance(value, str | None):
            raise wrong_type(value, "a CharSequence")
        self.write_int(1)
        self.write_string8(value)

    def read_char_sequence(self) -> str | None:
        plain = self.read_int() == 1
        text = self.read_string8()
        if not plain and text is not None and self.read_int() != 0:
            raise BadParcelableException("a CharSequence with style spans cannot be read")
        return text
