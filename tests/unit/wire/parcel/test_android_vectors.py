"""Bytes that Android's own code wrote: we write the same, and read them back."""

import json
import os

import pytest
from support.parcels import Handle, from_hex, written

import binderpy as bp
from binderpy import Bundle, ComponentName, Intent, Parcel, PersistableBundle, Uri
from binderpy.wire.exceptions import EXCEPTION_OF_CODE


def load(shared, name):
    lines = (shared / "vectors" / f"{name}-vectors.jsonl").read_text().splitlines()
    return {vector["name"]: vector for vector in map(json.loads, lines)}


def python_value(kind, value):
    if value is None:
        return None
    if kind == "byte_array":
        return bytes.fromhex(value)
    if kind.endswith("_array"):
        return [python_value(kind.removesuffix("_array"), item) for item in value]
    return {"char": chr, "float": float, "double": float}.get(kind, lambda same: same)(value)


def method_name(kind):
    base, array, _ = kind.partition("_array")
    names = {"bool": "boolean", "int32": "int", "int64": "long", "string16": "string"}
    return names.get(base, base) + array


def test_primitives_strings_and_arrays(shared):
    vectors = load(shared, "parcel")
    assert len(vectors) > 100
    for name, vector in vectors.items():
        ours, theirs = Parcel(), from_hex(vector["hex"])
        for kind, raw in vector["writes"]:
            value = python_value(kind, raw)
            getattr(ours, f"write_{method_name(kind)}")(value)
            # By repr, which tells -0.0 from 0.0 and finds NaN equal to itself.
            assert repr(getattr(theirs, f"read_{method_name(kind)}")()) == repr(value), name
        assert (ours.marshall().hex(), theirs.data_avail()) == (vector["hex"], 0), name


def test_native_exception_headers(shared):
    vectors = load(shared, "status")
    assert from_hex(vectors.pop("none")["hex"]).read_exception() is None

    parcel = Parcel()
    with pytest.raises(bp.RemoteException):
        parcel.write_exception(bp.RemoteException("ignored"))
    assert parcel.marshall().hex() == vectors.pop("transaction_failed_writes_nothing")["hex"]

    assert {vector["exception"] for vector in vectors.values()} == set(range(-9, 0))
    for name, vector in vectors.items():
        code = vector["service_specific_error"]
        arguments = [vector["message"]] if code is None else [code, vector["message"]]
        check_exception(EXCEPTION_OF_CODE[vector["exception"]](*arguments), vector["hex"], name)


def check_exception(error, expected, name, arrives_as=None):
    assert written("exception", error).marshall().hex() == expected, name
    theirs = from_hex(expected)
    with pytest.raises(bp.RuntimeException) as caught:
        theirs.read_exception()
    assert type(caught.value) is (arrives_as or type(error)), name
    assert (caught.value.args, theirs.data_avail()) == (error.args, 0), name


def bundle(kind=Bundle, /, *puts):
    result = kind()
    for put, key, value in puts:
        getattr(result, f"put_{put}")(key, value)
    return result


def ints(**entries):
    return bundle(Bundle, *[("int", key, value) for key, value in entries.items()])


COMPONENT = ComponentName("p", "p.C")
UUID = bytes.fromhex(
    "aced00057372000e6a6176612e7574696c2e55554944bc9903f7986d852f0200024a000c6c6561737453696742"
    "6974734a000b6d6f737453696742697473787000000000000000020000000000000001"
)
VALUES = {
    "null": None,
    "string": "ab",
    "integer": 7,
    "short": bp.Short(-2),
    "long": 1 << 40,
    "float": bp.Float(1.5),
    "double": -0.25,
    "boolean": True,
    "byte": bp.Byte(-3),
    "char": bp.Char("\u20ac"),
    "char_sequence": bp.CharSequence("abc"),
    "list": [1, "a", None],
    "empty_list": [],
    "map": {"k": bp.Long(2)},
    "bundle": Bundle(),
    "parcelable": COMPONENT,
    "byte_array": b"\1\2\3",
    "string_array": bp.StringArray(["a", None]),
    "int_array": bp.IntArray([1, -1]),
    "long_array": bp.LongArray([1]),
    "boolean_array": bp.BooleanArray([True, False]),
    "double_array": bp.DoubleArray([0.5]),
    "short_array": bp.ShortArray([1, -1]),
    "char_array": bp.CharArray("ab"),
    "float_array": bp.FloatArray([0.5]),
    "char_sequence_array": bp.CharSequenceArray(["a", None]),
    "parcelable_array": bp.ParcelableArray([COMPONENT, None]),
    "object_array": bp.ObjectArray([1, "a"]),
    "size": bp.Size(3, 4),
    "size_f": bp.SizeF(1.5, 2),
    "serializable": bp.Serializable("java.util.UUID", UUID),
    "sparse_array": bp.SparseArray({5: "x", 2: 9}),
    "persistable_bundle": bundle(PersistableBundle, ("int", "i", 7)),
}
BUNDLES = {
    "null": None,
    "empty": Bundle(),
    "one_int": ints(i=7),
    "null_value": bundle(Bundle, ("string", "s", None)),
    "null_key": bundle(Bundle, ("int", "a", 1), ("int", None, 2)),
    "hash_order": ints(
        zebra=1, b=2, **{"android.intent.extra.TEXT": 3}, aa=4, polygenelubricants=5, **{"": 6}
    ),
    "hash_collision_aa_first": ints(Aa=1, BB=2),
    "hash_collision_bb_first": ints(BB=2, Aa=1),
    "scalars": bundle(
        Bundle,
        ("boolean", "z", True),
        ("long", "l", -1),
        ("double", "d", 0.5),
        ("float", "f", 0.5),
        ("string", "s", "x\U0001f600"),
    ),
    "nested": bundle(Bundle, ("bundle", "in", ints(i=1)), ("bundle", "empty", Bundle())),
    "string_list": bundle(Bundle, ("string_array_list", "l", ["a", "bc"])),
    "parcelable": bundle(Bundle, ("parcelable", "c", COMPONENT)),
    "uri": bundle(Bundle, ("parcelable", "u", Uri.parse("a:b"))),
}
# By vector: the kind to write, the value, and the arguments of its reader.
JAVA = {
    **{f"value_{name}": ("value", value) for name, value in VALUES.items()},
    **{f"bundle_{name}": ("bundle", value) for name, value in BUNDLES.items()},
    "typed_object": ("typed_object", COMPONENT, ComponentName),
    "typed_object_null": ("typed_object", None, ComponentName),
    "typed_list": ("typed_list", [COMPONENT, None], ComponentName),
    "parcelable": ("parcelable", COMPONENT),
    "parcelable_null": ("parcelable", None),
}


class NumberFormatException(bp.IllegalArgumentException):
    pass


JAVA_EXCEPTIONS = {
    "exception_security": (bp.SecurityException("boom"), None),
    "exception_null_message": (bp.IllegalStateException(), None),
    "exception_subclass": (NumberFormatException("x"), bp.IllegalArgumentException),
    "exception_service_specific": (bp.ServiceSpecificException(42, "not found"), None),
}


def test_java_values_bundles_and_exceptions(shared):
    vectors = {name: vector["hex"] for name, vector in load(shared, "java").items()}
    for name, (kind, value, *arguments) in JAVA.items():
        expected = vectors.pop(name)
        assert written(kind, value).marshall().hex() == expected, name
        theirs = from_hex(expected)
        result = getattr(theirs, f"read_{kind}")(*arguments)
        assert (result, theirs.data_avail()) == (value, 0), name
        assert written(kind, result).marshall().hex() == expected, name

    for name, (error, arrives_as) in JAVA_EXCEPTIONS.items():
        check_exception(error, vectors.pop(name), name, arrives_as)

    parcel = Parcel()
    parcel.write_no_exception()
    assert parcel.marshall().hex() == vectors.pop("no_exception")

    expected = vectors.pop("bundle_intent")
    assert written("bundle", Bundle({"i": Intent("A")})).marshall().hex() == expected
    assert from_hex(expected).read_bundle().get_parcelable("i").get_action() == "A"

    # tests/unit/content has the rest.
    assert [name for name in vectors if not name.startswith(("intent", "uri", "component"))] == []


def test_kernel_layouts(shared):
    vectors = load(shared, "kernel")

    def check(name, parcel, varying=slice(0)):
        vector = vectors.pop(name)
        ours, theirs = bytearray(parcel.data), bytearray.fromhex(vector["hex"])
        del ours[varying], theirs[varying]
        assert (ours.hex(), len(parcel.objects)) == (theirs.hex(), vector["objects"]), name

    # The vector was made off a device, where the marker is UNKN.
    token = written("interface_token", "a.IB")
    assert token.marshall()[8:12] == b"TSYS"
    check("interface_token", token, slice(8, 12))

    check("null_binder", written("strong_binder", None))
    unscheduled = vectors.pop("null_binder_no_background_scheduling")["hex"]
    assert from_hex(unscheduled).read_strong_binder() is None

    local = bp.Binder()
    check("local_binder", written("strong_binder", local), slice(8, 24))
    local._binder_stability = 63
    check("local_binder_vintf", written("strong_binder", local), slice(8, 24))
    check("proxy_handle_5", written("strong_binder", Handle(5)))

    # Our Parcels own a copy, as Java's do: another number, and the cookie 1.
    with bp.ParcelFileDescriptor.open(os.devnull, "r") as file:
        check("file_descriptor", written("file_descriptor", file), slice(8, 17))
        parcel = Parcel()
        file.write_to_parcel(parcel, 0)
        check("parcel_file_descriptor", parcel, slice(12, 21))

    empty = vectors.pop("native_persistable_bundle_empty")["hex"]
    assert from_hex(empty).read_persistable_bundle() == PersistableBundle()
    native = from_hex(vectors.pop("native_persistable_bundle")["hex"]).read_persistable_bundle()
    assert dict(native) == {
        "i": 7,
        "l": 8,
        "d": 1.0,
        "s": "x",
        "a": [1, 2],
        "n": PersistableBundle({"z": True}),
    }
    assert not vectors
