"""Providers on a real device. `run_in` runs Python inside the client app, or the store."""

import os
import queue
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import psutil
import pytest
from support.peers import until

import binderpy
from binderpy import (
    ContentObserver,
    ContentProviderOperation,
    DeadObjectException,
    FileNotFoundException,
    Handler,
    IllegalArgumentException,
    IllegalStateException,
    Intent,
    OperationApplicationException,
    SecurityException,
    SQLiteConstraintException,
    TransactionTooLargeException,
    Uri,
)
from binderpy.app.runtime import provider_manager
from binderpy.content.provider_transport import MAX_CURSORS

STORE, CLIENT = "com.example.store", "com.example.client"
FOLDER = Path(__file__).parent / "store"


@pytest.fixture
def resolver(device):
    device.install(FOLDER)
    device.install(FOLDER / "Client.xml")
    return device.context.get_content_resolver()


@pytest.fixture
def run_in(resolver):
    def run_in(authority, code):
        """Returns the code's `result`, or "killed" if the process died meanwhile."""
        answer = resolver.call(authority, "exec", code)
        return "killed" if answer is None else answer.get("result")

    return run_in


def test_a_providers_life_and_its_callers(device, resolver, run_in, run):
    ((package, uid, pid, _),) = resolver.query("content://store")
    assert (package, uid, pid) == ("android", 0, device.pid_of(STORE))
    device.wait_for_log("Order.*application")
    order = [line.rpartition(": ")[2] for line in device.logcat() if " Order" in line]
    assert order == ["attach", "Guarded on main", "Store on main", "application"]

    who = "((*result,),) = resolver.query('content://{}')"
    assert run_in("client", who.format("store"))[::2] == [CLIENT, pid]
    assert run_in("store", who.format("everywhere"))[::2] == [STORE, pid]
    assert device.pid_of(f"{STORE}:never") is None
    local = """import threading
cursor = resolver.query('content://store')
result = [type(cursor).__name__, cursor.get_row(0)[3] == threading.get_ident()]"""
    assert run_in("store", local) == ["MatrixCursor", True]

    device.wait_for_log("Provider org.library.Unwritten has no Python class")
    for call in (resolver.query, resolver.delete, resolver.get_type):
        with pytest.raises(IllegalStateException, match=r"org\.library\.Unwritten, the provider"):
            call("content://unwritten")
    assert "authority=guarded" in run("dumpsys activity providers")


@pytest.mark.device_expects("crash")
def test_a_start_that_goes_wrong(device, resolver, monkeypatch, run):
    assert resolver.query("content://broken") is None
    device.wait_for_log(r"Unable to get provider com.example.store.Parts\$Broken: ValueError")
    with pytest.raises(IllegalStateException, match="no Python class"):
        resolver.query("content://unwritten")  # The first call, which waits for the process.

    # A call overtakes an Application that is still in on_create, but not a provider that is.
    assert resolver.get_type("content://early") == "text/private"
    monkeypatch.setattr(provider_manager, "READY_TIMEOUT", 0.1)
    assert resolver.query("content://slow") is None
    assert "s0 u0" in run("dumpsys activity providers").partition("Launching")[2]


def test_what_a_client_hears_of_each_failure(device, resolver):
    nowhere = "content://nowhere/1"
    assert resolver.query(nowhere) is resolver.get_type(nowhere) is None
    assert resolver.acquire_content_provider_client("nowhere") is None
    assert resolver.acquire_unstable_content_provider_client(Uri.parse(nowhere)) is None
    device.wait_for_log("Failed to find provider info for nowhere")
    for call, text in (
        (lambda: resolver.insert(nowhere, {}), f"Unknown URL {nowhere}"),
        (lambda: resolver.bulk_insert(nowhere, []), f"Unknown URL {nowhere}"),
        (lambda: resolver.delete(nowhere), f"Unknown URL {nowhere}"),
        (lambda: resolver.update(nowhere, {}), f"Unknown URI {nowhere}"),
        (lambda: resolver.call(Uri.parse(nowhere), "m"), "Unknown authority nowhere"),
        (lambda: resolver.apply_batch("nowhere", []), "Unknown authority nowhere"),
    ):
        with pytest.raises(IllegalArgumentException, match=text):
            call()
    for uri, text in (
        (nowhere, "No content provider: "),
        ("content://private/1", "No files supported by provider at content://private/1"),
        ("content://store/absent", "No such file"),
    ):
        with pytest.raises(FileNotFoundException, match=text):
            resolver.open_input_stream(uri)
    assert resolver.call("private", "m") is None

    pid = device.pid_of(STORE)
    for name in ("OperationCanceled", "SQLiteFull", "SQLiteBlobTooBig", "IllegalState"):
        with pytest.raises(Exception, match="as asked") as raised:
            resolver.delete(f"content://store/raise/{name}Exception")
        assert raised.type is getattr(binderpy, name.replace("BlobTooBig", "") + "Exception")
    with pytest.raises(SQLiteConstraintException, match="UNIQUE"):
        resolver.insert("content://store/twice", {})
    assert resolver.get_type("content://store/raise/SecurityException") is None

    @binderpy.parcelable("com.example.store.Shelf")
    @dataclass
    class Shelf:
        number: int

    with pytest.raises(binderpy.BadParcelableException, match="read with no class loader"):
        resolver.call("store", "exec", "extras.get('a')", binderpy.Bundle({"a": Shelf(1)}))

    uri, huge = Uri.parse("content://store"), "x" * 600_000
    assert resolver.insert(uri, {"a": huge}) is resolver.query(uri, None, huge) is None
    assert (resolver.bulk_insert(uri, [{"a": huge}]), resolver.delete(uri, huge)) == (0, -1)
    with pytest.raises(FileNotFoundException, match="Failed opening content provider"):
        resolver.open_input_stream(f"{uri}/{huge * 2}")
    with pytest.raises(TransactionTooLargeException):
        operation = ContentProviderOperation.new_insert(uri).with_value("a", huge)
        resolver.apply_batch("store", [operation.build()])
    assert device.pid_of(STORE) == pid

    batch = [
        ContentProviderOperation.new_insert(uri).with_value("a", 1),
        ContentProviderOperation.new_update(uri).with_value_back_reference("count", 0),
    ]
    assert resolver.apply_batch("store", [each.build() for each in batch])[1].count == 7
    batch[1].with_expected_count(1)
    with pytest.raises(OperationApplicationException, match="Expected 1 rows but actual 7"):
        resolver.apply_batch("store", [each.build() for each in batch])

    with ThreadPoolExecutor(1) as pool:
        slow = pool.submit(resolver.get_type, "content://store/hang")
        assert resolver.update(uri, {"count": 3}) == 3  # Calls run side by side.
        until(lambda: device.clock.advance(4) or slow.done())
        assert slow.result() is None


def test_who_dies_with_a_provider(device, resolver, run_in):
    store = "'content://store/{}'".format
    assert run_in("client", f"resolver.delete({store('die/1?a')})") == "killed"
    device.wait_for_log(f"Killing .*{CLIENT}.*depends on provider {STORE}/.Parts.Store in dying")
    assert run_in("client", f"resolver.get_type({store('die/1?b')})") == "killed"
    assert run_in("client", f"result = len([*resolver.query({store('die/1?c')})])") == 1
    assert run_in("client", f"resolver.open_output_stream({store('die/1?d')}).close()") is None
    assert run_in("client", f"resolver.query({store('die/2?e')})") == "killed"

    for taken in (
        f"resolver.query({store('')})",
        f"resolver.open_file_descriptor({store('file')}, 'w')",
        f"resolver.open_input_stream({store('file')})",
        "resolver.acquire_content_provider_client('store')",
    ):
        for closed in (True, False):
            run_in("client", f"kept.append({taken})" + "; kept[-1].close()" * 2 * closed)
            client = device.pid_of(CLIENT)
            device.kill(STORE)
            if closed:
                assert run_in("client", "import os; result = os.getpid()") == client
            else:
                until(lambda pid=client: not psutil.pid_exists(pid))

    with resolver.acquire_unstable_content_provider_client("store") as unstable:
        device.kill(STORE)
        assert resolver.get_type("content://store") == "text/plain"
        with pytest.raises(DeadObjectException):
            unstable.get_type("content://store")

    run_in("client", f"kept.append(resolver.query({store('orphan')}))")
    device.kill(CLIENT)
    device.wait_for_log("closed content://store/orphan")


def test_permissions_and_grants(device, resolver, run_in, run):
    def denial(code):
        with pytest.raises(SecurityException) as raised:
            run_in("client", code)
        return str(raised.value)

    read = "resolver.query('content://guarded/{}').close()".format
    run_in("client", read("open/1"))
    run_in("client", read("/open/1"))
    assert denial(read("doc")).startswith(f"Permission Denial: reading {STORE}.Parts$Guarded uri")
    assert denial(read("doc")).endswith("requires store.SECRET, or grantUriPermission()")
    assert "writing" in denial("resolver.delete('content://guarded/open/1')")
    assert "writing" in denial("resolver.open_output_stream('content://guarded/open/1')")
    assert "not exported" in denial("resolver.query('content://private')")
    run_in("client", "resolver.call('guarded', 'exec', 'pass')")
    assert run_in("client", "result = resolver.get_type('content://private')") == "text/private"
    other = "resolver.acquire_content_provider_client('store').query('content://guarded/doc')"
    assert "does not match" in denial(other)

    exposed = "Intent(Intent.ACTION_VIEW, Uri.parse('file:///a')).add_flags(0x10000000)"
    exposed += f".set_package('{STORE}')"  # A service's Intent must be explicit first.
    for call in ("start_activity", "send_broadcast", "start_service"):
        caught = f"try: context.{call}({exposed})\nexcept Exception as error: result = repr(error)"
        assert "FileUriExposedException" in run_in("client", caught)

    viewed = "Intent(Intent.ACTION_VIEW, Uri.parse('content://guarded/viewed')).add_flags(1)"
    sent = "Intent(Intent.ACTION_SEND).set_type('text/plain').put_extra(Intent.EXTRA_STREAM, {})"
    for name, intent in (
        ("viewed", viewed),
        ("sent", sent.format("Uri.parse('content://guarded/sent')")),
    ):
        run(f"start -W {STORE}/android.app.Activity")  # An app in front may start another.
        run_in(
            "store", f"context.start_activity({intent}.add_flags(Intent.FLAG_ACTIVITY_NEW_TASK))"
        )
        run_in("client", read(name))

    idle = f"Intent().set_class_name('{CLIENT}', '{CLIENT}.Parts$Idle')"
    start = (
        f"context.start_service({idle}.set_data(Uri.parse('content://guarded/job')).add_flags(1))"
    )
    assert "content://guarded/job" in denial(start)
    assert "Idle" not in run("dumpsys activity services")
    for _ in range(2):
        run_in("store", start)
        run_in("client", read("job"))
        run_in("store", f"context.stop_service({idle})")
        assert "reading" in denial(read("job"))

    for name in ("doc", "kept"):
        uri = f"Uri.parse('content://guarded/{name}')"
        run_in("store", f"context.grant_uri_permission('{CLIENT}', {uri}, 0x41)")
        run_in("client", read(name))
    run_in("client", f"resolver.take_persistable_uri_permission({uri}, 1)")
    device.reboot()
    resolver = device.context.get_content_resolver()
    listed = "result = [str(each.get_uri()) for each in resolver.get_persisted_uri_permissions()]"
    answer = resolver.call("client", "exec", f"{read('kept')}; {listed}")
    assert answer.get("result") == ["content://guarded/kept"]
    resolver.call("store", "exec", f"context.revoke_uri_permission({uri}, 1)")
    for name in ("doc", "kept"):
        with pytest.raises(SecurityException):
            resolver.call("client", "exec", read(name))


def test_an_intent_takes_the_type_of_its_content_uri(device, resolver, run):
    context, pending = device.context, binderpy.PendingIntent
    view = Intent(Intent.ACTION_VIEW, Uri.parse("content://store/1"))
    found = context.get_package_manager().resolve_activity(view)
    assert found.activity_info.package_name == CLIENT
    started = run(f"start -W -S -a {Intent.ACTION_VIEW} -d content://store/1")
    assert f"Activity: {CLIENT}/" in started

    heard = queue.SimpleQueue()

    class Receiver(binderpy.BroadcastReceiver):
        def on_receive(self, context, intent):
            heard.put(intent.get_data_string())

    context.register_receiver(
        Receiver(),
        binderpy.IntentFilter(Intent.ACTION_VIEW, "text/plain"),
        context.RECEIVER_EXPORTED,
    )
    pending.get_broadcast(context, 0, view, pending.FLAG_IMMUTABLE).send()
    assert heard.get(timeout=30) == "content://store/1"
    flags = pending.FLAG_MUTABLE | pending.FLAG_ALLOW_UNSAFE_IMPLICIT_INTENT
    empty = pending.get_broadcast(context, 0, Intent(Intent.ACTION_VIEW), flags)
    empty.send(context, 0, Intent().set_data(Uri.parse("content://store/2")))
    assert heard.get(timeout=30) == "content://store/2"


def test_observers_files_and_the_command_line(device, resolver, run):
    heard = queue.SimpleQueue()

    class Observer(ContentObserver):
        def on_change(self, self_change):
            heard.put(threading.current_thread().name)

    on_binder, on_main = Observer(None), Observer(Handler(device.context.get_main_looper()))
    resolver.register_content_observer("content://store", True, on_binder)
    run("content insert --uri content://store/rows --bind a:s:b:c --bind n:l:5")
    assert heard.get(timeout=30) != "binderpy-main"
    resolver.unregister_content_observer(on_binder)
    with resolver.query("content://store/rows") as cursor:
        cursor.register_content_observer(on_main)
        resolver.insert("content://store/rows/1", {})
        assert heard.get(timeout=30) == "binderpy-main"
    assert run("dumpsys content").strip() == "Observer tree:"

    with resolver.open_output_stream("content://store/file") as file:
        file.write(b"text\n")
    assert device.shell("content read --uri content://store/file") == "text\n"
    assert run("content query --uri content://store").startswith("Row: 0 package=android, uid=0,")
    assert run("content update --uri content://store --bind count:i:1") == ""
    assert run("content delete --uri content://store --where a=1") == ""
    assert run("content gettype --uri content://store") == "Result: text/plain\n"
    call = "content call --uri content://store --method exec --arg result=5"
    assert run(call) == "Result: Bundle[{result=5}]\n"
    assert "Could not find provider: x" in run("content query --uri content://x", 1)
    assert "not well formed" in run("content insert --uri content://store --bind a", 2)


def test_a_large_query_holds_one_window_at_a_time_and_cursors_are_limited(device, resolver):
    resolver.query("content://store/numbers", None, None, [2000]).close()
    store = psutil.Process(device.pid_of(STORE))
    before, descriptors = store.memory_info().rss, len(os.listdir("/proc/self/fd"))
    with resolver.query("content://store/numbers", None, None, [20_000]) as cursor:  # 50 MB.
        assert cursor.get_count() == 20_000
        assert all(number == row[0] == int(row[1][-9:]) for number, row in enumerate(cursor))
        assert store.memory_info().rss - before < 25e6
        tracemalloc.start()
        assert all(map(cursor.move_to_position, range(0, 20_000, 2000)))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 15e6
    assert len(os.listdir("/proc/self/fd")) <= descriptors + 2  # A pool thread may have started.

    with resolver.acquire_content_provider_client("store") as client:
        cursors = [client.query("content://store") for _ in range(MAX_CURSORS)]
        with pytest.raises(IllegalStateException, match=f"has {MAX_CURSORS} cursors"):
            client.query("content://store")
        cursors.pop().close()
        assert client.query("content://store").get_count() == 1
