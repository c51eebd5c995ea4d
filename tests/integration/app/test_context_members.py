"""What an app can ask of its Context and its managers. The tests share one device and one app."""

import ast
import json
import queue
import shutil

import pytest
from support.paths import APPS
from support.probe import IProbe, intent, log_records, logged

from binderpy import (
    Activity,
    ActivityInfo,
    ActivityManager,
    ActivityNotFoundException,
    AlarmManager,
    ApplicationInfo,
    Binder,
    BroadcastReceiver,
    Bundle,
    ComponentName,
    Context,
    ContextWrapper,
    Device,
    Handler,
    IllegalArgumentException,
    IllegalStateException,
    Intent,
    IntentFilter,
    JobScheduler,
    LazyServiceRegistrar,
    PackageInfo,
    PackageItemInfo,
    PackageManager,
    Parcel,
    PathPermission,
    PendingIntent,
    PermissionInfo,
    PowerManager,
    Process,
    ProviderInfo,
    ResolveInfo,
    RuntimeException,
    SecurityException,
    Service,
    ServiceInfo,
    ServiceManager,
    SystemClock,
    TransactionTooLargeException,
    trace_section,
)

RUNNER, WORKER = "com.facts/.Runner", "com.facts/.Worker"
YES, NO = PackageManager.PERMISSION_GRANTED, PackageManager.PERMISSION_DENIED
HELD, LACKED = "android.permission.WAKE_LOCK", "android.permission.CAMERA"


@pytest.fixture(scope="module")
def device(tmp_path_factory):
    folder = shutil.copytree(APPS / "facts", tmp_path_factory.mktemp("apps") / "facts")
    for name in "Screen", "Second", "Runner", "Worker", "Listener", "Store", "Job":
        (folder / f"{name.lower()}.py").write_text(f"from .parts import {name}\n")
    with Device() as device:
        device.install(folder)
        device.clock.pause()
        yield device


@pytest.fixture(scope="module")
def app(device):
    """Runs code in the app, and returns the last line's value, or the exception as a text."""
    binder = device.bind(RUNNER)

    def run(code):
        data, reply = Parcel(), Parcel()
        data.write_string(code)
        binder.transact(1, data, reply)
        with device.calling_as("system"):
            device.clock.advance(0)
        return ast.literal_eval(reply.read_string())

    run("import sqlite3\nme = Process.my_pid(), Process.my_uid()\nNone")
    return run


class Heard(BroadcastReceiver):
    def __init__(self, then=lambda receiver: None):
        self.intents, self.then = queue.SimpleQueue(), then

    def on_receive(self, context, intent):
        self.intents.put((intent, self.then(self)))

    def wait(self):
        return self.intents.get(timeout=30)


def test_an_app_knows_itself(app):
    assert app("context.get_package_name(), context.get_op_package_name()") == ("com.facts",) * 2
    assert app("Process.my_process_name(), Process.my_tid() != me[0]") == ("com.facts", True)
    assert app("context.get_package_code_path() == context.get_package_resource_path() != None")
    for getter in ("application_context", "package_manager", "content_resolver", "class_loader"):
        assert app(f"context.get_{getter}() is context.get_{getter}()") is True
    assert app("context.get_main_looper() is Looper.get_main_looper()") is True


def test_a_wrapper_has_one_base(device):
    wrapper = ContextWrapper(None)
    wrapper.attach_base_context(device.context)
    assert wrapper.get_base_context() is device.context
    assert wrapper.get_system_service_name(PowerManager) == Context.POWER_SERVICE
    with pytest.raises(IllegalStateException):
        wrapper.attach_base_context(device.context)


def test_a_service_that_is_not_modelled_is_none_and_logged(device):
    context = device.context
    assert context.get_system_service(AlarmManager) is context.get_system_service("alarm")
    assert context.get_system_service(Context.WIFI_SERVICE) is None
    assert context.get_system_service(object) is context.get_system_service_name(object) is None
    assert device.wait_for_log(r" W .*'wifi'\) returns None: only these are modelled: .*power")


def test_an_apps_folders_and_databases(app):
    folders = """[str(folder.relative_to(context.get_data_dir())) for folder in (
        context.get_cache_dir(), context.get_code_cache_dir(), context.get_no_backup_files_dir(),
        context.get_dir("d", 0), context.get_file_stream_path("f"))]""".replace("\n", "")
    assert app(folders) == ["cache", "code_cache", "no_backup", "app_d", "files/f"]
    names = [".a", "a.b", "\u2603\U0001f600", "n" * 255]
    code = f"for name in {names}: context.open_file_output(name, 0).close()\ncontext.file_list()"
    assert app(code) == sorted(names)
    code = """database = sqlite3.connect(context.get_database_path("d"))
database.execute("create table t (c)").connection.close()
context.database_list(), context.delete_database("d"), context.delete_database("d")"""
    assert app(code) == (["d"], True, False)
    for mode in Context.MODE_WORLD_READABLE, Context.MODE_WORLD_WRITEABLE:
        for method in "open_file_output", "get_dir", "get_shared_preferences":
            assert app(f"context.{method}('x', {mode})").startswith("SecurityException: MODE_WORLD")


def test_device_protected_storage_is_apart_and_takes_files_over(app):
    code = """locked = context.create_device_protected_storage_context()
locked.open_file_output("only here", 0).close()
[(c.is_device_protected_storage(), "only here" in c.file_list()) for c in (context, locked)]"""
    assert app(code) == [(False, False), (True, True)]
    code = """context.get_shared_preferences("m", 0).edit().put_int("k", 1).commit()
context.get_database_path("m").write_text("rows")
def held(c): return c.get_shared_preferences("m", 0).get_int("k", 0), c.database_list()
def move(to, source):
    assert to.move_shared_preferences_from(source, "m") and to.move_database_from(source, "m")
    return held(source), held(to)
move(locked, context), move(locked, context), move(context, locked)"""
    assert app(code) == (((0, []), (1, ["m"])),) * 3


def test_only_mode_multi_process_reads_preferences_again(app):
    code = """first = context.get_shared_preferences("p", 0)
editor: SharedPreferences.Editor = first.edit()
editor.put_float("k", 1.5).commit()
file = context.get_data_dir() / "shared_prefs" / "p.json"
file.write_text(file.read_text().replace("1.5", "2.5"))
again = [context.get_shared_preferences("p", m).get_float("k") for m in (0, Context.MODE_MULTI_PROCESS)]
same, deleted = context.get_shared_preferences("p", 0) is first, context.delete_shared_preferences("p")
again, same, deleted, context.get_shared_preferences("p", 0).get_all()"""  # noqa: E501
    assert app(code) == ([1.5, 2.5], True, True, {})


@pytest.mark.parametrize(("permission", "answer"), [(HELD, YES), (LACKED, NO)])
def test_each_way_to_check_a_permission(device, app, permission, answer):
    def check(call):
        return app(call.replace("P", repr(permission)))

    def enforce(call):
        refusal = check(call)
        assert refusal is None or refusal.startswith("SecurityException: why: ")
        return NO if refusal else YES

    assert check("context.check_permission(P, *me)") == answer
    assert enforce("context.enforce_permission(P, *me, 'why')") == answer
    assert [check(f"context.check_permission(P, 1, {uid})") for uid in (0, -11)] == [YES, NO]
    with device.calling_as("com.facts"):  # A call from another process, with the app's uid.
        for way in "calling", "calling_or_self":
            assert check(f"context.check_{way}_permission(P)") == answer
            assert enforce(f"context.enforce_{way}_permission(P, 'why')") == answer
    own = "Binder.with_clean_calling_identity(lambda: context.{})".format
    assert check(own("check_self_permission(P)")) == answer
    assert check(own("check_calling_or_self_permission(P)")) == answer
    assert enforce(own("enforce_calling_or_self_permission(P, 'why')")) == answer
    assert check(own("check_calling_permission(P)")) == NO
    assert enforce(own("enforce_calling_permission(P, 'why')")) == NO
    assert app("context.check_permission(None, 0, 0)").startswith("IllegalArgumentException")


def test_a_uri_that_was_not_granted_is_open_only_to_root(app):
    app("uri, write = Uri.parse('content://none'), Intent.FLAG_GRANT_WRITE_URI_PERMISSION\nNone")
    for call, expected in {
        "check_uri_permission(uri, *me, write)": NO,
        "check_uri_permission(uri, me[0], 0, write)": YES,
        f"check_uri_permission(uri, {HELD!r}, {LACKED!r}, *me, write)": NO,
        f"check_uri_permission(uri, {LACKED!r}, {HELD!r}, *me, write)": YES,
        "check_calling_uri_permission(uri, write)": NO,
        "check_calling_or_self_uri_permission(uri, write)": NO,
        "check_uri_permissions([uri, uri], me[0], 0, write)": [YES, YES],
        "check_calling_uri_permissions([uri, uri], write)": [NO, NO],
        "check_calling_or_self_uri_permissions([uri, uri], write)": [NO, NO],
        "grant_uri_permission('com.absent', Uri.parse('other://x'), write)": None,
        "revoke_uri_permission(Uri.parse('other://x'), write)": None,
    }.items():
        assert app(f"Binder.with_clean_calling_identity(lambda: context.{call})") == expected, call
    for call in (
        "enforce_uri_permission(uri, *me, write, 'why')",
        f"enforce_uri_permission(uri, {LACKED!r}, {LACKED!r}, *me, write, 'why')",
        "enforce_calling_uri_permission(uri, write, 'why')",
        "enforce_calling_or_self_uri_permission(uri, write, 'why')",
    ):
        refusal = app(f"Binder.with_clean_calling_identity(lambda: context.{call})")
        assert refusal.startswith("SecurityException: why: User 10000 does not have permission")


def test_what_the_package_manager_knows(device, app):
    pm, screen = PackageManager(), ComponentName("com.facts", "com.facts.Screen")
    parts = pm.GET_ACTIVITIES | pm.GET_RECEIVERS | pm.GET_PROVIDERS | pm.GET_PERMISSIONS
    info = pm.get_package_info("com.facts", pm.PackageInfoFlags.of(parts))
    assert isinstance(info, PackageInfo)
    assert (info.version_code, info.version_name, info.shared_user_id) == (
        7,
        "1.7",
        "com.facts.user",
    )
    assert [len(each) for each in (info.activities, info.receivers, info.providers)] == [2, 1, 1]
    granted = dict(zip(info.requested_permissions, info.requested_permissions_flags, strict=True))
    assert [granted[name] & info.REQUESTED_PERMISSION_GRANTED for name in (HELD, LACKED)] == [2, 0]
    own = pm.get_application_info("com.facts", pm.ApplicationInfoFlags.of(0))
    assert own.flags & (own.FLAG_DEBUGGABLE | own.FLAG_SYSTEM) == ApplicationInfo.FLAG_DEBUGGABLE
    assert (pm.check_uid_permission(HELD, own.uid), pm.get_package_gids("com.facts")) == (YES, [])
    assert "com.facts" in [each.package_name for each in pm.get_installed_packages(0)]
    assert pm.check_signatures("com.facts", "com.facts") == pm.SIGNATURE_MATCH
    assert pm.get_component_enabled_setting(screen) == pm.COMPONENT_ENABLED_STATE_DEFAULT
    assert not pm.has_system_feature("android.hardware.wifi")
    permission = pm.get_permission_info("com.facts.OWN")
    assert permission.get_protection() == PermissionInfo.PROTECTION_SIGNATURE
    assert permission.get_protection_flags() == PermissionInfo.PROTECTION_FLAG_PRIVILEGED

    (shown,) = pm.query_intent_activities(
        Intent("SHOW"), pm.ResolveInfoFlags.of(pm.GET_RESOLVED_FILTER)
    )
    assert isinstance(shown, ResolveInfo)
    assert (shown.is_default, shown.filter.get_action(0)) == (True, "SHOW")
    assert shown.activity_info.task_affinity == "com.facts.task"
    assert shown.activity_info.launch_mode == ActivityInfo.LAUNCH_SINGLE_TOP
    (run,) = pm.query_intent_services(Intent("RUN"))
    assert (
        run.service_info.get_foreground_service_type()
        == ServiceInfo.FOREGROUND_SERVICE_TYPE_DATA_SYNC
    )
    (hear,) = pm.query_broadcast_receivers(Intent("HEAR"))
    assert isinstance(hear.activity_info, PackageItemInfo)

    flags = pm.ComponentInfoFlags.of(0)
    store = pm.get_provider_info(ComponentName("com.facts", "com.facts.Store"), flags.get_value())
    assert isinstance(store, ProviderInfo)
    assert (pm.resolve_content_provider("com.facts").name, store.init_order) == (store.name, 3)
    assert (store.grant_uri_permissions, len(store.uri_permission_patterns)) == (True, 1)
    (path,) = store.path_permissions
    assert isinstance(path, PathPermission)
    assert (path.get_read_permission(), path.get_write_permission()) == ("com.facts.OWN", None)

    assert Intent().resolve_activity(pm) is Intent("NONE").resolve_activity_info(pm, 0) is None
    assert Intent("SHOW").resolve_activity(pm) == screen
    assert Intent("SHOW").set_class_name("p", "p.C").resolve_activity(pm) == ComponentName(
        "p", "p.C"
    )
    assert Intent().set_class_name("p", "p.C").resolve_activity_info(pm, 0) is None
    for asked in Intent("SHOW"), Intent().set_component(screen):
        assert asked.resolve_activity_info(pm, 0).name == "com.facts.Screen"


def test_what_the_activity_manager_knows(device, app):
    manager = device.context.get_system_service(ActivityManager)
    (service,) = manager.get_running_services(10)
    assert isinstance(service, ActivityManager.RunningServiceInfo)
    assert (service.client_count, service.crash_count) == (1, 0)
    assert 0 <= service.last_activity_time <= SystemClock.elapsed_realtime_nanos() // 10**6 + 1
    (process,) = (each for each in manager.get_running_app_processes() if each.pid == service.pid)
    assert process.pkg_list == ["com.facts"]
    assert process.importance < ActivityManager.RunningAppProcessInfo.IMPORTANCE_CACHED
    assert process.oom_adj < 900
    memory = manager.get_memory_info()
    assert isinstance(memory, ActivityManager.MemoryInfo)
    assert 0 < memory.avail_mem <= memory.total_mem


def test_an_activitys_members_and_the_loader_of_each_intent_that_is_delivered(device, app):
    app("note = lambda intent: intent.put_extra('note', Note('n'))\nNone")
    device.context.start_activity(Intent("SHOW").add_flags(Intent.FLAG_ACTIVITY_NEW_TASK))
    device.clock.advance(0)
    watch = """heard, first = [], screens[0]
class Watcher(Application.ActivityLifecycleCallbacks):
    def on_activity_started(self, activity): heard.append("started")
    def on_activity_paused(self, activity): heard.append("paused")
    def on_activity_save_instance_state(self, activity, state): heard.append("saved")
first.get_application().register_activity_lifecycle_callbacks(watcher := Watcher())
first.start_activity_for_result(note(Intent(context, Second)), 1)"""
    assert app(watch) is None
    assert app("first.get_application().unregister_activity_lifecycle_callbacks(watcher)") is None
    assert app("screens[1].get_calling_activity() == first.get_component_name()") is True
    assert app("screens[1].get_task_id() == first.get_task_id() >= 0") is True
    app("screens[1].set_result(Activity.RESULT_FIRST_USER, note(Intent()))\nscreens[1].finish()")
    assert app("heard, screens[1].is_destroyed()") == (["paused", "started", "saved"], True)
    app("first.start_activity(note(Intent(context, Screen).set_action('AGAIN')))")
    assert app("first.get_intent().get_action()") == "AGAIN"
    app("context.start_service(note(Intent(context, Runner))) and None")
    app("context.send_broadcast(note(Intent(context, Listener)))")
    where = "onCreate", f"onActivityResult {Activity.RESULT_FIRST_USER}", "onNewIntent"
    assert logged(device, "Facts") == [
        f"{each} n" for each in (*where, "onStartCommand", "onReceive")
    ]
    assert logged(device, "Screen")[:5] == [
        "onPostCreate",
        "onPostResume",
        "onPause",
        "onStop",
        "onRestart",
    ]
    assert app("context.stop_self_result(0), context.stop_self_result(1)") == (False, True)

    app("first.run_on_ui_thread(first.recreate)")
    assert "onRestoreInstanceState" in logged(device, "Screen")
    device.back()
    assert "back True" in logged(device, "Screen")
    app("screens[-1].finish_and_remove_task()")
    assert app("screens[-1].is_destroyed()") is True

    second = intent("com.facts/.Second")
    device.context.start_activities(
        [Intent(second).add_flags(Intent.FLAG_ACTIVITY_NEW_TASK), second.set_action("TOP")]
    )
    device.clock.advance(0)
    assert app("screens[-1].get_task_id() == screens[-2].get_task_id() >= 0") is True
    app("screens[-1].finish_affinity()")
    assert app("[screen.is_destroyed() for screen in screens[-2:]]") == [True, True]
    count = app("len(screens)")
    launch = Intent(second).add_flags(Intent.FLAG_ACTIVITY_NEW_TASK)
    once = PendingIntent.FLAG_IMMUTABLE | PendingIntent.FLAG_ONE_SHOT
    (pending := PendingIntent.get_activity(device.context, 0, launch, once)).send()
    device.clock.advance(0)
    assert app("len(screens)") == count + 1
    with pytest.raises(PendingIntent.CanceledException):
        pending.send()
    with pytest.raises(ActivityNotFoundException):
        device.context.start_activity(Intent("NONE").add_flags(Intent.FLAG_ACTIVITY_NEW_TASK))


def test_an_intent_that_the_system_did_not_deliver_needs_a_loader(app):
    code = """parcel = Parcel()
Intent().put_extra("note", Note("n")).write_to_parcel(parcel, 0)
def read(loader):
    parcel.set_data_position(0)
    intent = Intent.create_from_parcel(parcel)
    intent.set_extras_class_loader(loader)
    return intent.get_parcelable_extra("note").text
read(context.get_class_loader())"""
    assert app(code) == "n"
    assert app("read(None)").startswith("BadParcelableException: ClassNotFoundException")


def test_an_intent_service_works_in_order_and_stops_when_it_is_idle(device, app):
    binder = device.bind(WORKER)  # Keeps one instance for all the starts.
    for action in "abc":
        device.context.start_service(intent(WORKER).set_action(action))
    device.clock.advance(0)
    assert logged(device, "Worker") == [*"abc"]
    assert logged(device, "Mode") == [str(Service.START_REDELIVER_INTENT)] * 3

    peek = BroadcastReceiver().peek_service
    assert peek(device.context, intent(WORKER)) is binder
    assert peek(device.context, intent(WORKER).set_action("never bound")) is None
    device.unbind(binder)
    device.clock.advance(0)
    assert logged(device, "Worker")[-1] == "destroyed"
    assert peek(device.context, intent(WORKER)) is None


def test_a_result_is_passed_on_and_stays_readable(device, app):
    def send(intent):
        last = Heard()
        assert (last.get_result_code(), last.get_result_data(), last.get_result_extras(False)) == (
            0,
            None,
            None,
        )
        extras = Bundle({"kept": 1, "dropped": 1})
        device.context.send_ordered_broadcast(intent, None, last, None, 4, "x", extras)
        return last

    def result_of(last):
        last.wait()
        device.clock.advance(0)
        return last.get_result_code(), last.get_result_data(), set(last.get_result_extras(False))

    changed, unchanged = (5, "x!", {"kept", "added"}), (4, "x", {"kept", "dropped"})
    assert result_of(send(Intent("HEAR").set_package("com.facts"))) == changed
    assert result_of(send(intent("com.facts/.Listener"))) == changed
    assert result_of(send(Intent("HEAR"))) == unchanged

    first, early = Heard(BroadcastReceiver.go_async), IntentFilter("HEAR")
    early.set_priority(1)
    device.context.register_receiver(first, early, Context.RECEIVER_EXPORTED)
    last = send(Intent("HEAR"))
    _, pending = first.wait()
    assert isinstance(pending, BroadcastReceiver.PendingResult)
    pending.abort_broadcast()
    assert pending.get_abort_broadcast()
    pending.clear_abort_broadcast()
    assert not pending.get_abort_broadcast()
    pending.set_result_code(42)
    pending.finish()
    assert result_of(last)[0] == 42
    device.context.unregister_receiver(first)

    pm, name = PackageManager(), ComponentName("com.facts", "com.facts.Listener")
    pm.set_component_enabled_setting(name, pm.COMPONENT_ENABLED_STATE_DISABLED, pm.DONT_KILL_APP)
    assert result_of(send(Intent("HEAR").set_package("com.facts"))) == unchanged
    pm.set_component_enabled_setting(name, pm.COMPONENT_ENABLED_STATE_ENABLED, pm.DONT_KILL_APP)


def test_a_receiver_can_say_where_it_was_unregistered(device):
    receiver = Heard()
    receiver.set_ordered_hint(True)
    assert (receiver.get_debug_unregister(), receiver.is_ordered_broadcast()) == (False, False)
    receiver.set_debug_unregister(True)
    device.context.register_receiver(receiver, IntentFilter("A"), Context.RECEIVER_EXPORTED)
    device.context.unregister_receiver(receiver)
    with pytest.raises(IllegalArgumentException, match=r"(?s)already unregistered at.*say_where"):
        device.context.unregister_receiver(receiver)


def test_a_receiver_says_once_whether_it_is_exported(device, app):
    app("""got = []
class Hears(BroadcastReceiver):
    def __init__(self, name): self.name = name
    def on_receive(self, context, intent): got.append(self.name)
def register(receiver, action, flags):
    return Binder.with_clean_calling_identity(
        lambda: context.register_receiver(receiver, IntentFilter(action), flags))
None""")
    assert app("register(Hears(0), 'OWN', 0)").startswith("SecurityException")
    assert app("register(Hears(0), 'OWN', 2 | 4)").startswith("IllegalArgumentException")
    assert (
        app("register(Hears(0), Intent.ACTION_SCREEN_OFF, 0), register(None, 'OWN', 0)")
        == (None,) * 2
    )
    app("register(Hears('open'), 'OWN', 2), register(Hears('private'), 'OWN', 4)")
    with device.calling_as("shell"):
        device.context.send_broadcast(Intent("OWN").add_flags(Intent.FLAG_RECEIVER_FOREGROUND))
    device.clock.advance(0)
    assert app("got") == ["open"]


KINDS = {
    PendingIntent.get_activity: (PendingIntent.is_activity, "com.facts/.Second"),
    PendingIntent.get_broadcast: (PendingIntent.is_broadcast, "com.facts/.Listener"),
    PendingIntent.get_service: (PendingIntent.is_service, WORKER),
    PendingIntent.get_foreground_service: (PendingIntent.is_foreground_service, WORKER),
}


@pytest.mark.parametrize("get", KINDS)
def test_a_pending_intent_describes_itself(device, get):
    context, (own, target) = device.context, KINDS[get]
    fixed = get(context, 0, intent(target), PendingIntent.FLAG_IMMUTABLE)
    assert [check for check, _ in KINDS.values() if check(fixed)] == [own]
    assert (fixed.get_target_package(), fixed.get_creator_uid()) == ("android", Process.my_uid())
    mutable = get(
        context,
        0,
        Intent(),
        PendingIntent.FLAG_MUTABLE | PendingIntent.FLAG_ALLOW_UNSAFE_IMPLICIT_INTENT,
    )
    assert (fixed.is_immutable(), mutable.is_immutable(), fixed.describe_contents()) == (
        True,
        False,
        0,
    )
    assert len({fixed, mutable, get(context, 0, intent(target), PendingIntent.FLAG_IMMUTABLE)}) == 2

    parcel = Parcel()
    fixed.write_to_parcel(parcel, 0)
    for each in fixed, None:
        PendingIntent.write_pending_intent_or_null_to_parcel(each, parcel)
    parcel.set_data_position(0)
    assert PendingIntent.create_from_parcel(parcel) == fixed
    assert [PendingIntent.read_pending_intent_or_null_from_parcel(parcel) for _ in "ab"] == [
        fixed,
        None,
    ]

    fixed.cancel()
    with pytest.raises(PendingIntent.CanceledException):
        fixed.send()
    assert (
        get(context, 0, intent(target), PendingIntent.FLAG_IMMUTABLE | PendingIntent.FLAG_NO_CREATE)
        is None
    )
    with pytest.raises(IllegalArgumentException):
        get(context, 0, Intent(), PendingIntent.FLAG_IMMUTABLE | PendingIntent.FLAG_MUTABLE)


def test_each_way_to_send_a_pending_intent(device):
    context, heard, finished = device.context, Heard(Heard.get_result_code), queue.SimpleQueue()
    context.register_receiver(heard, IntentFilter("SENT"), None, None, Context.RECEIVER_EXPORTED)
    handler = Handler(context.get_main_looper())

    def done(pending, intent, code, data, extras):
        finished.put((intent.get_action(), code))

    pending = PendingIntent.get_broadcast(context, 0, Intent("SENT"), PendingIntent.FLAG_IMMUTABLE)
    ways = (
        (),
        (1,),
        (context, 2, None),
        (3, done, None),
        (4, done, handler),
        (context, 5, None, done, handler),
    )
    for code, arguments in enumerate(ways):
        pending.send(*arguments)
        assert heard.wait()[1] == code
        if done in arguments:  # With and without a handler it runs on other threads, so wait here.
            assert finished.get(timeout=30) == ("SENT", code)
    context.unregister_receiver(heard)
    pending.send(6, done, None)
    assert (finished.get(timeout=30), heard.intents.empty()) == (("SENT", 6), True)
    start = PendingIntent.get_service(
        context, 0, intent(RUNNER).set_action("S"), PendingIntent.FLAG_IMMUTABLE
    )
    start.send(context, 7, None, done, None)
    assert finished.get(timeout=30)[0] == "S"

    with pytest.raises(PendingIntent.CanceledException):
        pending.send(context, 0, Intent().put_extra("load", bytes(2_000_000)))
    with pytest.raises(RuntimeException) as caught:
        PendingIntent.get_service(
            context, 0, intent(RUNNER, load=bytes(2_000_000)), PendingIntent.FLAG_IMMUTABLE
        )
    assert isinstance(caught.value.__cause__, TransactionTooLargeException)


def test_alarms_call_listeners_until_they_are_cancelled(device, run):
    alarms, fired = device.context.get_system_service(AlarmManager), []
    heard, clock, now = Heard(), AlarmManager.ELAPSED_REALTIME, SystemClock.elapsed_realtime()
    first, second, third = (lambda name=name: fired.append(name) for name in "abc")
    for _ in range(501):  # More than an app may have, were they not replaced.
        alarms.set(clock, now + 9000, "replaced", first, None)
    alarms.set_exact(clock, now + 1000, "first", first, Handler(device.context.get_main_looper()))
    alarms.set_window(clock, now + 2000, 500, "second", lambda task: task(), second)
    alarms.set(clock, now + 3000, "cancelled", third, None)
    alarms.cancel(third)
    shown = json.loads(run("dumpsys alarm --json"))["alarms"]
    assert [alarm["intent"] for alarm in shown] == ["first", "second"]

    device.context.register_receiver(heard, IntentFilter("ALARM"), Context.RECEIVER_EXPORTED)
    pending = PendingIntent.get_broadcast(
        device.context, 0, Intent("ALARM"), PendingIntent.FLAG_IMMUTABLE
    )
    for set_alarm in (
        alarms.set,
        alarms.set_and_allow_while_idle,
        alarms.set_exact_and_allow_while_idle,
    ):
        set_alarm(AlarmManager.RTC_WAKEUP, -1000, pending)  # A time that has passed fires at once.
        device.clock.advance(0)
        assert heard.wait()[0].get_action() == "ALARM"
    device.clock.advance(1.5)
    assert fired == ["a"]  # An exact alarm is not put off to share another's window.
    device.clock.advance(10)
    assert fired == ["a", "b"]

    alarms.set_exact(clock, now + 20_000, "again", first, None)
    alarms.set_alarm_clock(AlarmManager.AlarmClockInfo(10**13, pending), pending)
    shown = alarms.get_next_alarm_clock()
    assert (shown.get_trigger_time(), shown.get_show_intent()) == (10**13, pending)
    alarms.cancel_all()
    device.clock.advance(20)
    assert (fired, alarms.get_next_alarm_clock()) == (["a", "b"], None)
    device.context.unregister_receiver(heard)


def test_an_apps_channels_notifications_and_jobs(device, app, run):
    code = """manager = context.get_system_service(NotificationManager)
manager.create_notification_channels([NotificationChannel(each, "n", 3) for each in "ab"])
manager.delete_notification_channel("a")
ids = [channel.get_id() for channel in manager.get_notification_channels()]
ids, manager.get_notification_channel("a"), manager.are_notifications_enabled()"""
    assert app(code) == (["b"], None, False)
    run("pm grant com.facts android.permission.POST_NOTIFICATIONS")
    code = """manager.notify(1, Notification.Builder(context, "b").set_small_icon(1).build())
(shown,) = manager.get_active_notifications()
isinstance(shown, StatusBarNotification), shown.get_uid(), shown.is_ongoing()"""
    assert app(code) == (True, 10_000, False)
    assert app("abs(shown.get_post_time() - SystemClock.current_time_millis()) <= 1") is True

    code = """jobs = context.get_system_service(JobScheduler).for_namespace("n")
job = JobInfo.Builder(4, ComponentName(context, Job)).set_minimum_latency(1000)
jobs.schedule(job.set_transient_extras(Bundle({"k": 1})).build())
jobs.get_namespace(), jobs.get_pending_job_reason(4)"""
    assert app(code) == ("n", JobScheduler.PENDING_JOB_REASON_CONSTRAINT_MINIMUM_LATENCY)
    device.clock.advance(2)
    assert logged(device, "Job") == ["4 n 1 None False"]
    code = (
        "jobs.schedule(job.build())\njobs.cancel_in_all_namespaces()\njobs.get_all_pending_jobs()"
    )
    assert app(code) == []


def test_an_app_reaches_its_own_provider_without_a_proxy(app):
    code = """resolver = context.get_content_resolver()
with resolver.acquire_content_provider_client("com.facts") as client:
    local = client.get_local_content_provider()
isinstance(resolver, ContentResolver), isinstance(client, ContentProviderClient), local.authority"""
    assert app(code) == (True, True, "com.facts")
    release = "resolver.release_persistable_uri_permission(Uri.parse('content://com.facts'), 1)"
    assert app(release).startswith("SecurityException")


def test_a_lazy_service_can_stay_and_register_again(device):
    registrar, heard = LazyServiceRegistrar.get_instance(), []
    registrar.force_persist(True)  # Or this process would exit for want of clients.
    registrar.set_active_services_callback(lambda in_use: heard.append(in_use) or True)
    registrar.register_service(Binder(), "lazy")
    assert (registrar.try_unregister(), "lazy" in ServiceManager.list_services()) == (True, False)
    registrar.re_register()
    assert "lazy" in ServiceManager.list_services()
    assert heard == []
    with pytest.raises(IllegalArgumentException):
        ServiceManager.register_client_callback("absent", Binder(), lambda *_: None)


class Probe(IProbe.Stub):
    run = increment = print


def test_a_fake_and_the_trace_say_who_called_whom(device):
    fake = device.fake("faked", IProbe)
    fake.script("increment", 1)
    with trace_section("asking"):
        IProbe.Stub.as_interface(ServiceManager.get_service("faked")).increment()
    call, (event,) = fake.wait_for("increment"), device.trace.events("IProbe.increment")
    assert (call.calling_pid, call.calling_uid) == (Process.my_pid(), Process.my_uid())
    assert (event.to_process, event.abandoned) == (fake.process, False)
    assert event.cause == device.trace.events("asking")[0].id
    assert Probe().get_transaction_name(IProbe.Stub.TRANSACTION_increment) == "increment"


def wake_locks(run):
    return [lock["tag"] for lock in json.loads(run("dumpsys power --json"))["wakeLocks"]]


def test_a_wake_lock_counts_and_times_out(device, run):
    power, states = device.context.get_system_service(PowerManager), []
    lock = power.new_wake_lock(
        PowerManager.PARTIAL_WAKE_LOCK | PowerManager.ON_AFTER_RELEASE, "a:b"
    )
    assert isinstance(lock, PowerManager.WakeLock)
    for step in lock.acquire, lock.acquire, lock.release:
        step()
    assert (lock.is_held(), wake_locks(run)) == (True, ["a:b"])
    lock.set_state_listener(lambda task: task(), states.append)
    lock.release()
    assert (lock.is_held(), wake_locks(run), states) == (False, [], [True, False])

    lock.acquire()
    lock.release()
    assert (states.pop(), states.pop()) == (False, True)

    lock.set_state_listener(None, None)
    lock.acquire(2000)
    device.clock.advance(1.9)
    assert lock.is_held()
    device.clock.advance(0.2)
    assert (lock.is_held(), states) == (False, [True, False])
    lock.release()
    with pytest.raises(RuntimeException, match="WakeLock under-locked a:b"):
        lock.release()

    lock.set_reference_counted(False)
    for step in lock.acquire, lock.acquire, lock.release, lock.release:
        step()
    assert "held=false" in repr(lock)
    with pytest.raises(IllegalArgumentException, match="valid wake lock level"):
        power.new_wake_lock(PowerManager.ACQUIRE_CAUSES_WAKEUP, "a:b")
    assert (power.is_interactive(), power.is_device_idle_mode(), power.is_power_save_mode()) == (
        True,
        False,
        False,
    )


def test_a_wake_lock_needs_its_permission_and_ends_with_its_process(device, app, run):
    power = device.context.get_system_service(Context.POWER_SERVICE)
    with device.calling_as(10_999), pytest.raises(SecurityException, match="WAKE_LOCK"):
        power.new_wake_lock(PowerManager.PARTIAL_WAKE_LOCK, "refused").acquire()
    assert not power.is_ignoring_battery_optimizations("com.facts")
    assert not power.is_ignoring_battery_optimizations("com.absent")
    run("deviceidle whitelist +com.facts")
    assert power.is_ignoring_battery_optimizations("com.facts")

    assert app("context.get_system_service('power').new_wake_lock(1, 'leak').acquire()") is None
    assert "PARTIAL_WAKE_LOCK 'leak'" in run("dumpsys power")
    device.kill("com.facts")
    device.clock.advance(0)
    assert wake_locks(run) == []
    assert not [record.text for record in log_records(device) if record.tag == "AndroidRuntime"]
