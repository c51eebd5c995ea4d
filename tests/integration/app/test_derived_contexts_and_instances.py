"""Contexts made from others, instances of isolated services, and PendingIntents for activities."""

import ast
import queue
import threading

import pytest
from support.packages import defines, uses, write_app

from binderpy import (
    ActivityManager,
    AttributionSource,
    ComponentName,
    Context,
    ContextParams,
    Device,
    IllegalArgumentException,
    IllegalStateException,
    Intent,
    NullPointerException,
    Parcel,
    Process,
)

CODE = """
from binderpy import Activity, AttributionSource, Binder, BroadcastReceiver, Context, Intent
from binderpy import IntentFilter, PendingIntent, Process, Service

events, screens = [], {}

class Runs(Binder):
    def on_transact(self, code, data, reply, flags):
        identity = Binder.clear_calling_identity()
        try:
            result = eval(data.read_string(), globals())
        except Exception as error:
            result = type(error).__name__
        Binder.restore_calling_identity(identity)
        plain = isinstance(result, str | list | tuple | int | None)
        reply.write_string(repr(result if plain else "made"))
        return True

class Driver(Service):
    def on_create(self):
        events.append("create")
    def on_bind(self, intent):
        global context
        context = self
        return Runs()

class Alone(Driver): pass
class Remote(Driver): pass

class Ear(BroadcastReceiver):
    def on_receive(self, context, intent):
        events.append("heard")

class First(Activity):
    def on_create(self, state):
        super().on_create(state)
        screens[type(self).__name__] = self
        events.append(f"{type(self).__name__} {self.get_intent().get_int_extra('n', 0)}")
    def on_activity_result(self, request_code, result_code, data):
        events.append(f"result {request_code} {result_code} {data.get_action()}")

class Second(First): pass

def taken():
    found, events[:] = events[:], []
    return found

def both(n=0):
    first = Intent(context, First).add_flags(Intent.FLAG_ACTIVITY_NEW_TASK)
    return [first.put_extra("n", n), Intent(context, Second).put_extra("n", n)]

class Conn:
    def on_service_connected(self, name, binder): pass
    def on_service_disconnected(self, name): pass

conns = {}

def bind(name, weak):
    flags = Context.BIND_AUTO_CREATE | (Context.BIND_ALLOW_OOM_MANAGEMENT if weak else 0)
    conn = conns[name, weak] = Conn()
    intent, executor = Intent(context, Alone), context.get_main_executor()
    return context.bind_isolated_service(intent, flags, name, executor, conn)

P = PendingIntent
"""
COMPONENTS = """
<service android:name=".Driver" android:exported="true"/>
<service android:name=".Remote" android:exported="true" android:process=":remote"/>
<service android:name=".Alone" android:exported="true" android:isolatedProcess="true"/>
<activity android:name=".First" android:exported="true"/>
<activity android:name=".Second" android:taskAffinity="com.other"/>
"""


def evaluate(binder, code):
    data, reply = Parcel(), Parcel()
    data.write_string(code)
    binder.transact(1, data, reply)
    return ast.literal_eval(reply.read_string())


@pytest.fixture(scope="module")
def device(tmp_path_factory):
    root = tmp_path_factory.mktemp("apps")
    top = "".join(defines(f"com.a.{name}", "normal") for name in "ABXY")
    top += uses("com.a.A", "com.a.B") + '<queries><package android:name="com.b"/></queries>'
    folder = write_app(root, "com.a", COMPONENTS, top)
    (folder / "parts.py").write_text(CODE)
    for name in "Driver", "Remote", "Alone", "First", "Second":
        (folder / f"{name.lower()}.py").write_text(f"from .parts import {name}\n")
    with Device() as device:
        device.install(folder, target_sdk=34)
        device.install(write_app(root, "com.b"), target_sdk=30)
        yield device


@pytest.fixture(scope="module")
def app(device):
    """Evaluates an expression in the app, and waits for all that it causes."""
    binder = device.bind("com.a/.Driver")

    def run(code):
        result = evaluate(binder, code)
        device.clock.advance(0)
        return result

    run("taken()")
    return run


class Link:
    def __init__(self):
        self.connections = queue.SimpleQueue()

    def on_service_connected(self, name, binder):
        self.connections.put((name, binder, threading.current_thread().name))

    def wait(self):
        self.name, self.binder, self.thread = self.connections.get(timeout=30)
        return self


def service(name):
    return Intent().set_class_name("com.a", f"com.a.{name}")


def on_own_thread(task):
    thread = threading.Thread(target=task, name="own")
    thread.start()
    thread.join()


def source(uid, package):
    return AttributionSource.Builder(uid).set_package_name(package).set_attribution_tag("tag")


def test_a_context_keeps_its_attribution_and_passes_it_on(device):
    context, last = device.context, source(2, "last").set_pid(7).build()
    for chain in (
        AttributionSource.Builder.set_next,
        AttributionSource.Builder.set_next_attribution_source,
    ):
        first = chain(source(1, "first"), last).build()
        assert (first.get_uid(), first.get_package_name(), first.get_pid()) == (1, "first", -1)
        assert (first.get_attribution_tag(), first.get_next()) == ("tag", source(2, "last").build())
    params = ContextParams.Builder().set_attribution_tag("a").set_next_attribution_source(first)
    made = context.create_context(params := params.build())
    assert (made.get_params(), params.get_next_attribution_source()) == (params, first)
    own = made.get_attribution_source()
    assert (own.get_uid(), own.get_attribution_tag(), own.get_next()) == (
        Process.my_uid(),
        "a",
        first,
    )
    assert ContextParams.Builder(params).build().get_attribution_tag() == "a"
    for tag in "b", None:
        assert (
            ContextParams.Builder(params).set_attribution_tag(tag).build().get_attribution_tag()
            == tag
        )
        tagged = made.create_attribution_context(tag).create_device_protected_storage_context()
        assert (tagged.get_attribution_tag(), tagged.get_attribution_source().get_next()) == (
            tag,
            first,
        )
    assert context.get_attribution_tag() is None


def test_a_source_checks_its_caller_and_a_builder_builds_once(device, app):
    builder = AttributionSource.Builder(10_999)
    with pytest.raises(NullPointerException):
        builder.set_next_attribution_source(None)
    builder.build().enforce_calling_uid()  # The test is the system, which may speak for any app.
    assert app("AttributionSource.Builder(1).build().enforce_calling_uid()") == "SecurityException"
    with pytest.raises(IllegalStateException, match="should not be reused"):
        builder.build()
    assert app("context.get_attribution_source().check_calling_uid()") is True


def test_a_package_context_describes_another_app_and_acts_as_this_one(device, app):
    other = "context.create_package_context('com.b', Context.CONTEXT_IGNORE_SECURITY | {})".format
    code_too = Context.CONTEXT_INCLUDE_CODE
    for code, expected in {
        f"{other(0)}.get_package_name()": "com.b",
        f"{other(0)}.get_op_package_name()": "com.a",
        f"{other(0)}.get_application_context()": None,
        f"{other(0)}.get_files_dir()": "PermissionError",
        f"{other(0)}.is_restricted(), context.is_restricted()": (False, False),
        f"{other(Context.CONTEXT_RESTRICTED)}.is_restricted()": True,
        f"{other(code_too)}.get_class_loader()": "UnsupportedOperationException",
        f"{other(0)}.stop_service(Intent(context, Remote))": False,
        "context.create_package_context('com.b', 1)": "SecurityException",
        "context.create_package_context('com.absent', 0)": "NameNotFoundException",
        "context.create_package_context('com.a', 1).get_data_dir() == context.get_data_dir()": True,
        "context.get_package_manager().get_target_sdk_version('com.b')": 30,
        "context.get_package_manager().get_target_sdk_version('com.c')": "NameNotFoundException",
    }.items():
        assert app(code) == expected, code


def test_a_receiver_needs_every_permission_of_a_broadcast(app):
    app("context.register_receiver(Ear(), IntentFilter('A'), Context.RECEIVER_EXPORTED)")
    for names, heard in {"AB": ["heard"], "AX": [], "XA": [], "XY": [], "": ["heard"]}.items():
        required = [f"com.a.{name}" for name in names]
        assert (
            app(f"context.send_broadcast_with_multiple_permissions(Intent('A'), {required})")
            is None
        )
        assert app("taken()") == heard, names


def test_only_an_isolated_service_has_instances_and_their_names_are_plain(device):
    context, link = device.context, Link()
    for intent, name, why in [
        (service("Driver"), "a", "with non-isolated"),
        (Intent("A").set_package("com.a"), "a", "without explicit component"),
        *(
            (service("Alone"), bad, "Illegal")
            for bad in ("a\n", "a\rb", "a-b", "a b", "\xe9", "a" * 1001)
        ),
    ]:
        with pytest.raises(IllegalArgumentException, match=why):
            context.bind_isolated_service(intent, 1, name, on_own_thread, link)
    with pytest.raises(NullPointerException):
        context.bind_isolated_service(service("Alone"), 1, None, on_own_thread, link)
    context.unbind_service(link)
    with pytest.raises(IllegalArgumentException, match="not currently bound"):
        context.update_service_group(link, 1, 1)


def test_each_instance_has_a_process_and_a_group_needs_a_client_with_activities(device):
    def ranked():
        device.clock.advance(0)
        running = context.get_system_service(ActivityManager).get_running_app_processes()
        split = (each.process_name.partition("com.a:com.a.Alone:") for each in running)
        return "".join(instance for _, _, instance in split)

    context, links = device.context, [Link() for _ in range(4)]
    for name, link in zip("1123", links, strict=True):
        assert context.bind_isolated_service(service("Alone"), 1, name, on_own_thread, link)
        assert (link.wait().name, link.thread) == (ComponentName("com.a", "com.a.Alone"), "own")
    one, same, two, three = links
    pids = [evaluate(link.binder, "Process.my_pid()") for link in links]
    assert (pids[0], len(set(pids))) == (pids[1], 3)
    evaluate(one.binder, "events.append('set')")
    assert [evaluate(link.binder, "'set' in events") for link in (same, two)] == [True, False]

    assert ranked() == "321"
    context.update_service_group(one, 5, 1)
    context.update_service_group(three, 5, 2)
    assert ranked() == "321"
    for link in one, two, three:
        context.unbind_service(link)
    assert ranked() == "1"
    context.unbind_service(same)
    assert ranked() == ""


def test_two_binds_create_once_keep_long_flags_and_are_hidden_from_other_apps(device, run):
    context, link = device.context, Link()
    all_flags = 1, 0x1111_0000_0001, 0x0FFF_FFFF_0000_0001
    for flags in all_flags:  # The later ones arrive while the process starts.
        assert context.bind_service(service("Remote"), link, Context.BindServiceFlags.of(flags))
    assert evaluate(link.wait().binder, "events") == ["create"]
    dump = run("dumpsys activity services com.a/.Remote")
    assert all(f"flags={flags:#x}" in dump for flags in all_flags), dump
    manager = context.get_system_service(ActivityManager)
    with device.calling_as("com.b"):
        assert manager.get_running_services(10) == []
    with device.calling_as("com.a"):
        uids = {each.uid for each in manager.get_running_services(10)}
    assert uids == {context.get_package_manager().get_package_uid("com.a")}
    context.unbind_service(link)


def test_several_activities_start_in_one_task_and_take_pending_results(device, app):
    device.context.start_activity(service("First").add_flags(Intent.FLAG_ACTIVITY_NEW_TASK))
    device.clock.advance(0)
    assert app("taken()") == ["First 0"]
    app("(result := screens['First'].create_pending_result(7, Intent(), P.FLAG_MUTABLE))")
    for flags in "P.FLAG_IMMUTABLE", "P.FLAG_MUTABLE | P.FLAG_ALLOW_UNSAFE_IMPLICIT_INTENT":
        assert app(f"screens['First'].create_pending_result(7, Intent(), {flags})") == "made"
    again = (
        "screens['First'].create_pending_result({}, Intent(), P.FLAG_MUTABLE | P.FLAG_NO_CREATE)"
    )
    assert (app(again.format(7) + " == result"), app(again.format(8))) == (True, None)
    app("result.send(context, 3, Intent('NOW'))")
    assert app("taken()") == ["result 7 3 NOW"]

    app("screens['First'].start_activities([Intent(context, Second)])")
    app("result.send(context, 4, Intent('LATER'))")
    assert app("taken()") == ["Second 0"]
    app("screens['Second'].finish()")
    assert app("taken()") == ["result 7 4 LATER"]
    app("screens['First'].finish()")
    assert (app("result.send()"), app(again.format(7))) == ("CanceledException", None)

    get = "P.get_activities(context, 1, both({}), P.FLAG_IMMUTABLE | {})".format
    assert app(f"(pending := {get(1, 'P.FLAG_ONE_SHOT')}).get_target_package()") == "com.a"
    assert app(f"{get(2, 'P.FLAG_ONE_SHOT | P.FLAG_UPDATE_CURRENT')} == pending") is True
    assert app("pending.is_activity(), pending.send()") == (True, None)
    assert app("screens['Second'].get_task_id() >= 0, screens['Second'].is_task_root()") == (
        True,
        False,
    )
    app("screens['Second'].finish()")
    assert sorted(app("taken()")) == ["First 2", "Second 2"]
    assert app("pending.send()") == "CanceledException"
    assert app(f"{get(0, 0)}.cancel(), {get(0, 'P.FLAG_NO_CREATE')}") == (None, None)


@pytest.mark.parametrize(
    ("intents", "flags", "expected"),
    [
        ("both()", "P.FLAG_MUTABLE | P.FLAG_IMMUTABLE", "IllegalArgumentException"),
        ("both()", "P.FLAG_MUTABLE", "made"),
        ("[Intent(), *both()]", "P.FLAG_MUTABLE", "IllegalArgumentException"),
        ("[Intent(), Intent()]", "P.FLAG_IMMUTABLE", "made"),
        ("[Intent(), Intent()]", "P.FLAG_MUTABLE | P.FLAG_NO_CREATE", None),
        ("[Intent(), Intent()]", "P.FLAG_MUTABLE | P.FLAG_ALLOW_UNSAFE_IMPLICIT_INTENT", "made"),
        ("[]", "P.FLAG_IMMUTABLE", "IllegalArgumentException"),
    ],
)
def test_each_intent_of_get_activities_is_checked(app, intents, flags, expected):
    assert app(f"P.get_activities(context, 2, {intents}, {flags})") == expected


def test_the_services_of_an_activity_are_ranked_by_binding_group_and_importance(device, app, run):
    def ranked():
        running = device.context.get_system_service(ActivityManager).get_running_app_processes()
        first, *others = (each.process_name for each in running)
        assert first == "com.a"
        return " ".join(name.rpartition(":")[2] for name in others if "Alone" in name)

    def bind(names, weak=False):
        for name in names.split():
            assert app(f"bind({name!r}, {weak})") is True

    def unbind(names, weak=False):
        for name in names.split():
            assert app(f"context.unbind_service(conns.pop(({name!r}, {weak})))") is None

    def group(number, names):
        for importance, name in enumerate(names.split(), 1):
            call = f"context.update_service_group(conns[{name!r}, True], {number}, {importance})"
            assert app(call) is None

    def show():
        run("am start -W -n com.a/.First")
        device.clock.advance(0)

    show()
    for number in "0123":
        bind(f"w{number}", weak=True)
        bind(f"s{number}")
    assert ranked() == "s3 w3 s2 w2 s1 w1 s0 w0"
    device.home()
    show()
    assert ranked() == "s3 s2 s1 s0 w3 w2 w1 w0"
    unbind("s0 s1 s2 s3")
    unbind("w0 w1 w2 w3", weak=True)

    bind("a1 a2", weak=True)
    group(1, "a1 a2")
    bind("a1 a2")
    assert ranked() == "a1 a2"
    unbind("a1 a2")
    bind("b1 b2 b3", weak=True)
    group(2, "b1 b2 b3")
    bind("b3 b2 b1")
    assert ranked() == "b1 b2 b3 a1 a2"
    bind("a2 a1")
    assert ranked() == "a1 a2 b1 b2 b3"
    unbind("a1 a2 b1 b2 b3")
    group(3, "a1 b1 b2 b3")
    bind("b3 a1 b1 b2")
    assert ranked() == "a1 b1 b2 b3 a2"
    unbind("b3 a1 b1 b2")
    unbind("a1 a2 b1 b2 b3", weak=True)
    device.back()
