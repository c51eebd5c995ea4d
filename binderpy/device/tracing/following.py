"""A live tail of the trace."""

from __future__ import annotations

import os
from contextlib import closing
from typing import TYPE_CHECKING

from binderpy.base.records import steps
from binderpy.device import control
from binderpy.device.tracing.capture import aidl_roots, open_reader
from binderpy.ipc import driver_control
from binderpy.trace.event import LAYER, NOT_BEGUN
from binderpy.trace.parcels import ParcelDecoder
from binderpy.wire.envelope import Depth

if TYPE_CHECKING:
    from collections.abc import Generator, Iterator, Sequence

    from binderpy.base.directory import DeviceDirectory
    from binderpy.trace.event import TraceEvent
    from binderpy.trace.reader import TraceReader

    Batch = tuple[TraceReader, list[TraceEvent]]


def follow(
    directory: DeviceDirectory, layers: bool = False, include: Sequence[str] = ()
) -> Generator[Batch, None, None]:
    """Yield batches of new events until the device ends. An empty batch marks the start."""
    with control.watching_init(directory) as ended, closing(open_reader(directory)) as reader:
        reader.skip_the_past()
        if layers:
            reader.use_layers()
        depth = Depth.LAYERS if layers else Depth.FUNCTIONS
        while control.is_running(directory):
            control.await_ready(directory)
            with driver_control.capture(depth) as path:  # A restart of the device ends a capture.
                reader.use_capture(path)
                yield reader, []
                yield from _until_a_restart(reader, ended, ParcelDecoder(aidl_roots, include))


def _until_a_restart(
    reader: TraceReader, device_ended: int, decoder: ParcelDecoder
) -> Iterator[Batch]:
    running: list[TraceEvent] = []
    early: list[TraceEvent] = []
    while True:
        begun = early + [e for e in reader.read() if os.getpid() not in (e.pid, e.to_pid)]
        # The driver records a call just before its Parcel, and that wakes us again.
        early = [e for e in begun if e.progress == NOT_BEGUN and not (e.request or e.error)]
        held = {call.id for call in early}
        early += [event for event in begun if event.kind == LAYER and event.cause in held]
        begun = [event for event in begun if event not in early]
        for event in (*running, *begun):
            decoder.decode(event)
        reader.assembly.keep_only([*running, *begun])  # A call's last layer comes after its end.
        running = list(reader.assembly.unfinished.values())
        yield reader, begun
        reader.assembly.forget_old_processes()
        if any(event.name == steps.RESTART_DEVICE for event in begun):
            return
        if reader.wait(None, device_ended):
            yield reader, reader.read()
            return
