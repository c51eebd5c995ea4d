"""Joins the driver's records and the processes' steps into events. No I/O."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from binderpy.base.records import ring, steps
from binderpy.base.records.layers import LayerRecord
from binderpy.binder.failures import exception_for
from binderpy.supervise.child import describe_exit
from binderpy.trace.event import (
    BEGUN,
    CALL,
    DEATH,
    MARK,
    NOT_BEGUN,
    NOTICE,
    RAN,
    STEP,
    CapturedParcel,
    TracedProcess,
    TraceEvent,
    Translation,
)
from binderpy.trace.layers import LayerMatcher
from binderpy.wire.ibinder import IBinder
from binderpy.wire.status import DEAD_OBJECT, OK, Failure

DRIVER = "binder"
_ON_CLIENTS = "IClientCallback.onClients"
REMEMBERED = 2000  # Dead processes, and threads, whose names a following reader keeps.


class Assembly:
    """Joins records, a batch at a time.

    The driver's records must be read before the steps of the same batch. Otherwise a death could
    arrive ahead of what the process wrote while it lived.
    """

    def __init__(self) -> None:
        self.events: dict[int, TraceEvent] = {}
        self.unfinished: dict[int, TraceEvent] = {}
        self.processes: dict[int, TracedProcess] = {}
        self._effects: dict[int, list[TraceEvent]] = defaultdict(list)
        self._threads: dict[int, str] = {}
        self._death_causes: dict[int, TraceEvent] = {}  # By victim: the kill or crash that ends it.
        self._deaths: dict[int, TraceEvent] = {}
        self._handlers: dict[int, steps.StepRecord] = {}  # By call: the function that serves it.
        self._layers = LayerMatcher()

    def add(
        self,
        from_driver: Iterable[ring.DriverEvent],
        from_processes: Iterable[steps.StepRecord],
        layers: Iterable[LayerRecord] = (),
    ) -> list[TraceEvent]:
        """Add a batch of records. Returns the events that began in it, in order."""
        records: list[Any] = [*from_driver, *from_processes, *layers]
        begun = []
        for record in sorted(records, key=lambda record: record.time):
            for event in self._events_of(record):
                self.events[event.id] = event
                self._effects[event.cause].append(event)
                if event.end is None:
                    self.unfinished[event.id] = event
                begun.append(event)
        for event in (*begun, *self.unfinished.values()):
            self._add_names(event)
        return begun

    def _events_of(self, record: Any) -> list[TraceEvent]:
        if isinstance(record, LayerRecord):
            if record.thread:
                self._threads[record.tid] = record.thread
            return self._layers.add(record, self.events)
        is_step = isinstance(record, steps.StepRecord)
        event = self._add_step(record) if is_step else self._add_from_driver(record)
        if event is None:
            return []
        return [event, *self._layers.take(event)] if event.kind == CALL else [event]

    def add_parcel(self, kind: str, call_id: int, part: str, content: Any, *_: object) -> bool:
        """Add a captured Parcel or its binders to a call. Returns False if there is no call."""
        if call := self.events.get(call_id):
            parcel = getattr(call, part) or CapturedParcel()
            if kind == "parcel":
                parcel.data = content
            else:
                parcel.binders = [Translation(**each) for each in content]
            setattr(call, part, parcel)
        return call is not None

    def process(self, pid: int) -> TracedProcess:
        return self.processes.get(pid) or self.processes.setdefault(pid, TracedProcess(pid))

    def effects_of(self, root: int) -> list[TraceEvent]:
        """The event and all that it caused, with each death that cut some of that short."""
        found: dict[int, TraceEvent] = {}
        todo = [self.events[root]] if root in self.events else list(self._effects[root])
        while todo:
            event = todo.pop()
            if event.id not in found:
                found[event.id] = event
                todo += self._effects.get(event.id, ())
                died_in_step = event.kind == STEP and event.end is None and event.error
                victim = event.pid if died_in_step or event.abandoned else 0
                if event.kind == CALL and event.status == DEAD_OBJECT:
                    victim = event.to_pid
                if (death := self._deaths.get(victim)) and death.start >= event.start:
                    todo.append(death)
        return sorted(found.values(), key=lambda event: event.start)

    def keep_only(self, wanted: Iterable[TraceEvent]) -> None:
        """Forget the other events that are over, so that a reader can go on for good."""
        self.events = {event.id: event for event in (*self.unfinished.values(), *wanted)}
        self._effects.clear()
        for event in self.events.values():
            self._effects[event.cause].append(event)

    def forget_old_processes(self) -> None:
        """Forget the oldest dead processes and threads. Their events must be out of use."""
        busy = {pid for event in self.unfinished.values() for pid in (event.pid, event.to_pid)}
        gone = [each for each in self.processes.values() if each.died or not each.name]
        for process in sorted(gone, key=lambda each: each.died or 0)[:-REMEMBERED]:
            if process.pid not in busy:
                for table in (self.processes, self._death_causes, self._deaths):
                    table.pop(process.pid, None)
        for by_age in (self._threads, self._handlers):
            for key in list(by_age)[:-REMEMBERED]:
                del by_age[key]

    # The processes' steps

    def _add_step(self, record: steps.StepRecord) -> TraceEvent | None:
        self._threads.pop(record.tid, None)  # The latest to be heard from come last.
        self._threads[record.tid] = record.thread
        process = self.process(record.pid)
        process.name = process.name or record.process
        if record.phase == steps.END:
            if step := self.unfinished.pop(record.id, None):
                step.end, step.error = record.time, record.details.get("error", "")
            return None
        if record.phase == steps.INSTANT and record.name == steps.ANR_STACK:
            if anr := self.events.get(record.cause):
                anr.stack = record.details["stack"]
            return None
        is_mark = record.phase == steps.INSTANT
        event = TraceEvent(
            *(record.id, record.cause, MARK if is_mark else STEP, record.name),
            *(record.time, record.time if is_mark else None, record.pid, record.tid),
            details=record.details,
            file=record.file,
            function=record.function,
        )
        if is_mark:
            self._note_mark(event, record)
        elif daemon := record.details.get("socket"):
            listeners = (each.pid for each in self.processes.values() if each.name == daemon)
            event.to_pid = next((pid for pid in listeners if not self.processes[pid].died), 0)
        return event

    def _note_mark(self, mark: TraceEvent, record: steps.StepRecord) -> None:
        details = mark.details
        if mark.name == steps.EXEC_TRANSACT:
            self._handlers[mark.cause] = record
            self._add_handler(mark.cause)
        elif mark.name == steps.FORK:
            pid = details["child"]
            self.processes[pid] = TracedProcess(pid, details["process"], mark.start)
            self._death_causes.pop(pid, None)  # The pid may have been another's.
            self._deaths.pop(pid, None)
        elif mark.name in (steps.KILL, steps.CRASH):
            self._death_causes.setdefault(details["victim"], mark)
        elif mark.name == steps.ANR:
            self._blame_hung_step(mark)
        elif mark.name == steps.DEAD_PROXY:
            mark.error = self._why_dead(details.pop("dead_pid"), details.pop("why"))
        elif mark.name == steps.EXIT:
            self._reaped(mark)
        if mark.target:
            self.process(mark.target).name = details["process"]

    def _blame_hung_step(self, anr: TraceEvent) -> None:
        """Make the callback that holds the app's main thread the ANR's cause."""
        pid = anr.details.get("pid")
        running = [e for e in self.unfinished.values() if e.kind == STEP and e.tid == pid]
        callbacks = [step for step in running if "component" in step.details]
        for hung in (callbacks or running)[-1:]:
            self._effects[anr.cause].append(anr)  # It stays an effect of what set the timer.
            anr.cause, anr.file, anr.function = hung.id, hung.file, hung.function
            anr.details = {"hung_in": hung.name, **anr.details}

    def _why_dead(self, pid: int, known_to_the_proxy: str) -> str:
        """Say why a call on a dead proxy failed. The trace may know more than the proxy did."""
        owner = self.processes.get(pid)
        why = f"{owner.name} was dead already ({owner.fate})" if owner and owner.fate else ""
        return f"DeadObjectException: the method had not run; {why or known_to_the_proxy}"

    def _add_handler(self, call_id: int) -> None:
        if call_id in self.events and (handler := self._handlers.pop(call_id, None)):
            call = self.events[call_id]
            call.file, call.function = handler.file, handler.function
            call.to_thread = handler.thread

    def _reaped(self, mark: TraceEvent) -> None:
        process = self.process(mark.details["child"])
        process.name = mark.details["process"]
        self._end_process(process, mark.start)
        process.fate = process.fate or describe_exit(mark.details["status"])
        if death := self._deaths.get(process.pid):
            mark.cause = mark.cause or death.id
        if process.name == DRIVER:
            for call in [each for each in self.unfinished.values() if each.kind == CALL]:
                if call.start < mark.start:
                    del self.unfinished[call.id]
                    call.status, call.error = DEAD_OBJECT, "DeadObjectException: the driver died"

    def _end_process(self, process: TracedProcess, time: int) -> None:
        process.died = process.died or time
        if cause := self._death_causes.get(process.pid):
            how = "crashed" if cause.name == steps.CRASH else f"killed by {cause.details['signal']}"
            process.fate = f"{how}: {cause.details['reason']}".removesuffix(": ")
        for step in [each for each in self.unfinished.values() if each.pid == process.pid]:
            if step.kind == STEP:
                del self.unfinished[step.id]
                step.error = "its process died before it returned"

    # The driver's records

    def _add_from_driver(self, record: ring.DriverEvent) -> TraceEvent | None:
        if record.kind == ring.SENT:
            return self._sent(record)
        if record.kind in (ring.DELIVERED, ring.RETURNED, ring.FINISHED):
            if call := self.unfinished.get(record.id):
                self._advance(call, record)
            return None
        name = ring.NAMES[record.kind]
        event = TraceEvent(
            record.id, record.cause, MARK, name, record.time, record.time, record.pid
        )
        if record.kind == ring.OPENED:
            event.details = {"uid": record.value}
            process = self.process(record.pid)
            process.name = process.name if process.forked else record.name
            process.died = None  # A process from outside may come back.
        elif record.kind == ring.DIED:
            self._died(event, record.name)
        elif record.kind == ring.NOTIFIED:
            event.kind, event.pid = NOTICE, record.peer or record.pid
            event.to_pid, event.to_tid, event.delivered = record.pid, record.tid, record.time
        elif record.kind == ring.RELEASED:
            event.details = {"node": record.node}
        else:
            action, _, when = record.name.partition(" ")
            event.details = {"action": action, "when": when}
        return event

    def _sent(self, record: ring.DriverEvent) -> TraceEvent:
        name = record.name or f"transaction {record.value}"
        call = TraceEvent(record.id, record.cause, CALL, name, record.time, None, record.pid)
        call.tid, call.to_pid, call.node = record.tid, record.peer, record.node
        call.code, call.size, call.progress = record.value, record.size, NOT_BEGUN
        call.oneway = bool(record.flags & IBinder.FLAG_ONEWAY)
        return call

    def _advance(self, call: TraceEvent, record: ring.DriverEvent) -> None:
        if record.kind == ring.DELIVERED:
            call.delivered, call.to_tid, call.progress = record.time, record.tid, BEGUN
            self._add_handler(call.id)
            self._add_names(call)
        elif record.kind == ring.RETURNED:
            call.progress = RAN
        else:
            del self.unfinished[call.id]
            call.end, call.status, call.reply_size = record.time, record.value, record.size
            call.error = record.name
            if record.flags & ring.RAN:
                call.progress = RAN
            call.abandoned |= bool(record.flags & ring.UNHEARD)
            if self._is_lazy_exit(call):
                call.status, call.error = OK, ""
            elif call.status != OK:
                kind = type(exception_for(Failure(call.status), call.name, call.size)).__name__
                call.error = f"{kind}: {record.name}".removesuffix(": ")

    def _is_lazy_exit(self, call: TraceEvent) -> bool:
        """A lazy HAL exits inside the call that says it has no clients. That is no failure."""
        ended_inside = call.status == DEAD_OBJECT and call.progress == BEGUN
        return ended_inside and call.name == _ON_CLIENTS and call.to_pid not in self._death_causes

    def _died(self, event: TraceEvent, name: str) -> None:
        process = self.process(event.pid)
        event.kind, process.name = DEATH, process.name or name
        if cause := self._death_causes.get(event.pid):
            event.cause = cause.id
        self._deaths[event.pid] = event
        for call in self.unfinished.values():
            call.abandoned |= call.kind == CALL and call.pid == event.pid and not call.oneway
        # A process from outside may only have let go of the driver, and its steps go on.
        if process.forked is not None or cause:
            self._end_process(process, event.start)
        else:
            process.died = event.start

    def _add_names(self, event: TraceEvent) -> None:
        event.process = self.process(event.pid).name or f"pid {event.pid}"
        event.thread = self._thread_name(event.pid, event.tid)
        if event.to_pid:
            event.to_process = self.process(event.to_pid).name or f"pid {event.to_pid}"
            event.to_thread = self._thread_name(event.to_pid, event.to_tid)

    def _thread_name(self, pid: int, tid: int) -> str:
        return "main" if tid == pid else self._threads.get(tid) or str(tid or "")
