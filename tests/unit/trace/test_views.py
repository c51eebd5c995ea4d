import json
import random
import re

import pytest
from support.traces import COLD_START, Records, hostile_trace

from binderpy import DeviceError, Trace
from binderpy.base.records import ring
from binderpy.trace.trace import FORMATS
from binderpy.wire.status import DEAD_OBJECT


def names(events):
    return [event.name for event in events]


def test_effects_cross_processes_and_leave_a_neighbours_out():
    records = Records()
    mine, other = (records.step("begin", name, 1) for name in ("mine", "other"))
    call = records.call("IFoo.mine", 1, 2, mine)
    records.call("IFoo.other", 1, 2, other)
    records.step("instant", "kill", 3, call, victim=2, process="p2", signal="SIGKILL", reason="x")
    death = records.driver(ring.DIED, 2)
    records.driver(ring.NOTIFIED, 4, cause=death, peer=2)
    records.driver(ring.DIED, 5)
    effects = records.assembly().effects_of(mine)
    assert names(effects) == ["mine", "IFoo.mine", "kill", "died", "BR_DEAD_BINDER"]


def test_batches_of_any_size_give_the_same_events():
    records = Records()
    for number in range(30):
        step = records.step("begin", f"step{number}", 1)
        records.call("IFoo.bar", 1, 2, step, error="Boom" * (number % 2))
        records.step("end", "", 1, 0, step)
    whole = records.assembly().events.values()
    chance, assembly, now = random.Random(7), Records().assembly(), 0
    while now < records.steps[-1].time:
        before, now = now, now + chance.randrange(9_000_000)
        # The steps are read a moment after the ring.
        assembly.add(
            [each for each in records.ring if before - 2e6 < each.time <= now - 2e6],
            [each for each in records.steps if before < each.time <= now],
        )
    assembly.add([each for each in records.ring if each.time > now - 2e6], [])
    facts = [
        {(e.id, e.cause, e.end, e.error) for e in each}
        for each in (whole, assembly.events.values())
    ]
    assert facts[0] == facts[1]


def test_a_call_that_the_drivers_death_left_open_has_failed():
    records = Records()
    records.driver(ring.SENT, 1, peer=2, name="IFoo.bar")
    records.step("instant", "exit", 9, child=3, process="binder", status=-9)
    (call,) = records.trace().find("bar")
    assert (call.status, call.error) == (DEAD_OBJECT, "DeadObjectException: the driver died")


def test_text_indents_what_is_nested_and_points_to_the_cause_of_what_was_queued():
    records = Records()
    outer = records.step("begin", "outer", 1, component="A")
    inner = records.step("begin", "inner", 1, outer, component="A", count=2)
    call = records.call("IFoo.bar", 1, 2, inner)
    records.step("end", "", 1, 0, inner)
    records.step("end", "", 1, 0, outer)
    hidden = records.call("IServiceManager.getService", 2, 3, call)
    records.step("begin", "QUEUED", 2, hidden)
    assert records.trace().text().splitlines()[:-1] == [
        "  #      ms  process pid  thread  event",
        "  1     0.0  p1        1  main    outer  A",
        "  2     1.0  p1        1  main     inner  count=2",
        "  3     2.0  p1        1  main      -> p2  IFoo.bar",
        "  4    10.0  p2        2  main    [3] QUEUED  (still running)",
    ]


def test_filters_combine_and_plumbing_shows_on_request():
    records = Records()
    for name, callee in (("IFoo.a", 2), ("IFoo.b", 3), ("IBar.a", 2), ("IBinder.pingBinder", 2)):
        records.call(name, 1, callee)
    trace = records.trace()
    assert names(trace) == ["IFoo.a", "IFoo.b", "IBar.a"]
    assert names(trace.filter(process=2, plumbing=True)) == [
        "IFoo.a",
        "IBar.a",
        "IBinder.pingBinder",
    ]
    assert names(trace.filter(interface="com.example.IFoo").filter(method="a")) == ["IFoo.a"]
    assert names(trace.filter(method=["pingBinder", "IFoo.b"])) == ["IFoo.b", "IBinder.pingBinder"]
    assert "last 1 of 3" in trace.tail(1).text()
    assert trace.filter(process="nobody").text() == "No event matches."


def test_assert_order_says_which_event_is_out_of_place():
    trace = Trace.load(COLD_START)
    trace.assert_order("makeApplication", "makeApplication", "onCreate", "serviceDoneExecuting")
    with pytest.raises(AssertionError, match=r"(?s)fork came only before onCreate.*zygote"):
        trace.assert_order("onCreate", "fork")
    with pytest.raises(AssertionError, match="onCreate did not happen"):
        trace.assert_order("onCreate", process="system_server")


@pytest.mark.parametrize("form", FORMATS[:-1])
def test_every_view_says_when_events_were_dropped(form):
    records = Records()
    records.call("IFoo.bar", 1, 2)
    assert "were dropped" in records.trace(dropped=True).render(form)
    assert "were dropped" not in records.trace().render(form)


def test_an_apps_text_stays_text():
    trace = hostile_trace()
    for view in (trace.text(), trace.text(60), trace.render("mermaid")):
        assert all(line.isprintable() for line in view.split("\n"))
        assert not re.search(r"^\s*Note over P1: \[b", view, re.MULTILINE)
    statement = r"participant P\d+ as |Note over P\d+: |P\d+-[->x)]+P\d+: "
    for line in trace.render("mermaid").splitlines()[2:]:
        assert re.fullmatch(rf" +({statement})([^<>&;#%$`]|#\d+;)+", line)


def test_the_page_is_ascii_so_that_it_survives_a_pipe_under_any_locale():
    assert hostile_trace().render("html").isascii()


def test_mermaid_tells_the_arrows_apart_and_stays_within_its_limit():
    drawn = re.sub(r"P\d+|\d+\. ", "", Trace.load(COLD_START).render("mermaid"))
    for arrow in (
        "->>: IActivityManager.startS",
        "-): IApplicationThread.bindA",
        "(socket)",
        "-->>",
    ):
        assert arrow in drawn
    records = Records()
    for _ in range(1500):
        records.call("IFoo.bar", 1, 2)
    long = records.trace().render("mermaid")
    assert len(long) < 50_000
    assert "the trace goes on from line" in long.splitlines()[-1]


def test_perfetto_has_nested_slices_and_flows_that_start_and_end_in_them():
    records = json.loads(Trace.load(COLD_START).render("perfetto"))["traceEvents"]
    slices = [(r["tid"], r["ts"], r["ts"] + r["dur"], r["name"]) for r in records if r["ph"] == "X"]
    for tid, start, end, _ in slices:
        assert not [s for s in slices if s[0] == tid and start < s[1] < end < s[2]]
    at = {(tid, start): name for tid, start, _, name in slices}
    flows = {}
    for record in (r for r in records if r["ph"] in "sf"):
        flows.setdefault(record["id"], []).append(at[record["tid"], record["ts"]])
    for flow in (
        ["IActivityManager.startService"] * 2,
        ["Process.start", "fork"],
        ["IApplicationThread.scheduleCreateService", "CREATE_SERVICE"],
    ):
        assert flow in flows.values()


def test_the_first_saved_format_opens_and_survives_a_round_trip(tmp_path):
    trace = Trace.load(COLD_START)
    call = trace.find("IActivityManager.startService")[0]
    assert call.details["callingPackage"] == "com.example.android.apis"
    assert (len(call.request.data), call.progress) == (call.size, "ran")
    trace.save(tmp_path / "again.json")
    assert Trace.load(tmp_path / "again.json").render("html") == trace.render("html")


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda text: text[:-99], "not a saved trace"),
        (lambda text: "[]", "not a saved trace"),
        (lambda text: text.replace('trace": 1', 'trace": 2'), "needs a newer binderpy"),
        (lambda text: text.replace('"pid": ', '"pid": 1', 1), "damaged"),
        (lambda text: text.replace('"start": ', '"start": 0.', 1), "damaged"),
        (lambda text: text.replace('"offset"', '"x"'), "damaged"),
    ],
)
def test_a_bad_saved_trace_is_refused_with_the_cause(tmp_path, change, complaint):
    (tmp_path / "bad.json").write_text(change(COLD_START.read_text()))
    with pytest.raises(DeviceError, match=complaint):
        Trace.load(tmp_path / "bad.json")


def trace_of_a_step(name):
    records = Records()
    records.step("instant", name, 1)
    return records.trace()


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("👩\u200d🔬\n\x9b\u202e", "👩\u200d🔬\n\x9b\u202e"),
        ("a\udc80\ud83d", r"a\udc80\ud83d"),
        ("\\\udc80 \\ud83d", r"\\udc80 \ud83d"),
    ],
)
def test_perfetto_gets_whole_text_and_no_surrogate(name, shown):
    text = trace_of_a_step(name).render("perfetto")
    assert shown in [record["name"] for record in json.loads(text.encode())["traceEvents"]]
    assert not re.search(r"(?<!\\)\\ud[89a-f]|[\x9b\u202e]", text)


def test_mermaid_finds_no_colour_in_a_text_about_style():
    assert "style color#58;#35;f00#59;" in trace_of_a_step("style color:#f00;").render("mermaid")


def test_one_long_line_does_not_take_mermaid_over_its_limit():
    drawn = trace_of_a_step("<" * 20_000).render("mermaid")
    assert len(drawn) < 50_000
    assert "goes on from line 1" in drawn
