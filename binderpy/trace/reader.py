"""Reads a device's records into an assembly. Files only, so no reader can hold the device up."""

from typing import Any

from binderpy.base.directory import DeviceDirectory
from binderpy.base.records import layers, ring
from binderpy.base.records.events import StepReader
from binderpy.base.records.journal import JournalReader
from binderpy.trace.assembly import Assembly
from binderpy.trace.event import TraceEvent


class TraceReader:
    """Reads the recent past, and then what is new. After `use_capture` it reads Parcels too."""

    def __init__(self, directory: DeviceDirectory) -> None:
        self.assembly = Assembly()
        self.dropped = False  # Whether records were overwritten before they were read.
        self._directory = directory
        self._steps = StepReader(directory)
        self._capture: JournalReader | None = None
        self._layers: JournalReader | None = None
        self._next_in_ring = 0
        self._early_parcels: list[Any] = []
        self._early_names: dict[tuple[int, int], str] = {}

    def skip_the_past(self) -> None:
        """Drop the events so far, and keep the names of their processes and threads."""
        self.read()
        self.assembly.keep_only(())
        self.dropped = False

    def use_capture(self, path: str) -> None:
        if self._capture is not None:
            self._capture.close()
        self._capture = JournalReader(path)

    def use_layers(self, from_the_start: bool = False) -> None:
        """Read the layers of calls too, from now on or from the start of the boot."""
        if self._layers is None:
            self._layers = JournalReader(self._directory.run_path(layers.JOURNAL))
            if not from_the_start:
                self._layers.skip_the_past()

    def read(self) -> list[TraceEvent]:
        """The events that have begun since the last call."""
        start = self._next_in_ring
        from_driver, self._next_in_ring = ring.read_ring(self._directory, start)
        captured = self._capture.read() if self._capture else []
        whole = {(each[1], each[4]): each[-1] for each in captured if each[0] == "event"}
        whole, self._early_names = self._early_names | whole, whole  # The capture may be ahead.
        begun = self.assembly.add(
            (_with_whole_name(each, whole) for each in from_driver),
            self._steps.read(),
            map(layers.LayerRecord._make, self._layers.read() if self._layers else ()),
        )
        self.dropped |= self._steps.dropped or len(from_driver) < self._next_in_ring - start
        self._steps.dropped = False
        for parcel in self._early_parcels:
            self.assembly.add_parcel(*parcel)
        # The Parcel of a call that came after the ring was read gets a second chance.
        parcels = (record for record in captured if record[0] != "event")
        self._early_parcels = [each for each in parcels if not self.assembly.add_parcel(*each)]
        return begun

    def wait(self, timeout: float | None, *fds: int) -> list[int]:
        """Block until there may be new steps or captured calls, or some of `fds` can be read."""
        return self._steps.wait(timeout, *fds)

    def close(self) -> None:
        for reader in filter(None, (self._steps, self._capture, self._layers)):
            reader.close()


def _with_whole_name(
    record: ring.DriverEvent, whole: dict[tuple[int, int], str]
) -> ring.DriverEvent:
    """Restore a long text, such as an exception's, that the ring cut and the capture kept."""
    if len(record.name.encode()) < ring.NAME_BYTES:
        return record
    return record._replace(name=whole.get((record.kind, record.id), f"{record.name}..."))
