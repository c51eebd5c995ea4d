"""Each thing that we save leaves the old file whole when the disk fills up."""

import os

import pytest
from support.disk import room_for

from binderpy import SharedPreferences
from binderpy.aidl.backend.layout import Options
from binderpy.aidl.compiler import write_files
from binderpy.trace.trace import FORMATS, Trace


@pytest.mark.parametrize("form", FORMATS)
def test_a_trace(tmp_path, form):
    path = tmp_path / "kept"
    path.write_text("old")
    with pytest.raises(OSError, match="kept"), room_for(0):
        Trace().save(path, form)
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", ["kept"])


def test_generated_code(tmp_path):
    (tmp_path / "IFoo.aidl").write_text("interface IFoo { void run(); }")
    arguments = [str(tmp_path / "IFoo.aidl")], [], tmp_path / "out", Options()
    (module,) = write_files(*arguments)
    before = module.read_bytes()
    with pytest.raises(OSError, match=module.name), room_for(10):
        write_files(*arguments)
    assert module.read_bytes() == before


def test_preferences(tmp_path, monkeypatch):
    said, path = [], tmp_path / "p.json"
    monkeypatch.setattr("binderpy.os.log.Log.e", lambda tag, text: said.append(text))
    SharedPreferences(path).edit().put_int("n", 1).commit()
    with room_for(10):
        committed = SharedPreferences(path).edit().put_int("n", 2).commit()
    assert (committed, said) == (False, [f"Couldn't write {path}: File too large"])
    assert (SharedPreferences(path).get_all(), os.listdir(tmp_path)) == ({"n": 1}, ["p.json"])
