import pytest

from binderpy import IllegalArgumentException, Intent, IntentFilter, Parcel, PatternMatcher, Uri

F = IntentFilter


def make(**fields):
    return IntentFilter.from_dict({"actions": ["A"], **fields})


def quality(intent_filter, data=None, mime_type=None):
    intent = Intent("A").set_data_and_type(data and Uri.parse(data), mime_type)
    result = intent_filter.match_intent(intent)
    return result if result < 0 else result & F.MATCH_CATEGORY_MASK


def test_the_action_must_be_listed_unless_the_intent_has_none():
    assert make().match_intent(Intent("a")) == F.NO_MATCH_ACTION == -3
    assert make().match_intent(Intent()) == make().match_intent(Intent("A")) == 0x108000


def test_every_category_of_the_intent_must_be_listed():
    both = make(categories=["x", "y"])
    assert both.match_intent(Intent("A").add_category("x")) > 0
    assert both.match_intent(Intent("A").add_category("x").add_category("z")) == -4


HTTP = {"schemes": ["http"]}
HOST = {**HTTP, "authorities": [("*.Example.com", -1)]}
PORT = {**HTTP, "authorities": [("h", 80)]}
PATH = {**PORT, "paths": [("/a", PatternMatcher.PATTERN_PREFIX)]}
SSP = {"schemes": ["package"], "scheme_specific_parts": [("p", PatternMatcher.PATTERN_LITERAL)]}
TEXT = {"types": ["text/plain"]}


@pytest.mark.parametrize(
    ("fields", "data", "mime_type", "expected"),
    [
        ({}, None, None, F.MATCH_CATEGORY_EMPTY),
        ({}, "a:b", None, F.NO_MATCH_DATA),
        ({}, None, "a/b", F.NO_MATCH_DATA),
        (HTTP, "http://h", None, F.MATCH_CATEGORY_SCHEME),
        (HTTP, "HTTP://h", None, F.NO_MATCH_DATA),
        (HTTP, None, None, F.NO_MATCH_DATA),
        (HTTP, "http://h", "a/b", F.NO_MATCH_TYPE),
        (HOST, "http://www.example.COM:1/x", None, F.MATCH_CATEGORY_HOST),
        (HOST, "http://example.com", None, F.NO_MATCH_DATA),
        (PORT, "http://h:80", None, F.MATCH_CATEGORY_PORT),
        (PORT, "http://h", None, F.NO_MATCH_DATA),
        (PATH, "http://h:80/ab", None, F.MATCH_CATEGORY_PATH),
        (PATH, "http://h:80/b", None, F.NO_MATCH_DATA),
        ({**PATH, "authorities": []}, "http://h/b", None, F.MATCH_CATEGORY_SCHEME),
        ({**PATH, "schemes": []}, None, None, F.MATCH_CATEGORY_EMPTY),
        (SSP, "package:p", None, F.MATCH_CATEGORY_SCHEME_SPECIFIC_PART),
        (SSP, "package:q", None, F.NO_MATCH_DATA),
        (TEXT, None, "text/plain", F.MATCH_CATEGORY_TYPE),
        (TEXT, "content://a", "text/*", F.MATCH_CATEGORY_TYPE),
        (TEXT, "file:///a", "*/*", F.MATCH_CATEGORY_TYPE),
        (TEXT, "no/scheme", "text/plain", F.MATCH_CATEGORY_TYPE),
        (TEXT, "http://h", "text/plain", F.NO_MATCH_DATA),
        (TEXT, None, "Text/plain", F.NO_MATCH_TYPE),
        (TEXT, None, "image/*", F.NO_MATCH_TYPE),
        (TEXT, None, None, F.NO_MATCH_TYPE),
        ({"types": ["text/*"]}, None, "text/html", F.MATCH_CATEGORY_TYPE),
        ({"types": ["*/*"]}, None, "a/b", F.MATCH_CATEGORY_TYPE),
    ],
)
def test_data_and_type(fields, data, mime_type, expected):
    assert quality(make(**fields), data, mime_type) == expected


@pytest.mark.parametrize(
    ("kind", "pattern", "hit", "miss"),
    [
        (PatternMatcher.PATTERN_LITERAL, "/a.", "/a.", "/ab"),
        (PatternMatcher.PATTERN_SUFFIX, ".pdf", "/a.b.pdf", "/a.pdfx"),
        (PatternMatcher.PATTERN_SIMPLE_GLOB, r".*\.pdf", "/a.pdf", "/a.b.pdf"),
        (PatternMatcher.PATTERN_SIMPLE_GLOB, "/a.*", "/a", "/b"),
        (PatternMatcher.PATTERN_SIMPLE_GLOB, "/a*b.", "/aaabx", "/aab"),
        (PatternMatcher.PATTERN_SIMPLE_GLOB, "/[a]+", "/[a]+", "/a"),
        (PatternMatcher.PATTERN_ADVANCED_GLOB, r"/[a-c]+\.[^0-9]{1,2}", "/cab.xy", "/cab.x1"),
        (PatternMatcher.PATTERN_ADVANCED_GLOB, "(a|b).*", "(a|b)c", "a"),
    ],
)
def test_patterns(kind, pattern, hit, miss):
    assert PatternMatcher(pattern, kind).match(hit)
    assert not PatternMatcher(pattern, kind).match(miss)


@pytest.mark.parametrize("pattern", ["[a", "*a", "a{2,1}", "a\\"])
def test_a_malformed_advanced_glob_is_refused(pattern):
    with pytest.raises(IllegalArgumentException, match="Bad pattern"):
        PatternMatcher(pattern, PatternMatcher.PATTERN_ADVANCED_GLOB)


def test_a_malformed_type_is_refused():
    with pytest.raises(IntentFilter.MalformedMimeTypeException):
        IntentFilter("A", "text")


def test_a_filter_crosses_a_parcel():
    original = make(**PATH, **TEXT, categories=["c"], priority=-5)
    parcel = Parcel()
    original.write_to_parcel(parcel)
    copy = IntentFilter.create_from_parcel(Parcel(parcel.marshall()))
    assert copy.to_dict() == original.to_dict()
    assert quality(copy, "http://h:80/a", "text/plain") == F.MATCH_CATEGORY_TYPE
