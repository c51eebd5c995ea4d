"""The sweep, turned on the system: the app dies at each step of each way of reaching it.

All the points of one scenario share a device, so whatever one leaks is still there at the end.
"""

import gc
import json
import time
from contextlib import closing

import pytest
from support import sync as app
from support.paths import ROOT

from binderpy import (
    AlarmManager,
    BroadcastReceiver,
    Context,
    Device,
    Intent,
    PendingIntent,
    ServiceConnection,
    ServiceManager,
    SystemClock,
)
from binderpy.base.records.log import ERROR, LogReader
from binderpy.ipc import driver_control
from binderpy.testing import kill_points
from binderpy.testing.report import unexpected_failures

LONGER_THAN_ANY_TIMEOUT = 120
ATTACH = ("IActivityManager.attachApplication", 1, "before_dispatch")


class Scenario:
    """`act` reaches the app; `check` is what Android allows, however the app died on the way."""

    def __init__(self, device, attached):
        self.device, self.context = device, device.context
        self.attached = attached  # If not, what waits for it is given up, with no retry.

    def deliveries(self, log):
        return sum(record.tag == "Sync" for record in log)

    def undo(self):
        pass


class Start(Scenario):
    def act(self):
        self.context.start_service(app.intent(app.SERVICE))

    def check(self, log):
        # START_REDELIVER_INTENT: the start is never lost, and comes again after each death.
        assert self.deliveries(log) in ((1, 2) if self.attached else (0,))
        assert bool(self.device.pid_of(app.PACKAGE)) == self.attached

    def undo(self):
        assert self.context.stop_service(app.intent(app.SERVICE)) == self.attached


class Bind(Scenario, ServiceConnection):
    def act(self):
        self.heard = []
        assert self.context.bind_service(app.intent(app.SERVICE), self, Context.BIND_AUTO_CREATE)

    def on_service_connected(self, name, service):
        self.heard.append("connected")
        self.service = service

    def on_service_disconnected(self, name):
        self.heard.append("disconnected")

    def on_binding_died(self, name):
        self.heard.append("died")

    def check(self, log):
        if not self.attached:
            assert self.heard == ["died"]
            return
        assert self.heard in (["connected"], ["connected", "disconnected", "connected"])
        assert self.service.is_binder_alive() and self.device.pid_of(app.PACKAGE)

    def undo(self):
        self.context.unbind_service(self)
        self.service = None


class Broadcast(Scenario, BroadcastReceiver):
    def act(self):
        self.results = 0
        intent = app.intent(app.RECEIVER)
        intent.add_flags(Intent.FLAG_INCLUDE_STOPPED_PACKAGES)
        self.context.send_ordered_broadcast(intent, None, self, None, 0, None, None)

    def on_receive(self, context, intent):
        self.results += 1

    def check(self, log):
        assert self.deliveries(log) <= 1  # A receiver that dies is skipped.
        assert self.results == 1


class Alarm(Scenario):
    def act(self):
        intent = app.intent(app.RECEIVER)
        intent.add_flags(Intent.FLAG_INCLUDE_STOPPED_PACKAGES)
        self.operation = PendingIntent.get_broadcast(self.context, 0, intent, 0)
        alarms, soon = self.context.get_system_service("alarm"), SystemClock.elapsed_realtime()
        alarms.set_exact(AlarmManager.ELAPSED_REALTIME_WAKEUP, soon + 10_000, self.operation)

    def check(self, log):
        assert self.deliveries(log) <= 1

    def undo(self):
        del self.operation


def play(device, kind, attaches=True):
    """From no process back to no process, with the clock past every timeout at each stop."""
    scenario = kind(device, attaches)
    with closing(LogReader(device.directory)) as log:
        log.read()
        scenario.act()
        device.clock.advance(LONGER_THAN_ANY_TIMEOUT)
        records = log.read()
        scenario.check(records)
        scenario.undo()
        device.clock.advance(LONGER_THAN_ANY_TIMEOUT)
        records += log.read()
    records = [r for r in records if r.buffer != "events"]  # That buffer repeats each kill.
    alarming = [r.text for r in records if r.priority >= ERROR or "imeout" in r.text]
    assert [text.endswith("start timeout") for text in alarming] == ([] if attaches else [True])
    assert driver_control.state()["calls"] == []


def leftovers(device):
    """What system_server and the driver hold once the app has gone, and stays gone."""
    if device.pid_of(app.PACKAGE):
        device.kill(app.PACKAGE)
    for _ in range(2):  # What one side lets go of frees something on the other.
        gc.collect()
        records = json.loads(ServiceManager.check_service("census").dump_text())
        device.clock.advance(LONGER_THAN_ANY_TIMEOUT)
    assert device.pid_of(app.PACKAGE) is None
    tables = {
        each["name"]: (len(each["nodes"]), len(each["handles"]), each["death_links"])
        for each in driver_control.state()["processes"]
    }
    return tables, records


@pytest.mark.parametrize(
    ("kind", "delivery"),
    [
        (Start, "scheduleServiceArgs"),
        (Bind, "scheduleBindService"),
        (Broadcast, "scheduleReceiver"),
        (Alarm, "scheduleReceiver"),
    ],
)
def test_the_app_may_die_at_any_step(kind, delivery):
    with Device(system_services=[ROOT / "tests/integration/soak/census_service.py"]) as device:
        device.install(app.FOLDER)
        device.clock.pause()
        began = time.monotonic_ns()
        play(device, kind)
        points = kill_points.crossed(device, app.PACKAGE, began)
        assert (f"IApplicationThread.{delivery}", 1, "before_reply") in points
        before = leftovers(device)
        for point in points:
            print(point)
            fault = point.arm(device.faults, app.PACKAGE)
            play(device, kind, attaches=points.index(point) > points.index(ATTACH))
            assert fault.fired
            if device.pid_of(app.PACKAGE):
                device.kill(app.PACKAGE)
        assert leftovers(device) == before
        assert unexpected_failures(device, ()) == []
