import os
import queue
import threading
import time
from contextlib import closing, contextmanager

import pytest

from binderpy import Handler, Looper
from binderpy.base import hang_timer, idle, starting
from binderpy.base.clock import SLEEPERS, Clock
from binderpy.base.sleeper import Busy, Owed, Sleeper
from binderpy.os.looper import end_crash_wait


@pytest.fixture
def clock(directory):
    clock = Clock.current()
    clock.pause()
    return clock


@contextmanager
def timer(clock, first, on_due):
    """A thread that calls `on_due()` at each deadline; that returns the next one, or None."""
    sleeper, stop = Sleeper(clock), threading.Event()

    def loop(deadline):
        while not stop.is_set():
            if deadline is not None and clock.now() >= deadline:
                deadline = on_due()
            sleeper.wait(deadline)

    thread = threading.Thread(target=loop, args=(first,))
    thread.start()
    try:
        yield sleeper
    finally:
        stop.set()
        sleeper.wake()
        thread.join()
        sleeper.close()


def test_every_mapping_sees_the_same_time(directory, clock):
    other = Clock.open(directory)
    idle.advance(clock, 90)
    assert other.paused
    assert other.now() == clock.now() >= 90


def test_wall_time_moves_with_the_clock_but_not_the_reverse(clock):
    uptime = clock.now()
    clock.set_wall(1000)
    idle.advance(clock, 5)
    assert (clock.wall(), clock.now()) == pytest.approx((1005, uptime + 5))


def test_advancing_stops_at_each_deadline_even_one_set_on_the_way(clock):
    start, seen = clock.now(), []

    def on_due():
        seen.append(round(clock.now() - start))
        return clock.now() + 600

    with timer(clock, start + 10, on_due):
        idle.advance(clock, 1800)
    assert seen == [10, 610, 1210]


@pytest.mark.parametrize(("age", "seconds"), [(0, 0), (0, 120), (1000, 120)])
def test_an_owed_answer_is_awaited_while_new_and_before_its_timeout(clock, age, seconds):
    start, seen = clock.now(), []

    def answer():
        seen.append(clock.now())
        sleeper.owed = Owed()

    with timer(clock, start + 60, lambda: seen.append("timeout")) as sleeper:
        sleeper.owed = Owed(time.monotonic() - age, start + 60)
        answering = threading.Timer(0.05, answer)
        answering.start()
        idle.advance(clock, seconds)
        assert seen[0] == start
        answering.join()


def test_an_answer_or_a_script_that_never_ends_delays_the_clock_only_for_a_while(
    directory, clock, monkeypatch
):
    monkeypatch.setattr(hang_timer, "HANG_SECONDS", 0.05)
    start = clock.now()
    starting.began(directory, 1)
    with timer(clock, None, None) as sleeper:
        sleeper.owed = Owed(time.monotonic(), start + 600)
        idle.advance(clock, 60)
    assert (clock.now(), starting.pids(directory)) == (pytest.approx(start + 60), set())


def test_resuming_wakes_a_sleeper(clock):
    due = queue.Queue()
    with timer(clock, clock.now() + 0.01, lambda: due.put("due")):
        assert idle.wait_until_idle(clock) is not None
        assert due.empty()
        clock.resume()
        assert due.get(timeout=30) == "due"


def test_the_clock_does_not_jump_past_work_in_flight(clock):
    start, busy = clock.now(), Busy(clock)
    advancing = threading.Thread(target=idle.advance, args=(clock, 60))
    advancing.start()
    busy.listener.setblocking(True)
    with busy.listener.accept()[0]:
        assert clock.now() == start
        busy.close()
    advancing.join()
    assert clock.now() == pytest.approx(start + 60)


@pytest.mark.parametrize("ending", ["reported", "dropped", "loops again"])
def test_a_loops_exception_keeps_the_device_busy_until_it_is_dealt_with(
    clock, directory, monkeypatch, ending
):
    monkeypatch.setattr(Looper, "exceptions_crash", True)
    seen, kept = [], []

    def count_busy():
        seen.append(len(os.listdir(directory.run_path(SLEEPERS))))

    def run():
        Looper.prepare()
        Handler().post(lambda: 1 / 0)
        try:
            Looper.loop()
        except ZeroDivisionError as error:
            seen.append(vars(error).copy())
            count_busy()
            if ending != "dropped":
                kept.append(error)
        if ending == "reported":
            end_crash_wait()
        if ending == "loops again":
            Looper.my_looper().quit()
            Looper.loop()
        count_busy()

    thread = threading.Thread(target=run)
    thread.start()
    thread.join()
    assert seen == [{}, 1, 0]


def test_hung_work_delays_the_clock_only_for_a_while(clock, monkeypatch):
    monkeypatch.setattr(hang_timer, "HANG_SECONDS", 0.05)
    start = clock.now()
    with closing(Busy(clock)):
        idle.advance(clock, 60)
    assert clock.now() == pytest.approx(start + 60)


@pytest.mark.parametrize("seconds", [-1, float("nan"), float("inf")])
def test_the_clock_only_moves_forward(clock, seconds):
    with pytest.raises(ValueError, match="moves forward"):
        idle.advance(clock, seconds)
