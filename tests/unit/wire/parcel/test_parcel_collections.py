"""Parcel's arrays, lists and maps under Java's names, with the facts that Android's CTS asserts."""

import os
import struct
from dataclasses import dataclass

import pytest
from support.parcels import from_hex, written

from binderpy import (
    BadParcelableException,
    Binder,
    BooleanArray,
    Bundle,
    Byte,
    Float,
    IllegalArgumentException,
    IllegalStateException,
    IntArray,
    Long,
    LongArray,
    NullPointerException,
    ObjectArray,
    Parcel,
    Parcelable,
    ParcelableArray,
    PersistableBundle,
    RuntimeException,
    SecurityException,
    Serializable,
    Short,
    Size,
    SizeF,
    SparseArray,
    StringArray,
    parcelable,
)


@parcelable("test.Shape")
@dataclass(frozen=True)
class Shape:
    name: str


@parcelable("test.Circle")
@dataclass(frozen=True)
class Circle(Shape):
    radius: int


@parcelable("test.Colour")
@dataclass(frozen=True)
class Colour:
    name: str


class Interface:
    def __init__(self):
        self.binder = Binder()
        self.binder.attach_interface(self, "test.I")

    def as_binder(self):
        return self.binder


def as_interface(binder):
    return binder and binder.query_local_interface("test.I")


LOADER = Shape
LARGEST_FLOAT, SMALLEST_FLOAT = struct.unpack("<2f", bytes.fromhex("ffff7f7f 01000000"))
CIRCLES = [Circle("a", 1), None, Circle("b", 2)]
MIXED = [2**31 - 1, True, Long(2**63 - 1), "text", Float(LARGEST_FLOAT)]
NUMBERS = {
    "byte": [127, 1, 0, -1, -128],
    "int": [2**31 - 1, 1, 0, -1, -(2**31)],
    "long": [2**63 - 1, 1, 0, -1, -(2**63)],
    "float": [LARGEST_FLOAT, 0.5, 0.0, -1.5, SMALLEST_FLOAT],
    "double": [1.7976931348623157e308, 0.1, 0.0, -1.1, 5e-324],
    "string": ["", "a", None, "Hello"],
}
ARRAYS = NUMBERS | {
    "boolean": [True, False],
    "char": ["a", "\uffff", "\0", "\ud800", "\udfff"],
    "short": [32767, -32768],
    "binder": [Binder(), Binder()],
}


def test_sizes_positions_and_capacity():
    parcel = Parcel.obtain(Binder())
    assert (parcel.data_size(), parcel.data_position(), parcel.data_capacity()) == (0, 0, 0)
    for wanted, capacity in (2, 2), (1, 2), (3, 3):
        parcel.set_data_capacity(wanted)
        assert parcel.data_capacity() == capacity
    with pytest.raises(IllegalArgumentException):
        parcel.set_data_capacity(-1)
    parcel.write_int(17)
    parcel.write_long(1)
    assert (parcel.data_size(), parcel.data_position(), parcel.data_capacity()) == (12, 12, 12)
    parcel.set_data_position(0)
    assert (parcel.data_avail(), parcel.read_int(), parcel.data_avail()) == (12, 17, 8)
    with pytest.raises(BadParcelableException, match="not fully consumed"):
        parcel.enforce_no_data_avail()
    parcel.set_data_position(15)
    assert parcel.data_position() == 15
    for size in 5, 3:
        parcel.set_data_size(size)
        assert parcel.data_size() == size
    parcel.recycle()
    assert parcel.data_size() == 0


def test_bytes_are_copied_and_marshalled_but_objects_are_not_marshalled():
    source, copy = written("int", 7, 5), Parcel()
    copy.append_from(source, 4, 4)
    source.unmarshall(copy.marshall(), 0, 4)
    source.set_data_position(0)
    assert source.read_int() == 5
    with pytest.raises(RuntimeException, match="marshall"):
        written("strong_binder", Binder()).marshall()
    with written("file_descriptor", 1) as parcel, pytest.raises(RuntimeException, match="marshall"):
        parcel.marshall()
    assert written("strong_binder", None).marshall()


def test_a_token_names_one_interface():
    written("interface_token", "a.I").enforce_interface("a.I")
    with pytest.raises(SecurityException):
        written("interface_token", "a.I").enforce_interface("")


@pytest.mark.parametrize("kind", NUMBERS)
def test_the_extremes_of_each_type_come_back(kind):
    parcel = written(kind, *NUMBERS[kind])
    assert [getattr(parcel, f"read_{kind}")() for _ in NUMBERS[kind]] == NUMBERS[kind]


@pytest.mark.parametrize("kind", ARRAYS)
def test_create_makes_an_array_and_read_fills_one_of_the_same_length(kind):
    def call(verb, sent, *into):
        return getattr(written(f"{kind}_array", sent), f"{verb}_{kind}_array")(*into)

    values = ARRAYS[kind]
    expected = bytes(value & 255 for value in values) if kind == "byte" else values
    assert (call("create", None), len(call("create", []))) == (None, 0)
    assert call("create", values) == call("read", values) == expected
    into = [None] * len(values)
    call("read", values, into)
    assert into == values
    for sent, wrong in (None, None), (None, into), (values, None), (values, [*into, None]):
        with pytest.raises(RuntimeException):
            call("read", sent, wrong)


def test_part_of_a_byte_array():
    parcel, into = Parcel(), bytearray(2)
    for offset, length in (-1, 1), (0, -1), (5, 1), (0, 5):
        with pytest.raises(RuntimeException) as caught:
            parcel.write_byte_array(b"abcd", offset, length)
        assert type(caught.value).__name__ == "ArrayIndexOutOfBoundsException"
    parcel.write_byte_array(None, 0, 2)
    parcel.write_byte_array(b"a\xffcd", 1, 2)
    parcel.set_data_position(0)
    assert (parcel.create_byte_array(), parcel.read_byte_array(into)) == (None, b"\xffc")


def test_a_large_blob_goes_in_shared_memory_where_descriptors_are_allowed():
    large = os.urandom(70 * 1024)
    assert written("blob", b"abc").marshall().hex(" ", 4) == "03000000 00000000 61626300"
    with written("blob", None, b"abc", large) as parcel:
        assert [parcel.read_blob() for _ in range(3)] == [None, b"abc", large]
        assert parcel.data_size() < 100
    parcel = Parcel()
    before = parcel.push_allow_fds(False)
    parcel.write_blob(large, 1, 20_000)
    parcel.restore_allow_fds(before)
    assert Parcel(parcel.marshall()).read_blob() == large[1:20_001]


def test_a_blob_that_is_larger_than_its_memory_is_refused():
    with written("blob", bytes(20_000)) as parcel:
        parcel.write_int(20_001)
        parcel.set_data_position(0)
        with pytest.raises(BadParcelableException, match="no shared memory of 20001"):
            parcel.read_blob()


@pytest.mark.parametrize(
    ("kind", "values", "more"),
    [
        ("string", ["a", None, ""], ()),
        ("binder", ARRAYS["binder"], ()),
        ("typed", [Shape("a"), None], (Shape,)),
        ("interface", [Interface(), None], (as_interface,)),
    ],
)
def test_a_list_takes_the_length_that_was_written(kind, values, more):
    def read(sent, into):
        getattr(written(f"{kind}_list", sent), f"read_{kind}_list")(into, *more)
        return into

    for sent in None, [], values:
        parcel = written(f"{kind}_list", sent)
        assert getattr(parcel, f"create_{kind}_array_list")(*more) == sent
    assert read(values, []) == read(values, [None] * 9) == values
    assert read(None, []) == []
    for sent, wrong in (None, None), (values, None), (None, [None]):
        with pytest.raises(RuntimeException):
            read(sent, wrong)


@pytest.mark.parametrize(
    ("kind", "values", "reader"),
    [("typed", [Shape("a"), None], Shape), ("interface", [Interface(), None], as_interface)],
)
def test_arrays_of_objects(kind, values, reader):
    new_array = (list,) if kind == "interface" else ()
    for sent in None, values:
        parcel = written(f"{kind}_array", sent)
        assert getattr(parcel, f"create_{kind}_array")(*new_array, reader) == sent
    into = [0, 0]
    getattr(written(f"{kind}_array", values), f"read_{kind}_array")(into, reader)
    assert into == values
    for sent, wrong in (None, into), (None, None), (values, None), (values, [0]):
        with pytest.raises(RuntimeException):
            getattr(written(f"{kind}_array", sent), f"read_{kind}_array")(wrong, reader)


def test_the_reader_of_typed_objects_needs_a_creator_or_a_function():
    assert written("typed_list", [Shape("a")]).read_typed_list(Shape) == [Shape("a")]
    assert written("typed_array", [Shape("a")]).read_typed_array(creator=Shape) == [Shape("a")]
    with pytest.raises(NullPointerException):
        written("interface_list", [None]).read_interface_list([], None)


def test_every_kind_of_value_comes_back_with_its_type():
    values = [None, *MIXED, Short(1), Byte(1), 0.5, b"a", Binder(), Shape("a"), {"a": 1}, MIXED]
    values += [Bundle({"a": 1}), SparseArray({3: "a", 1: True}), ObjectArray(MIXED)]
    values += [BooleanArray([True]), StringArray(["a"]), IntArray([1]), LongArray([1])]
    values += [ParcelableArray(CIRCLES), Serializable("a.B", b"c")]
    parcel = written("value", *values)
    for value in values:
        result = parcel.read_value(LOADER)
        assert (type(result), result) == (type(value), value)


def keyed(values):
    return dict(enumerate(values))


def values_of(entries):
    return entries and list(entries.values())


# How to write these elements in a collection, and read them back as `cls`.
COLLECTIONS = {
    "array": lambda v, cls: written("array", v).read_array(LOADER, cls),
    "array_list": lambda v, cls: written("list", v).read_array_list(LOADER, cls),
    "list": lambda v, cls: written("list", v).read_list([], LOADER, cls) or None,
    "sparse_array": lambda v, cls: values_of(
        written("sparse_array", v and keyed(v)).read_sparse_array(LOADER, cls)
    ),
    "hash_map": lambda v, cls: values_of(
        written("map", v and keyed(v)).read_hash_map(LOADER, int, cls)
    ),
    "map": lambda v, cls: values_of(
        written("map", v and keyed(v)).read_map({}, LOADER, int, cls) or None
    ),
    "parcelable_array": lambda v, cls: written("parcelable_array", v).read_parcelable_array(
        LOADER, cls
    ),
    "parcelable_list": lambda v, cls: (
        written("parcelable_list", v).read_parcelable_list([Colour("old")], LOADER, cls) or None
    ),
}


@pytest.mark.parametrize("kind", COLLECTIONS)
def test_a_collection_holds_only_the_class_that_its_reader_names(kind):
    through = COLLECTIONS[kind]
    assert through(None, Shape) is None
    for cls in Circle, Shape, Parcelable, object:
        assert through(CIRCLES, cls) == CIRCLES
    for cls in Colour, int:
        with pytest.raises(BadParcelableException, match="not a subtype"):
            through(CIRCLES, cls)
    if not kind.startswith("parcelable"):
        assert (through(MIXED, object), through(["a", None], str)) == (MIXED, ["a", None])
        for cls in Shape, int:
            with pytest.raises(BadParcelableException, match="not a subtype"):
                through(["a"], cls)


def test_a_maps_keys_are_checked_too_and_old_entries_stay():
    entries = {Circle("a", 1): 1}
    assert written("map", entries).read_hash_map(LOADER, Shape, int) == entries
    assert written("map", entries).read_map({0: 0}, LOADER, Shape, int) == {0: 0, **entries}
    assert written("list", [1]).read_list([0], LOADER) == [0, 1]
    with pytest.raises(BadParcelableException):
        written("map", entries).read_hash_map(LOADER, Colour, int)
    with pytest.raises(BadParcelableException):
        written("map", entries).read_map({}, LOADER, Colour, int)


@pytest.mark.parametrize("claimed", [0, 2])
def test_a_map_that_lies_about_its_size_is_refused(claimed):
    class Liar(dict):
        def __len__(self):
            return claimed

    with pytest.raises(BadParcelableException, match="size does not match"):
        written("map", Liar(a=1))


def test_a_named_parcelable_and_its_creator():
    circle = CIRCLES[0]
    assert written("parcelable", None).read_parcelable(LOADER) is None
    for cls in Circle, Shape, object:
        assert written("parcelable", circle).read_parcelable(LOADER, cls) == circle
        assert written("parcelable_creator", circle).read_parcelable_creator(LOADER, cls) is Circle
    for read in Parcel.read_parcelable, Parcel.read_parcelable_creator:
        with pytest.raises(BadParcelableException, match="not a subtype"):
            read(written("parcelable", circle), LOADER, Colour)
        with pytest.raises(BadParcelableException, match="ClassNotFound"):
            read(written("string", f"{__name__}.Interface"), LOADER)


def test_sparse_arrays_and_typed_maps():
    flags, shapes, named = {3: True, 1: False}, {3: Shape("a"), 1: None}, {"a": Shape("a")}
    assert written("sparse_boolean_array", flags).marshall().hex(" ", 4) == (
        "02000000 01000000 00000000 03000000 01000000"
    )
    for sent in None, flags:
        assert written("sparse_boolean_array", sent).read_sparse_boolean_array() == sent
    for sent in None, shapes:
        assert written("typed_sparse_array", sent).create_typed_sparse_array(Shape) == sent
    for sent in None, named:
        assert written("typed_array_map", sent).create_typed_array_map(Shape) == sent


def test_sizes_texts_bundles_and_serializables():
    assert written("size", Size(1, 2)).read_size() == (1, 2)
    assert written("size_f", SizeF(0.5, 2)).read_size_f() == (0.5, 2)
    assert written("char_sequence_array", ["a", None]).read_char_sequence_array() == ["a", None]
    for sent in None, Bundle({"a": 1}):
        assert written("bundle", sent).read_bundle() == sent
        assert written("bundle", sent).read_bundle(LOADER) == sent
    sent = PersistableBundle({"a": 1})
    assert written("persistable_bundle", sent).read_persistable_bundle(LOADER) == sent
    for sent in None, Serializable("a.B", b"c"):
        assert written("serializable", sent).read_serializable(LOADER, Serializable) == sent
    with pytest.raises(TypeError, match="only Java can encode"):
        written("serializable", "text")


@pytest.mark.parametrize(
    "cls",
    [
        SecurityException,
        BadParcelableException,
        IllegalArgumentException,
        NullPointerException,
        IllegalStateException,
    ],
)
def test_an_exception_is_raised_from_a_header_or_from_its_code(cls):
    with pytest.raises(cls, match=r"^why$"):
        written("exception", cls("why")).read_exception()
    parcel = written("exception", cls("why"))
    with pytest.raises(cls, match=r"^why$"):
        parcel.read_exception(parcel.read_int(), parcel.read_string())


def test_only_some_exceptions_can_be_written():
    parcel = Parcel()
    with pytest.raises(RuntimeException):
        parcel.write_exception(RuntimeException())
    parcel.write_no_exception()
    assert parcel.marshall() == from_hex("00000000").marshall()
    assert Parcel(parcel.marshall()).read_exception() is None


def test_a_range_has_a_descriptor_only_if_it_holds_all_of_it():
    assert not Parcel().has_file_descriptors(0, 0)
    with written("long_array", [0, 0, 0]) as parcel:
        assert not parcel.has_file_descriptors()
        parcel.set_data_position(28)
        parcel.write_file_descriptor(1)
        parcel.write_int(0)
        has = parcel.has_file_descriptors
        assert all([has(), has(28, 24), has(0, 52), has(28, 28), has(0, 56), has(27, 25)])
        assert not any([has(0, 28), has(52, 4), has(28, 23), has(29, 24), has(28, 0), has(56, 0)])
        for offset, length in (0, 57), (56, 1), (57, 1), (57, 0), (28, -1), (-1, 1):
            with pytest.raises(IllegalArgumentException):
                has(offset, length)
        parcel.set_data_position(0)
        parcel.write_file_descriptor(1)
        assert has(0, 28)


def test_a_binder_that_is_written_after_a_cut_replaces_the_one_cut_off():
    first, second = Binder(), Interface()
    parcel = written("strong_binder", first, first)
    parcel.set_data_size(parcel.data_size() // 2)
    parcel.set_data_position(parcel.data_size())
    parcel.write_strong_interface(second)
    parcel.write_strong_interface(None)
    parcel.set_data_position(0)
    assert [parcel.read_strong_binder() for _ in range(3)] == [first, second.binder, None]


@pytest.mark.parametrize("write", [Parcel.write_parcelable, Parcel.write_typed_object])
def test_a_parcelable_that_holds_itself_is_refused(write):
    class Loop:
        _java_name = "com.example.Loop"

        def write_to_parcel(self, parcel, flags):
            write(parcel, self)

    with pytest.raises(ValueError, match="holds itself"):
        write(Parcel(), Loop())
