import os
import threading
from contextlib import closing

import pytest

from binderpy.base.records import events, journal, log, ring
from binderpy.driver.recording import Recording


def test_a_follower_misses_nothing_across_rotations(tmp_path):
    path, seen = str(tmp_path / "j"), []
    with closing(journal.JournalReader(path)) as reader:
        for number in range(200):
            journal.append(path, [number], limit=100)
            if number % 7 == 0:
                seen += reader.read()
        assert seen + reader.read() == [[number] for number in range(200)]
        assert not reader.dropped


def test_a_late_reader_gets_the_newest_and_is_told_of_the_loss(tmp_path):
    path = str(tmp_path / "j")
    for number in range(100):
        journal.append(path, [number], limit=100)
    with closing(journal.JournalReader(path)) as reader:
        records = reader.read()
        assert records == [[number] for number in range(100 - len(records), 100)]
        assert 0 < len(records) < 30
        assert reader.dropped


def test_a_record_cut_short_costs_only_itself(tmp_path):
    path = str(tmp_path / "j")
    journal.append(path, ["lost in part"], limit=1000)
    os.truncate(path, os.path.getsize(path) - 5)
    journal.append(path, ["whole"], limit=1000)
    with closing(journal.JournalReader(path)) as reader:
        assert reader.read() == [["whole"]]


def test_a_waiting_reader_wakes_for_a_message(directory):
    with closing(log.LogReader(directory)) as reader:
        reader.wait(0)
        writer = threading.Thread(target=log.write, args=(log.INFO, "Tag", "lone \ud83d"))
        writer.start()
        while not (records := reader.read()):
            reader.wait(None)
        writer.join()
    assert [(record.tag, record.text) for record in records] == [("Tag", "lone \ud83d")]


def test_a_flood_does_not_push_out_what_came_before(directory, monkeypatch):
    monkeypatch.setattr(log, "_allowance", log._Allowance())
    log.write(log.INFO, "Quiet", "first")
    for _ in range(400):
        log.write(log.INFO, "Flood", "x" * 50_000)
    with closing(log.LogReader(directory)) as reader:
        assert reader.read()[0].text == "first"
        assert reader.dropped


@pytest.mark.parametrize("turns", [1, 7, 40])
def test_a_writer_that_keeps_the_file_open_follows_every_rotation(tmp_path, turns):
    kept, alias = str(tmp_path / "journal"), f"{tmp_path}/./journal"  # As another process has it.
    journal.keep_open(kept)
    with closing(journal.JournalReader(kept)) as reader:
        try:
            for number in range(200):
                assert journal.append(alias if number // turns % 2 else kept, [number], limit=100)
                assert reader.read() == [[number]]
                assert all(file.stat().st_size < 120 for file in tmp_path.iterdir())
        finally:
            journal.close_kept()


def test_a_step_is_the_cause_of_what_happens_inside_it(directory):
    with pytest.raises(KeyError), events.step("outer", name=b"as text") as outer:
        inner = events.mark("inner")
        raise KeyError("k")
    assert events.cause() == 0
    with closing(events.StepReader(directory)) as reader:
        assert [(s.phase, s.id, s.cause, s.details) for s in reader.read()] == [
            ("begin", outer, 0, {"name": "b'as text'"}),
            ("instant", inner, outer, {}),
            ("end", outer, 0, {"error": "KeyError: 'k'"}),
        ]


def test_the_ring_keeps_the_newest_events_across_a_restart(directory, monkeypatch):
    monkeypatch.setattr(ring, "SLOTS", 8)
    for first in (0, 10):
        writer = Recording(directory)
        for number in range(first, first + 10):
            writer.event(ring.SENT, number, 0, 0, name="IFoo.bar")
    found, end = ring.read_ring(directory)
    assert ([event.id for event in found], end) == (list(range(14, 20)), 20)
    assert found[0].name == "IFoo.bar"


def test_a_plain_call_s_events_are_whole_wherever_the_ring_wraps(directory, monkeypatch):
    monkeypatch.setattr(ring, "SLOTS", 8)
    sent = ring.DriverEvent(ring.SENT, 0x10, 0, 0, 0, 1, 2, 3, 4, 5, 0, "IFoo.bar")
    writer = ring.CallWriter(*ring.open_for_writing(directory), sent, server_tid=6)
    for call in range(8):
        writer.sent(call, 7, 100)
        writer.finished(call, 200)
        assert [event._replace(time=0) for event in ring.read_ring(directory, 3 * call)[0]] == [
            sent._replace(id=call, cause=7, size=100),
            (ring.DELIVERED, 0, 0, call, 0, 3, 6, 0, 0, 0, 0, ""),
            (ring.FINISHED, ring.RAN, 0, call, 0, 3, 6, 0, 0, 0, 200, ""),
        ]
