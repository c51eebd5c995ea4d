"""An Intent is written as a URI, and read back."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from binderpy import (
    Byte,
    Char,
    ComponentName,
    Float,
    IllegalArgumentException,
    Intent,
    Long,
    NumberFormatException,
    Short,
    Uri,
    URISyntaxException,
)

VIEW, MAIN = Intent.ACTION_VIEW, Intent.ACTION_MAIN
INTENT, APP = Intent.URI_INTENT_SCHEME, Intent.URI_ANDROID_APP_SCHEME


def view(data=None):
    return Intent(VIEW, data and Uri.parse(data))


def selecting(selector):
    intent = view("sms:1")
    intent.set_selector(selector)
    return intent


def whole(intent):
    return intent.to_short_string(False), intent.get_extras()


@pytest.mark.parametrize(
    ("intent", "head", "fields"),
    [
        (Intent("A"), "", "action=A"),
        (Intent("A").set_flags(-0x70000000), "", "action=A;launchFlags=0x90000000"),
        (view().add_category("c#d"), "", "category=c%23d"),
        (view().set_type("a/b").set_identifier("i/j"), "", "type=a/b;identifier=i/j"),
        (view("z9.x+y://h/p?q#f"), "//h/p?q#f", "scheme=z9.x%2By"),
        (view("sms:1").set_class_name("p#", "p#.C"), "1", "scheme=sms;component=p%23/.C"),
        (view().put_extra("k=", "a;b"), "", "S.k%3D=a%3Bb"),
        (view().put_extra("k", True), "", "B.k=true"),
        (view().put_extra("k", Byte(-1)), "", "b.k=-1"),
        (view().put_extra("k", Char("c")), "", "c.k=c"),
        (view().put_extra("k", Short(2)), "", "s.k=2"),
        (view().put_extra("b", Long(4)).put_extra("a", 3), "", "i.a=3;l.b=4"),
        (view().put_extra("k", Float(0.5)), "", "f.k=0.5"),
        (view().put_extra("k", 10.4), "", "d.k=10.4"),
        (view().put_extra("k", 1e7), "", "d.k=1.0E7"),
        (selecting(Intent("A", Uri.parse("t:"))), "1", "scheme=sms;SEL;scheme=t;action=A"),
        (selecting(Intent().set_package("p")), "1", "scheme=sms;SEL;package=p"),
    ],
)
def test_the_intent_scheme(intent, head, fields):
    text = f"intent:{head}#Intent;{fields};end"
    assert intent.to_uri(INTENT) == text
    for flags in (0, INTENT, APP):
        assert whole(Intent.parse_uri(text, flags)) == whole(intent)


@pytest.mark.parametrize(
    ("intent", "tail"),
    [
        (Intent(MAIN), ""),
        (view(), f"#Intent;action={VIEW};end"),
        (view("https://h/p?q#f"), "/https/h/p?q#f"),
        (Intent("A", Uri.parse("https://h/p#f")), "/https/h/p#f#Intent;action=A;end"),
        (view("sms:").put_extra("n", 1), "/sms#Intent;i.n=1;end"),
    ],
)
def test_the_app_scheme(intent, tail):
    text = f"android-app://p{tail}"
    assert intent.set_package("p").to_uri(APP) == text
    assert whole(Intent.parse_uri(text, 0)) == whole(intent)
    with pytest.raises(IllegalArgumentException, match="explicit package"):
        intent.set_package(None).to_uri(APP)


def test_without_flags_the_data_keeps_its_scheme():
    assert (Intent().to_uri(), view("s://h").to_uri(0)) == ("", "s://h")
    intent = Intent("A", Uri.parse("s://h")).put_extra("f", Float(10.4)).put_extra("lost", [1])
    intent.set_source_bounds((1, 2, 3, -4))
    text = "s://h#Intent;action=A;sourceBounds=1%202%203%20-4;f.f=10.4;end"
    assert intent.to_uri(0) == Intent.get_intent(text).to_uri(0) == text
    assert Intent.get_intent(text).get_source_bounds() == (1, 2, 3, -4)
    assert whole(Intent.parse_uri(text, INTENT)) == whole(view(text))
    assert whole(Intent.get_intent("x#")) == whole(view("x#"))
    assert Intent.get_intent("").get_action() == VIEW


def test_a_uri_grants_no_access_unless_that_is_allowed():
    text = "intent:#Intent;launchFlags=0x800c3;end"
    assert Intent.parse_uri(text, 0).get_flags() == Intent.FLAG_ACTIVITY_NEW_DOCUMENT
    assert Intent.parse_uri(text, Intent.URI_ALLOW_UNSAFE).get_flags() == 0x800C3


def test_the_old_form():
    intent = Intent.get_intent_old(
        "d#action(A)categories(x!y)type(t)launchFlags(5)component(p!p.C)"
        "extras(Sa=s%20t!bb=1!Bc=true!cd=e!de=2d!ff=3f!ig=4!lh=5!si=6)"
    )
    assert intent.to_uri() == (
        "d#Intent;action=A;category=x;category=y;type=t;launchFlags=0x4;component=p/.C;"
        "S.a=s%20t;b.b=1;B.c=true;c.d=e;d.e=2.0;f.f=3.0;i.g=4;l.h=5;s.i=6;end"
    )
    assert intent.get_component() == ComponentName("p", "p.C")
    assert whole(Intent.get_intent_old("d")) == whole(view("d"))


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("intent:#Intent;d.k=1.5", URISyntaxException),
        ("android-app://p/sms#Intent;d.k=1.5", URISyntaxException),
        ("#Intent;K.k=1;end", URISyntaxException),
        ("#Intent;word;end", URISyntaxException),
        ("d#action(A)extras(ik=1", URISyntaxException),
        ("d#extras(ik=x)", URISyntaxException),
        ("#Intent;launchFlags=0x990000000;end", NumberFormatException),
        ("#Intent;b.k=128;end", NumberFormatException),
        ("#Intent;i.k=1_0;end", NumberFormatException),
        ("#Intent;d.k=inf;end", NumberFormatException),
    ],
)
def test_what_is_malformed_is_refused(text, error):
    with pytest.raises(error):
        Intent.parse_uri(text, 0)


@settings(max_examples=40)
@given(st.text(), st.text(), st.floats(allow_nan=False))
def test_any_text_and_number_comes_back(action, key, number):
    intent = Intent(action).add_category(key).put_extra(key, number)
    assert whole(Intent.parse_uri(intent.to_uri(INTENT), 0)) == whole(intent)
