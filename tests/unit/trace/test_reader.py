from contextlib import closing

from binderpy.base.directory import DeviceDirectory
from binderpy.base.records import ring
from binderpy.driver.recording import Recording
from binderpy.trace import assembly
from binderpy.trace.reader import TraceReader


def test_a_reader_follows_the_ring_round_its_end_and_notices_when_it_is_overtaken(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(ring, "SLOTS", 8)
    directory = DeviceDirectory(tmp_path)
    directory.reset_run()
    writer, ids = Recording(directory), iter(range(1, 100))

    with closing(TraceReader(directory)) as reader:

        def after(count):
            for _ in range(count):
                writer.event(ring.RELEASED, next(ids), 0, 1)
            return [event.id for event in reader.read()], reader.dropped

        assert after(5) == ([1, 2, 3, 4, 5], False)
        assert after(0) == ([], False)
        assert after(5) == ([6, 7, 8, 9, 10], False)
        assert after(2) == ([11, 12], False)
        assert after(9) == ([16, 17, 18, 19, 20, 21], True)


def test_an_endless_reader_forgets_the_long_dead_but_not_the_living(tmp_path, monkeypatch):
    monkeypatch.setattr(assembly, "REMEMBERED", 3)
    directory = DeviceDirectory(tmp_path)
    directory.reset_run()
    writer = Recording(directory)
    with closing(TraceReader(directory)) as reader:
        reader.assembly.process(1).name = "init"
        for pid in range(10, 30):
            writer.event(ring.DIED, pid, 0, pid)
            reader.read()
            reader.assembly.forget_old_processes()
        assert list(reader.assembly.processes) == [1, 27, 28, 29]
