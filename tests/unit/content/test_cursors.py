import math
import sqlite3
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from binderpy import (
    ContentUris,
    ContentValues,
    Cursor,
    CursorIndexOutOfBoundsException,
    IllegalArgumentException,
    IllegalStateException,
    MatrixCursor,
    NumberFormatException,
    Parcel,
    SQLiteBlobTooBigException,
    SQLiteCursor,
    SQLiteException,
    StaleDataException,
    Uri,
    UriMatcher,
)
from binderpy.content import cursor_window
from binderpy.content.bulk_cursor import BulkCursorToCursorAdaptor, CursorToBulkCursorAdaptor

VALUES = st.none() | st.integers(-(2**63), 2**63 - 1) | st.floats(allow_nan=False)
VALUES |= st.text(max_size=9) | st.binary(max_size=9)


@pytest.fixture
def small_windows(monkeypatch):
    monkeypatch.setattr(cursor_window, "WINDOW_SIZE", 160)


def matrix(rows):
    cursor = MatrixCursor(["value"])
    for row in rows:
        cursor.add_row(row)
    return cursor


def from_sqlite(rows):
    with closing(sqlite3.connect(":memory:")) as db:
        db.execute("CREATE TABLE t (value)")
        db.executemany("INSERT INTO t VALUES (?)", rows)
        return SQLiteCursor(db.execute("SELECT * FROM t"))


def remote(cursor):
    """The client's side, through real Parcels and shared memory."""
    return BulkCursorToCursorAdaptor(CursorToBulkCursorAdaptor(cursor).describe())


@pytest.mark.parametrize("make", [matrix, from_sqlite])
@settings(max_examples=20)
@given(rows=st.lists(st.tuples(VALUES), max_size=40), moves=st.lists(st.integers(-2, 41)))
def test_every_row_arrives_whole_in_any_order(small_windows, make, rows, moves):
    with remote(make(rows)) as cursor:
        assert list(cursor) == rows and cursor.is_after_last()
        for position in moves:
            assert cursor.move_to_position(position) == (0 <= position < len(rows))
            if 0 <= position < len(rows):
                assert cursor.get_row(position) == rows[position]


@pytest.mark.parametrize("step", [1, -1])
def test_a_scan_in_either_direction_copies_each_row_a_few_times_at_most(small_windows, step):
    source, copied = matrix([(number,) for number in range(300)]), []
    get_row = source.get_row
    source.get_row = lambda position: copied.append(position) or get_row(position)
    with remote(source) as cursor:
        assert all(cursor.move_to_position(position) for position in range(300)[::step])
    assert 300 <= len(copied) <= 700 and source.is_closed()


def test_a_row_of_sqlite_that_is_too_large_raises_as_the_window_is_filled():
    rows = [("a",), (bytes(2 << 20),), ("c",)]
    with from_sqlite(rows) as local, remote(from_sqlite(rows)) as far:
        for cursor, kind in ((local, SQLiteBlobTooBigException), (far, SQLiteException)):
            with pytest.raises(kind, match=r"Row too big .* requiredPos=1, totalRows=3") as raised:
                cursor.move_to_position(1)
            assert raised.type is kind
            assert cursor.move_to_last() and cursor.get_string(0) == "c"
            assert cursor.move_to_first() and cursor.get_string(0) == "a"


def test_any_other_row_that_is_too_large_fails_only_when_it_is_read():
    with remote(matrix([(bytes(2 << 20),), ("b",)])) as cursor:
        assert cursor.move_to_first()
        with pytest.raises(IllegalStateException, match="Couldn't read row 0, col 0 from"):
            cursor.get_blob(0)
        assert cursor.move_to_next() and cursor.get_string(0) == "b"


@pytest.mark.parametrize(
    ("value", "getter", "expected"),
    [
        (None, "get_int", 0),
        (None, "get_string", None),
        (2**32 + 5, "get_int", 5),
        (2.9, "get_long", 2),
        (1.0, "get_string", "1"),
        ("12abc", "get_long", 12),
        (" -0x1Fg", "get_long", -31),
        ("0109", "get_long", 8),
        pytest.param("9" * 5000, "get_long", 2**63 - 1, id="huge"),
        (str(2**32 + 5), "get_int", 5),
        (1e30, "get_int", -1),
        ("abc", "get_double", 0.0),
        (True, "get_string", "true"),
        (bytearray(b"x"), "get_type", Cursor.FIELD_TYPE_BLOB),
    ],
)
def test_a_window_converts_values_as_androids_does(value, getter, expected):
    with remote(matrix([(value,)])) as cursor:
        cursor.move_to_first()
        assert getattr(cursor, getter)(cursor.get_column_index_or_throw("t.VALUE")) == expected


@pytest.mark.parametrize(
    ("value", "expected"),
    [(0.1, 13421773 / 2**27), ("0.1", 13421773 / 2**27), (2**24 + 1, 2**24), (-1e39, -math.inf)],
)
def test_a_float_has_32_bits(value, expected):
    values = ContentValues()
    values.put("n", value)
    assert values.get_as_float("n") == expected
    for cursor in (matrix([(value,)]), remote(matrix([(value,)]))):
        with cursor:
            cursor.move_to_first()
            assert cursor.get_float(0) == expected


def test_misuse_of_a_cursor_is_named():
    source = MatrixCursor(["a", "b"])
    source.new_row().add("b", 2).add("unasked", 3).add(1)
    with pytest.raises(IllegalArgumentException, match=r"columnValues\.length = 1"):
        source.add_row([1])
    with remote(source) as cursor:
        with pytest.raises(CursorIndexOutOfBoundsException, match="Index -1 requested"):
            cursor.get_int(0)
        with pytest.raises(IllegalArgumentException, match="column 'c' does not exist"):
            cursor.get_column_index_or_throw("c")
        assert list(cursor) == [(1, 2)]
    with pytest.raises(StaleDataException):
        cursor.move_to_first()


@settings(max_examples=20)
@given(st.dictionaries(st.text(max_size=5), VALUES | st.booleans()))
def test_content_values_cross_unchanged(values):
    with Parcel() as parcel:
        ContentValues(values).write_to_parcel(parcel)
        parcel.set_data_position(0)
        assert ContentValues.create_from_parcel(parcel) == values


@pytest.mark.parametrize(
    ("text", "long", "double"),
    [
        ("-12", -12, -12.0),
        ("1_0", None, None),
        (" 1", None, 1.0),
        ("1.5f", None, 1.5),
        ("inf", None, None),
        (str(2**63), None, 2.0**63),
    ],
)
def test_a_text_is_read_as_a_number_by_javas_rules(text, long, double):
    values, cursor = ContentValues(n=text), MatrixCursor(["n"])
    cursor.add_row([text])
    cursor.move_to_first()
    uri = Uri.parse("content://a").build_upon().append_path(text).build()
    assert (values.get_as_long("n"), values.get_as_double("n")) == (long, double)
    for read, expected in [
        (lambda: cursor.get_long(0), long),
        (lambda: cursor.get_double(0), double),
        (lambda: ContentUris.parse_id(uri), long),
    ]:
        if expected is None:
            with pytest.raises(NumberFormatException, match="For input string"):
                read()
        else:
            assert read() == expected


@pytest.mark.parametrize(
    ("value", "integer", "short"),
    [
        (2**32 + 5, 5, 5),
        (str(2**31), None, None),
        ("40000", 40000, None),
        (-2.9, -2, -2),
        (1e30, 2**31 - 1, -1),
        (float("-inf"), -(2**31), 0),
        (float("nan"), 0, 0),
    ],
)
def test_a_number_is_cast_to_a_small_type_but_a_text_must_fit(value, integer, short):
    cursor = matrix([(value,)])
    cursor.move_to_first()
    values = ContentValues(n=value)
    assert values.get_as_integer("n") == integer
    assert values.get_as_boolean("n") == (bool(integer) and not isinstance(value, str))
    for read, expected in (cursor.get_int, integer), (cursor.get_short, short):
        if expected is None:
            with pytest.raises(NumberFormatException):
                read(0)
        else:
            assert read(0) == expected


def test_content_values_convert_and_refuse():
    values = ContentValues(number="12", flag=1, text="x")
    assert (values.get_as_long("number"), values.get_as_long("text")) == (12, None)
    assert (values.get_as_boolean("flag"), values.get_as_double("missing")) == (True, None)
    with pytest.raises(IllegalArgumentException, match="Unsupported type list"):
        values.put("list", [])


@pytest.mark.parametrize(
    ("path", "code"),
    [("", 0), ("/n", 1), ("/n/7", 2), ("/n/x", 3), ("/n/x/y", 4), ("/n/7/y", -1), ("/m", -1)],
)
def test_a_matcher_takes_the_first_branch_that_fits_and_never_goes_back(path, code):
    matcher = UriMatcher(UriMatcher.NO_MATCH)
    for number, pattern in enumerate([None, "/n", "n/#", "n/*", "n/*/y"]):
        matcher.add_uri("a", pattern, number)
    assert matcher.match(Uri.parse(f"content://a{path}")) == code
