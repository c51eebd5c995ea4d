import shlex

import pytest
from hypothesis import given
from hypothesis import strategies as st

from binderpy import ComponentName, Intent, Parcel, Uri
from binderpy.amctl.errors import UsageError
from binderpy.amctl.intent_arguments import parse_intent
from binderpy.wire.parcel.tagged import Tag, tag_of

LAUNCH = "act=android.intent.action.MAIN cat=[android.intent.category.LAUNCHER]"


def parse(line):
    """As system_server would see it."""
    parcel = Parcel()
    parse_intent(shlex.split(line))[0].write_to_parcel(parcel)
    return Intent.create_from_parcel(Parcel(parcel.marshall()))


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("-a A -c b -c a -i id -p p", "act=A cat=[a,b] id=id pkg=p"),
        ("-d http://h/x -t a/b", "dat=http://h/... typ=a/b"),
        ("-t a/b http://h/x", "act=android.intent.action.VIEW dat=http://h/... typ=a/b"),
        ("-n p/.C", "cmp=p/.C"),
        ("p/.C", f"{LAUNCH} cmp=p/.C"),
        ("p", f"{LAUNCH} pkg=p"),
        ("-a A p/.C", "act=A cmp=p/.C"),
        ("p/.C -a A --es k v --user 0", "act=A cmp=p/.C (has extras)"),
        ("-a A --activity-single-top -f 0x1", "act=A flg=0x1"),
        ("-a A -f 1 --activity-clear-top --include-stopped-packages", "act=A flg=0x4000021"),
        ("-a A --receiver-foreground --receiver-include-background", "act=A flg=0x11000000"),
        ("-a A -f 0x80000000", "act=A flg=0x80000000"),
        ("-a A --selector -a S -c c", "act=A sel={act=S cat=[c]}"),
    ],
)
def test_fields_and_flags(line, expected):
    assert parse(line).to_short_string() == expected


@pytest.mark.parametrize(
    ("option", "text", "value", "tag"),
    [
        ("-e", "-a", "-a", Tag.STRING),
        ("--es", "''", "", Tag.STRING),
        ("--esn", "", None, Tag.NULL),
        ("--ei", "-0x10", -16, Tag.INTEGER),
        ("--ei", "010", 8, Tag.INTEGER),
        ("--el", "010", 10, Tag.LONG),
        ("--ef", "1.5f", 1.5, Tag.FLOAT),
        ("--ef", "1e60", float("inf"), Tag.FLOAT),
        ("--ed", "-.1", -0.1, Tag.DOUBLE),
        ("--ez", "T", True, Tag.BOOLEAN),
        ("--ez", "False", False, Tag.BOOLEAN),
        ("--ez", "2", True, Tag.BOOLEAN),
        ("--eu", "a:b", Uri.parse("a:b"), Tag.PARCELABLE),
        ("--ecn", "p/.C", ComponentName("p", "p.C"), Tag.PARCELABLE),
        ("--eia", "1,0x2,", [1, 2], Tag.INT_ARRAY),
        ("--ela", "1,2", [1, 2], Tag.LONG_ARRAY),
        ("--efa", "1,2.5", [1, 2.5], Tag.FLOAT_ARRAY),
        ("--eda", "1,2.5", [1, 2.5], Tag.DOUBLE_ARRAY),
        ("--esa", r"'a\,b,,c'", [r"a\,b", "", "c"], Tag.STRING_ARRAY),
    ],
)
def test_extras_have_their_java_types(option, text, value, tag):
    found = parse(f"-a A {option} key {text}").get_extras()["key"]
    assert (found, tag_of(found)) == (value, tag)


@pytest.mark.parametrize(
    ("option", "tag"),
    [
        ("--eial", Tag.INTEGER),
        ("--elal", Tag.LONG),
        ("--efal", Tag.FLOAT),
        ("--edal", Tag.DOUBLE),
        ("--esal", Tag.STRING),
    ],
)
def test_array_lists_keep_their_items_types(option, tag):
    found = parse(f"-a A {option} key 1,2").get_extras()["key"]
    assert [tag_of(found), *map(tag_of, found)] == [Tag.LIST, tag, tag]


def test_a_commands_own_options_are_read_anywhere():
    argv = ["-W", "p/.C", "--es", "k", "-S", "--perm", "P"]
    intent, found = parse_intent(argv, {"-W": 0, "-S": 0, "--perm": 1})
    assert found == {"-W": True, "--perm": "P"}
    assert intent.get_string_extra("k") == "-S"


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("", "No intent supplied"),
        ("--es k v", "No intent supplied"),
        ("-a A --activity-singletop", "Unknown option: --activity-singletop.*-single-top"),
        ("-n nothing", "Bad component name: nothing"),
        ("p/", "Bad component name: p/"),
        ("-a A --ez k yes", "Invalid boolean value: yes"),
        ("-a", 'Argument expected after "-a"'),
        ("-a A --ei key", 'Argument expected after "key"'),
        ("-a A --ei k 2147483648", "32 bits"),
        ("-a A --ei k 08", 'Bad number for --ei: "08"'),
        ("-a A --el k 0x1", "decimal"),
        ("-a A --ef k 1_0", "Bad number"),
        ("-a A --eia k 1,,2", "Bad number"),
        ("-a A -a B", "-a is given twice"),
        ("p/.C extra", "Unexpected argument: extra"),
        ("-n p/.C p/.D", "second -n"),
        ("p --user 10", "one user"),
        ("-p p --selector -a S", "--selector"),
        ("intent:#Intent;action=A;end", "spells a whole Intent"),
    ],
)
def test_nothing_is_silently_ignored(line, complaint):
    with pytest.raises(UsageError, match=complaint):
        parse(line)


WORDS = "-a -d -t -n -p -c -f -e --ei --el --ef --ez --eia --efal --esa --ecn --esn --selector --"
VALUES = ["p/.C", "a:b", "1", "1,2", "9" * 5000, "1e999", "NaN", "", ",", "\udcff", "\0"]


@given(st.lists(st.sampled_from(WORDS.split() + VALUES) | st.text(max_size=4), max_size=8))
def test_any_arguments_give_an_intent_that_can_be_sent_or_a_usage_error(argv):
    try:
        intent, _ = parse_intent(argv)
    except UsageError:
        return
    parcel = Parcel()
    intent.write_to_parcel(parcel)
    assert Intent.create_from_parcel(Parcel(parcel.marshall())).filter_equals(intent)
