"""Drives apps/probe, an app that logs its callbacks and runs the code that it is sent."""

import ast
import queue
from contextlib import closing
from pathlib import Path

from binderpy import ComponentName, Intent, ServiceConnection, aidl
from binderpy.base.records.log import LogReader

FOLDER = Path(__file__).parent / "apps" / "probe"
PACKAGE = "com.example.probe"
MAIN = f"{PACKAGE}/.ProbeService"
REMOTE, THIRD, ISOLATED = (f"{MAIN}${name}" for name in ("Remote", "Third", "Isolated"))
LAUNCH = ["attachBaseContext", "Application.onCreate", "onCreate"]

IProbe = aidl.load("com.example.probe.IProbe", include=[FOLDER / "aidl"])


def intent(component=MAIN, **extras):
    made = Intent().set_component(ComponentName.unflatten_from_string(component))
    for key, value in extras.items():
        made.put_extra(key, value)
    return made


def evaluate(probe, code):
    """The value of the last line of `code`, in the probe's process."""
    *setup, last = code.splitlines()
    return ast.literal_eval(probe.run("\n".join([*setup, f"result = {last}"])))


def log_records(device):
    with closing(LogReader(device.directory)) as reader:
        return reader.read()


def logged(device, tag="Probe", pid=None):
    return [r.text for r in log_records(device) if r.tag == tag and pid in (None, r.pid)]


def settled_log(device, tag="Probe", pid=None):
    device.clock.advance(0)
    return logged(device, tag, pid)


class Connection(ServiceConnection):
    def __init__(self):
        self.heard = queue.SimpleQueue()

    def on_service_connected(self, name, service):
        self.probe = IProbe.Stub.as_interface(service)
        self.heard.put("connected")

    def on_service_disconnected(self, name):
        self.heard.put("disconnected")

    def on_binding_died(self, name):
        self.heard.put("died")

    def on_null_binding(self, name):
        self.heard.put("null")

    def next(self):
        return self.heard.get(timeout=30)
