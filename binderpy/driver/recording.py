"""Writes the driver's events to the ring, and to the journal of each trace that is capturing."""

import os
from collections import deque
from collections.abc import Mapping, Sequence
from time import monotonic_ns
from typing import Any

from binderpy.base.directory import DeviceDirectory
from binderpy.base.records import boot_capture, events, journal, layers, ring
from binderpy.base.records.call_counts import CallCounters
from binderpy.driver.rules.records import Refusal, Thread
from binderpy.wire.envelope import Depth
from binderpy.wire.status import NO_MEMORY

CAPTURE_FILE_BYTES = 32 << 20
MAX_CAPTURED_PARCEL = 64 * 1024
MAX_CAPTURES = 16
KEPT_PARCELS, MAX_KEPT_PARCEL = 2000, 16 * 1024
REMEMBERED_DEAD = 64  # Dead processes whose names are kept, to count their death notices.
FORGOTTEN_AT_ONCE = 16  # Forgetting walks every counter, so it is not done at each death.


_pack_slot, _SLOT_SIZE = ring.SLOT.pack_into, ring.SLOT.size


class Recording:
    """The rules' Recorder. A capture's journal has the records ["event", *DriverEvent],
    ["parcel", id, part, bytes, offsets] and ["translation", id, part, objects]."""

    def __init__(self, directory: DeviceDirectory) -> None:
        self._written, self._slots = ring.open_for_writing(directory)
        self.capturing = self.tracing = False
        self._captures: dict[str, tuple[object, Depth]] = {}  # By journal: who asked, and for what.
        self._kept: deque[tuple[Any, ...]] = deque(maxlen=0)
        self._layers_on = layers.open_switch(directory)
        self._layers_on[0] = False  # The driver before this one may have died with it on.
        self.new_id = events.id_sequence().__next__
        self._directory = directory
        self._counters = CallCounters(directory)
        self.counts = self._counters.counts
        self._counter_of: dict[int, int] = {}  # By call, until it finishes.
        self._names: dict[int, str] = {}  # By pid.
        self._dead: deque[int] = deque()
        if depth := boot_capture.take_request(directory):
            self._captures[boot_capture.journal_path(directory)] = None, Depth(depth)
            self._apply_depths()

    def start_capture(self, owner: object, depth: Depth) -> str:
        """Copy events and Parcels to a journal for this process. Returns the journal's path."""
        if len(self._captures) >= MAX_CAPTURES:
            raise Refusal(NO_MEMORY, f"{MAX_CAPTURES} traces are running already")
        path = self._directory.run_path(f"capture-{self.new_id():x}")
        self._captures[path] = owner, depth
        self._apply_depths()
        return path

    def stop_capture(self, owner: object, path: str | None = None) -> None:
        """End one of the process's captures, or all of them."""
        for each, (its_owner, _) in list(self._captures.items()):
            # The capture of the boot has no owner, so any process that names it may end it.
            if (its_owner, path) in ((owner, None), (owner, each), (None, each)):
                del self._captures[each]
                journal.remove(each)
                self._apply_depths()

    def keep_parcels(self) -> None:
        """From now on keep the most recent Parcels in memory, which costs a call almost nothing."""
        self._kept = deque(self._kept, KEPT_PARCELS)
        self._apply_depths()

    def save_kept_parcels(self) -> str:
        """Write those Parcels to a journal. Returns its path."""
        path = self._directory.run_path("kept-parcels")
        journal.remove(path)
        for record in self._kept:
            journal.append(path, record, CAPTURE_FILE_BYTES)
        return path

    def _apply_depths(self) -> None:
        depths = {depth for _, depth in self._captures.values()}
        self.capturing, self.tracing = bool(depths or self._kept.maxlen), bool(depths)
        self._layers_on[0] = Depth.LAYERS in depths

    def event(
        self,
        kind: int,
        event: int,
        cause: int,
        pid: int,
        tid: int = 0,
        peer: int = 0,
        node: int = 0,
        value: int = 0,
        size: int = 0,
        flags: int = 0,
        name: str = "",
    ) -> None:
        now, written = monotonic_ns(), self._written[0]
        if self.tracing:  # First, so that whoever sees it in the ring finds it there too.
            fields = (kind, flags, now, event, cause, pid, tid, peer, node, value, size, name)
            self._capture("event", *fields)
        _pack_slot(
            self._slots, written % ring.SLOTS * _SLOT_SIZE,
            kind, flags, now, event, cause, pid, tid, peer, node, value, size, name.encode(),
        )  # fmt: skip
        self._written[0] = written + 1
        if kind != ring.DELIVERED:
            self._count(kind, event, pid, peer, value, name)

    def prepare_plain_calls(
        self, sent: ring.DriverEvent, server_tid: int
    ) -> tuple[ring.CallWriter, int]:
        """Return the writer for the calls that are like `sent`, and their index in `counts`."""
        writer = ring.CallWriter(self._written, self._slots, sent, server_tid)
        return writer, self._counter_for(sent.name, sent.pid, sent.peer)

    def count_when_finished(self, call: int, counter: int) -> None:
        """Have `event` count a call whose start it has not seen."""
        self._counter_of[call] = counter

    def parcel(self, event: int, part: str, data: Any, offsets: Sequence[int]) -> None:
        if data is not None:
            most = MAX_CAPTURED_PARCEL if self.tracing else MAX_KEPT_PARCEL
            start = data[:most] if type(data) is bytes else bytes(memoryview(data)[:most])
            self._kept.append(("parcel", event, part, start[:MAX_KEPT_PARCEL], ()))
            if self.tracing:
                self._capture("parcel", event, part, start, offsets)

    def layer(
        self,
        call: int,
        name: str,
        details: Mapping[str, object],
        sender: Thread | None = None,
        receiver: Thread | None = None,
    ) -> None:
        if self._layers_on[0]:
            driver = os.getpid()
            pid, tid = (sender.process.pid, sender.tid) if sender else (driver, driver)
            to_pid = receiver.process.pid if receiver else driver if sender else 0
            fields = call, name, pid, tid, "", to_pid, dict(details), "", ""
            layers.write(self._directory, layers.LayerRecord(monotonic_ns(), *fields))

    def translation(self, event: int, part: str, objects: list[dict[str, Any]]) -> None:
        self._kept.append(("translation", event, part, objects))
        self._capture("translation", event, part, objects)

    def _counter_for(self, name: str, pid: int, peer: int) -> int:
        names = self._names
        return self._counters.index_of((name, pid, peer, names.get(pid, ""), names.get(peer, "")))

    def _count(self, kind: int, event: int, pid: int, peer: int, value: int, name: str) -> None:
        if kind == ring.FINISHED:
            self.counts[self._counter_of.pop(event, 0)] += 1
        elif kind == ring.SENT:
            self._counter_of[event] = self._counter_for(name or f"transaction {value}", pid, peer)
        elif kind in ring.NAMES:
            names = self._names
            if kind == ring.OPENED:
                names[pid] = name
                if pid in self._dead:  # A process from outside may open the driver again.
                    self._dead.remove(pid)
            self.counts[self._counter_for(ring.NAMES[kind], pid, peer)] += 1
            if kind == ring.DIED:
                self._dead.append(pid)
                if len(self._dead) == REMEMBERED_DEAD + FORGOTTEN_AT_ONCE:
                    oldest = {self._dead.popleft() for _ in range(FORGOTTEN_AT_ONCE)}
                    self._names = {each: names[each] for each in names.keys() - oldest}
                    self._counters.forget(oldest)

    def _capture(self, *record: Any) -> None:
        for path in self._captures:
            journal.append(path, record, CAPTURE_FILE_BYTES)
