import json

from hypothesis import given
from hypothesis import strategies as st

from binderpy.base.safe_text import json_text, one_line, spelled_out


def test_controls_overrides_and_lone_surrogates_are_spelled_out():
    assert spelled_out("\x1b[2J\x9b\u202eé\udc80\t\n") == "\\x1b[2J\\x9b\\u202eé\\udc80\t\n"
    assert spelled_out("é", "ascii") == "\\xe9"


def test_one_line_escapes_line_breaks_and_keeps_every_script():
    assert one_line("a\n\t\r\u2028b") == r"a\n\t\x0d\u2028b"
    ordinary = "👩\u200d🔬 한\u200c글\u3000日本語\xa0\U0001fae8"
    assert one_line(ordinary) == ordinary


@given(st.text(st.sampled_from('a"\\\n\x1b\x7f\x9b\u2028\u202e\udc80é😀')))
def test_json_reads_back_whole_after_a_terminal_has_had_it(text):
    assert json.loads(spelled_out(json_text([text]))) == [text]
