import os
import shutil
from contextlib import closing

import pytest
from support.chromium import Chromium
from support.traces import COLD_START, Records, hostile_trace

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
    def show(trace, fragment=""):
        trace.save(tmp_path / "a trace.html")
        chromium.open(tmp_path / "a trace.html", fragment)
        return chromium

    yield show
    assert chromium.complaints() == []
    requests = chromium.said("Network.requestWillBeSent")
    assert [each["request"]["url"] for each in requests] == [(tmp_path / "a trace.html").as_uri()]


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


def test_the_keyboard_steps_finds_and_follows_causes(show):
    page = show(Trace.load(COLD_START), "#5")
    assert page.text("h2") == "onClick"
    page.press("ArrowDown", "ArrowDown", "ArrowUp")
    assert page.text("h2") == "startService"
    page.press("r")
    assert page.count("#diagram .number") == 6
    page.press("r", "/", *"create_s", "Escape")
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
