"""Each field and each kind of extra of an Intent, ClipData, and ComponentName."""

from types import SimpleNamespace

import pytest
from support.parcels import Box

from binderpy import (
    BadParcelableException,
    BooleanArray,
    Bundle,
    Byte,
    Char,
    CharArray,
    CharSequence,
    ClipData,
    ClipDescription,
    ComponentName,
    DoubleArray,
    Float,
    FloatArray,
    IllegalArgumentException,
    IntArray,
    Intent,
    Long,
    LongArray,
    NullPointerException,
    Parcel,
    ParcelableArray,
    PersistableBundle,
    Serializable,
    Short,
    ShortArray,
    StringArray,
    Uri,
)

NAME = ComponentName("p", "p.C")
URI = Uri.parse("content://a/b")
CONTEXT = SimpleNamespace(get_package_name=lambda: "p")
RESOLVER = SimpleNamespace(get_type=lambda uri: "from/provider")


def crossed(value):
    parcel = Parcel()
    parcel.write_parcelable(value, 0)
    parcel.set_data_position(0)
    return parcel.read_parcelable()


@pytest.mark.parametrize(
    ("get", "value", "default"),
    [
        (Intent.get_boolean_extra, False, [True]),
        (Intent.get_byte_extra, Byte(1), [2]),
        (Intent.get_char_extra, Char("a"), ["b"]),
        (Intent.get_short_extra, Short(1), [2]),
        (Intent.get_int_extra, 1, [2]),
        (Intent.get_long_extra, Long(1), [2]),
        (Intent.get_float_extra, Float(1), [2.0]),
        (Intent.get_double_extra, 1.0, [2.0]),
        (Intent.get_string_extra, "a", []),
        (Intent.get_char_sequence_extra, "a", []),
        (Intent.get_char_sequence_extra, CharSequence("a"), []),
        (Intent.get_bundle_extra, Bundle({"a": 1}), []),
        (Intent.get_parcelable_extra, NAME, []),
        (Intent.get_serializable_extra, Serializable("a.B", b"1"), []),
        (Intent.get_boolean_array_extra, BooleanArray([True]), []),
        (Intent.get_byte_array_extra, b"a", []),
        (Intent.get_char_array_extra, CharArray("ab"), []),
        (Intent.get_short_array_extra, ShortArray([1]), []),
        (Intent.get_int_array_extra, IntArray([1]), []),
        (Intent.get_long_array_extra, LongArray([1]), []),
        (Intent.get_float_array_extra, FloatArray([1]), []),
        (Intent.get_double_array_extra, DoubleArray([1]), []),
        (Intent.get_string_array_extra, StringArray("ab"), []),
        (Intent.get_char_sequence_array_extra, StringArray("ab"), []),
        (Intent.get_parcelable_array_extra, ParcelableArray([NAME]), []),
        (Intent.get_parcelable_array_list_extra, [], []),
    ],
)
def test_an_extra_is_read_back_and_a_missing_one_gives_the_default(get, value, default):
    intent = Intent()
    assert ([get(intent, "k", *default)], intent.has_extra("k")) == (default or [None], False)
    intent.put_extra("k", "replaced").put_extra("k", value)
    assert get(intent, "k", *default) == get(crossed(intent), "k", *default) == value
    assert intent.has_extra("k")
    assert (intent.describe_contents(), intent.has_file_descriptors()) == (0, False)


@pytest.mark.parametrize(
    ("put", "get", "value"),
    [
        (Intent.put_integer_array_list_extra, Intent.get_integer_array_list_extra, 1),
        (Intent.put_string_array_list_extra, Intent.get_string_array_list_extra, "a"),
        (Intent.put_char_sequence_array_list_extra, Intent.get_char_sequence_array_list_extra, "a"),
        (Intent.put_parcelable_array_list_extra, Intent.get_parcelable_array_list_extra, NAME),
    ],
)
def test_lists(put, get, value):
    assert get(crossed(put(Intent(), "k", [value])), "k") == [value]


@pytest.mark.parametrize(
    ("get", "value", "cls"),
    [
        (Intent.get_parcelable_extra, Box(1), Box),
        (Intent.get_parcelable_array_extra, ParcelableArray([Box(1)]), Box),
        (Intent.get_parcelable_array_list_extra, [Box(1), Box(2)], Box),
        (Intent.get_serializable_extra, "a", str),
    ],
)
def test_an_extra_of_another_class_counts_as_missing(get, value, cls, monkeypatch):
    monkeypatch.setattr("binderpy.base.records.log.write", lambda *_: None)
    intent = Intent().put_extra("k", value)
    found = [get(crossed(intent), "k", asked) for asked in (cls, object, Intent)]
    assert found == [value, value, None]


def test_extras_are_added_or_replaced():
    assert Intent().put_extras(Intent()).get_extras() is None
    assert Intent().put_extras(Bundle()).get_extras() == Bundle()
    intent = Intent().put_extras(Bundle({"a": 1})).put_extras(Intent().put_extra("b", 2))
    assert intent.get_extras() == Bundle({"a": 1, "b": 2})
    assert intent.replace_extras(Bundle({"c": 3})) is intent
    assert intent.get_extras() == Bundle({"c": 3})
    assert intent.replace_extras(Intent().put_extra("d", 4)).get_extras() == Bundle({"d": 4})


def test_each_field_is_read_back_and_copied():
    intent = Intent("A", URI, CONTEXT, "p.C")
    assert (intent.get_action(), intent.get_data(), intent.get_component()) == ("A", URI, NAME)
    assert (intent.get_scheme(), intent.get_data_string()) == ("content", "content://a/b")
    assert (Intent().get_scheme(), Intent().get_data_string()) == (None, None)
    for named in (Intent(CONTEXT, "p.C"), Intent().set_class_name(CONTEXT, "p.C")):
        assert named.get_component() == NAME
    intent.set_data_and_type(URI, "a/b").set_identifier("i").add_category("c").put_extra("k", 1)
    intent.set_flags(5).add_flags(0x12).remove_flags(1)
    read, parcel = Intent("old").put_extra("old", 1), Parcel()
    intent.write_to_parcel(parcel, 0)
    parcel.set_data_position(0)
    read.read_from_parcel(parcel)
    assert read.to_uri() == intent.clone().to_uri() == intent.to_uri()
    assert (read.get_flags(), read.get_identifier(), read.get_type()) == (0x16, "i", "a/b")
    assert read.is_excluding_stopped()
    bare = intent.clone_filter()
    assert (bare.get_extras(), bare.get_flags(), bare.get_categories()) == (None, 0, ("c",))
    assert bare.filter_hash_code() == intent.filter_hash_code()
    assert len(set(map(Intent.FilterComparison, [bare, intent, Intent()]))) == 2
    assert Intent.FilterComparison(bare).get_intent() is bare
    assert bare.has_category("c")
    bare.remove_category("c")
    assert (bare.has_category("c"), bare.get_categories()) == (False, None)


@pytest.mark.parametrize(
    ("flag", "put", "get", "values"),
    [
        (Intent.FILL_IN_ACTION, Intent.set_action, Intent.get_action, "ab"),
        (Intent.FILL_IN_DATA, Intent.set_data, Intent.get_data, [URI, Uri.EMPTY]),
        (Intent.FILL_IN_DATA, Intent.set_type, Intent.get_type, "ab"),
        (Intent.FILL_IN_IDENTIFIER, Intent.set_identifier, Intent.get_identifier, "ab"),
        (Intent.FILL_IN_CATEGORIES, Intent.add_category, Intent.get_categories, "ab"),
        (Intent.FILL_IN_PACKAGE, Intent.set_package, Intent.get_package, "ab"),
        (
            Intent.FILL_IN_SOURCE_BOUNDS,
            Intent.set_source_bounds,
            Intent.get_source_bounds,
            [(0, 0, 1, 1), (0, 0, 2, 2)],
        ),
        (
            Intent.FILL_IN_CLIP_DATA,
            Intent.set_clip_data,
            lambda intent: repr(intent.get_clip_data()),
            [ClipData.new_plain_text(None, "a"), ClipData.new_raw_uri(None, URI)],
        ),
    ],
)
def test_a_field_is_filled_in_if_it_is_empty_or_named(flag, put, get, values):
    intent, first, second = Intent(), Intent(), Intent()
    put(first, values[0])
    put(second, values[1])
    assert intent.fill_in(Intent(), flag) == 0
    assert (intent.fill_in(first, 0), get(intent)) == (flag, get(first))
    assert (intent.fill_in(second, 0), get(intent)) == (0, get(first))
    assert (intent.fill_in(second, flag), get(intent)) == (flag, get(second))


def test_a_component_and_a_selector_are_filled_in_only_if_named():
    source = Intent.make_main_selector_activity("A", "c").set_component(NAME)
    both, intent = Intent.FILL_IN_COMPONENT | Intent.FILL_IN_SELECTOR, Intent()
    assert (intent.fill_in(source, 0) & both, intent.get_component()) == (0, None)
    assert (intent.fill_in(source, both), intent.get_component()) == (both, NAME)
    assert repr(intent.get_selector()) == "Intent { act=A cat=[c] }"
    assert Intent.make_restart_activity_task(NAME).get_flags() == 0x10008000


def test_normalizing():
    types = [None, " A/b ", "a/B; charset=X"]
    assert [Intent.normalize_mime_type(each) for each in types] == [None, "a/b", "a/b"]
    assert Intent().set_type_and_normalize("A/B").get_type() == "a/b"
    assert Intent().set_data_and_normalize(Uri.parse("S:X")).get_data_string() == "s:X"
    both = Intent().set_data_and_type_and_normalize(Uri.parse("S:X"), "A/B")
    assert (both.get_data_string(), both.get_type()) == ("s:X", "a/b")


def test_a_provider_is_asked_only_for_the_missing_type_of_its_uri():
    context = SimpleNamespace(get_content_resolver=lambda: RESOLVER)
    intents = [Intent(), Intent().set_type("a/b"), Intent(None, Uri.parse("x")), Intent(None, URI)]
    for resolver in (RESOLVER, context):
        found = [intent.resolve_type(resolver) for intent in intents]
        assert found == [None, "a/b", None, "from/provider"]
    assert intents[3].resolve_type_if_needed(RESOLVER) == "from/provider"
    found = [intent.set_component(NAME).resolve_type_if_needed(RESOLVER) for intent in intents]
    assert found == [None, "a/b", None, None]


def test_a_chooser_passes_on_the_access_that_its_target_grants():
    target = Intent("A").set_data_and_type(URI, "a/b")
    chooser = Intent.create_chooser(target, "Pick", NAME)
    assert (chooser.get_action(), chooser.get_clip_data()) == (Intent.ACTION_CHOOSER, None)
    assert chooser.get_parcelable_extra(Intent.EXTRA_INTENT) is target
    assert chooser.get_string_extra(Intent.EXTRA_TITLE) == "Pick"
    assert chooser.has_extra(Intent.EXTRA_CHOSEN_COMPONENT_INTENT_SENDER)
    chooser = Intent.create_chooser(target.add_flags(Intent.FLAG_GRANT_READ_URI_PERMISSION), None)
    assert repr(chooser).endswith("flg=0x1 clip={a/b {U(content)}} (has extras) }")
    target.set_clip_data(own := ClipData.new_plain_text(None, "a"))
    assert Intent.create_chooser(target, None).get_clip_data() is own


def test_clip_data_crosses_with_its_intent():
    clip = ClipData.new_html_text("label", "a", "<b>")
    clip.add_item(ClipData.Item("t", Intent("A"), URI))
    clip.get_description().set_extras(PersistableBundle({"k": 1}))
    intent = Intent()
    intent.set_clip_data(clip)
    Intent(intent).get_clip_data().add_item(ClipData.Item("only in the copy"))
    clip = crossed(intent).get_clip_data()
    first, second, about = clip.get_item_at(0), clip.get_item_at(1), clip.get_description()
    assert (clip.get_item_count(), first.get_text(), first.get_html_text()) == (2, "a", "<b>")
    assert (second.get_intent().get_action(), second.get_uri()) == ("A", URI)
    assert (about.get_label(), about.get_extras()) == ("label", PersistableBundle({"k": 1}))
    assert clip.describe_contents() == about.describe_contents() == 0


def test_a_clips_types():
    clips = ClipData.new_intent(None, Intent()), ClipData.new_uri(RESOLVER, None, URI)
    found = [clip.get_description().get_mime_type(0) for clip in clips]
    assert found == [ClipDescription.MIMETYPE_TEXT_INTENT, "from/provider"]
    clips[1].add_item(RESOLVER, ClipData.Item("t", None, URI))
    assert clips[1].get_description().filter_mime_types("*/*") == ["from/provider", "text/plain"]
    about = ClipDescription(ClipDescription(None, ["a/b", "c/d"]))
    assert (about.get_mime_type_count(), about.filter_mime_types("a/*")) == (2, ["a/b"])
    assert (about.has_mime_type("*/*"), about.has_mime_type("a/d")) == (True, False)
    assert not ClipDescription.compare_mime_types("a/*", "a/b")
    with pytest.raises(NullPointerException):
        ClipData(about, None)
    with pytest.raises(IllegalArgumentException):
        ClipData.new_html_text(None, None, "<b>")


def test_intents_nested_through_clip_data_without_end_are_refused():
    intent = Intent()
    for _ in range(20):
        clip, intent = ClipData.new_intent(None, intent), Intent()
        intent.set_clip_data(clip)
    with pytest.raises(BadParcelableException, match="nested"):
        crossed(intent)


def test_a_component_name_and_its_texts():
    name = ComponentName.create_relative(CONTEXT, ".C")
    assert (name.get_package_name(), name.get_class_name()) == ("p", "p.C")
    assert (name.flatten_to_string(), name.flatten_to_short_string()) == ("p/p.C", "p/.C")
    assert (name.get_short_class_name(), name.to_short_string()) == (".C", "{p/p.C}")
    assert (repr(name), name.describe_contents()) == ("ComponentInfo{p/p.C}", 0)
    assert len({name, name.clone(), ComponentName.unflatten_from_string("p/p.C"), None}) == 2
    others = ComponentName("p", "p.D"), NAME, ComponentName("o", "z")
    assert [name.compare_to(other) for other in others] == [-1, 0, 1]
    for arguments in [(None,), (None, "C"), (CONTEXT, None)]:
        with pytest.raises(NullPointerException):
            ComponentName(*arguments)
    with pytest.raises(IllegalArgumentException):
        ComponentName.create_relative("p", "")


def test_a_component_name_is_two_strings_in_a_parcel():
    parcel = Parcel()
    for name in (NAME, NAME, NAME, None):
        ComponentName.write_to_parcel(name, parcel)
    parcel.set_data_position(0)
    assert (parcel.read_string(), parcel.read_string()) == ("p", "p.C")
    assert ComponentName(parcel) == ComponentName.read_from_parcel(parcel) == NAME
    assert ComponentName.read_from_parcel(parcel) is None
    assert ComponentName.read_from_parcel(Parcel()) is None
