"""Whatever is written is read back, and any bytes give a value or a Parcel's own error."""

import random
import struct
from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st
from support.parcel_fuzz import mutated, unfold
from support.parcels import Box, written

import binderpy as bp
from binderpy import Bundle, Parcel


def signed(bits):
    return st.integers(-(1 << bits - 1), (1 << bits - 1) - 1)


def array_of(items):
    return st.none() | st.lists(items, max_size=5)


TEXT = st.text(max_size=9)
CHAR = st.integers(0, 0xFFFF).map(chr)
FLOAT = st.floats(width=32, allow_nan=False)
SCALARS = {
    "boolean": st.booleans(),
    "char": CHAR,
    "short": signed(16),
    "int": signed(32),
    "long": signed(64),
    "float": FLOAT,
    "double": st.floats(allow_nan=False),
    "string": st.none() | TEXT | CHAR,
}
VALUES = st.recursive(
    st.one_of(
        *SCALARS.values(),
        st.binary(max_size=9),
        signed(8).map(bp.Byte),
        signed(16).map(bp.Short),
        signed(32).map(bp.Long),
        FLOAT.map(bp.Float),
        CHAR.map(bp.Char),
        TEXT.map(bp.CharSequence),
        st.lists(signed(32), max_size=3).map(bp.IntArray),
        st.lists(TEXT, max_size=3).map(bp.StringArray),
    ),
    lambda inner: st.one_of(
        inner.map(Box),
        st.lists(inner, max_size=3),
        st.lists(inner, max_size=3).map(bp.ObjectArray),
        st.dictionaries(TEXT, inner, max_size=3),
        st.dictionaries(st.none() | TEXT, inner, max_size=3).map(Bundle),
        st.dictionaries(signed(32), inner, max_size=3).map(bp.SparseArray),
    ),
    max_leaves=10,
)
KINDS = {
    **SCALARS,
    **{f"{kind}_array": array_of(items) for kind, items in SCALARS.items()},
    "byte": signed(8),
    "byte_array": st.none() | st.binary(max_size=9),
    "string8": st.none() | TEXT,
}


@settings(max_examples=60)
@given(st.lists(st.one_of([st.tuples(st.just(kind), value) for kind, value in KINDS.items()])))
def test_any_sequence_is_read_back(writes):
    parcel = Parcel()
    for kind, value in writes:
        getattr(parcel, f"write_{kind}")(value)
        assert parcel.data_size() % 4 == 0
    reader = Parcel(parcel.marshall())
    assert [(kind, getattr(reader, f"read_{kind}")()) for kind, _ in writes] == writes
    assert reader.data_avail() == 0


@given(VALUES)
def test_a_value_that_was_read_is_written_with_the_same_bytes(value):
    data = written("value", value).marshall()
    result = Parcel(data).read_value()
    assert written("value", result).marshall() == data  # With its bundles still parcelled,
    assert result == value
    assert written("value", result).marshall() == data  # and now unparcelled.


def test_no_reader_fails_in_another_way_or_leaves_the_data():
    rng = random.Random(2)
    special = {"read_each", "read_typed_object", "read_typed_list", "read_typed_array"}
    special |= {"read_interface_array", "read_interface_list", "read_parcelable_list"}
    special |= {"read_fixed_array"}
    readers = [name for name in dir(Parcel) if name.startswith("read_") and name not in special]
    for _ in range(300):
        data = mutated(rng, struct.pack("<8i", *(rng.randint(-9, 6) for _ in range(8))))
        for name in readers:
            parcel = Parcel(data)
            with suppress(
                bp.RuntimeException if "exception" in name else bp.BadParcelableException
            ):
                unfold(getattr(parcel, name)())
            assert 0 <= parcel.data_position() <= len(data), (name, data)
