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
from binderpy.wire.status import NO_MEMORY, OK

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
        self._counter_of: dict[int, int] = {}  # By call, until it finishes.
        self._names: dict[int, str] = {}  # By pid.
        self._dead: deque[int] = deque()
        if depth := boot_capture.take_request(directory):
            self._captures[boot_capture.journal_path(directory)] = None, Depth(depth)
            self._apply_depths()

    def start_capture(self, owner: object, depth: Depth) -> str:
        if len(self._captures) >= MAX_CAPTURES:
            raise Refusal(NO_MEMORY, f"{MAX_CAPTURES} traces are running already")
        path = self._directory.run_path(f"capture-{self.new_id():x}")
        self._captures[path] = owner, depth
        self._apply_depths()
        return path

    def stop_capture(self, owner: object, path: str | None = None) -> None:
        for each, (its_owner, _) in list(self._captures.items()):
            # The capture of the boot has no owner, so any process that names it may end it.
            if (its_owner, path) in ((owner, None), (owner, each), (None, each)):
                del self._captures[each]
                journal.remove(each)
                self._apply_depths()

    def keep_parcels(self) -> None:
        self._kept = deque(self._kept, KEPT_PARCELS)
        self._apply_depths()

    def save_kept_parcels(self) -> str:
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

    def _count(self, kind: int, event: int, pid: int, peer: int, value: int, name: str) -> None:
        counters, names = self._counters, self._names
        if kind == ring.FINISHED:
            counters.counts[self._counter_of.pop(event, 0)] += 1
        elif kind == ring.SENT:
            name = name or f"transaction {value}"
            key = (name, pid, peer, names.get(pid, ""), names.get(peer, ""))
            self._counter_of[event] = counters.index_of(key)
        elif kind in ring.NAMES:
            if kind == ring.OPENED:
                names[pid] = name
                if pid in self._dead:  # A process from outside may open the driver again.
                    self._dead.remove(pid)
            key = (ring.NAMES[kind], pid, peer, names.get(pid, ""), names.get(peer, ""))
            counters.counts[counters.index_of(key)] += 1
            if kind == ring.DIED:
                self._dead.append(pid)
                if len(self._dead) == REMEMBERED_DEAD + FORGOTTEN_AT_ONCE:
                    oldest = {self._dead.popleft() for _ in range(FORGOTTEN_AT_ONCE)}
                    self._names = {each: names[each] for each in names.keys() - oldest}
                    counters.forget(oldest)

    def _capture(self, *record: Any) -> None:
        for path in self._captures:
            journal.append(path, record, CAPTURE_FILE_BYTES)


class PlainCallRecorder:
    """Records one thread's plain calls to one method, as `Recording.event` would with no trace.

    What all these calls share is worked out once.
    """

    def __init__(
        self, recording: Recording, caller: Thread, server: Thread,
        node: int, code: int, flags: int, name: str,
    ) -> None:  # fmt: skip
        self._recording = recording
        self._written, self._slots = recording._written, recording._slots
        pid, peer, names = caller.process.pid, server.process.pid, recording._names
        self._request = pid, caller.tid, peer, node, code, flags, name.encode()
        self._peer, self._peer_tid = peer, server.tid
        self._counts = recording._counters.counts
        key = (name, pid, peer, names.get(pid, ""), names.get(peer, ""))
        self._counter = recording._counters.index_of(key)

    def sent(self, call: int, cause: int, data: bytes) -> None:
        """Record that the call was sent, and delivered at once."""
        pid, tid, peer, node, code, flags, name = self._request
        written = self._written[0]
        _pack_slot(
            self._slots, written % ring.SLOTS * _SLOT_SIZE, ring.SENT, flags, monotonic_ns(),
            call, cause, pid, tid, peer, node, code, len(data), name,
        )  # fmt: skip
        self._written[0] = written = written + 1
        _pack_slot(
            self._slots, written % ring.SLOTS * _SLOT_SIZE, ring.DELIVERED, 0, monotonic_ns(),
            call, 0, peer, self._peer_tid, 0, 0, 0, 0, b"",
        )  # fmt: skip
        self._written[0] = written + 1
        if self._recording.capturing:
            self._recording.parcel(call, "request", data, ())

    def returned(self, call: int, data: bytes) -> None:
        if self._recording.capturing:
            self._recording.parcel(call, "reply", data, ())
        written = self._written[0]
        _pack_slot(
            self._slots, written % ring.SLOTS * _SLOT_SIZE, ring.FINISHED, ring.RAN,
            monotonic_ns(), call, 0, self._peer, self._peer_tid, 0, 0, OK, len(data), b"",
        )  # fmt: skip
        self._written[0] = written + 1
        self._counts[self._counter] += 1

    def hand_over(self, call: int) -> None:
        """Leave it to `Recording.event` to record and count the end of this call."""
        self._recording._counter_of[call] = self._counter
