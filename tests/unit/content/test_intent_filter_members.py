"""IntentFilter's accessors, and the ways to ask it for a match."""

from types import SimpleNamespace

import pytest

from binderpy import Intent, IntentFilter, Parcel, PatternMatcher, Uri

F, P = IntentFilter, PatternMatcher
GLOBS = P.PATTERN_SIMPLE_GLOB, P.PATTERN_ADVANCED_GLOB


def quality(found):
    return found if found < 0 else found & F.MATCH_CATEGORY_MASK


def at(intent_filter, text):
    uri = text and Uri.parse(text)
    return quality(intent_filter.match_data(None, uri and uri.get_scheme(), uri))


def with_scheme():
    made = F()
    made.add_data_scheme("s")
    return made


@pytest.mark.parametrize(
    ("add", "count", "get", "has", "iterator"),
    [
        (F.add_action, F.count_actions, F.get_action, F.has_action, F.actions_iterator),
        (F.add_action, F.count_actions, F.get_action, F.match_action, F.actions_iterator),
        (F.add_category, F.count_categories, F.get_category, F.has_category, F.categories_iterator),
        (F.add_data_type, F.count_data_types, F.get_data_type, F.has_data_type, F.types_iterator),
        (
            F.add_data_scheme,
            F.count_data_schemes,
            F.get_data_scheme,
            F.has_data_scheme,
            F.schemes_iterator,
        ),
    ],
)
def test_names_are_kept_once_and_in_order(add, count, get, has, iterator):
    made = F()
    assert (count(made), iterator(made) is None) == (0, add is not F.add_action)
    for name in ("b/b", "a/a", "b/b"):
        add(made, name)
    assert (count(made), get(made, 1), list(iterator(made))) == (2, "a/a", ["b/b", "a/a"])
    assert (has(made, "a/a"), has(made, "a/b")) == (True, False)


def test_patterns_are_kept_with_their_kinds():
    made = F()
    assert made.paths_iterator() is made.scheme_specific_parts_iterator() is None
    made.add_data_path("/a", P.PATTERN_PREFIX)
    made.add_data_scheme_specific_part("z", P.PATTERN_SUFFIX)
    path, part = made.get_data_path(0), made.get_data_scheme_specific_part(0)
    assert (path.get_path(), path.get_type(), part.get_path()) == ("/a", P.PATTERN_PREFIX, "z")
    assert made.count_data_paths() == made.count_data_scheme_specific_parts() == 1
    assert [*made.paths_iterator(), *made.scheme_specific_parts_iterator()] == [path, part]
    assert [made.has_data_path(text) for text in ("/ab", "/b", None)] == [True, False, False]
    assert [made.has_data_scheme_specific_part(text) for text in ("az", "za")] == [True, False]


@pytest.mark.parametrize(
    ("kinds", "pattern", "hits", "misses"),
    [
        ([P.PATTERN_LITERAL], "xy", "xy", "x xyz"),
        ([P.PATTERN_PREFIX], "xy", "xy xyz", "x wxy"),
        ([P.PATTERN_SUFFIX], "xy", "xy wxy", "y xyz"),
        (GLOBS, "xy.*", "xy xyz", "x"),
        (GLOBS, "xo*y", "xy xoy xooy", "x xpy xoyz"),
        (GLOBS, "xo*", "xo xoo", "xy xoy"),
        (GLOBS, r"x\.*y", "xy x.y x..y", "xoy x.yz"),
        (GLOBS, r"x.\*y", "x.*y xo*y", "xy xoy"),
        (GLOBS, r"x.\*", "x.* xo*", "xy xoy"),
        (GLOBS[:1], "x.*y", "xy x.y x.oy", "x.yz"),
        (GLOBS[1:], "x[.1-2]*y", "xy x.1y x2y", "x.yz x3y"),
    ],
)
def test_paths_and_specific_parts_are_matched_alike(kinds, pattern, hits, misses):
    for kind in kinds:
        by_part, by_path = with_scheme(), with_scheme()
        by_part.add_data_scheme_specific_part(pattern, kind)
        by_path.add_data_authority("h", None)
        by_path.add_data_path(pattern if kind == P.PATTERN_SUFFIX else f"/{pattern}", kind)
        for text in hits.split():
            assert at(by_part, f"s:{text}") == F.MATCH_CATEGORY_SCHEME_SPECIFIC_PART
            assert at(by_path, f"s://h/{text}") == F.MATCH_CATEGORY_PATH
        for text in ["", *misses.split()]:
            assert at(by_part, f"s:{text}") == at(by_path, f"s://h/{text}") == F.NO_MATCH_DATA
        assert at(by_part, None) == at(by_path, None) == F.NO_MATCH_DATA


def test_authorities():
    made = with_scheme()
    assert (made.authorities_iterator(), made.match_data_authority(None)) == (None, F.NO_MATCH_DATA)
    made.add_data_authority("one", "80")
    made.add_data_authority("two", None)
    entry = made.get_data_authority(0)
    assert (made.count_data_authorities(), entry.get_host(), entry.get_port()) == (2, "one", 80)
    assert list(made.authorities_iterator()) == [entry, F.AuthorityEntry("two", None)]
    assert entry.match(Uri.parse("t://ONE:80")) == F.MATCH_CATEGORY_PORT
    for text, expected in {
        "s://one:80/": F.MATCH_CATEGORY_PORT,
        "s://two:81/": F.MATCH_CATEGORY_HOST,
        "s://one:81/": F.NO_MATCH_DATA,
        "s://one/": F.NO_MATCH_DATA,
        "s:two": F.NO_MATCH_DATA,
    }.items():
        assert at(made, text) == made.match_data_authority(Uri.parse(text)) == expected
        assert made.has_data_authority(Uri.parse(text)) == (expected > 0)


@pytest.mark.parametrize(
    ("own", "shown", "hits", "misses"),
    [
        ("a/b", "a/b", "a/b a/* */*", "a/c c/b c/*"),
        ("a/*", "a", "a/b a/* */*", "c/b c/*"),
        ("*/*", "*", "a/b c/* */*", ""),
    ],
)
def test_types_with_wildcards(own, shown, hits, misses):
    made = F.create("A", own)
    assert (made.get_action(0), made.get_data_type(0)) == ("A", shown)
    found = {each: quality(made.match_data(each, None, None)) for each in hits.split()}
    assert set(found.values()) == {F.MATCH_CATEGORY_TYPE}
    found = {made.match_data(each, None, None) for each in [None, *misses.split()]}
    assert found == {F.NO_MATCH_TYPE}


def test_the_action_is_tested_first_then_data_type_and_categories():
    made, uri = F(), Uri.parse("s://h")
    assert made.match(None, None, "s", None, None) == (
        F.MATCH_CATEGORY_EMPTY + F.MATCH_ADJUSTMENT_NORMAL
    )
    for failure, mend, name in [
        (F.NO_MATCH_ACTION, made.add_action, "A"),
        (F.NO_MATCH_DATA, made.add_data_scheme, "s"),
        (F.NO_MATCH_TYPE, made.add_data_type, "a/b"),
        (F.NO_MATCH_CATEGORY, made.add_category, "c"),
    ]:
        assert made.match("A", "a/b", "s", uri, {"c"}, None) == failure
        mend(name)
    found = made.match("A", "a/b", "s", uri, {"c"}, None)
    assert found - F.MATCH_CATEGORY_TYPE == found & F.MATCH_ADJUSTMENT_MASK == 0x8000
    assert [made.match_categories(each) for each in (None, [], "c", "cd")] == [*[None] * 3, "d"]


def test_an_intent_is_matched_with_or_without_its_providers_type():
    made, intent = F("A", "a/b"), Intent("A", Uri.parse("content://h"))
    resolver = SimpleNamespace(get_type=lambda uri: "a/b")
    assert quality(made.match(resolver, intent, True, None)) == F.MATCH_CATEGORY_TYPE
    assert made.match(resolver, intent, False, None) == F.NO_MATCH_TYPE
    assert made.as_predicate_with_type_resolution(resolver)(intent)
    assert not made.as_predicate()(intent)
    assert made.as_predicate()(intent.set_type("a/b"))


def test_a_copy_and_a_parcel_keep_everything():
    made, lines, parcel = F("A", "a/*"), [], Parcel()
    made.add_category("c")
    made.add_data_scheme("s")
    made.add_data_authority("h", "1")
    made.add_data_path("/p", P.PATTERN_PREFIX)
    made.set_priority(F.SYSTEM_HIGH_PRIORITY)
    copy = F(made)
    made.add_action("only in the first")
    copy.write_to_parcel(parcel, 0)
    parcel.set_data_position(0)
    F.create_from_parcel(parcel).dump(lines.append, ">")
    assert lines == [
        '>Action: "A"',
        '>Category: "c"',
        '>Scheme: "s"',
        '>Authority: "h": 1',
        '>Path: "PatternMatcher{PREFIX: /p}"',
        '>StaticType: "a"',
        ">mPriority=1000",
    ]
    assert (copy.get_priority(), copy.describe_contents()) == (1000, 0)
