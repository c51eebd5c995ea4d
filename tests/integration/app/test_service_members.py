"""A service as its own app starts it, binds it and takes it to the foreground."""

import ast

import pytest
from support.packages import defines, uses, write_app

from binderpy import Device, Parcel
from binderpy.amctl.main import run as amctl

CODE = """
import threading
from binderpy import *

events, running = [], []

class Plain(Service):
    def on_create(self):
        running[:] = [self]
        events.append("create")
    def on_start_command(self, intent, flags, start_id):
        events.append(f"start{start_id}")
        return Service.START_NOT_STICKY
    def on_bind(self, intent):
        events.append("bind")
        return None if intent.get_action() == "NULL" else Binder()
    def on_unbind(self, intent):
        events.append("unbind")
        return True
    def on_rebind(self, intent):
        events.append("rebind")
    def on_destroy(self):
        events.append("destroy")

class Granted(Plain): pass
class Denied(Plain): pass

class Link(ServiceConnection):
    def on_service_connected(self, name, binder):
        self.thread = threading.current_thread().name
        events.append("connected")
    def on_service_disconnected(self, name):
        events.append("disconnected")
    def on_null_binding(self, name):
        events.append("null")

class Runs(Binder):
    def on_transact(self, code, data, reply, flags):
        identity = Binder.clear_calling_identity()
        try:
            result = eval(data.read_string(), globals())
        except RuntimeException as error:
            result = type(error).__name__
        Binder.restore_calling_identity(identity)
        reply.write_string(repr(result if isinstance(result, bool | str | list | int) else None))
        return True

class Driver(Service):
    def on_bind(self, intent):
        global context, manager
        context, manager = self, self.get_system_service(NotificationManager)
        manager.create_notification_channel(NotificationChannel("c", "c", 3))
        return Runs()

def note(title):
    return Notification.Builder(context, "c").set_small_icon(1).set_content_title(title).build()

def shown():
    notes = [each.get_notification() for each in manager.get_active_notifications()]
    return sorted(n.title + "*" * bool(n.flags & Notification.FLAG_FOREGROUND_SERVICE) for n in notes)

def taken():
    found, events[:] = events[:], []
    return found

link, other = Link(), Link()
"""  # noqa: E501
SERVICES = """
<service android:name=".Driver" android:exported="true"/>
<service android:name=".Plain"/>
<service android:name=".Granted" android:permission="com.a.HELD"/>
<service android:name=".Denied" android:permission="com.a.LACKED"/>
"""


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    """Evaluates an expression in the app, and waits for all that it causes."""
    top = defines("com.a.HELD", "normal") + defines("com.a.LACKED", "normal")
    top += uses("com.a.HELD", "android.permission.FOREGROUND_SERVICE")
    folder = write_app(tmp_path_factory.mktemp("apps"), "com.a", SERVICES, top)
    (folder / "parts.py").write_text(CODE)
    for name in "Driver", "Plain", "Granted", "Denied":
        (folder / f"{name.lower()}.py").write_text(f"from .parts import {name}\n")
    with Device() as device:
        device.install(folder, target_sdk=28)
        assert amctl(["deviceidle", "whitelist", "+com.a"]) == 0
        binder = device.bind("com.a/.Driver")

        def run(code):
            data, reply = Parcel(), Parcel()
            data.write_string(code)
            binder.transact(1, data, reply)
            device.clock.advance(0)
            return ast.literal_eval(reply.read_string())

        yield run


def after(app, code):
    app(code)
    return " ".join(app("taken()"))


@pytest.mark.parametrize(
    "intent",
    ["Intent(context, Plain)", "Intent('A', None, context, Granted)", "Intent(context, Denied)"],
)
def test_an_app_starts_and_binds_its_own_service_whatever_its_permission(app, intent):
    start, stop = f"context.start_service({intent})", f"context.stop_service({intent})"
    bind, unbind = f"context.bind_service({intent}, link, %s)", "context.unbind_service(link)"
    for code, expected in [
        (bind % 0, ""),
        (start, "create bind start1 connected"),
        (start, "start2"),
        (unbind, "unbind"),
        (bind % 0, "connected rebind"),
        (stop, "disconnected unbind destroy"),
        (unbind, ""),
        (bind % "Context.BindServiceFlags.of(1 << 40 | 1)", "create bind connected"),
        (unbind, "unbind destroy"),
    ]:
        assert sorted(after(app, code).split()) == sorted(expected.split()), code
    assert app(unbind) == "IllegalArgumentException"


@pytest.mark.parametrize("stop", ["stop_self()", "stop_self_result(1)"])
def test_a_service_that_stops_itself_loses_a_binding_without_auto_create(app, stop):
    app("context.bind_service(Intent(context, Plain), link, 0)")
    after(app, "context.start_service(Intent(context, Plain))")
    events = after(app, f"running[0].{stop}").split()
    # The connection is another binder than the app's thread, so its call may come at any point.
    events.remove("disconnected")
    assert events == ["unbind", "destroy"]
    app("context.unbind_service(link)")


def test_a_null_binder_an_executor_and_an_implicit_intent(app):
    bind = "context.bind_service(Intent('NULL', None, context, Plain), %s, 1)"
    assert (after(app, bind % "link"), after(app, bind % "other")) == ("create bind null", "null")
    after(app, "[context.unbind_service(each) for each in (link, other)]")
    assert app("context.bind_service(Intent('A'), link, 0)") == "IllegalArgumentException"
    executor = "lambda task: [(t := threading.Thread(target=task, name='own')).start(), t.join()]"
    app(f"context.bind_service(Intent(context, Plain), 1, {executor}, link)")
    assert app("link.thread") == "own"
    assert app("len(context.get_system_service('activity').get_running_services(10))") == 2
    after(app, "context.unbind_service(link)")


def test_a_foreground_notification_is_updated_kept_detached_or_removed(app):
    pending = "PendingIntent.get_foreground_service(context, 0, Intent(context, Plain), 1 << 26)"
    app(
        f"{pending}.send(5038, lambda _, intent, code, *rest: events.append(f'sent{{code}}'), None)"
    )
    assert sorted(app("taken()")) == ["create", "sent0", "start1"]
    for code, expected in [
        ("running[0].start_foreground(1, note('a'))", ["a*"]),
        ("manager.notify(1, note('b'))", ["b*"]),
        ("running[0].stop_foreground(False)", ["b"]),
        ("running[0].start_foreground(2, note('c'))", ["c*"]),
        ("running[0].stop_foreground(True)", []),
        ("running[0].start_foreground(3, note('d'))", ["d*"]),
        ("running[0].stop_foreground(Service.STOP_FOREGROUND_REMOVE)", []),
        ("running[0].start_foreground(4, note('e'))", ["e*"]),
        ("running[0].stop_foreground(Service.STOP_FOREGROUND_DETACH)", ["e"]),
        ("running[0].start_foreground(5, note('f'))", ["e", "f*"]),
    ]:
        app(code)
        assert app("shown()") == expected, code
    assert app("manager.delete_notification_channel('c')") == "SecurityException"
    assert after(app, "context.stop_service(Intent(context, Plain))") == "destroy"
    assert app("shown()") == ["e"]
