import pytest
from hypothesis import given
from hypothesis import strategies as st

from binderpy import UnsupportedOperationException, Uri


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("http://u:p@Host:80/a%20b?q=1#f", ("http", "Host", 80, "/a b", "q=1", "f")),
        ("http://host", ("http", "host", -1, "", None, None)),
        ("http://[::1]/x", ("http", "[::1]", -1, "/x", None, None)),
        ("http://a\\@b/", ("http", "a", -1, "\\@b/", None, None)),
        ("file:///tmp/x", ("file", "", -1, "/tmp/x", None, None)),
        ("mailto:a@b?subject=c", ("mailto", None, -1, None, "subject=c", None)),
        ("a/b?c", (None, None, -1, "a/b", "c", None)),
        ("", (None, None, -1, "", None, None)),
    ],
)
def test_the_parts_of_a_uri(text, parts):
    uri = Uri.parse(text)
    where = uri.get_scheme(), uri.get_host(), uri.get_port(), uri.get_path()
    assert (*where, uri.get_query(), uri.get_fragment()) == parts
    assert str(uri) == text


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("https://me:secret@host:8/path?token=1", "https://host:8/..."),
        ("tel:555-1234", "tel:xxx-xxxx"),
        ("mailto:me@example.com", "mailto:xx@xxxxxxx.xxx"),
        ("package:com.example", "package:"),
    ],
)
def test_logs_show_nothing_private(text, shown):
    assert Uri.parse(text).to_safe_string() == shown


def test_query_parameters():
    uri = Uri.parse("a://b?x=1+2&y&x=%26")
    assert uri.get_query_parameter("x") == "1 2"
    assert uri.get_query_parameters("x") == ["1+2", "&"]
    assert (uri.get_query_parameter("y"), uri.get_query_parameter("z")) == ("", None)
    assert uri.get_query_parameter_names() == ["x", "y"]
    with pytest.raises(UnsupportedOperationException):
        Uri.parse("tel:1").get_query_parameter("x")


def test_building_upon_a_uri_keeps_its_parts():
    assert str(Uri.with_appended_path(Uri.parse("a://b/c/?d#e"), "f")) == "a://b/c/f?d#e"
    assert str(Uri.parse("tel:1").build_upon().fragment("x").build()) == "tel:1#x"
    assert str(Uri.Builder().scheme("a").authority("b").path("c").build()) == "a://b/c"
    assert str(Uri.from_file("/a b")) == "file:///a%20b"


@given(st.text(min_size=1), st.text(), st.text())
def test_what_a_builder_encodes_is_read_back(segment, key, value):
    builder = Uri.Builder().scheme("s").authority("h").append_path(segment)
    uri = Uri.parse(str(builder.append_query_parameter(key, value).build()))
    assert uri.get_last_path_segment() == segment
    assert uri.get_query_parameter(key) == value
