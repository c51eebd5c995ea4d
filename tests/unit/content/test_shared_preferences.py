import pytest
from support.paths import SAMPLES

from binderpy import IllegalStateException, SharedPreferences

VALUES = {"b": True, "i": 1, "l": 2**32, "f": 0.5, "s": "é", "set": {"a"}}


def test_the_first_format_opens():
    stored = SharedPreferences(SAMPLES / "preferences-1.json")
    assert stored.get_all() == VALUES


def test_an_edit_counts_from_its_commit_and_clears_first(tmp_path):
    path = tmp_path / "new" / "p.json"
    preferences = SharedPreferences(path)
    preferences.edit().put_int("old", 1).apply()
    editor = preferences.edit().put_boolean("b", True).put_int("i", 1).put_long("l", 2**32)
    editor.put_float("f", 0.5).put_string("s", "é").put_string_set("set", {"a"}).clear()
    assert preferences.get_all() == {"old": 1}
    assert editor.commit()
    assert SharedPreferences(path).get_all() == VALUES
    preferences.edit().remove("i").put_string("s", None).commit()
    assert (preferences.get_int("i", 7), preferences.contains("s")) == (7, False)


def test_types_are_kept_apart(tmp_path):
    preferences = SharedPreferences(tmp_path / "p.json")
    preferences.edit().put_int("n", 1).commit()
    with pytest.raises(TypeError, match="put as int, and is read as long"):
        preferences.get_long("n")
    with pytest.raises(TypeError, match="cannot be put as int"):
        preferences.edit().put_int("n", 2**31)


@pytest.mark.parametrize(
    ("text", "said"), [("{", "damaged"), ("[]", "damaged"), ('{"format": 2}', "newer")]
)
def test_a_file_that_cannot_be_read_is_refused(tmp_path, text, said):
    (tmp_path / "p.json").write_text(text)
    with pytest.raises(IllegalStateException, match=said):
        SharedPreferences(tmp_path / "p.json")
