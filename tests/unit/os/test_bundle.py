import copy
import os
import re

import pytest
from support.parcels import Box, from_hex, written

import binderpy as bp
from binderpy import BadParcelableException, Bundle, Parcel, ParcelFileDescriptor, PersistableBundle
from binderpy.os.base_bundle import java_hash
from binderpy.wire.parcel import registry
from binderpy.wire.parcel.dialect import Dialect

TYPED = {
    "boolean": (True, 9),
    "byte": (-1, 20),
    "char": ("c", 29),
    "short": (2, 5),
    "int": (3, 1),
    "long": (4, 6),
    "float": (0.5, 7),
    "double": (0.1, 8),
    "string": ("s", 0),
    "char_sequence": ("s", 0),
    "bundle": (Bundle({"a": 1}), 3),
    "binder": (bp.Binder(), 15),
    "size": (bp.Size(1, 2), 26),
    "size_f": (bp.SizeF(1.5, 2), 27),
    "parcelable": (Box(1), 4),
    "boolean_array": ([True], 23),
    "byte_array": (b"b", 13),
    "char_array": (["c"], 31),
    "short_array": ([1], 30),
    "int_array": ([1], 18),
    "long_array": ([1], 19),
    "float_array": ([0.5], 32),
    "double_array": ([0.1], 28),
    "string_array": (["s", None], 14),
    "char_sequence_array": (["s"], 24),
    "parcelable_array": ([Box(1), None], 16),
    "integer_array_list": ([1, None], 11),
    "string_array_list": (["s"], 11),
    "char_sequence_array_list": (["s"], 11),
    "parcelable_array_list": ([Box(1)], 11),
    "sparse_parcelable_array": ({1: Box(1)}, 12),
}


def received(bundle):
    with written("bundle", bundle) as parcel:
        return parcel.read_bundle()


@pytest.mark.parametrize("kind", TYPED)
def test_each_type_has_its_tag_and_comes_back(kind):
    value, tag = TYPED[kind]
    bundle = Bundle()
    assert getattr(bundle, f"get_{kind}")("k") in (None, 0, "\0")
    getattr(bundle, f"put_{kind}")("k", value)
    assert written("bundle", bundle).data[20] == tag
    assert getattr(received(bundle), f"get_{kind}")("k") == value
    with pytest.raises(TypeError, match="object"):
        getattr(bundle, f"put_{kind}")("k", object())


def test_a_value_of_another_type_gives_the_default_and_a_warning(monkeypatch):
    lines = []
    monkeypatch.setattr("binderpy.base.records.log.write", lambda *line: lines.append(line[2]))
    bundle = Bundle()
    bundle.put_long("n", 5)
    assert (bundle.get_int("n", -1), bundle.get_long("n"), bundle.get_int("absent")) == (-1, 5, 0)
    assert lines == [
        "Key n expected INTEGER but value was a LONG. The default value -1 was returned."
    ]


def test_a_put_checks_and_rounds_at_once():
    bundle = Bundle()
    with pytest.raises(ValueError, match="2147483648"):
        bundle.put_int("n", 2**31)
    with pytest.raises(ValueError, match="out of range for a long"):
        bundle.put("n", 2**63)
    with pytest.raises(TypeError, match="key"):
        bundle.put_int(1, 1)
    bundle.put_float("f", 0.1)
    assert dict(bundle) == {"f": 0.10000000149011612}


def test_keys_are_in_the_order_of_javas_signed_hash():
    assert [java_hash(key) for key in (None, "a", "\U0001f600")] == [0, 97, 1772899]
    assert java_hash("polygenelubricants") == -(2**31)
    bundle = Bundle(dict.fromkeys(["BB", "b", "Aa", "polygenelubricants"], 1))
    assert list(bundle) == ["polygenelubricants", "b", "BB", "Aa"]


def test_it_works_as_a_dict():
    bundle = Bundle({"a": 1, "b": 2})
    bundle["c"] = 3
    del bundle["a"]
    bundle.remove("absent")
    assert (len(bundle), "a" in bundle, bundle["b"], bundle.key_set()) == (2, False, 2, {"b", "c"})
    assert repr(bundle) == "Bundle[{b=2, c=3}]"
    with pytest.raises(KeyError):
        bundle["a"]
    assert Bundle({"n": 1}) != Bundle({"n": bp.Long(1)})


def test_a_copy_shares_values_and_a_deep_copy_does_not():
    bundle = Bundle({"list": [1], "inner": Bundle()})
    shallow, deep = Bundle(bundle), copy.deepcopy(bundle)
    bundle.get("list").append(2)
    bundle.get_bundle("inner").put_int("n", 1)
    bundle.put_int("new", 1)
    assert dict(shallow) == {"list": [1, 2], "inner": Bundle({"n": 1})}
    assert dict(deep) == {"list": [1], "inner": Bundle()}


def test_a_persistable_bundle_takes_only_what_could_be_saved():
    bundle = PersistableBundle({"n": 1, "inner": PersistableBundle()})
    with pytest.raises(bp.IllegalArgumentException, match="Bad value in PersistableBundle key=b"):
        PersistableBundle(Bundle({"b": b"x"}))
    assert written("persistable_bundle", bundle).read_persistable_bundle() == bundle
    assert Bundle(bundle).get_int("n") == 1


@pytest.mark.parametrize(
    ("layout", "words"),
    [
        ("04000000 41424344 00000000", "Bad magic number for Bundle: 0x44434241"),
        ("05000000 424e444c 00000000 00000000", "length 5"),
        ("f8ffffff", "length -8"),
        ("04000000 424e444c 01000000 ffffffff ffffffff", "past the end"),
        ("14000000 424e444c 02000000 ffffffff ffffffff ffffffff ffffffff", "key None twice"),
    ],
)
def test_a_damaged_bundle_is_refused(layout, words):
    with pytest.raises(BadParcelableException, match=re.escape(words)):
        from_hex(layout).read_bundle().size()


@pytest.fixture
def without_box(monkeypatch):
    """Gives a `with` block in which this process lacks the class Box."""

    class Without:
        def __enter__(self):
            monkeypatch.delitem(registry._classes, "test.Box")

        def __exit__(self, *_):
            monkeypatch.undo()

    return Without()


def test_a_process_passes_on_what_it_cannot_read(without_box):
    binder = bp.Binder()
    reader, writer = ParcelFileDescriptor.create_pipe()
    with writer:
        middle = received(Bundle({"box": Box([binder, writer]), "n": 1}))

    with without_box:
        assert middle.has_file_descriptors()
        untouched = received(Bundle(middle))
        assert middle.is_parcelled()
        assert middle.get_int("n") == 1
        with pytest.raises(BadParcelableException, match=r"test\.Box"):
            middle.get("box")
        middle.put_string("a", "moves the offsets")
        assert middle.has_file_descriptors()
        changed = received(middle)
    del middle

    for bundle in (untouched, changed):
        same, copy_of_writer = bundle.get_parcelable("box").value
        with copy_of_writer:
            os.write(copy_of_writer.fileno(), b"x")
        assert same is binder
    with open(reader.detach_fd(), "rb") as file:
        assert file.read() == b"xx"  # It ends, so no copy is left open.


class Short(Dialect):
    """A dialect in which a binder takes four bytes."""

    def object_size(self, item):
        return 4

    def write_binder(self, parcel, binder):
        if binder is not None:
            parcel.objects[parcel.position] = binder
        parcel.write_int(0)

    def read_binder(self, parcel):
        return parcel.objects.get(parcel.skip(4, "a binder"))


def through_another_dialect(bundle):
    parcel = Parcel(dialect=Short())
    parcel.write_bundle(received(bundle))
    parcel.set_data_position(0)
    return received(parcel.read_bundle())


def test_binders_are_laid_out_afresh_for_another_dialect():
    bundle = Bundle({"b": bp.Binder(), "box": Box(Bundle({"in": [bp.Binder()]}))})
    assert through_another_dialect(bundle) == bundle


def test_an_unknown_class_changes_dialect_only_if_it_holds_no_object(without_box):
    with without_box:
        plain = through_another_dialect(Bundle({"box": Box("text")}))
        with pytest.raises(BadParcelableException, match=r"to or from RPC.*test\.Box"):
            through_another_dialect(Bundle({"box": Box(bp.Binder())}))
    assert plain.get("box") == Box("text")
