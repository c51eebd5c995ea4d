"""What a method checks is what it keeps, even from an iterator or a list that changes later."""

import os

import pytest

from binderpy import ActivityManager, Bundle, Intent, SharedPreferences

LISTS = {"string": ["a", "b"], "integer": [1, 2], "parcelable": [Bundle()]}


def test_a_string_set_is_taken_from_an_iterator(tmp_path):
    editor = SharedPreferences(tmp_path / "p.json").edit()
    editor.put_string_set("tags", map(str, [1, 2])).commit()
    assert SharedPreferences(tmp_path / "p.json").get_string_set("tags") == {"1", "2"}
    for wrong in (iter([1]), "text", 0):
        with pytest.raises(TypeError):
            editor.put_string_set("tags", wrong)


@pytest.mark.parametrize("kind", LISTS)
def test_a_list_extra_is_a_checked_copy(kind):
    intent, empty = Intent(), []
    put, get = (getattr(intent, f"{verb}_{kind}_array_list_extra") for verb in ("put", "get"))
    put("iterator", iter(LISTS[kind]))
    put("empty", empty)
    empty.append(object())
    assert (get("iterator"), get("empty")) == (LISTS[kind], [])
    for wrong in ("text", iter([1.5])):
        with pytest.raises(TypeError):
            put("wrong", wrong)


def test_a_deep_copy_has_its_own_bytes():
    data = bytearray(b"old")
    copy = Bundle({"data": data}).deep_copy()
    data[:] = b"new"
    assert copy.get_byte_array("data") == b"old"


def test_memory_is_reported_for_an_iterator_of_pids():
    ours, nobodys = ActivityManager().get_process_memory_info(iter([os.getpid(), -1]))
    assert (ours.total_rss > 0, nobodys.total_rss) == (True, 0)
