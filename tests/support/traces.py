"""Traces made from records written out by hand, and what the tests of real ones share."""

from pathlib import Path
from types import SimpleNamespace

from binderpy import Trace, aidl
from binderpy.base.records import layers, ring
from binderpy.base.records.steps import StepRecord
from binderpy.trace.assembly import Assembly

SAMPLE = Path(__file__).parent / "apps" / "sample"
SERVICE = "com.example.sample/.SampleService"
COLD_START = Path(__file__).parents[1] / "stored" / "trace-1.json"

# Markup, script, terminal codes, a new line and a reversal of the text's direction.
HOSTILE = '</script><img src=x onerror="document.title=1">\x1b[2J\nNote over P1: [b]x;#%%{\u202e'


def sample_interface():
    return aidl.load("com.example.sample.ISample", include=[SAMPLE / "aidl"])


class Records:
    """Each record comes a millisecond after the last. A process has only its main thread."""

    def __init__(self):
        self.steps, self.ring, self.layers, self._time, self._ids = [], [], [], 0, 0

    def _next(self, event):
        self._time += 1_000_000
        self._ids += 1
        return self._time, event or self._ids

    def step(self, phase, name, pid, cause=0, event=0, /, **details):
        time, event = self._next(event)
        who = (pid, pid, f"p{pid}", "main")
        self.steps.append(StepRecord(time, phase, event, cause, name, *who, details, "", ""))
        return event

    def driver(self, kind, pid, event=0, cause=0, peer=0, value=0, flags=0, name=""):
        time, event = self._next(event)
        fields = (kind, flags, time, event, cause, pid, pid, peer, 1, value, 8, name)
        self.ring.append(ring.DriverEvent(*fields))
        return event

    def layer(self, call, name, pid, to_pid=0):
        time, _ = self._next(0)
        self.layers.append(layers.LayerRecord(time, call, name, pid, pid, "", to_pid, {}, "", ""))

    def call(self, name, caller, callee, cause=0, error=""):
        call = self.driver(ring.SENT, caller, cause=cause, peer=callee, name=name)
        self.driver(ring.DELIVERED, callee, call)
        self.driver(ring.FINISHED, callee, call, flags=ring.RAN, name=error)
        return call

    def assembly(self):
        assembly = Assembly()
        assembly.add(self.ring, self.steps, self.layers)
        return assembly

    def trace(self, dropped=False):
        return Trace().fill(SimpleNamespace(assembly=self.assembly(), dropped=dropped))


def hostile_trace():
    """HOSTILE in every place where an app's text can get into a trace."""
    records = Records()
    records.step("instant", "fork", 1, child=2, process=HOSTILE, uid=1)
    step = records.step("begin", HOSTILE, 2, **{HOSTILE: HOSTILE})
    records.call(HOSTILE, 2, 1, step, error=HOSTILE)
    records.step("end", HOSTILE, 2, 0, step, error=HOSTILE)
    records.step("instant", "crash", 2, victim=2, reason=HOSTILE)
    records.driver(ring.DIED, 2, name=HOSTILE)
    trace = records.trace()
    trace.title = HOSTILE
    for event in trace.events:
        event.thread = event.to_thread = event.file = event.function = HOSTILE
        if event.kind == "call":
            event.details = event.result = {HOSTILE: [HOSTILE]}
    return trace


def trace_with_layers(calls):
    """Calls from p1 to p2, with three layers each. The driver has the pid 3."""
    records = Records()
    records.step("instant", "binder_open", 1)
    records.step("instant", "binder_open", 2)
    records.driver(ring.OPENED, 3, name="binder")
    for _ in range(calls):
        records.layer(0, "BinderProxy.transact", 1)
        call = records.driver(ring.SENT, 1, peer=2, name="IFoo.bar")
        records.layer(call, "BC_TRANSACTION", 1, to_pid=3)
        records.driver(ring.FINISHED, 2, call, flags=ring.RAN)
        records.layer(call, "BR_REPLY", 3, to_pid=1)
    return records.trace()


def trace_of_an_anr():
    records = Records()
    timer = records.step("instant", "sendServiceArgsLocked", 1)
    records.step("begin", "onCreate", 2, component="Work")
    for seconds in (15.0, 5.0):
        records.step("instant", "clockJump", 9, seconds=seconds)
    anr = records.step("instant", "anr", 1, timer, limit="20 s", pid=2)
    records.step("instant", "anrStack", 1, anr, stack='File "work.py", line 3 in load_the_database')
    return records.trace()


def trace_of_a_killed_caller():
    records = Records()
    call = records.driver(ring.SENT, 1, peer=2, name="IFoo.bar")
    records.driver(ring.DELIVERED, 2, call)
    records.driver(ring.DIED, 1, name="p1")
    records.driver(ring.FINISHED, 2, call, flags=ring.RAN | ring.UNHEARD)
    return records.trace()
