"""Uri's encoded parts, its builder's two kinds, and its edge cases."""

import pytest

from binderpy import NullPointerException, Parcel, UnsupportedOperationException, Uri

PARTS = "scheme_specific_part", "authority", "user_info", "path", "query", "fragment"


def decoded(uri):
    return [getattr(uri, f"get_{part}")() for part in PARTS]


def encoded(uri):
    return [getattr(uri, f"get_encoded_{part}")() for part in PARTS]


def test_each_part_is_given_encoded_or_decoded():
    uri = Uri.parse("s://a%20b@h:7/p%20q?k=v%20w&k=2#f%20g")
    assert uri.get_encoded_scheme_specific_part() == "//a%20b@h:7/p%20q?k=v%20w&k=2"
    assert (uri.get_encoded_authority(), uri.get_authority()) == ("a%20b@h:7", "a b@h:7")
    assert (uri.get_encoded_user_info(), uri.get_user_info()) == ("a%20b", "a b")
    assert (uri.get_encoded_path(), uri.get_encoded_query()) == ("/p%20q", "k=v%20w&k=2")
    assert uri.get_encoded_fragment() == "f%20g"
    assert uri.get_scheme_specific_part() == "//a b@h:7/p q?k=v w&k=2"
    assert decoded(uri) == [part.replace("%20", " ") for part in encoded(uri)]
    assert (uri.get_query_parameter("k"), uri.get_query_parameters("k")) == ("v w", ["v w", "2"])


@pytest.mark.parametrize(
    ("text", "user", "host", "port", "path"),
    [
        ("s://x:y@one:z@two/p", "x:y@one:z", "two", -1, "/p"),
        ("s://one\\.two/p", None, "one", -1, "\\.two/p"),
        ("s://[fe80::1a]/", None, "[fe80::1a]", -1, "/"),
        ("s://u:v@[fe80::1]:99/p#f", "u:v", "[fe80::1]", 99, "/p"),
        ("s://h%41:4%32", None, "hA:42", -1, ""),
    ],
)
def test_awkward_authorities(text, user, host, port, path):
    uri = Uri.parse(text)
    assert (uri.get_user_info(), uri.get_host(), uri.get_port()) == (user, host, port)
    assert uri.get_path() == path


def test_a_parsed_opaque_uri_still_has_a_query_but_no_parameters():
    assert Uri.parse("s:?a%20b").get_encoded_query() == "a%20b"
    assert Uri.parse("s:x#?a").get_query() is None
    assert Uri.parse("s:#a%20b").get_encoded_fragment() == "a%20b"
    with pytest.raises(UnsupportedOperationException):
        Uri.parse("s:x?a=b").get_query_parameter("a")


@pytest.mark.parametrize(
    "uri",
    [
        Uri.parse("sms:a%20b"),
        Uri.from_parts("sms", "a b", None),
        Uri.Builder().scheme("sms").path("dropped").opaque_part("a b").build(),
        Uri.Builder().scheme("sms").encoded_opaque_part("a%20b").build(),
    ],
)
def test_an_opaque_uri_has_only_a_scheme_and_a_specific_part(uri):
    for each in (uri, uri.build_upon().build()):
        assert (decoded(each), encoded(each)) == (["a b", *[None] * 5], ["a%20b", *[None] * 5])
        assert (each.get_host(), each.get_port(), each.get_path_segments()) == (None, -1, [])
        assert each.get_last_path_segment() is None
        assert (each.is_opaque(), each.is_hierarchical()) == (True, False)
        assert (each.is_absolute(), each.is_relative()) == (True, False)
    rebuilt = uri.build_upon().scheme("tel").fragment("old").build().build_upon().fragment("new")
    assert str(rebuilt) == str(rebuilt.build()) == "tel:a%20b#new"


def test_only_an_opaque_part_keeps_a_uri_opaque():
    assert Uri.from_parts("s", "[::1]/x", "f").build_upon().build().is_opaque()
    assert str(Uri.parse("s:x").build_upon().authority("h").build()) == "s://h"
    with pytest.raises(UnsupportedOperationException, match="must have a scheme"):
        Uri.Builder().opaque_part("x").build()


@pytest.mark.parametrize(
    ("text", "authority", "path", "query", "fragment"),
    [
        ("s://h/a/b?q#f", "h", "/a/b", "q", "f"),
        ("s:/a/b", None, "/a/b", None, None),
        ("s://h/a#f", "h", "/a", None, "f"),
        ("s://h?q#f", "h", "", "q", "f"),
        ("s://h#f", "h", "", None, "f"),
        ("s:/?q", None, "/", "q", None),
    ],
)
def test_parsing_and_building_give_equal_uris(text, authority, path, query, fragment):
    plain = Uri.Builder().scheme("s").authority(authority).path(path).query(query)
    raw = Uri.Builder().scheme("s").encoded_authority(authority).encoded_path(path)
    raw.encoded_query(query).encoded_fragment(fragment)
    uris = [Uri.parse(text), plain.fragment(fragment).build(), raw.build()]
    expected = [text[2:].partition("#")[0], authority, None, path, query, fragment]
    for uri in [*uris, *(uri.build_upon().build() for uri in uris)]:
        assert (str(uri), decoded(uri), encoded(uri)) == (text, expected, expected)
        assert (uri.is_hierarchical(), uri.is_absolute()) == (True, True)
    assert len(set(uris)) == 1


def test_appending_leaves_the_first_uri_as_it_was():
    first = Uri.parse("content://h/a/")
    longer = first.build_upon().append_path("b/c").append_encoded_path("d/100").build()
    assert longer.get_path_segments() == ["a", "b/c", "d", "100"]
    assert (first.get_path_segments(), longer.get_last_path_segment()) == (["a"], "100")
    assert (str(Uri.EMPTY), Uri.EMPTY.get_last_path_segment()) == ("", None)


def test_query_parameters_are_found_by_their_encoded_names():
    builder = Uri.parse("s://h?old").build_upon().clear_query()
    uri = builder.append_query_parameter("a[]", "1").append_query_parameter("n", None).build()
    assert (uri.get_query_parameter("a[]"), uri.get_query_parameter("n")) == ("1", "null")
    assert Uri.parse("s://h?a[]=1").get_query_parameter("a[]") is None
    flags = Uri.parse("s://h?a=FALSE&b=0&c=no&d")
    found = [flags.get_boolean_query_parameter(key, False) for key in "abcde"]
    assert found == [False, False, True, True, False]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (None, None),
        ("", ""),
        ("a+%2f%C3%a9%25", "a+/é%"),
        ("%e2%82%acx%e2%82%ac", "€x€"),
        ("%c3%a9%", "é\ufffd"),
        ("%c3%a9%z", "é\ufffd\0"),
        ("%c3%a9%3z!", "é\ufffd\3!"),
        ("%c3x", "\ufffdx"),
    ],
)
def test_decoding(text, expected):
    assert Uri.decode(text) == expected


def test_encoding_keeps_only_what_is_allowed():
    assert Uri.encode("a:/é", "/") == "a%3A/%C3%A9"
    for text in (None, "", "::a::", "s:/u:v@[::1]:2/p#f"):
        assert Uri.decode(Uri.encode(text, None)) == text


def test_only_the_scheme_is_normalized():
    assert str(Uri.parse("HTTP://U@H:1/P?A=b@c#D").normalize_scheme()) == "http://U@H:1/P?A=b@c#D"
    assert Uri.parse("").normalize_scheme() == Uri.EMPTY


def test_uris_are_ordered_by_their_text():
    low, high = Uri.parse("s:a"), Uri.parse("s:b")
    assert [low.compare_to(high), high.compare_to(low), low.compare_to(low)] == [-1, 1, 0]


def test_a_file_has_a_uri_and_nothing_has_none():
    assert str(Uri.from_file("/a b/c")) == "file:///a%20b/c"
    for make in (Uri.parse, Uri.from_file, lambda ssp: Uri.from_parts("s", ssp)):
        with pytest.raises(NullPointerException):
            make(None)


def test_each_kind_crosses_a_parcel_with_javas_static_method():
    uris = [Uri.parse("s:a%20b"), Uri.from_parts("s", "a b", "f"), Uri.from_file("/a"), None]
    parcel = Parcel()
    for uri in uris:
        Uri.write_to_parcel(parcel, uri)
    parcel.set_data_position(0)
    assert [Uri.create_from_parcel(parcel) for _ in uris] == uris
    assert uris[0].describe_contents() == 0
