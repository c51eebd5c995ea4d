"""Generated parcelables, unions and enums."""

import copy
import dataclasses
import pickle
import random

import pytest
from support.aidl import Tree, Values, body_of, round_trip

from binderpy import BadParcelableException, IllegalStateException, NullPointerException, Parcel
from binderpy.marshalling.containers import ArrayOf
from binderpy.marshalling.typed import ParcelableOf

FIELDS = (
    "int n; String s; int[] a; @nullable String o; List<String> l; int[2] f; Q q; parcelable Q {}"
)


def test_a_parcelable_is_a_dataclass_with_snake_case_fields(tree):
    cls = tree.compile("parcelable P { int throttlingStatus = 3; int[] a = {1}; char c; }")
    assert dataclasses.asdict(cls()) == {"throttling_status": 3, "a": [1], "c": "\0"}
    assert cls().a is not cls().a
    assert pickle.loads(pickle.dumps(cls(4))) == copy.deepcopy(cls(4)) != cls()
    with pytest.raises(AttributeError):
        cls().throttlingStatus = 1


def test_references_start_as_null_and_may_stay_so(tree):
    cls = tree.compile(f"parcelable P {{ {FIELDS} }}")
    assert dataclasses.astuple(round_trip(cls())) == (0, *[None] * 6)


def test_strict_references_start_empty_and_refuse_null(tree):
    cls = tree.compile(f"parcelable P {{ {FIELDS} }}", strict=True)
    assert round_trip(cls()) == cls(0, "", [], None, [], [0, 0], cls.Q())
    for holed in (cls(s=None), cls(q=None), cls(l=["a", None])):
        with pytest.raises(NullPointerException, match="not @nullable"):
            body_of(holed)
    lenient = tree.load("p.P")
    with pytest.raises(NullPointerException):
        round_trip(lenient(0, "", [], None, [None], [0, 0], lenient.Q()), cls)


@pytest.mark.parametrize("known", range(6))
def test_an_older_reader_skips_new_fields_and_a_newer_one_defaults_them(tmp_path, known):
    fields = ["int a = 1;", "long b = 2;", "boolean c = true;", 'String d = "x";', "int e = 5;"]
    old = Tree(tmp_path / "old").compile(f"parcelable P {{ {' '.join(fields[:known])} }}")
    new = Tree(tmp_path / "new").compile(f"parcelable P {{ {' '.join(fields)} }}")
    values = (10, 20, False, "y", 50)[:known]
    assert round_trip(new(10, 20, False, "y", 50), old) == old(*values)
    assert dataclasses.astuple(round_trip(old(*values), new)) == dataclasses.astuple(new(*values))


def test_a_fixed_size_array_refuses_another_length(tree):
    cls = tree.compile("parcelable P { byte[2][3] grid; }")
    assert round_trip(cls([b"abc", b"def"])).grid == [b"abc", b"def"]
    with pytest.raises(BadParcelableException, match=r"byte\[3\] cannot have 2"):
        body_of(cls([b"abc", b"de"]))
    with pytest.raises(BadParcelableException, match="cannot have 1"):
        cls.create_from_parcel(Parcel(bytes.fromhex("0c000000 01000000 ffffffff")))


def test_a_wrong_value_is_refused_by_name(tree):
    cls = tree.compile("parcelable P { int a; int b; boolean c; Q q; parcelable Q {} }")
    for value, kind, words in (
        (cls(b=2**31), ValueError, "2147483648 is out of range for an int"),
        (cls(c="no"), TypeError, "'no' .* as a boolean"),
        (cls(q=cls()), TypeError, r"as p\.P\.Q"),
    ):
        with pytest.raises(kind, match=words):
            body_of(value)


def test_an_enum_lets_an_unknown_number_through(tree):
    cls = tree.compile("parcelable P { enum E { A = 1 } E e; E[] all; }")
    copy = round_trip(cls(9, [1, -3]))
    assert (copy.e, copy.all, type(copy.e), cls().e) == (9, [cls.E.A, -3], cls.E, 0)


def test_a_union_keeps_its_tag_and_refuses_the_inactive_field(tree):
    cls = tree.compile("union U { enum E { A, B } parcelable P { int a; } int n = 4; E e; P myP; }")
    assert (cls().n, cls().get_tag()) == (4, cls.Tag.n)
    assert round_trip(cls(e=cls.E.B)).e is cls.E.B
    copy = round_trip(cls(my_p=cls.P(7)))
    assert (copy.get_tag(), copy.my_p.a, repr(copy)) == (cls.Tag.myP, 7, "U(my_p=U.P(a=7))")
    with pytest.raises(IllegalStateException, match="holds my_p, not n"):
        _ = copy.n
    copy.n = 1
    assert copy == cls(n=1) == pickle.loads(pickle.dumps(copy))
    with pytest.raises(TypeError, match="takes one of: n, e, my_p"):
        cls(n=1, e=0)


def test_an_immutable_type_cannot_be_changed(tree):
    for kind in ("parcelable", "union"):
        value = round_trip(tree.compile(f"@JavaOnlyImmutable {kind} T {{ int a; }}")(a=2))
        with pytest.raises(AttributeError):
            value.a = 3
        assert value.a == 2


def test_a_holder_carries_what_its_reader_cannot_name(tree):
    extension = tree.compile("parcelable Ext { int a; }")
    cls = tree.compile("parcelable P { ParcelableHolder h; int after; }")
    value = cls(after=9)
    assert body_of(value).hex(" ", 4) == "14000000 01000000 00000000 00000000 09000000"
    value.h.set_parcelable(extension(5))
    relayed = round_trip(round_trip(value))
    assert (relayed.h.get_parcelable(extension), relayed.after) == (extension(5), 9)
    with pytest.raises(BadParcelableException, match=r"has a p\.Ext, not a p\.P"):
        relayed.h.get_parcelable(cls)
    stable = tree.compile("@VintfStability parcelable V { ParcelableHolder h; }")()
    with pytest.raises(BadParcelableException, match="not @VintfStability"):
        stable.h.set_parcelable(extension())


def test_a_value_that_holds_itself_is_refused(tree):
    node = tree.compile("parcelable Node { @nullable(heap=true) Node next; }")()
    node.next = node
    with pytest.raises(ValueError, match="holds itself"):
        body_of(node)


FLAT = """parcelable P { enum E { A, B = -2 } parcelable Q { long n; String s; }
    int i; String s; boolean z; byte b; float f; double d; E e; Q q; @nullable String t; }"""


def read_typed_list(cls, data):
    parcel = Parcel(data)
    return parcel.read_typed_list(cls), parcel.position


def read_array(cls, data):
    parcel = Parcel(data)
    return ArrayOf(ParcelableOf(cls)).read(parcel), parcel.position


def outcome(read, cls, data):
    try:
        return repr(read(cls, data))
    except (BadParcelableException, NullPointerException) as error:
        return str(error)


@pytest.mark.parametrize("strict", [False, True])
def test_an_array_has_the_bytes_and_faults_of_a_typed_list(tree, strict):
    cls, values, pick = tree.compile(FLAT, strict=strict), Values(3), random.Random(4)
    items = [each for each in (values.instance(cls) for _ in range(20)) if each.q]
    as_array, as_list = Parcel(), Parcel()
    ArrayOf(ParcelableOf(cls)).write(as_array, items)
    as_list.write_typed_list(items)
    data = as_list.marshall()
    assert as_array.marshall() == data
    assert read_array(cls, data) == (items, len(data))
    for _ in range(300):
        at = pick.randrange(len(data) // 4) * 4
        word = pick.choice([-8, -1, 0, 1, 2, 4, 0xD800, 999]).to_bytes(4, "little", signed=True)
        damaged = pick.choice([data[:at], *[data[:at] + word + data[at + 4 :]] * 4])
        assert outcome(read_array, cls, damaged) == outcome(read_typed_list, cls, damaged)


def test_an_array_refuses_a_bad_element(tree):
    cls = tree.compile(FLAT)
    codec, good = ArrayOf(ParcelableOf(cls)), [cls(q=cls.Q())] * 20
    for bad in ({"b": 128}, {"z": 2}, {"i": 1.0}, {"s": b""}, {"f": 1e99}, {"q": cls()}):
        with pytest.raises((TypeError, ValueError), match=r"cannot write|out of range"):
            codec.write(Parcel(), [*good, dataclasses.replace(good[0], **bad)])
    parcel = Parcel()
    codec.write(parcel, irregular := [*good, None, cls(s="\ud800")])
    assert read_array(cls, parcel.marshall())[0] == irregular
