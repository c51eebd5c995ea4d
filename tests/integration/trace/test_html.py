import os
import re
import shutil
from contextlib import closing

import pytest
from support.chromium import Chromium
from support.traces import (
    COLD_START,
    Records,
    hostile_trace,
    trace_of_a_killed_caller,
    trace_of_an_anr,
    trace_with_layers,
)

from binderpy import Trace
from binderpy.base.records import ring
from binderpy.wire.status import DEAD_OBJECT


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    program = shutil.which("chromium")
    if program is None:
        reason = "needs Chromium on PATH (Debian's package `chromium`)"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    with closing(Chromium(program, tmp_path_factory.mktemp("profile"))) as browser:
        yield browser


@pytest.fixture
def show(chromium, tmp_path):
    pages = []

    def show(trace, fragment="", size=(1500, 900)):
        pages.append(tmp_path / f"trace {len(pages)}.html")
        chromium.resize(*size)
        trace.save(pages[-1])
        chromium.open(pages[-1], fragment)
        return chromium

    yield show
    assert chromium.complaints() == []
    requests = chromium.said("Network.requestWillBeSent")
    assert [each["request"]["url"] for each in requests] == [pages[-1].as_uri()]


def test_an_arrow_shows_its_arguments_bytes_binders_and_code(show):
    page = show(Trace.load(COLD_START))
    page.point('g.call[data-number="8"] .name')
    assert page.text("h2") == "IActivityManager.startService"
    told = page.text("#inspector")
    for fact in (
        'callingPackage"com.example.android.apis"',
        "ActivityManagerService.start_service",
        "system_server/am/activity_manager_service.py",
        "its own binderin apis→node ",
        'actionString8"com.example.android.apis.app.REMOTE_SERVICE"',
    ):
        assert fact in told
    page.point(".hex span:nth-of-type(3)", click=False)
    assert page.text(".hex .lit") == b"TSYS".hex()
    assert "partition" in page.text(".field.lit")


def test_the_kinds_of_arrow_look_different(show):
    page = show(Trace.load(COLD_START))

    def look(kind):
        style = f"getComputedStyle(document.querySelector('#diagram .{kind} > .%s'))"
        return page.value(f"[{style % 'line'}.strokeDasharray, {style % 'head'}.fill == 'none']")

    # By their shapes alone, so also in grey.
    assert len({tuple(look(kind)) for kind in ("call", "oneway", "socket", "reply")}) == 4


def test_the_keyboard_steps_finds_and_follows_causes_and_the_address_follows(show):
    page = show(Trace.load(COLD_START), "#5")
    assert page.text("h2") == "onClick"
    page.press("ArrowDown", "ArrowDown", "ArrowUp")
    assert (page.text("h2"), page.value("location.hash")) == ("startService", "#6")
    page.press("r")
    assert page.count("#diagram .number") == 6
    page.press("r", "/", *"create_s", "Enter", "Escape")
    assert page.text("h2") == "CREATE_SERVICE"
    page.press("c")
    assert page.text("h2") == "IApplicationThread.scheduleCreateService"
    page.press("Home", "ArrowUp")
    assert page.text("h2") == "amctl tap start"


def test_a_lane_runs_from_its_fork_to_its_death(show):
    records = Records()
    records.step("instant", "fork", 1, child=2, process="app", uid=1)
    call = records.driver(ring.SENT, 1, peer=2, name="IFoo.bar")
    records.driver(ring.DIED, 2, name="app")
    records.driver(ring.FINISHED, 0, call, value=DEAD_OBJECT)
    records.step("instant", "later", 1)
    page = show(records.trace(dropped=True))

    def ends(selector):
        box = page.value(f"(({{y, height}}) => [y, y + height])({selector}.getBBox())")
        return pytest.approx(box, abs=12)

    lifeline = ends("document.querySelectorAll('.lifeline')[1]").expected
    assert [lifeline[0]] * 2 == ends("document.querySelector('.birth')")
    assert [lifeline[1]] * 2 == ends("document.querySelector('.cross')")
    assert "dropped" in page.text("#notes")
    page.press("f")
    assert "the method had not run" in page.text(".failure")


def test_an_apps_text_stays_text(show):
    trace = hostile_trace()
    page = show(trace)
    for _ in trace.events:
        assert "</script><img src=x" in page.text("#inspector")
        assert (page.count("img"), page.count("script")) == (0, 2)
        page.press("ArrowDown")
    assert page.value("document.title").startswith("</script><img")


def test_ten_thousand_events_draw_only_what_is_in_the_window(show):
    records = Records()
    for number in range(10_000):
        records.call(f"IFoo.call{number}", 1 + number % 3, 4 + number % 2)
    page = show(records.trace())
    page.press("End")
    assert "call9999" in page.text("#diagram")
    page.value("document.getElementById('scroller').scrollTop /= 2")
    assert "call500" in page.text("#diagram")
    assert page.count("*") < 1000


def test_an_empty_trace_says_so(show):
    page = show(Trace())
    page.press("ArrowDown")
    assert page.text("#notes") == "Nothing happened."


SLIDE, PHONE = (1280, 720), (390, 800)


def box(page, selector):
    return page.value(f"document.querySelector({selector!r}).getBoundingClientRect().toJSON()")


def numbers(page):
    return page.value("[...document.querySelectorAll('#diagram .number')].map(n => n.textContent)")


def pick(page, menu, name):
    menu = f"document.getElementById({menu!r})"
    page.value(f"({menu}.value = {name!r}, {menu}.dispatchEvent(new Event('change')))")


def test_a_call_opens_to_its_layers_with_the_driver_as_a_lane(show):
    page = show(trace_with_layers(calls=6).filter(layers=True), size=SLIDE)
    assert numbers(page) == ["1", "2", "3", "4", "5", "6"]
    assert "binder" not in page.text("#lanes")
    page.point("g.toggle rect")
    assert numbers(page)[:5] == ["1", "1.1", "1.2", "1.3", "2"]
    assert re.findall(r"(\w+?)pid \d", page.text("#lanes")) == ["p1", "binder", "p2"]
    page.press("ArrowDown", "l")
    assert (numbers(page)[:2], page.text("h2")) == (["1", "2"], "IFoo.bar")
    page = show(trace_with_layers(calls=6).filter(layers=True), "#5.2")
    assert page.text("h2") == "BC_TRANSACTION"


def test_an_anr_shows_the_jump_the_limit_the_stack_and_the_callback(show):
    page = show(trace_of_an_anr(), size=SLIDE)
    assert page.text(".jump") == "the device clock jumps 20 s"
    page.press("f")
    for fact in ("Caused by 2  onCreate", 'limit"20 s"', "in load_the_database"):
        assert fact in page.text("#inspector")


def test_no_reply_arrives_at_a_dead_caller(show):
    page = show(trace_of_a_killed_caller())
    assert (page.count("#diagram g.reply"), page.count("#diagram g.call.failed")) == (0, 1)
    assert "the caller, p1, died" in page.text(".failure")


def test_a_filter_says_so_and_keeps_numbers_and_causes(show):
    page = show(Trace.load(COLD_START))
    whole = page.value("allRows.map(row => row.name)")
    pick(page, "process", "zygote")
    assert [whole[int(number) - 1] for number in numbers(page)] == ["Process.start", "fork"]
    assert "Filtered by process zygote: 2 of 41 steps" in page.text("#filtered")
    page = show(Trace.load(COLD_START), page.value("location.hash"))
    assert (len(numbers(page)), page.text("h2")) == (2, "Process.start")
    page.press("c")
    assert (page.text("h2"), page.value("byId('filtered').hidden")) == ("startProcessLocked", True)
    pick(page, "interface", "IApplicationThread")
    assert {whole[int(n) - 1].split(".")[0] for n in numbers(page)} == {"IApplicationThread"}

    page = show(Trace.load(COLD_START).filter(process="zygote"))
    assert "Filtered by process zygote" in page.text("#notes")
    assert f"{whole.index('startProcessLocked') + 1}  startProcessLocked" in page.text(".cause")


def test_search_counts_marks_goes_back_and_finds_functions_threads_and_numbers(show):
    page = show(Trace.load(COLD_START))
    page.press("/")
    page.paste("makeapp")
    assert page.text("#count") == "1 of 2"
    page.press("Enter")
    assert (page.text("#count"), page.count("#diagram > .match")) == ("2 of 2", 1)
    page.press("Enter", shift=True)
    assert page.text("#count") == "1 of 2"
    for wanted, told in (
        ("on_start_command", "onStartCommand"),
        ("binder:", "binder:"),
        ("8", "8 ·"),
    ):
        page.press("Escape", "/")
        page.paste(wanted)
        assert told in page.text("#inspector")
    page.paste("nothing")
    assert page.text("#count") == "0 matches"


def test_a_failed_tests_page_opens_at_its_first_failure(show):
    records = Records()
    for error in ("", "First", "Second"):
        records.call("IFoo.bar", 1, 2, error=error)
    trace = records.trace()
    trace.opens_at_failure = True
    assert show(trace).text(".failure") == "First"


# The least size, and the least contrast with the paper, of any text that is drawn.
LEAST_LEGIBLE = """(() => {
  const light = (colour) => sum(colour.match(/[\\d.]+/g).slice(0, 3).map(
    (part, n) => ((part / 255 + 0.055) / 1.055) ** 2.4 * [0.2126, 0.7152, 0.0722][n])) + 0.05;
  const texts = [...document.querySelectorAll('body :not(script, option, .lane *, .born)')].filter(
    (each) => each.firstChild?.nodeType === Node.TEXT_NODE && each.getClientRects().length);
  const styles = texts.map((each) => [each, getComputedStyle(each)]);
  return [
    Math.min(...styles.map(([, style]) => parseFloat(style.fontSize))),
    Math.min(...styles.map(([each, style]) => 1.05 / light(each.ownerSVGElement ? style.fill : style.color))),
  ];
})()"""  # noqa: E501


def test_on_a_slide_the_cause_and_the_numbers_stay_in_view_and_text_is_legible(show):
    page = show(Trace.load(COLD_START), "#8", SLIDE)
    assert box(page, ".cause")["bottom"] < box(page, "#inspector")["bottom"]
    size, contrast = page.value(LEAST_LEGIBLE)
    assert size >= 13
    assert contrast >= 4.5
    before = box(page, "#diagram .number")["x"]
    assert page.value("(scroller.scrollLeft += 500, scroller.scrollLeft)") > 0
    assert box(page, "#diagram .number")["x"] == pytest.approx(before, abs=1)


def test_the_keyboard_reaches_a_parcels_fields(show):
    page = show(Trace.load(COLD_START), "#8")
    for _ in range(8):
        page.press("Tab")
        if page.count(".field:focus.lit"):
            break
    assert (page.count(".field:focus.lit"), page.count(".hex .lit") > 0) == (1, True)


def test_on_a_phone_buttons_step_and_no_name_is_cut_off(show):
    trace = Trace.load(COLD_START)
    trace.events[1].name = "a name that is far too long for one line of a phone " * 2
    page = show(trace, size=PHONE)
    name_is_whole = """(() => {
      const parts = byId('caption').hidden ? '.chosen :is(.owner, .name)' : '#caption';
      return [...document.querySelectorAll(parts)].filter((part) => part.textContent)
        .map((part) => part.getBoundingClientRect())
        .map(({left, right}) => left >= gutter() - 1 && right <= scroller.clientWidth + 1);
    })()"""
    for event in trace.events:
        assert set(page.value(name_is_whole)) == {True}, event
        page.press("ArrowDown")
    page.point("#previous")
    page.point("#previous")
    page.point("#next")
    assert page.value("location.hash") == f"#{len(trace.events) - 1}"
    assert page.value("document.documentElement.scrollWidth") == 390


def test_finished_runs_of_a_program_share_a_lane(show):
    records = Records()
    for pid in range(10, 42):
        records.driver(ring.OPENED, pid, name="amctl")
        records.call("IFoo.bar", pid, 2)
        records.driver(ring.DIED, pid, name="amctl")
    page = show(records.trace(), "#3")
    assert (page.count(".lane"), page.text(".lane")) == (2, "amctl32 runs")
    assert "pid 12" in page.text(".route")
