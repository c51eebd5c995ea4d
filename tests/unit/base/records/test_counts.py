import os
import tracemalloc

import pytest

from binderpy.base.records import call_counts, events, journal, ring, step_counts
from binderpy.driver.recording import Recording


@pytest.mark.parametrize("look_every", [1, 7, 1000])
def test_steps_are_counted_once_each_after_the_journal_drops_them(
    directory, monkeypatch, look_every
):
    monkeypatch.setattr(events, "FILE_BYTES", 1000)
    counts = step_counts.StepCounts(directory.run_path(events.STEPS))
    for done in range(1, 101):
        with events.step("work", socket="zygote"):
            if done % look_every == 0:
                assert counts.count("work", None) == done - 1
    assert [counts.count("work", who) for who in (None, "zygote", "other")] == [100, 100, 0]


def test_a_writer_that_is_killed_before_the_drop_counts_nothing_twice(directory, monkeypatch):
    monkeypatch.setattr(events, "FILE_BYTES", 1000)
    path = directory.run_path(events.STEPS)
    for done in range(1, 31):
        events.mark("work")
        if os.path.exists(journal.files_of(path)[-1]):
            step_counts.keep(path)
        assert step_counts.StepCounts(path).count("work", None) == done


def test_adding_a_file_to_the_totals_needs_less_memory_than_the_file_has(directory):
    path = directory.run_path(events.STEPS)
    for _ in range(1000):
        events.mark("work", ballast="x" * 1000)
    os.rename(*journal.files_of(path))
    tracemalloc.start()
    try:
        step_counts.keep(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1000 * 1000
    os.unlink(journal.files_of(path)[-1])
    assert step_counts.StepCounts(path).count("work", None) == 1000


@pytest.mark.parametrize(
    ("limit", "kept"), [(6, [2, 1, 2, 1]), (5, [2, 1, 0, 1]), (4, [2, 1, 0, 0]), (2, [0, 1, 0, 0])]
)
def test_full_totals_give_up_their_oldest_counts_by_pid_first(directory, monkeypatch, limit, kept):
    monkeypatch.setattr(step_counts, "MAX_COUNTS", limit)
    path = directory.run_path(events.STEPS)
    for name in "aab":
        events.mark(name)
        os.rename(*journal.files_of(path))
        step_counts.keep(path)
    os.unlink(journal.files_of(path)[-1])
    counts = step_counts.StepCounts(path)
    found = [counts.count(name, who) for who in (None, os.getpid()) for name in "ab"]
    assert found == kept


def test_a_bookmark_reads_only_what_is_new(tmp_path):
    path = str(tmp_path / "journal")
    bookmark = journal.Bookmark(*journal.files_of(path))
    for number in range(20):
        record = [number, "some text that fills a file"]
        journal.append(path, record, limit=100)
        assert [each for file in bookmark.read().values() for each in file] == [record]


def test_calls_are_counted_by_process_across_restarts_of_the_driver(directory):
    counts = call_counts.CallCounts(directory)
    for pid in 10, 11:
        driver = Recording(directory)
        driver.event(ring.OPENED, 1, 0, pid, name="client")
        driver.event(ring.SENT, 2, 0, pid, peer=5, name="IFoo.bar")
        assert counts.count("IFoo.bar", pid) == 0
        driver.event(ring.FINISHED, 2, 0, 5)
    whos = None, "client", 5, 10, "other"
    assert [counts.count("IFoo.bar", who) for who in whos] == [2, 2, 2, 1, 0]


def test_the_driver_forgets_dead_processes_and_their_counts_stay(directory):
    driver = Recording(directory)
    for pid in range(100, 600):
        driver.event(ring.OPENED, 1, 0, pid, name="client")
        driver.event(ring.SENT, 2, 0, pid, peer=5, name="IFoo.bar")
        driver.event(ring.FINISHED, 2, 0, 5)
        driver.event(ring.DIED, 3, 0, pid)
    assert len({key[1] for key in driver._counters._indexes}) < 100
    counts = call_counts.CallCounts(directory)
    assert [counts.count("IFoo.bar", who) for who in ("client", 100, 599)] == [500, 1, 1]
