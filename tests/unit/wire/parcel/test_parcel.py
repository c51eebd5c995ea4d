"""Numbers, strings, arrays and positions, against bytes spelt out by hand."""

import array
import ctypes
import re
import struct
import tracemalloc

import numpy as np
import pytest
from support.parcels import Box, from_hex, written

import binderpy as bp
from binderpy import BadParcelableException, Parcel

LAYOUTS = [
    ("int", -2, "feffffff"),
    ("long", 1 << 32, "00000000 01000000"),
    ("float", 1.5, "0000c03f"),
    ("double", -2.0, "00000000 000000c0"),
    ("boolean", True, "01000000"),
    ("byte", -128, "80ffffff"),
    ("short", -2, "feffffff"),
    ("char", "\uffff", "ffff0000"),
    ("string", None, "ffffffff"),
    ("string", "", "00000000 0000 0000"),
    ("string", "a", "01000000 6100 0000"),
    ("string", "a\0", "02000000 6100 0000 0000 0000"),
    ("string", "\U0001f600", "02000000 3dd8 00de 0000 0000"),
    ("string", "\ud800", "01000000 00d8 0000"),
    ("string", "\ufeff", "01000000 fffe 0000"),
    ("string8", None, "ffffffff"),
    ("string8", "é", "02000000 c3a9 00 00"),
    ("string8", "abcd", "04000000 61626364 00 000000"),
    ("char_sequence", "a", "01000000 01000000 61 00 0000"),
    ("byte_array", None, "ffffffff"),
    ("byte_array", b"", "00000000"),
    ("byte_array", b"\xff", "01000000 ff 000000"),
    ("int_array", [1, -1], "02000000 01000000 ffffffff"),
    ("long_array", [1], "01000000 0100000000000000"),
    ("float_array", [1.5], "01000000 0000c03f"),
    ("double_array", None, "ffffffff"),
    ("boolean_array", [True, False], "02000000 01000000 00000000"),
    ("char_array", ["a"], "01000000 61000000"),
    ("short_array", [-1], "01000000 ffffffff"),
    ("string_array", ["a", None], "02000000 01000000 6100 0000 ffffffff"),
    ("strong_binder", None, "852a6273 13000000 0000000000000000 0000000000000000 00000000"),
    ("value", None, "ffffffff"),
    ("value", 2**31 - 1, "01000000 ffffff7f"),
    ("value", 2**31, "06000000 0000008000000000"),
    ("value", [True], "0b000000 0c000000 01000000 09000000 01000000"),
    (
        "value",
        {(1,): None},
        "02000000 1c000000 01000000 0b0000000c000000010000000100000001000000 ffffffff",
    ),
    (
        "value",
        bp.SparseBooleanArray({2: True, 1: False}),
        "16000000 02000000 0100000000000000 0200000001000000",
    ),
    ("parcelable", Box(None), "08000000 7400650073007400 2e00 42006f007800 00000000 ffffffff"),
    ("bundle", bp.Bundle({"a": None}), "10000000 424e444c 01000000 01000000 61000000 ffffffff"),
]


@pytest.mark.parametrize(("kind", "value", "layout"), LAYOUTS, ids=[row[0] for row in LAYOUTS])
def test_layout(kind, value, layout):
    data = bytes.fromhex(layout)
    assert written(kind, value).marshall() == data

    parcel = Parcel()
    for received in (data + b"more", memoryview(data + b"more")):
        parcel.adopt(received, {}, None)
        assert getattr(parcel, f"read_{kind}")() == value
        assert parcel.data_position() == len(data)

    for size in range(len(data)):
        with pytest.raises(BadParcelableException):
            getattr(Parcel(data[:size]), f"read_{kind}")()


@pytest.mark.parametrize(
    ("kind", "value", "error", "words"),
    [
        ("int", 2**31, ValueError, "2147483648 is out of range for an int"),
        ("int", "7", TypeError, "'7' (str) as an int"),
        ("int", 1.0, TypeError, "1.0 (float) as an int"),
        ("int", None, TypeError, "None"),
        pytest.param("int", 10**5000, ValueError, "an integer of 16610 bits", id="huge"),
        ("long", -(2**63) - 1, ValueError, "-9223372036854775809 is out of range for a long"),
        ("byte", 128, ValueError, "128 is out of range for a byte (-128 to 127)"),
        ("byte", b"a", TypeError, "b'a'"),
        ("short", 40000, ValueError, "40000"),
        ("float", 1e39, ValueError, "1e+39 is out of range for a float"),
        ("double", "1", TypeError, "'1'"),
        ("boolean", "false", TypeError, "'false' (str) as a boolean"),
        ("boolean", None, TypeError, "None"),
        ("boolean", 2, TypeError, "2"),
        ("char", "ab", ValueError, "'ab'"),
        ("char", "\U0001f600", ValueError, "one UTF-16 code unit"),
        ("char", 97, TypeError, "97"),
        ("string", b"a", TypeError, "b'a' (bytes) as a String"),
        ("string8", 5, TypeError, "5"),
        ("char_sequence", 5, TypeError, "5"),
        ("byte_array", "ab", TypeError, "'ab'"),
        ("byte_array", 3, TypeError, "3"),
        ("byte_array", [1, 256], ValueError, "256 is out of range for a byte at index 1"),
        ("byte_array", np.array([None]), TypeError, "None"),
        ("int_array", [1, None], TypeError, "None (NoneType) as an int at index 1"),
        ("int_array", np.array([2**40]), ValueError, "1099511627776"),
        ("int_array", np.array([2**31], np.uint32), ValueError, "2147483648"),
        ("int_array", np.array([0.5], np.float32), TypeError, "0.5"),
        ("int_array", np.int32(1), TypeError, "int32"),
        ("int_array", {1: 2}, TypeError, "dict"),
        ("boolean_array", [True, "no"], TypeError, "'no'"),
        ("string_array", "ab", TypeError, "'ab'"),
        ("string_array", ["a", 1], TypeError, "1 (int)"),
        ("strong_binder", "x", TypeError, "'x' (str) as a binder"),
        ("strong_interface", "x", TypeError, "'x'"),
        ("file_descriptor", "x", TypeError, "'x'"),
        ("file_descriptor", 987654, ValueError, "987654: it is not open"),
        ("typed_object", 5, TypeError, "5 (int) as a parcelable"),
        ("parcelable", 5, TypeError, "@parcelable"),
        ("bundle", {}, TypeError, "{} (dict) as an android.os.Bundle"),
        ("map", [], TypeError, "[]"),
        ("interface_token", None, TypeError, "None"),
        ("value", {1}, TypeError, "{1} (set)"),
        ("value", 2**63, ValueError, "9223372036854775808"),
    ],
)
def test_a_bad_value_is_refused_by_name(kind, value, error, words):
    with pytest.raises(error, match=re.escape(words)):
        written(kind, value)


def test_a_run_of_fields_names_the_bad_one():
    with pytest.raises(ValueError, match="4294967296 is out of range for an int"):
        Parcel().pack(struct.Struct("<q2i"), 2**40, 1, 2**32)


@pytest.mark.parametrize(
    ("kind", "buffer", "values"),
    [
        ("int_array", array.array("i", [1, -2]), [1, -2]),
        ("int_array", np.array([1, -2], np.int32), [1, -2]),
        ("int_array", np.array([1, -2], np.int64), [1, -2]),
        ("int_array", np.array([1, -2], ">i4"), [1, -2]),
        ("int_array", np.arange(6, dtype=np.int32)[::2], [0, 2, 4]),
        ("int_array", np.arange(4, dtype=np.int32).reshape(2, 2).T, [0, 2, 1, 3]),
        ("int_array", np.array([], np.int32), []),
        ("int_array", np.array([1, 2], object), [1, 2]),
        ("int_array", (ctypes.c_int32 * 2)(1, -2), [1, -2]),
        ("int_array", range(2), [0, 1]),
        ("long_array", np.array([2**40]), [2**40]),
        ("long_array", np.array([7], np.uint8), [7]),
        ("float_array", np.array([0.5], np.float32), [0.5]),
        ("float_array", np.array([0.5], np.float16), [0.5]),
        ("float_array", np.array([3], np.int32), [3.0]),
        ("double_array", np.array([0.1]), [0.1]),
        ("boolean_array", np.array([True, False]), [True, False]),
        ("short_array", np.array([-1], np.int16), [-1]),
        ("string_array", np.array(["a", "bc"]), ["a", "bc"]),
        ("char_array", "ab", ["a", "b"]),
        ("byte_array", bytearray(b"abc"), b"abc"),
        ("byte_array", memoryview(b"abcde")[::2], b"ace"),
        ("byte_array", np.array([[1, 2], [3, 4]], np.uint8), b"\1\2\3\4"),
        ("byte_array", np.array([1], "<i2"), b"\1\0"),
        ("byte_array", [-1, 255], b"\xff\xff"),
        ("value", np.array([1], np.int32), bp.IntArray([1])),
        ("value", np.array([1]), bp.LongArray([1])),
        ("value", np.float32(0.5), bp.Float(0.5)),
        ("value", np.bool_(True), True),
        ("value", bytearray(b"a"), b"a"),
    ],
)
def test_arrays_take_any_buffer(kind, buffer, values):
    assert written(kind, buffer).marshall() == written(kind, values).marshall()


def test_narrow_readers_keep_the_low_bits():
    parcel = from_hex("80010000 41000100 02000000")
    assert (parcel.read_byte(), parcel.read_char(), parcel.read_boolean()) == (-128, "A", True)


@pytest.mark.parametrize(
    ("kind", "layout", "words"),
    [
        ("int", "", "past the end of a Parcel: an int needs 4 bytes at position 0"),
        ("string", "01000000 6100 6200", "no terminator"),
        ("string", "feffffff", "negative length"),
        ("string8", "01000000 ff00 0000", "not UTF-8"),
        ("int_array", "feffffff", "length -2"),
        ("char_sequence", "00000000 01000000 61000000 01000000", "style spans"),
        ("value", "63000000", "unknown type code 99"),
        ("value", "0b000000 08000000 00000000 00000000", "its reader stopped at 12"),
        ("value", "0b000000 fcffffff", "length -4"),
        ("map", "01000000 03000000 00000000 ffffffff", "key of a dict"),
        ("parcelable", "02000000 6f007300 00000000", "ClassNotFoundException.*: os.*@parcelable"),
        ("sized", "00000000", "too small"),
        ("sized", "08000000", "too large"),
    ],
)
def test_bad_bytes_are_refused_with_the_cause(kind, layout, words):
    with pytest.raises(BadParcelableException, match=words):
        getattr(from_hex(layout), f"read_{kind}")()


def test_a_false_length_allocates_nothing():
    readers = [name for name in dir(Parcel) if re.fullmatch("read_.*(array|string8?|map)", name)]
    readers = {*readers} - {"read_typed_array", "read_fixed_array", "read_interface_array"}
    tracemalloc.start()
    try:
        for name in [*readers, "read_list"]:
            with pytest.raises(BadParcelableException, match="past the end"):
                getattr(from_hex("ffffff07 00000000"), name)()
        assert tracemalloc.get_traced_memory()[1] < 1_000_000
    finally:
        tracemalloc.stop()


def test_endless_nesting_is_an_error_both_ways():
    depth = 20_000
    lists = b"".join(struct.pack("<3i", 11, 12 * n + 8, 1) for n in reversed(range(depth)))
    with pytest.raises(BadParcelableException, match="nested deeper"):
        Parcel(lists + b"\xff" * 4).read_value()

    loop = []
    loop.append(loop)
    with pytest.raises(ValueError, match="holds itself"):
        Parcel().write_value(loop)


def test_reads_and_writes_share_one_position():
    parcel = written("int", 1, 2, 3)
    parcel.set_data_position(4)
    parcel.write_int(9)
    assert (parcel.data_position(), parcel.data_avail(), parcel.read_int()) == (8, 4, 3)

    parcel.set_data_position(8)
    parcel.write_long(-1)  # Half over the end.
    parcel.set_data_position(20)
    parcel.write_int(5)  # After a gap.
    assert parcel.marshall().hex(" ", 4) == "01000000 09000000 ffffffff ffffffff 00000000 05000000"

    parcel.set_data_size(4)
    assert (parcel.data_size(), parcel.data_position()) == (4, 4)
    parcel.set_data_size(8)
    assert parcel.read_int() == 0
    with pytest.raises(ValueError, match="-1 is out of range"):
        parcel.set_data_position(-1)


def test_a_parcel_never_changes_the_bytes_that_it_was_given():
    given = bytearray(b"\1\0\0\0")
    parcel = Parcel(given)
    parcel.write_int(2)
    assert (given, parcel.marshall()) == (b"\1\0\0\0", b"\2\0\0\0")


def test_unmarshall_leaves_the_position_at_the_end():
    parcel = written("int", 5)
    parcel.unmarshall(b"xx\7\0\0\0yy", 2, 4)
    assert (parcel.marshall(), parcel.data_position()) == (b"\7\0\0\0", 4)


def test_a_size_counts_itself():
    parcel = Parcel()
    start = parcel.begin_sized()
    parcel.write_long(1)
    parcel.end_sized(start)
    parcel.set_data_position(0)
    assert (parcel.marshall()[:4], parcel.read_sized()) == (b"\x0c\0\0\0", 12)
    with pytest.raises(BadParcelableException, match="not fully consumed, unread size: 8"):
        parcel.enforce_no_data_avail()


def test_a_parcelable_needs_its_name_and_both_methods():
    with pytest.raises(TypeError, match="Java class name"):
        bp.parcelable(Box)
    with pytest.raises(TypeError, match="no write_to_parcel"):
        bp.parcelable("test.Empty")(type("Empty", (), {}))
