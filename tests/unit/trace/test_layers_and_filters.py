import pytest
from support.traces import Records, trace_of_a_killed_caller, trace_of_an_anr, trace_with_layers

from binderpy import Trace
from binderpy.base.records import ring
from binderpy.trace.views import wording

VIEWS = ("text", "mermaid", "perfetto")


def labels(trace):
    return [row.label for row in trace.layout().rows]


def test_layers_keep_the_numbers_of_the_trace_and_survive_saving(tmp_path):
    trace = trace_with_layers(calls=2)
    assert labels(trace) == ["1", "2"]
    trace.save(tmp_path / "saved.json")
    opened = Trace.load(tmp_path / "saved.json").filter(layers=True, interface="IFoo")
    assert labels(opened) == ["1", "1.1", "1.2", "1.3", "2", "2.1", "2.2", "2.3"]
    assert all("BC_TRANSACTION" in opened.render(view) for view in VIEWS)


def test_layers_that_are_read_before_their_calls_still_find_them():
    records = Records()
    for name in ("first", "second"):
        records.layer(0, name, 1)
        records.layer(records.call(f"IFoo.{name}", 1, 2), name, 2)
    assembly = Records().assembly()
    assembly.add([], [], records.layers)
    assembly.add(records.ring, [])
    layers = [event for event in assembly.events.values() if event.kind == "layer"]
    pairs = [(layer.name, assembly.events[layer.cause].name) for layer in layers]
    assert pairs == [("first", "IFoo.first")] * 2 + [("second", "IFoo.second")] * 2


@pytest.mark.parametrize("view", VIEWS)
def test_each_view_shows_a_jump_of_the_clock_whatever_the_filter(view):
    assert trace_of_an_anr().filter(process=1).render(view).count("device clock jumps 20 s") == 1


def test_a_jump_is_told_in_hours_minutes_and_seconds():
    assert wording.jump(5400.5) == "the device clock jumps 1 h 30 min 0.5 s"


def test_an_anr_points_at_the_callback_that_hung():
    text = trace_of_an_anr().text()
    assert "[2] anr  hung_in=onCreate limit=20 s" in text
    assert "in load_the_database" in text


@pytest.mark.parametrize("view", VIEWS)
def test_a_call_whose_caller_died_has_failed(view):
    drawn = trace_of_a_killed_caller().render(view)
    assert "no reply was delivered: the caller, p1, died" in drawn
    assert "-->>" not in drawn


def test_a_reply_that_comes_after_its_caller_gave_up_is_not_delivered():
    records = Records()
    call = records.driver(ring.SENT, 1, peer=2, name="IFoo.bar")
    records.driver(ring.FINISHED, 2, call, flags=ring.RAN | ring.UNHEARD)
    assert "had stopped waiting; the method had run" in records.trace().text()


def test_a_filtered_text_says_so_and_keeps_numbers_and_causes():
    records = Records()
    records.step("instant", "first", 1)
    records.step("instant", "third", 2, records.step("instant", "second", 1))
    _, line, *_, note = records.trace().filter(process="p2").text().splitlines()
    assert (line.split()[0], line.split()[-2:]) == ("3", ["[2]", "third"])
    assert note.startswith("Filtered by process p2.")
