import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from binderpy import (
    BadParcelableException,
    Bundle,
    ComponentName,
    IllegalArgumentException,
    Intent,
    Parcel,
    Uri,
)
from binderpy.content.package_info import ApplicationInfo

MAIN = ComponentName("com.example", "com.example.Main")
SMALL = ComponentName("p", "p.C")


def full_intent():
    intent = Intent(Intent.ACTION_VIEW).set_data_and_type(Uri.parse("content://a/b"), "text/plain")
    intent.set_identifier("id").set_flags(0x14000000).set_package("com.example").set_component(MAIN)
    intent.set_source_bounds((1, 2, 3, 4))
    return intent.add_category("c").put_extra("k", True)


def with_selector():
    intent = Intent()
    intent.set_selector(Intent("S"))
    return intent


def bytes_of(write):
    parcel = Parcel()
    write(parcel)
    return parcel.marshall()


INTENTS = {
    "intent_empty": Intent,
    "intent_action": lambda: Intent(Intent.ACTION_MAIN),
    "intent_explicit": lambda: Intent().set_component(MAIN).set_flags(0x10000000),
    "intent_categories": lambda: (
        Intent()
        .add_category(Intent.CATEGORY_LAUNCHER)
        .add_category(Intent.CATEGORY_DEFAULT)
        .add_category("b")
    ),
    "intent_extras": lambda: Intent().put_extra("n", 1).put_extra("s", "x"),
    "intent_empty_extras": lambda: Intent().put_extras(Bundle()),
    "intent_selector": with_selector,
    "intent_full": full_intent,
}
NAMES = {
    "component_name": (ComponentName, MAIN),
    "component_name_null": (ComponentName, None),
    "uri_null": (Uri, None),
    "uri_parsed": (Uri, Uri.parse("https://example.com/a?b=c#d")),
    "uri_opaque": (Uri, Uri.from_parts("tel", "123", None)),
    "uri_hierarchical": (
        Uri,
        Uri.Builder().scheme("content").authority("a").append_path("b c").build(),
    ),
}
CONTAINED = {
    "value_parcelable": lambda p: p.write_value(SMALL),
    "parcelable": lambda p: p.write_parcelable(SMALL, 0),
    "typed_object": lambda p: p.write_typed_object(SMALL, 0),
    "typed_list": lambda p: p.write_typed_list([SMALL, None]),
    "bundle_parcelable": lambda p: p.write_bundle(Bundle({"c": SMALL})),
    "bundle_uri": lambda p: p.write_bundle(Bundle({"u": Uri.parse("a:b")})),
    "bundle_intent": lambda p: p.write_bundle(Bundle({"i": Intent("A")})),
}


@pytest.fixture(scope="module")
def android(shared):
    lines = (shared / "vectors/java-vectors.jsonl").read_text().splitlines()
    return {case["name"]: bytes.fromhex(case["hex"]) for case in map(json.loads, lines)}


@pytest.mark.parametrize("name", INTENTS)
def test_an_intent_has_androids_bytes(android, name):
    assert bytes_of(INTENTS[name]().write_to_parcel) == android[name]
    parcel = Parcel(android[name])
    read = Intent.create_from_parcel(parcel)
    assert parcel.data_avail() == 0
    assert str(read) == str(INTENTS[name]())
    assert bytes_of(read.write_to_parcel) == android[name]


@pytest.mark.parametrize("name", NAMES)
def test_uris_and_component_names_have_androids_bytes(android, name):
    cls, value = NAMES[name]
    assert bytes_of(lambda parcel: cls.write_to_parcel(value, parcel)) == android[name]
    read = Uri.create_from_parcel if cls is Uri else ComponentName.read_from_parcel
    assert read(Parcel(android[name])) == value


@pytest.mark.parametrize("name", CONTAINED)
def test_they_have_androids_bytes_inside_other_values(android, name):
    assert bytes_of(CONTAINED[name]) == android[name]


@given(st.integers(0, 400), st.binary(max_size=8), st.booleans())
def test_damaged_bytes_are_read_or_refused(position, junk, cut):
    data = bytes_of(full_intent().write_to_parcel)
    data = data[:position] + junk + (b"" if cut else data[position + len(junk) :])
    try:
        intent = Intent.create_from_parcel(Parcel(data))
    except BadParcelableException:
        return
    assert str(intent).startswith("Intent { ")


def test_selectors_nested_without_end_are_refused():
    intent = Intent()
    for _ in range(40):
        intent, inner = Intent(), intent
        intent.set_selector(inner)
    with pytest.raises(BadParcelableException, match="nested"):
        Intent.create_from_parcel(Parcel(bytes_of(intent.write_to_parcel)))


def test_an_intent_prints_as_on_android():
    assert str(Intent()) == "Intent {  }"
    assert str(with_selector()) == "Intent { sel={act=S} }"
    assert str(full_intent()) == (
        "Intent { act=android.intent.action.VIEW cat=[c] dat=content://a/... typ=text/plain id=id"
        " flg=0x14000000 pkg=com.example cmp=com.example/.Main bnds=[1,2][3,4] (has extras) }"
    )
    assert str(Intent().set_flags(0x80000001)) == "Intent { flg=0x80000001 }"


def test_filter_equality_ignores_extras_and_flags():
    other = full_intent().set_flags(1).put_extra("more", 2)
    assert full_intent().filter_equals(other)
    assert {full_intent().filter_key(): "found"}[other.clone_filter().filter_key()] == "found"


@pytest.mark.parametrize(
    "change",
    [
        lambda i: i.set_action("B"),
        lambda i: i.set_data_and_type(Uri.parse("content://a/c"), "text/plain"),
        lambda i: i.set_data_and_type(i.get_data(), "text/html"),
        lambda i: i.set_identifier(None),
        lambda i: i.set_package("other"),
        lambda i: i.set_component(SMALL),
        lambda i: i.add_category("d"),
    ],
)
def test_filter_equality_compares_every_other_field(change):
    assert not full_intent().filter_equals(change(full_intent()))


def test_a_copy_shares_nothing_that_can_change():
    original = full_intent()
    Intent(original).put_extra("k", False).add_category("d")
    original.get_extras().put("k", False)
    assert original.get_boolean_extra("k", False) is True
    assert original.get_categories() == ("c",)


def test_data_and_type_clear_each_other():
    assert Intent("A", Uri.parse("a:b")).set_type("a/b").get_data() is None
    assert Intent().set_type("a/b").set_data(Uri.parse("a:b")).get_type() is None


def test_the_value_picks_an_extras_type():
    intent = Intent().put_extra("small", 7).put_extra("large", 2**40).put_extra("text", "7")
    intent = Intent.create_from_parcel(Parcel(bytes_of(intent.write_to_parcel)))
    assert intent.get_int_extra("small", -1) == 7
    assert intent.get_long_extra("large", -1) == 2**40
    assert intent.get_int_extra("text", -1) == intent.get_int_extra("absent", -1) == -1
    assert Intent().get_string_extra("absent") is None


def test_removing_the_last_extra_leaves_none():
    intent = Intent().put_extra("k", 1)
    intent.remove_extra("k")
    assert intent.get_extras() is None


def test_fill_in_takes_only_empty_fields_and_keeps_its_own_extras():
    intent = Intent("mine").put_extra("k", False).set_flags(1)
    taken = intent.fill_in(full_intent().put_extra("new", 1), 0)
    assert not taken & (Intent.FILL_IN_ACTION | Intent.FILL_IN_COMPONENT)
    assert (intent.get_action(), intent.get_component()) == ("mine", None)
    assert (intent.get_type(), intent.get_package()) == ("text/plain", "com.example")
    assert intent.get_flags() == 0x14000001
    assert intent.get_extras() == Bundle({"k": False, "new": 1})


def test_fill_in_overwrites_what_its_flags_name():
    intent = Intent("mine")
    intent.fill_in(full_intent(), Intent.FILL_IN_ACTION | Intent.FILL_IN_COMPONENT)
    assert (intent.get_action(), intent.get_component()) == (Intent.ACTION_VIEW, MAIN)


def test_a_selector_and_a_package_exclude_each_other():
    with pytest.raises(IllegalArgumentException):
        with_selector().set_package("p")
    assert not with_selector().fill_in(Intent().set_package("p"), Intent.FILL_IN_PACKAGE)


def test_a_string_in_place_of_a_uri_or_a_component_says_what_to_use():
    with pytest.raises(TypeError, match=r"Uri\.parse"):
        Intent("A", "http://a")
    with pytest.raises(TypeError, match="unflatten_from_string"):
        Intent().set_component("p/.C")
    with pytest.raises(TypeError, match="set_component"):
        Intent(MAIN)


@pytest.mark.parametrize(
    ("module", "qualname", "expected"),
    [
        ("_app.main", "Main", "com.code.Main"),
        ("_app.ui.outer", "Outer.Inner", "com.code.ui.Outer$Inner"),
        ("_app.org.lib.sender", "Sender", "org.lib.Sender"),
    ],
)
def test_a_python_class_names_its_component(module, qualname, expected):
    class Context:
        def get_package_name(self):
            return "com.app"

        def get_application_info(self):
            return ApplicationInfo(namespace="com.code", foreign_roots=["org.lib"])

    cls = type("C", (), {"__module__": module, "__qualname__": qualname})
    assert Intent(Context(), cls).get_component() == ComponentName("com.app", expected)


def test_component_names_flatten_and_unflatten():
    assert ComponentName.unflatten_from_string("com.example/.Main") == MAIN
    assert ComponentName.unflatten_from_string("p/Main").get_class_name() == "Main"
    assert ComponentName.unflatten_from_string("p/") is None
    assert ComponentName.unflatten_from_string("p") is None
    assert ComponentName("p", "px.C").flatten_to_short_string() == "p/px.C"
    assert str(MAIN) == "ComponentInfo{com.example/com.example.Main}"
