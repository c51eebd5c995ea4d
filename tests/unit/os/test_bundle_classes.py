"""Bundle's getters, laziness and class loaders, with the facts that Android's CTS asserts."""

import io
from dataclasses import dataclass

import pytest
from support.parcels import Box, written

from binderpy import (
    BadParcelableException,
    Binder,
    Bundle,
    IllegalStateException,
    Intent,
    Long,
    Message,
    ObjectArray,
    Parcel,
    Parcelable,
    ParcelableArray,
    ParcelFileDescriptor,
    PersistableBundle,
    RuntimeException,
    Serializable,
    Size,
    SizeF,
    SparseArray,
    StringArray,
    UnsupportedOperationException,
    parcelable,
)
from binderpy.wire.parcel.class_loader import ClassLoader

reads = []


@parcelable("test.Counted")
@dataclass
class Counted:
    name: str

    def write_to_parcel(self, parcel, flags):
        parcel.write_string(self.name)

    @classmethod
    def create_from_parcel(cls, parcel):
        reads.append(name := parcel.read_string())
        if name == "broken":
            raise RuntimeException(name)
        return cls(name)


def sent(bundle, loader=Counted):
    reads.clear()
    return written("bundle", bundle).read_bundle(loader)


# For each type: a value, and what its getter returns for an absent key.
PERSISTABLE = {
    "boolean": (True, False),
    "double": (0.1, 0.0),
    "int": (7, 0),
    "long": (7, 0),
    "string": (" <a>&\r\n", None),
    "boolean_array": ([True, False], None),
    "double_array": ([0.1, float("-inf")], None),
    "int_array": ([], None),
    "long_array": ([2**40], None),
    "string_array": (["a\n", None], None),
}
TYPES = PERSISTABLE | {
    "byte": (7, 0),
    "char": ("l", "\0"),
    "float": (0.5, 0.0),
    "short": (7, 0),
    "char_sequence": ("a", None),
    "binder": (Binder(), None),
    "bundle": (Bundle({"a": 1}), None),
    "parcelable": (Bundle(), None),
    "size": (Size(1, 2), None),
    "size_f": (SizeF(1, 2), None),
    "byte_array": (b"ab", None),
    "char_array": (["h", "i"], None),
    "char_sequence_array": (["a", "b"], None),
    "float_array": ([0.5], None),
    "short_array": ([1], None),
    "parcelable_array": ([Bundle(), None], None),
    "char_sequence_array_list": (["a"], None),
    "integer_array_list": ([1, 2], None),
    "parcelable_array_list": ([Bundle()], None),
    "string_array_list": (["a"], None),
    "sparse_parcelable_array": ({6: Bundle(), 7: Box(1)}, None),
    "serializable": (Serializable("a.B", b"c"), None),
}
CONTAINERS = {
    "parcelable": Counted("a"),
    "parcelable_array": [Counted("a"), Counted("b")],
    "parcelable_array_list": [Counted("a"), Counted("b")],
    "sparse_parcelable_array": {4: Counted("a"), 9: Counted("b")},
}


@pytest.mark.parametrize("kind", TYPES)
def test_a_getter_returns_what_was_put_or_else_its_default(kind):
    (value, absent), bundle = TYPES[kind], Bundle()
    get = getattr(Bundle, f"get_{kind}")
    assert (get(bundle, "k"), bundle.get("k"), bundle.contains_key("k")) == (absent, None, False)
    getattr(bundle, f"put_{kind}")("k", value)
    for each in bundle, sent(bundle):
        assert (get(each, "k"), each.get("k"), each.contains_key("k")) == (value, value, True)
        if absent is not None:
            assert (get(each, "other", value), get(each, "k", absent)) == (value, value)


@pytest.mark.parametrize("cls", [Bundle, PersistableBundle])
def test_a_bundle_is_a_map(cls):
    bundle = cls(1024)
    assert (bundle.is_empty(), bundle.size(), bundle.describe_contents()) == (True, 0, 0)
    bundle.put_all(cls({"a": 1, "b": 2}))
    copies = [cls(bundle), bundle.clone(), bundle.deep_copy()]
    parcel = Parcel()
    bundle.write_to_parcel(parcel, 0)
    copies.append(cls.create_from_parcel(Parcel(parcel.marshall())))
    assert (copies[-1].is_parcelled(), copies[-1].has_file_descriptors()) == (True, False)
    for key in "a", "a", "absent":
        bundle.remove(key)
    assert (bundle.key_set(), bundle.keys(), bundle.items()) == ({"b"}, {"b"}, [("b", 2)])
    assert repr(bundle).endswith("Bundle[{b=2}]")
    bundle.clear()
    assert bundle.is_empty()
    assert [copy.key_set() for copy in copies] == [{"a", "b"}] * 4


@pytest.mark.parametrize("cls", [Bundle, PersistableBundle])
def test_the_shared_empty_bundle_stays_empty(cls):
    cls.EMPTY.clear()
    with pytest.raises(UnsupportedOperationException):
        cls.EMPTY.put("a", 1)
    copy = cls(cls.EMPTY)
    copy.put("a", 1)
    assert (cls.EMPTY.size(), cls.EMPTY.has_file_descriptors(), copy.size()) == (0, False, 1)


def test_read_from_parcel_replaces_the_contents():
    bundle = Bundle({"old": 1})
    bundle.read_from_parcel(written("bundle", Bundle({"new": 2})))
    assert bundle.items() == [("new", 2)]
    with pytest.raises(IllegalStateException):
        bundle.read_from_parcel(written("int", 3, 0, 0))


@pytest.mark.parametrize("kind", CONTAINERS)
def test_a_parcelable_is_read_late_and_only_as_the_class_asked_for(kind):
    bundle, get = Bundle(), getattr(Bundle, f"get_{kind}")
    getattr(bundle, f"put_{kind}")("k", CONTAINERS[kind])
    received = sent(bundle)
    assert (received.size(), get(received, "k", Intent), reads) == (1, None, [])
    assert get(received, "k") == CONTAINERS[kind]
    assert (get(received, "k") is get(bundle, "k"), reads[0]) == (False, "a")
    for cls in Counted, Parcelable:
        assert get(sent(bundle), "k", cls) == CONTAINERS[kind]


def test_a_base_class_admits_mixed_and_nested_parcelables():
    values = SparseArray({1: Counted("a"), 2: Box(Counted("b"))})
    assert sent(Bundle({"k": values})).get_sparse_parcelable_array("k", Parcelable) == values


@pytest.mark.parametrize("value", ["a", StringArray(["a"]), ObjectArray([ObjectArray([Long(1)])])])
def test_javas_own_types_are_serializable(value):
    bundle = Bundle()
    bundle.put_serializable("k", value)
    assert bundle.get_serializable("k") == sent(bundle).get_serializable("k", type(value)) == value
    assert sent(bundle).get_serializable("k", int) is None


def test_one_broken_value_spoils_no_other_and_unread_values_travel_on():
    received = sent(sent(Bundle({"good": Counted("a"), "bad": Counted("broken"), "text": "b"})))
    assert (received.get_string("text"), sent(received).size(), reads) == ("b", 3, [])
    assert sent(received).get_parcelable("good") == Counted("a")
    with pytest.raises(RuntimeException, match="broken"):
        received.get_parcelable("bad")
    assert (received.get_parcelable("good"), received.size()) == (Counted("a"), 3)


def test_copies_share_a_value_that_is_read_later():
    inner = sent(Bundle({"k": Box(Counted("a"))}))
    assert inner.size() == 1
    merged, outer = Bundle(), Bundle({"inner": inner}).deep_copy()
    merged.put_all(inner)
    copies = [merged, inner.deep_copy(), outer.get_bundle("inner")]
    assert copies[2] is not inner
    assert all(copy.get_parcelable("k") is inner.get_parcelable("k") for copy in copies)
    assert (inner.get_parcelable("k"), reads) == (Box(Counted("a")), ["a"])


@pytest.mark.parametrize(
    "holding",
    [
        lambda value: value,
        lambda value: ParcelableArray([value]),
        lambda value: SparseArray({0: value}),
        lambda value: [[value]],
        lambda value: Bundle({"inner": ParcelableArray([value])}),
    ],
)
def test_a_descriptor_is_found_wherever_it_lies_read_or_not(holding):
    for harmless in None, Counted("a"):
        bundle = Bundle({"k": holding(harmless), "texts": StringArray(["a"])})
        assert not bundle.has_file_descriptors()
        assert not sent(bundle).has_file_descriptors()
    with ParcelFileDescriptor.from_fd(1) as file:
        bundle = Bundle({"k": holding(file), "other": Counted("a"), "plain": Bundle({"a": 1})})
        assert bundle.describe_contents() == Parcelable.CONTENTS_FILE_DESCRIPTOR
        received = sent(bundle)
    assert received.has_file_descriptors()
    received.remove("other")
    assert received.has_file_descriptors()
    assert not received.get_bundle("plain").has_file_descriptors()
    without = received.clone()
    without.remove("k")
    assert (without.has_file_descriptors(), received.get("k") is None) == (False, False)
    assert received.has_file_descriptors()


@pytest.fixture
def in_an_app(monkeypatch):
    monkeypatch.setattr(ClassLoader, "in_an_app", True)


def test_an_app_needs_its_loader_for_its_own_classes(in_an_app):
    bundle = Bundle({"own": Box(1), "intent": Intent("A"), "inner": Bundle({"own": Box(2)})})
    for loader in None, Bundle:
        received = sent(bundle, loader)
        assert received.get_parcelable("intent").get_action() == "A"
        received.set_class_loader(Box)  # Too late: the keys have been read.
        with pytest.raises(BadParcelableException, match=r"ClassNotFound.*test\.Box.*set_class"):
            received.get_parcelable("own")
    received = sent(bundle, None)
    received.set_class_loader(Bundle(Box).get_class_loader())
    assert Bundle(received).get_bundle("inner").get_parcelable("own") == Box(2)
    with pytest.raises(BadParcelableException, match="ClassNotFound"):
        written("parcelable", Box(1)).read_parcelable(None)
    with pytest.raises(BadParcelableException, match="ClassNotFound"):
        written("typed_object", Message.obtain(None, 1, Box(1))).read_typed_object(Message)
    intent = written("typed_object", Intent().put_extra("k", Box(1))).read_typed_object(Intent)
    with pytest.raises(BadParcelableException, match="set_extras_class_loader"):
        Intent(intent).get_parcelable_extra("k")
    intent.set_extras_class_loader(Box)
    assert intent.get_parcelable_extra("k") == Box(1)


def test_a_script_needs_no_loader():
    assert sent(Bundle({"own": Box(1)}), None).get_parcelable("own") == Box(1)


def test_a_persistable_bundle_is_saved_and_restored():
    bundle, stream = PersistableBundle({"nothing": None, "empty": ""}), io.BytesIO()
    for kind, (value, _) in PERSISTABLE.items():
        getattr(bundle, f"put_{kind}")(kind, value)
    bundle.put_persistable_bundle("inner", bundle.deep_copy())
    bundle.write_to_stream(stream)
    restored = PersistableBundle.read_from_stream(io.BytesIO(stream.getvalue()))
    assert restored == bundle
    for kind, (value, _) in PERSISTABLE.items():
        assert getattr(restored.get_persistable_bundle("inner"), f"get_{kind}")(kind) == value
    assert (
        b'<long-array name="long_array" num="1"><item value="1099511627776" />' in stream.getvalue()
    )
    assert b'<boolean name="boolean" value="true" />' in stream.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_saved_xml_is_read_however_it_was_saved(encoding):
    text = '<bundle>\r\n<string name="é">b</string>\r\n</bundle>\r\n'
    assert PersistableBundle.read_from_stream(io.BytesIO(text.encode(encoding))).get("é") == "b"


@pytest.mark.parametrize("text", ["<b", '<b><set name="a"/></b>', '<b><int name="a"/></b>'])
def test_other_xml_is_refused(text):
    with pytest.raises(OSError, match="not the XML of a PersistableBundle"):
        PersistableBundle.read_from_stream(io.BytesIO(text.encode()))
